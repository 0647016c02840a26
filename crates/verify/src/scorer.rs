//! Scores several models and the baselines on identical cases.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};
use stationcast_data::{
    CallRules, Case, CaseForecast, CheckedData, Delays, Forecast, Hour, Target,
};

use crate::band::BandSums;
use crate::calls::CallSums;
use crate::cases::Ranking;
use crate::comparison::PairedSums;
use crate::contingency::ContingencyTables;
use crate::errors::ErrorSums;
use crate::rival::Rival;
use crate::sample::ScoredCase;
use crate::scores::FORMAT_VERSION;
use crate::tables::ErrorTables;
use crate::{
    Baseline, Comparison, ForecasterScores, ModelScores, ModelSummary, Overlap, ScoreWeights,
    Scores, VariableScores,
};

/// A source with this many times fewer hours than another may be hard to beat by luck alone.
const THIN_SOURCE_RATIO: usize = 10;
const UPPER_BOUND: &str = "Every score is an upper bound on skill: the guidance has no issue \
    times, so it counts as known in advance, which no real forecast is.";

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub weights: ScoreWeights,
    /// The baseline of the weighted skill score.
    pub reference: Baseline,
    pub calls: CallRules,
    /// As the models had them, so that raw guidance is no fresher than theirs.
    pub delays: Delays,
}

/// A model's forecasts, under the name that the scores show.
pub struct Entry {
    pub name: String,
    pub forecast: Forecast,
}

pub struct Scorer<'a> {
    /// What the baselines read.
    pub checked: &'a CheckedData,
    /// What happened; usually the same data.
    pub truth: &'a CheckedData,
    pub settings: &'a Settings,
}

/// Each case's forecasts, in the order of the entries.
type Cases<'a> = BTreeMap<(&'a str, Hour), Vec<&'a CaseForecast>>;

impl Scorer<'_> {
    /// Scores the cases and leads that every entry forecast. The first entry is the headline.
    pub fn score(&self, entries: &[Entry]) -> Result<Scores> {
        let horizon = entries.iter().map(|entry| entry.forecast.horizon).min();
        let horizon = horizon.context("there is no forecast to score")?;
        let (cases, cases_not_forecast) = common_cases(entries);
        let mut scored = BTreeSet::new();
        let mut variables = BTreeMap::new();
        for target in Target::CORE {
            let rivals = Rival::all(self.checked.data(), &entries[0].forecast, target);
            let mut sums =
                VariableSums::new(target, entries.len(), &rivals, horizon, self.settings);
            for sample in
                cases.values().filter_map(|case| self.sample(case, &rivals, target, horizon))
            {
                scored.insert((sample.station, sample.issue));
                sums.add(&sample);
            }
            variables.extend(sums.finish(entries, self).map(|scores| (target, scores)));
        }
        let issues = scored.iter().map(|&(_, issue)| issue);
        let (first_issue, last_issue) = (issues.clone().min().zip(issues.max()))
            .context("no forecast hour has an observation to be scored against")?;

        let ids: BTreeSet<_> = scored.iter().map(|&(id, _)| id).collect();
        let stations: Vec<_> =
            ids.iter().filter_map(|id| self.checked.data().station(id)).collect();
        let reference = self.settings.reference;
        let mut baselines = variables.values().flat_map(|variable| &variable.baselines);
        ensure!(
            baselines.any(|baseline| baseline.name == reference.name()),
            "the reference is {}, but there is none for these cases",
            reference.label()
        );
        let upper_bound = stations.iter().any(|station| station.guidance.known_in_advance());
        let models = entries.iter().map(|entry| ModelSummary {
            name: entry.name.clone(),
            id: entry.forecast.model.id.clone(),
            overlap: Overlap::of(&entry.forecast.model, &scored, self.checked.data(), horizon),
        });
        let models: Vec<_> = models.collect();
        let mut caveats = Vec::from_iter(upper_bound.then(|| UPPER_BOUND.to_owned()));
        caveats.extend(models.iter().flat_map(|m| m.overlap.caveats(&m.name, scored.len())));
        let headline = |target| match variables.get(&target) {
            Some(variable) => variable.models[0].errors.overall,
            None => ErrorSums::default().finish(),
        };
        Ok(Scores {
            format_version: FORMAT_VERSION,
            headline: Target::CORE.map(|target| (target, headline(target))).into(),
            cases: scored.len(),
            cases_not_forecast,
            first_issue,
            last_issue,
            horizon,
            upper_bound,
            caveats,
            reference,
            weights: self.settings.weights.clone(),
            stations: stations.iter().map(|s| (s.id.clone(), s.name.clone())).collect(),
            models,
            variables,
            folds: Vec::new(),
        })
    }

    /// `None` unless every model and every baseline but the guidance has a scored hour.
    fn sample<'f>(
        &self,
        forecasts: &[&'f CaseForecast],
        rivals: &[Rival],
        target: Target,
        horizon: usize,
    ) -> Option<ScoredCase<'f>> {
        let CaseForecast { station, issue, .. } = forecasts[0];
        let case = Case::new(self.checked.data().position(station)?, *issue);
        let window = self.checked.window(case, self.settings.delays);
        window.age(target.variable())?;
        let recorded = &forecasts[0].target(target)?.sources;
        let sample = ScoredCase {
            station,
            issue: *issue,
            observed: self.truth.reported(station, target, *issue + 1, horizon),
            weights: self.settings.weights.at(station, horizon),
            models: forecasts.iter().map(|case| case.target(target)).collect::<Option<_>>()?,
            baselines: Rival::forecasts(rivals, &window, target, horizon, recorded),
        };
        let scored = sample.pairs(0).next().is_some();
        scored.then_some(sample)
    }
}

