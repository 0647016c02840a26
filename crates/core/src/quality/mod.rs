//! Quality control for range, spikes, stuck sensors and impossible jumps.
//!
//! The verdict on an hour depends only on that hour and earlier ones. A series can therefore be
//! checked once, and a window cut from it later still knows nothing after its issue time.

mod climate;
mod jump;
mod report;

use rayon::prelude::*;

use crate::{Dataset, Dimension, GridSeries, GridVariable, Hour, Series, Station, Variable};
pub use climate::{warmest_day, warmest_spell};
use jump::JumpCheck;
pub use jump::{as_celsius, is_fahrenheit_for, lean_to_fahrenheit};
pub use report::{Cause, Removal, RemovalCounts, Removals};

/// A jump is judged only against a reading at most this many hours old.
const SPIKE_MEMORY_HOURS: i32 = 6;
/// No analysis holds the same values in all nine cells for longer.
const GRID_STUCK_HOURS: i32 = 48;
/// A field that has changed fewer times than this has not frozen, but stands in for a real one.
const FEWEST_GRID_CHANGES: usize = 8;

/// Removes suspect readings, and returns them by station.
pub fn check(data: &mut Dataset) -> Vec<Removals> {
    data.stations_mut().par_iter_mut().map(check_station).collect()
}

fn check_station(station: &mut Station) -> Removals {
    let mut removals = Removals::default();
    for variable in Variable::ALL {
        if station.readings[variable].is_empty() {
            continue;
        }
        let mut series = std::mem::take(&mut station.readings[variable]);
        if variable == Variable::WindGust {
            removals
                .readings
                .extend(check_gusts(&mut series, &station.readings[Variable::WindSpeed]));
        }
        // Dry and moist air change places abruptly, so a jump that stays under its ceiling is believed.
        let ceiling = variable.spec().ceiling.map(|above| &station.readings[above]);
        removals.readings.extend(check_series(&mut series, variable, ceiling));
        station.readings[variable] = series;
    }
    removals.readings.sort_by_key(|removal| removal.hour);
    for variable in GridVariable::ALL {
        check_grid(&mut station.grid, variable, &mut removals);
    }
    removals
}

/// No gust is below the wind, but some files write 0 for none. The two may be of other minutes.
fn check_gusts(gusts: &mut Series, wind: &Series) -> Vec<Removal> {
    let mut removals = Vec::new();
    gusts.retain(|hour, value| {
        let is_below = wind.get(hour).is_some_and(|speed| value < 0.7 * speed - 0.3);
        let (variable, cause) = (Variable::WindGust, Cause::OutOfRange);
        removals.extend(is_below.then_some(Removal { hour, variable, value, cause }));
        !is_below
    });
    removals
}

fn check_grid(grid: &mut GridSeries, variable: GridVariable, removals: &mut Removals) {
    let (possible, mut unchanged, mut changes) = (variable.possible(), None, 0);
    for (hour, frame) in grid.iter_mut() {
        let cells = &mut frame[variable as usize];
        let bits = cells.map(f32::to_bits);
        let since = unchanged.filter(|(_, last)| *last == bits).map_or(hour, |(since, _)| since);
        (unchanged, changes) = (Some((since, bits)), changes + usize::from(since == hour));
        let is_stuck = hour - since > GRID_STUCK_HOURS && changes >= FEWEST_GRID_CHANGES;
        for value in cells.iter_mut().filter(|value| !value.is_nan()) {
            let cause = match possible.contains(value) {
                false => Cause::OutOfRange,
                true if is_stuck => Cause::Stuck,
                true => continue,
            };
            *value = f32::NAN;
            *removals.grid_values.entry((variable, cause)).or_default() += 1;
        }
    }
}

/// How many readings of `value` in a row are believable.
fn longest_run(variable: Variable, value: f32) -> usize {
    let rest = variable.spec().longest_rest.filter(|&(below, _)| value < below);
    rest.map_or(variable.spec().longest_run, |(_, readings)| readings)
}

