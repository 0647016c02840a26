//! Checks of one run by itself: its place, its range, steps and spikes, persistence and duplicates.

use stationcast_core::stats::count;
use stationcast_core::{GuidanceRun, Hour, Location, Series, Target};

use super::fault::{FARTHEST_KM, Fault};
use crate::targets::{FalseZeroRule, ScreeningSpec};

/// Fewer impossible values than this in a run are only skipped.
const IMPOSSIBLE_VALUES: usize = 4;
/// A run that ends with one value for this many hours has been filled up with it.
const CONSTANT_HOURS: i32 = 48;
/// Even the slowest service has new values after this many hours.
const REPEATED_HOURS: i32 = 36;
/// Fewer values than this can agree by chance.
const FEWEST_VALUES: usize = 6;
/// Of the largest step that is believed, for each side of a spike.
const SPIKE_SHARE: f32 = 0.55;

/// Follows one variable through a source's runs, in order.
pub(super) struct SingleRunCheck<'a> {
    target: Target,
    station: Option<Location>,
    /// The last run that had values of its own.
    original: Option<&'a GuidanceRun>,
    /// Whether any run's values have changed from hour to hour.
    has_varied: bool,
    /// The last point that lay near enough, since the distance is slow to work out.
    near: Option<Location>,
}

impl<'a> SingleRunCheck<'a> {
    pub fn new(target: Target, station: Option<Location>) -> Self {
        Self { target, station, original: None, has_varied: false, near: None }
    }

    /// Hours before `first` are not read.
    pub fn fault(&mut self, run: &'a GuidanceRun, first: Hour) -> Option<Fault> {
        let series = &run.readings[self.target.variable()];
        let values = series.within(first..series.period()?.1 + 1).1;
        if self.is_distant(run) {
            Some(Fault::Distant)
        } else if self.is_impossible(values) {
            Some(Fault::Impossible)
        } else if has_false_zeros(values, self.target) {
            Some(Fault::Zeros)
        } else if let Some(hour) = first_jump(series, first, self.target) {
            Some(Fault::Jump(hour))
        } else if self.target.is_angle() && is_in_radians(values) {
            Some(Fault::Unit("radians"))
        } else if self.has_turned_constant(series) {
            Some(Fault::Constant)
        } else {
            self.is_repeated(run).then_some(Fault::Repeated)
        }
    }

    fn is_distant(&mut self, run: &GuidanceRun) -> bool {
        let ends = run.location.zip(self.station).filter(|_| run.location != self.near);
        let is_distant = ends.is_some_and(|(there, here)| there.distance_km(here) > FARTHEST_KM);
        self.near = run.location.filter(|_| !is_distant);
        is_distant
    }

    fn is_impossible(&self, values: &[f32]) -> bool {
        let (least, most) = self.target.variable().possible().into_inner();
        let beyond = values.iter().filter(|&&value| value < least || value > most).count();
        beyond >= IMPOSSIBLE_VALUES || beyond > 0 && beyond == count(values)
    }

    fn has_turned_constant(&mut self, series: &Series) -> bool {
        let mut backwards = series.iter().rev();
        let Some((end, last)) = backwards.next() else { return false };
        let equal = backwards.take_while(|&(_, value)| value == last);
        let Some((count, (start, _))) = equal.enumerate().last() else {
            self.has_varied |= series.period().is_some_and(|(start, _)| start < end);
            return false;
        };
        let is_whole = series.period().is_some_and(|(first, _)| first == start);
        self.has_varied |= !is_whole;
        // Even a variable that may hold steady for days does not do so for a whole run.
        let may_last = ScreeningSpec::of(self.target).may_be_steady;
        let is_long = match is_whole {
            true => end - start >= CONSTANT_HOURS / 2 - 1,
            false => end - start >= CONSTANT_HOURS && !may_last,
        };
        self.has_varied && is_long && count + 2 >= FEWEST_VALUES
    }

    fn is_repeated(&mut self, run: &'a GuidanceRun) -> bool {
        let variable = self.target.variable();
        let copied = self.original.and_then(|original| {
            let (old, new) = (&original.readings[variable], &run.readings[variable]);
            let age = run.issued? - original.issued?;
            let same_end = old.period()?.1 == new.period()?.1;
            match agree(old, new, 0) {
                true => same_end.then_some(age > REPEATED_HOURS),
                false => agree(old, new, new.period()?.1 - old.period()?.1).then_some(true),
            }
        });
        if copied.is_none() {
            self.original = Some(run);
        }
        copied == Some(true)
    }
}

