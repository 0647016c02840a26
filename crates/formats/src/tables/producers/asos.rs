//! Iowa Environmental Mesonet ASOS downloads. They are in UTC unless another zone was asked for.

use anyhow::{Result, ensure};
use stationcast_core::Variable::{
    DewPoint, PrecipitationLastHour, Pressure, RelativeHumidity, Temperature, WindDirection,
    WindGust, WindSpeed,
};
use stationcast_core::{Setting, Unit};

use crate::Hints;
use crate::options::zone::StatedZone;
use crate::tables::header::Header;
use crate::tables::layout::{Clock, TableLayout, UTC};
use crate::tables::rows::{Row, Table};
use crate::tables::stations::SiteColumns;
use crate::tables::time::StampColumns;
use crate::tables::value::ValueField;

pub fn layout(table: &Table, hints: &Hints) -> Option<Result<TableLayout>> {
    let header = Header::with(table, &["station"])?;
    header.any(&["tmpf", "tmpc", "sknt", "sped"])?;
    let is_valid = |name: &String| {
        name.split('(').next().is_some_and(|word| word.eq_ignore_ascii_case("valid"))
    };
    let valid = header.names.iter().position(is_valid)?;
    let zone = stated_zone(table, &header, valid);
    let clock =
        if zone.is_some() { Ok(Clock::Unstated) } else { clock(table, &header, valid, hints) };
    Some(clock.map(|clock| {
        let mut layout =
            TableLayout::new("Iowa Mesonet ASOS", header, StampColumns::stamp(valid), clock);
        zone.into_iter().for_each(|zone| layout.set_zone(zone));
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
            (WindGust, "gust", Unit::Knots),
            (WindGust, "gust_mph", Unit::MilesPerHour),
            (RelativeHumidity, "relh", Unit::Percent),
            (PrecipitationLastHour, "p01i", Unit::Inches),
            (PrecipitationLastHour, "p01m", Unit::Millimetres),
        ] {
            layout.field(variable, &[name], unit, 1.0);
        }
        layout.fields.iter_mut().for_each(|field| field.source = layout.station);
        layout.cell = Some(cell);
        layout
    }))
}

/// The service writes a precipitation of 0 for airports outside the United States, which report none.
fn cell<'a>(row: &Row<'a>, field: &ValueField) -> Option<&'a str> {
    let is_abroad =
        |id: &str| id.len() == 4 && !id.starts_with(['K', 'P']) && !id.starts_with("TJ");
    let is_made_up = field.variable == PrecipitationLastHour
        && field.source.is_some_and(|at| is_abroad(row.cell(at)));
    Some(if is_made_up { "" } else { row.cell(field.column) })
}

/// From `valid(UTC)`, or from the line `#DEBUG: Time Zone -> America/Chicago` above the header.
fn stated_zone(table: &Table, header: &Header, valid: usize) -> Option<StatedZone> {
    let in_name = header.names[valid].split(['(', ')']).nth(1);
    let mut above = table.above(header.start).lines().filter_map(|line| line.split_once("->"));
    let in_line = above.find(|(key, _)| key.contains("Time Zone")).map(|(_, zone)| zone);
    let text = in_name.or(in_line)?.trim_end_matches([',', ';']).trim().to_owned();
    Some(text.clone().try_into().unwrap_or(StatedZone::Unclear(text)))
}

/// The raw reports, where they were downloaded too, carry the time in UTC.
fn clock(table: &Table, header: &Header, valid: usize, hints: &Hints) -> Result<Clock> {
    let (mut agree, mut differ) = (0, 0);
    if let Some(metar) = header.column("metar") {
        for sample in table.sample(header.body, header.separator, 50)? {
            let row = sample.row();
            let group =
                row.cell(metar).split(' ').find(|word| word.len() == 7 && word.ends_with('Z'));
            let hour = StampColumns::stamp(valid).read(&row).and_then(|stamp| stamp.time);
            if let (Some(utc), Some(time)) = (group.and_then(|group| group.get(2..4)), hour) {
                *if utc.parse() == Ok(time.seconds / 3600) { &mut agree } else { &mut differ } += 1;
            }
        }
    }

    ensure!(
        differ <= agree || hints.time_zone.is_some(),
        "the times differ from those in the METAR text, so they are local; set {}",
        Setting::TimeZone
    );
    Ok(if agree > differ || hints.time_zone.is_none() { UTC } else { Clock::Unstated })
}