/// A reading at or below a checked `ceiling` is not taken for the start of °F.
fn check_series(series: &mut Series, variable: Variable, ceiling: Option<&Series>) -> Vec<Removal> {
    let (largest, possible) = (variable.spec().largest_step, variable.possible());
    let follows = |earlier: (Hour, f32), hour: Hour, value: f32| {
        let (gap, step) = (hour - earlier.0, (value - earlier.1).abs());
        step <= largest || gap > SPIKE_MEMORY_HOURS || step <= largest * (gap as f32).sqrt()
    };
    let mut jumps = (variable.dimension() == Dimension::Temperature).then(JumpCheck::default);
    let (mut accepted, mut previous) = (None, None::<(Hour, f32)>);
    let mut run = 0;
    let mut fault = |hour, value| {
        // First, because a warm day in °F is out of range and the cool night after it is not.
        let in_celsius = ceiling.and_then(|it| it.get(hour)).is_some_and(|most| value <= most);
        let shifted = jumps.as_mut().is_some_and(|jumps| jumps.rejects(hour, value, in_celsius));
        if !possible.contains(&value) {
            return Some(Cause::OutOfRange);
        }
        let before = previous.replace((hour, value));
        run = run * usize::from(before.is_some_and(|(_, last)| last == value)) + 1;
        if run > longest_run(variable, value) {
            return Some(Cause::Stuck);
        }
        // A second reading at the new level confirms a jump that weather could make.
        let believable = |earlier: Option<_>| earlier.is_none_or(|e| follows(e, hour, value));
        if !believable(accepted) && !believable(before) {
            return Some(Cause::Spike);
        }
        if shifted {
            return Some(Cause::Shifted);
        }
        accepted = Some((hour, value));
        jumps.iter_mut().for_each(|jumps| jumps.trust(hour, value));
        None
    };
    let mut removals = Vec::new();
    series.retain(|hour, value| {
        let cause = fault(hour, value);
        removals.extend(cause.map(|cause| Removal { hour, variable, value, cause }));
        cause.is_none()
    });
    removals
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::random::Key;

    fn checked(values: &[f32]) -> (Series, Vec<Removal>) {
        let mut series = Series::new(Hour(0), values.to_vec());
        let removed = check_series(&mut series, Variable::Temperature, None);
        (series, removed)
    }

    #[test]
    fn each_fault_is_removed_and_counted() {
        let mut values = vec![10.0, 11.0, 99.0, 12.0, 40.0, 12.5];
        values.extend([5.0; 40]);
        let (series, removed) = checked(&values);
        let counts = "temperature: 1 out of range, 1 in spikes, 4 stuck";
        assert_eq!(RemovalCounts::of(&removed).to_string(), counts);
        assert_eq!(series.get(Hour(4)), None);
        assert_eq!(series.get(Hour(5)), Some(12.5));
    }

    /// The hours removed from 50 days round `level`, whose hours from 240 go through `change`.
    fn removed_hours(level: f32, change: impl Fn(usize, f32) -> f32) -> Vec<i32> {
        let weather = |hour: usize| level + 4.0 * (hour as f32 / 3.82).sin();
        let values = (0..1200).map(|h| if h < 240 { weather(h) } else { change(h, weather(h)) });
        checked(&values.collect::<Vec<_>>()).1.iter().map(|removal| removal.hour.0).collect()
    }

    #[test]
    fn fahrenheit_is_removed_for_as_long_as_it_lasts_in_any_season_and_across_a_gap() {
        for level in [-15.0, -5.0, 5.0, 14.0, 25.0] {
            for (first, end) in [(240, 255), (260, 300), (240, 1150)] {
                let change = |hour, celsius| match hour {
                    _ if hour < first => f32::NAN,
                    _ if hour < end => 1.8 * celsius + 32.0,
                    _ => celsius,
                };
                let mut removed = removed_hours(level, change);
                removed.retain(|&hour| hour != end as i32);
                // After a gap, a frosty night in °F cannot be told from a thaw.
                if level > -10.0 || first == 240 {
                    assert_eq!(removed, (first as i32..end as i32).collect::<Vec<_>>(), "{level}");
                }
            }
        }
    }

    #[test]
    fn a_front_or_a_foehn_loses_at_most_its_first_reading() {
        for (level, jump) in [(5.0, 20.0), (-5.0, 18.0), (5.0, -20.0), (30.0, -22.0), (10.0, 12.0)]
        {
            let removed = removed_hours(level, |_, celsius| celsius + jump);
            assert!(removed.iter().all(|&hour| hour == 240), "{level} {jump}: {removed:?}");
        }
    }

    #[test]
    fn a_dew_point_that_jumps_as_if_to_fahrenheit_is_believed_while_it_is_below_the_temperature() {
        let removed = |temperature: f32| {
            let wobbly = |level: f32, hour: usize| level + (hour % 2) as f32 / 10.0;
            let dew = (0..60).map(|hour| wobbly(if hour < 50 { -19.0 } else { -2.2 }, hour));
            let mut station = Station::new("a");
            station.readings[Variable::DewPoint] = Series::new(Hour(0), dew.collect());
            station.readings[Variable::Temperature] =
                Series::new(Hour(0), (0..60).map(|hour| wobbly(temperature, hour)).collect());
            check_station(&mut station).readings.len()
        };
        assert_eq!([removed(3.0), removed(-15.0)], [0, 10]);
    }

    #[test]
    fn a_broken_sensor_is_removed_for_three_days() {
        assert_eq!(removed_hours(10.0, |_, it| it - 45.0), (240..=312).collect::<Vec<_>>());
    }

    #[test]
    fn a_lasting_jump_is_believed_from_its_second_reading() {
        let (series, _) = checked(&[20.0, -8.0, -8.5, -9.0]);
        assert_eq!(series.iter().map(|(hour, _)| hour.0).collect::<Vec<_>>(), [0, 2, 3]);
    }

    #[test]
    fn no_verdict_depends_on_later_hours() {
        let mut random = Key::new(1).generator();
        let mut values = vec![0.0_f32];
        while values.len() < 1500 {
            let value = [f32::NAN, 70.0, 30.0, 1.0, 2.0, -20.0][random.random_range(0..6)];
            values.extend(vec![value; [1, 1, 2, 45][random.random_range(0..4)]]);
        }
        let (whole, removed) = checked(&values);
        for cause in [Cause::OutOfRange, Cause::Spike, Cause::Stuck, Cause::Shifted] {
            assert!(removed.iter().any(|removal| removal.cause == cause), "{cause}");
        }
        for end in 1..values.len() {
            let mut expected = whole.clone();
            expected.retain(|hour, _| hour.0 < end as i32);
            assert_eq!(checked(&values[..end]).0, expected);
        }
    }
}
