//! Picks single forecasts worth looking at.

use stationcast_data::{BAND, CheckedData, Target, Trajectory};

use crate::errors::ErrorSums;
use crate::sample::ScoredCase;
use crate::{CaseErrors, Example};

const WORST_CASES: usize = 10;
const PAST_HOURS: usize = 24;

/// The first model's errors, case by case.
#[derive(Default)]
pub(crate) struct Ranking<'a>(Vec<(CaseErrors, &'a Trajectory)>);

impl<'a> Ranking<'a> {
    pub fn add(&mut self, sample: &ScoredCase<'a>) {
        let mut sums = ErrorSums::default();
        sample.pairs(0).for_each(|pair| sums.add(pair.error(), pair.weight));
        let (station, errors) = (sample.station.to_owned(), sums.finish());
        self.0.push((CaseErrors { station, issue_time: sample.issue, errors }, sample.models[0]));
    }

    /// The worst cases, and examples from the tenth percentile, the middle and the bottom.
    pub fn finish(
        mut self,
        truth: &CheckedData,
        target: Target,
        horizon: usize,
    ) -> (Vec<CaseErrors>, Vec<Example>) {
        // A case with a few observed hours would take either end of the ranking by chance.
        let fullest = self.0.iter().map(|(case, _)| case.errors.n).max().unwrap_or(0);
        self.0.retain(|(case, _)| case.errors.n * 4 >= fullest);
        self.0.sort_by(|a, b| b.0.errors.mse.total_cmp(&a.0.errors.mse));
        let count = self.0.len();
        let mut picks = vec![("typical", count / 2), ("good", count * 9 / 10), ("worst", 0)];
        picks.truncate(if count < picks.len() { count.min(1) } else { picks.len() });
        let example = |(kind, rank): (&'static str, usize)| {
            let (case, trajectory) = &self.0[rank];
            let hours = |first, len| truth.reported(&case.station, target, first, len);
            let [q10, q90] = BAND
                .map(|level| trajectory.quantiles.iter().take(horizon).map(|q| q[level]).collect());
            Example {
                kind,
                case: case.clone(),
                past: hours(case.issue_time - (PAST_HOURS as i32 - 1), PAST_HOURS),
                observed: hours(case.issue_time + 1, horizon),
                forecast: trajectory.mean[..horizon].to_vec(),
                q10,
                q90,
            }
        };
        let worst = self.0.iter().take(WORST_CASES).map(|(case, _)| case.clone());
        (worst.collect(), picks.into_iter().map(example).collect())
    }
}
