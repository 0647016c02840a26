//! KNMI's hourly `uurgeg` files: tenths, and hours 1 to 24 in UTC.

use anyhow::Result;
use stationcast_core::Unit;
use stationcast_core::Variable::{
    CloudCover, DewPoint, Precipitation, Pressure, RelativeHumidity, Temperature, WindDirection,
    WindGust, WindSpeed,
};

use crate::Hints;
use crate::tables::header::Header;
use crate::tables::layout::{TableLayout, UTC};
use crate::tables::rows::Table;
use crate::tables::stations;
use crate::tables::time::StampColumns;

pub fn layout(table: &Table, _: &Hints) -> Option<Result<TableLayout>> {
    let header = Header::with(table, &["STN", "YYYYMMDD"])?;
    let Some(hour) = header.any(&["HH", "H", "HOUR"]) else {
        return Some(Err(anyhow::anyhow!("these are KNMI's daily values; hourly ones are needed")));
    };
    let when = StampColumns::stamp(header.column("YYYYMMDD")?).at(hour, None);
    let mut layout = TableLayout::new("KNMI", header, when, UTC);
    layout.station = layout.header.column("STN");
    layout.field(Temperature, &["T"], Unit::Celsius, 0.1);
    layout.field(DewPoint, &["TD"], Unit::Celsius, 0.1);
    layout.field(Pressure, &["P"], Unit::Hectopascals, 0.1);
    layout.field(WindDirection, &["DD"], Unit::Degrees, 1.0);
    layout.field(WindSpeed, &["FF", "FH"], Unit::MetresPerSecond, 0.1);
    layout.field(WindGust, &["FX"], Unit::MetresPerSecond, 0.1);
    layout.field(RelativeHumidity, &["U"], Unit::Percent, 1.0);
    layout.field(Precipitation, &["RH"], Unit::Millimetres, 0.1);
    layout.field(CloudCover, &["N"], Unit::Oktas, 1.0);
    // The sky could not be seen.
    layout
        .fields
        .iter_mut()
        .filter(|it| it.variable == CloudCover)
        .for_each(|it| it.missing.push(9.0));
    // Downloads list their stations as `# 260  5.180  52.100  1.90  De Bilt`, longitude first.
    for line in table.above(layout.header.start).lines() {
        let words: Vec<_> = line.trim_start_matches('#').split_whitespace().collect();
        if let [id, longitude, latitude, height, ref name @ ..] = words[..]
            && let Ok(id) = id.trim_end_matches(':').parse::<u16>()
            && let Ok(site) = stations::site([&name.join(" "), latitude, longitude, height])
        {
            layout.sites.rows.insert(id.to_string(), Ok(site));
        }
    }
    Some(Ok(layout))
}
