//! One variable of one case, with everything that scoring needs.

use stationcast_data::{Case, Hour, Target, Trajectory};
use stationcast_days::Outlook;

use crate::angle;

pub(crate) struct ScoredCase<'a> {
    pub target: Target,
    pub case: Case,
    pub station: &'a str,
    /// By lead; NaN where unobserved.
    pub observed: Vec<f32>,
    pub weights: Vec<f64>,
    /// By lead, in UTC; 0 is January.
    pub months: Vec<u8>,
    pub models: Vec<&'a Trajectory>,
    pub baselines: Vec<Vec<f32>>,
    /// By model; empty where days are not scored.
    pub outlooks: Vec<Outlook>,
}

/// A scored hour of one forecaster.
pub(crate) struct Pair {
    /// 0 is lead 1.
    pub lead: usize,
    pub forecast: f32,
    pub observed: f32,
    pub error: f64,
    pub weight: f64,
}

impl ScoredCase<'_> {
    /// Forecasters are numbered models first, then baselines.
    pub fn values(&self, forecaster: usize) -> &[f32] {
        match self.models.get(forecaster) {
            Some(trajectory) => &trajectory.mean,
            None => &self.baselines[forecaster - self.models.len()],
        }
    }

    /// `forecast` less the observation at `lead`.
    pub fn error(&self, forecast: f32, lead: usize) -> f64 {
        match self.target.is_angle() {
            true => angle::turn(forecast, self.observed[lead]),
            false => f64::from(forecast) - f64::from(self.observed[lead]),
        }
    }

    /// The hours that have an observation, a forecast and a weight.
    pub fn pairs(&self, forecaster: usize) -> impl Iterator<Item = Pair> {
        let hours = self.values(forecaster).iter().zip(&self.observed).zip(&self.weights);
        let pairs = hours.enumerate().map(|(lead, ((&forecast, &observed), &weight))| Pair {
            lead,
            forecast,
            observed,
            error: self.error(forecast, lead),
            weight,
        });
        pairs.filter(|pair| pair.weight > 0.0 && !pair.error.is_nan())
    }

    pub fn valid(&self, lead: usize) -> Hour {
        self.case.issue + (lead as i32 + 1)
    }
}

/// The month of each lead, in UTC; 0 is January.
pub(crate) fn months(issue: Hour, horizon: usize) -> Vec<u8> {
    let mut month = 0;
    let of_lead = |hour: Hour| {
        if hour == issue + 1 || hour.of_day() == 0 {
            month = hour.civil().month() as u8 - 1;
        }
        month
    };
    (issue + 1).through(issue + horizon as i32, 1).map(of_lead).collect()
}
