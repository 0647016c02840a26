//! The flags and steps that every forecasting command shares.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use clap::Args;
use stationcast_data::{Dataset, Forecast, Scene, Shortfall, quality, some_of};
use stationcast_inference::Options;
use stationcast_model::Model;
use stationcast_network::{Compute, Precision, Processor};

#[derive(Args, Debug)]
#[command(next_help_heading = "Computing")]
pub struct Hardware {
    /// cpu, cuda or cuda:N
    #[arg(long, default_value = "cpu")]
    device: Processor,
    /// f32, f16 or bf16 [default: f32, but f16 for training on CUDA]
    #[arg(long)]
    precision: Option<Precision>,
}

impl Hardware {
    pub fn for_forecasts(&self) -> Result<Compute> {
        Compute::new(self.device, self.precision.unwrap_or(Precision::F32))
    }

    pub fn for_training(&self) -> Result<Compute> {
        let usual = if self.device == Processor::Cpu { Precision::F32 } else { Precision::F16 };
        Compute::new(self.device, self.precision.unwrap_or(usual))
    }
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Forecasting")]
pub struct Forecasting {
    /// Noisy passes beside the clean one [default: the model's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1000))]
    tta: Option<u16>,
    /// Hours until an analysis is published [default: the model's]
    #[arg(long, value_name = "HOURS")]
    grid_delay: Option<u16>,
    /// Hours from the start of a guidance run until it is published [default: the model's]
    #[arg(long, value_name = "HOURS")]
    guidance_delay: Option<u16>,
    #[command(flatten)]
    pub hardware: Hardware,
}

impl Forecasting {
    pub fn options(&self) -> Result<Options> {
        Ok(Options {
            tta: self.tta.map(usize::from),
            grid_delay_hours: self.grid_delay,
            guidance_delay_hours: self.guidance_delay,
            compute: self.hardware.for_forecasts()?,
        })
    }
}

/// The built-in model for no path, or for the word `builtin`.
pub fn open_model(path: Option<&Path>) -> Result<Model> {
    path.filter(|path| path.as_os_str() != "builtin").map_or_else(Model::builtin, Model::open)
}

/// Runs quality control and says what it removed.
pub fn checked_scene(mut data: Dataset) -> Scene {
    let removed = quality::check(&mut data);
    if removed.total() > 0 {
        log::info!("quality control removed {removed}");
    }
    Scene::new(data)
}

/// Warns of degraded and skipped cases, once for each cause. No forecast at all is an error.
pub fn report_shortfalls(forecast: &Forecast) -> Result<()> {
    forecast.ensure_any()?;
    // Warnings that differ only in their numbers have one cause.
    let mut causes = BTreeMap::<_, Vec<Shortfall<'_>>>::new();
    for found in forecast.shortfalls() {
        let kind = found.cause.replace(|c: char| c.is_ascii_digit(), "");
        causes.entry((!found.skipped, kind)).or_default().push(found);
    }
    for cases in causes.values() {
        let Shortfall { station, issue, skipped, cause } = cases[0];
        let mut stations: Vec<&str> = cases.iter().map(|case| case.station).collect();
        stations.dedup();
        let outcome = if skipped { "skipped: " } else { "" };
        let others = match cases.len() {
            1 => String::new(),
            count => format!(" ({count} such cases, at {})", some_of(&stations)),
        };
        log::warn!("station {station} at {issue}: {outcome}{cause}{others}");
    }
    Ok(())
}
