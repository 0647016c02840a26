//! What a request asks for.

use jiff::tz::TimeZone;
use stationcast_core::Location;
use stationcast_formats::Zone;

use super::elements::{Element, Statistic, Units};
use super::period::Period;
use crate::query::{Query, invalid};
use crate::reply::Refusal;
use crate::run::{Forecasted, Run};

const REACH_KM: f64 = 10.0;
/// With the limits on the period, it bounds the work of one request.
const MOST_PLACES: usize = 20;
/// To ignore one of these would be to answer another question.
const UNSUPPORTED: [&str; 4] = ["minutely_15", "bounding_box", "initial_hours", "run"];
/// The older form of `current`, by its names and the newer ones.
const CURRENT_WEATHER: [(&str, &str); 5] = [
    ("temperature", "temperature_2m"),
    ("windspeed", "wind_speed_10m"),
    ("winddirection", "wind_direction_10m"),
    ("is_day", "is_day"),
    ("weathercode", "weather_code"),
];

pub(super) enum ZoneChoice {
    Named(String, TimeZone),
    Station,
}

/// Each variable comes with its name as it was asked for.
pub(super) struct Request {
    pub current_weather: Vec<(String, Element)>,
    pub current: Vec<(String, Element)>,
    pub hourly: Vec<(String, Element)>,
    pub daily: Vec<(String, (Element, Statistic))>,
    pub units: Units,
    pub zone: ZoneChoice,
    pub is_unix: bool,
    pub period: Period,
}

impl Request {
    pub fn parse(query: &Query) -> Result<Self, Refusal> {
        if let Some(name) = UNSUPPORTED.iter().find(|name| query.list(name).next().is_some()) {
            return Err(Refusal::bad_request(format!(
                "Parameter '{name}' is not supported by this server."
            )));
        }
        query.choice("format", &[("json", ())])?;
        query.choice("temporal_resolution", &[("hourly", ()), ("hourly_1", ()), ("native", ())])?;
        if query.list("models").count() > 1 {
            return Err(Refusal::bad_request(
                "This server has one forecast, so name at most one model.",
            ));
        }
        let truths = [("false", false), ("true", true), ("0", false), ("1", true)];
        let has_current_weather = query.choice("current_weather", &truths)?;
        let current_weather = CURRENT_WEATHER.iter().filter(|_| has_current_weather);
        Ok(Self {
            current_weather: current_weather
                .filter_map(|&(old, new)| Some((old.into(), Element::named(new)?)))
                .collect(),
            current: variables(query, "current", Element::named)?,
            hourly: variables(query, "hourly", Element::named)?,
            daily: variables(query, "daily", Element::named_daily)?,
            units: Units::parse(query)?,
            zone: zone(query.get("timezone").unwrap_or("GMT"))?,
            is_unix: query.choice("timeformat", &[("iso8601", false), ("unixtime", true)])?,
            period: Period::parse(query)?,
        })
    }
}

/// Each once.
fn variables<T>(
    query: &Query,
    section: &str,
    named: fn(&str) -> Option<T>,
) -> Result<Vec<(String, T)>, Refusal> {
    let mut found: Vec<(String, T)> = Vec::new();
    for name in query.list(section) {
        let example = if section == "daily" { "temperature_2m_min" } else { "temperature_2m" };
        let unknown = || {
            invalid(section, name, &format!("a variable that this server knows, such as {example}"))
        };
        if found.iter().all(|(earlier, _)| earlier != name) {
            found.push((name.to_owned(), named(name).ok_or_else(unknown)?));
        }
    }
    Ok(found)
}

fn zone(name: &str) -> Result<ZoneChoice, Refusal> {
    // A plus sign that was not escaped has become a space.
    let name = name.replace(' ', "+");
    let rules = match name.as_str() {
        "auto" => return Ok(ZoneChoice::Station),
        "GMT" | "UTC" => Ok(TimeZone::UTC),
        _ => name.parse().map(|zone: Zone| zone.rules),
    };
    let rules =
        rules.map_err(|_| invalid("timezone", &name, "auto, or a name like Europe/Berlin"))?;
    Ok(ZoneChoice::Named(name, rules))
}

/// The one that is named, or else the nearest to each place.
pub(super) fn stations<'a>(run: &'a Run, query: &Query) -> Result<Vec<Forecasted<'a>>, Refusal> {
    if let Some(id) = query.get("station") {
        return Ok(vec![run.station(id).map_err(Refusal::bad_request)?]);
    }
    let degrees = |name, most: f64| -> Result<Vec<f64>, _> {
        let parse = |text: &str| text.parse().ok().filter(|it: &f64| it.abs() <= most);
        let expected = format!("from -{most} to {most}");
        query
            .list(name)
            .map(|text| parse(text).ok_or_else(|| invalid(name, text, &expected)))
            .collect()
    };
    let (latitudes, longitudes) = (degrees("latitude", 90.0)?, degrees("longitude", 180.0)?);
    if latitudes.len() != longitudes.len() || !(1..=MOST_PLACES).contains(&latitudes.len()) {
        return Err(Refusal::bad_request(format!(
            "Give 'station', or else 'latitude' and 'longitude' with the same number of elements, at most {MOST_PLACES}."
        )));
    }
    let nearest = |(latitude, longitude)| {
        run.nearest(Location { latitude, longitude }, REACH_KM).ok_or_else(|| {
            Refusal::bad_request(format!(
                "No data is available for this location: no station within {REACH_KM} km of {latitude}, {longitude} has a forecast. /v1/stations lists them."
            ))
        })
    };
    latitudes.into_iter().zip(longitudes).map(nearest).collect()
}
