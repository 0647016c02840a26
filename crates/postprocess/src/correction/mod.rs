//! Corrects weather models' forecasts at a station, and blends them with the unguided forecast, which
//! is the one from observations alone.
//!
//! Each source goes through model output statistics (`mos`) and a `lead_day_regression`. The sources
//! are blended with minimum-variance `weights`, and two small networks (`network`) give the final
//! mean and quantiles. `extremes` and `handover` serve the hours that the networks cannot.
//!
//! `site` serves places with few readings or none, and `extended` the days after the third.
//!
//! Only the networks and the extended range's damping are fitted in advance. Each source's errors are learnt afresh for every forecast,
//! from the runs and observations that a [`Window`] holds.

mod blend;
mod climate;
mod design_matrix;
mod direction;
mod extended;
mod extremes;
mod features;
mod fitting;
mod handover;
mod lagged_runs;
mod lead_day_regression;
mod linear_mos;
mod mlp;
mod mos;
mod named;
mod network;
mod plain_blend;
pub(crate) mod ridge;
mod sharpening;
mod site;
mod source;
mod stored;
mod unguided;
mod weights;

#[cfg(test)]
mod tests;

use stationcast_core::quantiles::Quantiles;
use stationcast_core::{Contribution, PublishedSource, Target, Trajectory, Window};

pub use direction::direction;
pub(crate) use extended::with_climate;
pub use extended::{ExtendedFeatures, ExtendedSample, extended_features, to_horizon};
pub use features::Features;
pub use fitting::{FitSettings, Sample, Stratum, fit};
pub use network::Networks;
pub use site::{Neighbour, at_site, own_share};
pub use stored::Provenance;
pub(crate) use stored::SHIPPED_JSON;

use crate::history::StationHistory;
use crate::targets::CorrectionSpec;
use extremes::Extremes;
use network::GuidedHour;
use source::CorrectedSource;
use unguided::UnguidedForecast;

/// Corrects the guidance of `target`, and blends it with the forecast from observations alone, whose
/// `quantiles` may be empty. `None` if the window has no such guidance, or no observations.
///
/// The result always has quantiles. Where any source has weight, its mean is the sum of each one's
/// `weight * (raw + correction)`, and the forecast from observations has the rest of the weight.
/// The window should carry the verdicts of [`screen`](crate::screening::screen).
pub fn correct(
    window: &Window<'_>,
    target: Target,
    mean: &[f32],
    quantiles: &[Quantiles],
    networks: &Networks,
) -> Option<Trajectory> {
    let inputs = CorrectionInputs::new(window, target, mean, quantiles)?;
    let hours = inputs.features();
    let extremes = Extremes::new(inputs.spec, &inputs.history);
    let is_doubted = inputs.published.iter().any(|source| source.is_doubted(target.variable()));
    let is_unproven = is_doubted && inputs.sources.iter().all(CorrectedSource::is_new);
    let estimate = |(lead, hour): (usize, &Option<Features>)| {
        let hour = hour.as_ref()?;
        let mut damped = networks.forecast(hour);
        let restored = extremes.restore(&damped, hour, lead);
        // The extreme of a source that has only drawn doubt so far widens the band, and no more.
        if let Some(restored) = restored.as_ref().filter(|_| is_unproven) {
            extremes::hedge(&mut damped.quantiles, &restored.quantiles);
        }
        Some(restored.filter(|_| !is_unproven).unwrap_or(damped))
    };
    let estimates: Vec<Option<GuidedHour>> = hours.iter().enumerate().map(estimate).collect();
    let guided = estimates.iter().map(|hour| hour.as_ref().map(|e| (e.mean, e.quantiles)));
    let (mean, mut quantiles) =
        handover::hand_over(&guided.collect::<Vec<_>>(), &inputs.unguided, inputs.spec);
    if is_doubted {
        quantiles
            .iter_mut()
            .zip(&inputs.unguided.quantiles)
            .for_each(|(band, unguided)| extremes::hedge(band, unguided));
    }

    let contribution =
        |(position, (published, source)): (usize, (&PublishedSource<'_>, &CorrectedSource))| {
            let raw = published.hourly(target.variable(), 0, mean.len());
            let mut correction: Vec<f32> = raw.iter().map(|raw| 0.0 * raw.abs()).collect();
            let mut weight = vec![0.0; raw.len()];
            for (lead, both) in hours.iter().zip(&estimates).enumerate() {
                let (Some(hour), Some(estimate)) = both else { continue };
                let added = ridge::dot(&hour.increments(source.increments[lead]), &estimate.gains);
                correction[lead] = source.corrected[lead] + hour.sharpening + added - raw[lead];
                weight[lead] = hour.weights[position] * (1.0 - estimate.unguided_weight);
            }
            Contribution {
                source: published.name().to_owned(),
                run: source.run,
                raw,
                correction,
                weight,
            }
        };
    let sources =
        inputs.published.iter().zip(&inputs.sources).enumerate().map(contribution).collect();
    Some(Trajectory { mean, quantiles, sources, wet: Vec::new() })
}

/// What [`correct`] gives its networks at each lead, for fitting them.
pub fn features(
    window: &Window<'_>,
    target: Target,
    mean: &[f32],
    quantiles: &[Quantiles],
) -> Vec<Option<Features>> {
    CorrectionInputs::new(window, target, mean, quantiles)
        .map_or(Vec::new(), |inputs| inputs.features())
}

/// One variable at one station and issue time.
struct CorrectionInputs<'a> {
    spec: &'static CorrectionSpec,
    history: StationHistory,
    unguided: UnguidedForecast,
    /// Those that have some of the hours ahead; never empty.
    published: Vec<PublishedSource<'a>>,
    /// What is learnt of each.
    sources: Vec<CorrectedSource>,
}

impl<'a> CorrectionInputs<'a> {
    fn new(
        window: &Window<'a>,
        target: Target,
        mean: &[f32],
        quantiles: &[Quantiles],
    ) -> Option<Self> {
        window.sources().next()?;
        let spec = CorrectionSpec::of(target)?;
        let history = StationHistory::new(window, spec, mean.len())?;
        let learnt = window.sources().filter_map(|published| {
            Some((published, CorrectedSource::new(&published, window, spec, &history, mean.len())?))
        });
        let (published, sources): (Vec<_>, Vec<_>) = learnt.unzip();
        sources.first()?;
        let unguided = UnguidedForecast::new(mean, quantiles, spec, &history);
        Some(Self { spec, history, unguided, published, sources })
    }

    fn features(&self) -> Vec<Option<Features>> {
        let sources: Vec<_> = self.sources.iter().collect();
        blend::features(&sources, &self.unguided, self.spec, &self.history)
    }
}
