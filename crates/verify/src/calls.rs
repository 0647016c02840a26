//! Verifies an event's probabilities, and its two kinds of call separately.

use std::collections::BTreeMap;

use stationcast_core::{Call, CallRules, Event, Hour};

use crate::chances::ChanceSums;
use crate::errors::share;
use crate::sample::ScoredCase;
use crate::{CallScores, EventScores};

#[derive(Clone, Copy, Default)]
struct Count {
    made: usize,
    correct: usize,
}

pub(crate) struct CallSums<'a> {
    event: Event,
    rules: &'a CallRules,
    /// Indexed by [`Call`].
    by_issue: BTreeMap<Hour, [Count; Call::ALL.len()]>,
    chances: ChanceSums,
}

impl<'a> CallSums<'a> {
    pub fn new(event: Event, rules: &'a CallRules) -> Self {
        Self { event, rules, by_issue: BTreeMap::new(), chances: ChanceSums::new(rules.hit_rate()) }
    }

    /// `index` is the event's place among those of the sample.
    pub fn add(&mut self, sample: &ScoredCase<'_>, model: usize, index: usize) {
        let counts = self.by_issue.entry(sample.case.issue).or_default();
        let threshold = self.event.threshold();
        let chance = |lead: usize| match threshold {
            Some(threshold) => threshold.probability(sample.models[model], lead),
            None => Some(sample.outlooks.get(model)?.hourly_chances[index].as_ref()?[lead]),
        };
        for (month, leads) in &sample.months {
            let chances =
                leads.clone().filter(|&lead| sample.weights[lead] > 0.0).filter_map(|lead| {
                    let occurred = sample.occurred[index][lead]?;
                    let probability = chance(lead).filter(|chance| !chance.is_nan())?;
                    let call = self.rules.call(probability);
                    counts[call as usize].made += 1;
                    counts[call as usize].correct += usize::from(occurred == (call == Call::Will));
                    Some((probability, occurred))
                });
            self.chances.add(sample.case, *month, chances);
        }
    }

    fn of_kind(&self, call: Call) -> CallScores {
        let (mut calls, mut correct, mut balance) = (0, 0, 0.0);
        let mut running_balance = BTreeMap::new();
        for (&issue, counts) in &self.by_issue {
            calls += counts[call as usize].made;
            correct += counts[call as usize].correct;
            balance = correct as f64 * self.rules.reward() - calls as f64;
            running_balance.insert(issue, balance);
        }
        CallScores { calls, correct, hit_rate: share(correct, calls), balance, running_balance }
    }

    pub fn finish(self) -> Option<EventScores> {
        let (will, will_not) = (self.of_kind(Call::Will), self.of_kind(Call::WillNot));
        let chances = self.chances.finish()?;
        Some(EventScores {
            name: self.event.name().to_owned(),
            condition: self.event.to_string(),
            required_hit_rate: self.rules.hit_rate(),
            reward: self.rules.reward(),
            undecided_share: share(chances.n - will.calls - will_not.calls, chances.n),
            chances,
            will,
            will_not,
        })
    }
}
