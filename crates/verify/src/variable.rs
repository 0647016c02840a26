//! All the sums of one variable, for the models that forecast it and for what they are set against.

use anyhow::{Context, Result};
use jiff::tz::TimeZone;
use rayon::prelude::*;
use stationcast_core::{Case, CaseForecast, Dataset, Event, Target};

use crate::band::BandSums;
use crate::calls::CallSums;
use crate::cases::{CaseSums, Ranking};
use crate::comparison::PairedSums;
use crate::contingency::ContingencyTables;
use crate::days::DaySums;
use crate::occurrence::Outcome;
use crate::past::BaselineInputs;
use crate::references::Reference;
use crate::rival::RivalBandSums;
use crate::sample::{ScoredCase, months};
use crate::tables::ErrorTables;
use crate::{
    Baseline, Comparison, DayScores, Entry, ForecasterScores, Measure, ModelScores, Pairs, Rival,
    RivalScores, Scorer, VariableScores, Verdict, observed, stations,
};

/// A source with this many times fewer hours than another may be hard to beat by luck alone.
const THIN_SOURCE_RATIO: usize = 10;

/// What only a model is scored on.
struct ModelSums<'a> {
    /// Its place among the entries.
    entry: usize,
    name: String,
    /// Against each forecaster; the one against itself stays empty.
    against: Vec<PairedSums>,
    band: BandSums,
    calls: Vec<CallSums<'a>>,
}

pub(crate) struct VariableSums<'a> {
    scorer: Scorer<'a>,
    target: Target,
    horizon: usize,
    references: Vec<Reference>,
    /// Those that are scored beside this variable.
    events: Vec<Event>,
    /// By rival: the first model against it, and its quantiles.
    rivals: Vec<(PairedSums, RivalBandSums)>,
    /// Models, then references, then rivals.
    forecasters: Vec<(ErrorTables, ContingencyTables)>,
    models: Vec<ModelSums<'a>>,
    cases: Vec<CaseSums>,
    days: Option<DaySums>,
}

impl<'a> VariableSums<'a> {
    /// `None` if no entry forecasts `target`.
    pub fn new(
        scorer: Scorer<'a>,
        target: Target,
        entries: &[Entry],
        horizon: usize,
    ) -> Option<Self> {
        let entries: Vec<_> = (0..).zip(entries).filter(|(_, it)| it.forecasts(target)).collect();
        let references =
            Reference::all(scorer.checked.data(), &entries.first()?.1.forecast, target);
        let (forecasters, rivals) = (0..entries.len() + references.len(), &scorer.settings.rivals);
        let rules = &scorer.settings.calls;
        let events =
            rules.events().iter().chain(rules.wet_hour()).filter(|event| event.target() == target);
        let events: Vec<_> = events.cloned().collect();
        let model = |(entry, Entry { name, .. }): (usize, &Entry)| ModelSums {
            entry,
            name: name.clone(),
            against: forecasters.clone().map(|_| PairedSums::new(Measure::of(target))).collect(),
            band: BandSums::new(horizon),
            calls: events.iter().map(|event| CallSums::new(event.clone(), rules)).collect(),
        };
        let tables = |_| (ErrorTables::new(horizon), ContingencyTables::new(target));
        let counts = [entries.len(), references.len() + rivals.len()];
        let days = scorer.settings.days.as_ref();
        Some(Self {
            days: days.and_then(|_| DaySums::new(target, &events, rules, counts)),
            scorer,
            target,
            horizon,
            references,
            models: entries.into_iter().map(model).collect(),
            forecasters: (0..forecasters.len() + rivals.len()).map(tables).collect(),
            events,
            cases: Vec::new(),
            rivals: rivals
                .iter()
                .map(|_| (PairedSums::new(Measure::of(target)), RivalBandSums::default()))
                .collect(),
        })
    }

    pub fn target(&self) -> Target {
        self.target
    }

    /// Those of the forecasters that are no models.
    pub fn other_names(&self) -> impl Iterator<Item = String> {
        let references = self.references.iter().map(|it| it.name.clone());
        references.chain(self.scorer.settings.rivals.iter().map(Rival::key))
    }

