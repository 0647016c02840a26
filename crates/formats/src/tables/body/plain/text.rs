//! Finds the plain rows in a piece of text.

use std::ops::Range;

use memchr::memchr;
use rayon::prelude::*;
use stationcast_core::Dimension;

use super::{LocalTime, Part, PlainRows, Plan};
use crate::tables::rows::tidy;
use crate::tables::value::{self, CellValue, ValueField};
use crate::text::number::leading_decimal;

/// One thread's share at a time.
const PIECE_BYTES: usize = 64 << 10;
/// No UTF-8 starts with it.
const NO_TEXT: &[u8] = b"\xff";

/// Parses about `reach` bytes of `text`, which starts a line at `offset`, and says how many.
pub(super) fn parse(
    plan: &Plan,
    text: &str,
    offset: usize,
    reach: usize,
) -> (Vec<PlainRows>, usize) {
    let (mut pieces, mut done) = (Vec::new(), 0);
    while done < text.len().min(reach) {
        let end = line_end(text, done + PIECE_BYTES.min(reach));
        pieces.push(done..end);
        done = end;
    }
    let parse = |piece: Range<usize>| Parser::new(plan, text).rows(piece, offset);
    (pieces.into_par_iter().with_max_len(1).map(parse).collect(), done)
}

/// The offset after the first line break from `from` on, or else the text's end.
fn line_end(text: &str, from: usize) -> usize {
    let found = text.as_bytes().get(from..).and_then(|rest| memchr(b'\n', rest));
    found.map_or(text.len(), |at| from + at + 1)
}

/// A stamp, by which one that differs only in its hour and minute is read.
#[derive(Clone, Copy)]
struct StampPattern {
    /// Its text, and a mask of the bytes that must be the same.
    words: [u64; 4],
    mask: [u64; 4],
    length: usize,
    /// With an hour and a minute of 0.
    midnight: LocalTime,
}

impl StampPattern {
    /// `text` starts with a stamp of `length` bytes that means `time`.
    fn new(text: &[u8], length: usize, time: LocalTime) -> Option<Self> {
        let (text, mut mask) = (text.first_chunk()?, [0; 32]);
        mask.get_mut(..length)?.fill(u8::MAX);
        mask[11..16].copy_from_slice(&[0, 0, u8::MAX, 0, 0]);
        let midnight = LocalTime { seconds: time.seconds - Self::clock(text)?, ..time };
        Some(Self { words: Self::words(text), mask: Self::words(&mask), length, midnight })
    }

    #[inline(always)]
    fn words(text: &[u8; 32]) -> [u64; 4] {
        std::array::from_fn(|at| u64::from_le_bytes(text.as_chunks().0[at]))
    }

    /// The seconds of the hour and the minute.
    #[inline(always)]
    fn clock(text: &[u8; 32]) -> Option<i64> {
        let [a, b, c, d] = [11, 12, 14, 15].map(|at| i64::from(text[at].wrapping_sub(b'0')));
        let (hour, minute) = (10 * a + b, 10 * c + d);
        (b < 10 && d < 10 && hour < 24 && minute < 60).then_some(3600 * hour + 60 * minute)
    }

    #[inline(always)]
    fn read(&self, text: &[u8]) -> Option<LocalTime> {
        let text = text.first_chunk()?;
        let words = Self::words(text);
        let changes = (0..4).fold(0, |all, at| all | (words[at] ^ self.words[at]) & self.mask[at]);
        let seconds = self.midnight.seconds + Self::clock(text).filter(|_| changes == 0)?;
        Some(LocalTime { seconds, ..self.midnight })
    }
}

/// Part of a row.
enum Step<'a> {
    /// So many keys side by side, and their text in the last row that came so far.
    Keys(usize, &'a [u8]),
    Time,
    Reading(usize, &'a ValueField),
    Unread,
}

/// One field's cells. Converting them apart from the search for the next cell lets a processor work
/// on several at once.
struct Cells {
    /// By row; NaN for a gap, and for any of the `others`.
    numbers: Vec<f64>,
    /// The rows and the readings of the cells that are no simple numbers.
    others: Vec<(usize, f32)>,
}

impl Cells {
    fn truncate(&mut self, rows: usize) {
        self.numbers.truncate(rows);
        self.others.pop_if(|(row, _)| *row >= rows);
    }

    fn readings(self, field: &ValueField) -> Vec<f32> {
        let mut readings = value::typed_readings(&self.numbers, field);
        self.others.into_iter().for_each(|(row, value)| readings[row] = value);
        readings
    }
}

struct Parser<'a> {
    plan: &'a Plan,
    line: Line<'a>,
    steps: Vec<Step<'a>>,
    pattern: Option<StampPattern>,
}

impl<'a> Parser<'a> {
    fn new(plan: &'a Plan, text: &'a str) -> Self {
        let step = |parts: &[Part]| match parts[0] {
            Part::Key => Step::Keys(parts.len(), NO_TEXT),
            Part::Time => Step::Time,
            Part::Reading(index) => Step::Reading(index, &plan.fields[index]),
            Part::Unread => Step::Unread,
        };
        let steps = plan.parts.chunk_by(|a, b| [a, b] == [&Part::Key; 2]).map(step).collect();
        Self { plan, line: Line { text, delimiter: plan.delimiter }, steps, pattern: None }
    }

