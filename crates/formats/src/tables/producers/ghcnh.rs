//! NOAA GHCNh, versions 1.0 and 1.1. What a quality code means depends on the value's source.

use anyhow::Result;
use stationcast_core::Variable::{
    DewPoint, Precipitation3h, Precipitation6h, Precipitation12h, PrecipitationLastHour, Pressure,
    RelativeHumidity, StationPressure, Temperature, WindDirection, WindGust, WindSpeed,
};

use crate::Hints;
use crate::tables::header::Header;
use crate::tables::layout::{TableLayout, UTC};
use crate::tables::rows::{Row, Table};
use crate::tables::stations::SiteColumns;
use crate::tables::time::StampColumns;
use crate::tables::value::ValueField;

/// A lower-case letter is a failed check too. Other capitals are older sources' marks of acceptance.
const FAILED_CHECKS: &str = "DEFHKLNSTVW";

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let header = Header::with(table, &["temperature_Quality_Code"])?;
    let when = match ["Year", "Month", "Day", "Hour"].map(|name| header.column(name)) {
        [Some(year), Some(month), Some(day), Some(hour)] => {
            StampColumns::parts([year, month, day]).at(hour, header.column("Minute"))
        }
        _ => StampColumns::stamp(header.column("DATE")?),
    };
    let mut layout = TableLayout::new("NOAA GHCNh", header, when, UTC);
    layout.station = layout.header.any(&["Station_ID", "STATION"]);
    layout.site_columns = SiteColumns::named_in(&layout.header);
    for (variable, name) in [
        (Temperature, "temperature"),
        (DewPoint, "dew_point_temperature"),
        (Pressure, "sea_level_pressure"),
        (StationPressure, "station_level_pressure"),
        (WindDirection, "wind_direction"),
        (WindSpeed, "wind_speed"),
        (WindGust, "wind_gust"),
        (RelativeHumidity, "relative_humidity"),
        (PrecipitationLastHour, "precipitation"),
        (Precipitation3h, "precipitation_3_hour"),
        (Precipitation6h, "precipitation_6_hour"),
        (Precipitation12h, "precipitation_12_hour"),
    ] {
        layout.field(variable, &[name], variable.unit(), 1.0);
    }
    layout.flags("_Quality_Code");
    for field in &mut layout.fields {
        field.source =
            layout.header.column(&format!("{}_Source_Code", layout.header.names[field.column]));
    }
    layout.cell = Some(cell);
    Some(Ok(layout))
}

fn cell<'a>(row: &Row<'a>, field: &ValueField) -> Option<&'a str> {
    let value = row.cell(field.column);
    let Some(flag) = field.flag.filter(|_| !value.is_empty()) else { return Some(value) };
    let code = row.cell(flag).split('-').next().unwrap_or("");
    let bad: &[&str] = match field.source.map_or("", |source| row.cell(source)).parse() {
        Ok(220..=223 | 347 | 348) => &["2", "3", "5"],
        Ok(345) => &["1", "3"],
        _ => &["2", "3", "6", "7"],
    };
    let failed_check = code.contains(|c: char| c.is_ascii_lowercase() || FAILED_CHECKS.contains(c));
    (!failed_check && !bad.contains(&code)).then_some(value)
}
