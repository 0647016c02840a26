//! One variable at one station.

use serde::Serialize;
use stationcast_core::Hour;

#[derive(Clone, Debug, Serialize)]
pub struct StationScores {
    /// The hours that both the first model and the usual forecast have.
    pub n: usize,
    /// The RMSE of each on those hours, or for a direction the MAE.
    pub error: f64,
    pub usual_error: f64,
    /// The share of the usual forecast's error that the model takes off.
    pub skill: f64,
    /// By quality control, in the scored period.
    pub readings_removed: usize,
    pub last_removed: Option<Hour>,
    /// Their causes, in words.
    pub removals: Option<String>,
    /// In order of time. Only temperature and wind speed have them.
    pub departures: Vec<Departures>,
}

/// The mean of the readings less each of these, over the forecasts of some days.
#[derive(Clone, Debug, Serialize)]
pub struct Departures {
    /// The first of their issue times.
    pub from: Hour,
    pub from_forecast: f32,
    pub from_guidance: f32,
    /// The nearest four stations within 300 km.
    pub from_neighbours: f32,
}
