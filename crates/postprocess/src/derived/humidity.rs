//! Relative humidity, from the joint distribution of the temperature and the dew point.
//!
//! Its logarithm is nearly linear in both. So the humidity of their scenarios is log-normal and
//! censored at saturation, and its mean and quantiles need no scenarios to be drawn.

use stationcast_core::moisture::{log_saturation, log_saturation_slope, relative_humidity};
use stationcast_core::quantiles::{STANDARD_NORMAL, standard_deviation};
use stationcast_core::stats::normal_cdf;
use stationcast_core::{CaseForecast, Target, Trajectory};

/// Of the errors of the two, where the dew point is forecast to be `depression` °C lower. Near
/// saturation they move together, and in dry air a warmer day is a drier one.
pub(crate) fn error_correlation(depression: f32) -> f32 {
    (-depression.max(0.0) / 4.0).exp() - 0.1
}

pub(super) fn forecast(case: &CaseForecast) -> Option<Trajectory> {
    let (air, dew) = (case.target(Target::TEMPERATURE)?, case.target(Target::DEW_POINT)?);
    let means = air.mean.iter().zip(&dew.mean);
    if air.quantiles.is_empty() || dew.quantiles.is_empty() {
        let mean = means.map(|(&air, &dew)| relative_humidity(air, dew)).collect();
        return Some(Trajectory { mean, ..Trajectory::default() });
    }
    let hours = means.zip(air.quantiles.iter().zip(&dew.quantiles)).map(|((&air, &dew), bands)| {
        let [a, b] = [(air, bands.0), (dew, bands.1)]
            .map(|(mean, band)| log_saturation_slope(mean) * standard_deviation(band));
        let variance = a * a + b * b - 2.0 * error_correlation(air - dew) * a * b;
        let (centre, spread) =
            (log_saturation(dew) - log_saturation(air), variance.sqrt().max(1e-3));
        let unsaturated = (centre + variance / 2.0).exp() * normal_cdf(-centre / spread - spread);
        let mean = (unsaturated + normal_cdf(centre / spread)).min(1.0);
        (
            100.0 * mean,
            STANDARD_NORMAL.map(|score| 100.0 * (centre + spread * score).min(0.0).exp()),
        )
    });
    let (mean, quantiles) = hours.unzip();
    Some(Trajectory { mean, quantiles, ..Trajectory::default() })
}
