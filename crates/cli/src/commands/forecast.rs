//! `stationcast forecast`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use super::forecasting::{Forecasting, checked_scene, open_model, report_shortfalls};
use super::inputs::Inputs;
use super::output::Output;
use super::selection::{Only, When};

/// Forecast the hours after an issue time, by default the last observed hour
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast forecast my-station.csv
  stationcast forecast obs/ --stations stations.csv --model m --out forecast.html
  stationcast forecast obs/ --from 2019-01-08 --to 2019-12-27 --every 31h --out hindcast.csv")]
pub struct Forecast {
    /// A model folder [default: the built-in model]
    #[arg(long, value_name = "MODEL")]
    model: Option<PathBuf>,
    #[command(flatten)]
    only: Only,
    #[command(flatten)]
    when: When,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    forecasting: Forecasting,
}

impl Forecast {
    pub fn run(self) -> Result<()> {
        self.output.check()?;
        let (period, options) = (self.when.period()?, self.forecasting.options()?);
        let model = open_model(self.model.as_deref())?;
        let mut data = self.inputs.load_before_writing(self.output.paths())?;
        let period = match period {
            Some(period) => period,
            None => {
                let last = data.latest_issue(&data.select(self.only.ids()?.as_deref())?)?;
                (last, last)
            }
        };
        let cases = self.when.cases(&data, &self.only, period)?;
        data.drop_after(period.1);
        let scene = checked_scene(data);
        let forecast = stationcast_inference::forecast(&model, &scene, &cases, &options)?;
        report_shortfalls(&forecast)?;
        self.output.write(&forecast, scene.data())
    }
}
