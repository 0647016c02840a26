//! Finds a file's messages, and reads no more of them than is asked for.

use std::borrow::Cow;
use std::fs::File;

use anyhow::{Result, bail, ensure};

use super::geometry::Geometry;
use super::packing::Packed;
use super::sections::{Octets, Span, read};
use crate::grids::field::GridField;

/// Bulletin headings and padding between messages are shorter than this.
const LONGEST_GAP: u64 = 4096;
/// All that is read of a section that describes a field. What follows is lists of levels or rows.
const DESCRIPTION_BYTES: u64 = 256;

pub struct Message<'f> {
    file: &'f File,
    pub span: Span,
    pub edition: u8,
    /// Its first bytes, which mostly hold all its descriptions.
    head: Vec<u8>,
}

/// A wanted field within a message.
pub struct MessageField {
    pub field: GridField,
    pub geometry: Geometry,
    pub packed: Packed,
    /// Takes its values to the parameter's unit, as from geopotential to height.
    pub factor: f64,
}

impl<'f> Message<'f> {
    /// The one at or soon after `offset`, in a file of `size` bytes.
    pub fn next(file: &'f File, offset: u64, size: u64) -> Result<Option<Self>> {
        let mut head = read(file, &(offset..size.min(offset + LONGEST_GAP + 16)))?;
        let mut starts = head.windows(4).take(LONGEST_GAP as usize);
        let Some(gap) = starts.position(|at| at == b"GRIB") else {
            let padding = head.iter().all(|byte| *byte <= b' ') && size - offset <= LONGEST_GAP;
            ensure!(padding, "it is cut off or damaged");
            return Ok(None);
        };
        head.drain(..gap);
        let (start, edition) = (offset + gap as u64, Octets(&head).unsigned(8, 1)? as u8);
        let length = match edition {
            1 => Octets(&head).unsigned(5, 3)?,
            2 => Octets(&head).unsigned(9, 8)?,
            _ => bail!("edition {edition} is unknown"),
        };
        ensure!(
            length <= size - start,
            "it is cut off: {} of its {length} bytes are there",
            size - start
        );
        ensure!((20..=1 << 30).contains(&length), "its length is damaged");
        let message = Self { file, span: start..start + length, edition, head };
        if *message.description(message.end()..message.span.end)? != *b"7777" {
            // ECMWF uses the top bit of a GRIB 1 length to count in units of 120 bytes.
            ensure!(
                edition == 2 || length < 1 << 23,
                "it is damaged, or a GRIB 1 message too large for its length field; \
                 convert it with `grib_set -s edition=2`"
            );
            bail!("it is damaged: its end mark is missing");
        }
        Ok(Some(message))
    }

    /// Where its end mark starts.
    pub fn end(&self) -> u64 {
        self.span.end - 4
    }

    /// The first bytes of `span`, which lies within the message.
    pub fn description(&self, span: Span) -> Result<Cow<'_, [u8]>> {
        let span = span.start..span.end.min(span.start + DESCRIPTION_BYTES);
        let [start, end] = [span.start, span.end].map(|at| (at - self.span.start) as usize);
        Ok(match self.head.get(start..end) {
            Some(bytes) => bytes.into(),
            None => read(self.file, &span)?.into(),
        })
    }

    /// The section at `start`, whose first `octets` give its length, and its description.
    pub fn section(&self, start: u64, octets: usize) -> Result<(Span, Cow<'_, [u8]>)> {
        let head = self.description(start..self.end())?;
        let length = Octets(&head).unsigned(1, octets)?;
        ensure!((octets as u64 + 1..=self.end() - start).contains(&length), "a section is damaged");
        Ok((start..start + length, self.description(start..start + length)?))
    }
}
