//! A weather model's forecasts at a station.

use crate::{Hour, Readings};

/// One run, at the hours that the weather model wrote; nothing is filled in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GuidanceRun {
    /// When the run started. `None` counts as known in advance, so scores are an upper bound.
    pub issued: Option<Hour>,
    pub readings: Readings,
}

/// Runs in order of their start, an undated one first.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Guidance {
    runs: Vec<GuidanceRun>,
}

impl Guidance {
    pub fn new(mut runs: Vec<GuidanceRun>) -> Self {
        runs.sort_by_key(|run| run.issued);
        Self { runs }
    }

    pub fn runs(&self) -> &[GuidanceRun] {
        &self.runs
    }

    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// Whether any run lacks its start time.
    pub fn known_in_advance(&self) -> bool {
        self.runs.first().is_some_and(|run| run.issued.is_none())
    }

    /// The runs started by `last`, oldest first.
    pub(crate) fn started_by(&self, last: Hour) -> &[GuidanceRun] {
        &self.runs[..self.runs.partition_point(|run| run.issued <= Some(last))]
    }

    pub(crate) fn drop_after(&mut self, last: Hour) {
        self.runs.truncate(self.started_by(last).len());
    }
}
