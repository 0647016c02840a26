//! `stationcast evaluate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use stationcast_engine::evaluation::{Evaluation, NamedModel};
use stationcast_formats::{GuidanceFile, InputFiles};
use stationcast_nightly::online::{self, OnlineLearner};
use stationcast_verify::{Entry, Settings};

use super::forecasting::Forecasting;
use super::inputs::{self, Inputs};
use super::scoring::Scoring;
use super::selection::{Only, What, When};
use crate::console::WrongCall;
use crate::rivals::RivalInputs;

/// Score models against what happened, by default daily on the days that their training did not see
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast evaluate my-station.csv --out scores
  stationcast evaluate obs/ --only @test.txt --model m --from 2019-01-08 --to 2019-12-27 --out scores
  stationcast evaluate obs/ --model m --model builtin --out scores
  stationcast evaluate obs/ --guidance gfs.csv --rival app=app.csv --pairs --out scores")]
pub struct Evaluate {
    /// A model folder, or `builtin`; repeat it to compare models [default: the built-in model]
    #[arg(long, value_name = "MODEL")]
    model: Vec<PathBuf>,
    /// Someone else's forecast, to be scored and never used: a guidance table whose issue_time is when it was known, or a nightly job's output folder; repeatable
    #[arg(long, value_name = "[NAME=]FILE", value_parser = PathBufValueParser::new().try_map(inputs::guidance))]
    rival: Vec<GuidanceFile>,
    /// Also score the first model as it would have done with a learning step each night
    #[arg(long, conflicts_with_all = ["horizon", "sites"])]
    online: bool,
    /// The rate of that step
    #[arg(long, value_name = "RATE", requires = "online", default_value_t = online::DEFAULT_RATE)]
    online_rate: f32,
    #[command(flatten)]
    only: Only,
    #[command(flatten)]
    what: What,
    #[command(flatten)]
    when: When,
    #[command(flatten)]
    scoring: Scoring,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    forecasting: Forecasting,
}

impl Evaluate {
    pub fn run(self) -> Result<()> {
        self.scoring.check()?;
        online::check_rate(self.online_rate)
            .map_err(|e| WrongCall(format!("--online-rate: {e}")))?;
        let (period, options) = (self.when.period()?, self.forecasting.options()?);
        let models = NamedModel::open_all(&self.model)?;
        let NamedModel { name, model: first } = &models[0];
        let What { horizon, sites } = self.what;
        let files = InputFiles { sites, ..self.inputs.files() };
        let observations = inputs::read(&files, &self.forecasting.delays.scope())?;
        let (checked, data) = (&observations.checked, observations.data());
        let request = self.when.request(data, &self.only, period, horizon)?;
        let hours = horizon.unwrap_or(first.horizon());
        let mut rivals = RivalInputs::default();
        self.rival.into_iter().for_each(|file| rivals.add_file(file));
        let settings = Settings {
            rivals: rivals.read(data, &files.hints)?.into(),
            ..self.scoring.settings(data, hours, options.delays(first))?
        };
        let evaluation = Evaluation {
            observations: &observations,
            models: &models,
            request: &request,
            step: self.when.step(),
            options: &options,
            settings: &settings,
            now: stationcast_core::Hour::now(),
        };
        let mut replays = Vec::new();
        if self.online {
            let learner = OnlineLearner { checked, options: &options, rate: self.online_rate };
            let forecast = learner.replay(first, &observations.cases(&evaluation.request()?.0)?)?;
            replays.push(Entry { name: format!("{name}, online"), forecast });
        }
        let mut exports = self.scoring.exports(checked)?;
        let (pairs, verif) = (exports.pairs.as_mut().map(|it| it as _), &mut exports.verif);
        let scores = evaluation
            .run(&replays, pairs, |chunk| verif.iter_mut().try_for_each(|it| it.add(chunk)))?;
        self.scoring.publish(&scores, exports)
    }
}
