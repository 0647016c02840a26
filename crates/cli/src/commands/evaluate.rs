//! `stationcast evaluate`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use stationcast_model::Model;
use stationcast_nightly::online::{self, OnlineLearner};
use stationcast_pipeline::{BUILTIN, open_model, report_shortfalls};
use stationcast_verify::{Entry, Scorer, unseen_period};

use super::forecasting::Forecasting;
use super::inputs::Inputs;
use super::scoring::Scoring;
use super::selection::{Only, When};
use crate::console::WrongCall;

/// Score models against what happened, by default daily after their training period
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast evaluate my-station.csv --out scores
  stationcast evaluate obs/ --only @test.txt --model m --from 2019-01-08 --to 2019-12-27 --out scores
  stationcast evaluate obs/ --model m --model builtin --out scores")]
pub struct Evaluate {
    /// A model folder, or `builtin`; repeat it to compare models [default: the built-in model]
    #[arg(long, value_name = "MODEL")]
    model: Vec<PathBuf>,
    /// Also score the first model as it would have done with a learning step each night
    #[arg(long)]
    online: bool,
    /// The rate of that step
    #[arg(long, value_name = "RATE", requires = "online", default_value_t = online::DEFAULT_RATE)]
    online_rate: f32,
    #[command(flatten)]
    only: Only,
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
        let models = self.models()?;
        let (first_name, first) = &models[0];
        let observations = self.inputs.read(&self.forecasting.delays.scope())?;
        let (checked, data) = (&observations.checked, observations.data());
        let period = match period {
            Some(period) => period,
            None => {
                let cards: Vec<_> = models.iter().map(|(_, model)| model.card()).collect();
                let stations = data.select(self.only.ids()?.as_deref())?;
                unseen_period(data, &stations, &cards, first.horizon())?
            }
        };
        let request = self.when.request(data, &self.only, Some(period))?;
        let cases = observations.cases(&request)?;
        let settings = self.scoring.settings(data, first.horizon(), options.delays(first))?;

        let mut entries = Vec::new();
        for (name, model) in &models {
            log::info!("forecasting {} cases with {name}", cases.len());
            let forecast = observations.forecast(model, &request, &options)?;
            report_shortfalls(&forecast)?;
            entries.push(Entry { name: name.clone(), forecast });
        }
        if self.online {
            let learner = OnlineLearner { checked, options: &options, rate: self.online_rate };
            let forecast = learner.replay(first, &cases)?;
            entries.push(Entry { name: format!("{first_name}, online"), forecast });
        }
        let scorer = Scorer { checked, truth: checked, settings: &settings };
        self.scoring.publish(&scorer.score(&entries)?, &entries, &scorer)
    }

    /// At least one, each under its config's name, or its path where names would clash.
    fn models(&self) -> Result<Vec<(String, Model)>> {
        let builtin = [PathBuf::from(BUILTIN)];
        let paths = if self.model.is_empty() { &builtin[..] } else { &self.model };
        let models = paths.iter().map(|path| open_model(Some(path))).collect::<Result<Vec<_>>>()?;
        let names: Vec<_> = models.iter().map(|model| model.card().name).collect();
        let named = names.iter().zip(paths).map(|(name, path)| {
            let clashes = names.iter().filter(|other| *other == name).count() > 1;
            if clashes { path.display().to_string() } else { name.clone() }
        });
        Ok(named.zip(models).collect())
    }
}
