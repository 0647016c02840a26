//! Meteostat's hourly bulk files: the old ones without a header, the new ones with each value's source.

use anyhow::Result;
use stationcast_data::Variable::{DewPoint, Pressure, Temperature, WindDirection, WindSpeed};

use crate::table::header::Header;
use crate::table::layout::{Clock, TableLayout, UTC, When};
use crate::table::rows::{Separator, Table};
use crate::{Hints, Unit};

const OLD_COLUMNS: [&str; 13] = [
    "date", "hour", "temp", "dwpt", "rhum", "prcp", "snow", "wdir", "wspd", "wpgt", "pres", "tsun",
    "coco",
];

pub fn layout(table: &Table, hints: &Hints) -> Option<Result<TableLayout>> {
    let sourced =
        ["temp_source", "wspd_source"].iter().find_map(|name| Header::with(table, &[name]));
    let (header, when, clock) = match sourced
        .or_else(|| Header::with(table, &["temp", "wspd", "coco"]))
    {
        Some(header) => match ["year", "month", "day", "hour"].map(|name| header.column(name)) {
            [Some(year), Some(month), Some(day), Some(hour)] => {
                (header, When::parts([year, month, day]).at(hour, None), UTC)
            }
            // The website and the Python package export in any zone.
            _ => {
                let when = When::stamp(header.column("time")?);
                (header, when, Clock::Unstated)
            }
        },
        None => (old_header(table, hints)?, When::stamp(0).at(1, None), UTC),
    };
    let mut layout = TableLayout::new("Meteostat", header, when, clock);
    layout.station = layout.header.column("station");
    layout.field(Temperature, &["temp"], Unit::Celsius, 1.0);
    layout.field(DewPoint, &["dwpt"], Unit::Celsius, 1.0);
    layout.field(WindDirection, &["wdir"], Unit::Degrees, 1.0);
    layout.field(WindSpeed, &["wspd"], Unit::KilometresPerHour, 1.0);
    layout.field(Pressure, &["pres"], Unit::Hectopascals, 1.0);
    layout.flags("_source");
    layout.cell = |row, field| {
        let source = field.flag.map_or("", |column| row.cell(column));
        let modelled = ["mosmix", "forecast", "model"].iter().any(|word| source.contains(word));
        (!modelled).then(|| row.cell(field.column))
    };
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
