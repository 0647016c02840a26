//! The US National Weather Service's grid data and hourly forecast. Forecasters edit them, so the
//! last update stands for a run.

use anyhow::{Context, Result, bail, ensure};
use jiff::{SpanRelativeTo, Unit as TimeUnit};
use serde_json::Value;
use stationcast_core::{Credit, Variable};

use super::reply::{self, Reply, SeriesKey, instant, items};
use crate::records::parsed::{Origin, Purpose};
use crate::tables::value::{self, CellValue, ValueField};
use crate::text::excerpt;
use crate::vocabulary::variables_in;

/// Equal hours are merged into one value, of at most the forecast's eight days or so.
const LONGEST_VALUE_HOURS: f64 = 240.0;

pub fn knows(head: &str, _: Purpose) -> bool {
    let is_forecast = head.contains("\"updateTime\"")
        && (head.contains("\"validTimes\"") || head.contains("\"periods\""));
    reply::is_json(head) && (is_forecast || head.contains("api.weather.gov/problems/"))
}

pub fn read(text: &str) -> Result<Reply> {
    let document = reply::parse_json(text)?;
    if let Some(detail) = document["detail"].as_str() {
        bail!("this is the service's error, not data: {}", excerpt(detail));
    }
    let properties = document.get("properties").unwrap_or(&document);
    let mut reply = Reply::new("the National Weather Service's forecast", Credit::Nws);
    // A polygon's ring ends on its first corner.
    let corners = items(&document["geometry"]["coordinates"][0]).get(1..).unwrap_or_default();
    let centre = |axis: usize| {
        let sum = corners.iter().map(|corner| corner[axis].as_f64()).sum::<Option<f64>>();
        sum.filter(|_| !corners.is_empty()).map(|sum| sum / corners.len() as f64)
    };
    reply.places.push((
        None,
        reply::site(centre(1), centre(0), properties["elevation"]["value"].as_f64())?,
    ));
    reply.delay_hours = Some(0);
    let origin = Origin::run_from(instant(properties["updateTime"].as_str(), "updateTime")?);
    let key = SeriesKey { place: 0, source: Some("nws".into()), origin };
    for period in items(&properties["periods"]) {
        add_period(&mut reply, &key, period)?;
    }
    let rain = ("quantitativePrecipitation", Variable::Precipitation);
    for (name, variable) in variables_in(|names| names.nws).chain([rain]) {
        for entry in items(&properties[name]["values"]) {
            let Some(value) = entry["value"].as_f64() else { continue };
            let Some(unit) =
                reply.usable_column(name, variable, wmo_unit(&properties[name]["uom"]))?
            else {
                break;
            };
            let (start, hours) = interval(entry["validTime"].as_str().unwrap_or_default())?;
            // A total is shared among its hours, each of which is stamped with its end.
            let (start, value) = if variable == rain.1 {
                (start + 3600, value / hours as f64)
            } else {
                (start, value)
            };
            (0..hours).try_for_each(|hour| {
                reply.add(&key, start + 3600 * hour, variable, unit.to_base(value))
            })?;
        }
    }
    Ok(reply)
}

/// From `wmoUnit:km_h-1` or `wmoUnit:degree_(angle)`.
fn wmo_unit(code: &Value) -> &str {
    code.as_str()
        .and_then(|code| code.rsplit(':').next())
        .unwrap_or_default()
        .trim_end_matches("_(angle)")
}

/// The start and hours of `2019-07-04T18:00:00+00:00/P1DT2H`.
fn interval(text: &str) -> Result<(i64, i64)> {
    let (start, length) = text.split_once('/').unwrap_or((text, ""));
    let span = length.parse::<jiff::Span>().ok();
    let hours = span
        .and_then(|span| span.total((TimeUnit::Hour, SpanRelativeTo::days_are_24_hours())).ok());
    let hours = hours.filter(|hours| (0.0..=LONGEST_VALUE_HOURS).contains(hours));
    let hours = hours
        .with_context(|| format!("validTime {} has no length of up to ten days", excerpt(text)))?;
    Ok((instant(Some(start), "validTime")?, hours.ceil() as i64))
}

fn add_period(reply: &mut Reply, key: &SeriesKey, period: &Value) -> Result<()> {
    let start = instant(period["startTime"].as_str(), "startTime")?;
    ensure!(
        instant(period["endTime"].as_str(), "endTime")? - start <= 3600,
        "these are the National Weather Service's highs and lows for half-days; \
         its hourly forecast or grid data is needed"
    );
    for (name, variable) in variables_in(|names| names.nws) {
        let value = match &period[name] {
            // Such as `5 mph` or `NW`.
            Value::String(text) => {
                match value::reading(text, &ValueField::new(variable, 0, variable.unit())) {
                    CellValue::WithUnit(value, unit) => reply
                        .column(name, variable, &unit.in_ascii())
                        .map(|_| Some(value.into()))?,
                    CellValue::Value(value) => reply
                        .column(name, variable, &variable.unit().in_ascii())
                        .map(|_| Some(value.into()))?,
                    _ => None,
                }
            }
            given => match given.as_f64().or(given["value"].as_f64()) {
                Some(value) => {
                    let unit = given.get("unitCode").unwrap_or(&period["temperatureUnit"]);
                    reply.usable_column(name, variable, wmo_unit(unit))?.map(|it| it.to_base(value))
                }
                None => None,
            },
        };
        value.into_iter().try_for_each(|value| reply.add(key, start, variable, value))?;
    }
    Ok(())
}
