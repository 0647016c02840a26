//! The scores of events.

use std::collections::BTreeMap;

use serde::Serialize;
use stationcast_core::Hour;

/// The forecast value taken as a yes or no, counted in hours.
#[derive(Clone, Debug, Serialize)]
pub struct Contingency {
    pub condition: String,
    #[serde(flatten)]
    pub outcomes: Outcomes,
    /// The first model's, on the same hours.
    pub model: Outcomes,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Outcomes {
    pub hits: usize,
    pub misses: usize,
    pub false_alarms: usize,
    pub correct_negatives: usize,
    pub probability_of_detection: f64,
    pub false_alarm_ratio: f64,
    pub frequency_bias: f64,
    pub equitable_threat_score: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct EventScores {
    pub name: String,
    pub condition: String,
    pub required_hit_rate: f64,
    pub reward: f64,
    #[serde(flatten)]
    pub chances: ChanceScores,
    pub undecided_share: f64,
    pub will: CallScores,
    pub will_not: CallScores,
}

/// How good the chances given to an event were.
#[derive(Clone, Debug, Serialize)]
pub struct ChanceScores {
    pub n: usize,
    pub occurred: usize,
    pub brier: f64,
    /// Against always giving the event's frequency in all the scored cases.
    pub brier_skill: f64,
    /// Against its frequency at each station in each month, so that knowing the climate earns nothing.
    pub brier_skill_local: f64,
    /// In rising order of chance. The last are the calls that it will happen.
    pub warnings: Vec<WarningScores>,
    /// Tenths of probability that were forecast at all.
    pub reliability: Vec<ProbabilityBin>,
    pub reliability_fifths: Vec<ProbabilityBin>,
}

/// What came of warning whenever the event had at least this `chance`.
#[derive(Clone, Debug, Serialize)]
pub struct WarningScores {
    pub chance: f64,
    #[serde(flatten)]
    pub outcomes: Outcomes,
}

#[derive(Clone, Debug, Serialize)]
pub struct CallScores {
    pub calls: usize,
    pub correct: usize,
    pub hit_rate: f64,
    /// A call costs a point and a correct one earns the reward.
    pub balance: f64,
    /// The balance after each issue time.
    pub running_balance: BTreeMap<Hour, f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ProbabilityBin {
    pub from: f64,
    pub to: f64,
    pub n: usize,
    pub mean_probability: f64,
    pub frequency: f64,
}
