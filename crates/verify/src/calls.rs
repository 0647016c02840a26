//! Verifies an event's probabilities, and its two kinds of call separately.

use std::collections::BTreeMap;

use stationcast_data::{Call, CallRules, Event, Hour};

use crate::errors::share;
use crate::sample::ScoredCase;
use crate::{CallScores, EventScores, ProbabilityBin};

const BINS: usize = 10;

#[derive(Clone, Copy, Default)]
struct Count {
    made: usize,
    correct: usize,
}

#[derive(Clone, Copy, Default)]
struct Bin {
    hours: usize,
    occurred: usize,
    probability: f64,
}

pub(crate) struct CallSums<'a> {
    event: &'a Event,
    rules: &'a CallRules,
    /// Indexed by [`Call`].
    by_issue: BTreeMap<Hour, [Count; Call::ALL.len()]>,
    bins: [Bin; BINS],
    squared_error: f64,
}

impl<'a> CallSums<'a> {
    pub fn new(event: &'a Event, rules: &'a CallRules) -> Self {
        Self {
            event,
            rules,
            by_issue: BTreeMap::new(),
            bins: Default::default(),
            squared_error: 0.0,
        }
    }

    pub fn add(&mut self, sample: &ScoredCase<'_>, model: usize) {
        let counts = self.by_issue.entry(sample.issue).or_default();
        for pair in sample.pairs(model) {
            let Some(probability) = self.event.probability(sample.models[model], pair.lead) else {
                return;
            };
            let (call, occurred) =
                (self.rules.call(probability), self.event.happens(pair.observed));
            counts[call as usize].made += 1;
            counts[call as usize].correct += usize::from(occurred == (call == Call::Will));
            let bin = &mut self.bins[((probability * BINS as f32) as usize).min(BINS - 1)];
            bin.hours += 1;
            bin.occurred += usize::from(occurred);
            bin.probability += f64::from(probability);
            self.squared_error += (f64::from(probability) - f64::from(occurred)).powi(2);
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
        let n = self.bins.iter().map(|bin| bin.hours).sum();
        let (will, will_not) = (self.of_kind(Call::Will), self.of_kind(Call::WillNot));
        let reliability = self.bins.iter().filter(|bin| bin.hours > 0).map(|bin| ProbabilityBin {
            n: bin.hours,
            mean_probability: bin.probability / bin.hours as f64,
            frequency: share(bin.occurred, bin.hours),
        });
        (n > 0).then(|| EventScores {
            name: self.event.name().to_owned(),
            condition: self.event.to_string(),
            required_hit_rate: self.rules.hit_rate(),
            reward: self.rules.reward(),
            n,
            occurred: self.bins.iter().map(|bin| bin.occurred).sum(),
            brier: self.squared_error / n as f64,
            undecided_share: share(n - will.calls - will_not.calls, n),
            will,
            will_not,
            reliability: reliability.collect(),
        })
    }
}
