//! Coverage, CRPS, pinball loss and reliability of the quantiles.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use stationcast_core::quantiles::level;
use stationcast_core::{BAND, Dataset, Distribution, Target};

use crate::pit::{LEVELS, PIT_BINS, add_pit, pit_bin};
use crate::sample::{ScoredCase, by_id};
use crate::{BandScores, Coverage, PitBin, QuantileScores, SpreadScores};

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
        self.inside += weight * f64::from((low <= observed) & (observed <= high));
        self.on_an_edge += weight * f64::from((observed == low) | (observed == high));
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

impl AddAssign for SpreadSums {
    fn add_assign(&mut self, Self { band, crps }: Self) {
        self.band.count += band.count;
        self.band.weight += band.weight;
        self.band.inside += band.inside;
        self.band.on_an_edge += band.on_an_edge;
        self.band.width += band.width;
        self.crps += crps;
    }
}

/// Weighted sums.
#[derive(Default)]
pub(crate) struct BandSums {
    leads: Vec<SpreadSums>,
    /// By position.
    stations: BTreeMap<u32, SpreadSums>,
    below: [f64; LEVELS],
    pinball: [f64; LEVELS],
    pit: [f64; PIT_BINS],
}

impl BandSums {
    pub fn new(horizon: usize) -> Self {
        Self { leads: vec![SpreadSums::default(); horizon], ..Self::default() }
    }

    pub fn add(&mut self, sample: &ScoredCase<'_>, model: usize) {
        let by_lead = &sample.models[model].quantiles;
        // Most hours' band of rain is from 0 to 0, so its chance is scored instead.
        if by_lead.is_empty() || sample.target == Target::PRECIPITATION {
            return;
        }
        let (mut total, [lowest, highest]) =
            (SpreadSums::default(), Distribution::of(sample.target, &by_lead[0]).bounds());
        for pair in &sample.hours {
            let quantiles = &by_lead[pair.lead];
            let distribution = Distribution::new(quantiles).bounded(lowest, highest);
            let crps = pair.weight * distribution.crps(pair.observed);
            let mut hour = SpreadSums { crps, ..SpreadSums::default() };
            hour.band.add(BAND.map(|index| quantiles[index]), pair.observed, pair.weight);
            total += hour;
            self.leads[pair.lead] += hour;
            add_pit(distribution, pair.observed, pair.weight, &mut self.pit);
            for (index, &quantile) in quantiles.iter().enumerate() {
                let (below, loss) = pinball(quantile, level(index), pair.observed);
                self.below[index] += pair.weight * below;
                self.pinball[index] += pair.weight * loss;
            }
        }
        *self.stations.entry(sample.case.station).or_default() += total;
    }

    pub fn finish(self, data: &Dataset) -> Option<BandScores> {
        let mut overall = SpreadSums::default();
        self.stations.values().for_each(|&sums| overall += sums);
        let (overall, weight) = (overall.finish()?, overall.band.weight);
        let by_lead = scored((1..).zip(self.leads));
        let by_station = scored(by_id(self.stations, data));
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
        Some(BandScores {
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

/// Whether `observed` is below the `quantile`, with a tie as half, and the pinball loss.
pub(crate) fn pinball(quantile: f32, level: f64, observed: f32) -> (f64, f64) {
    let excess = f64::from(observed) - f64::from(quantile);
    let half_if = |holds| if holds { 0.5 } else { 0.0 };
    let below = half_if(excess < 0.0) + half_if(excess <= 0.0);
    (below, excess * (level - below))
}

fn scored<K: Ord>(groups: impl IntoIterator<Item = (K, SpreadSums)>) -> BTreeMap<K, SpreadScores> {
    groups.into_iter().filter_map(|(key, sums)| Some((key, sums.finish()?))).collect()
}

/// Of at least one value.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}
