//! Doubts that do not stop a job, in a form that programs can act on.

use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::Variable;

/// What a warning is about. The names are written to `status.json` and forecast files, so none may
/// change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// Rows or cells of a file could not be read.
    LostRows,
    /// A unit, zone or encoding was assumed, or looks wrong.
    Assumption,
    /// A column, a setting or a whole input had no effect.
    Unused,
    /// Files or ids contradict each other.
    Conflict,
    /// A report is stamped in the future, or far from all others.
    StrayTime,
    /// Coordinates, a grid or guidance are missing for a station or a variable.
    MissingInput,
    /// Quality control removed readings.
    QualityControl,
    /// A station's readings moved to a level that no weather explains.
    LevelShift,
    /// Too few observations to forecast a variable, or to forecast it well.
    ShortHistory,
    /// The newest observations or analyses are old.
    Stale,
    /// The model meets conditions that its training never saw.
    Untrained,
    /// A source of guidance does not fit the station.
    BadGuidance,
    /// A member gave no usable forecast.
    ModelFailure,
    /// A file could not be read at all.
    UnreadableFile,
    /// A download or a fetch command failed.
    Fetch,
    /// Recent forecasts are worse than a baseline.
    Losing,
    /// A variable is forecast from guidance alone, since the place has no recent readings of it.
    GuidanceOnly,
    /// The command that is given the alerts failed.
    Alert,
    /// Anything else, and any kind that a later release adds.
    #[serde(other)]
    Other,
}

impl WarningKind {
    /// As it is written in files, such as `lost_rows`.
    pub fn name(self) -> String {
        serde_json::to_value(self)
            .ok()
            .and_then(|name| Some(name.as_str()?.to_owned()))
            .unwrap_or_default()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Warning {
    pub kind: WarningKind,
    /// The stations that it concerns; empty if it concerns all, or none in particular.
    pub stations: Vec<String>,
    pub file: Option<PathBuf>,
    /// A sentence for people, without the file's name.
    pub message: String,
    /// It tells how to get a better forecast, and nothing has gone wrong.
    #[serde(skip)]
    pub is_advice: bool,
    /// Set where the message holds amounts or times, which differ between cases of one cause.
    #[serde(skip)]
    pub code: Option<Code>,
    /// The variable of one source's newest runs that it says is not used.
    #[serde(skip)]
    pub rejected: Option<Variable>,
}

/// Names a cause more finely than its [`WarningKind`] does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Code {
    pub name: &'static str,
    /// The variable or source that it concerns, if any.
    pub subject: String,
}

impl Warning {
    pub fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            stations: Vec::new(),
            file: None,
            message: message.into(),
            is_advice: false,
            code: None,
            rejected: None,
        }
    }

    pub fn advice(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { is_advice: true, ..Self::new(kind, message) }
    }

    pub fn coded(self, name: &'static str, subject: impl fmt::Display) -> Self {
        Self { code: Some(Code { name, subject: subject.to_string() }), ..self }
    }

    /// A forecast repeats these for its readers. They were reported when the files were read.
    pub fn is_from_reading(&self) -> bool {
        self.is_advice && matches!(self.kind, WarningKind::Assumption | WarningKind::UnreadableFile)
    }

    /// Equal for warnings that have one cause.
    pub fn cause(&self) -> Code {
        self.code.clone().unwrap_or_else(|| Code { name: "", subject: self.message.clone() })
    }

    /// The messages, as one line for people.
    pub fn joined<'a>(warnings: impl IntoIterator<Item = &'a Self>) -> String {
        warnings.into_iter().map(Self::to_string).collect::<Vec<_>>().join("; ")
    }

    pub fn at(self, stations: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { stations: stations.into_iter().map(Into::into).collect(), ..self }
    }

    pub fn in_file(self, file: impl Into<PathBuf>) -> Self {
        Self { file: Some(file.into()), ..self }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.file {
            Some(file) => write!(f, "{}: {}", file.display(), self.message),
            None => f.write_str(&self.message),
        }
    }
}
