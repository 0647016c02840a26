//! What the user's command reads.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use stationcast_core::Hour;
use stationcast_publish::Prospect;

use super::Alert;
use super::course::{AlertState, Course};
use super::outage::Notice;
use crate::NightlyConfig;
use crate::folder::{OutputFolder, RunName};

const FORMAT_VERSION: u32 = 1;
const REPEAT: &str = "Possibly a repeat: ";
const LATE: &str = "Too late: ";

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Letter<T> {
    #[serde(flatten)]
    pub content: T,
    /// Whether a command has been started with it before, and so may have passed it on.
    pub repeat: bool,
}

impl<T> Letter<T> {
    pub fn new(content: T) -> Self {
        Self { content, repeat: false }
    }
}

#[derive(Serialize)]
pub(super) struct Delivery {
    format_version: u32,
    run: RunName,
    issue_time: Hour,
    folder: String,
    /// The messages of the notices and of the alerts that are news, one a line.
    text: String,
    alerts: Vec<Letter<Alert>>,
    notices: Vec<Letter<Notice>>,
}

impl Delivery {
    pub fn new(
        folder: &OutputFolder,
        run: RunName,
        mut alerts: Vec<Letter<Alert>>,
        mut notices: Vec<Letter<Notice>>,
    ) -> Self {
        let mut lines = Vec::new();
        let mut tell = |message: &mut String, repeat: bool, is_late: bool| {
            let mark =
                if repeat { REPEAT } else { "" }.to_owned() + if is_late { LATE } else { "" };
            message.insert_str(0, &mark);
            lines.push(message.clone());
        };
        notices.iter_mut().for_each(|it| tell(&mut it.content.message, it.repeat, false));
        for Letter { content: Alert { message, course, .. }, repeat } in &mut alerts {
            if course.notify {
                tell(
                    message,
                    *repeat,
                    course.state != AlertState::Cleared && course.end < run.issue,
                );
            }
        }
        let (issue_time, folder) = (run.issue, folder.folder(run).to_string_lossy().into_owned());
        Self {
            format_version: FORMAT_VERSION,
            run,
            issue_time,
            folder,
            text: lines.join("\n"),
            alerts,
            notices,
        }
    }

    pub fn send(&self, config: &NightlyConfig, command: &str, stop: &AtomicBool) -> Result<()> {
        let input = (serde_json::to_string(self)? + "\n").into_bytes();
        config.script(command, config.alerts.timeout_seconds).run(self.issue_time, input, stop)
    }
}

/// Gives the command a made-up alert, and stores nothing.
pub fn send_test(config_path: &Path) -> Result<()> {
    let config = NightlyConfig::load(config_path)?;
    let command = config.alerts.command.as_ref().context("the config has no alerts.command")?;
    let (folder, now) = (config.folder(), Hour::now());
    let run = folder.runs()?.pop().unwrap_or(RunName::first(now));
    let alert = Alert {
        id: format!("{run}/test/test"),
        station: "test".into(),
        name: None,
        event: "test".into(),
        condition: "none".into(),
        threshold: 1.0,
        course: Course::new(Prospect { chance: 1.0, spell: [now + 1; 2] }, now),
        message: "This is a test of stationcast's alerts.".into(),
        warnings: Vec::new(),
    };
    let delivery = Delivery::new(&folder, run, vec![Letter::new(alert)], Vec::new());
    delivery.send(&config, command, &AtomicBool::new(false)).context("alerts.command failed")
}
