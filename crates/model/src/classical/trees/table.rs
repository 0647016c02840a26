//! Cases sampled into rows to learn from.

use std::ops::Range;

use rand::Rng;
use rand::seq::IndexedRandom;
use rayon::prelude::*;
use stationcast_core::features::Input;
use stationcast_core::random::{Generator, Key};
use stationcast_core::{Case, Target, Variable, Withheld};

use super::features::{InputRow, TreeInputs};
use crate::TrainingSet;
use crate::classical::stats;

/// Leads of one case share most inputs and much of their error, so more cases beat more leads.
const LEADS_PER_CASE: usize = 3;
/// The share of training cases that lose each group of inputs.
const WITHHOLDING: f64 = 0.03;
/// The length of a record that is cut short, and the age of a late one.
const SHORT_RECORD_HOURS: Range<u16> = 24..360;
const DELAY_HOURS: Range<u16> = 1..24;
/// Cases are worked through in batches, so that no more are read than the table needs.
const BATCH_CASES: usize = 4096;

pub(super) struct TrainingRow {
    pub row: InputRow,
    /// The observation less the reference forecast.
    pub residual: f32,
    pub weight: f32,
}

/// The rows of one forest.
#[derive(Clone, Copy)]
pub(super) struct Sampler<'a> {
    pub set: &'a TrainingSet<'a>,
    pub target: Target,
    pub guided: bool,
}

impl Sampler<'_> {
    /// Some cases lose inputs, so that the trees learn to do without them.
    pub(super) fn training(self, most_rows: usize) -> Vec<TrainingRow> {
        let TrainingSet { training, weight, .. } = self.set;
        // A small data set makes up for its few cases with more leads from each.
        let leads = (most_rows / training.len()).max(LEADS_PER_CASE).min(self.set.horizon());
        gather(training.len(), most_rows, |index| {
            self.examples(training[index], weight(training[index]), leads, withhold_at_random)
        })
    }

    pub(super) fn validation(self, most_rows: usize) -> Vec<TrainingRow> {
        let cases = stats::shuffled_validation(self.set);
        let leads = (most_rows / cases.len().max(1)).max(LEADS_PER_CASE);
        gather(cases.len(), most_rows, |index| {
            self.examples(cases[index], 1.0, leads, |_| Withheld::default())
        })
    }

    fn examples(
        self,
        case: Case,
        weight: f32,
        leads: usize,
        withhold: fn(&mut Generator) -> Withheld,
    ) -> Vec<TrainingRow> {
        let Self { set, target, guided } = self;
        let window = set.window(case);
        let mut generator =
            window.key(Key::new(set.run.seed).named(target.variable().name())).generator();
        let mut withheld = withhold(&mut generator);
        withheld.variables[target.variable() as usize] = false;
        let window = window.withholding(withheld);
        if weight == 0.0
            || (guided && !stats::has_guidance(&window, target, set.horizon()))
            || !window.can_forecast(target)
        {
            return Vec::new();
        }
        let features = TreeInputs::new(&window, target, set.horizon(), guided);
        let outcome = set.outcome(case, target);
        let residuals =
            (1..).zip(outcome).map(|(lead, observed)| (lead, observed - features.reference(lead)));
        let known: Vec<(usize, f32)> =
            residuals.filter(|(_, residual)| !residual.is_nan()).collect();
        let chosen = known.choose_multiple(&mut generator, leads);
        chosen
            .map(|&(lead, residual)| TrainingRow { row: features.row(lead), residual, weight })
            .collect()
    }
}

fn gather(
    cases: usize,
    most_rows: usize,
    examples: impl Fn(usize) -> Vec<TrainingRow> + Sync,
) -> Vec<TrainingRow> {
    let mut table = Vec::new();
    for first in (0..cases).step_by(BATCH_CASES) {
        let batch = (first..cases.min(first + BATCH_CASES)).into_par_iter().map(&examples);
        table.extend(batch.collect::<Vec<_>>().into_iter().flatten());
        if table.len() >= most_rows {
            table.truncate(most_rows);
            break;
        }
    }
    table
}

fn withhold_at_random(generator: &mut Generator) -> Withheld {
    let [age, delay] =
        [generator.random_range(SHORT_RECORD_HOURS), generator.random_range(DELAY_HOURS)];
    let mut chance = || generator.random_bool(WITHHOLDING);
    let bare = chance();
    let mut variables = Variable::ALL.map(|variable| variable.is_modelled() && chance());
    Input::WEATHER.into_iter().for_each(|variable| variables[variable as usize] |= bare);
    Withheld {
        variables,
        location: bare || chance(),
        neighbours: chance(),
        older_than: chance().then_some(age),
        newest: if chance() { delay } else { 0 },
        all_but_every: chance().then_some(3),
        ..Withheld::default()
    }
}
