//! What a GRIB 1 message holds.

use anyhow::{Result, bail, ensure};

use super::geometry::Geometry;
use super::message::{Message, MessageField};
use super::packing::{Method, Packed, Scale};
use super::sections::{Octets, seconds_in};
use crate::grids::field::{EnsemblePart, GRAVITY, GridField, GridParameter, MONTHLY};
use crate::records::source::GribModel;

const NCEP: u8 = 7;
const ECMWF: u64 = 98;

pub fn fields(message: &Message, sought: &[GridParameter]) -> Result<Vec<MessageField>> {
    let (span, product) = message.section(message.span.start + 8, 3)?;
    let product = Octets(&product);
    let Some((field, factor)) = identify(product, sought)? else { return Ok(Vec::new()) };
    match values(message, product, span.end) {
        Err(_) if field.parameter.is_optional() => Ok(Vec::new()),
        found => Ok(Vec::from_iter(found?.map(|(geometry, packed)| MessageField {
            field,
            geometry,
            packed,
            factor,
        }))),
    }
}

/// The field if it is one of ours, and the factor to its unit.
fn identify(product: Octets, sought: &[GridParameter]) -> Result<Option<(GridField, f64)>> {
    let octet = |at| product.unsigned(at, 1);
    let ecmwf = octet(5)? == ECMWF || octet(26)? == ECMWF;
    let code = octet(9)?;
    let parameter = match (octet(4)?, code, octet(10)?, product.unsigned(11, 2)?) {
        // ECMWF's own tables have the height in the parameter, and put it on the surface.
        (128, 165, ..) if ecmwf => GridParameter::U10,
        (128, 166, ..) if ecmwf => GridParameter::V10,
        (128, 167, ..) if ecmwf => GridParameter::T2m,
        (128, 151, ..) if ecmwf => GridParameter::Msl,
        (128, 134, 1, _) if ecmwf => GridParameter::SurfacePressure,
        (128, 207, ..) if ecmwf => GridParameter::Speed,
        (128, 129, 1, _) if ecmwf => GridParameter::Orography,
        (128, 49, ..) | (228, 29, ..) if ecmwf => GridParameter::Gust,
        (128, 168, ..) if ecmwf => GridParameter::DewPoint,
        (128, 164, ..) if ecmwf => GridParameter::Cloud,
        (128, 228, ..) if ecmwf => GridParameter::Precipitation,
        (0..=3 | 253, 17, 105, 2) => GridParameter::DewPoint,
        (0..=3 | 253, 52, 105, 2) => GridParameter::Humidity,
        (0..=3, 71, 1 | 200, _) => GridParameter::Cloud,
        (0..=3 | 253, 61, 1, _) | (0..=3 | 253, 61, 105, 0) => GridParameter::Precipitation,
        // HARMONIE's table 253 keeps the WMO's numbers for these.
        (0..=3 | 253, 31, 105, 10) => GridParameter::Direction,
        (0..=3 | 253, 32, 105, 10) => GridParameter::Speed,
        (0..=3 | 253, 33, 105, 10) => GridParameter::U10,
        (0..=3 | 253, 34, 105, 10) => GridParameter::V10,
        (0..=3 | 253, 11, 105, 2) => GridParameter::T2m,
        (0..=3 | 253, 1 | 2, 102, _) | (0..=3 | 253, 1 | 2, 103, 0) => GridParameter::Msl,
        (0..=3 | 253, 1, 1, _) => GridParameter::SurfacePressure,
        (0..=3 | 253, 6..=8, 1, _) | (0..=3 | 253, 6, 105, 0) => GridParameter::Orography,
        _ => return Ok(None),
    };
    if !sought.contains(&parameter) {
        return Ok(None);
    }
    let model = Some(GribModel { centre: octet(5)? as u16, process: Some(octet(6)? as u8) });
    let Some(part) = part(product, ecmwf) else { return Ok(None) };
    let field = GridField { part, ..GridField::new(parameter, model) };
    if !field.is_weather() {
        return Ok(Some((field, if matches!(code, 6 | 129) { GRAVITY.recip() } else { 1.0 })));
    }
    // ECMWF writes a total since the run's start as if it were of an instant.
    let (from, step) = match octet(21)? {
        0 => (0, octet(19)?),
        1 => (0, 0),
        10 => (0, product.unsigned(19, 2)?),
        2 if parameter == GridParameter::Gust => (0, octet(20)?),
        4 if parameter == GridParameter::Precipitation => (octet(19)?, octet(20)?),
        113..=140 if !parameter.is_optional() => bail!(MONTHLY),
        _ => return Ok(None),
    };
    let issued = product.time((octet(25)? as i64 - 1) * 100 + octet(13)? as i64, 14)?;
    let unit = match octet(18)? {
        _ if step == 0 => 0,
        13 => 15 * 60,
        14 => 30 * 60,
        254 => 1,
        unit => seconds_in(unit)?,
    };
    let valid = issued + step as i64 * unit;
    let second_choice = ecmwf && product.0.get(45..49) == Some(b"0005");
    let since = (parameter == GridParameter::Precipitation).then_some(issued + from as i64 * unit);
    // ECMWF's own parameters are in metres, and a fraction.
    let factor = match code {
        228 => 1000.0,
        164 => 100.0,
        _ => 1.0,
    };
    Ok(Some((GridField { valid, since, issued: Some(issued), second_choice, ..field }, factor)))
}

