//! The weather models' present forecasts. No reply states its run, so each is dated by its download.

use anyhow::{Result, ensure};
use stationcast_data::{Credit, GuidanceRun, GuidanceSource, Location, Station, UNNAMED_SOURCE};

use crate::archive::Record;
use crate::client::Request;
use crate::job::Download;
use crate::reply;
use crate::service::Service;

pub const VARIABLES: [&str; 3] = ["temperature_2m", "wind_speed_10m", "wind_direction_10m"];
const UNKNOWN_MODEL: &str = "open-meteo";
const MET_NORWAY: &str = "met-norway";
const FRESH_SECONDS: i64 = 1800;

/// A request to `host` for `hourly` over `days`, which `span` puts in the service's words.
pub fn open_meteo_request(
    download: &Download,
    host: &str,
    (station, place): (&Station, Location),
    hourly: &[String],
    (span, days): (&str, i32),
) -> Request {
    let models = download.plan.model_names();
    let height =
        station.elevation.map_or(String::new(), |metres| format!("&elevation={metres:.0}"));
    let target = format!(
        "{host}/v1/forecast?latitude={:.4}&longitude={:.4}{height}&hourly={}&wind_speed_unit=ms&models={}&{span}",
        place.latitude,
        place.longitude,
        hourly.join(","),
        models.join(","),
    );
    // Over 10 variables or 2 weeks, a request counts as several.
    let calls =
        ((hourly.len() * models.len()) as f32 / 10.0).max(1.0) * (days as f32 / 14.0).max(1.0);
    Request { calls, ..Request::new(Service::OpenMeteo, download.client.route.open_meteo(&target)) }
}

/// A reply that holds one model does not name it.
pub fn model_of<'a>(source: &'a GuidanceSource, asked: &'a [String]) -> &'a str {
    match (&*source.name, asked) {
        (UNNAMED_SOURCE, [only]) => only,
        (UNNAMED_SOURCE, _) => UNKNOWN_MODEL,
        (name, _) => name,
    }
}

/// What a reply lacks of the models that were `asked` for.
pub fn absent_models(sources: &[GuidanceSource], asked: &[String]) -> Vec<String> {
    let has = |name: &str| sources.iter().any(|source| model_of(source, asked) == name);
    if has(UNKNOWN_MODEL) {
        return vec![format!(
            "has one of the models, and does not say which; it is called {UNKNOWN_MODEL}"
        )];
    }
    asked.iter().filter(|name| !has(name)).map(|name| format!("has nothing of {name}")).collect()
}

fn read_forecast(body: &[u8]) -> Result<Station> {
    let station = reply::station(body)?;
    ensure!(!station.guidance.is_empty(), "the reply holds no forecast");
    Ok(station)
}

/// Keeps `source` as a run of this moment, if it has anything of the future.
fn keep(record: &mut Record, name: &str, source: &GuidanceSource, credit: Credit) -> Result<()> {
    let now = crate::job::next_hour();
    let readings = source.runs().last().map(|run| run.readings.clone()).unwrap_or_default();
    let end = readings.period().map(|(_, last)| last);
    ensure!(end > Some(now), "its forecast of {name} lies in the past; check this machine's clock");
    record.add_runs(name, source, vec![GuidanceRun::new(Some(now), readings)], credit);
    Ok(())
}

pub fn open_meteo(download: &mut Download, record: &mut Record, place: Location) -> Result<()> {
    let models = download.plan.model_names();
    let entry = format!("open-meteo {}", models.join(","));
    if record.ledger.is_fresh(&entry, download.seconds) {
        return Ok(());
    }
    log::info!("{}: asking Open-Meteo for forecasts", record.station.id);
    // The past day bridges the hours since the last observation.
    let (hourly, span) = (VARIABLES.map(str::to_owned), ("past_days=1&forecast_days=7", 8));
    let request =
        open_meteo_request(download, "api.open-meteo.com", (&record.station, place), &hourly, span);
    let reply = download.client.get(&request, |response| read_forecast(&response.body))?;
    let sources = reply.guidance.sources();
    for source in sources {
        keep(record, model_of(source, &models), source, Credit::OpenMeteo)?;
    }
    for doubt in absent_models(sources, &models) {
        download.warn(record, format!("Open-Meteo's forecast {doubt}"));
    }
    record.ledger.hold(&entry, download.seconds, FRESH_SECONDS);
    crate::previous_runs::note_download(download, record);
    Ok(())
}

pub fn met_norway(download: &mut Download, record: &mut Record, place: Location) -> Result<()> {
    if record.ledger.is_fresh(MET_NORWAY, download.seconds) {
        return Ok(());
    }
    log::info!("{}: asking MET Norway for its forecast", record.station.id);
    let height =
        record.station.elevation.map_or(String::new(), |metres| format!("&altitude={metres:.0}"));
    let target = format!(
        "api.met.no/weatherapi/locationforecast/2.0/compact?lat={:.4}&lon={:.4}{height}",
        place.latitude, place.longitude
    );
    let if_modified_since = record.ledger.last_modified.clone();
    let request = Request { if_modified_since, ..Request::new(Service::MetNorway, target) };
    let (reply, status, expires, last_modified) = download.client.get(&request, |response| {
        let reply = (response.status != 304).then(|| read_forecast(&response.body)).transpose()?;
        let last_modified = response.header("last-modified").map(str::to_owned);
        Ok((reply, response.status, response.date("expires"), last_modified))
    })?;
    if status == 203 {
        download.warn(record, "MET Norway is about to end this version of its service".into());
    }
    if let Some(reply) = reply {
        for source in reply.guidance.sources() {
            keep(record, &source.name, source, Credit::MetNorway)?;
        }
        record.ledger.last_modified = last_modified;
    }
    let seconds = expires.map_or(FRESH_SECONDS, |until| until - download.seconds);
    record.ledger.hold(MET_NORWAY, download.seconds, seconds);
    Ok(())
}
