//! Notices that the job or a station has stopped, since no alert for it could then be trusted.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use stationcast_core::{Hour, some_of};

use crate::status::Status;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Notice {
    pub id: String,
    pub message: String,
}

/// Those that are under way.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Outages {
    job: Option<Outage>,
    stations: BTreeMap<String, Outage>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Outage {
    since: Hour,
    is_told: bool,
}

#[derive(PartialEq)]
enum Turn {
    Stopped,
    Resumed,
}

impl Outage {
    /// The outage after a job, and its news.
    fn next(
        before: Option<Self>,
        is_out: bool,
        issue: Hour,
        patience_hours: i32,
    ) -> (Option<Self>, Option<Turn>) {
        let Self { since, is_told: was_told } =
            before.unwrap_or(Self { since: issue, is_told: false });
        if !is_out {
            return (None, was_told.then_some(Turn::Resumed));
        }
        let is_told = was_told || issue - since >= patience_hours;
        (Some(Self { since, is_told }), (is_told && !was_told).then_some(Turn::Stopped))
    }
}

impl Outages {
    /// Takes in the `status` of a job. An outage is told once it has lasted `patience_hours`.
    pub fn update(&mut self, status: &Status, patience_hours: i32) -> Vec<Notice> {
        let issue = status.issue_time;
        let notice = |name: &str, message: String| Notice {
            id: format!("{issue}/{name}"),
            message: message.replace(char::is_control, " "),
        };
        let (job, turn) = Outage::next(self.job, status.error.is_some(), issue, patience_hours);
        self.job = job;
        if let Some(error) = &status.error {
            let message = format!("There is no new forecast, so no alert can be raised: {error}.");
            return turn.map(|_| notice("job_stopped", message)).into_iter().collect();
        }
        let mut notices = Vec::from_iter(
            turn.map(|_| notice("job_resumed", "Forecasts are being made again.".into())),
        );

        let (before, mut stopped, mut resumed) =
            (std::mem::take(&mut self.stations), Vec::new(), Vec::new());
        for (id, station) in &status.stations {
            let (outage, turn) = Outage::next(
                before.get(id).copied(),
                !station.state.is_whole(),
                issue,
                patience_hours,
            );
            self.stations.extend(outage.map(|it| (id.clone(), it)));
            turn.into_iter().for_each(|it| {
                if it == Turn::Stopped { &mut stopped } else { &mut resumed }.push(id)
            });
        }
        if let Some(&first) = stopped.first() {
            let (ids, cause) = (some_of(&stopped), status.stations[first].line(first));
            notices.push(notice(
                "stations_stopped",
                format!("Check the readings of {ids}; alerts may be missed. See {cause}."),
            ));
        }
        if !resumed.is_empty() {
            notices.push(notice(
                "stations_resumed",
                format!("The readings of {} are back.", some_of(&resumed)),
            ));
        }
        notices
    }
}
