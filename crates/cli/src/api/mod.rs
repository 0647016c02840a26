//! The public library: thin wrappers, so that the crates beneath are free to change.

mod download;
mod error;
mod forecast;
mod model;
mod observations;
pub(crate) mod portable;
mod request;
mod scores;
mod training;
mod warning;

use std::fmt;
use std::str::FromStr;

use stationcast_core::{Hour, Target};

pub use download::Download;
pub use error::{Error, ErrorKind, Result};
pub use forecast::{Forecast, Point};
pub use model::Model;
pub use observations::{Files, Observations};
pub use request::Request;
pub use scores::{Errors, Scores, evaluate};
pub use stationcast_formats::{ColumnData, Frame};
pub use training::Training;
pub use warning::{Warning, WarningKind};

/// Runs the first step of any use of the library.
fn begin<T>(kind: ErrorKind, step: impl FnOnce() -> anyhow::Result<T>) -> Result<T> {
    stationcast_nn::keep_candle_on_calling_threads();
    step().map_err(kind.wrap())
}

/// A whole hour in UTC. It parses from RFC 3339, a date, or a date and hour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(Hour);

impl Time {
    /// Seconds since 1970-01-01T00:00:00Z.
    pub fn unix_seconds(self) -> i64 {
        self.0.unix_seconds()
    }
}

impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self).map_err(ErrorKind::Argument.wrap())
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What is forecast.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variable {
    /// Air temperature, °C.
    Temperature,
    /// m/s.
    WindSpeed,
    /// Where the wind comes from, in degrees from north. It has no quantiles.
    WindDirection,
    /// °C.
    DewPoint,
    /// The hour's highest, m/s.
    WindGust,
    /// %.
    RelativeHumidity,
    /// The hour's total, mm. It is forecast only as far as guidance reaches.
    Precipitation,
    /// %. It is forecast only as far as guidance reaches, and has no quantiles.
    CloudCover,
}

impl Variable {
    fn target(self) -> Target {
        match self {
            Self::Temperature => Target::TEMPERATURE,
            Self::WindSpeed => Target::WIND_SPEED,
            Self::WindDirection => Target::WIND_DIRECTION,
            Self::DewPoint => Target::DEW_POINT,
            Self::WindGust => Target::WIND_GUST,
            Self::RelativeHumidity => Target::RELATIVE_HUMIDITY,
            Self::Precipitation => Target::PRECIPITATION,
            Self::CloudCover => Target::CLOUD_COVER,
        }
    }
}
