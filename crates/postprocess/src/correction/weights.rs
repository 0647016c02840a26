//! Minimum-variance weights for the sources at each hour, from the covariance of their past errors.

use crate::correction::source::CorrectedSource;
use crate::history::StationHistory;
use crate::series::{WeightedMean, WeightedMoments, or};

/// The correlation of two weather models' errors, assumed until it is measured.
const USUAL_CORRELATION: f32 = 0.6;
/// The hours of evidence that this assumption is worth.
const CORRELATION_HOURS: f32 = 100.0;
/// A source hands its weight to the others over this many hours before it ends.
const TAPER_HOURS: usize = 8;
/// Steps of the search for the best weights. Stopping early keeps them nearer to equal.
const STEPS: usize = 6;
/// The hours of errors at which a source is half known.
const KNOWN_HOURS: f32 = 72.0;
/// A newcomer's error variance is taken to be at least this many times that of the known sources.
const NEWCOMER_PENALTY: f32 = 1.5;

/// The sources' mix at one hour.
pub(crate) struct BlendWeights {
    /// For each source; they add up to 1.
    pub weights: Vec<f32>,
    /// The error variance to expect.
    pub variance: f32,
    /// The variance to expect of the sources about the mix.
    pub scatter: f32,
}

/// For each future hour, the weights with the least error variance; `None` where no source has it.
pub(crate) fn blend_weights(
    sources: &[&CorrectedSource],
    history: &StationHistory,
) -> Vec<Option<BlendWeights>> {
    let correlation = |(a, b): (usize, usize)| {
        if a == b {
            return 1.0;
        }
        let both = WeightedMoments::of(
            &sources[a].residuals,
            &sources[b].residuals,
            &history.slow_weights,
        );
        both.correlation(USUAL_CORRELATION, CORRELATION_HOURS).max(0.0)
    };
    let count = sources.len();
    let correlations: Vec<f32> =
        (0..count * count).map(|pair| correlation((pair / count, pair % count))).collect();

    let known: Vec<f32> =
        sources.iter().map(|s| s.known_hours / (s.known_hours + KNOWN_HOURS)).collect();
    let best_known = known.iter().copied().fold(0.0, f32::max);

    let [mut shares, mut errors, mut better] = [(); 3].map(|()| Vec::with_capacity(count));
    let mix = |lead: usize| {
        shares.clear();
        shares.extend(sources.iter().map(|s| presence(&s.corrected, lead)));
        if shares.iter().all(|&share| share == 0.0) {
            return None;
        }
        let variances = || sources.iter().map(|source| source.variance[lead]);
        let doubted = NEWCOMER_PENALTY * or(WeightedMean::of(variances(), &known).value(), 0.0);
        let error = |(variance, known): (f32, &f32)| {
            (variance + (best_known - known) * (doubted - variance).max(0.0)).sqrt()
        };
        errors.clear();
        errors.extend(variances().zip(&known).map(error));
        // The covariance of one source's error with that of the mix.
        let covariance = |weights: &[f32], source: usize| {
            let others = correlations[source * count..].iter().zip(&errors).zip(weights);
            errors[source] * others.map(|((r, error), weight)| r * error * weight).sum::<f32>()
        };
        let mut weights: Vec<f32> = shares.iter().map(|&share| f32::from(share > 0.0)).collect();
        normalise(&mut weights);
        for _ in 0..STEPS {
            better.clear();
            better.extend((0..count).map(|source| match weights[source] {
                0.0 => 0.0,
                weight => weight / covariance(&weights, source),
            }));
            normalise(&mut better);
            std::mem::swap(&mut weights, &mut better);
        }
        weights.iter_mut().zip(&shares).for_each(|(weight, share)| *weight *= share);
        normalise(&mut weights);
        let variance: f32 = (0..count).map(|i| weights[i] * covariance(&weights, i)).sum();
        let each: f32 =
            weights.iter().zip(&errors).map(|(w, error)| or(w * error * error, 0.0)).sum();
        Some(BlendWeights { weights, variance, scatter: each - variance })
    };
    (0..history.hours - history.past).map(mix).collect()
}

/// 0 where `values` has a gap, rising to 1 over the hours before and after it.
pub(crate) fn presence(values: &[f32], lead: usize) -> f32 {
    let gap = |hour: Option<usize>| hour.and_then(|h| values.get(h)).is_some_and(|v| v.is_nan());
    let nearest = (0..TAPER_HOURS).find(|&by| gap(Some(lead + by)) || gap(lead.checked_sub(by)));
    nearest.map_or(1.0, |hours| hours as f32 / TAPER_HOURS as f32)
}

fn normalise(weights: &mut [f32]) {
    let total: f32 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}
