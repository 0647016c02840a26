//! A series made ready for the embedding.

use crate::{
    math::{first_lanes, lanes, total},
    random::Stream,
    raw::{LANES, Vector, dispatch, vectors},
};

/// Adds Gaussian noise of `noise` times the series' standard deviation, then writes
/// `(value - mean) / scale` to `out` and returns `(mean, scale)`.
///
/// The scale is `√(population variance + 1e-5)`. `key` decides the noise.
pub fn standardise(series: &[f32], noise: f32, key: u64, out: &mut [f32]) -> (f32, f32) {
    out.copy_from_slice(series);
    dispatch!(V => standardise_with::<V>(out, noise, Stream::new(key)))
}

#[inline(always)]
fn standardise_with<V: Vector>(values: &mut [f32], noise: f32, stream: Stream) -> (f32, f32) {
    // Working relative to one of the values keeps the digits of a pressure near 100,000 Pa.
    let origin = values.first().copied().unwrap_or_default();
    for at in vectors(values.len()) {
        (V::at(values, at) - V::splat(origin)).put(values, at);
    }
    if noise > 0.0 {
        let deviation = moments::<V>(values).1.sqrt() * V::splat(noise);
        for pair in (0..values.len()).step_by(2 * LANES) {
            let [first, second] = stream.normal::<V>(pair);
            first.mul_add(deviation, V::at(values, pair)).put(values, pair);
            let next = values.len().min(pair + LANES);
            second.mul_add(deviation, V::at(values, next)).put(values, next);
        }
    }
    let (mean, variance) = moments::<V>(values);
    let scale = (variance + V::splat(1e-5)).sqrt();
    let inverse = V::splat(1.0) / scale;
    for at in vectors(values.len()) {
        ((V::at(values, at) - mean) * inverse).put(values, at);
    }
    (origin + lanes(mean)[0], lanes(scale)[0])
}

/// The mean and the population variance, in every lane.
#[inline(always)]
fn moments<V: Vector>(values: &[f32]) -> (V, V) {
    let count = V::splat(values.len() as f32);
    let (mut sum, mut squares) = (V::zero(), V::zero());
    for at in vectors(values.len()) {
        sum = sum + V::at(values, at);
    }
    let mean = total(sum) / count;
    for at in vectors(values.len()) {
        let centred = first_lanes(V::at(values, at) - mean, values.len() - at);
        squares = centred.mul_add(centred, squares);
    }
    (mean, total(squares) / count)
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
