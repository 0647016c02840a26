//! A series made ready for the embedding.

use crate::{
    math::{first_lanes, lanes, total},
    random::Stream,
    raw::{LANES, Vector, by_vectors, dispatch},
};

/// Adds Gaussian noise of `noise` times the series' standard deviation, then writes
/// `(value - mean) / scale` to `out` and returns `(mean, scale)`.
///
/// The scale is `√(population variance + 1e-5)`. `key` decides the noise.
pub fn standardise(series: &[f32], noise: f32, key: u64, out: &mut [f32]) -> (f32, f32) {
    assert_eq!(series.len(), out.len());
    dispatch!(V => standardise_with::<V>(series, noise, Stream::new(key), out))
}

#[inline(always)]
fn standardise_with<V: Vector>(
    series: &[f32],
    noise: f32,
    stream: Stream,
    out: &mut [f32],
) -> (f32, f32) {
    let length = series.len();
    if noise > 0.0 {
        for pair in (0..length).step_by(2 * LANES) {
            let [first, second] = stream.normal::<V>(pair);
            first.put(out, pair);
            second.put(out, length.min(pair + LANES));
        }
    }
    // Working relative to one of the values keeps the digits of a pressure near 100,000 Pa.
    let origin = V::splat(series.first().copied().unwrap_or_default());
    let mut clean = Moments::new();
    by_vectors!(length, [series], [], { clean.add(V::load(series) - origin, series.len()) });
    let (centre, variance) = clean.mean_and_variance(length);
    let deviation = variance.sqrt() * V::splat(noise);

    let mut noisy = Moments::new();
    by_vectors!(length, [series], [out], {
        let mut value = V::load(series) - origin - centre;
        if noise > 0.0 {
            value = V::load(out).mul_add(deviation, value);
        }
        noisy.add(value, series.len());
        value.store(out);
    });
    let (mean, variance) = noisy.mean_and_variance(length);
    let scale = (variance + V::splat(1e-5)).sqrt();
    let inverse = V::splat(1.0) / scale;
    by_vectors!(length, [], [out], { ((V::load(out) - mean) * inverse).store(out) });
    (lanes(origin + (centre + mean))[0], lanes(scale)[0])
}

/// Sums of values and of their squares. The variance has all its digits if the mean is near zero.
struct Moments<V>(V, V);

impl<V: Vector> Moments<V> {
    #[inline(always)]
    fn new() -> Self {
        Self(V::zero(), V::zero())
    }

    #[inline(always)]
    fn add(&mut self, values: V, count: usize) {
        let values = first_lanes(values, count);
        *self = Self(self.0 + values, values.mul_add(values, self.1));
    }

    /// In every lane. The variance is the population's.
    #[inline(always)]
    fn mean_and_variance(self, count: usize) -> (V, V) {
        let count = V::splat(count as f32);
        let mean = total(self.0) / count;
        (mean, V::zero().max(total(self.1) / count - mean * mean))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Level;

    fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
        let count = values.len() as f64;
        values.sum::<f64>() / count
    }

    #[test]
    fn a_nearly_constant_pressure_matches_f64() {
        for (level, length) in
            Level::available().into_iter().flat_map(|level| [1, 7, 168].map(|n| (level, n)))
        {
            let series: Vec<f32> =
                (0..length).map(|hour| 101_325.0 + (hour as f32).sin()).collect();
            let centre = mean(series.iter().map(|&x| f64::from(x)));
            let scale =
                (mean(series.iter().map(|&x| (f64::from(x) - centre).powi(2))) + 1e-5).sqrt();
            let mut out = vec![0.0; length];
            let found = level.run(|| standardise(&series, 0.0, 5, &mut out));
            assert!(
                (f64::from(found.0) - centre).abs() < 0.004
                    && (f64::from(found.1) - scale).abs() < 1e-6
            );
            for (x, out) in series.iter().zip(out) {
                assert!((f64::from(out) - (f64::from(*x) - centre) / scale).abs() < 1e-6);
            }
        }
    }

    #[test]
    fn noise_is_gaussian_white_keyed_and_scaled_to_the_series() {
        let series: Vec<f32> = (0..100_001).map(|hour| [-5.0, 5.0][hour % 2]).collect();
        let noise = |key| -> Vec<f64> {
            let mut out = vec![0.0; series.len()];
            let (mean, scale) = standardise(&series, 0.1, key, &mut out);
            out.iter()
                .zip(&series)
                .map(|(out, x)| f64::from(out * scale + mean - x) / 0.5)
                .collect()
        };
        for level in Level::available() {
            let (first, second) = level.run(|| (noise(1), noise(2)));
            assert_eq!(first, level.run(|| noise(1)));
            for (power, expected, tolerance) in
                [(1, 0.0, 0.015), (2, 1.0, 0.02), (3, 0.0, 0.05), (4, 3.0, 0.12)]
            {
                assert!(
                    (mean(first.iter().map(|x| x.powi(power))) - expected).abs() < tolerance,
                    "{power}"
                );
            }
            for other in [&second[..], &first[1..], &first[16..], &first[32..]] {
                assert!(mean(first.iter().zip(other).map(|(a, b)| a * b)).abs() < 0.015);
            }
        }
    }
}
