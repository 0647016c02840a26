//! Open-Meteo's forecasts of the past, put together as runs that could have been had at the time.
//!
//! For each hour the service has what was forecast at least 1, 2, 3 and 4 days before it. A run
//! dated T takes, for each hour, the newest of these that was certainly published by T.

use anyhow::Result;
use stationcast_data::{
    Credit, GuidanceRun, GuidanceSource, Hour, Location, Readings, Series, Variable,
};

use crate::archive::Record;
use crate::forecasts::{VARIABLES, absent_models, model_of, open_meteo_request};
use crate::job::Download;
use crate::reply;

const DAYS: i32 = 4;
/// The slowest model, ECMWF's open data, is published within this many hours of its start.
const DELAY_HOURS: i32 = 9;
const HOURS_BETWEEN_RUNS: i32 = 6;
const HOURS_IN_A_REQUEST: i32 = 92 * 24;
/// Downloads this close together leave no gap worth filling.
const GAPLESS_HOURS: i32 = 30;
/// 2021-03-01. The service has nothing earlier, and most models start in January 2024.
const FIRST_HOUR: Hour = Hour(448_488);

/// It changes when a model is first asked for or first answers, so that its history is asked for too.
fn entry(download: &Download, record: &Record) -> String {
    let (models, sources) = (download.plan.model_names(), record.station.guidance.sources());
    let absent = models.iter().filter(|&name| sources.iter().all(|it| *it.name != **name));
    let absent: Vec<_> = absent.map(|name| format!(" without {name}")).collect();
    format!("previous runs {}{}", models.join(","), absent.concat())
}

/// Notes that the present forecast has just been downloaded.
pub fn note_download(download: &Download, record: &mut Record) {
    let entry = entry(download, record);
    let answered = record.ledger.answered.get_mut(&entry);
    if let Some((_, last)) = answered.filter(|(_, last)| download.hour - *last <= GAPLESS_HOURS) {
        *last = download.hour.max(*last);
    }
}

pub fn fill(download: &mut Download, record: &mut Record, place: Location) -> Result<()> {
    let (entry, models, (first, last)) =
        (entry(download, record), download.plan.model_names(), download.period());
    let named = |name| (1..=DAYS).map(move |day| format!("{name}_previous_day{day}"));
    let hourly: Vec<_> = VARIABLES.into_iter().flat_map(named).collect();
    let wanted = (first.max(FIRST_HOUR), last);
    for (first, last) in record.ledger.missing(&entry, wanted, HOURS_IN_A_REQUEST) {
        log::info!("{}: asking for earlier forecasts from {first} to {last}", record.station.id);
        let end = last + DAYS * 24;
        let span = format!("start_date={}&end_date={}", first.civil().date(), end.civil().date());
        let (host, site) = ("previous-runs-api.open-meteo.com", (&record.station, place));
        let request =
            open_meteo_request(download, host, site, &hourly, (&span, (end - first) / 24 + 1));
        let reply = download.client.get(&request.of_history(), |response| {
            // Before a model's archive begins, a whole reply has hours and nothing but nulls.
            let json =
                serde_json::from_slice::<serde_json::Value>(&response.body).unwrap_or_default();
            let is_blank = json["hourly"].as_object().is_some_and(|columns| {
                let values = columns.iter().filter(|(name, _)| *name != "time");
                columns.len() > 1
                    && columns.get("time").is_some_and(|times| !times[0].is_null())
                    && values
                        .flat_map(|(_, it)| it.as_array())
                        .flatten()
                        .all(serde_json::Value::is_null)
            });
            (!is_blank).then(|| reply::station(&response.body)).transpose()
        })?;
        let Some(reply) = reply else {
            download.warn(record, format!("Open-Meteo has no forecasts from {first} to {last}"));
            if download.hour - last <= GAPLESS_HOURS {
                // So recent a blank is an outage, and is asked for again.
                return Ok(());
            }
            record.ledger.note(&entry, (first, last));
            continue;
        };
        for source in reply.guidance.sources() {
            let dates = first.through(last, 1).filter(|hour| hour.0 % HOURS_BETWEEN_RUNS == 0);
            let runs = dates.filter_map(|date| known_at(date, source)).collect();
            record.add_runs(model_of(source, &models), source, runs, Credit::OpenMeteo);
        }
        for doubt in absent_models(reply.guidance.sources(), &models) {
            download.warn(record, format!("some of Open-Meteo's history {doubt}"));
        }
        record.ledger.note(&entry, (first, last));
    }
    Ok(())
}

/// `source` has day N of an hour in a run that starts N days before it.
fn known_at(date: Hour, source: &GuidanceSource) -> Option<GuidanceRun> {
    let value = |variable: Variable, hour: Hour| {
        let starts = (1..=DAYS).map(|day| hour - day * 24).filter(|&it| it + DELAY_HOURS <= date);
        let found = starts
            .filter_map(|it| source.runs().binary_search_by_key(&Some(it), |run| run.issued).ok());
        found
            .filter_map(|run| source.runs()[run].readings[variable].get(hour))
            .next()
            .unwrap_or(f32::NAN)
    };
    let mut readings = Readings::default();
    for variable in Variable::ALL {
        let hours = date.through(date + (DAYS * 24 - DELAY_HOURS), 1);
        readings[variable] = Series::new(date, hours.map(|hour| value(variable, hour)).collect());
    }
    readings.period().map(|_| GuidanceRun::new(Some(date), readings))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_hour_takes_the_newest_forecast_that_was_published() {
        // Each value is the start of its own run.
        let run = |start: i32| {
            let values = (0..=96)
                .map(|lead| if lead > 0 && lead % 24 == 0 { start as f32 } else { f32::NAN });
            let mut readings = Readings::default();
            readings[Variable::Temperature] = Series::new(Hour(start), values.collect());
            GuidanceRun::new(Some(Hour(start)), readings)
        };
        let source = GuidanceSource::new("a", (0..300).map(run).collect());
        let known = known_at(Hour(120), &source).unwrap();
        let starts = known.readings[Variable::Temperature].slice(Hour(121), 87);
        assert!(starts.iter().all(|start| (88.0..=111.0).contains(start)), "{starts:?}");
        assert_eq!(FIRST_HOUR.to_string(), "2021-03-01T00:00:00Z");
    }
}