/// The cases that all entries forecast, and how many others were asked for.
fn common_cases(entries: &[Entry]) -> (Cases<'_>, usize) {
    let mut cases = Cases::new();
    for Entry { forecast, .. } in entries {
        for case in &forecast.cases {
            cases.entry((&case.station, case.issue)).or_default().push(case);
        }
        for skipped in &forecast.skipped {
            cases.entry((&skipped.station, skipped.issue)).or_default();
        }
    }
    let asked = cases.len();
    cases.retain(|_, forecasts| forecasts.len() == entries.len());
    let left_out = asked - cases.len();
    (cases, left_out)
}

/// What only a model is scored on.
struct ModelSums<'a> {
    against_baselines: Vec<PairedSums>,
    against_first: PairedSums,
    band: BandSums,
    calls: Vec<CallSums<'a>>,
}

struct VariableSums<'a> {
    target: Target,
    horizon: usize,
    rivals: &'a [Rival],
    /// Models, then rivals.
    forecasters: Vec<(ErrorTables, ContingencyTables)>,
    models: Vec<ModelSums<'a>>,
    ranking: Ranking<'a>,
}

impl<'a> VariableSums<'a> {
    fn new(
        target: Target,
        models: usize,
        rivals: &'a [Rival],
        horizon: usize,
        settings: &'a Settings,
    ) -> Self {
        let rules = &settings.calls;
        let events = rules.events().iter().filter(|event| event.target() == target);
        let model = |_| ModelSums {
            against_baselines: rivals.iter().map(|_| PairedSums::default()).collect(),
            against_first: PairedSums::default(),
            band: BandSums::new(horizon),
            calls: events.clone().map(|event| CallSums::new(event, rules)).collect(),
        };
        let tables = |_| (ErrorTables::new(horizon), ContingencyTables::new(target));
        Self {
            target,
            horizon,
            rivals,
            forecasters: (0..models + rivals.len()).map(tables).collect(),
            models: (0..models).map(model).collect(),
            ranking: Ranking::default(),
        }
    }

    fn add(&mut self, sample: &ScoredCase<'a>) {
        for (forecaster, (errors, contingency)) in self.forecasters.iter_mut().enumerate() {
            errors.add(sample, forecaster);
            contingency.add(sample, forecaster);
        }
        for (model, sums) in self.models.iter_mut().enumerate() {
            for (rival, paired) in (sample.models.len()..).zip(&mut sums.against_baselines) {
                paired.add(sample, model, rival);
            }
            if model > 0 {
                sums.against_first.add(sample, model, 0);
            }
            sums.band.add(sample, model);
            sums.calls.iter_mut().for_each(|calls| calls.add(sample, model));
        }
        self.ranking.add(sample);
    }

    fn finish(self, entries: &[Entry], scorer: &Scorer<'_>) -> Option<VariableScores> {
        let names = entries.iter().map(|entry| (entry.name.as_str(), entry.name.as_str()));
        let names = names
            .chain(self.rivals.iter().map(|rival| (rival.name.as_str(), rival.label.as_str())));
        let finished = self.forecasters.into_iter().zip(names).map(
            |((errors, contingency), (name, label))| {
                errors.finish(name, label, contingency.finish())
            },
        );
        let mut finished = finished.filter(|scores| scores.overall.n > 0);
        let models = self.models.into_iter().zip(finished.by_ref());
        let reference = scorer.settings.reference;
        let models: Vec<_> = models
            .map(|(sums, errors)| sums.finish(errors, &entries[0].name, self.rivals, reference))
            .collect();
        let (worst_cases, examples) = self.ranking.finish(scorer.truth, self.target, self.horizon);
        (!models.is_empty()).then(|| VariableScores {
            unit: self.target.variable().unit(),
            models,
            baselines: finished.collect(),
            worst_cases,
            examples,
        })
    }
}

impl ModelSums<'_> {
    fn finish(
        self,
        errors: ForecasterScores,
        first: &str,
        rivals: &[Rival],
        reference: Baseline,
    ) -> ModelScores {
        let compared = self.against_baselines.iter().zip(rivals).filter_map(|(sums, rival)| {
            Some(Comparison {
                source: rival.source.clone(),
                ..sums.finish(&rival.name, &rival.label)?
            })
        });
        let mut against_baselines: Vec<_> = compared.collect();
        let fullest =
            against_baselines.iter().filter(|it| it.source.is_some()).map(|it| it.n).max();
        let is_thin =
            |it: &Comparison| it.source.is_some() && Some(it.n * THIN_SOURCE_RATIO) < fullest;
        against_baselines.sort_by(|a, b| {
            is_thin(a).cmp(&is_thin(b)).then(a.improvement.total_cmp(&b.improvement))
        });
        // In departures from the reference, Σw·y² is the reference's own squared error.
        let against_reference = against_baselines.iter().find(|c| c.rival == reference.name());
        ModelScores {
            errors,
            weighted_skill: against_reference
                .map_or(f64::NAN, |comparison| comparison.improvement.clamp(0.0, 1.0).sqrt()),
            against_best_source: against_baselines.iter().find(|it| it.source.is_some()).cloned(),
            against_baselines,
            against_first_model: self.against_first.finish(first, first),
            band: self.band.finish(),
            events: self.calls.into_iter().filter_map(CallSums::finish).collect(),
        }
    }
}
