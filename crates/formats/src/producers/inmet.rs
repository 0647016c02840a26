//! Brazil's INMET: the station above the header, decimal commas, UTC.

use anyhow::Result;
use stationcast_data::Variable::{
    DewPoint, Pressure, StationPressure, Temperature, WindDirection, WindSpeed,
};

use crate::table::header::Header;
use crate::table::layout::{TableLayout, UTC, When};
use crate::table::rows::{Separator, Table};
use crate::table::stations;
use crate::{DateOrder, Hints, Unit};

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let is_header = |line: &str| {
        ["BULBO SECO", "HORA MEDICAO", "TEMP. INS."]
            .iter()
            .any(|mark| line.to_uppercase().contains(mark))
    };
    let (start, line) = table.head().take(15).find(|(_, line)| is_header(line))?;
    // The names hold commas, so a comma separates only where nothing else can.
    let header = Header::readings(table, start, line)
        .min_by_key(|it| (it.separator == Separator::Blanks, it.separator == Separator::COMMA))?;
    let when = When::stamp(header.starting("data")?).at(header.starting("hora")?, None);
    let mut layout = TableLayout::new("INMET", header, when, UTC);
    let about = |key| layout.header.value_above(table, key);
    // The keys' accents are mangled in some years' files.
    let name = about("esta").or(about("nome"));
    let site = [name, about("latitude"), about("longitude"), about("altitude")];
    layout.id = about("codigo");
    let site = site.each_ref().map(|text| text.as_deref().unwrap_or(""));
    layout.site = stations::site(site)
        .or(stations::site([site[0], site[1], site[2], ""]))
        .unwrap_or_default();
    layout.date_order = Some(DateOrder::DayFirst);
    for (variable, starts) in [
        (Temperature, ["temperaturadoar", "tempins"]),
        (DewPoint, ["temperaturadopontodeorvalho", "ptoorvalhoins"]),
        (StationPressure, ["pressaoatmosfericaaoniveldaestacao", "pressaoins"]),
        (Pressure, ["pressaoatmosfericareduzida", "pressaoatmosfericaaoniveldomar"]),
        (WindSpeed, ["ventovelocidade", "velvento"]),
    ] {
        layout.field_starting(variable, &starts, Unit::of(variable), 1.0);
    }
    // Manned stations give a code: tens of degrees, 0 for a calm and 99 for a variable wind.
    let coded = layout.header.starting("ventodirecaohorariacodigo").is_some();
    layout.field_starting(
        WindDirection,
        &["ventodire", "dirvento"],
        Unit::Degrees,
        if coded { 10.0 } else { 1.0 },
    );
    layout.cell = |row, field| match row.cell(field.column) {
        "0" | "99" if field.scale != 1.0 => Some(""),
        cell => Some(cell),
    };
    Some(Ok(layout))
}
