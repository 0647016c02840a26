//! Weighted and running statistics of hourly values, beside the plain ones in core. NaN marks a gap.

use stationcast_core::stats::slice_mean;
pub(crate) use stationcast_core::stats::{difference, or};

pub(crate) const DAY: usize = 24;

/// A missing term adds nothing.
pub(crate) fn or_zero(value: f32) -> f32 {
    or(value, 0.0)
}

pub(crate) fn mean_square(values: &[f32]) -> f32 {
    slice_mean(&values.iter().map(|value| value * value).collect::<Vec<_>>())
}

/// The value `by` hours from `hour`, or the one at `hour` where there is none.
pub(crate) fn shifted(values: &[f32], hour: usize, by: isize) -> f32 {
    let other = hour.checked_add_signed(by).and_then(|other| values.get(other));
    or(other.copied().unwrap_or(f32::NAN), values[hour])
}

/// [`shifted`] by `to` less the same by `from`, at every hour.
pub(crate) fn changes(values: &[f32], from: isize, to: isize) -> Vec<f32> {
    let [from, to] = [from, to].map(|by| {
        let (mut moved, hours) = (values.to_vec(), by.unsigned_abs().min(values.len()));
        let (own, others) =
            if by < 0 { (&mut moved[hours..], values) } else { (&mut moved[..], &values[hours..]) };
        own.iter_mut().zip(others).for_each(|(own, &other)| *own = or(other, *own));
        moved
    });
    difference(&to, &from)
}

