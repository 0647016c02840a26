//! What the sections of both editions share.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};

use crate::grid::cells::Axes;
use crate::grid::field::{GridField, IRREGULAR};
use crate::limits;

/// A regular grid as a message describes it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geometry {
    pub rows: usize,
    pub columns: usize,
    /// Latitude and longitude of the first and last cells.
    pub first: [f64; 2],
    pub last: [f64; 2],
    /// Flag table 3.4, which both editions share.
    pub scanning: u8,
}

/// A wanted field within a message.
pub struct MessageField {
    pub field: GridField,
    pub geometry: Geometry,
    /// The ensemble member; 0 for a single forecast.
    pub member: u8,
    /// Which parts of the message make a message of this field alone.
    pub parts: Vec<Range<usize>>,
    /// Where a bitmap starts that the decoder does not apply.
    pub bitmap: Option<usize>,
}

impl Geometry {
    pub fn cells(self) -> Result<usize> {
        let cells = self.rows.saturating_mul(self.columns);
        let sides = self.rows.max(self.columns) < 0xffff;
        ensure!(sides && (1..=limits::GRID_CELLS).contains(&cells), IRREGULAR);
        Ok(cells)
    }

    pub fn axes(self) -> Result<Axes> {
        let westward = self.scanning & 0x80 != 0;
        let span = (self.last[1] - self.first[1]) * if westward { -1.0 } else { 1.0 };
        let span = if span > 0.0 && span <= 360.0 { span } else { span.rem_euclid(360.0) };
        let even = |first: f64, span: f64, count: usize| -> Vec<f64> {
            (0..count).map(|at| first + span * at as f64 / (count - 1).max(1) as f64).collect()
        };
        Axes::new(
            &even(self.first[0], self.last[0] - self.first[0], self.rows),
            &even(self.first[1], if westward { -span } else { span }, self.columns),
        )
    }

    /// Where a cell is among the decoded values.
    pub fn position(self, [row, column]: [usize; 2]) -> usize {
        let (line, place, length) = match self.scanning & 0x20 {
            0 => (row, column, self.columns),
            _ => (column, row, self.rows),
        };
        let reversed = self.scanning & 0x10 != 0 && line % 2 == 1;
        line * length + if reversed { length - 1 - place } else { place }
    }
}

/// A section, whose octets count from 1 as in the WMO's tables.
#[derive(Clone, Copy)]
pub struct Octets<'a>(pub &'a [u8]);

impl Octets<'_> {
    pub fn unsigned(self, first: usize, count: usize) -> Result<u64> {
        let bytes = self.0.get(first - 1..first - 1 + count).context("it is cut off or damaged")?;
        Ok(bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
    }

    /// The first bit is the sign.
    pub fn signed(self, first: usize, count: usize) -> Result<i64> {
        let (bits, sign) = (self.unsigned(first, count)?, 1 << (8 * count - 1));
        Ok(if bits & sign == 0 { bits as i64 } else { -((bits ^ sign) as i64) })
    }

    /// The Unix time of a year, with the month, day, hour and minute from octet `month` on.
    pub fn time(self, year: i64, month: usize) -> Result<i64> {
        let [month, day, hour, minute] = [0, 1, 2, 3].map(|at| self.unsigned(month + at, 1));
        let day = crate::stamp::unix_day(year as i32, month? as i32, day? as i32);
        let day = day.context("its date does not exist or is outside the years 1800 to 2100")?;
        Ok(day * 86_400 + (hour? * 3600 + minute? * 60) as i64)
    }
}

/// Seconds in a unit of code table 4.4, where the editions agree.
pub fn seconds_in(unit: u64) -> Result<i64> {
    Ok(match unit {
        0 => 60,
        1 => 3600,
        2 => 86_400,
        10 => 3 * 3600,
        11 => 6 * 3600,
        12 => 12 * 3600,
        _ => bail!("its time unit {unit} is not minutes, hours or days"),
    })
}

/// How many of the first `cells` bits are set.
pub fn present(bitmap: &[u8], cells: usize) -> Result<usize> {
    ensure!(bitmap.len() * 8 >= cells, "its bitmap is too short");
    Ok((0..cells).filter(|&at| is_set(bitmap, at)).count())
}

pub fn is_set(bitmap: &[u8], at: usize) -> bool {
    bitmap[at / 8] & (0x80 >> (at % 8)) != 0
}
