//! `status.json`: what a job did, station by station.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use stationcast_core::stored::{NewerFormat, read_json};
use stationcast_core::{Hour, Target, Warning, WarningKind};

use crate::folder::{STATUS, write_if_changed};

const FORMAT_VERSION: u32 = 1;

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
    /// The problems and the warnings again, with their kinds, stations and files.
    #[serde(default)]
    pub details: Vec<Detail>,
    /// Rows of the input files that could not be read in full.
    #[serde(default)]
    pub rows_lost: usize,
    pub online: Option<Learning>,
    /// Alerts that their command has yet to take.
    #[serde(default)]
    pub alerts_waiting: usize,
    /// How the earlier runs have scored.
    pub track_record: BTreeMap<Target, TrackRecord>,
    pub stations: BTreeMap<String, StationStatus>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Detail {
    /// Whether it keeps the outcome from being complete.
    pub problem: bool,
    #[serde(flatten)]
    pub warning: Warning,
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
pub(crate) struct TrackRecord {
    pub hours: usize,
    pub mse: f64,
    /// The one that was hardest to beat.
    pub baseline: String,
    pub baseline_mse: f64,
    pub losing: bool,
    /// Each source of guidance as it was, by name.
    #[serde(default)]
    pub sources: BTreeMap<String, SourceRecord>,
    /// The one that was hardest to beat.
    #[serde(default)]
    pub best_source: Option<String>,
    /// A direction is judged by these, and not by the MSE. Older files lack them.
    #[serde(default)]
    pub mae: Option<f64>,
    #[serde(default)]
    pub baseline_mae: Option<f64>,
}

/// On the hours that the source covered.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SourceRecord {
    pub hours: usize,
    pub mse: f64,
    pub raw_mse: f64,
    /// The share of its RMSE that the forecasts took off; absent if it made no error.
    pub rmse_reduction: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StationStatus {
    pub state: StationState,
    pub reason: Option<String>,
    /// The kinds of warning behind `reason`.
    #[serde(default)]
    pub kinds: BTreeSet<WarningKind>,
    /// Readings of the last 30 days that quality control removed.
    #[serde(default)]
    pub readings_removed: usize,
    /// The newest temperature or wind reading that passed quality control.
    pub last_observation: Option<Hour>,
    /// The variables that were forecast from guidance alone.
    #[serde(default)]
    pub guidance_only: Vec<Target>,
    /// Whether `inputs.sites` lists it.
    #[serde(default)]
    pub is_site: bool,
    /// How its earlier forecasts have scored.
    #[serde(default)]
    pub track_record: BTreeMap<Target, StationRecord>,
}

/// The errors are the RMSE, or for a direction the MAE, on the hours that both have.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StationRecord {
    pub hours: usize,
    pub error: f64,
    /// The raw guidance, or without any the network's best baseline.
    pub baseline: String,
    pub baseline_error: f64,
    pub skill: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StationState {
    Ok,
    /// Forecast, with a warning.
    Degraded,
    /// One of the variables that it observes was not forecast, or only from guidance.
    Partial,
    /// Its readings have stopped. Like a missing one, it is still forecast if it has guidance.
    Stale,
    /// Expected, but in no file that could be read.
    Missing,
    /// Fresh, but the model could not forecast it, or the job failed.
    Failed,
}

impl StationStatus {
    pub fn set(&mut self, state: StationState, warnings: &[Warning]) {
        self.state = state;
        self.reason = (!warnings.is_empty()).then(|| Warning::joined(warnings));
        self.kinds = warnings.iter().map(|warning| warning.kind).collect();
    }

    /// It could not be forecast as fully as before, even if it now seems never to have had more.
    pub fn fall_short(&mut self) {
        if self.state.is_whole() {
            self.state = StationState::Partial;
        }
    }

    /// Only a variable that the station no longer observes, which is no news after the first night.
    pub fn merely_lacks_a_sensor(&self) -> bool {
        self.state == StationState::Degraded && self.kinds.iter().eq([&WarningKind::ShortHistory])
    }

    pub fn line(&self, id: &str) -> String {
        let reason = self.reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
        format!("station {id} ({}){reason}", self.state.name())
    }
}

impl StationState {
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
            details: Vec::new(),
            rows_lost: 0,
            online: None,
            alerts_waiting: 0,
            track_record: BTreeMap::new(),
            stations: BTreeMap::new(),
        }
    }

    pub fn problem(&mut self, warning: Warning) {
        self.note(warning, true);
    }

    pub fn warn(&mut self, warning: Warning) {
        self.note(warning, false);
    }

    fn note(&mut self, mut warning: Warning, problem: bool) {
        // JSON holds only Unicode.
        warning.file = warning.file.map(|file| file.to_string_lossy().into_owned().into());
        if problem { &mut self.problems } else { &mut self.warnings }.push(warning.to_string());
        self.details.push(Detail { problem, warning });
    }

    /// Something has failed after the outcome was settled.
    pub fn late_problem(&mut self, warning: Warning) {
        log::warn!("{warning}");
        self.problem(warning);
        if self.outcome == Outcome::Complete {
            self.outcome = Outcome::Partial;
        }
    }

    pub fn has_failed_alerts(&self) -> bool {
        self.details.iter().any(|it| it.warning.kind == WarningKind::Alert)
    }

    /// Takes back the failure of the alerts' command. False if there was none.
    pub fn forget_failed_alerts(&mut self) -> bool {
        let had_failed = self.has_failed_alerts();
        self.details.retain(|it| it.warning.kind != WarningKind::Alert);
        let problems = self.details.iter().filter(|it| it.problem);
        if had_failed {
            (self.problems, self.alerts_waiting) =
                (problems.map(|it| it.warning.to_string()).collect(), 0);
        }
        if had_failed && self.error.is_none() {
            self.conclude();
        }
        had_failed
    }

    /// Settles the outcome of a job that has forecasts to publish.
    pub fn conclude(&mut self) {
        let whole = self.stations.values().all(|station| station.state.is_whole());
        self.outcome =
            if whole && self.problems.is_empty() { Outcome::Complete } else { Outcome::Partial };
    }

    /// No station has got its forecast from a job that published nothing.
    pub fn fail(&mut self, error: &anyhow::Error) {
        (self.outcome, self.run, self.error) = (Outcome::Failed, None, Some(format!("{error:#}")));
        let unpublished = [Warning::new(WarningKind::Other, "nothing was published")];
        for station in self.stations.values_mut() {
            if station.state.is_whole() || station.state == StationState::Partial {
                station.set(StationState::Failed, &unpublished);
            }
        }
    }

    pub fn read(folder: &Path) -> Result<Option<Self>> {
        read_state(&folder.join(STATUS), FORMAT_VERSION)
    }

    pub fn write(&self, folder: &Path) -> Result<()> {
        write_state(&folder.join(STATUS), self)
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
