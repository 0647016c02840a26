//! What is scored, against what, and by which rules.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use stationcast_core::{CallRules, CaseForecast, CheckedData, Delays, Forecast, Hour, Target};

use crate::{Baseline, DayClock, Rival, STEADY_WIND, ScoreWeights};

#[derive(Clone, Default)]
pub struct Settings {
    pub weights: ScoreWeights,
    /// The baseline of the weighted skill score.
    pub reference: Baseline,
    pub calls: CallRules,
    /// As the models had them, so that raw guidance is no fresher than theirs.
    pub delays: Delays,
    /// Without a clock, no days are scored.
    pub days: Option<DayClock>,
    pub rivals: Arc<[Rival]>,
}

/// A model's forecasts, under the name that the scores show.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    pub forecast: Forecast,
}

impl Entry {
    pub fn find(&self, station: &str, issue: Hour) -> Option<&CaseForecast> {
        self.forecast.cases.iter().find(|case| case.issue == issue && case.station == station)
    }

    /// Forecasts that were gathered from files list no targets.
    pub(crate) fn forecasts(&self, target: Target) -> bool {
        let Forecast { targets, cases, .. } = &self.forecast;
        targets.contains(&target) || cases.iter().any(|case| case.target(target).is_some())
    }
}

#[derive(Clone, Copy)]
pub struct Scorer<'a> {
    /// What the baselines read.
    pub checked: &'a CheckedData,
    /// What happened; usually the same data.
    pub truth: &'a CheckedData,
    pub settings: &'a Settings,
}

/// What `hours` from `first` are scored against; NaN where they are not scored.
pub fn observed(
    truth: &CheckedData,
    id: &str,
    target: Target,
    first: Hour,
    hours: usize,
) -> Vec<f32> {
    let values = truth.reported(id, target, first, hours);
    if !target.is_angle() {
        return values;
    }
    let speeds = truth.reported(id, Target::WIND_SPEED, first, hours);
    let steady = |(degrees, speed)| if speed >= STEADY_WIND { degrees } else { f32::NAN };
    values.into_iter().zip(speeds).map(steady).collect()
}
