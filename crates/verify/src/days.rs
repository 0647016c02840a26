//! Scores one variable's daily extremes, and its events' chances by day and by night.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use jiff::tz::TimeZone;
use stationcast_core::{CallRules, CaseForecast, Event, Hour, PerTarget, Rain, Station, Target};
use stationcast_postprocess::days::{Aggregate, Estimate, Outlook, Period, Summary};

use crate::band::CoverageSums;
use crate::chances::ChanceSums;
use crate::errors::ErrorSums;
use crate::sample::ScoredCase;
use crate::{
    Baseline, DayErrors, DayEventScores, DayScores, ExtremeErrors, ExtremeScores, ForecasterScores,
};

const PERIODS: [&str; 2] = ["day", "night"];

type ZoneOf = dyn Fn(&Station, Hour) -> TimeZone + Send + Sync;

/// Gives the zone by which a station's forecast from an issue time is cut into days.
#[derive(Clone)]
pub struct DayClock(pub Arc<ZoneOf>);

impl fmt::Debug for DayClock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("DayClock").finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, Default)]
struct Sums(ErrorSums, CoverageSums);

impl Sums {
    fn add(&mut self, estimate: Estimate, observed: f32, weight: f64) {
        self.0.add(f64::from(estimate.mean) - f64::from(observed), weight);
        if let Some(band) = estimate.band {
            self.1.add(band, observed, weight);
        }
    }

    fn finish(self) -> DayErrors {
        DayErrors { errors: self.0.finish(), band: self.1.finish() }
    }
}

/// One forecaster's, for one extreme.
#[derive(Clone, Default)]
struct ExtremeSums {
    overall: Sums,
    by_day: BTreeMap<usize, Sums>,
}

pub(crate) struct DaySums {
    target: Target,
    events: Vec<Event>,
    /// By forecaster.
    extremes: Vec<(Aggregate, Vec<ExtremeSums>)>,
    /// By event, period and model.
    chances: Vec<[Vec<ChanceSums>; PERIODS.len()]>,
}

impl DaySums {
    /// `None` if days tell nothing of `target`.
    pub fn new(
        target: Target,
        events: &[Event],
        rules: &CallRules,
        [models, rivals]: [usize; 2],
    ) -> Option<Self> {
        let extremes = Aggregate::ALL.into_iter().filter(|it| it.target() == target);
        let extremes: Vec<_> =
            extremes.map(|it| (it, vec![ExtremeSums::default(); models + rivals])).collect();
        let by_model = |_| (0..models).map(|_| ChanceSums::new(rules.hit_rate())).collect();
        let chances = events.iter().map(|_| PERIODS.map(by_model)).collect();
        let has_work = !events.is_empty() || !extremes.is_empty();
        has_work.then_some(Self { target, events: events.to_vec(), extremes, chances })
    }

    /// Of only the variables that these sums need, since each takes scenarios.
    pub fn outlook(&self, whole: &CaseForecast, zone: &TimeZone) -> Outlook {
        let mut targets = PerTarget::default();
        for target in self.events.iter().flat_map(Event::targets).chain([self.target]) {
            for needed in target.basis().chain(target.ceiling()).chain([target]) {
                targets[needed] = whole.targets[needed].clone();
            }
        }
        let case =
            CaseForecast { station: String::new(), issue: whole.issue, targets, warnings: vec![] };
        Outlook::new(&case, &self.events, zone)
    }

    pub fn add(&mut self, sample: &ScoredCase<'_>) {
        for (model, Outlook { days, nights, .. }) in sample.outlooks.iter().enumerate() {
            for (period, summaries) in [days, nights].into_iter().enumerate() {
                for summary in summaries.iter().filter(|it| it.period.whole) {
                    self.add_chances(sample, summary, period, model);
                }
            }
            for (number, day) in (1..).zip(days.iter().filter(|day| day.period.whole)) {
                let of_model = |extreme| day.estimate(extreme);
                self.add_extremes(sample, (number, &day.period), model, of_model);
                // The baselines are counted once, with the first model.
                for (rival, values) in sample.baselines.iter().enumerate().filter(|_| model == 0) {
                    let of_rival = |extreme: Aggregate| {
                        Some(Estimate {
                            mean: aggregate(extreme, values, &day.period)?,
                            band: None,
                        })
                    };
                    let forecaster = sample.models.len() + rival;
                    self.add_extremes(sample, (number, &day.period), forecaster, of_rival);
                }
            }
        }
    }

