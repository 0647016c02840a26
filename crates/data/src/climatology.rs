//! The diurnal climatology: a series' mean at each hour of the day.

use std::ops::{AddAssign, Index};

use crate::fill;
use crate::stats::{count, or};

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
        match arithmetic {
            Arithmetic::Single => Self::summed_in::<f32>(history),
            Arithmetic::Double => Self::summed_in::<f64>(history),
        }
    }

    fn summed_in<Sum: Copy + AddAssign + From<f32> + Into<f64>>(history: &[f32]) -> Self {
        let (mut sums, mut counts) = ([Sum::from(0.0); 24], [0_u32; 24]);
        let (rest, days) = history.as_rchunks::<24>();
        let mut oldest = [f32::NAN; 24];
        oldest[24 - rest.len()..].copy_from_slice(rest);
        for day in days.iter().rev().chain([&oldest]) {
            for ((sum, count), &value) in sums.iter_mut().zip(&mut counts).zip(day) {
                *sum += Sum::from(or(value, 0.0));
                *count += u32::from(!value.is_nan());
            }
        }
        Self(std::array::from_fn(|hour| (sums[hour].into() / f64::from(counts[hour])) as f32))
    }

    /// The same, with lines round the clock across the hours that were never observed.
    pub fn of(history: &[f32], arithmetic: Arithmetic) -> Self {
        let means = Self::observed(history, arithmetic);
        if matches!(count(&means.0), 0 | 24) {
            return means;
        }
        let mut three_days: [f32; 72] = std::array::from_fn(|hour| means[hour]);
        fill::bridge_by(&mut three_days, usize::MAX, |rise, step, steps| match arithmetic {
            Arithmetic::Single => rise / steps * step,
            Arithmetic::Double => rise * step / steps,
        });
        Self(std::array::from_fn(|hour| three_days[24 + hour]))
    }

    /// A running mean round the clock, with an odd number of `weights`.
    pub fn smoothed(self, weights: &[f32]) -> Self {
        let (three_days, mut sums) = ([self.0; 3], [0.0; 24]);
        for (weight, first) in weights.iter().zip(24 - weights.len() / 2..) {
            let shifted = &three_days.as_flattened()[first..first + 24];
            sums.iter_mut().zip(shifted).for_each(|(sum, mean)| *sum += weight * mean);
        }
        let total: f32 = weights.iter().sum();
        Self(sums.map(|sum| sum / total))
    }

    /// `history`, which starts at the hour of lead 1, less the climatology.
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
