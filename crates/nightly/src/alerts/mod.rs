//! `alerts.json`: which of a run's alerts are new, continuing and cleared.
//!
//! A run's alerts follow from those of the run before it, and appear with it. So whatever becomes
//! of a job, no alert is raised twice. The outbox then sees to it that each is sent.

mod course;
mod delivery;
mod keys;
mod outage;
mod outbox;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use stationcast_core::{CaseForecast, Event, Forecast, Warning, WarningKind};
use stationcast_publish::{Coming, Product};

use crate::folder::{OutputFolder, RunName};
use crate::status::{read_state, write_state};
use course::{AlertState, Course};

pub use delivery::send_test;
pub(crate) use keys::AlertKeys;
pub(crate) use outbox::{open_outbox, send_alerts};

pub const ALERTS: &str = "alerts.json";
const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Alert {
    /// Differs for each run, station and event.
    id: String,
    pub(crate) station: String,
    name: Option<String>,
    pub(crate) event: String,
    /// Such as `temperature < 0 °C`.
    condition: String,
    threshold: f64,
    #[serde(flatten)]
    course: Course,
    /// A sentence for people.
    pub(crate) message: String,
    /// What is wrong with the inputs of the station's forecast.
    warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Alerts {
    format_version: u32,
    /// In order of station and event.
    pub alerts: Vec<Alert>,
}

impl Default for Alerts {
    fn default() -> Self {
        Self { format_version: FORMAT_VERSION, alerts: Vec::new() }
    }
}

impl Alerts {
    /// `None` for a run from an earlier release.
    pub fn read(run: &Path) -> Result<Option<Self>> {
        read_state(&run.join(ALERTS), FORMAT_VERSION)
    }

    pub(crate) fn write(&self, run: &Path) -> Result<()> {
        write_state(&run.join(ALERTS), self)
    }

    /// Those of the last run before `run` that has a readable file of them.
    pub(crate) fn before(folder: &OutputFolder, run: RunName) -> Result<Self> {
        let earlier = folder.runs()?.into_iter().rev().filter(|&earlier| earlier < run);
        let mut found = earlier.filter_map(|it| Self::read(&folder.folder(it)).transpose());
        Ok(found.next().transpose()?.unwrap_or_default())
    }

    pub(crate) fn standing(&self) -> impl Iterator<Item = &Alert> {
        self.alerts.iter().filter(|alert| alert.course.state != AlertState::Cleared)
    }

    pub(crate) fn news(&self) -> impl Iterator<Item = &Alert> {
        self.alerts.iter().filter(|alert| alert.course.notify)
    }

    /// A backfill's alerts are no news to anyone.
    pub(crate) fn silence(&mut self) {
        self.alerts.iter_mut().for_each(|alert| alert.course.notify = false);
    }

    /// What `run` makes of these. `coming` is by case.
    pub(crate) fn renewed(
        &self,
        run: RunName,
        product: &Product<'_>,
        coming: &[Coming],
        keys: &AlertKeys,
    ) -> Self {
        let mut standing: BTreeMap<_, _> =
            self.standing().map(|it| ((&*it.station, &*it.event, &*it.condition), it)).collect();
        let (events, wording) = (product.calls.events(), product.alert_wording());
        let conditions: Vec<_> = events.iter().map(ToString::to_string).collect();
        let mut alerts = Vec::new();
        for (case, coming) in product.forecast.cases.iter().zip(coming) {
            for ((event, condition), &prospect) in
                events.iter().zip(&conditions).zip(&coming.prospects)
            {
                let (Some(prospect), threshold) = (prospect, keys.threshold(event)) else {
                    continue;
                };
                let course = match standing.remove(&(&case.station, event.name(), condition)) {
                    Some(before) => {
                        let next = before.course.next(Some(prospect), threshold, run.issue);
                        if next.state == AlertState::Cleared
                            && has_lost_guidance(case, event)
                            && let Some(held) = before.held(run, case, prospect.chance)
                        {
                            alerts.push(held);
                            continue;
                        }
                        next
                    }
                    None if prospect.chance >= threshold => Course::new(prospect, run.issue),
                    None => continue,
                };
                let words = match course.state {
                    AlertState::Cleared => {
                        wording.all_clear(coming, prospect, course.start <= run.issue)
                    }
                    _ => wording.outlook(case, event, coming, prospect),
                };
                let mut alert = Alert {
                    id: String::new(),
                    station: case.station.clone(),
                    name: product.data.station(&case.station).and_then(|it| it.name.clone()),
                    event: event.name().to_owned(),
                    condition: condition.clone(),
                    threshold,
                    course,
                    message: String::new(),
                    warnings: faults(case),
                };
                alert.describe(run, &wording.label(event), &words);
                alerts.push(alert);
            }
        }
        // A rule that has been rewritten under its name takes the old one's place.
        let raised: BTreeSet<_> = alerts.iter().map(Alert::key).collect();
        standing.retain(|_, before| !raised.contains(&before.key()));
        alerts.extend(standing.into_values().map(|before| before.without_forecast(run)));
        alerts.sort_by(|a, b| a.key().cmp(&b.key()));
        Self { alerts, ..Self::default() }
    }
}

impl Alert {
    fn key(&self) -> (&str, &str) {
        (&self.station, &self.event)
    }

    fn without_forecast(&self, run: RunName) -> Self {
        let course = self.course.next(None, self.threshold, run.issue);
        let mut alert = Self { course, warnings: Vec::new(), ..self.clone() };
        let words = match alert.course.state {
            AlertState::Cleared => {
                "the hours of the alert have passed, and there is no forecast of later ones"
            }
            _ => "there is no new forecast, so the last alert stands",
        };
        alert.describe(run, &self.event.replace('_', " "), words);
        alert
    }

    /// A feed that breaks is no reason to uncover the plants. `None` once its hours have passed.
    fn held(&self, run: RunName, case: &CaseForecast, chance: f64) -> Option<Self> {
        let mut alert = Self { warnings: faults(case), ..self.without_forecast(run) };
        alert.course.chance = Some(chance);
        let words = "the chance has fallen, but the guidance is broken, so the last alert stands";
        alert.describe(run, &self.event.replace('_', " "), words);
        Some(alert).filter(|it| it.course.state != AlertState::Cleared)
    }

    /// Gives it its id and its message.
    fn describe(&mut self, run: RunName, label: &str, words: &str) {
        self.id = format!("{run}/{}/{}", self.station, self.event);
        let mut letters = label.chars();
        let label: String =
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        let place = self.name.as_ref().unwrap_or(&self.station);
        let doubt = self.warnings.first().map_or(String::new(), |it| format!(" Note that {it}."));
        self.message =
            format!("{label} at {place}: {words}.{doubt}").replace(char::is_control, " ");
    }
}

/// A warning for each of the user's own rules that no station's forecast could ever alert for.
pub(crate) fn idle_rules(events: &[Event], forecast: &Forecast) -> Vec<Warning> {
    let standard = Event::standard();
    let warning = |event: &Event| {
        let lacking = event
            .targets()
            .find(|&it| forecast.cases.iter().all(|case| case.target(it).is_none()))?;
        let message = format!(
            "{} can raise no alert: it needs {lacking}, which is not forecast",
            event.name()
        );
        Some(Warning::new(WarningKind::Unused, message))
    };
    events.iter().filter(|it| !standard.contains(it)).filter_map(warning).collect()
}

/// Whether screening has rejected every source's newest runs of a variable that `event` needs.
fn has_lost_guidance(case: &CaseForecast, event: &Event) -> bool {
    event.targets().any(|target| {
        let rejected = case.warnings.iter().filter(|it| it.rejected == Some(target.variable()));
        rejected.count() >= case.target(target).map_or(0, |it| it.sources.len()).max(1)
    })
}

fn faults(case: &CaseForecast) -> Vec<String> {
    case.warnings.iter().filter(|it| !it.is_advice).map(|it| it.message.clone()).collect()
}
