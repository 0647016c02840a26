//! The flags that every forecasting command shares.

use anyhow::Result;
use clap::Args;
use stationcast_engine::{Options, Scope, SourceDelay};
use stationcast_nn::{Compute, Precision, Processor};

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
    /// Also forecast from N copies of the inputs with noise added, and average [default: the model's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1000))]
    tta: Option<u16>,
    /// Hours until an analysis is published [default: the model's]
    #[arg(long, value_name = "HOURS")]
    grid_delay: Option<u16>,
    #[command(flatten)]
    pub delays: GuidanceDelays,
    #[command(flatten)]
    pub hardware: Hardware,
}

impl Forecasting {
    pub fn options(&self) -> Result<Options> {
        Ok(Options {
            tta: self.tta.map(usize::from),
            grid_delay_hours: self.grid_delay,
            compute: self.hardware.for_forecasts()?,
        })
    }
}

#[derive(Args, Debug)]
pub struct GuidanceDelays {
    /// Hours from the start of a guidance run until it is published, for every source or for one;
    /// repeatable [default: a known source's own, or else the model's]
    #[arg(long, value_name = "[SOURCE=]HOURS", value_delimiter = ',')]
    guidance_delay: Vec<SourceDelay>,
}

impl GuidanceDelays {
    /// All of the files, under these delays.
    pub fn scope(&self) -> Scope {
        Scope { delays: self.guidance_delay.clone(), ..Scope::default() }
    }
}
