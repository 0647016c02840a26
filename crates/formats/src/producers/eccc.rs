//! Environment and Climate Change Canada's files, in English or French, in local standard time unless they say UTC.

use anyhow::Result;
use stationcast_data::Variable::{
    DewPoint, StationPressure, Temperature, WindDirection, WindSpeed,
};

use crate::table::header::Header;
use crate::table::layout::{Clock, TableLayout, UTC, When};
use crate::table::rows::Table;
use crate::table::stations::{self, SiteColumns};
use crate::{Hints, Unit};

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    download(table).or_else(|| web_service(table)).map(Ok)
}

fn download(table: &Table) -> Option<TableLayout> {
    let flags = [["Temp Flag", "Wind Spd Flag"], ["Temp Indicateur", "Vit. du vent Indicateur"]];
    let header = flags.iter().find_map(|names| Header::with(table, names))?;
    let starting = |starts: [&str; 2]| starts.iter().find_map(|start| header.starting(start));
    let (time, clock) = match starting(["datetimeutc", "dateheureutc"]) {
        Some(column) => (column, UTC),
        None => (starting(["datetime", "dateheure"])?, Clock::LocalStandard),
    };
    let mut layout = TableLayout::new("Environment Canada", header, When::stamp(time), clock);
    layout.station = layout.header.any(&["Climate ID", "ID climatologique"]);
    layout.site_columns = SiteColumns::named_in(&layout.header);
    layout.ragged = true;
    // Older downloads describe the station above the header.
    let about = |key| layout.header.value_above(table, key).unwrap_or_default();
    let site = ["stationname", "latitude", "longitude", "elevation"].map(about);
    layout.id = ["climateidentifier", "identificationclimat"]
        .iter()
        .find_map(|key| layout.header.value_above(table, key));
    layout.site = stations::site(site.each_ref().map(String::as_str)).unwrap_or_default();
    for (variable, starts, unit, scale) in [
        (Temperature, &["tempc", "temp"][..], Unit::Celsius, 1.0),
        (DewPoint, &["dewpointtemp", "pointderosee"], Unit::Celsius, 1.0),
        (WindDirection, &["winddir", "dirduvent"], Unit::Degrees, 10.0),
        (WindSpeed, &["windspd", "vitduvent"], Unit::KilometresPerHour, 1.0),
        (StationPressure, &["stnpress", "pressionalastation"], Unit::Kilopascals, 1.0),
    ] {
        layout.field_starting(variable, starts, unit, scale);
    }
    Some(layout)
}

/// The `climate-hourly` collection has the same units, but does not state them.
fn web_service(table: &Table) -> Option<TableLayout> {
    let header = Header::with(table, &["CLIMATE_IDENTIFIER", "LOCAL_DATE", "TEMP"])?;
    let (time, clock) = match header.column("UTC_DATE") {
        Some(column) => (column, UTC),
        None => (header.column("LOCAL_DATE")?, Clock::LocalStandard),
    };
    let mut layout = TableLayout::new("Environment Canada", header, When::stamp(time), clock);
    layout.station = layout.header.column("CLIMATE_IDENTIFIER");
    let mut named = layout.header.clone();
    for (axis, name) in [("x", "longitude"), ("y", "latitude")] {
        if let Some(column) = named.column(axis) {
            named.names[column] = name.into();
        }
    }
    layout.site_columns = SiteColumns::named_in(&named);
    layout.field(Temperature, &["TEMP"], Unit::Celsius, 1.0);
    layout.field(DewPoint, &["DEW_POINT_TEMP"], Unit::Celsius, 1.0);
    layout.field(WindDirection, &["WIND_DIRECTION"], Unit::Degrees, 10.0);
    layout.field(WindSpeed, &["WIND_SPEED"], Unit::KilometresPerHour, 1.0);
    layout.field(StationPressure, &["STATION_PRESSURE"], Unit::Kilopascals, 1.0);
    Some(layout)
}
