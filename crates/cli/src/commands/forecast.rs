//! `stationcast forecast`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use stationcast_core::Hour;
use stationcast_engine::{Engine, Request, open_model};
use stationcast_formats::InputFiles;

use super::fetch::Downloads;
use super::forecasting::Forecasting;
use super::inputs::{Inputs, refuse_to_replace};
use super::output::Output;
use super::selection::{Only, What, When};
use crate::console::WrongCall;

/// Forecast the hours after an issue time, by default the last observed hour
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast forecast my-station.csv
  stationcast forecast KJFK --fetch
  stationcast forecast --latitude 42.3 --longitude 18.85 --fetch --horizon 240
  stationcast forecast obs/ --stations stations.csv --model m --out forecast.html
  stationcast forecast obs/ --from 2019-01-08 --to 2019-12-27 --every 31h --out hindcast.csv")]
pub struct Forecast {
    /// A model folder [default: the built-in model]
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,
    #[command(flatten)]
    only: Only,
    #[command(flatten)]
    what: What,
    #[command(flatten)]
    when: When,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    forecasting: Forecasting,
    #[command(flatten)]
    downloads: Downloads,
}

impl Forecast {
    pub fn run(self) -> Result<()> {
        self.output.check()?;
        let (period, options) = (self.when.period()?, self.forecasting.options()?);
        let model = open_model(self.model.as_deref())?;
        let (only, What { horizon, sites }) = (self.only.ids()?, self.what);
        let named = only.clone().unwrap_or_default();
        let files = InputFiles { sites, named, ..self.inputs.files() };
        if !files.names_places() {
            bail!(WrongCall(
                "name observations, or places with --sites or with --latitude and --longitude"
                    .into()
            ));
        }
        if files.hints.time_zone.as_ref().is_some_and(|zone| zone.rules.iana_name() != Some("UTC"))
        {
            self.when.warn_of_utc();
        }
        let (last, now) = (period.map(|(_, last)| last), Hour::now());
        let scope = self.forecasting.delays.scope().for_forecasts(only.as_deref(), last, now);
        let observations = self.downloads.read(files, &scope, only.as_deref(), period, horizon)?;
        self.output
            .paths()
            .iter()
            .try_for_each(|out| refuse_to_replace(out, &observations.files))?;
        let request = Request {
            events: self.output.asked_events(),
            ..self.when.request(observations.data(), &self.only, period, horizon)?
        };
        let engine = Engine { observations: &observations, model: &model, options: &options, now };
        let mut forecasts = engine.forecast(&request)?;
        if forecasts.len() > 1 && self.output.can_stream() {
            self.output.stream(&mut forecasts, observations.data())?;
            return forecasts.report();
        }
        let forecast = forecasts.whole()?;
        forecasts.report()?;
        self.output.write(&forecast, observations.data())
    }
}
