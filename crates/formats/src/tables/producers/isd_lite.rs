//! NOAA ISD-Lite: twelve whole numbers a line, in tenths, with the id in the file's name.

use anyhow::Result;
use stationcast_core::Unit;
use stationcast_core::Variable::{
    DewPoint, Precipitation6h, PrecipitationLastHour, Pressure, Temperature, WindDirection,
    WindSpeed,
};

use crate::Hints;
use crate::tables::header::Header;
use crate::tables::layout::{TableLayout, UTC};
use crate::tables::rows::{Separator, Table};
use crate::tables::time::StampColumns;

const COLUMNS: [&str; 12] = [
    "year",
    "month",
    "day",
    "hour",
    "temperature",
    "dew point",
    "pressure",
    "direction",
    "speed",
    "sky",
    "rain 1h",
    "rain 6h",
];
const DIRECTION: usize = 7;

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let (start, line) = table.head().next()?;
    let numbers = line.split_ascii_whitespace().map(|cell| cell.parse::<i32>().ok());
    numbers
        .collect::<Option<Vec<_>>>()
        .filter(|row| row.len() == COLUMNS.len() && row[0] > 1000)?;
    let header = Header::absent(Separator::Blanks, &COLUMNS, start);
    let mut layout =
        TableLayout::new("NOAA ISD-Lite", header, StampColumns::parts([0, 1, 2]).at(3, None), UTC);
    if let [usaf, wban, ..] = table.stem().split(['-', ' ', '_', '.']).collect::<Vec<_>>()[..]
        && (usaf.len(), wban.len()) == (6, 5)
    {
        layout.id = Some(format!("{usaf}-{wban}"));
    }
    layout.field(Temperature, &["temperature"], Unit::Celsius, 0.1);
    layout.field(DewPoint, &["dew point"], Unit::Celsius, 0.1);
    layout.field(Pressure, &["pressure"], Unit::Hectopascals, 0.1);
    layout.field(WindDirection, &["direction"], Unit::Degrees, 1.0);
    layout.field(WindSpeed, &["speed"], Unit::MetresPerSecond, 0.1);
    layout.field(PrecipitationLastHour, &["rain 1h"], Unit::Millimetres, 0.1);
    layout.field(Precipitation6h, &["rain 6h"], Unit::Millimetres, 0.1);
    layout.cell = Some(|row, field| match row.cell(field.column) {
        // Direction 0 with no speed is how a calm is written.
        "-9999" if field.variable == WindSpeed && row.cell(DIRECTION) == "0" => Some("0"),
        cell => Some(cell),
    });
    Some(Ok(layout))
}
