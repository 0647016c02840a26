//! Picks single forecasts worth looking at.

use anyhow::Result;
use stationcast_core::{BAND, Case, Target, Trajectory};

use crate::errors::ErrorSums;
use crate::{CaseErrors, Errors, Example, Measure, Scorer, observed};

const WORST_CASES: usize = 10;
const PAST_HOURS: usize = 24;

/// The errors of the first model and of the raw guidance in one case.
pub(crate) struct CaseSums {
    pub case: Case,
    pub model: ErrorSums,
    pub guidance: ErrorSums,
}

/// The first model's errors, case by case.
pub(crate) struct Ranking(Vec<(Case, Errors)>);

impl Ranking {
    pub fn of(cases: &[CaseSums]) -> Self {
        Self(cases.iter().map(|it| (it.case, it.model.finish())).collect())
    }

    /// The worst cases, and examples from the tenth percentile, the middle and the bottom.
    pub fn finish(
        mut self,
        scorer: &Scorer<'_>,
        target: Target,
        horizon: usize,
        recall: impl Fn(Case) -> Result<Trajectory>,
    ) -> Result<(Vec<CaseErrors>, Vec<Example>)> {
        // A case with a few observed hours would take either end of the ranking by chance.
        let fullest = self.0.iter().map(|(_, errors)| errors.n).max().unwrap_or(0);
        self.0.retain(|(_, errors)| errors.n * 4 >= fullest);
        let loss = |errors| Measure::of(target).pick(&errors);
        self.0.sort_unstable_by(|a, b| loss(b.1).total_cmp(&loss(a.1)).then(a.0.cmp(&b.0)));
        let count = self.0.len();
        let mut picks = vec![("typical", count / 2), ("good", count * 9 / 10), ("worst", 0)];
        picks.truncate(if count < picks.len() { count.min(1) } else { picks.len() });
        let named = |&(case, errors): &(Case, Errors)| CaseErrors {
            station: scorer.checked.station(case).id.clone(),
            issue_time: case.issue,
            errors,
        };
        let example = |(kind, rank): (&'static str, usize)| {
            let (case, trajectory) = (named(&self.0[rank]), recall(self.0[rank].0)?);
            let hours = |first, len| observed(scorer.truth, &case.station, target, first, len);
            let [q10, q90] = BAND
                .map(|level| trajectory.quantiles.iter().take(horizon).map(|q| q[level]).collect());
            Ok(Example {
                kind,
                past: hours(case.issue_time - (PAST_HOURS as i32 - 1), PAST_HOURS),
                observed: hours(case.issue_time + 1, horizon),
                forecast: trajectory.mean[..horizon].to_vec(),
                case,
                q10,
                q90,
            })
        };
        let worst = self.0.iter().take(WORST_CASES).map(named).collect();
        Ok((worst, picks.into_iter().map(example).collect::<Result<_>>()?))
    }
}