pub(crate) fn product(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// `day` over and over, for so many hours.
pub(crate) fn every_day(day: &[f32; DAY], hours: usize) -> Vec<f32> {
    let mut values = day.repeat(hours.div_ceil(DAY));
    values.truncate(hours);
    values
}

/// The mean of what is known within `reach` hours of each hour.
pub(crate) fn running_mean(values: &[f32], reach: usize) -> Vec<f32> {
    let [means] = running_means(values, [reach]);
    means
}

/// The same for several reaches, which share their running totals.
pub(crate) fn running_means<const N: usize>(values: &[f32], reaches: [usize; N]) -> [Vec<f32>; N] {
    // The totals before each hour, held level for `most` hours beyond each end.
    let most = reaches.into_iter().max().unwrap_or(0);
    let length = values.len() + 2 * most + 1;
    let (mut sums, mut counts) = (vec![0.0; length], vec![0_i32; length]);
    let (mut sum, mut count) = (0.0, 0);
    for ((sums, counts), &value) in
        sums[most + 1..].iter_mut().zip(&mut counts[most + 1..]).zip(values)
    {
        sum += f64::from(or_zero(value));
        count += i32::from(!value.is_nan());
        (*sums, *counts) = (sum, count);
    }
    sums[most + 1 + values.len()..].fill(sum);
    counts[most + 1 + values.len()..].fill(count);
    reaches.map(|reach| {
        let (to, from) = (most + reach + 1, most - reach..most - reach + values.len());
        let sums = sums[to..].iter().zip(&sums[from.clone()]).map(|(to, from)| (to - from) as f32);
        let counts = counts[to..].iter().zip(&counts[from]).map(|(to, from)| (to - from) as f32);
        sums.zip(counts).map(|(sum, count)| sum / count).collect()
    })
}

/// The sums of a weighted mean.
#[derive(Clone, Copy, Default)]
pub(crate) struct WeightedMean {
    sum: f32,
    pub weight: f32,
}

impl WeightedMean {
    pub fn of(values: impl IntoIterator<Item = f32>, weights: &[f32]) -> Self {
        let mut mean = Self::default();
        values.into_iter().zip(weights).for_each(|(value, &weight)| mean.add(value, weight));
        mean
    }

    #[inline]
    pub fn add(&mut self, value: f32, weight: f32) {
        // Without a branch, so that a loop over many means is vectorised.
        self.sum += if value.is_nan() { 0.0 } else { weight * value };
        self.weight += if value.is_nan() { 0.0 } else { weight };
    }

    /// Keeps this share of the weight so far.
    pub fn fade(&mut self, share: f32) {
        self.sum *= share;
        self.weight *= share;
    }

    /// NaN without evidence.
    pub fn value(self) -> f32 {
        self.sum / self.weight
    }

    /// The shrinkage estimate: `prior` counts as data of `prior_weight`, and rules while data is scarce.
    pub fn shrunk(self, prior: f32, prior_weight: f32) -> f32 {
        (self.sum + prior * prior_weight) / (self.weight + prior_weight)
    }
}

/// Means for each hour of the day, where index 0 is the hour of `values[0]`. Each also counts its
/// neighbours, which lose the share `1 - keep` of their weight with every hour of distance.
pub(crate) fn by_hour(values: &[f32], weights: &[f32], keep: f32) -> [WeightedMean; DAY] {
    let mut hours = [WeightedMean::default(); DAY];
    for (values, weights) in values.chunks(DAY).zip(weights.chunks(DAY)) {
        for ((mean, &value), &weight) in hours.iter_mut().zip(values).zip(weights) {
            mean.add(value, weight);
        }
    }
    const REACH: usize = 4;
    let shares: [f32; 2 * REACH + 1] =
        std::array::from_fn(|step| keep.powi(step.abs_diff(REACH) as i32));
    std::array::from_fn(|hour| {
        let mut pooled = WeightedMean::default();
        for (step, share) in shares.iter().enumerate() {
            let other = hours[(hour + DAY + step - REACH) % DAY];
            pooled.sum += share * other.sum;
            pooled.weight += share * other.weight;
        }
        pooled
    })
}

/// Weighted second moments of two series, over the hours that both have.
#[derive(Clone, Copy, Default)]
pub(crate) struct WeightedMoments {
    pub weight: f32,
    pub x: f32,
    pub y: f32,
    pub xx: f32,
    pub xy: f32,
    pub yy: f32,
}

impl WeightedMoments {
    pub fn of(x: &[f32], y: &[f32], weights: &[f32]) -> Self {
        let mut sums = Self::default();
        for ((&x, &y), &weight) in x.iter().zip(y).zip(weights) {
            if !(x + y).is_nan() {
                sums.weight += weight;
                sums.x += weight * x;
                sums.y += weight * y;
                sums.xx += weight * x * x;
                sums.xy += weight * x * y;
                sums.yy += weight * y * y;
            }
        }
        sums
    }

    /// About the means, not about zero.
    pub fn centred(self) -> Self {
        let (x, y) = (or_zero(self.x / self.weight), or_zero(self.y / self.weight));
        Self {
            weight: self.weight,
            x: 0.0,
            y: 0.0,
            xx: (self.xx - x * self.x).max(0.0),
            xy: self.xy - x * self.y,
            yy: (self.yy - y * self.y).max(0.0),
        }
    }

    /// Shrunk towards `prior` by `prior_weight`.
    pub fn correlation(self, prior: f32, prior_weight: f32) -> f32 {
        let scale = (self.xx * self.yy).sqrt();
        let found = if scale > 0.0 { (self.xy / scale).clamp(-1.0, 1.0) } else { 0.0 };
        (found * self.weight + prior * prior_weight) / (self.weight + prior_weight)
    }
}

/// The mean square of each value's departure from the mean of those `step` hours either side.
pub(crate) fn roughness(values: &[f32], step: usize) -> WeightedMean {
    let mut squares = WeightedMean::default();
    for hours in values.windows(2 * step + 1) {
        squares.add((hours[step] - (hours[0] + hours[2 * step]) / 2.0).powi(2), 1.0);
    }
    squares
}

#[test]
fn whole_series_are_what_each_hour_alone_gives() {
    let bits =
        |values: Vec<f32>| Vec::from_iter(values.into_iter().map(|it| or(it, 0.5).to_bits()));
    for length in 0..40 {
        let draw = |at| stationcast_core::random::Key::new(length).with(at).bits() % 9;
        let values = Vec::from_iter(
            (0..length).map(|at| if draw(at) < 3 { f32::NAN } else { draw(at) as f32 }),
        );
        let hours = || 0..values.len();
        for (from, to) in [(-2, 1), (0, -12), (-6, 6)] {
            let each = hours().map(|at| shifted(&values, at, to) - shifted(&values, at, from));
            assert_eq!(bits(changes(&values, from, to)), bits(each.collect()));
        }
        for (means, reach) in running_means(&values, [3, 12, 0]).into_iter().zip([3, 12, 0]) {
            let near =
                |at: usize| &values[at.saturating_sub(reach)..values.len().min(at + reach + 1)];
            assert_eq!(bits(means), bits(hours().map(|at| slice_mean(near(at))).collect()));
        }
    }
}
