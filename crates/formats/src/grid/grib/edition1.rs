//! What a GRIB 1 message holds.

use anyhow::{Context, Result, bail, ensure};

use super::sections::{Geometry, MessageField, Octets, present, seconds_in};
use crate::grid::field::{GridField, IRREGULAR, MONTHLY, Quantity};
use crate::source::GribModel;

const ECMWF: u64 = 98;
/// ECMWF's type `es`, in its local part of the product section.
const ENSEMBLE_SPREAD: u64 = 18;

pub fn fields(message: &[u8]) -> Result<Vec<MessageField>> {
    let mut rest = &message[8..];
    let mut next = || {
        let split = rest.split_at_checked(Octets(rest).unsigned(1, 3)? as usize);
        let (section, after) = split.context("a section is longer than the message")?;
        rest = after;
        anyhow::Ok(Octets(section))
    };
    let product = next()?;
    let octet = |at| product.unsigned(at, 1);
    let ecmwf = octet(5)? == ECMWF || octet(26)? == ECMWF;
    let quantity = match (octet(4)?, octet(9)?, octet(10)?, product.unsigned(11, 2)?) {
        // ECMWF's own table has the height in the parameter, and puts it on the surface.
        (128, 165, ..) if ecmwf => Quantity::U10,
        (128, 166, ..) if ecmwf => Quantity::V10,
        (128, 167, ..) if ecmwf => Quantity::T2m,
        (128, 151, ..) if ecmwf => Quantity::Msl,
        (0..=3, 33, 105, 10) => Quantity::U10,
        (0..=3, 34, 105, 10) => Quantity::V10,
        (0..=3, 11, 105, 2) => Quantity::T2m,
        (0..=3, 1 | 2, 102, _) => Quantity::Msl,
        _ => return Ok(Vec::new()),
    };
    if ecmwf && matches!(octet(43), Ok(ENSEMBLE_SPREAD)) {
        return Ok(Vec::new());
    }
    let step = match octet(21)? {
        0 => octet(19)?,
        1 => 0,
        10 => product.unsigned(19, 2)?,
        113..=140 => bail!(MONTHLY),
        _ => return Ok(Vec::new()),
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

    ensure!(octet(8)? & 0x80 != 0, "it does not describe its grid");
    let grid = next()?;
    // Latitude-longitude, or Gaussian, whose rows are within a hundredth of a cell of even.
    ensure!(matches!(grid.unsigned(6, 1)?, 0 | 4), IRREGULAR);
    let degrees = |at| grid.signed(at, 3).map(|thousandths| thousandths as f64 / 1e3);
    let geometry = Geometry {
        columns: grid.unsigned(7, 2)? as usize,
        rows: grid.unsigned(9, 2)? as usize,
        first: [degrees(11)?, degrees(14)?],
        last: [degrees(18)?, degrees(21)?],
        scanning: grid.unsigned(28, 1)? as u8 & 0xe0,
    };
    let mut values = geometry.cells()?;
    let mut bitmap = None;
    if octet(8)? & 0x40 != 0 {
        values = present(next()?.0.get(6..).unwrap_or_default(), values)?;
        bitmap = Some(8 + product.0.len() + grid.0.len() + 6);
    }
    // The decoder reads zeros where the data end early.
    let data = next()?;
    let bits = data.unsigned(11, 1)? as usize;
    ensure!(data.unsigned(4, 1)? & 0xc0 == 0, "only simple packing is read in GRIB 1");
    ensure!((data.0.len() - 11) * 8 >= values * bits, "it holds too few values");

    // Writers disagree on whether the decimal scale applies to a constant field.
    if bits == 0 && product.signed(27, 2)? != 0 {
        return Ok(Vec::new());
    }
    let is_ensemble = ecmwf && matches!(octet(41), Ok(1 | 36));
    let member = if is_ensemble { octet(50)? as u8 } else { 0 };
    let preliminary = ecmwf && product.0.get(45..49) == Some(b"0005");
    let model = Some(GribModel { centre: octet(5)? as u16, process: Some(octet(6)? as u8) });
    let field = GridField { quantity, valid, issued: Some(issued), preliminary, model };
    // The decoder applies the bitmap itself, except to a constant field.
    let bitmap = bitmap.filter(|_| bits == 0);
    Ok(vec![MessageField {
        field,
        geometry,
        member,
        bitmap,
        parts: std::iter::once(0..message.len()).collect(),
    }])
}
