//! A Bayesian ridge regression of the errors that MOS leaves at one day of lead.
//!
//! It finds whether this source at this station gains more or less than most from its earlier runs,
//! from smoothing, and from the station's latest days and errors.

use stationcast_core::stats::slice_mean;

use crate::correction::design_matrix::DesignMatrix;
use crate::correction::ridge::NormalEquations;
use crate::history::StationHistory;
use crate::series::{DAY, changes, difference, every_day, or_zero, product, running_means};

/// The hours of errors that are worth one independent error.
const HOURS_PER_SAMPLE: f32 = 4.0;

/// A source's forecasts at one day of lead. Each runs over the past and on into the future.
pub(crate) struct LeadDayForecasts<'a> {
    /// 0 for leads 1 to 24.
    pub day: usize,
    pub corrected: &'a [f32],
    /// What the first day's MOS added.
    pub mos: &'a [f32],
    /// The mean of all runs less the newest.
    pub run_change: &'a [f32],
    /// Over the past: observed less `corrected`.
    pub errors: &'a [f32],
    /// Over the past: the same of the first day of lead.
    pub first_errors: &'a [f32],
    pub variance: f32,
}

pub(crate) struct LeadDayRegression {
    /// Over the future: what to add beyond what most sources need.
    pub adjustments: Vec<f32>,
    /// Over the past: the errors less the adjustments.
    pub adjusted_errors: Vec<f32>,
    /// Over the past: those errors less what most sources need too.
    pub final_errors: Vec<f32>,
}

struct Predictor {
    /// Over the timeline, in the variable's unit.
    values: Vec<f32>,
    /// The coefficient of most sources. The networks supply that, so only a departure is fitted.
    usual: f32,
    /// How far the coefficient commonly lies from it.
    deviation: f32,
}

fn predictors(forecasts: &LeadDayForecasts<'_>, history: &StationHistory) -> [Predictor; 12] {
    let LeadDayForecasts { day, corrected, mos, run_change, first_errors, variance, .. } =
        *forecasts;
    let (hours, past_days) = (history.hours, history.past / DAY);
    let anomalies = history.anomalies(corrected);
    let [smooth, slow] = running_means(&anomalies, [3, DAY / 2]);
    let fades: [f32; DAY] = std::array::from_fn(|lead| (-(lead as f32 + 1.0) / 5.0).exp());
    let lateness = std::array::from_fn(|hour| (2 * hour) as f32 / (DAY - 1) as f32 - 1.0);
    let lateness = every_day(&lateness, hours);
    // From the last day of `series` that had been observed when each hour was forecast.
    let of_last_day = |series: &[f32], read: &dyn Fn(&[f32; DAY]) -> [f32; DAY]| {
        let known =
            |at: usize| if at < past_days { at.saturating_sub(day + 1) } else { past_days - 1 };
        let days = (0..hours.div_ceil(DAY)).map(|at| read(&series.as_chunks().0[known(at)]));
        let mut values = Vec::from_iter(days).into_flattened();
        values.truncate(hours);
        values
    };
    let weekly_mean = of_last_day(&history.weekly_mean, &|it| *it);
    let last_error = match day {
        0 => of_last_day(first_errors, &|it| fades.map(|fade| it[DAY - 1] * fade)),
        _ => vec![0.0; hours],
    };
    let with_prior = |usual, deviation, values| Predictor { values, usual, deviation };
    [
        with_prior(0.4, 0.25, run_change.to_vec()),
        // What a running mean over 7 hours would change.
        with_prior(0.25, 0.25, difference(&smooth, &anomalies)),
        // Shows a source that is early or late.
        with_prior(0.0, 0.15, changes(corrected, -1, 1)),
        // What a running mean over a day would change.
        with_prior(0.0, 0.1, difference(&slow, &anomalies)),
        // The station's last week at this hour of the day, less the forecast.
        with_prior(0.08, 0.15, difference(&weekly_mean, corrected)),
        // The last reading at this hour of the day, less that mean.
        with_prior(0.0, 0.1, difference(&of_last_day(&history.observed, &|it| *it), &weekly_mean)),
        with_prior(0.25, 0.15, of_last_day(first_errors, &|it| [slice_mean(it); DAY])),
        // The error at the issue time, fading over the first hours.
        with_prior(0.5, 0.2, last_error),
        with_prior(0.0, 0.2, mos.to_vec()),
        // A service may pass from one weather model to another, with other errors, at some lead.
        with_prior(0.0, 0.15, product(mos, &lateness)),
        with_prior(0.0, 0.15, product(run_change, &lateness)),
        // The intercept.
        with_prior(0.0, 0.1, vec![variance.sqrt(); hours]),
    ]
}

impl LeadDayRegression {
    pub fn fit(forecasts: &LeadDayForecasts<'_>, history: &StationHistory) -> Self {
        let LeadDayForecasts { day, errors, variance, .. } = *forecasts;
        let predictors = predictors(forecasts, history);
        let usual = predictors.each_ref().map(|it| it.usual);
        let penalties =
            predictors.each_ref().map(|it| HOURS_PER_SAMPLE * variance / it.deviation.powi(2));
        let mut matrix = DesignMatrix(predictors.map(|it| it.values));
        for column in &mut matrix.0 {
            // These hours were forecast before any day had been observed.
            column[..history.past.min((day + 1) * DAY)].fill(0.0);
            column.iter_mut().for_each(|value| *value = or_zero(*value));
        }
        let unusual = difference(errors, &matrix.times(&usual, 0..history.past));
        let mut sums = NormalEquations::default();
        sums.add(&matrix.rows(history.past), &unusual, &history.slow_weights);
        let mut added =
            matrix.times(&NormalEquations::solve([&sums], &penalties), 0..history.hours);
        Self {
            adjusted_errors: difference(errors, &added),
            final_errors: difference(&unusual, &added),
            adjustments: added.split_off(history.past),
        }
    }
}
