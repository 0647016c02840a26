//! DWD's hourly and ten-minute `produkt_*` files, in both generations of header.

use anyhow::Result;
use stationcast_data::Variable::{
    DewPoint, Pressure, StationPressure, Temperature, WindDirection, WindSpeed,
};

use crate::table::header::Header;
use crate::table::layout::{TableLayout, UTC, When};
use crate::table::rows::Table;
use crate::{Hints, Unit};

/// 2000-01-01 as Unix time. Earlier ten-minute stamps are in MEZ, which is UTC+1.
const TEN_MINUTES_IN_UTC_SINCE: i64 = 946_684_800;

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let header = Header::with(table, &["STATIONS_ID", "MESS_DATUM"])?;
    if header.any(&["TMK", "FM", "LUFTTEMPERATUR_MAXIMUM"]).is_some() {
        return Some(Err(anyhow::anyhow!("these are DWD's daily values; hourly ones are needed")));
    }
    let when = When::stamp(header.column("MESS_DATUM")?);
    let mut layout = TableLayout::new("DWD", header, when, UTC);
    layout.station = layout.header.column("STATIONS_ID");
    if layout.header.any(&["TT_10", "FF_10"]).is_some() {
        layout.retime =
            |seconds| if seconds < TEN_MINUTES_IN_UTC_SINCE { seconds - 3600 } else { seconds };
    }
    for (variable, names) in [
        (Temperature, &["TT_TU", "LUFTTEMPERATUR", "TT", "TT_STD", "TT_10"][..]),
        (DewPoint, &["TD", "TD_STD", "TD_10", "TAUPUNKTTEMPERATUR"]),
        (WindSpeed, &["F", "WINDGESCHWINDIGKEIT", "FF", "FF_10"]),
        (WindDirection, &["D", "WINDRICHTUNG", "DD", "DD_10"]),
        (Pressure, &["P", "LUFTDRUCK_REDUZIERT"]),
        (StationPressure, &["P0", "LUFTDRUCK_STATIONSHOEHE", "P_STD", "PP_10"]),
    ] {
        layout.field(variable, names, Unit::of(variable), 1.0);
    }
    Some(Ok(layout))
}
