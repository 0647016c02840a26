//! The distribution of a period's lowest or highest value.
//!
//! Real errors are not jointly normal, so real extremes scatter less than the scenarios' do. One
//! recalibration corrects that for the band and for the chances, so that the two agree.

use std::ops::Range;

use stationcast_core::stats::{percentile, slice_mean};
use stationcast_core::{BAND, Target, Threshold, Trajectory};

use crate::days::copula::SCENARIOS;
use crate::days::dependence::Dependence;
use crate::days::scenarios::Scenarios;

/// The probability beyond each end of the band.
const TAIL: f32 = 0.1;

/// No figure of it is milder than the same figure of one of the hours, which so few scenarios can miss.
pub(crate) struct ExtremeDistribution<'a> {
    hours: &'a Trajectory,
    leads: Range<usize>,
    is_highest: bool,
    /// Of each scenario, in any order.
    values: [f32; SCENARIOS],
    band_percentile: f32,
}

impl<'a> ExtremeDistribution<'a> {
    /// `scenarios` are those of `hours`.
    pub fn new(
        target: Target,
        hours: &'a Trajectory,
        scenarios: &Scenarios,
        leads: Range<usize>,
        is_highest: bool,
    ) -> Self {
        let values = scenarios.extremes(leads.clone(), is_highest);
        let band_percentile = Dependence::of(target, Dependence::is_guided(hours)).band_percentile;
        Self { hours, leads, is_highest, values, band_percentile }
    }

    pub fn mean(&self) -> f32 {
        let hourly = self.hours.mean[self.leads.clone()].iter().copied();
        self.most_extreme(slice_mean(&self.values), hourly)
    }

    /// The 10 and 90 % quantiles, if the hours have quantiles.
    pub fn band(mut self) -> Option<[f32; 2]> {
        let hours = self.hours.quantiles.get(self.leads.clone())?;
        let ends = [(BAND[0], self.band_percentile), (BAND[1], 100.0 - self.band_percentile)];
        Some(ends.map(|(level, percent)| {
            let own = percentile(&mut self.values, percent);
            self.most_extreme(own, hours.iter().map(|hour| hour[level]))
        }))
    }

    /// To the thousandth. The threshold must hold on this extreme's side.
    pub fn chance(&self, threshold: &Threshold) -> f32 {
        let count = self.values.iter().filter(|&&value| threshold.holds(value)).count();
        let chance = recalibrated(count as f32 / SCENARIOS as f32, self.band_percentile / 100.0);
        let hourly = self.leads.clone().filter_map(|lead| threshold.probability(self.hours, lead));
        hourly.fold((chance * 1000.0).round() / 1000.0, f32::max)
    }

    fn most_extreme(&self, own: f32, hourly: impl Iterator<Item = f32>) -> f32 {
        hourly.fold(own, if self.is_highest { f32::max } else { f32::min })
    }
}

/// The probability that a `share` of the scenarios stands for: straight lines through none, the two
/// ends of the band, and all. `tail_share` of them lie beyond each end.
fn recalibrated(share: f32, tail_share: f32) -> f32 {
    let outer = share.min(1.0 - share);
    let probability = if outer < tail_share {
        TAIL * outer / tail_share
    } else {
        0.5 - (0.5 - TAIL) * (0.5 - outer) / (0.5 - tail_share)
    };
    if share < 0.5 { probability } else { 1.0 - probability }
}

#[test]
fn the_recalibration_moves_the_ends_of_the_band_and_leaves_the_middle_and_certainty() {
    let shares = [0.0, 0.1, 0.2, 0.35, 0.5, 0.8, 1.0];
    for (share, expected) in shares.into_iter().zip([0.0, 0.05, 0.1, 0.3, 0.5, 0.9, 1.0]) {
        assert!((recalibrated(share, 0.2) - expected).abs() < 1e-6, "{share}");
        assert!((recalibrated(share, TAIL) - share).abs() < 1e-6, "{share}");
    }
}
