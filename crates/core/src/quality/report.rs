//! What quality control removed.

use std::collections::BTreeMap;
use std::fmt;

use crate::{GridVariable, Hour, Variable};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum Cause {
    OutOfRange,
    Spike,
    Stuck,
    /// After a jump that no weather makes, such as a change to °F.
    Shifted,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::OutOfRange => "out of range",
            Self::Spike => "in spikes",
            Self::Stuck => "stuck",
            Self::Shifted => "after an impossible jump",
        })
    }
}

/// One reading that was taken out.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Removal {
    pub hour: Hour,
    pub variable: Variable,
    pub value: f32,
    pub cause: Cause,
}

/// What one station lost.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Removals {
    /// In order of time.
    pub(super) readings: Vec<Removal>,
    /// How many of the grid's cells.
    #[serde(skip)]
    pub(super) grid_values: BTreeMap<(GridVariable, Cause), usize>,
}

impl Removals {
    /// From `first` to `last`, both included.
    pub fn between(&self, first: Hour, last: Hour) -> &[Removal] {
        let end = self.readings.partition_point(|removal| removal.hour <= last);
        let until = &self.readings[..end];
        &until[until.partition_point(|removal| removal.hour < first)..]
    }
}

/// Counts by column and cause, such as `temperature: 2 out of range, 1 in spikes`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RemovalCounts(BTreeMap<&'static str, BTreeMap<Cause, usize>>);

impl RemovalCounts {
    pub fn of<'a>(removals: impl IntoIterator<Item = &'a Removal>) -> Self {
        let mut summary = Self::default();
        for removal in removals {
            summary.add(removal.variable.name(), removal.cause, 1);
        }
        summary
    }

    pub fn of_stations(stations: &[Removals]) -> Self {
        let mut summary = Self::of(stations.iter().flat_map(|station| &station.readings));
        for (&(variable, cause), &count) in stations.iter().flat_map(|it| &it.grid_values) {
            let column = match variable {
                GridVariable::U10 | GridVariable::V10 => "grid wind",
                GridVariable::T2m => "grid temperature",
                GridVariable::Msl => "grid pressure",
            };
            summary.add(column, cause, count);
        }
        summary
    }

    fn add(&mut self, column: &'static str, cause: Cause, count: usize) {
        *self.0.entry(column).or_default().entry(cause).or_default() += count;
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Display for RemovalCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("nothing");
        }
        let columns = self.0.iter().map(|(column, causes)| {
            let found: Vec<_> =
                causes.iter().map(|(cause, count)| format!("{count} {cause}")).collect();
            format!("{column}: {}", found.join(", "))
        });
        f.write_str(&columns.collect::<Vec<_>>().join("; "))
    }
}
