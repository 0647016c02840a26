//! One hour's quantiles, and the ways in which they are moved, widened and mixed.
//!
//! Each operation keeps sorted quantiles sorted. [`Distribution`](crate::Distribution) says what
//! lies between and beyond them.

use std::array;

/// The quantiles of every calibrated forecast, in per cent.
pub const QUANTILE_LEVELS: [u8; 7] = [5, 10, 25, 50, 75, 90, 95];

/// Where the 10 and 90 % quantiles stand in [`QUANTILE_LEVELS`].
pub const BAND: [usize; 2] = [1, 5];
/// Where the median stands.
pub const MEDIAN: usize = 3;
const _: () = assert!(QUANTILE_LEVELS[BAND[0]] == 10 && QUANTILE_LEVELS[BAND[1]] == 90);
const _: () = assert!(QUANTILE_LEVELS[MEDIAN] == 50);

/// Values at [`QUANTILE_LEVELS`].
pub type Quantiles = [f32; QUANTILE_LEVELS.len()];

pub const STANDARD_NORMAL: Quantiles = [-1.645, -1.282, -0.674, 0.0, 0.674, 1.282, 1.645];

/// The probability below the quantile at `index`.
#[inline]
pub const fn level(index: usize) -> f64 {
    QUANTILE_LEVELS[index] as f64 / 100.0
}

#[inline]
pub fn normal(mean: f32, standard_deviation: f32) -> Quantiles {
    around(mean, &STANDARD_NORMAL, standard_deviation)
}

/// That of the normal distribution whose 10-90 % band is as wide.
#[inline]
pub fn standard_deviation(quantiles: &Quantiles) -> f32 {
    band_width(quantiles) / band_width(&STANDARD_NORMAL)
}

/// From the 10 to the 90 % quantile.
#[inline]
pub fn band_width(quantiles: &Quantiles) -> f32 {
    quantiles[BAND[1]] - quantiles[BAND[0]]
}

/// Each quantile less `centre`.
#[inline]
pub fn departures(quantiles: &Quantiles, centre: f32) -> Quantiles {
    quantiles.map(|quantile| quantile - centre)
}

/// Lays `departures`, times `inflation`, around `centre`.
#[inline]
pub fn around(centre: f32, departures: &Quantiles, inflation: f32) -> Quantiles {
    departures.map(|departure| centre + inflation * departure)
}

/// Multiplies each quantile's distance from `centre`. An `inflation` of 1 changes no bit.
#[inline]
pub fn inflate(quantiles: &Quantiles, centre: f32, inflation: f32) -> Quantiles {
    quantiles.map(|quantile| quantile + (inflation - 1.0) * (quantile - centre))
}

/// Quantile averaging (Vincentization), in which `other` has `share` of the weight.
#[inline]
pub fn mix(quantiles: &Quantiles, other: &Quantiles, share: f32) -> Quantiles {
    array::from_fn(|at| quantiles[at] + share * (other[at] - quantiles[at]))
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::random::Key;

    #[test]
    fn inflating_and_mixing_normals_gives_the_normal_that_it_should() {
        let mut random = Key::new(1).generator();
        let assert_near = |found: Quantiles, expected: Quantiles| {
            let is_near = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4);
            assert!(is_near && found.is_sorted(), "{found:?}, not {expected:?}");
        };
        for _ in 0..200 {
            let [mean, other, spread, inflation, share] =
                [-30.0..30.0, -30.0..30.0, 0.1..5.0, 0.1..3.0, 0.0..1.0]
                    .map(|range| random.random_range(range));
            let (own, wider) = (normal(mean, spread), normal(mean, spread * inflation));
            assert!((standard_deviation(&own) - spread).abs() < 1e-4);
            assert_eq!(inflate(&own, other, 1.0), own);
            assert_near(inflate(&own, mean, inflation), wider);
            assert_near(around(mean, &departures(&own, mean), inflation), wider);
            let mixed = normal(mean + share * (other - mean), spread + share * (1.0 - spread));
            assert_near(mix(&own, &normal(other, 1.0), share), mixed);
        }
    }
}
