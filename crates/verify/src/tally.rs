//! Scores forecasts as they come, so that they need not all be held.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use stationcast_core::{Case, CaseForecast, Hour, ModelCard, Target, some_of};

use crate::errors::ErrorSums;
use crate::occurrence::Outcome;
use crate::scores::FORMAT_VERSION;
use crate::variable::VariableSums;
use crate::{DayScores, Entry, ModelSummary, Overlap, Scorer, Scores};

/// The baselines' forecasts are held for this many cases at a time.
const BATCH: usize = 512;
const UPPER_BOUND: &str = "Every score is an upper bound on skill: the guidance has no issue \
    times, so it counts as known in advance, which no real forecast is.";

impl Scorer<'_> {
    /// Scores the cases and leads that every entry forecast. The first entry is the headline.
    pub fn score(&self, entries: &[Entry]) -> Result<Scores> {
        let mut tally = Tally::new(*self, entries)?;
        tally.add(entries);
        tally.finish(&|entry, case: Case| {
            let found = entries[entry].find(&self.checked.station(case).id, case.issue);
            found.cloned().context("a scored forecast is gone")
        })
    }
}

/// Running sums. Of each case it keeps only the first model's errors.
pub struct Tally<'a> {
    scorer: Scorer<'a>,
    models: Vec<(String, ModelCard)>,
    horizon: usize,
    variables: Vec<VariableSums<'a>>,
    scored: Vec<Case>,
    cases_not_forecast: usize,
}

impl<'a> Tally<'a> {
    /// An empty one for the models of `entries`.
    pub fn new(scorer: Scorer<'a>, entries: &[Entry]) -> Result<Self> {
        let horizon = entries.iter().map(|entry| entry.forecast.horizon).min();
        let horizon = horizon.context("there is no forecast to score")?;
        let sums = |target| VariableSums::new(scorer, target, entries, horizon);
        Ok(Self {
            scorer,
            models: entries.iter().map(|it| (it.name.clone(), it.forecast.model.clone())).collect(),
            horizon,
            variables: Target::ALL.into_iter().filter_map(sums).collect(),
            scored: Vec::new(),
            cases_not_forecast: 0,
        })
    }

    /// `entries` are the same models' forecasts of cases that are not yet counted.
    pub fn add(&mut self, entries: &[Entry]) {
        let (cases, left_out) = common_cases(entries);
        self.cases_not_forecast += left_out;
        for batch in cases.chunks(BATCH) {
            let mut scored: Vec<_> =
                self.variables.par_iter_mut().flat_map_iter(|sums| sums.add(batch)).collect();
            scored.sort_unstable();
            scored.dedup();
            self.scored.extend(scored);
        }
    }

    /// `recall` gives an entry's forecast of a case again, for the few that are shown as examples.
    pub fn finish(
        mut self,
        recall: &dyn Fn(usize, Case) -> Result<CaseForecast>,
    ) -> Result<Scores> {
        let (Scorer { checked, truth, settings }, horizon) = (self.scorer, self.horizon);
        self.scored.sort_unstable();
        let issues = self.scored.iter().map(|case| case.issue);
        let (first_issue, last_issue) = (issues.clone().min().zip(issues.max()))
            .context("no forecast hour has an observation to be scored against")?;
        let nothing = ErrorSums::default().finish();
        let mut headline = BTreeMap::from(Target::CORE.map(|target| (target, nothing)));
        let (mut variables, mut days) = (BTreeMap::new(), DayScores::default());
        for sums in self.variables {
            let target = sums.target();
            if let Some(scores) = sums.finish(recall, &mut days)? {
                let first = scores.models.first().filter(|model| model.model == 0);
                headline.extend(first.map(|model| (target, model.errors.overall)));
                variables.insert(target, scores);
            }
        }
        let mut baselines = variables.values().flat_map(|variable| &variable.baselines);
        let has_readings = |case: &Case| checked.station(*case).readings.period().is_some();
        ensure!(
            baselines.any(|baseline| baseline.name == settings.reference.name())
                || !self.scored.iter().any(has_readings),
            "the reference is {}, but there is none for these cases",
            settings.reference.label()
        );

        let stations = self.scored.chunk_by(|a, b| a.station == b.station);
        let stations: Vec<_> = stations.map(|cases| checked.station(cases[0])).collect();
        let upper_bound = stations.iter().any(|station| station.guidance.known_in_advance());
        let models = self.models.into_iter().map(|(name, card)| ModelSummary {
            name,
            overlap: Overlap::of(&card, &self.scored, checked.data(), horizon),
            id: card.id,
            config: card.name,
        });
        let (models, cases) = (models.collect::<Vec<_>>(), self.scored.len());
        let mut caveats = Vec::from_iter(upper_bound.then(|| UPPER_BOUND.to_owned()));
        let sites = stations.iter().filter(|it| it.is_unobserved()).map(|site| &site.id);
        let sites: Vec<_> = sites.collect();
        caveats.extend((!sites.is_empty()).then(|| {
            format!(
                "The readings of {} serve only as the truth, so raw guidance is the only baseline there.",
                some_of(&sites)
            )
        }));
        let last_cases =
            self.scored.chunk_by(|a, b| a.station == b.station).filter_map(<[_]>::last);
        let has_only_strong_gusts = |case: &&Case| {
            let (station, issue) = (&checked.station(**case).id, case.issue);
            Outcome { truth, station, issue, horizon }.has_only_strong_gusts()
        };
        let airports: Vec<_> =
            last_cases.filter(has_only_strong_gusts).map(|&it| &checked.station(it).id).collect();
        caveats.extend((!airports.is_empty() && variables.contains_key(&Target::WIND_GUST)).then(|| {
            format!(
                "Gusts are stated only when it is gusty at {}, so they are scored on those hours alone, on which any forecast looks too low.",
                some_of(&airports)
            )
        }));
        caveats.extend(models.iter().flat_map(|m| m.overlap.caveats(&m.name, cases)));
        Ok(Scores {
            format_version: FORMAT_VERSION,
            headline,
            cases,
            cases_not_forecast: self.cases_not_forecast,
            first_issue,
            last_issue,
            horizon,
            upper_bound,
            caveats,
            reference: settings.reference,
            weights: settings.weights.clone(),
            stations: stations.iter().map(|s| (s.id.clone(), s.name.clone())).collect(),
            locations: stations.iter().filter_map(|s| Some((s.id.clone(), s.location?))).collect(),
            models,
            variables,
            days,
            folds: Vec::new(),
        })
    }
}

/// For each case that all entries forecast, their forecasts; and how many others were asked for.
fn common_cases(entries: &[Entry]) -> (Vec<Vec<&CaseForecast>>, usize) {
    let mut cases = BTreeMap::<(&str, Hour), Vec<_>>::new();
    for Entry { forecast, .. } in entries {
        for case in &forecast.cases {
            cases.entry((&case.station, case.issue)).or_default().push(case);
        }
        for skipped in &forecast.skipped {
            cases.entry((&skipped.station, skipped.issue)).or_default();
        }
    }
    let asked = cases.len();
    let common: Vec<_> = cases.into_values().filter(|it| it.len() == entries.len()).collect();
    let left_out = asked - common.len();
    (common, left_out)
}
