//! One row of a table, and its cells.

use std::cell::Cell;

use csv::StringRecord;

use super::typed::TypedRow;
use super::unquoted;
use crate::tables::value::ValueField;
use crate::text::stamp::{self, Stamp};

/// Without the blanks round it, or the quotes that a blank before them hides from a CSV parser.
#[inline(always)]
pub fn tidy(cell: &str) -> &str {
    let plain = |byte: &u8| (b'#'..=b'~').contains(byte) && *byte != b'=';
    let bytes = cell.as_bytes();
    if bytes.first().is_none_or(plain) && bytes.last().is_none_or(plain) {
        cell
    } else {
        trimmed(cell)
    }
}

#[inline(never)]
fn trimmed(cell: &str) -> &str {
    let cell = cell
        .trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}' | '\u{200b}'));
    let quoted = cell.strip_prefix("=\"").or(cell.strip_prefix('"'));
    let inner = quoted.and_then(|rest| rest.strip_suffix('"')).filter(|text| !text.contains('"'));
    inner.unwrap_or(cell)
}

/// A row without quotation marks.
#[derive(Default)]
pub(super) struct Split<'a> {
    pub(super) cells: Vec<&'a str>,
    /// The text from its start on, and how many bytes after its end its visitor has passed over.
    pub(super) rest: &'a str,
    pub(super) passed: Cell<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum RowCells<'a> {
    Split(&'a Split<'a>),
    Parsed(&'a StringRecord),
    Typed(TypedRow<'a>),
}

impl<'a> RowCells<'a> {
    #[inline(never)]
    pub(super) fn text(self, column: usize) -> &'a str {
        match self {
            Self::Split(row) => row.cells.get(column).unwrap_or(&""),
            Self::Parsed(cells) => cells.get(column).unwrap_or(""),
            Self::Typed(row) => row.text(column),
        }
    }
}

pub enum RowsAhead<'a> {
    Text(&'a str),
    Frame(TypedRow<'a>),
}

pub struct Row<'a> {
    pub(super) cells: RowCells<'a>,
    /// Offsets in the table's text.
    pub start: usize,
    pub end: usize,
    pub(super) text: &'a str,
    pub(super) is_last: bool,
}

impl<'a> Row<'a> {
    /// Empty beyond the row's end.
    #[inline(always)]
    pub fn cell(&self, column: usize) -> &'a str {
        tidy(self.split_cell(column).unwrap_or_else(|| self.cells.text(column)))
    }

    /// The cell as it is written, in a row of text without quotation marks.
    #[inline(always)]
    pub fn split_cell(&self, column: usize) -> Option<&'a str> {
        let RowCells::Split(row) = self.cells else { return None };
        row.cells.get(column).copied()
    }

    /// Leaves unvisited some of the next rows that are the same as this one up to `bytes` into a
    /// column, and counts them.
    pub fn pass_over_alike(&self, column: usize, bytes: usize) -> usize {
        let RowCells::Split(row) = self.cells else { return 0 };
        let before: usize = row.cells[..column].iter().map(|cell| cell.len() + 1).sum();
        let prefix = &self.text.as_bytes()[..before + bytes];
        let (count, length) = unquoted::alike(&row.rest.as_bytes()[self.text.len()..], prefix);
        self.pass_over(length);
        count
    }

    /// This row and those after it that are at hand, unless it has quotation marks.
    pub fn ahead(&self) -> Option<RowsAhead<'a>> {
        match self.cells {
            RowCells::Split(row) => Some(RowsAhead::Text(row.rest)),
            RowCells::Parsed(_) => None,
            RowCells::Typed(row) => Some(RowsAhead::Frame(row)),
        }
    }

    /// Leaves unvisited the whole rows among [`Self::ahead`] that take so many offsets after its end.
    pub fn pass_over(&self, length: usize) {
        match self.cells {
            RowCells::Split(row) => row.passed.set(length),
            RowCells::Parsed(_) => {}
            RowCells::Typed(row) => row.passed.set(length),
        }
    }

    /// The cell of a frame's column of numbers, with NaN for a gap.
    #[inline(always)]
    pub fn typed_number(&self, column: usize) -> Option<f64> {
        let RowCells::Typed(row) = self.cells else { return None };
        row.number(column)
    }

    /// The cell of a frame's column of times.
    #[inline]
    pub fn typed_stamp(&self, column: usize) -> Option<Stamp> {
        let RowCells::Typed(row) = self.cells else { return None };
        row.stamp(column)
    }

    #[inline]
    pub fn stamp(&self, column: usize) -> Option<Stamp> {
        self.typed_stamp(column).or_else(|| stamp::stamp(self.cell(column)))
    }

    pub fn cells(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let cells = self.cells;
        (0..self.width()).map(move |column| tidy(cells.text(column)))
    }

    #[inline]
    pub fn width(&self) -> usize {
        match self.cells {
            RowCells::Split(row) => row.cells.len(),
            RowCells::Parsed(cells) => cells.len(),
            RowCells::Typed(row) => row.width(),
        }
    }

    pub fn text(&self) -> &'a str {
        self.text.trim()
    }

    /// In a long table, each field has only some of the rows.
    #[inline(always)]
    pub fn holds(&self, field: &ValueField) -> bool {
        field.parameter.as_ref().is_none_or(|(column, name)| self.cell(*column) == name)
    }

    /// The file ends in this row, with nothing to show that its last cell is whole.
    #[inline(always)]
    pub fn is_open_ended(&self) -> bool {
        let closed_quote =
            || self.text.ends_with('"') && self.text.matches('"').count().is_multiple_of(2);
        self.is_last && !self.text.ends_with(['\n', '\r']) && !closed_quote()
    }
}

/// A row kept for a look before the table is read.
pub struct OwnedRow {
    pub(super) cells: StringRecord,
    pub(super) start: usize,
    pub(super) end: usize,
}

impl OwnedRow {
    pub fn row(&self) -> Row<'_> {
        Row {
            cells: RowCells::Parsed(&self.cells),
            start: self.start,
            end: self.end,
            text: "",
            is_last: false,
        }
    }
}
