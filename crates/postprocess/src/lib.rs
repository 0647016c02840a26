//! Statistical post-processing, as a chain of steps.
//!
//! [`screening`] finds broken feeds and sensors. [`correction`] corrects the weather models that
//! pass, and blends them with the forecast from observations. [`consistency`] reconciles the
//! variables, [`derived`] adds gusts, humidity, rain and cloud, and [`days`] reads days and nights off
//! the result. Nothing is stored between forecasts.

pub mod consistency;
pub mod correction;
pub mod days;
pub mod derived;
pub mod screening;

mod fitted;
mod history;
mod series;
mod targets;

use stationcast_core::{Target, Trajectory, Window};

use correction::{Networks, correct, with_climate};
pub use fitted::fitted_digest;
use targets::CorrectionSpec;

/// The hours that the full correction serves. Later ones are the extended range.
pub const SHORT_RANGE_HOURS: usize = 72;

/// Blends the screened guidance in `window` with the forecast `from_observations`, over the short
/// range or that forecast's own hours if they are more. Either may be absent.
///
/// `None` without readings, for which there is [`correction::at_site`], and for an angle, for which
/// there is [`correction::direction`]. [`correction::to_horizon`] brings the result to any horizon.
pub fn post_process(
    window: &Window<'_>,
    target: Target,
    from_observations: Option<Trajectory>,
    networks: &Networks,
) -> Option<Trajectory> {
    let (spec, empty) = (CorrectionSpec::of(target)?, Trajectory::default());
    let given = from_observations.as_ref().unwrap_or(&empty);
    let is_short = given.mean.len() < SHORT_RANGE_HOURS && window.sources().next().is_some();
    let filled = is_short.then(|| with_climate(window, spec, SHORT_RANGE_HOURS, given)).flatten();
    let prior = filled.as_ref().unwrap_or(given);
    correct(window, target, &prior.mean, &prior.quantiles, networks).or(from_observations)
}
