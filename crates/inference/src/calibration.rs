//! Quantiles from the errors on data that training did not see.
//!
//! Each error is divided by its forecast's spread. The quantiles of those ratios, lead by lead,
//! are then laid round any new forecast at its own spread.

use stationcast_data::stats::{mean, percentile};
use stationcast_data::{HISTORY_HOURS, Prediction, QUANTILE_LEVELS, Target, Window};
use stationcast_model::Calibration;

/// Fewer errors than this at some lead give no calibration.
const FEWEST_ERRORS: usize = 30;
/// °C or m/s; keeps a becalmed or steady week from closing the band.
const SMALLEST_SPREAD: f32 = 0.2;

/// The scale of one forecast hour's errors, on each side of its mean.
#[derive(Clone, Copy)]
pub struct Spread {
    below: f32,
    above: f32,
}

impl Spread {
    fn towards(self, departure: f32) -> f32 {
        if departure < 0.0 { self.below } else { self.above }
    }

    /// An observation's departure from the mean, in units of the spread on its side.
    pub fn ratio(self, departure: f32) -> f32 {
        departure / self.towards(departure)
    }
}

/// The forecast's own spreads, or else how much the station has lately changed from day to day.
pub fn spreads(prediction: &Prediction, window: &Window<'_>, target: Target) -> Vec<Spread> {
    let Some(above) = &prediction.spread else {
        let history = window.filled(target.variable(), HISTORY_HOURS);
        let observed = window.history(target.variable(), HISTORY_HOURS);
        let changes = observed[24..].iter().zip(&history).map(|(now, before)| (now - before).abs());
        let usual = mean(changes).max(SMALLEST_SPREAD);
        return vec![Spread { below: usual, above: usual }; prediction.mean.len()];
    };
    let below = prediction.spread_below.as_ref().unwrap_or(above);
    below.iter().zip(above).map(|(&below, &above)| Spread { below, above }).collect()
}

/// `ratios` is `[case][lead]` of [`Spread::ratio`], NaN where unobserved.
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

/// `[lead][level]`. They cannot cross, because the ratios are sorted and spreads are positive.
pub(crate) fn quantiles(
    calibration: &Calibration,
    mean: &[f32],
    spreads: &[Spread],
    target: Target,
) -> Vec<[f32; QUANTILE_LEVELS.len()]> {
    let leads = calibration.0.iter().zip(mean).zip(spreads);
    leads
        .map(|((ratios, mean), spread)| {
            ratios.map(|ratio| target.floored(mean + spread.towards(ratio) * ratio))
        })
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
        let spreads = [Spread { below: 1.0, above: 2.0 }, Spread { below: 2.0, above: 2.0 }];
        let wind = quantiles(&calibration, &[5.0, 3.0], &spreads, Target::WindSpeed);
        assert_eq!(wind[0], [4.1, 4.2, 4.5, 5.0, 6.0, 6.6, 6.8]);
        assert_eq!(wind[1][..5], [0.0, 0.0, 0.0, 3.0, 6.0]);
        assert_eq!(fit(&ratios[..FEWEST_ERRORS - 1], 2), None);
    }
}
