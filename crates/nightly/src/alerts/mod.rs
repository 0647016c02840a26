//! `alerts.json`: which of a run's alerts are new, continuing and cleared.
//!
//! A run's alerts follow from those of the run before it, and appear with it. So whatever becomes
//! of a job, no alert is raised twice. The outbox then sees to it that each is sent.

mod course;
mod keys;
mod outbox;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use stationcast_core::CaseForecast;
use stationcast_publish::{Coming, Product};

use crate::folder::{OutputFolder, RunName};
use crate::status::{read_state, write_state};
use course::{AlertState, Course};

pub(crate) use keys::AlertKeys;
pub(crate) use outbox::{deliver, open_outbox};
pub use outbox::{deliver_waiting, send_test};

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
        let (events, labels) = (product.calls.events(), product.event_labels());
        let conditions: Vec<_> = events.iter().map(ToString::to_string).collect();
        let mut alerts = Vec::new();
        for (case, coming) in product.forecast.cases.iter().zip(coming) {
            for (at, event) in
                events.iter().enumerate().filter(|(at, _)| coming.prospects[*at].is_some())
            {
                let before = standing.remove(&(&case.station, event.name(), &conditions[at]));
                let threshold = keys.threshold(event);
                let course = Course::next(
                    before.map(|it| it.course),
                    coming.prospects[at],
                    threshold,
                    run.issue,
                );
                alerts.extend(course.map(|course| {
                    let mut alert = Alert {
                        id: String::new(),
                        station: case.station.clone(),
                        name: product.data.station(&case.station).and_then(|it| it.name.clone()),
                        event: event.name().to_owned(),
                        condition: conditions[at].clone(),
                        threshold,
                        course,
                        message: String::new(),
                        warnings: faults(case),
                    };
                    let spell = product.spell_in_words(case, [course.start, course.end]);
                    alert.describe(
                        run,
                        &labels[at],
                        &outlook_in_words(&course, coming.hours, &spell),
                    );
                    alert
                }));
            }
        }
        // A rule that has been rewritten under its name takes the old one's place.
        let raised: BTreeSet<_> = alerts.iter().map(Alert::key).collect();
        standing.retain(|_, before| !raised.contains(&before.key()));
        alerts.extend(standing.into_values().filter_map(|before| before.without_forecast(run)));
        alerts.sort_by(|a, b| a.key().cmp(&b.key()));
        Self { alerts, ..Self::default() }
    }
}

impl Alert {
    fn key(&self) -> (&str, &str) {
        (&self.station, &self.event)
    }

    fn without_forecast(&self, run: RunName) -> Option<Self> {
        let course = Course::next(Some(self.course), None, self.threshold, run.issue)?;
        let mut alert = Self { course, warnings: Vec::new(), ..self.clone() };
        let words = match course.state {
            AlertState::Cleared => {
                "the hours of the alert have passed, and there is no forecast of later ones"
            }
            _ => "there is no new forecast, so the last alert stands",
        };
        alert.describe(run, &self.event.replace('_', " "), words);
        Some(alert)
    }

    /// Gives it its id and its message.
    fn describe(&mut self, run: RunName, label: &str, words: &str) {
        self.id = format!("{run}/{}/{}", self.station, self.event);
        let mut letters = label.chars();
        let label: String =
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        let place = self.name.as_ref().unwrap_or(&self.station);
        let doubt = if self.warnings.is_empty() {
            ""
        } else {
            " The forecast has a warning about its inputs."
        };
        self.message =
            format!("{label} at {place}: {words}.{doubt}").replace(char::is_control, " ");
    }
}

fn outlook_in_words(course: &Course, hours: usize, spell: &str) -> String {
    let percent = (100.0 * course.chance.unwrap_or_default()).round();
    let chance = format!("{percent} % chance in the next {hours} hours");
    match course.state {
        AlertState::Cleared => format!("no longer expected, with a {chance}"),
        _ => format!("{chance}, first {spell}"),
    }
}

fn faults(case: &CaseForecast) -> Vec<String> {
    case.warnings.iter().filter(|it| !it.is_advice).map(|it| it.message.clone()).collect()
}
