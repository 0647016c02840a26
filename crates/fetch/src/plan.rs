//! What to download, and where to keep it.

use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Result, bail, ensure};
use serde::Deserialize;
use stationcast_core::{Credit, Hour};

/// Days of history that a forecast reads, and that make the correction warm.
pub const WARM_DAYS: u16 = 31;
/// Days that a folder keeps if nobody tends it.
pub const KEEP_DAYS: u16 = 90;
/// Thirty years.
const MOST_DAYS: u16 = 10_958;
pub(crate) const USUAL_FORECAST_DAYS: i32 = 7;
/// With the day before, that is still one call.
const MOST_FORECAST_DAYS: i32 = 13;
const MOST_MODELS: usize = 10;
pub(crate) const MET_NORWAY_SOURCE: &str = "metno";

/// Independent models that cover the whole Earth.
pub fn default_models() -> Vec<String> {
    ["ecmwf_ifs025", "gfs_seamless", "icon_seamless"].map(str::to_owned).into()
}

/// An ICAO code, in capitals.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
pub struct Airport(pub(crate) String);

impl FromStr for Airport {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let code = text.trim().to_ascii_uppercase();
        ensure!(
            code.len() == 4
                && code.starts_with(|c: char| c.is_ascii_alphabetic())
                && code.chars().all(|c| c.is_ascii_alphanumeric()),
            "{text:?} is not an airport's ICAO code, which has four characters like KJFK or EGLL"
        );
        Ok(Self(code))
    }
}

impl std::fmt::Display for Airport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl TryFrom<String> for Airport {
    type Error = anyhow::Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

/// A service that has weather models' forecasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Provider {
    OpenMeteo,
    MetNorway,
}

impl Provider {
    pub const ALL: [Self; 2] = [Self::OpenMeteo, Self::MetNorway];
}

impl FromStr for Provider {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_lowercase().replace(['-', '_', ' ', '.'], "").as_str() {
            "openmeteo" => Ok(Self::OpenMeteo),
            "metnorway" | "metno" => Ok(Self::MetNorway),
            _ => bail!("{text:?} is not a provider: use open-meteo or met-norway"),
        }
    }
}

impl TryFrom<String> for Provider {
    type Error = anyhow::Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub folder: PathBuf,
    /// Stations whose observations are downloaded too.
    pub airports: Vec<Airport>,
    pub providers: Vec<Provider>,
    /// Under Open-Meteo's names.
    pub models: Vec<String>,
    /// The first and last issue times that the downloads are for; by default now.
    pub issues: Option<(Hour, Hour)>,
    /// The hours ahead that forecasts must reach.
    pub horizon: usize,
    /// Of history before the first issue time.
    pub days: u16,
    /// Whatever is older than this, and is not asked for, is forgotten.
    pub keep_days: Option<u16>,
    /// No forecast depends on it, so it may wait for a service's next hour of calls.
    pub is_patient: bool,
    /// A present forecast is not asked for again this soon, even if its service would allow it.
    pub reuse_minutes: u16,
}

impl Plan {
    pub fn check(&self) -> Result<()> {
        ensure!((1..=MOST_DAYS).contains(&self.days), "days must be from 1 to {MOST_DAYS}");
        ensure!(
            (1..=MOST_MODELS).contains(&self.models.len()),
            "models must name from 1 to {MOST_MODELS} of Open-Meteo's models"
        );
        let is_name = |name: &&String| {
            !name.is_empty() && name.trim().chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        match self.models.iter().find(|name| !is_name(name)) {
            Some(name) => bail!("models must be names like ecmwf_ifs025, unlike {name:?}"),
            None => Ok(()),
        }
    }

    /// As they are sent, and in an order that does not depend on the user's.
    pub(crate) fn model_names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.models.iter().map(|it| it.trim().to_lowercase()).collect();
        names.sort();
        names.dedup();
        names
    }

    /// Earlier downloads may have left other sources.
    pub(crate) fn asks_for(&self, source: &str) -> bool {
        match source {
            MET_NORWAY_SOURCE => self.providers.contains(&Provider::MetNorway),
            _ => {
                self.providers.contains(&Provider::OpenMeteo)
                    && self.models.iter().any(|model| model.trim().eq_ignore_ascii_case(source))
            }
        }
    }

    /// Those of the providers that are not asked.
    pub(crate) fn unused_credits(&self) -> Vec<Credit> {
        let all =
            [(Provider::OpenMeteo, Credit::OpenMeteo), (Provider::MetNorway, Credit::MetNorway)];
        all.into_iter().filter(|(it, _)| !self.providers.contains(it)).map(|it| it.1).collect()
    }

    /// The days to ask for, counted from the last midnight or from a run's start. A run serves for a
    /// day after it is published, and a week costs no more than less.
    pub(crate) fn forecast_days(&self) -> i32 {
        (self.horizon.div_ceil(24) as i32 + 2).clamp(USUAL_FORECAST_DAYS, MOST_FORECAST_DAYS)
    }

    /// The first and last hours to have.
    pub(crate) fn period(&self, now: Hour) -> (Hour, Hour) {
        let (first, last) = self.issues.unwrap_or((now, now));
        (first.min(now) - i32::from(self.days) * 24, last.min(now))
    }

    pub(crate) fn is_live(&self, now: Hour) -> bool {
        self.period(now).1 == now
    }
}
