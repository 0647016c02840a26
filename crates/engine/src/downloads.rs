//! Downloads into a folder, or on the way to a forecast.

use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use stationcast_core::{Hour, Listing, Setting, Station, Warning, counted};
use stationcast_fetch::{Airport, KEEP_DAYS, Plan, Provider, WARM_DAYS, default_models};
use stationcast_formats::{InputFiles, PendingRead, log_warnings};
use stationcast_postprocess::SHORT_RANGE_HOURS;

use crate::{Observations, Scope};

/// Every provider and the usual models, for a forecast from now.
pub fn usual_plan(folder: PathBuf) -> Plan {
    Plan {
        folder,
        airports: Vec::new(),
        providers: Provider::ALL.into(),
        models: default_models(),
        issues: None,
        horizon: SHORT_RANGE_HOURS,
        days: WARM_DAYS,
        keep_days: None,
        is_patient: true,
        reuse_minutes: 0,
    }
}

/// The stations of the station table in `inputs`, if there is one.
pub fn listed_stations(inputs: &InputFiles) -> Result<Vec<Station>> {
    let loaded = stationcast_formats::read(inputs)?;
    log_warnings(&loaded.warnings);
    Ok(loaded.data.into_stations())
}

/// Fails unless everything came. Returns the stations' files.
pub fn download_all(plan: &Plan, stations: &[Station]) -> Result<Vec<PathBuf>> {
    let fetched = stationcast_fetch::fetch(plan, stations)?;
    log_warnings(&fetched.warnings);
    log_warnings(&fetched.failures);
    let kept =
        format!("{} kept in {}", counted(fetched.files.len(), "station"), plan.folder.display());
    ensure!(
        fetched.failures.is_empty(),
        "the download is not whole, with {kept}; the same command asks for the rest"
    );
    log::info!("{kept}");
    Ok(fetched.files)
}

/// The airport that a path stands for, if it is no file's.
fn airport(path: &std::path::Path) -> Option<Airport> {
    path.to_str().filter(|_| !path.exists())?.parse().ok()
}

/// For a job that downloads nothing.
pub fn refuse_airports(inputs: &InputFiles) -> Result<()> {
    let is_code = |path: &&PathBuf| {
        path.as_os_str().to_ascii_uppercase() == path.as_os_str() && airport(path).is_some()
    };
    if let Some(code) = inputs.observations.iter().find(is_code) {
        bail!(
            "{}: no such file; if it is an airport, {fetch} downloads its reports",
            code.display(),
            fetch = Setting::Fetch
        );
    }
    Ok(())
}

/// Takes the airports' codes out of the observations.
fn take_airports(inputs: &mut InputFiles) -> Result<Vec<Airport>> {
    let mut airports = Vec::new();
    inputs.observations.retain(|path| airport(path).map(|it| airports.push(it)).is_none());
    if let Some(path) = inputs.observations.iter().find(|it| !it.exists() && it.as_os_str() != "-")
    {
        bail!(
            "{}: no such file, and not an airport's ICAO code, which has four characters like KJFK",
            path.display()
        );
    }
    Ok(airports)
}

/// The plan of a forecast that downloads what it needs, into the user's cache.
pub fn forecast_plan(issues: Option<(Hour, Hour)>, horizon: Option<usize>) -> Result<Plan> {
    let named = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let root = named.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let root = root.context("set HOME or XDG_CACHE_HOME, where downloads are kept")?;
    let usual = usual_plan(root.join("stationcast"));
    let horizon = horizon.unwrap_or(usual.horizon);
    Ok(Plan { issues, horizon, keep_days: Some(KEEP_DAYS), is_patient: false, ..usual })
}

/// The error of [`read`] where the files were in order, and the download was not.
#[derive(Debug)]
pub struct DownloadFailed(anyhow::Error);

impl std::fmt::Display for DownloadFailed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:#}", self.0)
    }
}

impl std::error::Error for DownloadFailed {}

/// Reads `files`, in which an airport's code stands for its reports, with forecasts for the
/// sites and the stations in `only`, or else for all.
pub fn read(
    mut files: InputFiles,
    scope: &Scope,
    plan: Plan,
    only: Option<&[String]>,
) -> Result<Observations> {
    let plan = Plan { airports: take_airports(&mut files)?, ..plan };
    let mut reading = PendingRead::start(&files)?;
    if plan.airports.is_empty() {
        reading = reading.with_lone_site()?;
    }
    let download_warnings = complete(&plan, &mut reading, only).map_err(DownloadFailed)?;
    Ok(Observations { download_warnings, ..Observations::finish(reading, scope)? })
}

/// Adds the downloads to what has been read, and returns what went wrong.
fn complete(
    plan: &Plan,
    reading: &mut PendingRead<'_>,
    only: Option<&[String]>,
) -> Result<Vec<Warning>> {
    let wanted = |station: &Station| {
        station.listing == Listing::Site || only.is_none_or(|ids| ids.contains(&station.id))
    };
    let fetched = stationcast_fetch::fetch_for(plan, reading, wanted)?;
    let mut warnings = [fetched.failures, fetched.warnings].concat();
    log_warnings(&warnings);
    // Advice on settings is not for a forecast's readers.
    warnings.retain(|warning| !warning.is_advice);
    ensure!(reading.has_stations(), "no observations could be downloaded");
    Ok(warnings)
}
