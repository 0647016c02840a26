//! Quality control for range, spikes and stuck sensors.
//!
//! The verdict on an hour depends only on that hour and earlier ones. A series can therefore be
//! checked once, and a window cut from it later still knows nothing after its issue time.

use std::collections::BTreeMap;
use std::fmt;

use rayon::prelude::*;

use crate::{Dataset, GridVariable, Hour, Series, Station, Variable};

/// A jump is judged only against a reading at most this many hours old.
const SPIKE_MEMORY_HOURS: i32 = 6;
/// ERA5's 10 m wind is absurd a few times a year; m/s.
const GRID_WIND_LIMIT: f32 = 75.0;

/// Counts of removed readings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Removed {
    pub out_of_range: usize,
    pub spikes: usize,
    pub stuck: usize,
}

impl Removed {
    pub fn total(self) -> usize {
        self.out_of_range + self.spikes + self.stuck
    }
}

/// What was removed, by column name. Columns that lost nothing are absent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report(pub BTreeMap<&'static str, Removed>);

impl Report {
    pub fn total(&self) -> usize {
        self.0.values().map(|removed| removed.total()).sum()
    }

    fn add(&mut self, column: &'static str, removed: Removed) {
        if removed.total() > 0 {
            let sum = self.0.entry(column).or_default();
            sum.out_of_range += removed.out_of_range;
            sum.spikes += removed.spikes;
            sum.stuck += removed.stuck;
        }
    }

    fn merge(mut self, other: Self) -> Self {
        other.0.into_iter().for_each(|(column, removed)| self.add(column, removed));
        self
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("nothing");
        }
        let columns = self.0.iter().map(|(column, removed)| {
            let causes = [
                (removed.out_of_range, "out of range"),
                (removed.spikes, "in spikes"),
                (removed.stuck, "stuck"),
            ];
            let found = causes.iter().filter(|(count, _)| *count > 0);
            let found: Vec<_> = found.map(|(count, cause)| format!("{count} {cause}")).collect();
            format!("{column}: {}", found.join(", "))
        });
        f.write_str(&columns.collect::<Vec<_>>().join("; "))
    }
}

/// Removes suspect readings from every station.
pub fn check(data: &mut Dataset) -> Report {
    data.stations_mut().par_iter_mut().map(check_station).reduce(Report::default, Report::merge)
}

pub fn check_station(station: &mut Station) -> Report {
    let mut report = Report::default();
    for variable in Variable::ALL {
        report.add(variable.name(), check_series(&mut station.readings[variable], variable));
    }
    for (variable, column) in [(GridVariable::U10, "grid_u10"), (GridVariable::V10, "grid_v10")] {
        let cells = station.grid.frames_mut().iter_mut().flat_map(|f| &mut f[variable as usize]);
        let absurd = cells.filter(|value| value.abs() > GRID_WIND_LIMIT);
        let out_of_range = absurd.map(|value| *value = f32::NAN).count();
        report.add(column, Removed { out_of_range, ..Removed::default() });
    }
    report
}

/// The largest believable change in one hour; it grows with the square root of a longer gap.
fn largest_step(variable: Variable) -> f32 {
    match variable {
        Variable::Temperature => 15.0,
        Variable::DewPoint => 20.0,
        Variable::WindSpeed => 25.0,
        Variable::WindDirection => f32::INFINITY,
        Variable::Pressure | Variable::StationPressure => 15.0,
    }
}

/// How many equal readings in a row are believable. Calms last, and so do trade winds.
fn longest_run(variable: Variable, value: f32) -> usize {
    match variable {
        Variable::WindSpeed if value < 0.5 => 72,
        Variable::WindDirection => 96,
        Variable::DewPoint => 72,
        _ => 36,
    }
}

fn check_series(series: &mut Series, variable: Variable) -> Removed {
    let mut removed = Removed::default();
    let follows = |earlier: (Hour, f32), hour: Hour, value: f32| {
        let gap = hour - earlier.0;
        gap > SPIKE_MEMORY_HOURS
            || (value - earlier.1).abs() <= largest_step(variable) * (gap as f32).sqrt()
    };
    let (mut accepted, mut previous) = (None, None::<(Hour, f32)>);
    let mut run = 0;
    series.retain(|hour, value| {
        if !variable.possible().contains(&value) {
            removed.out_of_range += 1;
            return false;
        }
        let before = previous.replace((hour, value));
        run = if before.is_some_and(|(_, last)| last == value) { run + 1 } else { 1 };
        if run > longest_run(variable, value) {
            removed.stuck += 1;
            return false;
        }
        // A second reading at the new level confirms a real jump.
        let believable = |earlier: Option<_>| earlier.is_none_or(|e| follows(e, hour, value));
        if !believable(accepted) && !believable(before) {
            removed.spikes += 1;
            return false;
        }
        accepted = Some((hour, value));
        true
    });
    removed
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::random::Key;

    fn checked(values: &[f32]) -> (Series, Removed) {
        let mut series = Series::new(Hour(0), values.to_vec());
        let removed = check_series(&mut series, Variable::Temperature);
        (series, removed)
    }

    #[test]
    fn each_fault_is_removed_and_counted() {
        let mut values = vec![10.0, 11.0, 99.0, 12.0, 40.0, 12.5];
        values.extend([5.0; 40]);
        let (series, removed) = checked(&values);
        assert_eq!(removed, Removed { out_of_range: 1, spikes: 1, stuck: 4 });
        assert_eq!(series.get(Hour(4)), None);
        assert_eq!(series.get(Hour(5)), Some(12.5));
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
        while values.len() < 600 {
            let value = [f32::NAN, 70.0, 30.0, 1.0, 2.0, -20.0][random.random_range(0..6)];
            values.extend(vec![value; [1, 1, 2, 45][random.random_range(0..4)]]);
        }
        let (whole, removed) = checked(&values);
        assert!(removed.spikes > 0 && removed.stuck > 0 && removed.out_of_range > 0);
        for end in 1..values.len() {
            let mut expected = whole.clone();
            expected.retain(|hour, _| hour.0 < end as i32);
            assert_eq!(checked(&values[..end]).0, expected);
        }
    }
}
