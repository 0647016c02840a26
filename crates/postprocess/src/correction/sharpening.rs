//! Sharpening: a regression of the blend's errors on its anomalies at four time scales.
//!
//! Each source is drawn towards the climatology and smoothed as far as its own errors call for. A
//! blend of several has smaller errors, so some of that can be given back.

use crate::correction::ridge::{NormalEquations, dot};
use crate::correction::source::CorrectedSource;
use crate::correction::weights::BlendWeights;
use crate::history::StationHistory;
use crate::series::{DAY, WeightedMean, difference, mean_square, or_zero, running_means};

/// The hours of prior evidence that a blend needs nothing more.
const PENALTY_HOURS: f32 = 200.0;

/// What to add at each future hour to the blend, whose `anomalies` start at lead 1.
pub(crate) fn sharpening(
    sources: &[&CorrectedSource],
    blend_weights: &[Option<BlendWeights>],
    anomalies: &[f32],
    history: &StationHistory,
) -> Vec<f32> {
    if sources.len() < 2 {
        return vec![0.0; anomalies.len()];
    }
    let observed = history.anomalies(&history.observed);
    let coefficients = |(day, blend_weights): (usize, &[Option<BlendWeights>])| {
        let total =
            |source: usize| blend_weights.iter().flatten().map(|mix| mix.weights[source]).sum();
        let weights: Vec<f32> = (0..sources.len()).map(total).collect();
        let most = 0.8 * weights.iter().sum::<f32>();
        let error = |hour: usize| {
            let blend =
                WeightedMean::of(sources.iter().map(|s| s.final_errors[day][hour]), &weights);
            if blend.weight >= most { blend.value() } else { f32::NAN }
        };
        let errors: Vec<f32> = (0..history.past).map(error).collect();
        let mut sums = NormalEquations::default();
        sums.add(&scales(&difference(&observed, &errors)), &errors, &history.slow_weights);
        let variance = mean_square(&errors);
        NormalEquations::solve([&sums], &[PENALTY_HOURS * variance; 4]).map(or_zero)
    };
    let days = blend_weights.chunks(DAY).take(sources[0].final_errors.len());
    let days: Vec<_> = days.enumerate().map(coefficients).collect();
    let added = |(lead, row): (usize, &[f32; 4])| dot(row, &days[(lead / DAY).min(days.len() - 1)]);
    scales(anomalies).iter().enumerate().map(added).collect()
}

/// Each hour's anomaly in parts, from the day's mean down to the single hour.
fn scales(anomalies: &[f32]) -> Vec<[f32; 4]> {
    let [day, wide, near] = running_means(anomalies, [DAY / 2, 4, 1]);
    let parts = |h: usize| [day[h], wide[h] - day[h], near[h] - wide[h], anomalies[h] - near[h]];
    (0..anomalies.len()).map(|hour| parts(hour).map(or_zero)).collect()
}
