//! Scores of one hour's quantiles, taken as a whole distribution.

use stationcast_data::QUANTILE_LEVELS;

pub(crate) const LEVELS: usize = QUANTILE_LEVELS.len();
/// The quantiles cut the PIT histogram's bins, so it needs no guess at what lies between them.
pub(crate) const PIT_BINS: usize = LEVELS + 1;

pub(crate) fn level(index: usize) -> f64 {
    f64::from(QUANTILE_LEVELS[index]) / 100.0
}

/// The probabilities at which a bin of the PIT histogram starts and ends.
pub(crate) fn pit_bin(bin: usize) -> [f64; 2] {
    [bin.checked_sub(1).map_or(0.0, level), if bin < LEVELS { level(bin) } else { 1.0 }]
}

/// The distribution that also gives the events' chances: its function is straight between
/// quantiles, and exponential beyond the outer ones at the rate that the last two imply.
pub(crate) struct Distribution<'a> {
    pub quantiles: &'a [f32; LEVELS],
    /// What would lie below this is a point mass on it, as calms are.
    pub floor: Option<f32>,
}

impl Distribution<'_> {
    /// The continuous ranked probability score, ∫ (F(x) − [x ≥ observed])² dx, in closed form.
    pub fn crps(&self, observed: f32) -> f64 {
        let (q, y, last) = (self.quantiles.map(f64::from), f64::from(observed), LEVELS - 1);
        let room = self.floor.map_or(f64::INFINITY, |floor| (q[0] - f64::from(floor)).max(0.0));
        let mut sum = tail([level(0), level(1)], q[1] - q[0], room, q[0] - y);
        let above = [1.0 - level(last), 1.0 - level(last - 1)];
        sum += tail(above, q[last] - q[last - 1], f64::INFINITY, y - q[last]);
        let square = |length: f64, a: f64, b: f64| length * (a * a + a * b + b * b) / 3.0;
        for index in (0..last).filter(|&index| q[index] < q[index + 1]) {
            let ([from, to], [low, high]) = ([q[index], q[index + 1]], pit_bin(index + 1));
            let cut = y.clamp(from, to);
            let at_cut = low + (high - low) * (cut - from) / (to - from);
            sum += square(cut - from, low, at_cut) + square(to - cut, 1.0 - at_cut, 1.0 - high);
        }
        sum
    }

    /// The observation's share in each bin of the PIT histogram.
    ///
    /// One that equals some quantiles has hit a point mass, and is spread evenly over the
    /// probabilities of that mass. The quantiles say only that it ends somewhere in the bins on
    /// either side, so it is taken to end in their middles; a mass on the floor starts at 0.
    pub fn pit(&self, observed: f32) -> [f64; PIT_BINS] {
        let first = self.quantiles.partition_point(|&quantile| quantile < observed);
        let last = self.quantiles.partition_point(|&quantile| quantile <= observed);
        let mut shares = [0.0; PIT_BINS];
        if first >= last {
            shares[first] = 1.0;
            return shares;
        }
        for (bin, share) in shares.iter_mut().enumerate().take(last + 1).skip(first) {
            let [from, to] = pit_bin(bin);
            let in_part = bin == last || (bin == first && self.floor != Some(observed));
            *share = (to - from) * if in_part { 0.5 } else { 1.0 };
        }
        let mass: f64 = shares.iter().sum();
        shares.map(|share| share / mass)
    }
}

/// The part of the CRPS beyond an outer quantile. `shares` lie beyond it and beyond the next one,
/// which is `step` away. The tail has `room`, and the observation is `beyond` the quantile.
fn tail([outer, inner]: [f64; 2], step: f64, room: f64, beyond: f64) -> f64 {
    let (scale, beyond) = (step / (inner / outer).ln(), beyond.max(0.0));
    if scale <= 0.0 {
        return beyond;
    }
    let decayed = |distance: f64| -(-distance / scale).exp_m1();
    beyond - 2.0 * outer * scale * decayed(beyond.min(room))
        + outer * outer * scale / 2.0 * decayed(2.0 * room)
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use stationcast_data::random::Key;
    use stationcast_data::{Event, Trajectory};

    use super::*;

    #[test]
    fn the_crps_of_a_single_value_is_its_absolute_error() {
        for observed in [-3.0, 2.0, 4.5] {
            let crps = Distribution { quantiles: &[2.0; LEVELS], floor: None }.crps(observed);
            assert_eq!(crps, f64::from(observed - 2.0).abs());
        }
    }

    #[test]
    fn the_crps_of_a_normal_s_quantiles_is_near_the_normal_s_between_them() {
        let quantiles = &[-1.645, -1.282, -0.674, 0.0, 0.674, 1.282, 1.645];
        for (observed, exact) in [(0.0, 0.2337), (1.0, 0.6024)] {
            let crps = Distribution { quantiles, floor: None }.crps(observed);
            assert!((crps - exact).abs() < 0.015, "{observed}: {crps}");
        }
    }

    #[test]
    fn the_crps_is_the_integral_of_the_events_brier_scores_even_far_in_a_tail() {
        let quantiles = [-1.645, -1.282, -0.674, 0.0, 0.674, 1.282, 1.645];
        let hour = Trajectory { mean: vec![0.0], quantiles: vec![quantiles], sources: Vec::new() };
        for observed in [-3.0, 0.5, 6.0] {
            let brier = |step: i32| {
                let threshold = (f64::from(step) + 0.5) / 100.0;
                let event: Event = format!("x:temperature<{threshold}").parse().unwrap();
                (event.probability(&hour, 0).unwrap() - f32::from(event.happens(observed))).powi(2)
            };
            let integral = f64::from((-800..800).map(brier).sum::<f32>()) / 100.0;
            let crps = Distribution { quantiles: &quantiles, floor: None }.crps(observed);
            // Chances are rounded to the thousandth.
            assert!((crps - integral).abs() < 2e-3, "{observed}: {crps}, not {integral}");
        }
    }

    #[test]
    fn a_perfect_forecast_of_wind_with_calms_has_a_flat_pit_histogram() {
        let (mut random, mut sums) = (Key::new(1).generator(), [0.0; PIT_BINS]);
        let hours = 40_000;
        for _ in 0..hours {
            let calms = random.random_range(0.0..0.5);
            let wind = |share: f64| (10.0 * (share - calms)).max(0.0) as f32;
            let quantiles = &std::array::from_fn(|index| wind(level(index)));
            let shares = Distribution { quantiles, floor: Some(0.0) }.pit(wind(random.random()));
            sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share);
        }
        for (bin, sum) in sums.into_iter().enumerate() {
            let [from, to] = pit_bin(bin);
            assert!((sum / f64::from(hours) / (to - from) - 1.0).abs() < 0.06, "{sums:?}");
        }
    }
}
