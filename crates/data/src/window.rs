//! The view of one station at one issue time. Nothing here can return a later observation.

use crate::random::Key;
use crate::{
    Case, Delays, GridFrame, Hour, Location, NEIGHBOUR_PROBES, Probe, Scene, Station, Target,
    Variable, fill,
};

/// The span of the means by hour of the day, and of the search for usable history: 30 days.
pub const HISTORY_HOURS: usize = 720;
/// A variable with fewer observations than this in [`HISTORY_HOURS`] is not forecast.
pub const MIN_OBSERVATIONS: usize = 8;
/// Guidance is interpolated across steps of up to this many hours.
const LONGEST_GUIDANCE_STEP: usize = 6;
/// A run that started longer ago than this is not searched: 16 days, the length of a GFS run.
const OLDEST_GUIDANCE_HOURS: i32 = 384;

/// Inputs hidden on purpose, to teach a model to do without them or to measure their worth.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Withheld {
    /// Indexed by [`Variable`].
    pub variables: [bool; Variable::ALL.len()],
    /// Hides the neighbours too.
    pub location: bool,
    pub elevation: bool,
    pub neighbours: bool,
    pub grid: bool,
    /// Guidance after this lead; 0 hides all of it.
    pub guidance_after: Option<u16>,
    /// Observations at least this many hours old.
    pub older_than: Option<u16>,
    /// This many of the newest hours.
    pub newest: u16,
    /// Observations other than those every so many hours of UTC.
    pub all_but_every: Option<u8>,
}

/// An index into the series, not a copy of them.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    scene: &'a Scene,
    case: Case,
    delays: Delays,
    withheld: Withheld,
}

impl<'a> Window<'a> {
    pub(crate) fn new(scene: &'a Scene, case: Case, delays: Delays) -> Self {
        Self { scene, case, delays, withheld: Withheld::default() }
    }

    pub fn withholding(self, withheld: Withheld) -> Self {
        Self { withheld, ..self }
    }

    fn station(&self) -> &'a Station {
        self.scene.station(self.case)
    }

    pub fn case(&self) -> Case {
        self.case
    }

    pub fn id(&self) -> &'a str {
        &self.station().id
    }

    pub fn issue(&self) -> Hour {
        self.case.issue
    }

    /// Keys random numbers by station and issue time, whatever else is being forecast.
    pub fn key(&self, key: Key) -> Key {
        key.named(self.id()).with(self.issue().0 as u64)
    }

    pub fn location(&self) -> Option<Location> {
        self.station().location.filter(|_| !self.withheld.location)
    }

    /// Metres.
    pub fn elevation(&self) -> Option<f32> {
        self.station().elevation.filter(|_| !self.withheld.elevation)
    }

    /// The first of the `hours` that end at the issue time.
    pub fn first_of(&self, hours: usize) -> Hour {
        self.issue() - (hours as i32 - 1)
    }

    /// The last `hours` up to and including the issue time, oldest first; NaN where missing.
    pub fn history(&self, variable: Variable, hours: usize) -> Vec<f32> {
        if self.withheld.variables[variable as usize] {
            return vec![f32::NAN; hours];
        }
        let first = self.first_of(hours);
        let mut values = self.station().readings[variable].slice(first, hours);
        if let Some(age) = self.withheld.older_than {
            values[..hours.saturating_sub(age.into())].fill(f32::NAN);
        }
        values[hours.saturating_sub(self.withheld.newest.into())..].fill(f32::NAN);
        if let Some(step) = self.withheld.all_but_every {
            for (index, value) in values.iter_mut().enumerate() {
                if !(first + index as i32).of_day().is_multiple_of(step.into()) {
                    *value = f32::NAN;
                }
            }
        }
        values
    }

    /// Like [`Self::history`], with lines across the gaps and the ends held. All NaN only when
    /// nothing was observed in [`HISTORY_HOURS`] either.
    pub fn filled(&self, variable: Variable, hours: usize) -> Vec<f32> {
        let mut values = self.history(variable, hours);
        if values.iter().all(|value| value.is_nan()) {
            values = self.history(variable, hours.max(HISTORY_HOURS));
        }
        fill::linear(&mut values);
        values.split_off(values.len() - hours)
    }

    /// How many of the last [`HISTORY_HOURS`] were observed.
    pub fn observations(&self, target: Target) -> usize {
        let history = self.history(target.variable(), HISTORY_HOURS);
        history.iter().filter(|value| !value.is_nan()).count()
    }

    pub fn can_forecast(&self, target: Target) -> bool {
        self.observations(target) >= MIN_OBSERVATIONS
    }

    /// Hours since the last observation, if there is one in [`HISTORY_HOURS`].
    pub fn age(&self, variable: Variable) -> Option<usize> {
        self.history(variable, HISTORY_HOURS).iter().rev().position(|value| !value.is_nan())
    }

    /// The newest analysis time that is published at the issue time.
    pub fn grid_horizon(&self) -> Hour {
        self.issue() - i32::from(self.delays.grid_hours)
    }

    /// The published analyses from `first` on.
    pub fn grid_since(&self, first: Hour) -> (&'a [Hour], &'a [GridFrame]) {
        if self.withheld.grid {
            return (&[], &[]);
        }
        self.station().grid.between(first, self.grid_horizon())
    }

    /// Hourly guidance for the last `past` hours and leads 1 to `horizon`; NaN where there is none.
    ///
    /// Each hour comes from the newest run that was published by the issue time and covers it.
    pub fn guidance(&self, variable: Variable, past: usize, horizon: usize) -> Vec<f32> {
        let mut values = vec![f32::NAN; past + horizon];
        let wanted = match self.withheld.guidance_after {
            Some(0) => return values,
            Some(lead) => past + horizon.min(lead.into()),
            None => past + horizon,
        };
        let first = self.first_of(past);
        let published = self.issue() - i32::from(self.delays.guidance_hours);
        let runs = self.station().guidance.started_by(published);
        let undated = runs.partition_point(|run| run.issued.is_none());
        let recent = runs.partition_point(|run| run.issued < Some(first - OLDEST_GUIDANCE_HOURS));
        let margin = LONGEST_GUIDANCE_STEP;
        for run in runs[..undated].iter().chain(&runs[recent..]).rev() {
            let mut hours =
                run.readings[variable].slice(first - margin as i32, wanted + 2 * margin);
            if variable == Variable::WindDirection {
                fill::bridge_bearings(&mut hours, margin - 1);
            } else {
                fill::bridge(&mut hours, margin - 1);
            }
            for (value, &found) in values[..wanted].iter_mut().zip(&hours[margin..]) {
                if value.is_nan() && variable.possible().contains(&found) {
                    *value = found;
                }
            }
            if values[..wanted].iter().all(|value| !value.is_nan()) {
                break;
            }
        }
        values
    }

    /// The weather at other stations, round this one. All empty without a location.
    pub fn neighbours(&self) -> [Probe; NEIGHBOUR_PROBES] {
        self.probes(0)
    }

    /// The average across nearby stations, `age` hours before the issue time.
    pub fn nearby(&self, age: usize) -> Probe {
        self.probes::<1>(age)[0]
    }

    fn probes<const N: usize>(&self, age: usize) -> [Probe; N] {
        if self.withheld.neighbours || self.withheld.location {
            return [Probe::default(); N];
        }
        let case = Case { issue: self.issue() - age as i32, ..self.case };
        self.scene.index.probe(self.scene.data().stations(), case)
    }
}
