//! Compares two forecasters, and says how sure the difference is.
//!
//! Errors are correlated between stations and from day to day. The evidence is therefore counted in
//! blocks of consecutive issue times, with all stations together. There are few of them, so the
//! intervals use Student's t.

use std::collections::BTreeMap;

use stationcast_core::{Hour, stats};

use crate::errors::ErrorSums;
use crate::sample::{Pair, ScoredCase};
use crate::{Certainty, Comparison, Measure};

/// For an interval: a week outlasts most spells of weather.
const WEEKS: Spans = Spans { hours: 168, fewest: 4 };
/// For an alarm, which cannot wait a month: forecasts three days apart share no hour.
const SPELLS: Spans = Spans { hours: 72, fewest: 3 };
/// A loss must be this many times the rival's before it is worth an alarm.
const ALARMING_RATIO: f64 = 1.1;

/// No weather makes a rival's loss, over the model's, so many times its usual for long.
const BROKEN_RATIO: f32 = 16.0;

/// Weighted losses of a model and of its rival.
type Sums = [f64; 2];

pub(crate) struct PairedSums {
    measure: Measure,
    errors: [ErrorSums; 2],
    by_issue: BTreeMap<Hour, Sums>,
}

impl PairedSums {
    pub fn new(measure: Measure) -> Self {
        Self { measure, errors: Default::default(), by_issue: BTreeMap::new() }
    }

    /// `totals` are each forecaster's errors in this case, over its own hours.
    pub fn add(
        &mut self,
        sample: &ScoredCase<'_>,
        totals: &[ErrorSums],
        model: usize,
        rival: usize,
    ) {
        let (mut own, other) = (totals[model], totals[rival]);
        if other.count() == 0 {
            return;
        }
        // A model has every hour, and a rival may have fewer.
        if own.count() != other.count() {
            own = ErrorSums::default();
            for Pair { lead, weight, .. } in sample.pairs(rival) {
                own += ErrorSums::of([sample.error(sample.values(model)[lead], lead); 2], weight);
            }
        }
        let sums = self.by_issue.entry(sample.case.issue).or_default();
        for (side, errors) in [own, other].into_iter().enumerate() {
            self.errors[side] += errors;
            sums[side] += errors.loss(self.measure);
        }
    }

    /// The last issue time at which the rival had an hour.
    pub fn last_issue(&self) -> Option<Hour> {
        self.by_issue.keys().next_back().copied()
    }

    /// The first of three issue times in a row at which the rival loses far worse than it usually does.
    pub fn break_of_rival(&self) -> Option<Hour> {
        let ratios: Vec<_> = self
            .by_issue
            .iter()
            .map(|(&issue, [own, rival])| (issue, (rival / own) as f32))
            .collect();
        let mut known: Vec<_> = ratios.iter().map(|it| it.1).filter(|it| it.is_finite()).collect();
        let limit = (BROKEN_RATIO * stats::percentile(&mut known, 25.0)).max(4.0);
        ratios.windows(3).find(|three| three.iter().all(|it| it.1 > limit)).map(|three| three[0].0)
    }

    pub fn finish(&self, rival: &str, rival_label: &str) -> Option<Comparison> {
        let [own, other] = total(self.by_issue.values());
        let [errors, rivals] = self.errors.map(ErrorSums::finish);
        let blocks = WEEKS.of(&self.by_issue).unwrap_or_default();
        let interval = interval(&self.by_issue);
        (errors.n > 0).then(|| Comparison {
            rival: rival.to_owned(),
            rival_label: rival_label.to_owned(),
            source: None,
            n: errors.n,
            mse: errors.mse,
            rival_mse: rivals.mse,
            mae: errors.mae,
            rival_mae: rivals.mae,
            measure: self.measure,
            improvement: 1.0 - own / other,
            rmse_reduction: 1.0 - errors.rmse / rivals.rmse,
            interval,
            certainty: match interval {
                Some([low, high]) if low > 0.0 || high < 0.0 => Certainty::Clear,
                Some(_) => Certainty::Unclear,
                None => Certainty::Unknown,
            },
            blocks: blocks.len(),
            blocks_won: blocks.iter().filter(|[own, rival]| own < rival).count(),
            blocks_lost: blocks.iter().filter(|[own, rival]| own > rival).count(),
            clearly_worse: own > ALARMING_RATIO * other && loses_steadily(&self.by_issue),
        })
    }
}

fn total<'a>(sums: impl IntoIterator<Item = &'a Sums>) -> Sums {
    sums.into_iter().fold([0.0; 2], |total, sums| [total[0] + sums[0], total[1] + sums[1]])
}