    /// Takes every entry's forecast of each case, and gives the cases that had an hour to score.
    pub fn add<'f>(&mut self, cases: &[Vec<&'f CaseForecast>]) -> Vec<ScoredCase<'f>> {
        let samples: Vec<_> = cases.par_iter().filter_map(|case| self.sample(case)).collect();
        samples.iter().for_each(|sample| self.add_sample(sample));
        samples
    }

    pub fn pairs<'f>(&'f self, sample: ScoredCase<'f>) -> Pairs<'f> {
        let ScoredCase { target, case, observed, weights, models, baselines, .. } = sample;
        Pairs {
            station: &self.scorer.checked.station(case).id,
            issue: case.issue,
            target,
            observed,
            weights,
            models: self.models.iter().map(|model| model.name.as_str()).zip(models).collect(),
            others: self.other_names().zip(baselines).collect(),
        }
    }

    /// `None` unless every model has a scored hour. At a site, the only baseline is the guidance.
    fn sample<'f>(&self, forecasts: &[&'f CaseForecast]) -> Option<ScoredCase<'f>> {
        let Self { scorer, target, horizon, .. } = *self;
        let &CaseForecast { ref station, issue, .. } = forecasts[0];
        let models = self.models.iter().map(|model| forecasts[model.entry].target(target));
        let models: Vec<_> = models.collect::<Option<_>>()?;
        let case = Case::new(scorer.checked.data().position(station)?, issue);
        let mut observed = observed(scorer.truth, station, target, issue + 1, horizon);
        if observed.iter().all(|value| value.is_nan()) && self.events.is_empty() {
            return None;
        }
        // Models are compared on the hours that all of them have.
        for means in models.iter().map(|model| &model.mean) {
            observed.iter_mut().zip(means).for_each(|(value, mean)| *value += 0.0 * mean);
        }
        let rivals = scorer.settings.rivals.iter();
        let place = scorer.checked.station(case);
        let zone = scorer.settings.days.as_ref().map_or(TimeZone::UTC, |it| it.0(place, issue));
        let outcome = Outcome { truth: scorer.truth, station, issue, horizon };
        let past = BaselineInputs::new(scorer.checked, case, scorer.settings.delays);
        let mut sample = ScoredCase {
            target,
            case,
            observed,
            occurred: self.events.iter().map(|event| outcome.of(event, &zone)).collect(),
            weights: scorer.settings.weights.at(station, horizon),
            hours: Vec::new(),
            months: months(issue, horizon),
            baselines: Reference::forecasts(
                &self.references,
                &past,
                target,
                horizon,
                &models[0].sources,
            ),
            rival_quantiles: rivals
                .clone()
                .map(|it| it.bands(target, (station, issue), horizon))
                .collect(),
            models,
            outlooks: Vec::new(),
        };
        sample.baselines.extend(rivals.map(|it| it.means(target, (station, issue), horizon)));
        // A live forecast may hold a download that knew how its first hours had turned out.
        let hindsight = forecasts.iter().map(|it| hours_before_last_run(it)).max().unwrap_or(0);
        sample.observed.iter_mut().take(hindsight).for_each(|value| *value = f32::NAN);
        sample
            .occurred
            .iter_mut()
            .flat_map(|it| it.iter_mut().take(hindsight))
            .for_each(|it| *it = None);
        // Where no gust is stated, there is no error to count, but its events are settled.
        let is_settled = sample
            .occurred
            .iter()
            .flatten()
            .zip(sample.weights.iter().cycle())
            .any(|(it, &weight)| it.is_some() && weight > 0.0);
        sample.find_hours();
        if sample.hours.is_empty() && !is_settled {
            return None;
        }
        if let Some(days) = &self.days {
            let outlook = |model: &ModelSums<'_>| days.outlook(forecasts[model.entry], &zone);
            sample.outlooks = self.models.iter().map(outlook).collect();
        }
        Some(sample)
    }

    fn add_sample(&mut self, sample: &ScoredCase<'_>) {
        for (model, sums) in self.models.iter_mut().enumerate() {
            (0..).zip(&mut sums.calls).for_each(|(event, calls)| calls.add(sample, model, event));
        }
        self.days.iter_mut().for_each(|days| days.add(sample));
        if sample.hours.is_empty() {
            return;
        }
        let (mut totals, mut counts) = (Vec::with_capacity(self.forecasters.len()), None);
        let mut scored = vec![f32::NAN; self.horizon];
        sample.hours.iter().for_each(|hour| scored[hour.lead] = hour.observed);
        for (forecaster, (errors, contingency)) in self.forecasters.iter_mut().enumerate() {
            totals.push(errors.add(sample, forecaster));
            if totals[forecaster].count() == 0 {
                continue;
            }
            let is_whole = totals[forecaster].count() == totals[0].count();
            let (values, known) = (
                [forecaster, 0].map(|it| sample.values(it)),
                counts.as_deref().filter(|_| is_whole),
            );
            let own = contingency.add(values, &scored, known);
            counts.get_or_insert(own);
        }
        for (model, sums) in self.models.iter_mut().enumerate() {
            for (rival, paired) in sums.against.iter_mut().enumerate() {
                if rival != model {
                    paired.add(sample, &totals, model, rival);
                }
            }
            sums.band.add(sample, model);
        }
        let first_rival = self.models.len() + self.references.len();
        for (index, (paired, band)) in self.rivals.iter_mut().enumerate() {
            paired.add(sample, &totals, 0, first_rival + index);
            band.add(sample, &sample.rival_quantiles[index]);
        }
        let guidance = self.references.iter().position(|it| it.name == Baseline::Guidance.name());
        let guidance = guidance.map(|at| totals[self.models.len() + at]).unwrap_or_default();
        self.cases.push(CaseSums { case: sample.case, model: totals[0], guidance });
    }

    /// `None` if no hour was scored. The variable's days are added to `days`.
    pub fn finish(
        mut self,
        recall: impl Fn(usize, Case) -> Result<CaseForecast>,
        days: &mut DayScores,
    ) -> Result<Option<VariableScores>> {
        let Self { scorer, target, horizon, references, .. } = self;
        let (first, data) = (self.models[0].entry, scorer.checked.data());
        let (worst_cases, examples) =
            Ranking::of(&self.cases).finish(&scorer, target, horizon, |case| {
                recall(first, case)?.targets[target].take().context("a scored forecast is gone")
            })?;
        if worst_cases.is_empty() {
            return Ok(None);
        }
        let model_names: Vec<_> = self.models.iter().map(|model| model.name.clone()).collect();
        let names = model_names.iter().map(|name| (name, name));
        let names = names.chain(references.iter().map(|rival| (&rival.name, &rival.label)));
        let rivals = Vec::from_iter(scorer.settings.rivals.iter().map(|it| (it.key(), &it.name)));
        let names = names.chain(rivals.iter().map(|(key, name)| (key, *name)));
        let finished = self.forecasters.into_iter().zip(names).map(
            |((errors, contingency), (name, label))| {
                errors.finish([name, label], contingency.finish(), data)
            },
        );
        let mut finished: Vec<_> = finished.collect();
        if let Some(sums) = self.days {
            sums.finish(&finished, [self.models.len(), references.len()], days);
        }
        let rivals =
            finished.split_off(self.models.len() + references.len()).into_iter().zip(self.rivals);
        let rivals = rivals.filter_map(|(errors, (paired, band))| {
            let (comparison, (quantiles, [band, model_band])) =
                (paired.finish(&errors.name, &errors.label)?, band.finish());
            let (last_issue, broken_from) = (paired.last_issue(), paired.break_of_rival());
            Some(RivalScores {
                errors,
                comparison,
                last_issue,
                broken_from,
                quantiles,
                band,
                model_band,
            })
        });
        let mut finished = finished.into_iter();
        let reference = scorer.settings.reference;
        let models = self.models.into_iter().zip(finished.by_ref());
        let models: Vec<_> = models
            .map(|(sums, errors)| sums.finish(errors, &model_names, &references, reference, data))
            .collect();
        let mut scores = VariableScores {
            unit: target.variable().unit().symbol(),
            verdict: verdict(&models, Measure::of(target)),
            models,
            baselines: finished.filter(|scores| scores.overall.n > 0).collect(),
            worst_cases,
            examples,
            stations: Default::default(),
            rivals: rivals.collect(),
        };
        self.cases.sort_unstable_by_key(|it| it.case);
        let (usual, id) = (scores.usual().map(|it| &it.by_station), |case| {
            scorer.checked.station(case).id.clone()
        });
        scores.stations = stations::scores(scorer.truth, (target, horizon), usual, &self.cases, id);
        Ok(Some(scores))
    }
}

