//! Meteostat's old hourly bulk files, which have no header. The others have a profile.

use anyhow::Result;
use stationcast_core::Unit;
use stationcast_core::Variable::{
    DewPoint, PrecipitationLastHour, Pressure, RelativeHumidity, Temperature, WindDirection,
    WindGust, WindSpeed,
};

use crate::Hints;
use crate::tables::header::Header;
use crate::tables::layout::{TableLayout, UTC};
use crate::tables::rows::{Separator, Table};
use crate::tables::time::StampColumns;

const OLD_COLUMNS: [&str; 13] = [
    "date", "hour", "temp", "dwpt", "rhum", "prcp", "snow", "wdir", "wspd", "wpgt", "pres", "tsun",
    "coco",
];

pub fn layout(table: &Table, hints: &Hints) -> Option<Result<TableLayout>> {
    let when = StampColumns::stamp(0).at(1, None);
    let mut layout = TableLayout::new("Meteostat", old_header(table, hints)?, when, UTC);
    layout.field(Temperature, &["temp"], Unit::Celsius, 1.0);
    layout.field(DewPoint, &["dwpt"], Unit::Celsius, 1.0);
    layout.field(WindDirection, &["wdir"], Unit::Degrees, 1.0);
    layout.field(WindSpeed, &["wspd"], Unit::KilometresPerHour, 1.0);
    layout.field(Pressure, &["pres"], Unit::Hectopascals, 1.0);
    layout.field(WindGust, &["wpgt"], Unit::KilometresPerHour, 1.0);
    layout.field(RelativeHumidity, &["rhum"], Unit::Percent, 1.0);
    layout.field(PrecipitationLastHour, &["prcp"], Unit::Millimetres, 1.0);
    Some(Ok(layout))
}

fn old_header(table: &Table, hints: &Hints) -> Option<Header> {
    let (start, line) = table.head().next().filter(|_| hints.columns.is_empty())?;
    let cells: Vec<_> = line.trim().split(',').collect();
    let is_row = cells.len() == OLD_COLUMNS.len()
        && cells[0].len() == 10
        && cells[0].parse::<jiff::civil::Date>().is_ok()
        && cells[1].parse::<u8>().is_ok_and(|hour| hour < 24)
        && cells[2..].iter().all(|cell| cell.is_empty() || cell.parse::<f32>().is_ok());
    is_row.then(|| Header::absent(Separator::COMMA, &OLD_COLUMNS, start))
}
