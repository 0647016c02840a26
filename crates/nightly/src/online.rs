//! One small learning step a night, kept only if it helps on windows that no step learns from.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use stationcast_data::random::Key;
use stationcast_data::{Case, Delays, Forecast, Hour, Scene, Target};
use stationcast_inference::{Options, forecast};
use stationcast_model::Model;
use stationcast_training::learn_online;

pub const DEFAULT_RATE: f32 = 3e-4;

pub(crate) const NIGHT_HOURS: i32 = 24;
const JUDGED_HOURS: i32 = 168;
const MOST_LEARNED: usize = 512;
const MOST_JUDGED: usize = 128;

pub fn check_rate(rate: f32) -> Result<()> {
    ensure!(rate > 0.0 && rate <= 0.1, "the rate is {rate}; it must be above 0 and at most 0.1");
    Ok(())
}

pub(crate) enum Update {
    Kept(Box<Model>),
    Rejected,
    /// There were no windows to learn from or to judge by, or no member can learn.
    Skipped,
}

pub struct Learner<'a> {
    pub scene: &'a Scene,
    pub options: &'a Options,
    pub rate: f32,
}

/// The issue times to learn from and to judge by, for a step at `now`.
///
/// The first have targets that became complete in the past day. The second end before those
/// targets begin, and fall on other hours of the day, so that no night ever learns from them.
fn issue_times(now: Hour, horizon: usize) -> [Vec<Hour>; 2] {
    let every = |step: i32, phase: i32, span: RangeInclusive<Hour>| {
        span.start()
            .through(*span.end(), 1)
            .filter(|hour| hour.0.rem_euclid(step) == phase)
            .collect()
    };
    let newest = now - horizon as i32;
    let oldest = newest - (NIGHT_HOURS - 1);
    let judged = oldest - horizon as i32;
    [every(3, 0, oldest..=newest), every(6, 1, judged - JUDGED_HOURS..=judged)]
}

impl Learner<'_> {
    /// Learns from `stations`, and reads no hour after `now`.
    pub(crate) fn step(&self, model: &Model, stations: &[usize], now: Hour) -> Result<Update> {
        let horizon = model.horizon();
        let [learned, judged] = issue_times(now, horizon);
        let learned = self.usable(stations, &learned, horizon, MOST_LEARNED);
        let judged = self.usable(stations, &judged, horizon, MOST_JUDGED);
        if learned.is_empty() || judged.is_empty() {
            return Ok(Update::Skipped);
        }
        let candidate = learn_online(model, self.scene, &learned, self.rate)?;
        if candidate.members().zip(model.members()).all(|(new, old)| new.bytes == old.bytes) {
            return Ok(Update::Skipped);
        }
        let [before, after] = [self.errors(model, &judged)?, self.errors(&candidate, &judged)?];
        // Relative changes, so that the variable with the larger errors does not decide alone.
        let changes = before.iter().zip(&after).filter(|(before, _)| before.0 > 0.0);
        let change: f64 = changes.map(|(before, after)| after.0 / before.0 - 1.0).sum();
        let same_hours = before.map(|(_, hours)| hours) == after.map(|(_, hours)| hours);
        Ok(if same_hours && change < 0.0 {
            Update::Kept(Box::new(candidate))
        } else {
            Update::Rejected
        })
    }

    /// Up to `most` cases that have both a history and an outcome.
    fn usable(
        &self,
        stations: &[usize],
        issues: &[Hour],
        horizon: usize,
        most: usize,
    ) -> Vec<Case> {
        let window = |case| self.scene.window(case, Delays::default());
        let at = |&station: &usize| issues.iter().map(move |&issue| Case::new(station, issue));
        let mut cases: Vec<_> = stations.iter().flat_map(at).collect();
        cases.sort_by_cached_key(|&case| window(case).key(Key::new(0).named("online")).bits());
        let usable = cases.into_iter().filter(|&case| {
            Target::ALL.into_iter().any(|target| {
                let outcome = self.scene.outcome(case, target, horizon);
                window(case).can_forecast(target) && outcome.iter().any(|value| !value.is_nan())
            })
        });
        usable.take(most).collect()
    }

    /// By target, the sum of squared errors and the hours in it.
    fn errors(&self, model: &Model, cases: &[Case]) -> Result<[(f64, usize); 2]> {
        let clean = Options { tta: Some(0), ..self.options.clone() };
        let mut sums = [(0.0, 0); 2];
        for found in forecast(model, self.scene, cases, &clean)?.cases {
            let Some(station) = self.scene.data().position(&found.station) else { continue };
            for (target, (sum, hours)) in Target::ALL.into_iter().zip(&mut sums) {
                let Some(trajectory) = found.target(target) else { continue };
                let outcome =
                    self.scene.outcome(Case::new(station, found.issue), target, model.horizon());
                let errors =
                    trajectory.mean.iter().zip(outcome).map(|(mean, seen)| f64::from(mean - seen));
                for error in errors.filter(|error| !error.is_nan()) {
                    *sum += error * error;
                    *hours += 1;
                }
            }
        }
        Ok(sums)
    }

    /// Forecasts `cases` as a nightly job would have, with a step a day from the first issue time.
    pub fn replay(&self, original: &Model, cases: &[Case]) -> Result<Forecast> {
        let mut stations: Vec<_> = cases.iter().map(|case| case.station as usize).collect();
        stations.sort_unstable();
        stations.dedup();
        let first = cases.iter().map(|case| case.issue).min().unwrap_or_default();
        let mut days = BTreeMap::<_, Vec<_>>::new();
        for &case in cases {
            days.entry((case.issue - first) / NIGHT_HOURS).or_default().push(case);
        }
        let nights = days.keys().last().map_or(0, |last| last + 1);
        let (mut model, mut kept) = (original.clone(), 0);
        let mut all =
            Forecast { model: original.card(), horizon: original.horizon(), ..Forecast::default() };
        for night in 0..nights {
            if let Update::Kept(better) =
                self.step(&model, &stations, first + night * NIGHT_HOURS)?
            {
                (model, kept) = (*better, kept + 1);
            }
            if let Some(cases) = days.get(&night) {
                let day = forecast(&model, self.scene, cases, self.options)?;
                all.cases.extend(day.cases);
                all.skipped.extend(day.skipped);
            }
            if (night + 1) % 30 == 0 || night + 1 == nights {
                log::info!("online learning: night {} of {nights}, {kept} steps kept", night + 1);
            }
        }
        all.cases.sort_by(|a, b| (&a.station, a.issue).cmp(&(&b.station, b.issue)));
        Ok(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_step_reads_the_future_or_is_judged_on_what_any_step_learns() {
        for (now, horizon) in (1000..1030).flat_map(|now| [(Hour(now), 24), (Hour(now), 72)]) {
            let [learned, judged] = issue_times(now, horizon);
            assert_eq!(learned.len(), 8);
            assert!(learned.iter().all(|&issue| issue + horizon as i32 <= now));
            assert!(
                judged.len() >= 28
                    && judged.iter().all(|&issue| issue + horizon as i32 <= learned[0])
            );
            for earlier in 1..400 {
                let [learned_then, _] = issue_times(now - earlier, horizon);
                assert!(learned_then.iter().all(|issue| !judged.contains(issue)));
            }
        }
    }
}