/// The leads that lie before the date of the newest run that `case` used, for any variable.
fn hours_before_last_run(case: &CaseForecast) -> usize {
    let sources = case.targets.values().flatten().flat_map(|trajectory| &trajectory.sources);
    let newest = sources.filter_map(|source| source.run).max();
    newest.map_or(0, |run| usize::try_from(run - case.issue - 1).unwrap_or(0))
}

/// Of at least one model.
fn verdict(models: &[ModelScores], measure: Measure) -> Verdict {
    let loss = |model: &ModelScores| measure.pick(&model.errors.overall);
    let best = models.iter().fold(&models[0], |a, b| if loss(b) < loss(a) { b } else { a });
    let winning_baseline = best.against_best().filter(|it| it.improvement < 0.0);
    Verdict {
        measure,
        best: winning_baseline.map_or(&best.errors.name, |it| &it.rival).clone(),
        best_model: best.errors.name.clone(),
        against_next_model: best.against_models.first().cloned(),
        against_best_baseline: best.against_best().cloned(),
    }
}

impl ModelSums<'_> {
    fn finish(
        self,
        errors: ForecasterScores,
        models: &[String],
        references: &[Reference],
        reference: Baseline,
        data: &Dataset,
    ) -> ModelScores {
        let (of_models, of_rivals) = self.against.split_at(models.len());
        let compared = of_models.iter().zip(models).filter_map(|(it, name)| it.finish(name, name));
        let mut against_models: Vec<_> = compared.collect();
        against_models.sort_by(|a, b| a.improvement.total_cmp(&b.improvement));
        let compared = of_rivals.iter().zip(references).filter_map(|(sums, rival)| {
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
            model: self.entry,
            errors,
            weighted_skill: against_reference
                .map_or(f64::NAN, |it| (1.0 - it.mse / it.rival_mse).clamp(0.0, 1.0).sqrt()),
            against_best_source: against_baselines.iter().find(|it| it.source.is_some()).cloned(),
            against_baselines,
            against_first_model: of_models[0].finish(&models[0], &models[0]),
            against_models,
            band: self.band.finish(data),
            events: self.calls.into_iter().filter_map(CallSums::finish).collect(),
        }
    }
}
