//! The variables that no model learns. They follow from the finished forecasts, and from guidance.
//!
//! `scripts/build/fit_derived.py` fits the regressions for rain, and measures the correlations.

mod cloud;
pub(crate) mod gust;
pub(crate) mod humidity;
mod precipitation;

use stationcast_core::{CaseForecast, Contribution, PublishedSource, Target, Trajectory, Window};

pub use self::gust::reports_only_strong_gusts;

/// Adds to `case` those of the `targets` that can be derived. The window should be screened.
pub fn add(window: &Window<'_>, targets: &[Target], horizon: usize, case: &mut CaseForecast) {
    for &target in targets {
        let forecast = match target {
            Target::WIND_GUST => gust::forecast(window, case),
            Target::RELATIVE_HUMIDITY => humidity::forecast(case),
            Target::PRECIPITATION => precipitation::forecast(window, horizon, &mut case.warnings),
            Target::CLOUD_COVER => cloud::forecast(window, horizon),
            _ => continue,
        };
        case.targets[target] = forecast;
    }
}

/// The sources that have some of the hours ahead, each with what it says.
fn sources<'a>(
    window: &Window<'a>,
    target: Target,
    horizon: usize,
) -> (Vec<PublishedSource<'a>>, Vec<Contribution>) {
    let said =
        |source| Some((source, Contribution::as_published(&source, window, target, horizon)?));
    window.sources().filter_map(said).unzip()
}

/// Hour by hour, over the series that have a value.
fn mean_of(series: &[Vec<f32>], hour: usize) -> f32 {
    stationcast_core::stats::mean(series.iter().map(|values| values[hour]))
}

/// What is left of a forecast's worth at index `lead`, if half is left after `half_hours`.
fn trust(lead: usize, half_hours: f32) -> f32 {
    (1.0 + ((lead + 1) as f32 / half_hours).powi(2)).recip()
}

/// Why `case` has no forecast of a `target` that only guidance gives, or none for its last hours.
pub fn why_absent(case: &CaseForecast, target: Target) -> Option<String> {
    if target.spec().derived_from != Some(&[]) {
        return None;
    }
    let is_guided = case.targets.values().flatten().any(|it| !it.sources.is_empty());
    let Some(Trajectory { mean, .. }) = case.target(target) else {
        return Some(match is_guided {
            true => "the guidance has none that can be used".to_owned(),
            false => "a weather model is needed, and there is no guidance".to_owned(),
        });
    };
    let reach = mean.iter().rposition(|value| !value.is_nan()).map_or(0, |last| last + 1);
    (reach < mean.len()).then(|| format!("the guidance has none beyond lead {reach}"))
}
