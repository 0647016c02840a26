//! The data behind the scores: each scored hour's forecasts beside its observation.

use stationcast_core::{Hour, Target, Trajectory};

/// One variable of one case. Each list is by lead, from 1.
pub struct Pairs<'a> {
    pub station: &'a str,
    pub issue: Hour,
    pub target: Target,
    /// NaN where the hour is not scored.
    pub observed: Vec<f32>,
    pub weights: Vec<f64>,
    /// By name.
    pub models: Vec<(&'a str, &'a Trajectory)>,
    /// The baselines, the raw sources and the rivals, under their names in the scores.
    pub others: Vec<(String, Vec<f32>)>,
}

/// Takes the pairs as they are scored.
pub trait PairSink {
    /// `others` are all the names that [`Pairs::others`] may hold.
    fn add(&mut self, others: &[String], pairs: &[Pairs<'_>]) -> anyhow::Result<()>;
}
