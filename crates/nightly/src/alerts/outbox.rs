//! Gives each run and its alerts to the user's command, at least once.
//!
//! `outbox.json` is a write-ahead log. It notes an attempt before the command starts, and is
//! emptied only after the command has succeeded. A crash can therefore repeat an alert, but
//! neither lose it nor repeat it unmarked.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::{fmt, fs};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use stationcast_core::{Hour, counted};
use stationcast_publish::Prospect;

use super::course::{AlertState, Course};
use super::{Alert, Alerts};
use crate::NightlyConfig;
use crate::folder::{Busy, OUTBOX, OutputFolder, RunName};
use crate::status::{read_state, write_state};

const FORMAT_VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Outbox {
    format_version: u32,
    /// The newest run whose news has been put in.
    run: Option<RunName>,
    /// Whether the command has yet to succeed for that run.
    is_due: bool,
    /// Oldest first.
    waiting: Vec<Letter>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Letter {
    #[serde(flatten)]
    alert: Alert,
    /// Whether a command has been started with it before, and so may have passed it on.
    repeat: bool,
}

/// What the command reads.
#[derive(Serialize)]
struct Delivery {
    format_version: u32,
    run: RunName,
    issue_time: Hour,
    folder: PathBuf,
    /// The messages of the alerts that are news, one a line.
    text: String,
    alerts: Vec<Letter>,
}

/// The command has failed.
pub(crate) struct Undelivered {
    pub alerts: usize,
    cause: anyhow::Error,
}

impl fmt::Display for Undelivered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (alerts, cause) = (counted(self.alerts, "alert"), &self.cause);
        write!(f, "alerts.command failed and will be tried again, with {alerts} waiting: {cause:#}")
    }
}

impl Outbox {
    /// With the news of every run.
    fn collect(folder: &OutputFolder) -> Result<Self> {
        let (path, runs) = (folder.root.join(OUTBOX), folder.runs()?);
        let newest = runs.last().copied();
        let alerts_of = |run| anyhow::Ok(Alerts::read(&folder.folder(run))?.unwrap_or_default());
        let Some(mut outbox) = read_state::<Self>(&path, FORMAT_VERSION)? else {
            // All that stands is news to a new command. A damaged outbox may have sent it.
            let letter = |alert: &Alert| {
                let mut alert = alert.clone();
                alert.course.notify = true;
                Letter { alert, repeat: path.exists() }
            };
            let alerts = newest.map(alerts_of).transpose()?.unwrap_or_default();
            let waiting = alerts.standing().map(letter).collect();
            return Ok(Self { format_version: FORMAT_VERSION, run: newest, is_due: true, waiting });
        };
        let collected = outbox.run;
        for run in runs.into_iter().filter(|&run| Some(run) > collected) {
            let letter = |alert: &Alert| Letter { alert: alert.clone(), repeat: false };
            outbox.waiting.extend(alerts_of(run)?.news().map(letter));
            outbox.is_due = true;
        }
        // This goes back if someone has removed runs, so that their replacements are not passed over.
        outbox.run = newest;
        Ok(outbox)
    }
}

impl Delivery {
    fn new(folder: &OutputFolder, run: RunName, mut alerts: Vec<Letter>) -> Self {
        for Letter { alert, .. } in alerts.iter_mut().filter(|it| it.repeat) {
            alert.message.insert_str(0, "Sent again: ");
        }
        let news = alerts.iter().map(|it| &it.alert).filter(|it| it.course.notify);
        let text = news.map(|it| it.message.as_str()).collect::<Vec<_>>().join("\n");
        let (issue_time, folder) =
            (run.issue, folder.folder(run).to_string_lossy().into_owned().into());
        Self { format_version: FORMAT_VERSION, run, issue_time, folder, text, alerts }
    }

    fn send(&self, config: &NightlyConfig, command: &str, stop: &AtomicBool) -> Result<()> {
        let input = (serde_json::to_string(self)? + "\n").into_bytes();
        config.script(command, config.alerts.timeout_seconds).run(self.issue_time, input, stop)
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

/// Runs the command if it has yet to succeed for the newest run. The folder must be locked.
/// After an error, news may still lie in the runs alone.
pub(crate) fn deliver(config: &NightlyConfig, stop: &AtomicBool) -> Result<Option<Undelivered>> {
    let folder = config.folder();
    let path = folder.root.join(OUTBOX);
    let Some(command) = &config.alerts.command else {
        // A command that is set later must not be told of all that has passed meanwhile.
        let _ = fs::remove_file(&path);
        return Ok(None);
    };
    let mut outbox = Outbox::collect(&folder)?;
    let Some(newest) = outbox.run.filter(|_| outbox.is_due) else { return Ok(None) };
    let mut letters = outbox.waiting.clone();
    let waiting: HashSet<_> = outbox.waiting.iter().map(|it| it.alert.id.clone()).collect();
    let others = Alerts::read(&folder.folder(newest))?.unwrap_or_default().alerts.into_iter();
    let others =
        others.filter(|it| it.course.state == AlertState::Continuing && !waiting.contains(&it.id));
    letters.extend(others.map(|alert| Letter { alert, repeat: false }));

    outbox.waiting.iter_mut().for_each(|letter| letter.repeat = true);
    write_state(&path, &outbox)?;
    if let Err(cause) = Delivery::new(&folder, newest, letters).send(config, command, stop) {
        return Ok(Some(Undelivered { alerts: outbox.waiting.len(), cause }));
    }
    write_state(&path, &Outbox { is_due: false, waiting: Vec::new(), ..outbox })?;
    Ok(None)
}

/// Tries the command again between jobs, if it has failed.
pub fn deliver_waiting(config_path: &Path, stop: &AtomicBool) -> Result<()> {
    let config = NightlyConfig::load(config_path)?;
    let _lock = match config.folder().lock() {
        Err(error) if error.is::<Busy>() => return Ok(()),
        lock => lock?,
    };
    deliver(&config, stop)?.map_or(Ok(()), |undelivered| Err(anyhow::anyhow!("{undelivered}")))
}

/// Gives the command a made-up alert, and stores nothing.
pub fn send_test(config_path: &Path) -> Result<()> {
    let config = NightlyConfig::load(config_path)?;
    let command = config.alerts.command.as_ref().context("the config has no alerts.command")?;
    let (folder, now) = (config.folder(), Hour::now());
    let run = folder.runs()?.pop().unwrap_or(RunName::first(now));
    let prospect = Prospect { chance: 1.0, spell: [now + 1; 2] };
    let alerts = Course::next(None, Some(prospect), 1.0, now).map(|course| Alert {
        id: format!("{run}/test/test"),
        station: "test".into(),
        name: None,
        event: "test".into(),
        condition: "none".into(),
        threshold: 1.0,
        course,
        message: "This is a test of stationcast's alerts.".into(),
        warnings: Vec::new(),
    });
    let letters = alerts.into_iter().map(|alert| Letter { alert, repeat: false }).collect();
    let sent = Delivery::new(&folder, run, letters).send(&config, command, &AtomicBool::new(false));
    sent.context("alerts.command failed")
}
