//! The formats of a forecast.

use std::path::Path;
use std::str::FromStr;

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub enum Format {
    Csv,
    Parquet,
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

    pub const fn file_name(self) -> &'static str {
        match self {
            Self::Csv => "forecast.csv",
            Self::Parquet => "forecast.parquet",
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
            "parquet" => Ok(Self::Parquet),
            "json" => Ok(Self::Json),
            "nc" | "netcdf" => Ok(Self::Netcdf),
            "html" | "htm" => Ok(Self::Html),
            "summary" => Ok(Self::Summary),
            "predictions" => Ok(Self::Predictions),
            _ => Err(format!(
                "{text:?} is not a format; choose csv, parquet, json, nc, html, summary or predictions"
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
