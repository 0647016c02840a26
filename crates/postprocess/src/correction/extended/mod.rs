//! The extended range, from the end of the usual forecast to ten days. It leaves the hours before alone.
//!
//! Far ahead a single run is mostly noise. Each source is therefore averaged with its earlier runs
//! (`source`), the blend is damped towards the place's normal at each time scale (`damping`), and the
//! band grows towards that of the climate. Where guidance ends, the climate is the forecast.

mod damping;
mod source;

use stationcast_core::quantiles::{Quantiles, around, departures, mix, standard_deviation};
use stationcast_core::{Contribution, LONGEST_HORIZON, Target, Trajectory, Window};

pub(crate) use damping::Damping;
pub use damping::{ExtendedFeatures, ExtendedSample};

use crate::correction::Networks;
use crate::correction::climate::{Climate, band};
use crate::correction::handover::hand_over;
use crate::correction::plain_blend::{Member, contributions};
use crate::series::DAY;
use crate::targets::CorrectionSpec;
use source::{LaggedSource, Reference};

/// Hours in which the step between the two ranges falls to 1/e.
const SEAM_HOURS: f32 = 12.0;
/// Guidance is read beyond the longest horizon, for means that are centred on its last hours.
const HOURS: usize = LONGEST_HORIZON + DAY;

/// Cuts `forecast` to `horizon`, or carries it on to that. No hour depends on the horizon.
pub fn to_horizon(
    window: &Window<'_>,
    target: Target,
    horizon: usize,
    mut forecast: Trajectory,
    networks: &Networks,
) -> Trajectory {
    if forecast.mean.len() < horizon
        && let Some(inputs) = ExtendedInputs::new(window, target, &forecast)
    {
        forecast = inputs.extend(window, forecast, networks.damping.of(inputs.spec));
    }
    forecast.mean.truncate(horizon);
    forecast.quantiles.truncate(horizon);
    for source in &mut forecast.sources {
        source.raw.resize(horizon, f32::NAN);
        if !source.weight.is_empty() {
            source.correction.resize(horizon, f32::NAN);
            source.weight.resize(horizon, 0.0);
        }
    }
    forecast.sources.retain(|source| source.raw.iter().any(|value| !value.is_nan()));
    forecast
}

/// Carries `forecast`, which may be empty, on to `hours` with the climate alone.
pub(crate) fn with_climate(
    window: &Window<'_>,
    spec: &'static CorrectionSpec,
    hours: usize,
    forecast: &Trajectory,
) -> Option<Trajectory> {
    let climate = Climate::of(window, spec, &[])?;
    Some(fade_into(&climate, spec, forecast, vec![None; hours]))
}

/// What [`to_horizon`] gives the damping at each lead, for fitting it.
pub fn extended_features(
    window: &Window<'_>,
    target: Target,
    forecast: &Trajectory,
) -> Vec<Option<ExtendedFeatures>> {
    ExtendedInputs::new(window, target, forecast).map_or(Vec::new(), |it| it.features(forecast).0)
}

struct ExtendedInputs {
    spec: &'static CorrectionSpec,
    climate: Climate,
    sources: Vec<LaggedSource>,
}

impl ExtendedInputs {
    fn new(window: &Window<'_>, target: Target, forecast: &Trajectory) -> Option<Self> {
        let spec = CorrectionSpec::of(target)?;
        let climate = Climate::of(window, spec, &forecast.mean)?;
        let reference = Reference::of(window, spec, &forecast.mean);
        let lagged =
            |source| LaggedSource::new(&source, window, spec, &climate, reference.as_ref()?);
        let sources = window.sources().filter_map(lagged).collect();
        Some(Self { spec, climate, sources })
    }

    fn features(&self, forecast: &Trajectory) -> (Vec<Option<ExtendedFeatures>>, Vec<Member>) {
        let members: Vec<Member> = self.sources.iter().map(LaggedSource::member).collect();
        let errors = last_day_errors(forecast);
        (damping::features(&self.sources, &members, &self.climate, &errors), members)
    }

    fn extend(
        &self,
        window: &Window<'_>,
        forecast: Trajectory,
        gains: &damping::Gains,
    ) -> Trajectory {
        let (target, last) = (self.spec.target, forecast.mean.len() - 1);
        let (hours, members) = self.features(&forecast);
        let step = hours[last].as_ref().map(|hour| forecast.mean[last] - gains.mean(hour));
        let shape = forecast.quantiles.get(last).map(|it| departures(it, forecast.mean[last]));
        let guided = |(lead, hour): (usize, &Option<ExtendedFeatures>)| {
            let hour = hour.as_ref().filter(|_| lead > last)?;
            let seam = (-((lead - last) as f32) / SEAM_HOURS).exp();
            let mean = target.floored(gains.mean(hour) + seam * step.unwrap_or(0.0));
            let own = band(target, mean, gains.error(hour));
            let quantiles = shape.map_or(own, |shape| mix(&own, &around(mean, &shape, 1.0), seam));
            Some((mean, quantiles.map(|quantile| target.floored(quantile))))
        };
        let guided = hours.iter().enumerate().take(LONGEST_HORIZON).map(guided).collect();
        let whole = fade_into(&self.climate, self.spec, &forecast, guided);
        let mut sources = forecast.sources;
        for later in contributions(window, self.spec, &members, &whole.mean) {
            append(&mut sources, later, last + 1);
        }
        Trajectory { sources, ..whole }
    }
}

/// `forecast`, then the `guided` hours after it, and the climate wherever there is neither.
fn fade_into(
    climate: &Climate,
    spec: &CorrectionSpec,
    forecast: &Trajectory,
    mut guided: Vec<Option<(f32, Quantiles)>>,
) -> Trajectory {
    let usual = climate.forecast(spec.target, guided.len(), &last_day_errors(forecast));
    for (lead, (hour, &mean)) in guided.iter_mut().zip(&forecast.mean).enumerate() {
        *hour = Some((mean, *forecast.quantiles.get(lead).unwrap_or(&usual.quantiles[lead])));
    }
    let (mean, mut quantiles) = hand_over(&guided, &usual, spec);
    if forecast.quantiles.len() < forecast.mean.len() {
        quantiles.clear();
    }
    Trajectory { mean, quantiles, ..Trajectory::default() }
}

/// The RMSE that the band implies at each hour of the forecast's last day; 0 where it has none.
fn last_day_errors(forecast: &Trajectory) -> [f32; DAY] {
    let mut errors = [0.0; DAY];
    for (lead, quantiles) in forecast.quantiles.iter().enumerate().rev().take(DAY) {
        errors[lead % DAY] = standard_deviation(quantiles);
    }
    errors
}

/// Gives the source of `later` its part in the leads from index `first` on.
fn append(sources: &mut Vec<Contribution>, mut later: Contribution, first: usize) {
    match sources.binary_search_by(|source| source.source.cmp(&later.source)) {
        Ok(at) if sources[at].weight.is_empty() => sources[at].raw = later.raw,
        Ok(at) => {
            sources[at].raw.extend(&later.raw[first..]);
            sources[at].correction.extend(&later.correction[first..]);
            sources[at].weight.extend(&later.weight[first..]);
        }
        Err(at) => {
            later.weight[..first].fill(0.0);
            sources.insert(at, later);
        }
    }
}
