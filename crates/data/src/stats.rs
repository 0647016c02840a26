//! Statistics of series with gaps. NaN marks a gap, and is the result when nothing is left.

#[inline]
pub fn or(value: f32, fallback: f32) -> f32 {
    if value.is_nan() { fallback } else { value }
}

/// `a − b`, as far as the shorter reaches.
pub fn difference(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub fn mean(values: impl IntoIterator<Item = f32>) -> f32 {
    let known = values.into_iter().filter(|value| !value.is_nan());
    let (sum, count) = known.fold((0.0, 0), |(sum, count), v| (sum + f64::from(v), count + 1));
    (sum / f64::from(count)) as f32
}

/// How many values are known.
pub fn count(values: &[f32]) -> usize {
    // Sums of 32 bits fill a vector twice as well.
    values.iter().map(|value| u32::from(!value.is_nan())).sum::<u32>() as usize
}

/// Like [`mean`], in independent lanes that the compiler turns into vector instructions.
pub fn slice_mean(values: &[f32]) -> f32 {
    const LANES: usize = 8;
    let (mut sums, mut counts) = ([0.0; LANES], [0.0; LANES]);
    let mut add = |chunk: &[f32]| {
        for ((sum, count), &value) in sums.iter_mut().zip(&mut counts).zip(chunk) {
            *sum += if value.is_nan() { 0.0 } else { value };
            *count += f32::from(!value.is_nan());
        }
    };
    let (chunks, rest) = values.as_chunks::<LANES>();
    chunks.iter().for_each(|chunk| add(chunk));
    add(rest);
    sums.iter().sum::<f32>() / counts.iter().sum::<f32>()
}

/// The value at the nearest rank, or 0 of no values. Reorders `values`.
pub fn percentile(values: &mut [f32], percent: f32) -> f32 {
    let Some(last) = values.len().checked_sub(1) else {
        return 0.0;
    };
    let rank = (f64::from(percent) / 100.0 * last as f64).round() as usize;
    *values.select_nth_unstable_by(rank.min(last), f32::total_cmp).1
}