/// Whether `new` is `old` moved on by `hours`, wherever both have values.
fn agree(old: &Series, new: &Series, hours: i32) -> bool {
    let pairs = new.iter().filter_map(|(hour, value)| Some((old.get(hour - hours)?, value)));
    let (mut count, mut changes, mut before) = (0, 0, f32::NAN);
    for (old, new) in pairs {
        if old != new {
            return false;
        }
        (count, changes, before) = (count + 1, changes + usize::from(new != before), new);
    }
    count >= FEWEST_VALUES && changes >= FEWEST_VALUES / 2
}

/// Real values pass through zero, or rest there for a while. Those that stand for a gap jump to it.
fn has_false_zeros(values: &[f32], target: Target) -> bool {
    let FalseZeroRule { jump, longest_hours: longest } = ScreeningSpec::of(target).false_zeros;
    if !values.contains(&0.0) {
        return false;
    }
    let known: Vec<(usize, f32)> =
        values.iter().copied().enumerate().filter(|(_, it)| !it.is_nan()).collect();
    let mut at = 0;
    known.chunk_by(|a, b| (a.1 == 0.0) == (b.1 == 0.0)).any(|stretch| {
        let (from, to) = (at, at + stretch.len());
        at = to;
        let [(first, value), (last, _)] = [known[from], known[to - 1]];
        if value != 0.0 {
            return false;
        }
        let sides = [(from.checked_sub(1), first), ((to < known.len()).then_some(to), last)];
        let step = |(side, edge): (Option<usize>, usize)| {
            let (hour, value) = known[side?];
            Some(value.abs() / (hour.abs_diff(edge) as f32).sqrt())
        };
        let hours = last - first;
        match sides.into_iter().filter_map(step).reduce(f32::min) {
            None => hours >= 18,
            Some(least) => {
                let rests = (hours >= 12 && least >= jump / 3.0)
                    || (hours >= longest && stretch.len() >= 3);
                least >= jump || (rests && !is_coarsely_rounded(values))
            }
        }
    })
}

/// The first step from `first` on that quality control would not believe of a sensor. A model is
/// smoother, so about half of that is too much for a spike that is over in one step.
fn first_jump(series: &Series, first: Hour, target: Target) -> Option<Hour> {
    let (limit, possible) = (target.variable().spec().largest_step, target.variable().possible());
    // Most runs are hourly, whole and smooth. Counting, unlike the search below, is vectorised.
    let stored = series.values();
    let is_small =
        |(a, b): (&f32, &f32)| possible.contains(a) & ((a - b).abs() <= SPIKE_SHARE * limit);
    let later = stored.get(1..)?;
    if stored.iter().zip(later).map(|it| u32::from(!is_small(it))).sum::<u32>() == 0 {
        return None;
    }
    let mut values =
        series.iter().filter(|(hour, value)| *hour >= first && possible.contains(value));
    let (mut last, mut last_step) = (values.next().filter(|_| !target.is_angle())?, 0.0_f32);
    values.find_map(|(hour, value)| {
        let step = (value - last.1) / ((hour - last.0) as f32).sqrt();
        let is_spike =
            step * last_step < 0.0 && step.abs().min(last_step.abs()) > SPIKE_SHARE * limit;
        let found = is_spike.then_some(last.0).or((step.abs() > limit).then_some(hour));
        (last, last_step) = ((hour, value), step);
        found
    })
}

fn is_in_radians(directions: &[f32]) -> bool {
    count(directions) >= 2 * FEWEST_VALUES
        && !directions.iter().any(|&it| it > std::f32::consts::TAU + 0.05)
}

/// Forecasters give the wind in steps of 5 mph, so theirs is zero for days in light air.
fn is_coarsely_rounded(values: &[f32]) -> bool {
    let others = || values.iter().map(|value| value.abs()).filter(|&value| value > 0.0);
    let step = others().fold(f32::INFINITY, f32::min);
    (2.0..3.0).contains(&step)
        && others().all(|value| (value / step - (value / step).round()).abs() < 0.1)
}
