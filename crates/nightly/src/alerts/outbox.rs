//! Gives each run and its alerts to the user's command, at least once.
//!
//! `outbox.json` is a write-ahead log. It notes an attempt before the command starts, and is
//! emptied only after the command has succeeded. A crash can therefore repeat an alert, but
//! neither lose it nor repeat it unmarked.

use std::collections::HashSet;
use std::fs;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use stationcast_core::{Warning, WarningKind, counted};

use super::course::AlertState;
use super::delivery::{Delivery, Letter};
use super::outage::{Notice, Outages};
use super::{Alert, Alerts};
use crate::NightlyConfig;
use crate::folder::{OUTBOX, OutputFolder, RunName};
use crate::status::{Status, read_state, write_state};

const FORMAT_VERSION: u32 = 1;
/// An hourly job tells of no shorter outage, since most mend themselves.
const PATIENCE_HOURS: i32 = 3;

#[derive(Default, Serialize, Deserialize)]
struct Outbox {
    format_version: u32,
    /// The newest run whose news has been put in.
    run: Option<RunName>,
    /// Whether the command has yet to succeed with what is here.
    is_due: bool,
    /// Both are oldest first.
    alerts: Vec<Letter<Alert>>,
    notices: Vec<Letter<Notice>>,
    outages: Outages,
}

fn alerts_of(folder: &OutputFolder, run: RunName) -> Result<Alerts> {
    Ok(Alerts::read(&folder.folder(run))?.unwrap_or_default())
}

impl Outbox {
    /// With the news of every run.
    fn collect(folder: &OutputFolder) -> Result<Self> {
        let (path, runs) = (folder.root.join(OUTBOX), folder.runs()?);
        let newest = runs.last().copied();
        let Some(mut outbox) = read_state::<Self>(&path, FORMAT_VERSION)? else {
            // All that stands is news to a new command. A damaged outbox may have sent it.
            let letter = |alert: &Alert| {
                let mut content = alert.clone();
                content.course.notify = true;
                Letter { content, repeat: path.exists() }
            };
            let alerts = newest.map(|run| alerts_of(folder, run)).transpose()?.unwrap_or_default();
            let alerts = alerts.standing().map(letter).collect();
            return Ok(Self {
                format_version: FORMAT_VERSION,
                run: newest,
                is_due: true,
                alerts,
                ..Self::default()
            });
        };
        let collected = outbox.run;
        for run in runs.into_iter().filter(|&run| Some(run) > collected) {
            outbox.alerts.extend(alerts_of(folder, run)?.news().cloned().map(Letter::new));
            outbox.is_due = true;
        }
        // This goes back if someone has removed runs, so that their replacements are not passed over.
        outbox.run = newest;
        Ok(outbox)
    }

    /// All that waits, and then the other alerts that stand in `run`.
    fn delivery(&self, folder: &OutputFolder, run: RunName) -> Result<Delivery> {
        let waiting: HashSet<_> = self.alerts.iter().map(|it| &it.content.id).collect();
        let mut others = alerts_of(folder, run)?.alerts;
        others.retain(|it| it.course.state == AlertState::Continuing && !waiting.contains(&it.id));
        let alerts = self.alerts.iter().cloned().chain(others.into_iter().map(Letter::new));
        Ok(Delivery::new(folder, run, alerts.collect(), self.notices.clone()))
    }
}

/// Notes where the command's news begins, before the first run that it is to hear of is published.
pub(crate) fn open_outbox(config: &NightlyConfig) -> Result<()> {
    let folder = config.folder();
    let path = folder.root.join(OUTBOX);
    if config.alerts.command.is_some() && !path.exists() {
        write_state(&path, &Outbox::collect(&folder)?)?;
    }
    Ok(())
}

/// Runs the command if it has anything to hear, and notes a failure in the job's `status`. The
/// folder must be locked. False if news may still lie in the runs alone.
pub(crate) fn send_alerts(config: &NightlyConfig, status: &mut Status, stop: &AtomicBool) -> bool {
    let (failure, is_safe) = match deliver(config, status, stop) {
        Ok(Ok(())) => return true,
        Ok(Err(cause)) => {
            let waiting = counted(status.alerts_waiting, "alert");
            (
                format!(
                    "alerts.command failed and will be tried again, with {waiting} waiting: {cause:#}"
                ),
                true,
            )
        }
        Err(error) => (format!("the alerts cannot be sent: {error:#}"), false),
    };
    status.late_problem(Warning::new(WarningKind::Alert, failure));
    is_safe
}

/// The inner result is the command's.
fn deliver(config: &NightlyConfig, status: &mut Status, stop: &AtomicBool) -> Result<Result<()>> {
    let folder = config.folder();
    let path = folder.root.join(OUTBOX);
    let Some(command) = &config.alerts.command else {
        // A command that is set later must not be told of all that has passed meanwhile.
        let _ = fs::remove_file(&path);
        return Ok(Ok(()));
    };
    let mut outbox = Outbox::collect(&folder)?;
    let Some(newest) = outbox.run else { return Ok(Ok(())) };
    if status.issue_time >= newest.issue {
        let patience = if config.schedule().is_hourly { PATIENCE_HOURS } else { 0 };
        outbox.notices.extend(outbox.outages.update(status, patience).into_iter().map(Letter::new));
        outbox.is_due |= !outbox.notices.is_empty();
    }
    let delivery = outbox.is_due.then(|| outbox.delivery(&folder, newest)).transpose()?;
    outbox.alerts.iter_mut().for_each(|letter| letter.repeat = true);
    outbox.notices.iter_mut().for_each(|letter| letter.repeat = true);
    write_state(&path, &outbox)?;
    if let Some(Err(cause)) = delivery.map(|it| it.send(config, command, stop)) {
        status.alerts_waiting = outbox.alerts.len() + outbox.notices.len();
        return Ok(Err(cause));
    }
    write_state(&path, &Outbox { is_due: false, alerts: Vec::new(), notices: Vec::new(), ..outbox })
        .map(Ok)
}
