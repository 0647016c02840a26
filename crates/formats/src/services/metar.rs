//! aviationweather.gov's decoded METAR reports.

use std::collections::HashMap;

use anyhow::{Context, Result};
use stationcast_core::{Credit, Variable};

use super::reply::{self, Reply, SeriesKey, items};
use crate::records::parsed::Purpose;
use crate::records::sites::SiteInfo;
use crate::tables::convert::metar::precipitation;
use crate::vocabulary::variables_in;

pub fn knows(head: &str, _: Purpose) -> bool {
    head.starts_with('[') && head.contains("\"icaoId\"") && head.contains("\"obsTime\"")
}

pub fn read(text: &str) -> Result<Reply> {
    let document = reply::parse_json(text)?;
    let mut reply = Reply::new("aviationweather.gov's METAR JSON", Credit::AviationWeather);
    let mut places = HashMap::new();
    for (number, report) in (1..).zip(items(&document)) {
        let lacks = |key| format!("report {number} has no {key}");
        let id = report["icaoId"].as_str().with_context(|| lacks("icaoId"))?;
        // `reportTime` is moved to the hour.
        let time = report["obsTime"].as_i64().with_context(|| lacks("obsTime"))?;
        let place = *places.entry(id).or_insert(reply.places.len());
        if place == reply.places.len() {
            let site = reply::site(
                report["lat"].as_f64(),
                report["lon"].as_f64(),
                report["elev"].as_f64(),
            )?;
            let name = report["name"].as_str().map(str::to_owned);
            reply.places.push((Some(id.to_owned()), SiteInfo { name, ..site }));
        }
        for ((name, unit), variable) in variables_in(|names| names.metar_json) {
            // North is 360; a calm's direction is written as 0.
            let value = report[name].as_f64().filter(|&value| name != "wdir" || value != 0.0);
            if let Some(value) = value {
                let unit = reply.column(name, variable, unit)?;
                reply.add(
                    &SeriesKey { place, ..SeriesKey::default() },
                    time,
                    variable,
                    unit.to_base(value),
                )?;
            }
        }
        let groups: Vec<_> =
            report["rawOb"].as_str().unwrap_or_default().split_whitespace().collect();
        if let Some(mm) = precipitation(&groups) {
            reply.column("rawOb", Variable::PrecipitationLastHour, "inch")?;
            reply.add(
                &SeriesKey { place, ..SeriesKey::default() },
                time,
                Variable::PrecipitationLastHour,
                mm,
            )?;
        }
    }
    Ok(reply)
}
