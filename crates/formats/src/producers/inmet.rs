//! Brazil's INMET: the station above the header, decimal commas, UTC.

use anyhow::Result;
use stationcast_data::Variable::{
    DewPoint, Pressure, StationPressure, Temperature, WindDirection, WindSpeed,
};

use crate::table::header::Header;
use crate::table::layout::{Field, Layout, UTC, When};
use crate::table::rows::{Separator, Table};
use crate::table::stations;
use crate::{Hints, Unit};

pub fn layout(table: &Table, _: &Hints) -> Option<Result<Layout>> {
    let (start, _) = table.head().take(15).find(|(_, line)| line.contains("BULBO SECO"))?;
    let (names, body) = table.header_at(start, Separator::SEMICOLON);
    let header = Header { separator: Separator::SEMICOLON, names, start, body };
    let when = When::stamp(header.starting("data")?).at(header.starting("hora")?, None);
    let mut layout = Layout::new("INMET", header, when, UTC);
    let about = |key| layout.header.value_above(table, key);
    // The keys' accents are mangled in some years' files.
    let name = about("esta").or(about("nome"));
    let site = [name, about("latitude"), about("longitude"), about("altitude")];
    layout.id = about("codigo");
    let site = site.each_ref().map(|text| text.as_deref().unwrap_or(""));
    layout.site = stations::site(site)
        .or(stations::site([site[0], site[1], site[2], ""]))
        .unwrap_or_default();
    for (variable, start) in [
        (Temperature, "temperaturadoar"),
        (DewPoint, "temperaturadopontodeorvalho"),
        (StationPressure, "pressaoatmosfericaaoniveldaestacao"),
        (Pressure, "pressaoatmosfericareduzida"),
        (WindDirection, "ventodire"),
        (WindSpeed, "ventovelocidade"),
    ] {
        let column = layout.header.starting(start);
        layout.fields.extend(column.map(|at| Field::new(variable, at, Unit::of(variable))));
    }
    Some(Ok(layout))
}
