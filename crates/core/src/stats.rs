//! Statistics of series with gaps. NaN marks a gap, and is the result when nothing is left.

#[inline]
pub fn or(value: f32, fallback: f32) -> f32 {
    if value.is_nan() { fallback } else { value }
}

/// What `f64::round` gives, without the call to the C library that plain x86-64 makes for it.
#[inline]
pub fn round(value: f64) -> f64 {
    /// From here on, every `f64` is whole.
    const WHOLE: f64 = (1_u64 << 52) as f64;
    // With exactly a half, the number just below a half would be carried up.
    let nearest = (value.abs() + 0.5_f64.next_down()) as i64 as f64;
    if value.abs() < WHOLE { nearest.copysign(value) } else { value }
}

/// Φ, by formula 26.2.17 of Abramowitz and Stegun. It is within 1e-7.
pub fn normal_cdf(x: f32) -> f32 {
    const TERMS: [f32; 5] = [1.330_274_4, -1.821_256, 1.781_478, -0.356_563_78, 0.319_381_53];
    let t = (1.0 + 0.231_641_9 * x.abs()).recip();
    let tail = normal_density(x) * TERMS.iter().fold(0.0, |sum, term| (sum + term) * t);
    if x > 0.0 { 1.0 - tail } else { tail }
}

pub fn normal_density(x: f32) -> f32 {
    (-0.5 * x * x).exp() / std::f32::consts::TAU.sqrt()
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

/// The same of a slice, several times faster. Its double sums lose nothing that an `f32` could show.
pub fn precise_mean(values: &[f32]) -> f32 {
    let (mut sums, (chunks, rest)) = ([0.0; 8], values.as_chunks::<8>());
    let mut add = |chunk: &[f32]| {
        sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += f64::from(or(value, 0.0)));
    };
    chunks.iter().for_each(|chunk| add(chunk));
    add(rest);
    (sums.iter().sum::<f64>() / count(values) as f64) as f32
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

#[test]
fn rounding_is_the_standard_library_s() {
    let anywhere = (0..20_000).map(|at| f64::from_bits(crate::random::Key::new(at).bits()));
    let halves = (0..54).map(|power| (1_u64 << power) as f64 - 0.5);
    let edges = halves.flat_map(|half| [half.next_down(), half, half.next_up()]);
    for value in anywhere.chain(edges).chain([0.0, f64::INFINITY]).flat_map(|it| [it, -it]) {
        assert_eq!(format!("{:?}", round(value)), format!("{:?}", value.round()), "{value:?}");
    }
}
