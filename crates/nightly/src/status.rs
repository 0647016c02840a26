//! `status.json`: what a job did, station by station.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stationcast_data::stored::{NewerFormat, read_json};
use stationcast_data::{Hour, Target};

use crate::site::write_if_changed;

const FORMAT_VERSION: u32 = 1;
const FILE_NAME: &str = "status.json";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Complete,
    /// Published, but a station or an input is missing.
    Partial,
    Failed,
}

impl Outcome {
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Complete => 0,
            Self::Partial => 3,
            Self::Failed => 1,
        }
    }
}

/// It holds no clock time, so that a repeat gives the same bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Status {
    format_version: u32,
    pub issue_time: Hour,
    pub outcome: Outcome,
    /// Why nothing was published.
    pub error: Option<String>,
    /// The folder under `runs`.
    pub run: Option<String>,
    pub model_name: Option<String>,
    pub model_id: Option<String>,
    pub fingerprint: Option<String>,
    /// Inputs that could not be fetched or read.
    pub problems: Vec<String>,
    pub warnings: Vec<String>,
    pub online: Option<Learning>,
    /// How the earlier runs have scored.
    pub track_record: BTreeMap<Target, Record>,
    pub stations: BTreeMap<String, StationStatus>,
}

/// What became of online learning in this run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Learning {
    Kept,
    Rejected,
    /// There was nothing new to learn from, or nothing to judge it by.
    Skipped,
    Failed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub hours: usize,
    pub mse: f64,
    /// The one that was hardest to beat.
    pub baseline: String,
    pub baseline_mse: f64,
    pub losing: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StationStatus {
    pub state: State,
    pub reason: Option<String>,
    /// The newest temperature or wind reading that passed quality control.
    pub last_observation: Option<Hour>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    Ok,
    /// Forecast, with a warning.
    Degraded,
    /// One of the variables that it observes was not forecast.
    Partial,
    Stale,
    /// Expected, but in no file that could be read.
    Missing,
    /// Fresh, but the model could not forecast it.
    Failed,
}

impl State {
    pub const ALL: [Self; 6] =
        [Self::Ok, Self::Degraded, Self::Partial, Self::Stale, Self::Missing, Self::Failed];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn is_whole(self) -> bool {
        matches!(self, Self::Ok | Self::Degraded)
    }
}

impl Status {
    pub fn new(issue_time: Hour) -> Self {
        Self {
            format_version: FORMAT_VERSION,
            issue_time,
            outcome: Outcome::Failed,
            error: None,
            run: None,
            model_name: None,
            model_id: None,
            fingerprint: None,
            problems: Vec::new(),
            warnings: Vec::new(),
            online: None,
            track_record: BTreeMap::new(),
            stations: BTreeMap::new(),
        }
    }

    pub fn problem(&mut self, text: String) {
        self.problems.push(text);
    }

    pub fn warn(&mut self, text: String) {
        self.warnings.push(text);
    }

    /// The stations that did not get their whole forecast, as lines for the log.
    pub fn shortfalls(&self) -> impl Iterator<Item = String> {
        self.stations.iter().filter(|(_, station)| !station.state.is_whole()).map(
            |(id, station)| {
                let reason = station.reason.as_deref().unwrap_or_default();
                format!("station {id} ({}): {reason}", station.state.name())
            },
        )
    }

    pub fn read(folder: &Path) -> Result<Option<Self>> {
        read_state(&folder.join(FILE_NAME), FORMAT_VERSION)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        write_state(&folder.join(FILE_NAME), self)
    }
}

/// `None` for a file that is absent or damaged, which the job can do without. A file from a later
/// release is an error, since carrying on could undo that release's work.
pub(crate) fn read_state<T: DeserializeOwned>(path: &Path, newest: u32) -> Result<Option<T>> {
    let Ok(bytes) = fs::read(path) else { return Ok(None) };
    match read_json(&bytes, newest) {
        Err(error) if !error.is::<NewerFormat>() => {
            log::warn!("{} is damaged and is ignored: {error:#}", path.display());
            Ok(None)
        }
        read => read.map(Some).with_context(|| format!("cannot read {}", path.display())),
    }
}

pub(crate) fn write_state(path: &Path, state: &impl Serialize) -> Result<()> {
    write_if_changed(path, (serde_json::to_string_pretty(state)? + "\n").as_bytes())
}
