//! The diurnal climatology: a series' mean at each hour of the day.

use std::ops::Index;

use crate::fill;

/// The order of rounding. Stored models depend on the last bit of their inputs, so each kind of
/// member keeps the one that it was trained with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Single,
    Double,
}

/// Indexed round the clock by hours after lead 1; NaN at an hour that is not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Climatology(pub [f32; 24]);

impl Climatology {
    /// The means of `history`, which ends at the issue time, at the hours of the day that it holds.
    pub fn observed(history: &[f32], arithmetic: Arithmetic) -> Self {
        let (mut single, mut double, mut counts) = ([0.0_f32; 24], [0.0_f64; 24], [0.0_f32; 24]);
        let (rest, days) = history.as_rchunks::<24>();
        let mut oldest = [f32::NAN; 24];
        oldest[24 - rest.len()..].copy_from_slice(rest);
        for day in days.iter().rev().chain([&oldest]) {
            let known = day.map(|value| if value.is_nan() { 0.0 } else { value });
            counts = std::array::from_fn(|at| counts[at] + f32::from(!day[at].is_nan()));
            match arithmetic {
                Arithmetic::Single => single = std::array::from_fn(|at| single[at] + known[at]),
                Arithmetic::Double => {
                    double = std::array::from_fn(|at| double[at] + f64::from(known[at]));
                }
            }
        }
        let sum = |hour: usize| f64::from(single[hour]) + double[hour];
        Self(std::array::from_fn(|hour| (sum(hour) / f64::from(counts[hour])) as f32))
    }

    /// The same, with lines round the clock across the hours that were never observed.
    pub fn of(history: &[f32], arithmetic: Arithmetic) -> Self {
        let means = Self::observed(history, arithmetic);
        let mut three_days: [f32; 72] = std::array::from_fn(|hour| means[hour]);
        fill::bridge_by(&mut three_days, usize::MAX, |rise, step, steps| match arithmetic {
            Arithmetic::Single => rise / steps * step,
            Arithmetic::Double => rise * step / steps,
        });
        Self(std::array::from_fn(|hour| three_days[24 + hour]))
    }

    /// A running mean round the clock, with an odd number of `weights`.
    pub fn smoothed(self, weights: &[f32]) -> Self {
        Self(std::array::from_fn(|hour| {
            let around = weights.iter().zip(hour + 24 - weights.len() / 2..);
            around.map(|(weight, at)| weight * self[at]).sum::<f32>() / weights.iter().sum::<f32>()
        }))
    }

    /// `history`, a whole number of days, less the climatology.
    pub fn anomalies(&self, history: &[f32]) -> Vec<f32> {
        let mut anomalies = history.to_vec();
        for day in anomalies.chunks_mut(24) {
            day.iter_mut().zip(&self.0).for_each(|(value, usual)| *value -= usual);
        }
        anomalies
    }
}

impl Index<usize> for Climatology {
    type Output = f32;

    fn index(&self, hours_after_first_lead: usize) -> &f32 {
        &self.0[hours_after_first_lead % 24]
    }
}
