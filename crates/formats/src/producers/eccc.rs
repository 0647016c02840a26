//! Environment and Climate Change Canada's hourly files, in local standard time unless they say UTC.

use anyhow::Result;
use stationcast_data::Variable::{
    DewPoint, StationPressure, Temperature, WindDirection, WindSpeed,
};

use crate::table::header::Header;
use crate::table::layout::{Clock, Field, Layout, UTC, When};
use crate::table::rows::Table;
use crate::table::stations::{self, SiteColumns};
use crate::{Hints, Unit};

pub fn layout(table: &Table, _: &Hints) -> Option<Result<Layout>> {
    download(table).or_else(|| web_service(table)).map(Ok)
}

fn download(table: &Table) -> Option<Layout> {
    let header = Header::with(table, &["Temp Flag", "Wind Spd Flag"])?;
    let (time, clock) = match header.starting("datetimeutc") {
        Some(column) => (column, UTC),
        None => (header.starting("datetime")?, Clock::LocalStandard),
    };
    let mut layout = Layout::new("Environment Canada", header, When::stamp(time), clock);
    layout.station = layout.header.column("Climate ID");
    layout.site_columns = SiteColumns::named_in(&layout.header);
    layout.ragged = true;
    // Older downloads describe the station above the header.
    let about = |key| layout.header.value_above(table, key).unwrap_or_default();
    let site = ["stationname", "latitude", "longitude", "elevation"].map(about);
    layout.id = layout.header.value_above(table, "climateidentifier");
    layout.site = stations::site(site.each_ref().map(String::as_str)).unwrap_or_default();
    for (variable, start, unit, scale) in [
        (Temperature, "temp", Unit::Celsius, 1.0),
        (DewPoint, "dewpointtemp", Unit::Celsius, 1.0),
        (WindDirection, "winddir", Unit::Degrees, 10.0),
        (WindSpeed, "windspd", Unit::KilometresPerHour, 1.0),
        (StationPressure, "stnpress", Unit::Kilopascals, 1.0),
    ] {
        let column = layout.header.starting(start);
        layout.fields.extend(column.map(|at| Field { scale, ..Field::new(variable, at, unit) }));
    }
    Some(layout)
}

/// The `climate-hourly` collection has the same units, but does not state them.
fn web_service(table: &Table) -> Option<Layout> {
    let header = Header::with(table, &["CLIMATE_IDENTIFIER", "LOCAL_DATE", "TEMP"])?;
    let (time, clock) = match header.column("UTC_DATE") {
        Some(column) => (column, UTC),
        None => (header.column("LOCAL_DATE")?, Clock::LocalStandard),
    };
    let mut layout = Layout::new("Environment Canada", header, When::stamp(time), clock);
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
