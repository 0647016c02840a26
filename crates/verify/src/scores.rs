//! The content of `scores.json`. A figure with nothing behind it is NaN here and `null` there.

use std::collections::BTreeMap;

use serde::Serialize;
use stationcast_data::{Hour, Target};

use crate::{Baseline, ScoreWeights};

pub(crate) const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize)]
pub struct Scores {
    pub format_version: u32,
    /// The first model over all leads.
    #[serde(flatten)]
    pub headline: BTreeMap<Target, Errors>,
    /// Stations and issue times with a scored hour.
    pub cases: usize,
    /// Cases left out because some model did not forecast them.
    pub cases_not_forecast: usize,
    pub first_issue: Hour,
    pub last_issue: Hour,
    pub horizon: usize,
    /// Guidance without issue times was treated as known in advance.
    pub upper_bound: bool,
    /// What a reader must know before trusting the figures.
    pub caveats: Vec<String>,
    /// The baseline of the weighted skill score.
    pub reference: Baseline,
    pub weights: ScoreWeights,
    /// The scored stations' names, by id.
    pub stations: BTreeMap<String, Option<String>>,
    pub models: Vec<ModelSummary>,
    /// The variables that have a scored hour.
    pub variables: BTreeMap<Target, VariableScores>,
    /// A backtest's folds.
    pub folds: Vec<Fold>,
}

/// Means over the observed hours. An error is the forecast less the observation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Errors {
    pub n: usize,
    pub mse: f64,
    pub rmse: f64,
    pub mae: f64,
    pub bias: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct ModelSummary {
    pub name: String,
    pub id: String,
    pub overlap: Overlap,
}

/// How many of the scored cases touch a model's training data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Overlap {
    /// At a training station.
    pub station: usize,
    /// Forecasting hours that training read at a station nearby, or at one whose place is unknown.
    pub period: usize,
    /// Forecasting hours that training read at the same station.
    pub both: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct VariableScores {
    pub unit: &'static str,
    pub models: Vec<ModelScores>,
    pub baselines: Vec<ForecasterScores>,
    /// The first model's, worst first.
    pub worst_cases: Vec<CaseErrors>,
    pub examples: Vec<Example>,
}

/// What models and baselines have in common.
#[derive(Clone, Debug, Serialize)]
pub struct ForecasterScores {
    pub name: String,
    pub label: String,
    #[serde(flatten)]
    pub overall: Errors,
    pub by_lead: BTreeMap<usize, Errors>,
    pub by_station: BTreeMap<String, Errors>,
    /// By the valid time's month, 1 to 12.
    pub by_month: BTreeMap<usize, Errors>,
    /// By the valid time's hour in UTC.
    pub by_hour: BTreeMap<usize, Errors>,
    pub contingency: Vec<Contingency>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ModelScores {
    #[serde(flatten)]
    pub errors: ForecasterScores,
    /// Against each baseline, the hardest to beat first.
    pub against_baselines: Vec<Comparison>,
    /// Of those, the raw source of guidance that is hardest to beat.
    pub against_best_source: Option<Comparison>,
    /// Against the first model, for the others.
    pub against_first_model: Option<Comparison>,
    /// sqrt(1 − clip(Σw(y − ŷ)² / Σw·y², 0, 1)), in departures from the reference.
    pub weighted_skill: f64,
    /// Absent for a model without quantiles.
    pub band: Option<Band>,
    pub events: Vec<EventScores>,
}

impl ModelScores {
    /// The comparison with the baseline that is hardest to beat.
    pub fn against_best(&self) -> Option<&Comparison> {
        self.against_baselines.first()
    }
}

/// A model against a rival, on the hours that both forecast.
#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    pub rival: String,
    pub rival_label: String,
    /// The source of guidance that the rival is, if it is one.
    pub source: Option<String>,
    pub n: usize,
    pub mse: f64,
    pub rival_mse: f64,
    /// 1 − mse / rival_mse.
    pub improvement: f64,
    /// The share of the rival's RMSE that the model takes off.
    pub rmse_reduction: f64,
    /// Its 95 % confidence interval; absent when the period is too short for one.
    pub interval: Option<[f64; 2]>,
    /// It loses by over a tenth, and steadily enough over nine days or more to rule out bad luck.
    pub clearly_worse: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Band {
    /// The share of observations within the 10-90 % band, ends included.
    pub coverage: f64,
    pub mean_width: f64,
    /// The mean over all levels.
    pub pinball: f64,
    pub coverage_by_lead: BTreeMap<usize, f64>,
    pub quantiles: Vec<QuantileScores>,
}

#[derive(Clone, Debug, Serialize)]
pub struct QuantileScores {
    pub level: f64,
    /// The share of observations below the quantile; a tie counts half.
    pub observed_below: f64,
    pub pinball: f64,
}

/// The forecast value taken as a yes or no, counted in hours.
#[derive(Clone, Debug, Serialize)]
pub struct Contingency {
    pub condition: String,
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
    pub n: usize,
    pub occurred: usize,
    pub brier: f64,
    pub undecided_share: f64,
    pub will: CallScores,
    pub will_not: CallScores,
    /// Tenths of probability that were forecast at all.
    pub reliability: Vec<ProbabilityBin>,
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
    pub n: usize,
    pub mean_probability: f64,
    pub frequency: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct CaseErrors {
    pub station: String,
    pub issue_time: Hour,
    #[serde(flatten)]
    pub errors: Errors,
}

/// One of the first model's forecasts beside what happened.
#[derive(Clone, Debug, Serialize)]
pub struct Example {
    /// `good`, `typical` or `worst`.
    pub kind: &'static str,
    #[serde(flatten)]
    pub case: CaseErrors,
    /// The hours up to and including the issue time.
    pub past: Vec<f32>,
    pub observed: Vec<f32>,
    pub forecast: Vec<f32>,
    pub q10: Vec<f32>,
    pub q90: Vec<f32>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Fold {
    pub name: String,
    pub trained_until: Hour,
    pub first_issue: Hour,
    pub last_issue: Hour,
    pub cases: usize,
    pub stations: Vec<String>,
    pub variables: BTreeMap<Target, FoldScores>,
}

#[derive(Clone, Debug, Serialize)]
pub struct FoldScores {
    #[serde(flatten)]
    pub errors: Errors,
    pub against_best_baseline: Option<Comparison>,
}
