//! A whole download, in which one failure stops nothing else.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::Result;
use stationcast_core::{Setting, Station, Warning, WarningKind, some_of, watch};
use stationcast_formats::{DecodedFile, PendingRead};

use crate::archive::{self, Site, StationArchive};
use crate::client::Client;
use crate::download::Download;
use crate::route::Route;
use crate::service::Service;
use crate::{Plan, Provider, forecasts, observations, previous_runs, single_runs};

#[derive(Debug, Default)]
pub struct Fetched {
    /// The stations' files, whether or not anything was added to them.
    pub files: Vec<PathBuf>,
    /// What was asked for and did not come.
    pub failures: Vec<Warning>,
    pub warnings: Vec<Warning>,
}

/// Downloads what the folder lacks: everything for the airports, and guidance for `stations`.
pub fn fetch(plan: &Plan, stations: &[Station]) -> Result<Fetched> {
    let (mut fetched, unasked) = download(plan, stations, None)?;
    if !unasked.is_empty() {
        let (folder, sources) = (plan.folder.display(), some_of(&unasked));
        let message = format!(
            "{folder} also holds earlier downloads of {sources}, \
             which a command that reads it will use"
        );
        fetched.warnings.push(Warning::advice(WarningKind::Fetch, message));
    }
    Ok(fetched)
}

/// By station, the files that are the same on disk.
type Decoded = BTreeMap<String, DecodedFile>;

/// Also gives the sources that the folder holds and `plan` does not ask for. A job that will read
/// every file anyway has them kept in `decoded`.
fn download(
    plan: &Plan,
    stations: &[Station],
    mut decoded: Option<&mut Decoded>,
) -> Result<(Fetched, BTreeSet<String>)> {
    plan.check()?;
    let client = Client::new(Route::from_environment()?, plan.is_patient)?;
    let _lock = archive::lock(&plan.folder)?;
    let mut download = Download::new(plan, client);
    let (sites, mut warnings, mut unasked) = (sites(plan, stations), Vec::new(), BTreeSet::new());
    let mut each_site = |pass: &mut dyn FnMut(&mut Download, &Site, &mut StationArchive)| {
        for (done, site) in sites.iter().enumerate() {
            watch::step("stations", done, sites.len())?;
            let id = &site.station.id;
            let earlier = decoded.as_mut().and_then(|all| all.remove(id));
            let saved = StationArchive::open(site, &plan.folder, earlier, &mut warnings).and_then(
                |mut record| {
                    pass(&mut download, site, &mut record);
                    record.save()
                },
            );
            match (saved, &mut decoded) {
                (Ok(Some(file)), Some(all)) => drop(all.insert(id.clone(), file)),
                (Ok(_), _) => {}
                (Err(error), _) => download.fail_at(id, format!("{error:#}")),
            }
        }
        anyhow::Ok(())
    };
    each_site(&mut essentials)?;
    // History comes last, so that it cannot spend the allowance that the present needs.
    each_site(&mut |download, _, record| {
        earlier_forecasts(download, record, single_runs::CALLS_OF_A_JOB / sites.len() as f32);
        let names = record.station.guidance.sources().iter().map(|source| &*source.name);
        unasked.extend(names.filter(|name| !plan.asks_for(name)).map(str::to_owned));
    })?;
    let (failures, more) = download.finish();
    warnings.extend(more);
    Ok((Fetched { files: kept_files(plan, &sites), failures, warnings }, unasked))
}

fn sites(plan: &Plan, stations: &[Station]) -> Vec<Site> {
    let mut sites = BTreeMap::new();
    for site in
        stations.iter().map(Site::of_station).chain(plan.airports.iter().map(Site::of_airport))
    {
        sites.insert(site.station.id.clone(), site);
    }
    sites.into_values().collect()
}

/// Downloads for the airports and for those stations of `reading` that are `wanted`, and adds the
/// files to it.
pub fn fetch_for(
    plan: &Plan,
    reading: &mut PendingRead<'_>,
    wanted: impl Fn(&Station) -> bool,
) -> Result<Fetched> {
    let mut decoded = Decoded::new();
    let (fetched, _) = download(plan, &own_stations(reading, wanted)?, Some(&mut decoded))?;
    add_asked(plan, reading, &fetched.files, decoded)?;
    Ok(fetched)
}

/// As [`fetch_for`], but only with what earlier downloads have left.
pub fn use_kept(
    plan: &Plan,
    reading: &mut PendingRead<'_>,
    wanted: impl Fn(&Station) -> bool,
) -> Result<()> {
    let files = kept_files(plan, &sites(plan, &own_stations(reading, wanted)?));
    add_asked(plan, reading, &files, Decoded::new())
}

/// A provider may have been left out for its terms, so what it gave earlier is not used either.
fn add_asked(
    plan: &Plan,
    reading: &mut PendingRead<'_>,
    files: &[PathBuf],
    decoded: Decoded,
) -> Result<()> {
    reading.add_beneath(
        files,
        decoded.into_values(),
        |source| plan.asks_for(source),
        &plan.unused_credits(),
    )
}

fn own_stations(
    reading: &PendingRead<'_>,
    wanted: impl Fn(&Station) -> bool,
) -> Result<Vec<Station>> {
    Ok(reading.stations()?.into_iter().filter(wanted).collect())
}

fn kept_files(plan: &Plan, sites: &[Site]) -> Vec<PathBuf> {
    sites.iter().map(|site| site.file_in(&plan.folder)).filter(|file| file.exists()).collect()
}

/// What tonight's forecast cannot do without.
fn essentials(download: &mut Download, site: &Site, record: &mut StationArchive) {
    let live = download.plan.is_live(download.hour);
    if site.is_airport {
        if let Err(error) = observations::history(download, record) {
            download.fail(record, ("observations", Service::Iem), &error);
        }
        if live && let Err(error) = observations::newest(download, record) {
            download.fail(record, ("the newest reports", Service::AviationWeather), &error);
        }
    }
    let Some(place) = record.station.location else {
        return download.fail_at(&record.station.id, why_unplaced(site));
    };
    record.ledger.move_to(place, record.station.elevation);
    let providers = &download.plan.providers;
    let is_asked = |provider| live && providers.contains(&provider);
    if is_asked(Provider::OpenMeteo)
        && let Err(error) = forecasts::open_meteo(download, record, place)
    {
        download.fail(record, ("forecasts", Service::OpenMeteo), &error);
    }
    if is_asked(Provider::MetNorway)
        && let Err(error) = forecasts::met_norway(download, record, place)
    {
        download.fail(record, ("forecasts", Service::MetNorway), &error);
    }
}

fn why_unplaced(site: &Site) -> String {
    if site.is_airport {
        return "no report was found, so its place is unknown; \
            check that this is an airport's ICAO code"
            .to_owned();
    }
    format!("forecasts cannot be downloaded without coordinates; set {}", Setting::Coordinates)
}

/// `calls` is the station's allowance for single runs.
fn earlier_forecasts(download: &mut Download, record: &mut StationArchive, calls: f32) {
    let wanted = download.plan.providers.contains(&Provider::OpenMeteo);
    if let Some(place) = record.station.location.filter(|_| wanted) {
        // The first pass saves no ledger for a station that has no data yet.
        record.ledger.move_to(place, record.station.elevation);
        single_runs::fill(download, record, place, calls);
        if let Err(error) = previous_runs::fill(download, record, place) {
            download.fail(record, (previous_runs::WHAT, Service::OpenMeteo), &error);
        }
    }
    if let Some(days) = download.plan.keep_days {
        record.forget_before(download.period().0.min(download.hour - i32::from(days) * 24));
    }
}
