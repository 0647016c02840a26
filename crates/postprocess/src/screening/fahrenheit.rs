//! A climatological range check for runs in °F, which needs no good run to compare with.
//!
//! A cold day in °F passes for a mild one in °C. So a run that is too warm for its latitude and
//! season starts a spell, and the spell lasts for as long as each run carries on from the one before.

use stationcast_core::quality::{as_celsius, lean_to_fahrenheit, warmest_day};
use stationcast_core::stats::{percentile, slice_mean};
use stationcast_core::{Dimension, Hour, Series, Variable, Window};

/// A run's level is its median over this many hours, of which it must span the second number.
const LEVEL_HOURS: i32 = 48;
const FEWEST_HOURS: i32 = 18;
const STAND_IN_HOURS: usize = 48;
/// After a longer gap between two runs, the weather may have changed as much as the unit would.
const LONGEST_GAP_HOURS: i32 = 72;
/// Below this, the two scales differ by less than ten degrees.
const COLDEST_LEVEL: f32 = -17.5;

/// Follows one variable through a source's runs, in order.
pub(super) struct FahrenheitCheck<'a> {
    window: &'a Window<'a>,
    variable: Variable,
    /// The run before this one, if it was in °F.
    before: Option<Opening<'a>>,
}

/// The first days of a run.
struct Opening<'a> {
    series: &'a Series,
    first: Hour,
    level: f32,
}

impl<'a> FahrenheitCheck<'a> {
    pub fn new(window: &'a Window<'a>, variable: Variable) -> Self {
        Self { window, variable, before: None }
    }

    /// Whether the next run's `series` is in °F. Hours before `first` are not read.
    pub fn finds(&mut self, series: &'a Series, first: Hour) -> bool {
        if self.variable.dimension() != Dimension::Temperature {
            return false;
        }
        let before = self.before.take().filter(|it| first - it.first <= LONGEST_GAP_HOURS);
        let (_, values) = series.within(first..first + LEVEL_HOURS);
        let limit = self.warmest_day(first);
        // The mean is quicker than the median, and settles nearly every run.
        if values.len() <= FEWEST_HOURS as usize || before.is_none() && slice_mean(values) <= limit
        {
            return false;
        }
        let run = Opening { series, first, level: median(values).unwrap_or(f32::NAN) };
        let is_in_spell = before.is_some_and(|it| run.carries_on_from(&it));
        let converts = run.level > COLDEST_LEVEL && as_celsius(run.level) <= limit;
        let is_suspect = converts && (is_in_spell || run.level > limit);
        self.before = (is_suspect && !self.is_borne_out(&run, is_in_spell)).then_some(run);
        self.before.is_some()
    }

    fn warmest_day(&self, hour: Hour) -> f32 {
        let limit = self.window.location().map(|it| warmest_day(it.latitude as f32, hour));
        limit.unwrap_or(f32::INFINITY).min(*self.variable.possible().end())
    }

    /// Whether the station has read such values itself, as it may if its coordinates are wrong. The
    /// days before stand in for the run's own hours, but never end a spell: a front may have passed.
    fn is_borne_out(&self, run: &Opening<'_>, is_in_spell: bool) -> bool {
        let hours = (self.window.issue() - run.first + 1).max(0) as usize;
        let readings = self.window.history(self.variable, hours + STAND_IN_HOURS);
        let (earlier, own) = readings.split_at(STAND_IN_HOURS);
        let read = |hour: Hour| own.get((hour - run.first) as usize).copied();
        let same_hours = run.majority(|hour, value| {
            Some(is_on_the_scale_of(read(hour).filter(|it| !it.is_nan())?, value))
        });
        let days_before = || median(earlier).is_some_and(|it| is_on_the_scale_of(it, run.level));
        same_hours.unwrap_or_else(|| !is_in_spell && days_before())
    }
}

impl Opening<'_> {
    /// The hours that both runs have decide, since a cold wave moves the level as a new unit does.
    fn carries_on_from(&self, before: &Self) -> bool {
        let shared = self.majority(|hour, new| {
            let old = before.series.get(hour)?;
            is_on_the_scale_of(old, before.level).then(|| is_on_the_scale_of(new, old))
        });
        shared.unwrap_or_else(|| is_on_the_scale_of(self.level, before.level))
    }

    /// What most of its hours say; `None` for a tie.
    fn majority(&self, vote: impl Fn(Hour, f32) -> Option<bool>) -> Option<bool> {
        let (first, values) = self.series.within(self.first..self.first + LEVEL_HOURS);
        let known = (0..).zip(values).filter(|(_, value)| !value.is_nan());
        let votes = known.filter_map(|(at, &value)| vote(first + at, value));
        let lead: i32 = votes.map(|yes| if yes { 1 } else { -1 }).sum();
        (lead != 0).then_some(lead > 0)
    }
}

fn is_on_the_scale_of(value: f32, fahrenheit: f32) -> bool {
    lean_to_fahrenheit(value, fahrenheit) > 0.0
}

fn median(values: &[f32]) -> Option<f32> {
    let mut known: Vec<f32> = values.iter().copied().filter(|it| !it.is_nan()).collect();
    (!known.is_empty()).then(|| percentile(&mut known, 50.0))
}