struct Spans {
    hours: usize,
    fewest: usize,
}

impl Spans {
    /// As many equally long blocks as fit; `None` if they are too few.
    fn of(&self, by_issue: &BTreeMap<Hour, Sums>) -> Option<Vec<Sums>> {
        let (issues, sums): (Vec<Hour>, Vec<Sums>) = by_issue.iter().unzip();
        let mut steps: Vec<i32> = issues.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.sort_unstable();
        let count = sums.len() / self.hours.div_ceil(*steps.get(steps.len() / 2)? as usize);
        let start = |block: usize| block * sums.len() / count;
        let block = |block| total(&sums[start(block)..start(block + 1)]);
        (count >= self.fewest).then(|| (0..count).map(block).collect())
    }
}

/// The 97.5 % point of Student's t, by its Cornish-Fisher series where that is good to 0.01.
fn t_quantile(degrees_of_freedom: usize) -> f64 {
    match degrees_of_freedom as f64 {
        ..3.0 => 4.303,
        ..4.0 => 3.182,
        free => 1.96 + 2.372 / free + 2.823 / free.powi(2) + 2.556 / free.powi(3),
    }
}

/// The mean of `values`, and how far its 95 % interval reaches to each side.
fn mean_and_margin(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean, t_quantile(values.len() - 1) * (variance / count).sqrt())
}

/// The 95 % interval of the improvement, by a jackknife of the logarithm of the ratio of errors.
fn interval(by_issue: &BTreeMap<Hour, Sums>) -> Option<[f64; 2]> {
    let blocks = WEEKS.of(by_issue)?;
    let ([own, rival], others) = (total(&blocks), blocks.len() as f64 - 1.0);
    let without = |block: &Sums| others * ((own - block[0]) / (rival - block[1])).ln();
    let (_, margin) = mean_and_margin(&blocks.iter().map(without).collect::<Vec<_>>());
    let ends = [margin, -margin].map(|side| 1.0 - own / rival * side.exp());
    ends.iter().all(|end| end.is_finite()).then_some(ends)
}

/// Whether the model loses by more than its luck from one spell to the next explains.
fn loses_steadily(by_issue: &BTreeMap<Hour, Sums>) -> bool {
    SPELLS.of(by_issue).is_some_and(|blocks| {
        // Bounded, so that one storm does not drown the other spells.
        let losses = blocks.iter().map(|[own, rival]| (own - rival) / (own + rival));
        let (loss, margin) = mean_and_margin(&losses.collect::<Vec<_>>());
        loss > margin
    })
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use stationcast_core::random::Key;

    use super::*;

    /// Daily sums of skewed errors that share their weather, in spells of three days. The model's
    /// are `ratio` times the rival's in the long run.
    fn spells(seed: u64, days: i32, ratio: f64) -> BTreeMap<Hour, Sums> {
        let sums = |day: i32| {
            let mut random = Key::new(seed).with((day as u64 + seed) / 3).generator();
            let mut skewed = || random.random_range(-1.0..1.0_f64).exp();
            let weather = skewed();
            [ratio * weather * skewed(), weather * skewed()]
        };
        (0..days).map(|day| (Hour(day * 24), sums(day))).collect()
    }

    #[test]
    fn the_interval_holds_the_truth_as_often_as_it_claims_however_short_the_period() {
        for days in [28, 35, 42, 56, 364] {
            let holds = |&seed: &u64| {
                interval(&spells(seed, days, 0.8)).is_some_and(|[a, b]| a < 0.2 && 0.2 < b)
            };
            let held = (0..2000).filter(holds).count();
            assert!((1850..=1940).contains(&held), "{days} days: {held} of 2000");
        }
    }

    #[test]
    fn under_four_weeks_give_no_interval() {
        assert!(interval(&spells(0, 1, 0.8)).is_none());
        assert!(interval(&spells(0, 27, 0.8)).is_none());
        assert!(interval(&spells(0, 28, 0.8)).is_some());
    }

    #[test]
    fn an_alarm_needs_nine_days_and_is_rare_unless_it_is_deserved() {
        let alarms =
            |days, ratio| (0..1000).filter(|&s| loses_steadily(&spells(s, days, ratio))).count();
        assert_eq!(alarms(8, 100.0), 0);
        assert!(alarms(9, 0.7) < 20 && alarms(14, 0.7) < 20);
        assert!(alarms(14, 5.0) > 850);
    }
}