    fn rows(mut self, piece: Range<usize>, offset: usize) -> PlainRows {
        let mut start = piece.start;
        let room = piece.len() / (line_end(self.line.text, start) - start).max(16);
        let mut rows = PlainRows::with_room(room + room / 8);
        let cells =
            |_| Cells { numbers: Vec::with_capacity(rows.starts.capacity()), others: Vec::new() };
        let mut fields: Vec<_> = self.plan.fields.iter().map(cells).collect();
        while start < piece.end {
            let Some((end, time, has_same_key)) = self.row(start, &mut fields) else {
                fields.iter_mut().for_each(|it| it.truncate(rows.starts.len()));
                start = line_end(self.line.text, start);
                continue;
            };
            rows.add(offset + start..offset + end, time, has_same_key, |key| {
                for step in &self.steps {
                    if let Step::Keys(_, text) = step {
                        key.extend_from_slice(text);
                        key.push(b'\n');
                    }
                }
            });
            start = end;
        }
        rows.readings = fields
            .into_iter()
            .zip(&self.plan.fields)
            .map(|(it, field)| it.readings(field))
            .collect();
        rows
    }

    /// Adds the row's cells, and gives its end, its time, and whether it has the last one's key.
    #[inline(always)]
    fn row(&mut self, start: usize, fields: &mut [Cells]) -> Option<(usize, LocalTime, bool)> {
        let (line, bytes) = (&self.line, self.line.text.as_bytes());
        if !bytes[start].is_ascii_alphanumeric() && line.may_be_comment(start) {
            return None;
        }
        let (mut at, mut time, mut has_same_key) = (start, None, true);
        let mut after = line.delimiter;
        for step in &mut self.steps {
            if after != line.delimiter {
                return None;
            }
            let rest = &bytes[at..];
            let end = match step {
                Step::Keys(_, last)
                    if rest.starts_with(last) && line.ends_cell(at + last.len()) =>
                {
                    at + last.len()
                }
                Step::Keys(count, last) => {
                    let end = line.cells_end(at, *count)?;
                    (*last, has_same_key) = (&bytes[at..end], false);
                    end
                }
                Step::Time => {
                    let known =
                        self.pattern.as_ref().and_then(|it| Some((it.read(rest)?, it.length)));
                    let (found, length) = match known {
                        Some(known) => known,
                        None => line.stamp(at, &mut self.pattern)?,
                    };
                    time = Some(found);
                    at + length
                }
                Step::Reading(index, field) => line.reading(at, field, &mut fields[*index])?,
                Step::Unread => line.cell_end(at),
            };
            (after, at) = (*bytes.get(end)?, end + 1);
        }
        match after {
            b'\n' => Some((at, time?, has_same_key)),
            b'\r' if bytes.get(at) == Some(&b'\n') => Some((at + 1, time?, has_same_key)),
            _ => None,
        }
    }
}

/// Reads the cells that start at given offsets.
struct Line<'a> {
    text: &'a str,
    delimiter: u8,
}

impl Line<'_> {
    /// A quotation mark ends the cell too, and its row is then not plain.
    #[inline(always)]
    fn ends_cell(&self, at: usize) -> bool {
        let is_end = |&byte: &u8| byte == self.delimiter || matches!(byte, b'\n' | b'\r' | b'"');
        self.text.as_bytes().get(at).is_none_or(is_end)
    }

    fn cell_end(&self, mut at: usize) -> usize {
        while !self.ends_cell(at) {
            at += 1;
        }
        at
    }

    /// Of `count` cells side by side.
    fn cells_end(&self, start: usize, count: usize) -> Option<usize> {
        (1..count).try_fold(self.cell_end(start), |end, _| {
            (self.text.as_bytes().get(end) == Some(&self.delimiter)).then(|| self.cell_end(end + 1))
        })
    }

    fn may_be_comment(&self, start: usize) -> bool {
        tidy(&self.text[start..self.cell_end(start)]).starts_with(['#', '/'])
    }

    /// With its length.
    #[inline(never)]
    fn stamp(&self, at: usize, pattern: &mut Option<StampPattern>) -> Option<(LocalTime, usize)> {
        let cell = &self.text[at..self.cell_end(at)];
        let time = LocalTime::of_iso(cell)?;
        *pattern = StampPattern::new(&self.text.as_bytes()[at..], cell.len(), time);
        Some((time, cell.len()))
    }

    /// Adds the cell to `cells`, and gives its end.
    #[inline(always)]
    fn reading(&self, at: usize, field: &ValueField, cells: &mut Cells) -> Option<usize> {
        let (text, mark) =
            (&self.text.as_bytes()[at..], if self.delimiter == b',' { b'.' } else { b',' });
        // Only its text shows whether a pressure of 1.013 is 1013.
        let may_be_grouped = |length: usize| {
            field.variable.dimension() == Dimension::Pressure
                && length > 4
                && !text[length - 4].is_ascii_digit()
        };
        match leading_decimal(text, mark) {
            Some((number, length)) if self.ends_cell(at + length) && !may_be_grouped(length) => {
                cells.numbers.push(number);
                Some(at + length)
            }
            _ => self.other_reading(at, field, cells),
        }
    }

    #[inline(never)]
    fn other_reading(&self, at: usize, field: &ValueField, cells: &mut Cells) -> Option<usize> {
        let end = self.cell_end(at);
        match value::reading(tidy(&self.text[at..end]), field) {
            CellValue::Value(value) => cells.others.push((cells.numbers.len(), value)),
            CellValue::Missing => {}
            CellValue::WithUnit(..) | CellValue::Unreadable => return None,
        }
        cells.numbers.push(f64::NAN);
        Some(end)
    }
}