/// Each centre says it in its own way, from octet 41 on. `None` for other statistics.
fn part(product: Octets, ecmwf: bool) -> Option<EnsemblePart> {
    let local = product.0.get(40..).unwrap_or_default();
    let is_ncep = product.0[4] == NCEP;
    Some(match *local {
        // The types `em` and `es`.
        [_, _, 17, ..] if ecmwf => EnsemblePart::Mean,
        [_, _, 18, ..] if ecmwf => EnsemblePart::Spread,
        [1 | 26 | 30 | 36, _, _, _, _, _, _, _, _, number, ..] if ecmwf => {
            EnsemblePart::Member(number.into())
        }
        // Office Note 388: the kind of member, its number and the statistic.
        [1, 2, number, ..] if is_ncep => EnsemblePart::Member(1000 + u32::from(number)),
        [1, 3, number, ..] if is_ncep => EnsemblePart::Member(number.into()),
        [1, 5, _, 1 | 2, ..] if is_ncep => EnsemblePart::Mean,
        [1, 5, _, 11, ..] if is_ncep => EnsemblePart::Spread,
        [1, 5, ..] if is_ncep => return None,
        _ => EnsemblePart::SINGLE,
    })
}

/// From the sections after the product's, which ends at `start`.
fn values(message: &Message, product: Octets, start: u64) -> Result<Option<(Geometry, Packed)>> {
    let present = product.unsigned(8, 1)?;
    ensure!(present & 0x80 != 0, "it does not describe its grid");
    let (mut span, grid) = message.section(start, 3)?;
    let geometry = Geometry::of_edition_1(Octets(&grid))?;
    let mut bitmap = None;
    if present & 0x40 != 0 {
        let head;
        (span, head) = message.section(span.end, 3)?;
        ensure!(Octets(&head).unsigned(5, 2)? == 0, "it uses a bitmap that it does not hold");
        bitmap = Some(span.start + 6..span.end);
    }
    let (span, data) = message.section(span.end, 3)?;
    let data = Octets(&data);
    ensure!(data.unsigned(4, 1)? & 0xc0 == 0, "only simple packing is read in GRIB 1");
    let (bits, decimal) = (data.unsigned(11, 1)?, product.signed(27, 2)?);
    // Writers disagree on whether the decimal scale applies to a constant field.
    if bits == 0 && decimal != 0 {
        return Ok(None);
    }
    let scale = Scale::new(data.ibm_float(7)?, data.signed(5, 2)?, decimal);
    let method = Method::simple(scale, bits)?;
    Ok(Some((geometry, Packed { method, count: None, bitmap, data: span.start + 11..span.end })))
}
