//! The weather models' present forecasts. No reply states its run, so each is dated by its download.

use anyhow::{Context, Result, ensure};
use stationcast_core::{Credit, GuidanceRun, GuidanceSource, Location};

use crate::archive::{Dating, StationArchive};
use crate::client::HttpRequest;
use crate::download::{Download, next_hour};
use crate::open_meteo::{self, Purpose, Query};
use crate::plan::{MET_NORWAY_SOURCE, USUAL_FORECAST_DAYS};
use crate::reply;
use crate::service::Service;

const MET_NORWAY: &str = "met-norway";
const FRESH_SECONDS: i64 = 1800;

/// Keeps `source` as a run of this moment, if it has anything of the future.
fn keep(
    record: &mut StationArchive,
    name: &str,
    source: &GuidanceSource,
    credit: Credit,
) -> Result<()> {
    let now = next_hour();
    let readings = source.runs().last().map(|run| run.readings.clone()).unwrap_or_default();
    let end = readings.period().map(|(_, last)| last);
    ensure!(end > Some(now), "its forecast of {name} lies in the past; check this machine's clock");
    record.add_runs(
        name,
        source,
        vec![GuidanceRun::new(Some(now), readings)],
        Dating::Download,
        credit,
    );
    Ok(())
}

/// Keeps `entry` from being asked for in the next `seconds`, or for as long as the plan reuses it.
fn hold(download: &Download, record: &mut StationArchive, entry: &str, seconds: i64) {
    let reuse = 60 * i64::from(download.plan.reuse_minutes);
    record.ledger.hold(entry, download.seconds, seconds.max(reuse));
}

/// A longer forecast also answers for a shorter one.
fn entries(model: &str, days: i32) -> impl Iterator<Item = String> {
    (USUAL_FORECAST_DAYS..=days).map(move |days| match days {
        USUAL_FORECAST_DAYS => format!("open-meteo {model}"),
        _ => format!("open-meteo {model} {days}"),
    })
}

fn is_fresh(download: &Download, record: &StationArchive, model: &str) -> bool {
    let mut entries = entries(model, download.plan.forecast_days());
    entries.all(|entry| record.ledger.is_fresh(&entry, download.seconds))
}

/// Whether Open-Meteo has just answered that `model` has nothing here, and it has never had more.
pub fn is_outside(download: &Download, record: &StationArchive, model: &str) -> bool {
    is_fresh(download, record, model) && record.runs_of(model).is_empty()
}

pub fn open_meteo(
    download: &mut Download,
    record: &mut StationArchive,
    place: Location,
) -> Result<()> {
    let mut models = download.plan.model_names();
    let asked = models.len();
    models.retain(|model| !is_fresh(download, record, model));
    if models.is_empty() {
        return Ok(());
    }
    log::info!("{}: asking Open-Meteo for forecasts", record.station.id);
    let days = download.plan.forecast_days();
    let query = Query {
        what: "forecasts",
        host: "api.open-meteo.com",
        purpose: Purpose::Present,
        place,
        hourly: open_meteo::variables().map(str::to_owned).collect(),
        // The past day bridges the hours since the last observation.
        span: format!("past_days=1&forecast_days={days}"),
        days: days + 1,
    };
    let answers = open_meteo::ask(download, record, &query, &models)?;
    let blanks = answers.iter().filter(|(_, source)| source.is_none()).count();
    ensure!(blanks < asked, "it has nothing of {}", models.join(", "));
    for (model, source) in answers {
        match source.map(|source| keep(record, &model, &source, Credit::OpenMeteo)) {
            Some(Ok(())) => {}
            Some(Err(error)) => {
                download.fail(record, (query.what, Service::OpenMeteo), &error);
                continue;
            }
            None => download.warn(record, format!("Open-Meteo's forecast has nothing of {model}")),
        }
        for entry in entries(&model, days) {
            hold(download, record, &entry, FRESH_SECONDS);
        }
    }
    Ok(())
}

pub fn met_norway(
    download: &mut Download,
    record: &mut StationArchive,
    place: Location,
) -> Result<()> {
    if record.ledger.is_fresh(MET_NORWAY, download.seconds) {
        return Ok(());
    }
    log::info!("{}: asking MET Norway for its forecast", record.station.id);
    if !download.client.route.has_contact() {
        download.advise(
            "MET Norway's terms demand a contact, and it may refuse requests without one; \
             set STATIONCAST_CONTACT to your e-mail address or website",
        );
    }
    let height =
        record.station.elevation.map_or(String::new(), |metres| format!("&altitude={metres:.0}"));
    // Unlike `compact`, this has the dew point.
    let target = format!(
        "api.met.no/weatherapi/locationforecast/2.0/complete?lat={:.4}&lon={:.4}{height}",
        place.latitude, place.longitude
    );
    let is_kept = !record.runs_of(MET_NORWAY_SOURCE).is_empty();
    let if_modified_since = record.ledger.last_modified.clone().filter(|_| is_kept);
    let request = HttpRequest { if_modified_since, ..HttpRequest::new(Service::MetNorway, target) };
    let (reply, status, expires, last_modified) = download.client.get(&request, |response| {
        let is_unchanged = response.status == 304 && request.if_modified_since.is_some();
        let read = || reply::read_forecast(&response.body, place)?.context("the reply is blank");
        let last_modified = response.header("last-modified").map(str::to_owned);
        let reply = (!is_unchanged).then(read).transpose()?;
        Ok((reply, response.status, response.date("expires"), last_modified))
    })?;
    if status == 203 {
        download.warn(record, "MET Norway is about to end this version of its service".into());
    }
    if let Some(reply) = reply {
        for source in download.accept(record, Service::MetNorway, reply).guidance.sources() {
            keep(record, MET_NORWAY_SOURCE, source, Credit::MetNorway)?;
        }
        record.ledger.last_modified = last_modified;
    }
    let seconds = expires.map_or(FRESH_SECONDS, |until| until - download.seconds);
    hold(download, record, MET_NORWAY, seconds);
    Ok(())
}
