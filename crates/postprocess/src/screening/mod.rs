//! Finds broken feeds and broken sensors, before anything else reads a window.
//!
//! When a weather model and a station disagree, either may be wrong, or the weather may be unusual.
//! What tells them apart is where the disagreement starts. A feed breaks with one run, which then
//! contradicts the runs before it about the same hours. A sensor breaks at one hour, and then
//! contradicts every run and every neighbour. Unusual weather does neither.

mod archive;
mod batch;
mod batch_test;
mod buddy_check;
mod derived_runs;
mod derived_sensors;
mod discrepancy;
mod fahrenheit;
mod fault;
mod homogeneity;
mod level_shift;
mod readings;
mod sensor;
mod single_run;
mod skill_loss;
mod station_fit;
mod stopped;
mod stuck;
mod timeline;

use std::collections::BTreeMap;

use stationcast_core::{Hour, Target, Variable, Verdicts, Warning, WarningKind, Window};

pub use archive::purge;
use fault::{Action, Fault, Finding};
use homogeneity::CheckedFeed;
pub use readings::doubtful_readings;
use sensor::Buddies;
use timeline::Timeline;

use crate::targets::ScreeningSpec;

/// A bad run is told of until the source's runs have been good for this many hours.
const REPORTED_HOURS: i32 = 24;

/// What is wrong with one window's guidance and readings.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Screening {
    /// For [`Window::screened`].
    pub verdicts: Verdicts,
    pub warnings: Vec<Warning>,
}

/// Checks each run, then each sensor against the runs that passed, and then each source as a whole
/// against the readings that passed.
pub fn screen(window: &Window<'_>) -> Screening {
    let mut screening = Screening::default();
    let timeline = Timeline::of(window);
    screening.check_heights(window);
    screening.check_derived_sensors(window);
    let buddies = Buddies::of(window);
    // By source: whether neither its temperature nor its wind follows the station.
    let mut is_misplaced = BTreeMap::<String, bool>::new();
    // A source that has moved away in one variable may have moved to another place in all.
    let mut discredited = Vec::new();

    for target in ScreeningSpec::all().map(|spec| spec.target) {
        let feeds = homogeneity::check(&window.screened(&screening.verdicts), target, &timeline);
        let credible = feeds.iter().filter(|feed| !discredited.contains(&feed.name));
        screening.check_sensor(window, target, &buddies, &credible.collect::<Vec<_>>(), &timeline);
        let broken = feeds.iter().filter(|feed| feed.has_moved_away());
        discredited.extend(broken.map(|feed| feed.name.clone()));

        let passed = window.screened(&screening.verdicts);
        let misfits = station_fit::check(&passed, target, &feeds, &timeline, |name| {
            is_misplaced.get(name) == Some(&false)
        });
        for (feed, mut misfit) in feeds.iter().zip(misfits) {
            if target.is_core() && window.has_sensor(target.variable()) {
                let is_unrelated = misfit.is_some_and(|(fault, _)| fault == Fault::Unrelated);
                *is_misplaced.entry(feed.name.clone()).or_insert(true) &= is_unrelated;
            } else if target.is_angle() && is_misplaced.get(&feed.name) == Some(&true) {
                misfit = Some((Fault::Unrelated, Action::Rejected));
            }
            screening.note((&feed.name, feed.newest), &feed.findings, target.variable(), misfit);
        }
    }
    // A verdict on one of these variables changes no check of another.
    let verdicts = screening.verdicts.clone();
    let passed = window.screened(&verdicts);
    for source in passed.sources() {
        let newest = source.runs().next_back().and_then(|run| run.issued);
        for variable in derived_runs::VARIABLES {
            let findings = derived_runs::check(&passed, &source, variable);
            screening.note((source.name(), newest), &findings, variable, None);
        }
    }
    screening.warnings.extend(stopped::warnings(window));
    screening
}

impl Screening {
    fn check_heights(&mut self, window: &Window<'_>) {
        for source in window.sources() {
            if let Some((height, warning)) = station_fit::false_height(&source, window) {
                self.verdicts.of_source(source.name()).false_height = Some(height);
                self.warnings.extend(warning);
            }
        }
    }

    fn check_sensor(
        &mut self,
        window: &Window<'_>,
        target: Target,
        buddies: &Buddies<'_>,
        feeds: &[&CheckedFeed],
        timeline: &Timeline,
    ) {
        let guidance = feeds.iter().map(|feed| &feed.used[..timeline.past]);
        let Some(mut sensor) = buddies.sensor(&window.screened(&self.verdicts), target, guidance)
        else {
            return;
        };
        for check in [stuck::failures, buddy_check::failures] {
            for failure in check(&sensor) {
                // A source that drifts looks like a sensor that does, unless there is a third.
                let only_reference = feeds.first().filter(|_| {
                    failure.kind == WarningKind::LevelShift && sensor.references.len() == 1
                });
                let (spell, warning) =
                    sensor.reject(failure, only_reference.map(|it| &*it.name), window);
                if let Some(only_reference) = only_reference.filter(|_| warning.is_some()) {
                    self.verdicts.of_source(&only_reference.name).doubted.insert(target.variable());
                }
                self.verdicts.readings.extend(spell.map(|spell| (target.variable(), spell)));
                self.warnings.extend(warning);
            }
        }
    }

    /// Records what was found of a source's runs, and of the source as a whole, with one warning.
    /// The source is given by its name and its newest run's start.
    fn note(
        &mut self,
        (name, newest): (&str, Option<Hour>),
        findings: &[Finding],
        variable: Variable,
        misfit: Option<(Fault, Action)>,
    ) {
        let is_recent = |start: Option<Hour>| start >= newest.map(|it| it - (REPORTED_HOURS - 1));
        let recent = findings.iter().filter(|finding| is_recent(finding.run));
        let of_runs = recent.clone().max_by_key(|finding| finding.action);
        if findings.is_empty() && misfit.is_none() {
            return;
        }
        let verdicts = self.verdicts.of_source(name);
        let rejected = findings.iter().filter(|it| it.action == Action::Rejected);
        verdicts.rejected_runs.extend(rejected.map(|finding| (variable, finding.run)));
        let actions = recent.map(|it| it.action).chain(misfit.map(|(_, action)| action));
        if actions.into_iter().any(|action| action == Action::Doubted) {
            verdicts.doubted.insert(variable);
        }
        let misfit =
            misfit.map(|(fault, action)| Finding { run: None, since: None, fault, action });
        if misfit.is_some_and(|finding| finding.action == Action::Rejected) {
            verdicts.rejected.insert(variable);
        }
        let worst = of_runs.copied().into_iter().chain(misfit).max_by_key(|it| it.action);
        // The warnings of the temperature and the wind have told of that.
        let worst = worst.filter(|finding| finding.fault != Fault::WithItsRun);
        self.warnings.extend(worst.map(|finding| finding.warning(name, variable)));
    }
}
