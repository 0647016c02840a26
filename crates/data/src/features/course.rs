//! One variable split into its usual day and its departures from that.

use super::mean;
use crate::fill;

/// After the last observation a departure fades by this much an hour.
const FADE: f32 = 0.97;

pub(super) struct Course {
    /// The whole history, oldest first, a whole number of days; NaN where missing.
    pub history: Vec<f32>,
    /// The mean for each hour of the day; index 0 is the hour of lead 1. NaN if never observed.
    pub usual: [f32; 24],
    /// Departures from `usual` over the look-back, with gaps filled.
    pub anomalies: Vec<f32>,
}

impl Course {
    /// `history` is a whole number of days that ends at the issue time.
    pub fn new(history: Vec<f32>, lookback: usize) -> Self {
        let usual = by_hour(&history);
        let first = history.len() - lookback;
        let mut anomalies: Vec<f32> =
            (first..history.len()).map(|hour| history[hour] - usual[hour % 24]).collect();
        fill::bridge(&mut anomalies, usize::MAX);
        let mut last = 0.0;
        for anomaly in &mut anomalies {
            if anomaly.is_nan() {
                *anomaly = last * FADE;
            }
            last = *anomaly;
        }
        Self { history, usual, anomalies }
    }

    pub fn is_observed(&self) -> bool {
        !self.usual[0].is_nan()
    }

    /// The mean of the usual day.
    pub fn level(&self) -> f32 {
        self.usual.iter().sum::<f32>() / 24.0
    }

    /// The mean departure over the last `hours`.
    pub fn recent(&self, hours: usize) -> f32 {
        mean(self.anomalies.iter().rev().take(hours).copied())
    }

    /// The look-back's mean departure at each hour of the day, in the order of `usual`.
    pub fn recent_by_hour(&self) -> [f32; 24] {
        by_hour(&self.anomalies)
    }

    /// The root mean square of the departures over the look-back.
    pub fn variability(&self) -> f32 {
        mean(self.anomalies.iter().map(|anomaly| anomaly * anomaly)).sqrt()
    }

    /// 1 for each filled hour of the look-back, otherwise 0.
    pub fn gaps(&self) -> Vec<f32> {
        let lookback = &self.history[self.history.len() - self.anomalies.len()..];
        lookback.iter().map(|value| super::flag(value.is_nan())).collect()
    }
}

/// Means by hour of the day of a series that ends at the issue time; index 0 is the hour of
/// lead 1. Hours never observed are drawn in from their neighbours round the clock.
pub fn by_hour(series: &[f32]) -> [f32; 24] {
    let (mut sums, mut counts) = ([0.0_f32; 24], [0.0_f32; 24]);
    for day in series.rchunks(24) {
        let from = 24 - day.len();
        for ((sum, count), value) in sums[from..].iter_mut().zip(&mut counts[from..]).zip(day) {
            *sum += if value.is_nan() { 0.0 } else { *value };
            *count += super::flag(!value.is_nan());
        }
    }
    let mut three_days: [f32; 72] = std::array::from_fn(|hour| sums[hour % 24] / counts[hour % 24]);
    fill::bridge(&mut three_days, usize::MAX);
    std::array::from_fn(|hour| three_days[24 + hour])
}

/// A 1-2-3-2-1 mean round the clock.
pub(super) fn smoothed(day: [f32; 24]) -> [f32; 24] {
    std::array::from_fn(|hour| {
        let at = |offset: usize| day[(hour + 22 + offset) % 24];
        (at(0) + 2.0 * at(1) + 3.0 * at(2) + 2.0 * at(3) + at(4)) / 9.0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_gap_is_filled_with_the_daily_cycle() {
        let cycle = |hour: usize| (hour % 24) as f32;
        let mut history: Vec<f32> = (0..240).map(cycle).collect();
        history[190..].fill(f32::NAN);
        let course = Course::new(history, 72);
        assert_eq!(course.usual, std::array::from_fn(cycle));
        assert_eq!(course.anomalies, [0.0; 72]);
        assert_eq!(course.gaps().iter().sum::<f32>(), 50.0);
    }
}
