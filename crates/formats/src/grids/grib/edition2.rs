//! What a GRIB 2 message holds. It may hold several fields, such as both wind components.

use std::borrow::Cow;

use anyhow::{Context, Result, ensure};

use super::geometry::Geometry;
use super::message::{Message, MessageField};
use super::packing::{Method, Packed};
use super::sections::{Octets, Span, seconds_in};
use crate::grids::field::{EnsemblePart, GRAVITY, GridField, GridParameter};
use crate::records::source::GribModel;

/// Values of a bitmap section's indicator.
const EARLIER_BITMAP: u64 = 254;
const NO_BITMAP: u64 = 255;
const NCEP: u16 = 7;
const ECMWF: u16 = 98;
/// Its older files put the temperature and the wind on the ground.
const NDFD: u16 = 8;
/// Code table 4.5.
const GROUND: u64 = 1;
const SEA_LEVEL: u64 = 101;
const ABOVE_SEA: u64 = 102;
const ABOVE_GROUND: u64 = 103;
const WHOLE_SKY: [u64; 3] = [GROUND, 10, 200];
/// Code table 4.10.
const ACCUMULATION: u64 = 1;
const MAXIMUM: u64 = 2;

pub fn fields(message: &Message, sought: &[GridParameter]) -> Result<Vec<MessageField>> {
    // The latest of each section, by its number.
    let mut sections: [Cow<[u8]>; 8] = Default::default();
    let mut start = message.span.start + 16;
    sections[0] = message.description(message.span.start..start)?;
    let (mut bitmap, mut found) = (None, Vec::new());
    while start < message.end() {
        let (span, section) = message.section(start, 4)?;
        let number = Octets(&section).unsigned(5, 1)? as usize;
        ensure!((1..8).contains(&number), "a section is damaged");
        if number == 6 && Octets(&section).unsigned(6, 1)? == 0 {
            bitmap = Some(span.start + 6..span.end);
        }
        (sections[number], start) = (section, span.end);
        let octets = sections.each_ref().map(|section| Octets(section));
        if number == 7
            && let Some((field, factor)) = identify(&octets, sought)?
        {
            let (geometry, packed) = match values(&octets, &bitmap, span.start + 5..span.end) {
                Err(_) if field.parameter.is_optional() => continue,
                values => values?,
            };
            found.push(MessageField { field, geometry, packed, factor });
        }
    }
    Ok(found)
}

