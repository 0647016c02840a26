//! Weather models' forecasts at a station.

use std::sync::Arc;

use crate::{Hour, Location, Readings, Variable, fill};

/// The name of the source that all files without one make up together.
pub const UNNAMED_SOURCE: &str = "guidance";
/// A run is interpolated across steps of up to this many hours.
pub const LONGEST_STEP_HOURS: usize = 6;
/// A run that started longer ago than this is not searched: 16 days, the length of a GFS run.
pub const LONGEST_RUN_HOURS: i32 = 384;

/// One run, at the hours that the weather model wrote; nothing is filled in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GuidanceRun {
    /// When the run started. `None` counts as known in advance, so scores are an upper bound.
    pub issued: Option<Hour>,
    pub readings: Readings,
    /// Where `readings` are an ensemble's mean, its members' standard deviation.
    pub spread: Readings,
}

impl GuidanceRun {
    /// One without a spread.
    pub fn new(issued: Option<Hour>, readings: Readings) -> Self {
        Self { issued, readings, spread: Readings::default() }
    }

    /// `hours` values from `first`, with lines across the model's steps; NaN beyond the run.
    pub fn hourly(&self, variable: Variable, first: Hour, hours: usize) -> Vec<f32> {
        let margin = LONGEST_STEP_HOURS;
        let mut values = self.readings[variable].slice(first - margin as i32, hours + 2 * margin);
        if variable == Variable::WindDirection {
            fill::bridge_bearings(&mut values, margin - 1);
        } else {
            fill::bridge(&mut values, margin - 1);
        }
        values.truncate(margin + hours);
        values.drain(..margin);
        values
    }
}

/// One weather model or forecast service at one station.
#[derive(Clone, Debug, PartialEq)]
pub struct GuidanceSource {
    pub name: Arc<str>,
    /// Hours from a run's start until it is published; `None` takes the model's setting.
    pub delay_hours: Option<u16>,
    /// The point that the source forecasts for, if it says.
    pub location: Option<Location>,
    /// The height of that point in the source's own terrain, in metres.
    pub elevation: Option<f32>,
    /// In order of their start, an undated one first.
    runs: Vec<GuidanceRun>,
}

impl GuidanceSource {
    pub fn new(name: impl Into<Arc<str>>, mut runs: Vec<GuidanceRun>) -> Self {
        runs.sort_by_key(|run| run.issued);
        Self { name: name.into(), delay_hours: None, location: None, elevation: None, runs }
    }

    pub fn runs(&self) -> &[GuidanceRun] {
        &self.runs
    }

    pub fn set_runs(&mut self, mut runs: Vec<GuidanceRun>) {
        runs.sort_by_key(|run| run.issued);
        self.runs = runs;
    }

    /// The runs started by `last`, oldest first.
    pub(crate) fn started_by(&self, last: Hour) -> &[GuidanceRun] {
        &self.runs[..self.runs.partition_point(|run| run.issued <= Some(last))]
    }
}

/// Those of `runs`, which are in order, that can reach `first` or a later hour.
pub fn reaching(
    runs: &[GuidanceRun],
    first: Hour,
) -> impl DoubleEndedIterator<Item = &GuidanceRun> {
    let undated = runs.partition_point(|run| run.issued.is_none());
    let recent = runs.partition_point(|run| run.issued < Some(first - LONGEST_RUN_HOURS));
    runs[..undated].iter().chain(&runs[recent..])
}

/// `hours` values from `first`, each from the first of `runs` that has a possible one; else NaN.
pub(crate) fn splice<'a>(
    runs: impl Iterator<Item = &'a GuidanceRun>,
    variable: Variable,
    first: Hour,
    hours: usize,
) -> Vec<f32> {
    let mut values = vec![f32::NAN; hours];
    let last = first + (hours as i32 - 1);
    let overlaps = |(start, end)| start <= last && first <= end;
    for run in runs.filter(|run| run.readings[variable].period().is_some_and(overlaps)) {
        for (value, found) in values.iter_mut().zip(run.hourly(variable, first, hours)) {
            if value.is_nan() && variable.possible().contains(&found) {
                *value = found;
            }
        }
        if values.iter().all(|value| !value.is_nan()) {
            break;
        }
    }
    values
}

/// A station's sources, in order of name. Each has at least one run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Guidance {
    sources: Vec<GuidanceSource>,
}

impl Guidance {
    /// The names of `sources` are distinct.
    pub fn new(mut sources: Vec<GuidanceSource>) -> Self {
        sources.retain(|source| !source.runs.is_empty());
        sources.sort_by(|a, b| a.name.cmp(&b.name));
        Self { sources }
    }

    /// The runs of one source that has no name.
    pub fn unnamed(runs: Vec<GuidanceRun>) -> Self {
        Self::new(vec![GuidanceSource::new(UNNAMED_SOURCE, runs)])
    }

    pub fn sources(&self) -> &[GuidanceSource] {
        &self.sources
    }

    /// Callers leave the names as they are.
    pub fn sources_mut(&mut self) -> &mut [GuidanceSource] {
        &mut self.sources
    }

    /// Every run, source by source.
    pub fn runs(&self) -> impl Iterator<Item = &GuidanceRun> {
        self.sources.iter().flat_map(GuidanceSource::runs)
    }

    pub fn is_empty(&self) -> bool {
        self.sources.is_empty()
    }

    /// Whether any run lacks its start time.
    pub fn known_in_advance(&self) -> bool {
        self.sources.iter().any(|source| source.runs[0].issued.is_none())
    }

    pub(crate) fn drop_after(&mut self, last: Hour) {
        for source in &mut self.sources {
            source.runs.truncate(source.started_by(last).len());
        }
        self.sources.retain(|source| !source.runs.is_empty());
    }
}
