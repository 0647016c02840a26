//! One variable of one case, with everything that scoring needs.

use stationcast_data::{Hour, Trajectory};

pub(crate) struct ScoredCase<'a> {
    pub station: &'a str,
    pub issue: Hour,
    /// By lead; NaN where unobserved.
    pub observed: Vec<f32>,
    pub weights: Vec<f64>,
    pub models: Vec<&'a Trajectory>,
    pub baselines: Vec<Vec<f32>>,
}

/// A scored hour of one forecaster.
pub(crate) struct Pair {
    /// 0 is lead 1.
    pub lead: usize,
    pub forecast: f32,
    pub observed: f32,
    pub weight: f64,
}

impl Pair {
    pub fn error(&self) -> f64 {
        f64::from(self.forecast) - f64::from(self.observed)
    }
}

impl ScoredCase<'_> {
    /// Forecasters are numbered models first, then baselines.
    pub fn values(&self, forecaster: usize) -> &[f32] {
        match self.models.get(forecaster) {
            Some(trajectory) => &trajectory.mean,
            None => &self.baselines[forecaster - self.models.len()],
        }
    }

    /// The hours that have an observation, a forecast and a weight.
    pub fn pairs(&self, forecaster: usize) -> impl Iterator<Item = Pair> {
        let hours = self.values(forecaster).iter().zip(&self.observed).zip(&self.weights);
        let pairs = hours.enumerate().map(|(lead, ((&forecast, &observed), &weight))| Pair {
            lead,
            forecast,
            observed,
            weight,
        });
        pairs.filter(|pair| pair.weight > 0.0 && !pair.error().is_nan())
    }

    pub fn valid(&self, pair: &Pair) -> Hour {
        self.issue + (pair.lead as i32 + 1)
    }
}