/// The field if it is one of ours, and the factor to its unit.
fn identify(sections: &[Octets; 8], sought: &[GridParameter]) -> Result<Option<(GridField, f64)>> {
    let (origin, product) = (sections[1], sections[4]);
    let octet = |at| product.unsigned(at, 1);
    let template = product.unsigned(8, 2)?;
    let part = match template {
        0 | 8 => EnsemblePart::SINGLE,
        // Some ensembles give a pair of members one number, and perturb one of them negatively.
        1 | 11 | 60 => {
            EnsemblePart::Member(octet(36)? as u32 + if octet(35)? == 2 { 1000 } else { 0 })
        }
        // Code table 4.7.
        2 | 12 if matches!(octet(35)?, 0 | 1) => EnsemblePart::Mean,
        2 if matches!(octet(35)?, 2 | 4) => EnsemblePart::Spread,
        _ => return Ok(None),
    };
    // Fields of forecast or analysis error have the parameter of what they are the error of.
    if matches!(octet(12)?, 6 | 7) {
        return Ok(None);
    }
    let (centre, surface) = (origin.unsigned(6, 2)? as u16, octet(23)?);
    let height = product.scaled(24)?;
    let at = |low: f64, high: f64| {
        (surface == ABOVE_GROUND && (low..=high).contains(&height))
            || (centre == NDFD && surface == GROUND)
    };
    let code = (sections[0].unsigned(7, 1)?, octet(10)?, octet(11)?);
    // Where the description of an interval starts, in the templates that have one.
    let interval =
        [(8, 35), (11, 38), (12, 37)].into_iter().find(|it| it.0 == template).map(|it| it.1);
    let statistic = interval.and_then(|at| octet(at + 12).ok());
    let is_near_ground = surface == GROUND || at(10.0, 10.0);
    let parameter = match code {
        (0, 1, 8 | 52) if statistic == Some(ACCUMULATION) => GridParameter::Precipitation,
        (0, 1, 193) if statistic == Some(ACCUMULATION) && centre == ECMWF => {
            GridParameter::Precipitation
        }
        (0, 2, 22) if is_near_ground && (interval.is_none() || statistic == Some(MAXIMUM)) => {
            GridParameter::Gust
        }
        _ if interval.is_some() => return Ok(None),
        (0, 0, 6) if at(1.2, 2.0) => GridParameter::DewPoint,
        (0, 1, 1) if at(1.2, 2.0) => GridParameter::Humidity,
        (0, 6, 1) if WHOLE_SKY.contains(&surface) => GridParameter::Cloud,
        (0, 6, 192) if centre == ECMWF => GridParameter::Cloud,
        (0, 0, 0) if at(1.2, 2.0) => GridParameter::T2m,
        (0, 2, 0) if at(10.0, 10.0) => GridParameter::Direction,
        (0, 2, 1) if at(10.0, 10.0) => GridParameter::Speed,
        (0, 2, 2) if at(10.0, 10.0) => GridParameter::U10,
        (0, 2, 3) if at(10.0, 10.0) => GridParameter::V10,
        (0, 3, 1) => GridParameter::Msl,
        (0, 3, 0) if surface == SEA_LEVEL || (surface == ABOVE_SEA && height == 0.0) => {
            GridParameter::Msl
        }
        (0, 3, 0) if surface == GROUND => GridParameter::SurfacePressure,
        // NCEP's own reductions to sea level, of which HRRR has no other.
        (0, 3, 192 | 198) if centre == NCEP => GridParameter::Msl,
        (0, 3, 4..=6) | (2, 0, 7) if surface == GROUND || at(0.0, 0.0) => GridParameter::Orography,
        _ => return Ok(None),
    };
    if !sought.contains(&parameter) {
        return Ok(None);
    }
    let model = Some(GribModel { centre, process: Some(octet(14)? as u8) });
    let field = GridField { part, ..GridField::new(parameter, model) };
    if !field.is_weather() {
        return Ok(Some((field, if code == (0, 3, 4) { GRAVITY.recip() } else { 1.0 })));
    }
    let issued = origin.time(origin.unsigned(13, 2)? as i64, 15)?;
    let unit = if octet(18)? == 13 { 1 } else { seconds_in(octet(18)?)? };
    let start = issued + product.signed(19, 4)? * unit;
    let end = interval.map(|at| product.time(product.unsigned(at, 2)? as i64, at + 2));
    let Ok(valid) = end.unwrap_or(Ok(start)) else { return Ok(None) };
    // Of two gusts, that of the shorter interval is nearer to the hour's.
    let second_choice = code.2 >= 192 || valid - start > 3600;
    // ECMWF's own parameters are in metres, and a fraction.
    let factor = match code {
        (0, 1, 193) => 1000.0,
        (0, 6, 192) => 100.0,
        _ => 1.0,
    };
    let since = interval.map(|_| start);
    Ok(Some((GridField { valid, since, issued: Some(issued), second_choice, ..field }, factor)))
}

/// `bitmap` is the last that the message has held so far.
fn values(sections: &[Octets; 8], bitmap: &Option<Span>, data: Span) -> Result<(Geometry, Packed)> {
    let geometry = Geometry::of_edition_2(sections[3])?;
    let bitmap = match sections[6].unsigned(6, 1)? {
        NO_BITMAP => None,
        indicator => {
            let held = bitmap.clone().filter(|_| matches!(indicator, 0 | EARLIER_BITMAP));
            Some(held.context("it uses a bitmap that it does not hold")?)
        }
    };
    let count = Some(sections[5].unsigned(6, 4)? as usize);
    Ok((geometry, Packed { method: Method::of_edition_2(sections[5])?, count, bitmap, data }))
}
