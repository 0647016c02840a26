//! Quantiles from the errors on data that training did not see.
//!
//! Each error is divided by its forecast's spread. The quantiles of those ratios, lead by lead,
//! are then laid round any new forecast at its own spread.

use stationcast_data::filter::percentile;
use stationcast_data::{HISTORY_HOURS, Prediction, QUANTILE_LEVELS, Target, Window};
use stationcast_model::Calibration;

use crate::blend::floored;

/// Fewer errors than this at some lead give no calibration.
const FEWEST_ERRORS: usize = 30;
/// °C or m/s; keeps a becalmed or steady week from closing the band.
const SMALLEST_SPREAD: f32 = 0.2;

/// The forecast's own spread, or else how much the station has lately changed from day to day.
pub fn spread(prediction: &Prediction, window: &Window<'_>, target: Target) -> Vec<f32> {
    prediction.spread.clone().unwrap_or_else(|| {
        let history = window.filled(target.variable(), HISTORY_HOURS);
        let observed = window.history(target.variable(), HISTORY_HOURS);
        let changes = observed[24..].iter().zip(&history).map(|(now, before)| (now - before).abs());
        let changes: Vec<f32> = changes.filter(|change| !change.is_nan()).collect();
        let usual = changes.iter().sum::<f32>() / changes.len().max(1) as f32;
        vec![usual + SMALLEST_SPREAD; prediction.mean.len()]
    })
}

/// `ratios` is `[case][lead]` of (observed − forecast) / spread, NaN where unobserved.
pub fn fit(ratios: &[Vec<f32>], horizon: usize) -> Option<Calibration> {
    let of_lead = |lead: usize| {
        // Errors grow fast over the first hours and slowly after, so later leads pool more neighbours.
        let reach = (lead / 4).min(3);
        let leads = lead - reach..horizon.min(lead + reach + 1);
        let pooled = ratios.iter().flat_map(|case| &case[leads.clone()]);
        let mut pooled: Vec<f32> = pooled.copied().filter(|ratio| ratio.is_finite()).collect();
        (pooled.len() >= FEWEST_ERRORS)
            .then(|| QUANTILE_LEVELS.map(|level| percentile(&mut pooled, level.into())))
    };
    (0..horizon).map(of_lead).collect::<Option<_>>().map(Calibration)
}

/// `[lead][level]`. They cannot cross, because the ratios are sorted and the spread is positive.
pub(crate) fn quantiles(
    calibration: &Calibration,
    mean: &[f32],
    spread: &[f32],
    target: Target,
) -> Vec<[f32; QUANTILE_LEVELS.len()]> {
    let leads = calibration.0.iter().zip(mean).zip(spread);
    leads
        .map(|((ratios, mean), spread)| ratios.map(|ratio| floored(mean + spread * ratio, target)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_follow_the_errors_at_each_lead_and_wind_stays_above_zero() {
        let even = |case: i32| (case - 50) as f32 / 50.0;
        let ratios: Vec<_> = (0..=100).map(|case| vec![even(case), 3.0 * even(case)]).collect();
        let calibration = fit(&ratios, 2).unwrap();
        let wind = quantiles(&calibration, &[5.0, 3.0], &[1.0, 2.0], Target::WindSpeed);
        assert_eq!(wind[0], [4.1, 4.2, 4.5, 5.0, 5.5, 5.8, 5.9]);
        assert_eq!(wind[1][..5], [0.0, 0.0, 0.0, 3.0, 6.0]);
        assert_eq!(fit(&ratios[..FEWEST_ERRORS - 1], 2), None);
    }
}
