//! From files to forecasts. The commands, the nightly job and the library all call this.
//!
//! [`Observations::read`] reads and checks the files, and [`Engine::forecast`] answers a
//! [`Request`] with a stream of forecasts. [`Chain`] holds the steps that each case goes through.

pub mod downloads;
pub mod evaluation;

mod basis;
mod chain;
mod delays;
mod guidance;
mod neighbours;
mod observations;
mod request;
mod shortfalls;
mod stacked;
mod stream;
#[cfg(test)]
mod tests;
mod timeliness;

use std::path::Path;

use anyhow::Result;
use stationcast_model::Model;

pub use basis::{has_lost_guided_variable, is_from_guidance_alone};
pub use chain::{Chain, builtin_forecast};
pub use delays::SourceDelay;
pub use observations::{Live, Observations, Scope};
pub use request::{Request, check_horizon, span_hours};
pub use shortfalls::Shortfalls;
pub use stationcast_model::inference::Options;
pub use stream::{Engine, Forecasts};

/// Stands for the built-in model wherever a model folder may be named.
pub const BUILTIN: &str = "builtin";

/// The built-in model for no path, or for the word [`BUILTIN`].
pub fn open_model(path: Option<&Path>) -> Result<Model> {
    path.filter(|path| path.as_os_str() != BUILTIN).map_or_else(Model::builtin, Model::open)
}
