//! Corrects weather models' forecasts at a station, and blends them with the station's own.
//!
//! Nothing is stored between forecasts: each source's errors are learnt afresh from the runs and
//! observations that a [`Window`] holds. `docs/correction.md` describes the method.

mod direction;
mod features;
mod habits;
mod handover;
mod history;
mod network;
mod own;
mod quantity;
mod regression;
mod replay;
mod ridge;
mod screening;
mod series;
mod sharpening;
mod source;
mod weights;

#[cfg(test)]
mod tests;

use stationcast_data::{Contribution, PublishedSource, Target, Trajectory, Warning, Window};

pub use direction::direction;
pub use features::Features;
pub use own::Quantiles;

use history::History;
use network::Estimate;
use own::Own;
use quantity::Quantity;
use screening::Fault;
use source::Source;

/// A forecast with guidance.
#[derive(Clone, Debug, PartialEq)]
pub struct Corrected {
    /// It always has quantiles. Where any source has weight, the mean is the sum of each one's
    /// `weight * (raw + correction)`, and the forecast from observations has the rest of the weight.
    pub trajectory: Trajectory,
    pub warnings: Vec<Warning>,
}

/// Corrects the guidance of `target`, and blends it with the forecast from observations alone, whose
/// `quantiles` may be empty. `None` if the window has no such guidance, or no observations.
pub fn correct(
    window: &Window<'_>,
    target: Target,
    mean: &[f32],
    quantiles: &[Quantiles],
) -> Option<Corrected> {
    let case = Case::new(window, target, mean, quantiles)?;
    let hours = case.features();
    let estimate = |hour: &Option<Features>| Some(network::estimate(hour.as_ref()?, case.quantity));
    let estimates: Vec<Option<Estimate>> = hours.iter().map(estimate).collect();
    let guided = estimates.iter().map(|hour| hour.as_ref().map(|e| (e.mean, e.quantiles)));
    let (mean, quantiles) =
        handover::hand_over(&guided.collect::<Vec<_>>(), &case.own, case.quantity);

    let (mut sources, mut warnings, mut position) = (Vec::new(), Vec::new(), 0);
    for candidate in &case.candidates {
        let name = candidate.published.name();
        warnings.extend(candidate.fault.map(|fault| fault.warning(name, case.quantity)));
        let Some(source) = &candidate.source else { continue };
        let raw = candidate.published.hourly(target.variable(), 0, mean.len());
        let mut correction: Vec<f32> = raw.iter().map(|raw| 0.0 * raw.abs()).collect();
        let mut weight = vec![0.0; raw.len()];
        if candidate.usable().is_some() {
            for (lead, both) in hours.iter().zip(&estimates).enumerate() {
                let (Some(hour), Some(estimate)) = both else { continue };
                let terms = hour.terms_of(source, lead).zip(&estimate.factors);
                let added: f32 = terms.map(|(term, factor)| term * factor).sum();
                correction[lead] = source.corrected[lead] + hour.sharpening + added - raw[lead];
                weight[lead] = hour.weights[position] * (1.0 - estimate.own_share);
            }
            position += 1;
        }
        sources.push(Contribution {
            source: name.to_owned(),
            run: source.run,
            raw,
            correction,
            weight,
        });
    }
    Some(Corrected { trajectory: Trajectory { mean, quantiles, sources }, warnings })
}

/// What [`correct`] gives its networks at each lead, for fitting them.
pub fn features(
    window: &Window<'_>,
    target: Target,
    mean: &[f32],
    quantiles: &[Quantiles],
) -> Vec<Option<Features>> {
    Case::new(window, target, mean, quantiles).map_or(Vec::new(), |case| case.features())
}

/// One variable at one station and issue time.
struct Case<'a> {
    quantity: &'static Quantity,
    history: History,
    own: Own,
    /// Never empty.
    candidates: Vec<Candidate<'a>>,
}

/// A source that has some of the hours ahead, or a fault.
struct Candidate<'a> {
    published: PublishedSource<'a>,
    source: Option<Source>,
    fault: Option<Fault>,
}

impl Candidate<'_> {
    fn usable(&self) -> Option<&Source> {
        self.source.as_ref().filter(|_| !self.fault.is_some_and(Fault::disqualifies))
    }
}

impl<'a> Case<'a> {
    fn new(
        window: &Window<'a>,
        target: Target,
        mean: &[f32],
        quantiles: &[Quantiles],
    ) -> Option<Self> {
        window.sources().next()?;
        let quantity = Quantity::of(target)?;
        let history = History::new(window, quantity, mean.len())?;
        let candidates = window.sources().filter_map(|published| {
            let source = Source::new(&published, window, quantity, &history, mean.len());
            let fault = screening::evident_fault(&published, window, quantity)
                .or_else(|| screening::fault(source.as_ref()?, quantity, &history));
            let matters = source.is_some() || fault == Some(Fault::Impossible);
            matters.then_some(Candidate { published, source, fault })
        });
        let candidates: Vec<_> = candidates.collect();
        candidates.first()?;
        let own = Own::new(mean, quantiles, quantity, &history);
        Some(Self { quantity, history, own, candidates })
    }

    fn features(&self) -> Vec<Option<Features>> {
        let usable: Vec<_> = self.candidates.iter().filter_map(Candidate::usable).collect();
        features::features(&usable, &self.own, self.quantity, &self.history)
    }
}
