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
/// A day counts if it has no longer gap, and this share of its readings. Its extremes then move little.
const LONGEST_GAP: usize = 2;
const LEAST_SHARE: f32 = 0.75;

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
    fn add(&mut self, estimate: Estimate, of_model: f32, observed: f32, weight: f64) {
        self.0 += ErrorSums::of(
            [estimate.mean, of_model].map(|it| f64::from(it) - f64::from(observed)),
            weight,
        );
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
    /// With their place in [`PERIODS`], and by forecaster.
    extremes: Vec<(Aggregate, usize, Vec<ExtremeSums>)>,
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
        let extremes = Aggregate::ALL.map(|it| (it, 0)).into_iter().chain([(Aggregate::Low, 1)]);
        let extremes = extremes.filter(|it| it.0.target() == target);
        let extremes: Vec<_> = extremes
            .map(|(it, period)| (it, period, vec![ExtremeSums::default(); models + rivals]))
            .collect();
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
        for period in 0..PERIODS.len() {
            let of = |model: usize| {
                let Outlook { days, nights, .. } = &sample.outlooks[model];
                [days, nights][period].iter().filter(|it| it.period.whole)
            };
            for (index, first) in of(0).enumerate() {
                let Some(weight) = weight(sample, &first.period) else { continue };
                let summaries: Vec<_> =
                    (0..sample.models.len()).filter_map(|it| of(it).nth(index)).collect();
                if summaries.len() == sample.models.len() {
                    (0..)
                        .zip(&summaries)
                        .for_each(|(model, it)| self.add_chances(sample, it, period, model));
                    self.add_extremes(sample, &summaries, (period, index + 1), weight);
                }
            }
        }
    }

    fn add_chances(&mut self, sample: &ScoredCase<'_>, of: &Summary, period: usize, model: usize) {
        let month = of.period.date.month() as u8 - 1;
        for (index, event) in self.events.iter().enumerate() {
            let outcome = if event == Event::wet_hour() {
                let total = aggregate(Aggregate::Rain, &sample.observed, &of.period);
                of.wet.zip(total.map(|mm| mm >= 0.999 * Rain::WET_DAY))
            } else {
                let hours = &sample.occurred[index][of.period.leads.clone()];
                let is_known = is_covered(hours.iter().map(Option::is_some));
                of.chances[index].filter(|_| is_known).zip(Some(hours.contains(&Some(true))))
            };
            if outcome.is_some() {
                self.chances[index][period][model].add(sample.case, month, outcome);
            }
        }
    }

    /// `summaries` are each model's of one day or night, which is the `number`th whole one.
    fn add_extremes(
        &mut self,
        sample: &ScoredCase<'_>,
        summaries: &[&Summary],
        (period, number): (usize, usize),
        weight: f64,
    ) {
        let hours = &summaries[0].period;
        for (extreme, _, sums) in self.extremes.iter_mut().filter(|it| it.1 == period) {
            let models =
                summaries.iter().map(|it| it.estimate(*extreme)).collect::<Option<Vec<_>>>();
            let Some((models, observed)) = models.zip(aggregate(*extreme, &sample.observed, hours))
            else {
                continue;
            };
            let others = sample.baselines.iter().map(|values| {
                let is_whole = !values.get(extreme.leads(hours))?.iter().any(|it| it.is_nan());
                aggregate(*extreme, values, hours)
                    .filter(|_| is_whole)
                    .map(|mean| Estimate { mean, band: None })
            });
            let estimates = models.iter().copied().map(Some).chain(others);
            for (ExtremeSums { overall, by_day }, estimate) in sums.iter_mut().zip(estimates) {
                let Some(mut estimate) = estimate else { continue };
                estimate.band.take_if(|_| *extreme == Aggregate::Rain);
                overall.add(estimate, models[0].mean, observed, weight);
                by_day.entry(number).or_default().add(estimate, models[0].mean, observed, weight);
            }
        }
    }

    /// `forecasters` give the names. They are so many models, so many baselines, and then the rivals.
    pub fn finish(
        self,
        forecasters: &[ForecasterScores],
        [models, baselines]: [usize; 2],
        scores: &mut DayScores,
    ) {
        let errors = |(sums, of): (ExtremeSums, &ForecasterScores)| ExtremeErrors {
            name: of.name.clone(),
            label: of.label.clone(),
            overall: sums.overall.finish(),
            by_day: sums.by_day.into_iter().map(|(day, sums)| (day, sums.finish())).collect(),
        };
        for (extreme, period, sums) in
            self.extremes.into_iter().filter(|it| !it.2[0].by_day.is_empty())
        {
            let mut all = sums.into_iter().zip(forecasters).map(errors);
            // A flat line has no low or high to speak of.
            let counts =
                |it: &ExtremeErrors| !it.by_day.is_empty() && it.name != Baseline::LastValue.name();
            let [models, baselines, rivals] = [models, baselines, usize::MAX]
                .map(|count| all.by_ref().take(count).filter(counts).collect());
            let (variable, unit) = (self.target, self.target.variable().unit().symbol());
            let name = if period == 0 { extreme.name() } else { "temperature_min_night" };
            scores
                .extremes
                .insert(name, ExtremeScores { variable, unit, models, baselines, rivals });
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

fn is_covered(hours: impl Iterator<Item = bool>) -> bool {
    let hours: Vec<_> = hours.collect();
    let share = hours.iter().filter(|&&it| it).count() as f32 / hours.len() as f32;
    share >= LEAST_SHARE && hours.split(|&it| it).all(|gap| gap.len() <= LONGEST_GAP)
}

/// Of the period's values, if few are missing. A sum is NaN for any, and so is not scored.
fn aggregate(aggregate: Aggregate, values: &[f32], period: &Period) -> Option<f32> {
    let values = values.get(aggregate.leads(period)).filter(|it| it.len() == period.leads.len())?;
    let found = aggregate.of(values.iter().copied());
    (is_covered(values.iter().map(|it| !it.is_nan())) && !found.is_nan()).then_some(found)
}

/// The mean of its hours' weights; `None` for a period that is not scored.
fn weight(sample: &ScoredCase<'_>, period: &Period) -> Option<f64> {
    let weights = sample.weights.get(period.leads.clone())?;
    let sum: f64 = weights.iter().sum();
    (sum > 0.0).then(|| sum / weights.len() as f64)
}
