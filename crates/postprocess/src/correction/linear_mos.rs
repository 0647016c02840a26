//! The simplest model output statistics: a bias for each hour of the day, and one slope. It serves
//! where the full regression would overfit, at long leads and with few or old readings.

use stationcast_core::{Hour, PublishedSource, Window};

use crate::SHORT_RANGE_HOURS;
use crate::series::{DAY, WeightedMean, WeightedMoments, by_hour, difference, or_zero};
use crate::targets::CorrectionSpec;

/// The hours of prior evidence that a source has no bias, and that an hour of the day has none of its own.
pub(crate) const BIAS_HOURS: f32 = 18.0;
const HOURLY_BIAS_HOURS: f32 = 6.0;
/// The same that its swings need no scaling.
const SLOPE_HOURS: f32 = 100.0;

pub(crate) struct LinearMos {
    /// By hour of the day: what was forecast on average, and what that lacked.
    usual: [f32; DAY],
    bias: [f32; DAY],
    /// How much of a departure from `usual` shows in the readings.
    pub slope: f32,
    /// Of the errors that are left, with their hours.
    pub variance: WeightedMean,
}

impl LinearMos {
    /// The three start at the same hour of the day as the leads do.
    pub fn fit(forecast: &[f32], observed: &[f32], weights: &[f32], spec: &CorrectionSpec) -> Self {
        let errors = difference(observed, forecast);
        let paired: Vec<f32> = forecast.iter().zip(&errors).map(|(it, e)| it + 0.0 * e).collect();
        let hourly = |values: &[f32], level: f32| {
            by_hour(values, weights, 0.5).map(|hour| hour.shrunk(level, HOURLY_BIAS_HOURS))
        };
        let usual = hourly(&paired, WeightedMean::of(paired.iter().copied(), weights).value());
        let level = WeightedMean::of(errors.iter().copied(), weights).shrunk(0.0, BIAS_HOURS);
        let bias = hourly(&errors, level);

        let less = |values: &[f32], hourly: &[f32; DAY]| -> Vec<f32> {
            values.iter().zip(hourly.iter().cycle()).map(|(value, it)| value - it).collect()
        };
        let (swings, unbiased) = (less(&paired, &usual), less(&errors, &bias));
        let sums = WeightedMoments::of(&swings, &unbiased, weights);
        let change = sums.xy / (sums.xx + SLOPE_HOURS * spec.usual_error.powi(2));
        let slope = (1.0 + change).clamp(0.1, 1.5);
        let squares = swings.iter().zip(&unbiased).map(|(x, e)| (e - (slope - 1.0) * x).powi(2));
        Self { usual, bias, slope, variance: WeightedMean::of(squares, weights) }
    }

    pub fn corrected(&self, value: f32, hour: usize) -> f32 {
        let swing = or_zero(value - self.usual[hour % DAY]);
        value + self.bias[hour % DAY] + (self.slope - 1.0) * swing
    }
}

/// For each of `hours` from `first`, the mean of what runs said of it in the short range, and beyond.
pub(crate) fn by_range(
    source: &PublishedSource<'_>,
    window: &Window<'_>,
    spec: &CorrectionSpec,
    first: Hour,
    hours: usize,
) -> [Vec<f32>; 2] {
    let mut means = [(); 2].map(|()| vec![WeightedMean::default(); hours]);
    let possible = spec.variable().possible();
    for run in source.reaching(spec.variable(), first) {
        let shift = spec.height_shift(source, run, window);
        let (start, values) = run.readings[spec.variable()].within(first..first + hours as i32);
        // How many of the values lie up to a lead. All of an undated run's count as lead 1.
        let up_to = |lead: i32| match source.available_at(run) {
            Some(at) => ((at + lead + 1 - start).max(0) as usize).min(values.len()),
            None => values.len() * usize::from(lead > 0),
        };
        let seam = up_to(SHORT_RANGE_HOURS as i32);
        for (means, part) in means.iter_mut().zip([up_to(0)..seam, seam..values.len()]) {
            let means = means.iter_mut().skip((start - first).max(0) as usize + part.start);
            for (mean, value) in means.zip(&values[part]) {
                mean.add(if possible.contains(value) { value + shift } else { f32::NAN }, 1.0);
            }
        }
    }
    means.map(|hours| hours.into_iter().map(WeightedMean::value).collect())
}
