//! The scores of someone else's forecast, on the hours that it and the first model both have.

use serde::Serialize;
use stationcast_core::Hour;

use crate::{Comparison, Coverage, ForecasterScores};

#[derive(Clone, Debug, Serialize)]
pub struct RivalScores {
    #[serde(flatten)]
    pub errors: ForecasterScores,
    /// The first model against it.
    pub comparison: Comparison,
    pub last_issue: Option<Hour>,
    /// From here on it is suddenly far worse, as a broken feed is.
    pub broken_from: Option<Hour>,
    pub quantiles: Vec<RivalQuantile>,
    /// If it has the 10 and 90 % quantiles.
    pub band: Option<Coverage>,
    pub model_band: Option<Coverage>,
}

#[derive(Clone, Debug, Serialize)]
pub struct RivalQuantile {
    pub level: f64,
    pub n: usize,
    pub observed_below: f64,
    pub pinball: f64,
    /// NaN for a level that the model does not have.
    pub model_pinball: f64,
}