    fn add_chances(&mut self, sample: &ScoredCase<'_>, of: &Summary, period: usize, model: usize) {
        let month = of.period.date.month() as u8 - 1;
        if weight(sample, &of.period).is_none() {
            return;
        }
        for (index, event) in self.events.iter().enumerate() {
            let outcome = if event == Event::wet_hour() {
                let total = aggregate(Aggregate::Rain, &sample.observed, &of.period);
                of.wet.zip(total.map(|mm| mm >= 0.999 * Rain::WET_DAY))
            } else {
                let mut hours = sample.occurred[index][of.period.leads.clone()].iter();
                of.chances[index].zip(hours.try_fold(false, |any, &it| Some(it? || any)))
            };
            if outcome.is_some() {
                self.chances[index][period][model].add(sample.case, month, outcome);
            }
        }
    }

    fn add_extremes(
        &mut self,
        sample: &ScoredCase<'_>,
        (number, day): (usize, &Period),
        forecaster: usize,
        estimate: impl Fn(Aggregate) -> Option<Estimate>,
    ) {
        let Some(weight) = weight(sample, day) else { return };
        for (extreme, sums) in &mut self.extremes {
            let observed = aggregate(*extreme, &sample.observed, day);
            let Some((estimate, observed)) = estimate(*extreme).zip(observed) else { continue };
            let ExtremeSums { overall, by_day } = &mut sums[forecaster];
            overall.add(estimate, observed, weight);
            by_day.entry(number).or_default().add(estimate, observed, weight);
        }
    }

    /// `forecasters` give the names, and the first `models` of them are models.
    pub fn finish(self, forecasters: &[ForecasterScores], models: usize, scores: &mut DayScores) {
        let errors = |(sums, of): (ExtremeSums, &ForecasterScores)| ExtremeErrors {
            name: of.name.clone(),
            label: of.label.clone(),
            overall: sums.overall.finish(),
            by_day: sums.by_day.into_iter().map(|(day, sums)| (day, sums.finish())).collect(),
        };
        for (extreme, sums) in self.extremes.into_iter().filter(|it| !it.1[0].by_day.is_empty()) {
            let mut all = sums.into_iter().zip(forecasters).map(errors);
            let models = all.by_ref().take(models).collect();
            // A flat line has no low or high to speak of.
            let baselines =
                all.filter(|it| !it.by_day.is_empty() && it.name != Baseline::LastValue.name());
            let (variable, unit) = (self.target, self.target.variable().unit().symbol());
            let found = ExtremeScores { variable, unit, models, baselines: baselines.collect() };
            scores.extremes.insert(extreme.name(), found);
        }
        for (event, periods) in self.events.iter().zip(self.chances) {
            for (period, by_model) in PERIODS.into_iter().zip(periods) {
                let scored = by_model.into_iter().zip(forecasters).filter_map(|(sums, model)| {
                    Some(DayEventScores {
                        name: event.name().to_owned(),
                        condition: match event == Event::wet_hour() {
                            true => format!("{} >= {} mm", Aggregate::Rain, Rain::WET_DAY),
                            false => event.to_string(),
                        },
                        variable: self.target,
                        period,
                        model: model.name.clone(),
                        chances: sums.finish()?,
                    })
                });
                scores.events.extend(scored);
            }
        }
    }
}

/// Of the period's values, if none is missing.
fn aggregate(aggregate: Aggregate, values: &[f32], period: &Period) -> Option<f32> {
    let values = values.get(aggregate.leads(period)).filter(|it| it.len() == period.leads.len())?;
    values.iter().all(|value| !value.is_nan()).then(|| aggregate.of(values.iter().copied()))
}

/// The mean of its hours' weights; `None` for a period that is not scored.
fn weight(sample: &ScoredCase<'_>, period: &Period) -> Option<f64> {
    let weights = sample.weights.get(period.leads.clone())?;
    let sum: f64 = weights.iter().sum();
    (sum > 0.0).then(|| sum / weights.len() as f64)
}
