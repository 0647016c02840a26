//! `/v1/forecast`, with the parameters, names and JSON of Open-Meteo's forecast API.

mod elements;
mod period;
mod request;
mod weather;

use std::time::Instant;

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use serde::ser::{Serialize, SerializeMap, Serializer};
use stationcast_core::Hour;

use crate::query::Query;
use crate::reply::{self, Refusal, Response};
use crate::run::{Forecasted, Run};
use crate::site::Age;
use elements::Element;
use period::Clock;
use request::{Request, ZoneChoice};
use weather::Weather;

pub(crate) fn answer(
    run: &Run,
    age: Age,
    query: &Query,
    now: Timestamp,
) -> Result<Response, Refusal> {
    let request = Request::parse(query)?;
    let stations = request::stations(run, query)?;
    // The last good run is served however old it is, and its times say so.
    let present = Hour(now.as_second().div_euclid(3600) as i32);
    let is_over = present - age.issue_time > run.horizon() as i32;
    let present = if is_over { age.issue_time } else { present };
    let replies = stations
        .into_iter()
        .zip(0..)
        .map(|(station, at)| Reply::new(&request, station, at, age, present));
    match &replies.collect::<Result<Vec<_>, _>>()?[..] {
        [only] => reply::json(only),
        several => reply::json(&several),
    }
}

/// For one place.
#[derive(serde::Serialize)]
struct Reply<'a> {
    latitude: Option<f64>,
    longitude: Option<f64>,
    generationtime_ms: f32,
    utc_offset_seconds: i32,
    timezone: String,
    timezone_abbreviation: String,
    /// Clients need a number, so it is 0 where it is not known.
    elevation: f32,
    #[serde(skip_serializing_if = "Option::is_none")]
    location_id: Option<usize>,
    #[serde(flatten)]
    sections: Object<Object<Field>>,
    stationcast: Provenance<'a>,
}

/// What Open-Meteo's replies do not have.
#[derive(serde::Serialize)]
struct Provenance<'a> {
    station: &'a str,
    #[serde(flatten)]
    age: Age,
    model_id: &'a str,
    warnings: Vec<String>,
    credits: &'a [String],
}

/// A JSON object whose keys stay in order, since some clients go by that.
struct Object<T>(Vec<(String, T)>);

impl<T: Serialize> Serialize for Object<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        self.0.iter().try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        map.end()
    }
}

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Field {
    Null,
    Whole(i64),
    Decimal(f64),
    Text(String),
    List(Vec<Field>),
}

/// A section's name for a variable, its unit, and its value or values.
type Column = (String, &'static str, Field);

impl<'a> Reply<'a> {
    fn new(
        request: &Request,
        station: Forecasted<'a>,
        at: usize,
        age: Age,
        present: Hour,
    ) -> Result<Self, Refusal> {
        let started = Instant::now();
        let (timezone, zone) = match &request.zone {
            ZoneChoice::Named(name, zone) => (name.clone(), zone.clone()),
            ZoneChoice::Station => (zone_name(&station.zone(), present), station.zone()),
        };
        let offset = zone.to_offset(present.timestamp());
        let (clock, weather) = (Clock { offset, is_unix: request.is_unix }, Weather::new(station)?);
        let (days, hours) = request.period.days_and_hours(clock, present)?;
        let units = request.units;
        let mut sections = Vec::new();
        let mut add = |section: &str, time: Field, others: Vec<Column>| {
            let columns = [("time".to_owned(), clock.unit(), time)].into_iter().chain(others);
            let (units, values) = columns
                .map(|(name, unit, value)| {
                    ((name.clone(), Field::Text(unit.into())), (name, value))
                })
                .unzip();
            sections.extend([
                (format!("{section}_units"), Object(units)),
                (section.to_owned(), Object(values)),
            ]);
        };

        for (section, asked) in
            [("current_weather", &request.current_weather), ("current", &request.current)]
        {
            let column = |(name, element): &(String, Element)| {
                (
                    name.clone(),
                    units.symbol(*element),
                    units.field(*element, weather.at_present(*element, present)),
                )
            };
            if !asked.is_empty() {
                let interval = ("interval".to_owned(), "seconds", Field::Whole(3600));
                add(
                    section,
                    clock.hour(present),
                    [interval].into_iter().chain(asked.iter().map(column)).collect(),
                );
            }
        }
        if !request.hourly.is_empty() {
            let columns = request.hourly.iter().map(|(name, element)| {
                let values =
                    hours.iter().map(|&hour| units.field(*element, weather.at(*element, hour)));
                (name.clone(), units.symbol(*element), Field::List(values.collect()))
            });
            add(
                "hourly",
                Field::List(hours.iter().map(|&hour| clock.hour(hour)).collect()),
                columns.collect(),
            );
        }
        if !request.daily.is_empty() {
            let summaries = station.days(&weather.forecast, offset);
            let columns = request.daily.iter().map(|(name, (element, statistic))| {
                let values = days.iter().map(|day| {
                    let summary = summaries.iter().find(|it| it.period.date == day.date);
                    units.field(*element, weather.of_day(*element, *statistic, day.first, summary))
                });
                (name.clone(), units.symbol(*element), Field::List(values.collect()))
            });
            add(
                "daily",
                Field::List(days.iter().map(|day| clock.day(day.date)).collect()),
                columns.collect(),
            );
        }

        let bulletin = &station.run.bulletin;
        Ok(Self {
            latitude: station.brief.latitude,
            longitude: station.brief.longitude,
            utc_offset_seconds: offset.seconds(),
            timezone_abbreviation: if timezone == "UTC" {
                timezone.clone()
            } else {
                abbreviation(offset)
            },
            timezone,
            elevation: station.brief.elevation.unwrap_or_default(),
            location_id: (at > 0).then_some(at),
            sections: Object(sections),
            stationcast: Provenance {
                station: &station.brief.station,
                age,
                model_id: &bulletin.model_id,
                warnings: weather.forecast.warnings.into_iter().map(|it| it.message).collect(),
                credits: &bulletin.credits,
            },
            generationtime_ms: started.elapsed().as_secs_f32() * 1000.0,
        })
    }
}

/// Such as `GMT`, `GMT-5` or `GMT+5:30`.
fn abbreviation(offset: Offset) -> String {
    let (sign, minutes) =
        (if offset.is_negative() { '-' } else { '+' }, offset.seconds().abs() / 60);
    match (minutes / 60, minutes % 60) {
        (0, 0) => "GMT".to_owned(),
        (hours, 0) => format!("GMT{sign}{hours}"),
        (hours, minutes) => format!("GMT{sign}{hours}:{minutes:02}"),
    }
}

/// Clients look the name up, so a bare offset gets IANA's name for it, whose sign is reversed.
fn zone_name(zone: &TimeZone, present: Hour) -> String {
    let offset = zone.to_offset(present.timestamp());
    match zone.iana_name() {
        Some(name) => name.to_owned(),
        None if offset.seconds() % 3600 == 0 => format!("Etc/{}", abbreviation(offset.negate())),
        None => abbreviation(offset),
    }
}
