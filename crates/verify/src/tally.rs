//! Scores forecasts as they come, so that they need not all be held.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use stationcast_core::{Case, CaseForecast, Hour, ModelCard, Target, Warning, WarningKind};

use crate::errors::ErrorSums;
use crate::scores::FORMAT_VERSION;
use crate::variable::VariableSums;
use crate::{DayScores, Entry, ModelSummary, Overlap, PairSink, Scorer, Scores, caveats};

/// The baselines' forecasts are held for this many cases at a time.
const BATCH: usize = 512;

impl Scorer<'_> {
    /// Scores the cases and leads that every entry forecast. The first entry is the headline.
    pub fn score(&self, entries: &[Entry]) -> Result<Scores> {
        self.score_into(entries, None)
    }

    /// The same, and gives `sink` the pairs behind the scores.
    pub fn score_into(&self, entries: &[Entry], sink: Option<&mut dyn PairSink>) -> Result<Scores> {
        let mut tally = Tally::new(*self, entries)?;
        tally.add(entries, sink)?;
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
    /// The longest of any entry.
    longest: usize,
    variables: Vec<VariableSums<'a>>,
    scored: Vec<Case>,
    cases_not_forecast: usize,
    /// By id.
    doubted: BTreeSet<String>,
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
            longest: entries.iter().map(|entry| entry.forecast.horizon).max().unwrap_or(horizon),
            variables: Target::ALL.into_iter().filter_map(sums).collect(),
            scored: Vec::new(),
            cases_not_forecast: 0,
            doubted: BTreeSet::new(),
        })
    }

    /// `entries` are the same models' forecasts of cases that are not yet counted.
    pub fn add(
        &mut self,
        entries: &[Entry],
        mut sink: Option<&mut (dyn PairSink + '_)>,
    ) -> Result<()> {
        let (cases, left_out) = common_cases(entries);
        self.cases_not_forecast += left_out;
        let is_doubt = |it: &Warning| {
            [WarningKind::QualityControl, WarningKind::LevelShift].contains(&it.kind)
        };
        let doubted = cases.iter().filter(|case| case[0].warnings.iter().any(is_doubt));
        self.doubted.extend(doubted.map(|case| case[0].station.clone()));
        let others = self.variables.iter().flat_map(VariableSums::other_names);
        let others = Vec::from_iter(others.collect::<BTreeSet<_>>());
        for batch in cases.chunks(BATCH) {
            let samples: Vec<_> =
                self.variables.par_iter_mut().map(|sums| sums.add(batch)).collect();
            self.scored.extend(samples.iter().flatten().map(|it| it.case).collect::<BTreeSet<_>>());
            let Some(sink) = &mut sink else { continue };
            let variables = self.variables.iter().zip(samples);
            let pairs =
                variables.flat_map(|(sums, samples)| samples.into_iter().map(|it| sums.pairs(it)));
            let mut pairs: Vec<_> = pairs.collect();
            pairs.sort_by_key(|it| (it.station, it.issue));
            sink.add(&others, &pairs)?;
        }
        Ok(())
    }

    /// `recall` gives an entry's forecast of a case again, for the few that are shown as examples.
    pub fn finish(
        mut self,
        recall: &dyn Fn(usize, Case) -> Result<CaseForecast>,
    ) -> Result<Scores> {
        let (Scorer { checked, settings, .. }, horizon) = (self.scorer, self.horizon);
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
        let mut caveats =
            caveats::of_data(self.scorer, &self.scored, horizon, &variables, upper_bound);
        caveats.extend((self.longest > horizon).then(|| {
            format!("The models' horizons run from {horizon} to {} hours, so only the first {horizon} are scored; set the horizon to score more.", self.longest)
        }));
        caveats.extend(caveats::of_sensors(&self.doubted));
        caveats.extend(models.iter().flat_map(|m| m.overlap.caveats(&m.name, cases)));
        caveats.extend(
            settings
                .rivals
                .iter()
                .flat_map(|it| caveats::of_rival(it, checked, &self.scored, &variables)),
        );
        Ok(Scores {
            format_version: FORMAT_VERSION,
            headline,
            cases,
            cases_not_forecast: self.cases_not_forecast,
            first_issue,
            last_issue,
            horizon,
            period_reason: None,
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
