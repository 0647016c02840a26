//! The distribution that a forecast's quantiles stand for.
//!
//! Chances, scenarios and scores must read the same seven quantiles in the same way, or they
//! contradict each other. The CDF is straight between quantiles, and exponential beyond the outer
//! ones at the rate that the last two imply. Quantiles that coincide are a point mass, and so is
//! whatever would lie beyond a bound, as calms are.

mod crps;
mod inverse;
mod rain;
#[cfg(test)]
mod tests;

pub use inverse::InverseCdf;
pub use rain::Rain;

use crate::quantiles::{QUANTILE_LEVELS, Quantiles};
use crate::{Target, TargetSpec};

const LAST: usize = QUANTILE_LEVELS.len() - 1;
/// So many of its last steps beyond the outer quantile, a tail holds less than 0.0004. The CDF takes
/// that for nothing, which spares it a power at the many hours that are far from a threshold.
const REMOTE_STEPS: f32 = 7.0;

#[derive(Clone, Copy, Debug)]
pub struct Distribution<'a> {
    quantiles: &'a Quantiles,
    lowest: f32,
    highest: f32,
}

impl<'a> Distribution<'a> {
    /// Without bounds. The quantiles must be sorted.
    #[inline]
    pub fn new(quantiles: &'a Quantiles) -> Self {
        Self { quantiles, lowest: f32::NEG_INFINITY, highest: f32::INFINITY }
    }

    /// Bounded by what is possible for `target`.
    #[inline]
    pub fn of(target: Target, quantiles: &'a Quantiles) -> Self {
        let (lowest, highest) = target.variable().possible().into_inner();
        let TargetSpec { floor, top, .. } = target.spec();
        Self::new(quantiles).bounded(floor.unwrap_or(lowest), top.unwrap_or(highest))
    }

    #[inline]
    pub fn bounded(self, lowest: f32, highest: f32) -> Self {
        Self { lowest, highest, ..self }
    }

    #[inline]
    pub fn quantiles(&self) -> &'a Quantiles {
        self.quantiles
    }

    /// The lowest and the highest value.
    #[inline]
    pub fn bounds(&self) -> [f32; 2] {
        [self.lowest, self.highest]
    }

    /// The probability of `value` or less.
    #[inline]
    pub fn cdf(&self, value: f32) -> f32 {
        self.probability_of(value, |it| it <= value)
    }

    /// The probability of less than `value`.
    #[inline]
    pub fn below(&self, value: f32) -> f32 {
        self.probability_of(value, |it| it < value)
    }

    /// The probability of exactly `value`.
    pub fn point_mass(&self, value: f32) -> f32 {
        self.cdf(value) - self.below(value)
    }

    /// `counts` holds for all that is less than `value`, and for nothing that is more.
    #[inline]
    fn probability_of(&self, value: f32, counts: impl Fn(f32) -> bool) -> f32 {
        if counts(self.lowest) == counts(self.highest) {
            return counts(self.lowest).into();
        }
        let quantiles = self.quantiles;
        let tail = |outer: usize, inner: usize, outer_share: f32, inner_share: f32| {
            let step = (quantiles[outer] - quantiles[inner]).abs();
            let steps = (value - quantiles[outer]).abs() / step;
            if steps < REMOTE_STEPS {
                outer_share * (outer_share / inner_share).powf(steps)
            } else {
                0.0
            }
        };
        let passed = quantiles.iter().filter(|&&quantile| counts(quantile)).count();
        if passed == 0 {
            tail(0, 1, level(0), level(1))
        } else if passed > LAST {
            1.0 - tail(LAST, LAST - 1, 1.0 - level(LAST), 1.0 - level(LAST - 1))
        } else {
            let (from, to) = (passed - 1, passed);
            let along = (value - quantiles[from]) / (quantiles[to] - quantiles[from]);
            level(from) + along * (level(to) - level(from))
        }
    }
}

#[inline]
fn level(index: usize) -> f32 {
    f32::from(QUANTILE_LEVELS[index]) / 100.0
}
