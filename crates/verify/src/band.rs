//! Coverage, CRPS, pinball loss and reliability of the quantiles.

use std::collections::BTreeMap;

use stationcast_data::BAND;

use crate::distribution::{Distribution, LEVELS, PIT_BINS, level, pit_bin};
use crate::sample::ScoredCase;
use crate::{Band, Coverage, PitBin, QuantileScores, SpreadScores};

/// The share of observations that the band should hold.
pub const NOMINAL_COVERAGE: f64 = 0.8;

/// Weighted sums of how a band held.
#[derive(Clone, Copy, Default)]
pub(crate) struct CoverageSums {
    count: usize,
    weight: f64,
    inside: f64,
    on_an_edge: f64,
    width: f64,
}

impl CoverageSums {
    pub fn add(&mut self, [low, high]: [f32; 2], observed: f32, weight: f64) {
        self.count += 1;
        self.weight += weight;
        self.inside += weight * f64::from((low..=high).contains(&observed));
        self.on_an_edge += weight * f64::from(observed == low || observed == high);
        self.width += weight * f64::from(high - low);
    }

    pub fn finish(self) -> Option<Coverage> {
        (self.count > 0).then(|| Coverage {
            n: self.count,
            coverage: self.inside / self.weight,
            coverage_ties_half: (self.inside - self.on_an_edge / 2.0) / self.weight,
            mean_width: self.width / self.weight,
        })
    }
}

#[derive(Clone, Copy, Default)]
struct SpreadSums {
    band: CoverageSums,
    crps: f64,
}

impl SpreadSums {
    fn finish(self) -> Option<SpreadScores> {
        Some(SpreadScores { band: self.band.finish()?, crps: self.crps / self.band.weight })
    }
}

/// Weighted sums.
#[derive(Default)]
pub(crate) struct BandSums {
    overall: SpreadSums,
    leads: Vec<SpreadSums>,
    stations: BTreeMap<String, SpreadSums>,
    below: [f64; LEVELS],
    pinball: [f64; LEVELS],
    pit: [f64; PIT_BINS],
}

impl BandSums {
    pub fn new(horizon: usize) -> Self {
        Self { leads: vec![SpreadSums::default(); horizon], ..Self::default() }
    }

    pub fn add(&mut self, sample: &ScoredCase<'_>, model: usize) {
        let station = self.stations.entry(sample.station.to_owned()).or_default();
        let floor = sample.target.spec().floor;
        for pair in sample.pairs(model) {
            let Some(quantiles) = sample.models[model].quantiles.get(pair.lead) else { return };
            let distribution = Distribution { quantiles, floor };
            let crps = distribution.crps(pair.observed);
            for sums in [&mut self.overall, &mut self.leads[pair.lead], station] {
                sums.band.add(BAND.map(|index| quantiles[index]), pair.observed, pair.weight);
                sums.crps += pair.weight * crps;
            }
            for (sum, share) in self.pit.iter_mut().zip(distribution.pit(pair.observed)) {
                *sum += pair.weight * share;
            }
            for (index, &quantile) in quantiles.iter().enumerate() {
                let excess = f64::from(pair.observed) - f64::from(quantile);
                let below = if excess == 0.0 { 0.5 } else { f64::from(excess < 0.0) };
                self.below[index] += pair.weight * below;
                self.pinball[index] += pair.weight * excess * (level(index) - below);
            }
        }
    }

    pub fn finish(self) -> Option<Band> {
        let (overall, weight) = (self.overall.finish()?, self.overall.band.weight);
        let (by_lead, by_station) = (scored((1..).zip(self.leads)), scored(self.stations));
        let quantile = |index| QuantileScores {
            level: level(index),
            observed_below: self.below[index] / weight,
            pinball: self.pinball[index] / weight,
        };
        let pit = (0..PIT_BINS).map(|bin| {
            let [from, to] = pit_bin(bin);
            PitBin { from, to, share: self.pit[bin] / weight }
        });
        let gaps = by_station.values().map(|it| it.band.coverage_ties_half - NOMINAL_COVERAGE);
        Some(Band {
            overall,
            median_station_gap: median(gaps.map(f64::abs).collect()),
            pinball: self.pinball.iter().sum::<f64>() / weight / LEVELS as f64,
            coverage_by_lead: by_lead.iter().map(|(&lead, it)| (lead, it.band.coverage)).collect(),
            quantiles: (0..LEVELS).map(quantile).collect(),
            pit: pit.collect(),
            by_lead,
            by_station,
        })
    }
}

fn scored<K: Ord>(groups: impl IntoIterator<Item = (K, SpreadSums)>) -> BTreeMap<K, SpreadScores> {
    groups.into_iter().filter_map(|(key, sums)| Some((key, sums.finish()?))).collect()
}

/// Of at least one value.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}
