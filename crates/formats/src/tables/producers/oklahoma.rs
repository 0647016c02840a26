//! The Oklahoma Mesonet's MTS and MDF files, whose times are minutes since a date above the header.

use anyhow::{Context, Result};
use stationcast_core::Variable::{
    DewPoint, PrecipitationAccumulated, RelativeHumidity, StationPressure, Temperature,
    WindDirection, WindGust, WindSpeed,
};

use crate::Hints;
use crate::tables::header::Header;
use crate::tables::layout::{TableLayout, UTC};
use crate::tables::rows::{Separator, Table};
use crate::tables::time::StampColumns;
use crate::text::stamp;

/// From a sensor that is not installed to one that failed its checks.
const MISSING: [f64; 5] = [-994.0, -995.0, -996.0, -997.0, -998.0];

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let [_, (_, date), (start, line)] = table.head().take(3).collect::<Vec<_>>()[..] else {
        return None;
    };
    line.split_whitespace().take(3).eq(["STID", "STNM", "TIME"]).then_some(())?;
    let header =
        Header::candidates(table, start, line).find(|it| it.separator == Separator::Blanks)?;
    let numbers: Vec<i32> = date.split_whitespace().map_while(|it| it.parse().ok()).collect();
    let base = match numbers[..] {
        [_, year, month, day, hour @ 0..24, minute @ 0..60, _] => stamp::unix_day(year, month, day)
            .map(|day| day * stamp::DAY + i64::from(hour * 3600 + minute * 60)),
        _ => None,
    };
    Some(base.context("the line above the header is not the Mesonet's date").map(|base| {
        let mut layout =
            TableLayout::new("Oklahoma Mesonet", header, StampColumns::minutes(2, base), UTC);
        layout.station = Some(0);
        for (variable, name) in [
            (Temperature, "TAIR"),
            (DewPoint, "TDEW"),
            (WindSpeed, "WSPD"),
            (WindDirection, "WDIR"),
            (StationPressure, "PRES"),
            (WindGust, "WMAX"),
            (RelativeHumidity, "RELH"),
            (PrecipitationAccumulated, "RAIN"),
        ] {
            layout.field(variable, &[name], variable.unit(), 1.0);
        }
        layout.fields.iter_mut().for_each(|field| field.missing.extend(MISSING));
        layout
    }))
}
