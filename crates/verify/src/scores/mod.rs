//! The content of `scores.json`. A figure with nothing behind it is NaN here and `null` there.

mod band;
mod days;
mod events;
mod rivals;
mod stations;

use std::collections::BTreeMap;

use serde::Serialize;
use stationcast_core::{Hour, Location, Target};

use crate::{Baseline, ScoreWeights};

pub use band::*;
pub use days::*;
pub use events::*;
pub use rivals::*;
pub use stations::*;

pub(crate) const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize)]
pub struct Scores {
    pub format_version: u32,
    /// The first model over all leads. Temperature and wind speed are always here.
    #[serde(flatten)]
    pub headline: BTreeMap<Target, Errors>,
    /// Stations and issue times with a scored hour.
    pub cases: usize,
    /// Cases left out because some model did not forecast them.
    pub cases_not_forecast: usize,
    pub first_issue: Hour,
    pub last_issue: Hour,
    pub horizon: usize,
    /// Why these issue times were chosen, if the call named none.
    pub period_reason: Option<String>,
    /// Guidance without issue times was treated as known in advance.
    pub upper_bound: bool,
    /// What a reader must know before trusting the figures.
    pub caveats: Vec<String>,
    /// The baseline of the weighted skill score.
    pub reference: Baseline,
    pub weights: ScoreWeights,
    /// The scored stations' names, by id.
    pub stations: BTreeMap<String, Option<String>>,
    /// Of those whose place is known.
    pub locations: BTreeMap<String, Location>,
    pub models: Vec<ModelSummary>,
    /// The variables that have a scored hour.
    pub variables: BTreeMap<Target, VariableScores>,
    pub days: DayScores,
    /// A backtest's folds.
    pub folds: Vec<Fold>,
}

/// Means over the observed hours. An error is the forecast less the observation; for a direction,
/// the shorter turn, positive clockwise.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Errors {
    pub n: usize,
    pub mse: f64,
    pub rmse: f64,
    pub mae: f64,
    pub bias: f64,
    /// The first model's, on the same hours. A forecaster may have fewer hours than the model, so
    /// these are the figures to set it against.
    pub model_mse: f64,
    pub model_mae: f64,
}

/// Three months, under their initials, since those mean the same in both hemispheres.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Season {
    Djf,
    Mam,
    Jja,
    Son,
}

impl Season {
    pub const ALL: [Self; 4] = [Self::Djf, Self::Mam, Self::Jja, Self::Son];
}

impl std::fmt::Display for Season {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&format!("{self:?}").to_uppercase())
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct ModelSummary {
    pub name: String,
    pub id: String,
    /// The name of its preset or config.
    pub config: String,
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
    /// Some count only because the model is stacked on the built-in one.
    #[serde(skip)]
    pub through_builtin: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct VariableScores {
    pub unit: &'static str,
    pub verdict: Verdict,
    /// Those that forecast this variable.
    pub models: Vec<ModelScores>,
    pub baselines: Vec<ForecasterScores>,
    /// The first model's, worst first.
    pub worst_cases: Vec<CaseErrors>,
    pub examples: Vec<Example>,
    /// The first model's, by id.
    pub stations: BTreeMap<String, StationScores>,
    /// They change nothing else here.
    pub rivals: Vec<RivalScores>,
}

impl VariableScores {
    /// What the first model is set against by lead, by month and at each station.
    pub fn usual(&self) -> Option<&ForecasterScores> {
        let name = &self.models[0].against_usual()?.rival;
        self.baselines.iter().find(|baseline| baseline.name == *name)
    }
}

/// What forecasters are ranked by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Measure {
    Mse,
    /// For a direction.
    Mae,
}

/// Which forecaster is best, by how much, and how surely.
#[derive(Clone, Debug, Serialize)]
pub struct Verdict {
    pub measure: Measure,
    /// The best model's name, or that of a baseline that beats it.
    pub best: String,
    pub best_model: String,
    /// The best model against the second best.
    pub against_next_model: Option<Comparison>,
    /// The best model against the baseline that is hardest for it to beat.
    pub against_best_baseline: Option<Comparison>,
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
    pub by_season: BTreeMap<Season, Errors>,
    /// By the valid time's hour in UTC.
    pub by_hour: BTreeMap<usize, Errors>,
    pub contingency: Vec<Contingency>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ModelScores {
    /// Its place in [`Scores::models`].
    pub model: usize,
    #[serde(flatten)]
    pub errors: ForecasterScores,
    /// Against each baseline, the hardest to beat first.
    pub against_baselines: Vec<Comparison>,
    /// Of those, the raw source of guidance that is hardest to beat.
    pub against_best_source: Option<Comparison>,
    /// Against the first model, for the others.
    pub against_first_model: Option<Comparison>,
    /// Against each other model, the hardest to beat first.
    pub against_models: Vec<Comparison>,
    /// sqrt(1 − clip(Σw(y − ŷ)² / Σw·y², 0, 1)), in departures from the reference.
    pub weighted_skill: f64,
    /// Absent for a model without quantiles.
    pub band: Option<BandScores>,
    pub events: Vec<EventScores>,
}

impl ModelScores {
    /// The comparison with the baseline that is hardest to beat.
    pub fn against_best(&self) -> Option<&Comparison> {
        self.against_baselines.first()
    }

    /// That with what a user would have without the model: the raw guidance, or else the best baseline.
    pub fn against_usual(&self) -> Option<&Comparison> {
        let guidance =
            self.against_baselines.iter().find(|it| it.rival == Baseline::Guidance.name());
        guidance.or(self.against_best())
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
    pub mae: f64,
    pub rival_mae: f64,
    pub measure: Measure,
    /// 1 − the model's `measure` / the rival's.
    pub improvement: f64,
    /// The share of the rival's RMSE that the model takes off.
    pub rmse_reduction: f64,
    /// The improvement's 95 % confidence interval; absent when the period is too short for one.
    pub interval: Option<[f64; 2]>,
    pub certainty: Certainty,
    /// The blocks of a week or more that the interval rests on; 0 if they are too few.
    pub blocks: usize,
    pub blocks_won: usize,
    pub blocks_lost: usize,
    /// It loses by over a tenth, and steadily enough over nine days or more to rule out bad luck.
    pub clearly_worse: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Certainty {
    /// The interval lies on one side of zero.
    Clear,
    /// The difference may be chance.
    Unclear,
    /// There is no interval.
    Unknown,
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
