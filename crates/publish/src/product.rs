//! A forecast with what its writers need, and the choice between them.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;
use std::str::FromStr;

use anyhow::{Result, bail};
use serde::Deserialize;
use stationcast_data::{
    CaseForecast, Dataset, Forecast, QUANTILE_LEVELS, Station, Warning, atomic,
};
use stationcast_verify::{CallRules, Event};

use crate::{Display, json, meteogram, netcdf, summary, table};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Format {
    Csv,
    Json,
    Netcdf,
    /// A page of meteograms.
    Html,
    /// Text by day, for a terminal.
    Summary,
    /// An `id,prediction` table.
    Predictions,
}

impl Format {
    /// The format that a file's extension stands for.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_lowercase().as_str() {
            "txt" => Some(Self::Summary),
            extension => extension.parse().ok(),
        }
    }

    pub fn file_name(self) -> &'static str {
        match self {
            Self::Csv => "forecast.csv",
            Self::Json => "forecast.json",
            Self::Netcdf => "forecast.nc",
            Self::Html => "forecast.html",
            Self::Summary => "forecast.txt",
            Self::Predictions => "predictions.csv",
        }
    }
}

impl FromStr for Format {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "csv" => Ok(Self::Csv),
            "json" => Ok(Self::Json),
            "nc" | "netcdf" => Ok(Self::Netcdf),
            "html" | "htm" => Ok(Self::Html),
            "summary" => Ok(Self::Summary),
            "predictions" => Ok(Self::Predictions),
            _ => Err(format!(
                "{text:?} is not a format; choose csv, json, nc, html, summary or predictions"
            )),
        }
    }
}

impl TryFrom<String> for Format {
    type Error = String;
    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

pub struct Product<'a> {
    pub forecast: &'a Forecast,
    /// Supplies names, coordinates and the observations before the issue time.
    pub data: &'a Dataset,
    pub calls: &'a CallRules,
    pub display: &'a Display,
}

impl Product<'_> {
    /// Replaces `path` atomically.
    pub fn save(&self, format: Format, path: &Path) -> Result<()> {
        match format {
            Format::Netcdf => atomic::replace(path, |temporary| netcdf::write(self, temporary)),
            _ => atomic::write_with(path, |out| self.write(format, out)),
        }
    }

    pub fn write(&self, format: Format, out: &mut dyn Write) -> Result<()> {
        match format {
            Format::Csv => table::write(self, out),
            Format::Json => json::write(self, out),
            Format::Html => meteogram::write(self, out),
            Format::Summary => summary::write(self, out),
            Format::Predictions => table::write_predictions(self.forecast, out),
            Format::Netcdf => bail!("netCDF can only be written to a file"),
        }
    }

    /// Those of the whole forecast, then those of `case`.
    pub(crate) fn warnings<'c>(
        &'c self,
        case: &'c CaseForecast,
    ) -> impl Iterator<Item = &'c Warning> {
        self.forecast.warnings.iter().chain(&case.warnings)
    }

    pub(crate) fn station(&self, id: &str) -> Cow<'_, Station> {
        self.data.station(id).map_or_else(|| Cow::Owned(Station::new(id)), Cow::Borrowed)
    }
}

/// An event's probability at each lead, if its variable was forecast with quantiles.
pub(crate) fn probabilities(event: &Event, case: &CaseForecast) -> Option<Vec<f32>> {
    let trajectory = case.target(event.target())?;
    (0..trajectory.mean.len()).map(|lead| event.probability(trajectory, lead)).collect()
}

/// `q05` to `q95`.
pub(crate) fn quantile_name(level: usize) -> String {
    format!("q{:02}", QUANTILE_LEVELS[level])
}

/// To the thousandth that every file holds, and never negative zero.
pub(crate) fn rounded(value: f32) -> f32 {
    ((f64::from(value) * 1000.0).round() / 1000.0) as f32 + 0.0
}
