//! The scores of local days and nights that were forecast whole and observed in most hours.

use std::collections::BTreeMap;

use serde::Serialize;
use stationcast_core::Target;

use crate::{ChanceScores, Coverage, Errors};

#[derive(Clone, Debug, Default, Serialize)]
pub struct DayScores {
    /// By their names in the daily table.
    pub extremes: BTreeMap<&'static str, ExtremeScores>,
    pub events: Vec<DayEventScores>,
}

/// Of the lowest or the highest of a day's hourly values.
#[derive(Clone, Debug, Serialize)]
pub struct ExtremeScores {
    pub variable: Target,
    pub unit: &'static str,
    pub models: Vec<ExtremeErrors>,
    /// Each gives the extreme of its hourly values.
    pub baselines: Vec<ExtremeErrors>,
    pub rivals: Vec<ExtremeErrors>,
}

#[derive(Clone, Debug, Serialize)]
pub struct ExtremeErrors {
    pub name: String,
    pub label: String,
    #[serde(flatten)]
    pub overall: DayErrors,
    /// 1 is the first whole day after the issue time.
    pub by_day: BTreeMap<usize, DayErrors>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct DayErrors {
    #[serde(flatten)]
    pub errors: Errors,
    pub band: Option<Coverage>,
}

/// One model's chances that an event happens in any hour of a day, or of a night.
#[derive(Clone, Debug, Serialize)]
pub struct DayEventScores {
    pub name: String,
    pub condition: String,
    pub variable: Target,
    /// `day` or `night`.
    pub period: &'static str,
    pub model: String,
    #[serde(flatten)]
    pub chances: ChanceScores,
}
