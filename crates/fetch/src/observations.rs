//! An airport's reports: history from the Iowa Mesonet, the newest from aviationweather.gov.

use anyhow::{Result, ensure};
use jiff::SignedDuration;
use stationcast_core::{Credit, Hour};

use crate::archive::StationArchive;
use crate::client::{HttpRequest, HttpResponse};
use crate::download::Download;
use crate::ledger::{IEM, METAR};
use crate::reply::{self, Reply};
use crate::service::Service;

const HOURS_IN_A_REQUEST: i32 = 366 * 24;
/// Reports may reach the archive this much later, so the newest hours are asked for again.
const SETTLING_HOURS: i32 = 6;
/// A small airport may be shut for this long.
const QUIET_HOURS: i32 = 72;
const FRESH_SECONDS: i64 = 600;
/// At two reports an hour, this stays below the 400 that a reply holds.
const MOST_METAR_HOURS: i32 = 168;
/// The services' coordinates for one airport differ by less.
const SAME_AIRPORT_KM: f64 = 30.0;

pub fn history(download: &mut Download, record: &mut StationArchive) -> Result<()> {
    let (now, settled) = (download.seconds, download.hour - SETTLING_HOURS);
    for (first, last) in record.ledger.missing(IEM, download.period(), HOURS_IN_A_REQUEST) {
        if first > settled - 1 && record.ledger.is_fresh(IEM, now) {
            continue;
        }
        log::info!("{}: asking for observations from {first} to {last}", record.station.id);
        let reported = reports(download, record, first, last)?;
        // Silence may be the archive's own outage, so it is believed only if reports follow it.
        let is_followed =
            record.ledger.answered.get(IEM).is_some_and(|&(start, _)| start == last + 1);
        match reported {
            None if is_followed => download
                .warn(record, format!("the Iowa Mesonet has no reports from {first} to {last}")),
            None => ensure!(last - first < QUIET_HOURS, "it has no reports from {first} to {last}"),
            Some(_) => {}
        }
        let answered =
            if is_followed { Some(last) } else { reported.map(|end| end.min(last).min(settled)) };
        if let Some(answered) = answered.filter(|&hour| hour >= first) {
            record.ledger.note(IEM, (first, answered));
        }
        record.ledger.hold(IEM, now, FRESH_SECONDS);
    }
    Ok(())
}

/// Adds those from `first` to `last`, and gives the hour of the newest.
fn reports(
    download: &mut Download,
    record: &mut StationArchive,
    first: Hour,
    last: Hour,
) -> Result<Option<Hour>> {
    let (mut from, mut newest) = (first, None);
    loop {
        let airport = &record.station.id;
        let reply = download
            .client
            .get(&iem_request(airport, from, last), |it| read_iem(it, airport, (from, last)))?;
        let end = reply.as_ref().and_then(|it| it.station.readings.period()).map(|(_, end)| end);
        if let Some(reply) = reply {
            add(download, record, reply, (Service::Iem, Credit::Iem))?;
        }
        // The reply is streamed, so one that was cut between rows looks whole: ask on from its end.
        match end
            .filter(|&end| Some(end) > newest && end < last.min(download.hour - SETTLING_HOURS))
        {
            Some(end) => (from, newest) = (end.max(first), Some(end)),
            None => return Ok(newest.max(end)),
        }
    }
}

fn add(
    download: &mut Download,
    record: &mut StationArchive,
    reply: Reply,
    (service, credit): (Service, Credit),
) -> Result<()> {
    let places = record.station.location.zip(reply.station.location);
    let km = places.map_or(0.0, |(kept, new)| kept.distance_km(new));
    ensure!(
        km <= SAME_AIRPORT_KM,
        "its reports come from {km:.0} km away from those in {}; \
         if those are wrong, delete that file",
        record.path.display()
    );
    let station = download.accept(record, service, reply);
    record.add_observations(station, credit);
    Ok(())
}

/// The archive drops the K of an airport in the United States.
fn of_airport(reply: Reply, airport: &str) -> Result<Reply> {
    let id = reply.station.id.to_ascii_uppercase();
    ensure!(
        id == airport || airport.strip_prefix('K') == Some(&id),
        "the reply is about another station, {}",
        reply::quote(&id)
    );
    Ok(reply)
}

fn iem_request(airport: &str, first: Hour, last: Hour) -> HttpRequest {
    // A report belongs to the nearest hour.
    let [start, end] = [first, last + 1].map(|hour| {
        (hour.timestamp() - SignedDuration::from_mins(30)).strftime("%Y-%m-%dT%H:%MZ").to_string()
    });
    let target = format!(
        "mesonet.agron.iastate.edu/cgi-bin/request/asos.py?station={airport}&data=tmpf,dwpf,sknt,drct,mslp,gust,p01i\
         &sts={start}&ets={end}&tz=UTC&latlon=yes&elev=yes&report_type=3,4"
    );
    HttpRequest::new(Service::Iem, target).of_history()
}

/// `None` for a header alone, which is how the service says that it has nothing.
fn read_iem(response: &HttpResponse, airport: &str, hours: (Hour, Hour)) -> Result<Option<Reply>> {
    let text = String::from_utf8_lossy(&response.body);
    let mut lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    let header = lines.next().unwrap_or_default();
    ensure!(!header.is_empty(), "the reply is empty");
    ensure!(header.starts_with("station,"), "the reply is not a table of reports");
    let last = lines.next_back();
    let is_whole = last.is_none_or(|row| row.split(',').count() == header.split(',').count());
    ensure!(text.ends_with('\n') && is_whole, "the reply was cut off");
    let Some(reply) = last.map_or(Ok(None), |_| reply::read(&response.body))? else {
        return Ok(None);
    };
    if let Some((start, end)) = reply.station.readings.period() {
        ensure!(
            start <= hours.1 && hours.0 <= end,
            "the reply is about another time, from {start}"
        );
    }
    of_airport(reply, airport).map(Some)
}

pub fn newest(download: &mut Download, record: &mut StationArchive) -> Result<()> {
    if record.ledger.is_fresh(METAR, download.seconds) {
        return Ok(());
    }
    let age =
        record.station.last_observation().map_or(MOST_METAR_HOURS, |last| download.hour - last);
    let (airport, hours) = (&record.station.id, (age + 2).clamp(2, MOST_METAR_HOURS));
    let target =
        format!("aviationweather.gov/api/data/metar?ids={airport}&format=json&hours={hours}");
    let reply =
        download.client.get(&HttpRequest::new(Service::AviationWeather, target), |response| {
            let nothing = response.status == 204 || response.body.trim_ascii() == b"[]";
            let reply = if nothing { None } else { reply::read_json(&response.body)? };
            reply.map(|reply| of_airport(reply, airport)).transpose()
        })?;
    match reply {
        Some(reply) => {
            add(download, record, reply, (Service::AviationWeather, Credit::AviationWeather))?;
        }
        None => download
            .warn(record, format!("aviationweather.gov has no report of the last {hours} hours")),
    }
    record.ledger.hold(METAR, download.seconds, FRESH_SECONDS);
    Ok(())
}
