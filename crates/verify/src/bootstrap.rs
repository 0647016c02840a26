//! Compares two forecasters, with a confidence interval from a block bootstrap over time.
//!
//! Errors are correlated between stations and from day to day. All stations at an issue time
//! therefore stay together, and issue times are drawn in runs of a week.

use std::collections::BTreeMap;

use rand::Rng;
use stationcast_data::Hour;
use stationcast_data::random::Key;

use crate::Comparison;
use crate::sample::Sample;

const BLOCK_HOURS: f64 = 168.0;
const FEWEST_BLOCKS: usize = 4;
const RESAMPLES: usize = 2000;

#[derive(Default)]
pub(crate) struct PairedSums {
    count: usize,
    weight: f64,
    /// Weighted squared errors of the model and of its rival.
    by_issue: BTreeMap<Hour, [f64; 2]>,
}

impl PairedSums {
    pub fn add(&mut self, sample: &Sample<'_>, model: usize, rival: usize) {
        let own = sample.values(model);
        let mut pairs = sample.pairs(rival).peekable();
        if pairs.peek().is_none() {
            return;
        }
        let sums = self.by_issue.entry(sample.issue).or_default();
        for pair in pairs {
            self.count += 1;
            self.weight += pair.weight;
            sums[0] += pair.weight * (f64::from(own[pair.lead]) - f64::from(pair.observed)).powi(2);
            sums[1] += pair.weight * pair.error().powi(2);
        }
    }

    pub fn finish(&self, rival: &str, rival_label: &str) -> Option<Comparison> {
        let [own, other] = total(self.by_issue.values());
        (self.count > 0).then(|| Comparison {
            rival: rival.to_owned(),
            rival_label: rival_label.to_owned(),
            n: self.count,
            mse: own / self.weight,
            rival_mse: other / self.weight,
            improvement: 1.0 - own / other,
            interval: interval(&self.by_issue),
        })
    }
}

fn total<'a>(sums: impl Iterator<Item = &'a [f64; 2]>) -> [f64; 2] {
    sums.fold([0.0; 2], |total, sums| [total[0] + sums[0], total[1] + sums[1]])
}

/// The 2.5 and 97.5 % points of the improvement, by a circular block bootstrap.
fn interval(by_issue: &BTreeMap<Hour, [f64; 2]>) -> Option<[f64; 2]> {
    let (issues, sums): (Vec<Hour>, Vec<[f64; 2]>) = by_issue.iter().unzip();
    let mut steps: Vec<i32> = issues.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_unstable();
    let length = (BLOCK_HOURS / f64::from(*steps.get(steps.len() / 2)?)).ceil() as usize;
    let draws = sums.len() / length;
    if draws < FEWEST_BLOCKS {
        return None;
    }
    let block = |first| total(sums[first..].iter().chain(&sums).take(length));
    let blocks: Vec<_> = (0..sums.len()).map(block).collect();
    let mut random = Key::new(0).named("bootstrap").generator();
    let mut resample = || {
        let drawn = (0..draws).map(|_| &blocks[random.random_range(0..blocks.len())]);
        let [own, rival] = total(drawn);
        1.0 - own / rival
    };
    let mut improvements: Vec<f64> = (0..RESAMPLES).map(|_| resample()).collect();
    improvements.sort_by(f64::total_cmp);
    let ends = [improvements[RESAMPLES / 40], improvements[RESAMPLES - 1 - RESAMPLES / 40]];
    ends.iter().all(|end| end.is_finite()).then_some(ends)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Daily sums whose true improvement is 0.2, in spells of three days.
    fn spells(seed: u64, days: i32) -> BTreeMap<Hour, [f64; 2]> {
        let spell = |day: i32| Key::new(seed).with(day as u64 / 3).generator();
        (0..days).map(|day| (Hour(day * 24), [spell(day).random_range(0.3..1.3), 1.0])).collect()
    }

    #[test]
    fn the_interval_holds_the_truth_as_often_as_it_claims_despite_spells() {
        let holds = |seed| interval(&spells(seed, 364)).is_some_and(|[a, b]| a < 0.2 && 0.2 < b);
        let held = (0..200).filter(|&seed| holds(seed)).count();
        // Drawing single days would hold it about 148 times.
        assert!((176..=198).contains(&held), "{held} of 200");
    }

    #[test]
    fn under_four_weeks_give_no_interval() {
        assert!(interval(&spells(0, 1)).is_none());
        assert!(interval(&spells(0, 27)).is_none());
        assert!(interval(&spells(0, 28)).is_some());
    }
}
