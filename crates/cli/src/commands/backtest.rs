//! `stationcast backtest`.

use anyhow::{Context, Result};
use clap::{Args, value_parser};
use stationcast_core::{CheckedData, Dataset, Forecast, Hour};
use stationcast_engine::{Engine, Request, Scope, Shortfalls, builtin_forecast, span_hours};
use stationcast_model::training::{Training, train};
use stationcast_model::{Config, Model};
use stationcast_verify::{Entry, FoldPlan, HoldOut, Scorer, Settings, later_half};

use super::forecasting::Forecasting;
use super::inputs::Inputs;
use super::scoring::Scoring;
use super::selection::{Only, When};
use super::training::named_config;

/// Retrain and score over rolling folds, by default across the later half of the data
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast backtest obs/ --stations stations.csv --out backtest
  stationcast backtest obs/ --config trees --folds 4 --gap 7d --from 2019-01-01 --to 2019-12-27 --out backtest
  stationcast backtest obs/ --stations stations.csv --hold-out regions --out backtest")]
pub struct Backtest {
    /// A preset (see `stationcast preset`) or a TOML file
    #[arg(long, value_name = "PRESET|FILE", default_value = "quick")]
    config: String,
    /// Consecutive spans of issue times, each with a model trained on what came before
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = value_parser!(u8).range(1..))]
    folds: u8,
    /// Hours left out between training and a fold's first issue time, such as 7d [default: none]
    #[arg(long, value_name = "SPAN", value_parser = gap)]
    gap: Option<usize>,
    /// Also hold out groups of stations in turn: random or regions
    #[arg(long, value_name = "HOW")]
    hold_out: Option<HoldOut>,
    /// How many such groups
    #[arg(long, value_name = "N", requires = "hold_out", default_value_t = 3, value_parser = value_parser!(u8).range(2..))]
    groups: u8,
    /// Seeds training and the random groups
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Discard unfinished training in the folder and start those folds again
    #[arg(long)]
    restart: bool,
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

fn gap(text: &str) -> Result<usize> {
    if ["0", "0h", "0d"].contains(&text) { Ok(0) } else { span_hours(text) }
}

impl Backtest {
    pub fn run(self) -> Result<()> {
        self.scoring.check()?;
        let (period, options) = (self.when.period()?, self.forecasting.options()?);
        let mut config = named_config(&self.config)?;
        if let Some(seed) = self.seed {
            config.reseed(seed);
        }
        let observations = self
            .inputs
            .read(&Scope { stations: self.only.ids()?, ..self.forecasting.delays.scope() })?;
        let (checked, data) = (&observations.checked, observations.data());
        let horizon = config.window.horizon;
        let period = period.map_or_else(|| later_half(data, horizon), Ok)?;
        let plans =
            self.plans(data, &self.when.request(data, &self.only, Some(period), None)?.issues)?;
        let mut settings = self.scoring.settings(data, horizon, config.delays)?;

        let mut pooled =
            Forecast { targets: config.targets.clone(), horizon, ..Forecast::default() };
        let mut folds = Vec::new();
        for (number, plan) in (1..).zip(&plans) {
            log::info!(
                "{} ({number} of {}): training until {}",
                plan.name,
                plans.len(),
                plan.trained_until
            );
            let model = self.train(&config, checked, plan).with_context(|| plan.name.clone())?;
            settings.delays = options.delays(&model);
            let id = |&position: &usize| data.stations()[position].id.clone();
            let stations = plan.held_out.as_ref().map(|group| group.iter().map(id).collect());
            let request = Request { stations, issues: plan.issues.clone(), ..Request::default() };
            let engine = Engine {
                observations: &observations,
                model: &model,
                options: &options,
                now: Hour::now(),
            };
            let entry = [Entry {
                name: config.name.clone(),
                forecast: engine.forecast(&request)?.whole()?,
            }];
            let hourly = Settings { days: None, ..settings.clone() };
            match (Scorer { checked, truth: checked, settings: &hourly }).score(&entry) {
                Ok(scores) => folds.push((plan.clone(), scores)),
                Err(error) => log::warn!("{} has no row: {error:#}", plan.name),
            }
            let [Entry { forecast, .. }] = entry;
            pooled.append(forecast);
        }
        pooled.cases.sort_by(|a, b| (&a.station, a.issue).cmp(&(&b.station, b.issue)));
        let mut shortfalls = Shortfalls::default();
        shortfalls.add(&pooled);
        shortfalls.report()?;
        let entries = [Entry { name: config.name, forecast: pooled }];
        let scorer = Scorer { checked, truth: checked, settings: &settings };
        let mut exports = self.scoring.exports(checked)?;
        let mut scores = scorer.score_into(&entries, exports.pairs.as_mut().map(|it| it as _))?;
        scores.set_folds(folds);
        exports.verif.iter_mut().try_for_each(|export| export.add(&entries))?;
        self.scoring.publish(&scores, exports)
    }

    fn plans(&self, data: &Dataset, issues: &[Hour]) -> Result<Vec<FoldPlan>> {
        let groups = match self.hold_out {
            Some(how) => how.groups(data, self.groups.into(), self.seed.unwrap_or(0))?,
            None => Vec::new(),
        };
        FoldPlan::rolling(issues, self.folds.into(), self.gap.unwrap_or(0), &groups)
    }

    /// Continues, or merely opens, the model that an earlier call left in the fold's folder.
    fn train(&self, config: &Config, checked: &CheckedData, plan: &FoldPlan) -> Result<Model> {
        let out = self.scoring.folder().join("models").join(&plan.name);
        let compute = self.forecasting.hardware.for_training()?;
        let training = Training {
            out: &out,
            compute,
            from: None,
            restart: self.restart,
            finish_only: false,
            builtin_forecast,
        };
        train(&plan.training_data(checked), config, &training)
    }
}
