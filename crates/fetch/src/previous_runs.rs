//! Open-Meteo's forecasts of the past, put together as runs that could have been had at the time.
//! They fill the days for which there are no single runs.
//!
//! For each hour the service has what was forecast at least 1, 2, 3 and 4 days before it. A run
//! dated T takes, for each hour, the newest of these that was certainly published by T.

use anyhow::{Result, ensure};
use stationcast_core::{
    Credit, GuidanceRun, GuidanceSource, Hour, Location, Readings, Series, Variable,
};
use stationcast_formats::open_meteo_name;

use crate::archive::{Dating, GAPLESS_HOURS, StationArchive, is_in_gap};
use crate::client::FailureKind;
use crate::download::Download;
use crate::forecasts::is_outside;
use crate::open_meteo::{self, Purpose, Query};
use crate::service::Service;

pub const WHAT: &str = "earlier forecasts";
const DAYS: i32 = 4;
/// The slowest model, ECMWF's open data, is published within this many hours of its start.
pub const DELAY_HOURS: i32 = 9;
const HOURS_BETWEEN_RUNS: i32 = 6;
const HOURS_IN_A_REQUEST: i32 = 92 * 24;
/// 2021-03-01. The service has nothing earlier.
const FIRST_HOUR: Hour = Hour(448_488);
/// 2024-01-01. Few models have anything earlier, so only a later blank may be an outage.
const FIRST_USUAL_HOUR: Hour = Hour(473_352);
const NOT_IN_PLAN: &str = "the key's plan does not include Open-Meteo's earlier forecasts";

fn entry(model: &str) -> String {
    format!("previous runs {model}")
}

/// The dates of `period` to ask `model` for, in order.
///
/// Gaps are found in the runs themselves, so an answer of nulls leaves its dates to be asked again.
fn missing_dates(record: &StationArchive, model: &str, (first, last): (Hour, Hour)) -> Vec<Hour> {
    let (kept, real) = (record.dates(model, |_| true), record.dates(model, |it| !it.is_download));
    let is_in_gap = |date: Hour| is_in_gap(&kept, first, date);
    let has_real_run = |&date: &Hour| {
        let known = &real[..real.partition_point(|&start| start <= date)];
        known.last().is_some_and(|&start| date - start < DELAY_HOURS + 24)
    };
    let is_missing = |&date: &Hour| match record.ledger.answered.get(&entry(model)) {
        Some(&(start, end)) if start <= date => {
            (date >= FIRST_USUAL_HOUR || date > end) && is_in_gap(date)
        }
        _ => true,
    };
    let dates = first.through(last, 1).filter(|hour| hour.0 % HOURS_BETWEEN_RUNS == 0);
    dates.filter(|date| is_missing(date) && !has_real_run(date)).collect()
}

/// Asks for the newest dates first, and for each model only as long as it answers.
pub fn fill(download: &mut Download, record: &mut StationArchive, place: Location) -> Result<()> {
    let (first, last) = download.period();
    let period = (first.max(FIRST_HOUR), last);
    let models = download.plan.model_names().into_iter();
    let models = models.filter(|model| !is_outside(download, record, model));
    let mut wanted: Vec<_> = models.map(|it| (missing_dates(record, &it, period), it)).collect();
    while let Some(newest) = wanted.iter().filter_map(|(dates, _)| dates.last().copied()).max() {
        let is_due = |date: &&Hour| newest - **date < HOURS_IN_A_REQUEST;
        let due = wanted.iter().filter_map(|(dates, it)| Some((*dates.iter().find(is_due)?, it)));
        let (starts, models): (Vec<_>, Vec<_>) = due.map(|(date, it)| (date, it.clone())).unzip();
        let oldest = starts.into_iter().fold(newest, Hour::min);
        log::info!("{}: asking for {WHAT} from {oldest} to {newest}", record.station.id);
        let query = query(place, oldest, newest);
        let answers = match open_meteo::ask(download, record, &query, &models) {
            Ok(answers) => answers,
            Err(it) if it.kind == FailureKind::Forbidden && download.client.route.key.is_some() => {
                return do_without(download, record);
            }
            Err(failure) => {
                download.fail(record, (WHAT, Service::OpenMeteo), &failure.into());
                Vec::new()
            }
        };
        record.ledger.knows_archive_is_closed &= answers.is_empty();
        wanted.retain_mut(|(dates, model)| {
            let Some((_, source)) = answers.iter().find(|(name, _)| name == model) else {
                return !models.contains(model);
            };
            let asked = dates.split_off(dates.partition_point(|&date| date < oldest));
            keep(download, record, model, source.as_ref(), &asked);
            record.ledger.note(&entry(model), (oldest, last));
            true
        });
    }
    for (_, model) in wanted.iter().filter(|_| period.0 <= period.1) {
        record.ledger.note(&entry(model), period);
    }
    Ok(())
}

fn query(place: Location, oldest: Hour, newest: Hour) -> Query {
    let named = |name| (1..=DAYS).map(move |day| format!("{name}_previous_day{day}"));
    let end = newest + DAYS * 24;
    Query {
        what: WHAT,
        host: "previous-runs-api.open-meteo.com",
        purpose: Purpose::History,
        place,
        // Nothing is learnt from past cloud.
        hourly: open_meteo::variables()
            .filter(|&it| Some(it) != open_meteo_name(Variable::CloudCover))
            .flat_map(named)
            .collect(),
        span: format!("start_date={}&end_date={}", oldest.civil().date(), end.civil().date()),
        days: (end - oldest) / 24 + 1,
    }
}

/// Adds the runs of `dates` that `source` has, and warns of the rest.
fn keep(
    download: &mut Download,
    record: &mut StationArchive,
    model: &str,
    source: Option<&GuidanceSource>,
    dates: &[Hour],
) {
    let (mut runs, mut blanks) = (Vec::new(), Vec::new());
    for &date in dates {
        match source.and_then(|source| known_at(date, source)) {
            Some(run) => runs.push(run),
            None => blanks.push(date),
        }
    }
    if let Some((first, last)) = blanks.first().zip(blanks.last()) {
        let message = format!("Open-Meteo lacks {WHAT} of {model} between {first} and {last}");
        download.warn(record, message);
    }
    if let Some(source) = source.filter(|_| !runs.is_empty()) {
        record.add_runs(model, source, runs, Dating::Download, Credit::OpenMeteo);
    }
}

/// Paid plans below Professional have no archive, and the free one is not for their users. A live
/// forecast can do without, as can a past one that has downloads of its time, and that is news once.
fn do_without(download: &mut Download, record: &mut StationArchive) -> Result<()> {
    let last = download.period().1;
    let is_recent = |date| (last - GAPLESS_HOURS..=last).contains(&date);
    let has_own = record.station.guidance.runs().any(|run| run.issued.is_some_and(is_recent));
    ensure!(
        download.plan.is_live(download.hour) || has_own,
        "it answered 403 Forbidden: {NOT_IN_PLAN}"
    );
    if std::mem::replace(&mut record.ledger.knows_archive_is_closed, true) {
        log::info!("{}: {NOT_IN_PLAN}", record.station.id);
    } else {
        let message = format!("{NOT_IN_PLAN}, so the correction learns only from later downloads");
        download.warn(record, message);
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
        readings
            .set(variable, Series::new(date, hours.map(|hour| value(variable, hour)).collect()));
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
        assert_eq!(FIRST_USUAL_HOUR.to_string(), "2024-01-01T00:00:00Z");
    }
}
