//! Iowa Environmental Mesonet ASOS downloads. They are in UTC unless another zone was asked for.

use anyhow::{Result, ensure};
use stationcast_data::Variable::{DewPoint, Pressure, Temperature, WindDirection, WindSpeed};

use crate::table::header::Header;
use crate::table::layout::{Clock, Layout, UTC, When};
use crate::table::rows::Table;
use crate::table::stations::SiteColumns;
use crate::{Hints, Unit};

pub fn layout(table: &Table, hints: &Hints) -> Option<Result<Layout>> {
    let header = Header::with(table, &["station", "valid"])
        .or_else(|| Header::with(table, &["station", "valid(UTC)"]))?;
    header.any(&["tmpf", "tmpc", "sknt", "sped"])?;
    let valid = header.any(&["valid", "valid(UTC)"])?;
    Some(clock(table, &header, valid, hints).map(|clock| {
        let mut layout = Layout::new("Iowa Mesonet ASOS", header, When::stamp(valid), clock);
        layout.station = layout.header.column("station");
        layout.site_columns = SiteColumns::named_in(&layout.header);
        for (variable, name, unit) in [
            (Temperature, "tmpf", Unit::Fahrenheit),
            (Temperature, "tmpc", Unit::Celsius),
            (DewPoint, "dwpf", Unit::Fahrenheit),
            (DewPoint, "dwpc", Unit::Celsius),
            (WindSpeed, "sknt", Unit::Knots),
            (WindSpeed, "sped", Unit::MilesPerHour),
            (WindDirection, "drct", Unit::Degrees),
            (Pressure, "mslp", Unit::Hectopascals),
        ] {
            layout.field(variable, &[name], unit, 1.0);
        }
        layout
    }))
}

/// The raw reports, where they were downloaded too, carry the time in UTC.
fn clock(table: &Table, header: &Header, valid: usize, hints: &Hints) -> Result<Clock> {
    let (mut agree, mut differ) = (0, 0);
    if let Some(metar) = header.column("metar") {
        for sample in table.sample(header.body, header.separator, 50)? {
            let row = sample.row();
            let group =
                row.cell(metar).split(' ').find(|word| word.len() == 7 && word.ends_with('Z'));
            let hour = When::stamp(valid).read(&row).and_then(|stamp| stamp.time);
            if let (Some(utc), Some(time)) = (group.and_then(|group| group.get(2..4)), hour) {
                *if utc.parse() == Ok(time.seconds / 3600) { &mut agree } else { &mut differ } += 1;
            }
        }
    }
    let stated = header.names[valid].len() > "valid".len();
    ensure!(
        differ <= agree || hints.time_zone.is_some(),
        "the times differ from those in the METAR text, so they are local; pass --time-zone"
    );
    Ok(if stated || agree > differ || hints.time_zone.is_none() { UTC } else { Clock::Unstated })
}
