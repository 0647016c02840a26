//! Ensemble forecasts for stationcast: noise passes, averaging, blending and calibration.
//!
//! A case's forecast depends on that case alone, never on the batch, the threads or the other cases.

pub mod blend;
pub mod calibration;

mod ensemble;
mod forecast;
mod level_shift;
mod warnings;

pub use ensemble::{Predictions, predict_families, predict_with};
pub use forecast::{Options, forecast};
pub use warnings::doubtful_readings;
