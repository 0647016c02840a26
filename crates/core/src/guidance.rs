//! Weather models' forecasts at a station.

use std::sync::Arc;

use crate::{Dimension, Hour, Location, Readings, Variable, fill, stats};

/// The name of the source that all files without one make up together.
pub const UNNAMED_SOURCE: &str = "guidance";
/// A run is interpolated across steps of up to this many hours.
pub const LONGEST_STEP_HOURS: usize = 6;
/// A run that started longer ago than this is not searched: 16 days, the length of a GFS run.
pub const LONGEST_RUN_HOURS: i32 = 384;

/// One run, at the hours that the weather model wrote; nothing is filled in.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct GuidanceRun {
    /// When the run started. `None` counts as known in advance, so scores are an upper bound.
    pub issued: Option<Hour>,
    /// Hours from its start until it was published; `None` takes the model's setting.
    pub delay_hours: Option<u16>,
    /// `issued` is when it was downloaded or last updated, and not a weather model's start.
    pub is_download: bool,
    /// The point that it forecasts for, if it says.
    pub location: Option<Location>,
    /// The height of that point in the weather model's own terrain, in metres.
    pub elevation: Option<f32>,
    pub readings: Readings,
    /// Where `readings` are an ensemble's mean, its members' standard deviation.
    pub spread: Readings,
}

impl GuidanceRun {
    /// One that says nothing of its delay, its place or a spread.
    pub fn new(issued: Option<Hour>, readings: Readings) -> Self {
        Self { issued, readings, ..Self::default() }
    }

    /// When it could first be had, with the `usual` delay unless it has its own. `None` if undated.
    pub fn available_at(&self, usual_delay_hours: u16) -> Option<Hour> {
        Some(self.issued? + i32::from(self.delay_hours.unwrap_or(usual_delay_hours)))
    }

    /// `hours` values from `first`, with lines across the model's steps; NaN beyond the run.
    pub fn hourly(&self, variable: Variable, first: Hour, hours: usize) -> Vec<f32> {
        let margin = LONGEST_STEP_HOURS;
        let mut values = self.readings[variable].slice(first - margin as i32, hours + 2 * margin);
        if variable.dimension() == Dimension::Angle {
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
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct GuidanceSource {
    #[serde(with = "shared_text")]
    pub name: Arc<str>,
    /// In order of their start, an undated one first.
    runs: Vec<GuidanceRun>,
}

mod shared_text {
    use std::sync::Arc;

    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(text: &str, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(text)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<str>, D::Error> {
        String::deserialize(from).map(Arc::from)
    }
}

impl GuidanceSource {
    pub fn new(name: impl Into<Arc<str>>, mut runs: Vec<GuidanceRun>) -> Self {
        runs.sort_by_key(|run| run.issued);
        Self { name: name.into(), runs }
    }

    pub fn runs(&self) -> &[GuidanceRun] {
        &self.runs
    }

    /// Callers leave the starts as they are.
    pub fn runs_mut(&mut self) -> &mut [GuidanceRun] {
        &mut self.runs
    }
}

/// A forecast that is made now holds what has just been downloaded, although that is dated later
/// than the last observed hour. A hindcast from the same hour must not see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LiveClock {
    pub issue: Hour,
    pub now: Hour,
}

impl LiveClock {
    /// An older download was not made for this forecast.
    const FRESH_HOURS: i32 = 24;
    /// A download that is later than the issue time by this much reaches none of its hours.
    const MOST_HOURS_LATE: i32 = 96;

    /// Downloads are dated by the next whole hour.
    pub(crate) fn latest_date(self) -> Hour {
        self.now + 1
    }

    pub(crate) fn holds(self, run: &GuidanceRun) -> bool {
        let fresh = self.now - Self::FRESH_HOURS..=self.latest_date();
        let useful = |date| fresh.contains(&date) && date - self.issue < Self::MOST_HOURS_LATE;
        run.is_download && run.issued.is_some_and(useful)
    }
}

/// `hours` values from `first`, each from the first of `runs` that has a possible one; else NaN.
pub(crate) fn splice<'a>(
    runs: impl Iterator<Item = &'a GuidanceRun>,
    variable: Variable,
    first: Hour,
    hours: usize,
) -> Vec<f32> {
    let (mut values, possible) = (vec![f32::NAN; hours], variable.possible());
    // The hours from here on all have a value.
    let mut open = hours;
    for run in runs {
        let (start, stored) = run.readings[variable].within(first..first + open as i32);
        if stored.is_empty() {
            continue;
        }
        let found = run.hourly(variable, start, stored.len());
        for (value, found) in values[(start - first) as usize..].iter_mut().zip(found) {
            *value = stats::or(*value, if possible.contains(&found) { found } else { f32::NAN });
        }
        match values[..open].iter().rposition(|value| value.is_nan()) {
            Some(last) => open = last + 1,
            None => break,
        }
    }
    values
}

/// A station's sources, in order of name. Each has at least one run.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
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

    pub(crate) fn retain(&mut self, keep: impl Fn(&GuidanceRun) -> bool) {
        for source in &mut self.sources {
            source.runs.retain(&keep);
        }
        self.sources.retain(|source| !source.runs.is_empty());
    }
}

#[test]
fn splicing_gives_each_hour_what_the_first_run_with_it_has() {
    for seed in 0..300 {
        let draw = |part: u64, below: u64| {
            (crate::random::Key::new(seed).with(part).bits() % below) as i32
        };
        let variable = [Variable::WindSpeed, Variable::WindDirection][seed as usize % 2];
        let run = |at: u64| {
            let value = |hour| match draw(100 * at + hour, 3) {
                0 => draw(100 * at + hour + 50, 3700) as f32 / 10.0,
                _ => f32::NAN,
            };
            let mut run = GuidanceRun::default();
            run.readings[variable] =
                crate::Series::new(Hour(draw(at, 90) - 30), (0..40).map(value).collect());
            run
        };
        let runs: Vec<_> = (1..6).map(run).collect();
        for (hour, found) in splice(runs.iter(), variable, Hour(0), 60).into_iter().enumerate() {
            let mut values = runs.iter().map(|run| run.hourly(variable, Hour(0), 60)[hour]);
            let expected = values.find(|value| variable.possible().contains(value));
            assert_eq!(Some(found).filter(|it| !it.is_nan()), expected, "{seed} {hour}");
        }
    }
}
