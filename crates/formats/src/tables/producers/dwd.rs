//! DWD's hourly and ten-minute `produkt_*` files, in both generations of header.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;
use stationcast_core::Variable::{
    self, DewPoint, Precipitation, Pressure, RelativeHumidity, StationPressure, Temperature,
    WindDirection, WindGust, WindSpeed,
};

use crate::records::parsed::{ClockPeriod, ParsedFile};
use crate::records::reports::{NO_VALUES, RawReport};
use crate::tables::header::Header;
use crate::tables::layout::{TableLayout, UTC};
use crate::tables::rows::Table;
use crate::tables::time::StampColumns;
use crate::text;
use crate::text::stamp::{self, DAY};
use crate::{DateOrder, Hints};

const FORMAT: &str = "DWD";
/// 2000-01-01 as Unix time. Earlier ten-minute stamps are in MEZ, which is UTC+1.
const TEN_MINUTES_IN_UTC_SINCE: i64 = 946_684_800;

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let header = Header::with(table, &["STATIONS_ID", "MESS_DATUM"])?;
    if header.any(&["TMK", "FM", "RSF", "LUFTTEMPERATUR_MAXIMUM"]).is_some() {
        return Some(Err(anyhow::anyhow!("these are DWD's daily values; hourly ones are needed")));
    }
    let when = StampColumns::stamp(header.column("MESS_DATUM")?);
    let mut layout = TableLayout::new(FORMAT, header, when, UTC);
    layout.station = layout.header.column("STATIONS_ID");
    if layout.header.any(&["TT_10", "FF_10", "FX_10", "RWS_10"]).is_some() {
        layout.retime =
            Some(
                |seconds| if seconds < TEN_MINUTES_IN_UTC_SINCE { seconds - 3600 } else { seconds },
            );
    }
    for (variable, names) in [
        (Temperature, &["TT_TU", "LUFTTEMPERATUR", "TT", "TT_STD", "TT_10"][..]),
        (DewPoint, &["TD", "TD_STD", "TD_10", "TAUPUNKTTEMPERATUR"]),
        (WindSpeed, &["F", "WINDGESCHWINDIGKEIT", "FF", "FF_10"]),
        (WindDirection, &["D", "WINDRICHTUNG", "DD", "DD_10"]),
        (Pressure, &["P", "LUFTDRUCK_REDUZIERT"]),
        (StationPressure, &["P0", "LUFTDRUCK_STATIONSHOEHE", "P_STD", "PP_10"]),
        (WindGust, &["FX_911", "FX_10"]),
        (RelativeHumidity, &["RF_TU", "REL_FEUCHTE", "RF_STD", "RF_10"]),
        (Precipitation, &["R1", "NIEDERSCHLAGSHOEHE", "RWS_10"]),
    ] {
        layout.field(variable, names, variable.unit(), 1.0);
    }
    Some(Ok(layout))
}

pub fn lists_clocks(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.to_lowercase().starts_with("metadaten_parameter")
}

/// The periods that a `Metadaten_Parameter_*` file puts in MEZ or in UTC.
pub fn clocks(path: &Path, bytes: Vec<u8>) -> Result<ParsedFile> {
    const NAMES: [&str; 5] = ["Stations_ID", "Von_Datum", "Bis_Datum", "Parameter", "Zusatz-Info"];
    let (table, mut parsed) = (Table::new(path, text::decode(bytes).0)?, ParsedFile::default());
    let Some(header) = Header::with(&table, &NAMES) else { return Ok(parsed) };
    let columns = NAMES.map(|name| header.column(name).unwrap_or_default());
    table.rows(header.body, header.separator, &mut |row| {
        let [station, first, last, column, remark] = columns.map(|at| row.cell(at));
        let day = |text| stamp::stamp(text)?.day.in_order(DateOrder::YearFirst);
        let last = if last.is_empty() { Some(i64::MAX) } else { day(last) };
        let (in_mez, in_utc) = (remark.contains("MEZ"), remark.contains("UTC"));
        // Ten-minute stamps have a rule of their own.
        if let Some((first, last)) = day(first).zip(last)
            && in_mez != in_utc
            && !column.ends_with("_10")
        {
            parsed.clocks.push(ClockPeriod {
                station: station.to_owned(),
                column: column.to_owned(),
                days: first..=last,
                offset: if in_mez { 3600 } else { 0 },
            });
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(parsed)
}

/// Moves to UTC the values of `files` that others of them put in MEZ.
pub fn set_clocks(files: &mut [&mut ParsedFile]) {
    let mut periods: HashMap<_, Vec<_>> = HashMap::new();
    for period in files.iter_mut().flat_map(|file| std::mem::take(&mut file.clocks)) {
        periods
            .entry((period.station, period.column))
            .or_default()
            .push((period.days, period.offset));
    }
    for file in files.iter_mut().filter(|file| file.report.format == FORMAT) {
        let mut count = 0;
        for (record, variable) in
            (0..file.records.len()).flat_map(|at| Variable::ALL.map(|it| (at, it)))
        {
            let record = &mut file.records[record];
            let column = file.report.columns.iter().find(|it| it.meaning == variable.name());
            let key = column.map(|column| (record.station.clone(), column.name.clone()));
            let Some(periods) = key.and_then(|key| periods.get(&key)) else { continue };
            let (mut reports, mut moved): (Vec<_>, _) =
                (record.reports.iter().collect(), Vec::new());
            for report in reports.iter_mut().filter(|it| !it.values[variable as usize].is_nan()) {
                let day = report.unix_seconds.div_euclid(DAY);
                // The day of a change is in both periods.
                let offsets = periods.iter().filter(|(days, _)| days.contains(&day)).map(|it| it.1);
                if let Some(offset @ 1..) = offsets.min() {
                    let mut values = NO_VALUES;
                    std::mem::swap(
                        &mut values[variable as usize],
                        &mut report.values[variable as usize],
                    );
                    moved.push(RawReport { unix_seconds: report.unix_seconds - offset, values });
                }
            }
            count += moved.len();
            record.reports = reports.into_iter().chain(moved).collect();
        }
        if count > 0 {
            file.report.notes.push("hours that the metadata puts in MEZ were moved to UTC".into());
        }
    }
}
