//! Blends the corrected sources hour by hour, and works out each hour's [`Features`].

use stationcast_core::stats::slice_mean;

use crate::correction::features::{
    BlendIncrements, BlendPredictors, Features, SourceIncrements, SourcePredictors,
    SpreadPredictors,
};
use crate::correction::sharpening::sharpening;
use crate::correction::source::CorrectedSource;
use crate::correction::unguided::UnguidedForecast;
use crate::correction::weights::{BlendWeights, blend_weights};
use crate::history::StationHistory;
use crate::series::{
    DAY, WeightedMean, by_hour, difference, mean_square, or_zero, running_mean, running_means,
    shifted,
};
use crate::targets::CorrectionSpec;

/// The share of the sources' unusual variance about their blend that shows in its errors.
const DISAGREEMENT_SHARE: f32 = 0.4;
/// That variance is averaged over this many hours on each side.
const DISAGREEMENT_HOURS: usize = 4;

/// A series over the future, as its mean, the daily cycle about that, and a running mean.
struct Decomposition {
    level: f32,
    cycle: [f32; DAY],
    slow: Vec<f32>,
}

impl Decomposition {
    fn of(values: &[f32]) -> Self {
        let (level, slow) = (slice_mean(values), running_mean(values, DAY / 2));
        let cycle = by_hour(&difference(values, &slow), &vec![1.0; values.len()], 0.6);
        Self { level, cycle: cycle.map(|hour| hour.shrunk(0.0, 2.0)), slow }
    }
}

/// For each lead of `unguided`.
pub(crate) fn features(
    sources: &[&CorrectedSource],
    unguided: &UnguidedForecast,
    spec: &'static CorrectionSpec,
    history: &StationHistory,
) -> Vec<Option<Features>> {
    let blend_weights = blend_weights(sources, history);
    let weighted = |mix: &BlendWeights, value: &dyn Fn(&CorrectedSource) -> f32| {
        WeightedMean::of(sources.iter().map(|source| value(source)), &mix.weights).value()
    };
    let blend_at = |(lead, mix): (usize, &Option<BlendWeights>)| {
        mix.as_ref().map_or(f32::NAN, |mix| weighted(mix, &|source| source.corrected[lead]))
    };
    let blend: Vec<f32> = blend_weights.iter().enumerate().map(blend_at).collect();
    let unusual_scatter = |(lead, mix): (usize, &Option<BlendWeights>)| {
        let scatter = |mix| weighted(mix, &|source| (source.corrected[lead] - blend[lead]).powi(2));
        // An ensemble's members disagree as sources do.
        let members = |mix| weighted(mix, &|source| source.excess_spread[lead]);
        mix.as_ref().map_or(f32::NAN, |mix| scatter(mix) - mix.scatter + members(mix))
    };
    let disagreement: Vec<f32> = blend_weights.iter().enumerate().map(unusual_scatter).collect();
    let disagreement = running_mean(&disagreement, DISAGREEMENT_HOURS);
    let sharpening = sharpening(sources, &blend_weights, &history.anomalies(&blend), history);
    let blend: Vec<f32> = blend.iter().zip(&sharpening).map(|(blend, add)| blend + add).collect();
    let anomalies = history.anomalies(&blend);
    let departures = difference(&unguided.mean, &blend);
    let (anomaly, departure) = (Decomposition::of(&anomalies), Decomposition::of(&departures));
    let [near, wide] = running_means(&anomalies, [1, 4]);
    let level = slice_mean(&history.climatology.0);
    let usual_departure = mean_square(&departures).sqrt() / slice_mean(&unguided.error);
    let variability = history.anomaly_variance.sqrt().max(spec.smallest_error());
    // By how much the source's level would have to be scaled to meet the station's.
    let excess = or_zero(anomaly.level / spec.above_floor(anomaly.level + level)).clamp(-1.0, 1.0);

    let hour = |(lead, mix): (usize, &Option<BlendWeights>)| {
        let mix = mix.as_ref()?;
        let (value, error, unguided_error) =
            (blend[lead], mix.variance.sqrt(), unguided.error[lead]);
        let since = (lead + 1 + history.age) as f32;
        let normal_cycle = history.climatology[lead] - level;
        // These increments are as large as the weather, so a nearly perfect blend needs less of them.
        let need = (3.0 * mix.variance / (mix.variance + unguided_error * unguided_error)).sqrt();
        let blend_increments = BlendIncrements {
            unguided_level: departure.level,
            unguided_cycle: departure.cycle[lead % DAY],
            unguided_trend: departure.slow[lead] - departure.level,
            anomaly_level: anomaly.level,
            anomaly_cycle: anomaly.cycle[lead % DAY],
            anomaly_trend: anomaly.slow[lead] - anomaly.level,
            smoothing_3h: near[lead] - anomalies[lead],
            smoothing_9h: wide[lead] - anomalies[lead],
            tendency: shifted(&blend, lead, 1) - shifted(&blend, lead, -1),
            normal_cycle,
            rescaling: excess * (anomalies[lead] - anomaly.level),
        };
        let blend_predictors = BlendPredictors {
            log_error_to_unguided: (error / unguided_error).ln().clamp(-2.5, 2.5),
            freshness_3h: (-since / 3.0).exp(),
            freshness_12h: (-since / 12.0).exp(),
            earliness: (-(lead as f32) / 48.0).exp(),
            log_error_to_variability: (error / variability).ln().clamp(-2.5, 1.5),
            log_error_to_usual: (error / spec.usual_error).ln().clamp(-1.5, 1.5),
            month_observed: history.month_hours / (history.month_hours + 120.0),
            source_diversity: mix.scatter / (mix.scatter + mix.variance),
            jumpiness: (weighted(mix, &|source| source.run_change[lead].abs()) / error).min(2.0),
        };
        let spread_predictors = SpreadPredictors {
            freshness_12h: blend_predictors.freshness_12h,
            log_recent_variance: weighted(mix, &|source| source.recent_variance).clamp(-1.5, 1.5),
            usual_departure: usual_departure.min(3.0),
            departure: (departures[lead].abs() / unguided_error).min(4.0),
            anomaly: (anomalies[lead] / variability).clamp(-3.0, 3.0),
            normal_cycle: (normal_cycle / variability).clamp(-2.0, 2.0),
        };
        let increments = sources.iter().map(|source| source.increments[lead].to_array());
        let predictors = sources.iter().map(|source| source.predictors.to_array());
        Some(Features {
            spec,
            weights: mix.weights.clone(),
            blend: value,
            sharpening: sharpening[lead],
            present_error: (mix.variance + DISAGREEMENT_SHARE * disagreement[lead])
                .max(mix.variance / 2.0)
                .sqrt(),
            unguided: unguided.mean[lead],
            unguided_error,
            source_increments: SourceIncrements::from_array(weighted_means(
                increments,
                &mix.weights,
            )),
            blend_increments: blend_increments.map(|increment| need * or_zero(increment)),
            source_predictors: SourcePredictors::from_array(weighted_means(
                predictors,
                &mix.weights,
            )),
            blend_predictors,
            spread_predictors,
        })
    };
    blend_weights.iter().enumerate().take(unguided.mean.len()).map(hour).collect()
}

fn weighted_means<const N: usize>(
    rows: impl Iterator<Item = [f32; N]>,
    weights: &[f32],
) -> [f32; N] {
    let mut means = [WeightedMean::default(); N];
    for (row, &weight) in rows.zip(weights) {
        means.iter_mut().zip(row).for_each(|(mean, value)| mean.add(value, weight));
    }
    means.map(WeightedMean::value)
}
