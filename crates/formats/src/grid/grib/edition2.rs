//! What a GRIB 2 message holds. It may hold several fields, such as both wind components.

use std::ops::Range;

use anyhow::{Result, bail, ensure};

use super::sections::{Geometry, MessageField, Octets, present, seconds_in};
use crate::grid::field::{GridField, IRREGULAR, Quantity};
use crate::source::GribModel;

/// Values of a bitmap section's indicator.
const EARLIER_BITMAP: u64 = 254;
const NO_BITMAP: u64 = 255;

pub fn fields(message: &[u8]) -> Result<Vec<MessageField>> {
    let end = message.len() - 4;
    // The latest of each section, by its number.
    let mut sections: [Range<usize>; 8] = Default::default();
    sections[0] = 0..16;
    let (mut start, mut bitmap, mut found) = (16, 0..0, Vec::new());
    while start < end {
        let head = Octets(&message[start..end]);
        let (length, number) = (head.unsigned(1, 4)? as usize, head.unsigned(5, 1)? as usize);
        ensure!(
            (5..=end - start).contains(&length) && (1..8).contains(&number),
            "a section is damaged"
        );
        sections[number] = start..start + length;
        start += length;
        if number == 6 {
            match head.unsigned(6, 1)? {
                0 => bitmap = sections[6].clone(),
                EARLIER_BITMAP => sections[6] = bitmap.clone(),
                _ => {}
            }
        }
        let octets = sections.clone().map(|range| Octets(&message[range]));
        if number == 7
            && let Some((field, member)) = identify(&octets)?
        {
            let geometry = geometry(octets[3])?;
            check_packing(&octets, geometry.cells()?)?;
            let parts = sections.iter().cloned().chain(std::iter::once(end..end + 4)).collect();
            found.push(MessageField { field, geometry, member, parts, bitmap: None });
        }
    }
    Ok(found)
}

/// The field and its ensemble member, if it is one of ours at an instant.
fn identify(sections: &[Octets; 8]) -> Result<Option<(GridField, u8)>> {
    let (origin, product) = (sections[1], sections[4]);
    let octet = |at| product.unsigned(at, 1);
    let member = match product.unsigned(8, 2)? {
        0 => 0,
        1 => octet(36)? as u8,
        // The ensemble's mean.
        2 if octet(35)? == 0 => 0,
        _ => return Ok(None),
    };
    // Fields of forecast or analysis error have the parameter of what they are the error of.
    if matches!(octet(12)?, 6 | 7) {
        return Ok(None);
    }
    let height = product.unsigned(25, 4)? as f64 / 10_f64.powi(product.signed(24, 1)? as i32);
    let at =
        |low: f64, high: f64| octet(23).is_ok_and(|it| it == 103) && (low..=high).contains(&height);
    let quantity = match (sections[0].unsigned(7, 1)?, octet(10)?, octet(11)?) {
        (0, 0, 0) if at(1.2, 2.0) => Quantity::T2m,
        (0, 2, 0) if at(10.0, 10.0) => Quantity::Direction,
        (0, 2, 1) if at(10.0, 10.0) => Quantity::Speed,
        (0, 2, 2) if at(10.0, 10.0) => Quantity::U10,
        (0, 2, 3) if at(10.0, 10.0) => Quantity::V10,
        (0, 3, 1) => Quantity::Msl,
        (0, 3, 0) if octet(23)? == 101 => Quantity::Msl,
        _ => return Ok(None),
    };
    let issued = origin.time(origin.unsigned(13, 2)? as i64, 15)?;
    let unit = if octet(18)? == 13 { 1 } else { seconds_in(octet(18)?)? };
    let valid = issued + product.signed(19, 4)? * unit;
    let centre = origin.unsigned(6, 2)? as u16;
    let model = Some(GribModel { centre, process: Some(octet(14)? as u8) });
    Ok(Some((
        GridField { quantity, valid, issued: Some(issued), preliminary: false, model },
        member,
    )))
}

fn geometry(grid: Octets) -> Result<Geometry> {
    // Latitude-longitude or Gaussian, in millionths of a degree.
    ensure!(matches!(grid.unsigned(13, 2)?, 0 | 40), IRREGULAR);
    let unit = match (grid.unsigned(39, 4)?, grid.unsigned(43, 4)?) {
        (0 | 0xffff_ffff, _) | (_, 0 | 0xffff_ffff) => 1e-6,
        (angle, parts) => angle as f64 / parts as f64,
    };
    let degrees = |at| grid.signed(at, 4).map(|count| count as f64 * unit);
    let geometry = Geometry {
        columns: grid.unsigned(31, 4)? as usize,
        rows: grid.unsigned(35, 4)? as usize,
        first: [degrees(47)?, degrees(51)?],
        last: [degrees(56)?, degrees(60)?],
        scanning: grid.unsigned(72, 1)? as u8,
    };
    ensure!(grid.unsigned(7, 4)? == geometry.cells()? as u64, "its grid's size is damaged");
    Ok(geometry)
}

/// The decoder trusts the counts that it allocates by, and makes up zeros for missing values.
fn check_packing(sections: &[Octets; 8], cells: usize) -> Result<()> {
    let [.., packing, bitmap, data] = *sections;
    let values = match bitmap.unsigned(6, 1)? {
        0 => present(&bitmap.0[6..], cells)?,
        NO_BITMAP => cells,
        _ => bail!("it uses a bitmap that it does not hold"),
    } as u64;
    ensure!(
        packing.unsigned(6, 4)? == values,
        "it holds {} values for {values} cells",
        packing.unsigned(6, 4)?
    );
    let (bits, data) = (|| packing.unsigned(20, 1), &data.0[5..]);
    let whole = match packing.unsigned(10, 2)? {
        0 => data.len() as u64 * 8 >= values * bits()?,
        template @ (2 | 3) => grouped_values(packing, template, data, values)? == values,
        42 => {
            matches!(packing.unsigned(23, 1)?, 8 | 16 | 32 | 64) && packing.unsigned(24, 2)? <= 4096
        }
        template => bail!(
            "packing template 5.{template} is not read; repack it with `grib_set -r -s packingType=grid_simple`"
        ),
    };
    ensure!(whole && bits()? <= 32, "its packed values are damaged");
    Ok(())
}

/// The sum of the groups' lengths in complex packing.
fn grouped_values(packing: Octets, template: u64, data: &[u8], values: u64) -> Result<u64> {
    let octet = |at| packing.unsigned(at, 1);
    let groups = packing.unsigned(32, 4)?;
    if groups == 0 {
        return Ok(values);
    }
    let extra = if template == 3 { (octet(48)? + 1) * octet(49)? } else { 0 };
    let start = 8 * (extra + (groups * octet(20)?).div_ceil(8) + (groups * octet(37)?).div_ceil(8));
    let (least, step, bits) = (packing.unsigned(38, 4)?, octet(42)?, octet(47)?);
    ensure!(
        groups <= values && bits <= 32 && start + groups * bits <= data.len() as u64 * 8,
        "its packed values are damaged"
    );
    let bit = |at: u64| u64::from(data[(at / 8) as usize] >> (7 - at % 8) & 1);
    let length =
        |group: u64| (0..bits).fold(0, |sum, at| sum << 1 | bit(start + group * bits + at));
    let lengths = (0..groups - 1).map(|group| least + step * length(group));
    Ok(lengths.fold(packing.unsigned(43, 4)?, u64::saturating_add))
}
