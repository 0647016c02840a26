//! The cells of the tables that are written, and their way into a [`Frame`].

use anyhow::{Result, bail};
use jiff::civil::Date;
use stationcast_core::Hour;

use crate::text::stamp;
use crate::{ColumnData, Frame};

/// How many of a column's latest labels a text is compared with before it gets its own.
const RECENT_LABELS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnType {
    Text,
    Time,
    Date,
    Count,
    Number,
}

/// A count is never missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Missing,
    Text(&'a str),
    Time(Hour),
    Date(Date),
    Count(usize),
    /// Its writer chooses the digits.
    Number(f32),
    /// A number that keeps every digit, such as a latitude.
    Exact(f64),
}

impl From<Option<f32>> for Cell<'_> {
    fn from(number: Option<f32>) -> Self {
        number.filter(|it| !it.is_nan()).map_or(Self::Missing, Self::Number)
    }
}

/// Takes one row.
pub type Visit<'v> = &'v mut dyn FnMut(&[Cell<'_>]) -> Result<()>;

/// Rows, gathered by columns.
pub struct FrameBuilder {
    data: Vec<ColumnData>,
}

impl FrameBuilder {
    pub fn new(columns: &[(String, ColumnType)]) -> Self {
        let empty = |(_, kind): &(String, ColumnType)| match kind {
            ColumnType::Text => ColumnData::Text { labels: Vec::new(), codes: Vec::new() },
            ColumnType::Time => ColumnData::Times(Vec::new()),
            ColumnType::Date => ColumnData::Dates(Vec::new()),
            ColumnType::Count => ColumnData::Integers(Vec::new()),
            ColumnType::Number => ColumnData::Numbers(Vec::new()),
        };
        Self { data: columns.iter().map(empty).collect() }
    }

    pub fn rows(&self) -> usize {
        self.data.first().map_or(0, ColumnData::len)
    }

    /// `widen` gives a [`Cell::Number`] as its text would be read.
    pub fn push(&mut self, row: &[Cell<'_>], widen: impl Fn(f32) -> f64) -> Result<()> {
        for (data, &cell) in self.data.iter_mut().zip(row) {
            match (data, cell) {
                (ColumnData::Numbers(values), Cell::Number(it)) => values.push(widen(it)),
                (ColumnData::Numbers(values), Cell::Exact(it)) => values.push(it),
                (ColumnData::Numbers(values), Cell::Missing) => values.push(f64::NAN),
                (ColumnData::Integers(values), Cell::Count(it)) => values.push(it as i64),
                (ColumnData::Times(times), Cell::Time(it)) => times.push(Some(it.unix_seconds())),
                (ColumnData::Times(times), Cell::Missing) => times.push(None),
                (ColumnData::Dates(days), Cell::Date(it)) => {
                    let day = stamp::unix_day(it.year().into(), it.month().into(), it.day().into());
                    days.push(day.map(|day| day as i32));
                }
                (ColumnData::Text { codes, .. }, Cell::Missing) => codes.push(None),
                (ColumnData::Text { labels, codes }, Cell::Text(text)) => {
                    let mut recent = (0..labels.len()).rev().take(RECENT_LABELS);
                    let code = recent.find(|&code| labels[code] == text).unwrap_or(labels.len());
                    labels.extend((code == labels.len()).then(|| text.to_owned()));
                    codes.push(Some(code as u32));
                }
                _ => bail!("{cell:?} is not of its column's kind"),
            }
        }
        Ok(())
    }

    /// Adds the rows of `other`, which has the same columns.
    pub fn append(&mut self, other: Self) {
        use ColumnData::{Dates, Integers, Numbers, Text, Times};
        for pair in self.data.iter_mut().zip(other.data) {
            match pair {
                (Numbers(values), Numbers(more)) => values.extend(more),
                (Integers(values), Integers(more)) => values.extend(more),
                (Times(values), Times(more)) => values.extend(more),
                (Dates(values), Dates(more)) => values.extend(more),
                (Text { labels, codes }, Text { labels: new_labels, codes: more }) => {
                    codes.extend(more.into_iter().map(|code| Some(code? + labels.len() as u32)));
                    labels.extend(new_labels);
                }
                _ => unreachable!("the columns differ"),
            }
        }
    }

    pub fn into_frame(self, name: &str, columns: &[(String, ColumnType)]) -> Frame {
        let named = columns.iter().zip(self.data);
        named.fold(Frame::new(name), |frame, ((name, _), data)| frame.column(name, data))
    }

    pub(crate) fn data(&self) -> &[ColumnData] {
        &self.data
    }
}
