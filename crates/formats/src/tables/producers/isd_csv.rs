//! NOAA ISD as CSV ("global hourly"): each cell packs values in tenths with their quality codes.

use anyhow::Result;
use stationcast_core::Dimension;
use stationcast_core::Variable::{
    self, DewPoint, Precipitation3h, Precipitation6h, Precipitation12h, PrecipitationLastHour,
    Pressure, StationPressure, Temperature, WindDirection, WindGust, WindSpeed,
};

use crate::Hints;
use crate::tables::header::Header;
use crate::tables::layout::{TableLayout, UTC};
use crate::tables::rows::{Row, Table};
use crate::tables::stations::SiteColumns;
use crate::tables::time::StampColumns;
use crate::tables::value::ValueField;

/// Each variable's column, its place among the cell's parts, and what stands for no value.
const PARTS: [(Variable, &str, usize, &str); 7] = [
    (Temperature, "TMP", 0, "+9999"),
    (DewPoint, "DEW", 0, "+9999"),
    (Pressure, "SLP", 0, "99999"),
    (StationPressure, "MA1", 2, "99999"),
    (WindDirection, "WND", 0, "999"),
    (WindSpeed, "WND", 3, "9999"),
    (WindGust, "OC1", 0, "9999"),
];
/// The hours that start a group of precipitation. It may be in any of the columns `AA1` to `AA4`.
const PERIODS: [(Variable, &str); 4] = [
    (PrecipitationLastHour, "01"),
    (Precipitation3h, "03"),
    (Precipitation6h, "06"),
    (Precipitation12h, "12"),
];

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let header = Header::with(table, &["STATION", "DATE", "REPORT_TYPE"])?;
    header.any(&["TMP", "WND"])?;
    let when = StampColumns::stamp(header.column("DATE")?);
    let mut layout = TableLayout::new("NOAA ISD", header, when, UTC);
    layout.station = layout.header.column("STATION");
    // As ISD-Lite and isd-history.csv have it. A spreadsheet may have dropped leading zeros.
    layout.respell_id = |id| match format!("{id:0>11}") {
        id if id.len() == 11 && id.is_ascii() => format!("{}-{}", &id[..6], &id[6..]),
        id => id,
    };
    layout.site_columns = SiteColumns::named_in(&layout.header);
    for (variable, name, ..) in PARTS {
        let scale = if variable.dimension() == Dimension::Angle { 1.0 } else { 0.1 };
        layout.field(variable, &[name], variable.unit(), scale);
    }
    for (variable, _) in PERIODS {
        layout.field(variable, &["AA1"], variable.unit(), 0.1);
    }
    layout.cell = Some(cell);
    Some(Ok(layout))
}

fn cell<'a>(row: &Row<'a>, field: &ValueField) -> Option<&'a str> {
    if let Some((_, hours)) = PERIODS.iter().find(|it| it.0 == field.variable) {
        return precipitation(row, field.column, hours);
    }
    let part = |index| row.cell(field.column).split(',').nth(index).unwrap_or("");
    let &(.., index, missing) = PARTS.iter().find(|it| it.0 == field.variable)?;
    match (part(index), part(index + 1)) {
        (value, _) if value == missing => {
            Some(if field.variable == WindSpeed && part(2) == "C" { "0" } else { "" })
        }
        // Without its code, the value was cut off.
        (_, "") => Some(""),
        (_, "2" | "3" | "6" | "7") => None,
        (value, _) => Some(value),
    }
}

/// A group holds the hours, the depth, a condition and a quality code.
fn precipitation<'a>(row: &Row<'a>, first: usize, hours: &str) -> Option<&'a str> {
    for group in
        (first..first + 4).map(|column| row.cell(column)).filter(|it| it.starts_with(hours))
    {
        match group.split(',').collect::<Vec<_>>()[..] {
            [period, depth, _, quality]
                if period == hours && depth.len() == 4 && depth != "9999" =>
            {
                return (!["2", "3", "6", "7"].contains(&quality)).then_some(depth);
            }
            _ => {}
        }
    }
    Some("")
}
