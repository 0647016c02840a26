//! What the columns of a table hold.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, anyhow};
use serde::{Deserialize, Serialize};
use stationcast_core::Variable;
use stationcast_core::spelling::squash;

use crate::text::as_text;

/// What a column of a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Role {
    Station,
    Name,
    Latitude,
    Longitude,
    Elevation,
    /// A whole stamp, or the time of day beside a date.
    Time,
    Date,
    Year,
    Month,
    Day,
    Hour,
    Minute,
    IssueTime,
    /// The weather model, in guidance.
    Source,
    DayOfYear,
    TimeZone,
    /// In a long table: what each row is a reading of, the reading, and its unit.
    Parameter,
    Reading,
    Unit,
    Value(Variable),
    /// In guidance, the time since the run's start.
    Lead,
}

impl Role {
    const NAMES: [(Self, &str); 20] = [
        (Self::Station, "station"),
        (Self::Name, "name"),
        (Self::Latitude, "latitude"),
        (Self::Longitude, "longitude"),
        (Self::Elevation, "elevation"),
        (Self::Time, "time"),
        (Self::Date, "date"),
        (Self::Year, "year"),
        (Self::Month, "month"),
        (Self::Day, "day"),
        (Self::Hour, "hour"),
        (Self::Minute, "minute"),
        (Self::IssueTime, "issue_time"),
        (Self::Lead, "step"),
        (Self::Source, "source"),
        (Self::DayOfYear, "day_of_year"),
        (Self::TimeZone, "time_zone"),
        (Self::Parameter, "parameter"),
        (Self::Reading, "value"),
        (Self::Unit, "unit"),
    ];

    fn all() -> impl Iterator<Item = (Self, &'static str)> {
        Self::NAMES.into_iter().chain(Variable::ALL.map(|value| (Self::Value(value), value.name())))
    }

    pub(crate) fn name(self) -> &'static str {
        Self::all().find(|(role, _)| *role == self).map_or("", |(_, name)| name)
    }
}

impl FromStr for Role {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = Self::all().find(|(_, name)| squash(name) == squash(text));
        found.map(|(role, _)| role).ok_or_else(|| {
            let names: Vec<_> = Self::all().map(|(_, name)| name).collect();
            anyhow!("unknown column {text:?}; use one of {}", names.join(", "))
        })
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

as_text!(Role);
