//! A frame's rows. Numbers and times are read as they are, and become text only on demand.

use std::cell::{Cell, OnceCell};
use std::ops::{ControlFlow, RangeInclusive};
use std::rc::Rc;
use std::sync::LazyLock;

use anyhow::{Result, ensure};
use jiff::Timestamp;
use stationcast_core::watch;

use crate::text::stamp::{self, DAY, Day, Stamp, TimeOfDay};
use crate::{ColumnData, Frame, limits};

/// [`limits::YEARS`], in days since 1970.
static DAYS: LazyLock<RangeInclusive<i64>> = LazyLock::new(|| {
    let day = |year, month, day| stamp::unix_day(year, month, day).unwrap_or_default();
    day(*limits::YEARS.start(), 1, 1)..=day(*limits::YEARS.end(), 12, 31)
});

pub type VisitBatch<'a> = &'a mut dyn FnMut(&Frame) -> Result<ControlFlow<()>>;
/// Visits a file's rows as frames with the same names, which it decodes anew for each call.
pub type Batches = Rc<dyn Fn(VisitBatch<'_>) -> Result<()>>;

/// Refuses a frame whose rows cannot be visited.
pub fn check(frame: &Frame) -> Result<()> {
    let (width, most) = (frame.columns().count(), limits::COLUMNS);
    ensure!(width > 0, "the frame has no columns");
    ensure!(width <= most, "it has more columns than the limit of {most}");
    let rows = frame.height();
    for (name, data) in frame.columns() {
        ensure!(data.len() == rows, "column {name:?} has {} rows, unlike {rows}", data.len());
        if let ColumnData::Text { labels, codes } = data {
            let has_label = |code: &u32| (*code as usize) < labels.len();
            ensure!(codes.iter().flatten().all(has_label), "column {name:?} lacks a label");
        }
    }
    Ok(())
}

/// Visits the rows from `first` on, except empty ones.
pub fn rows(
    frame: &Frame,
    first: usize,
    visit: &mut dyn FnMut(TypedRow) -> Result<ControlFlow<()>>,
) -> Result<ControlFlow<()>> {
    let columns: Vec<_> = frame.columns().map(|(_, data)| data).collect();
    let (mut written, passed) = (vec![OnceCell::new(); columns.len()], Cell::new(0));
    let (mut index, mut next_check) = (first, first);
    while index < frame.height() {
        if index >= next_check {
            watch::check()?;
            next_check = index + 65_536;
        }
        written.fill(OnceCell::new());
        let row = TypedRow { columns: &columns, written: &written, passed: &passed, index };
        if !(0..row.width()).all(|column| row.is_gap(column)) && visit(row)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        index += 1 + passed.take();
    }
    Ok(ControlFlow::Continue(()))
}

/// The seconds, and the offset if they have one.
#[inline]
fn time_at(column: &ColumnData, row: usize) -> Option<(i64, Option<i32>)> {
    match column {
        ColumnData::Times(times) => Some((times[row]?, Some(0))),
        ColumnData::LocalTimes(times) => Some((times[row]?, None)),
        _ => None,
    }
}

/// `None` unless the cell is a time within the limits.
#[inline]
pub fn stamp_at(column: &ColumnData, row: usize) -> Option<Stamp> {
    let (seconds, offset) = time_at(column, row)?;
    let day = Some(seconds.div_euclid(DAY)).filter(|day| DAYS.contains(day))?;
    let time = TimeOfDay { seconds: seconds - day * DAY, offset, vague_zone: false };
    Some(Stamp { day: Day::Known(day), time: Some(time) })
}

#[derive(Clone, Copy)]
pub struct TypedRow<'a> {
    pub columns: &'a [&'a ColumnData],
    /// The cells that have been asked for as text.
    written: &'a [OnceCell<String>],
    /// How many of the next rows its visitor has passed over.
    pub(super) passed: &'a Cell<usize>,
    pub index: usize,
}

impl<'a> TypedRow<'a> {
    pub fn width(self) -> usize {
        self.columns.len()
    }

    fn is_gap(self, column: usize) -> bool {
        match self.columns[column] {
            ColumnData::Numbers(values) => values[self.index].is_nan(),
            ColumnData::Integers(_) => false,
            ColumnData::Times(times) | ColumnData::LocalTimes(times) => times[self.index].is_none(),
            ColumnData::Dates(days) => days[self.index].is_none(),
            ColumnData::Text { codes, .. } => codes[self.index].is_none(),
        }
    }

    /// `None` unless the column is one of numbers.
    pub fn number(self, column: usize) -> Option<f64> {
        match self.columns.get(column)? {
            ColumnData::Numbers(values) => Some(values[self.index]),
            ColumnData::Integers(values) => Some(values[self.index] as f64),
            _ => None,
        }
    }

    pub fn stamp(self, column: usize) -> Option<Stamp> {
        stamp_at(self.columns.get(column)?, self.index)
    }

    /// As a file would have it.
    pub fn text(self, column: usize) -> &'a str {
        let write = |text: &dyn Fn() -> String| self.written[column].get_or_init(text).as_str();
        match self.columns.get(column).filter(|_| !self.is_gap(column)) {
            None => "",
            Some(ColumnData::Text { labels, codes }) => {
                codes[self.index].map_or("", |code| &labels[code as usize])
            }
            Some(ColumnData::Numbers(values)) => write(&|| values[self.index].to_string()),
            Some(ColumnData::Integers(values)) => write(&|| values[self.index].to_string()),
            Some(ColumnData::Dates(days)) => write(&|| date_text(days[self.index].unwrap_or(0))),
            Some(ColumnData::Times(_) | ColumnData::LocalTimes(_)) => write(&|| {
                let (seconds, offset) =
                    time_at(self.columns[column], self.index).unwrap_or_default();
                time_text(seconds, offset.is_some())
            }),
        }
    }
}

fn time_text(seconds: i64, is_utc: bool) -> String {
    match Timestamp::from_second(seconds) {
        Ok(time) => time.to_string().trim_end_matches(|c| c == 'Z' && !is_utc).to_owned(),
        Err(_) => "out of range".to_owned(),
    }
}

fn date_text(days: i32) -> String {
    time_text(i64::from(days) * DAY, false).replace("T00:00:00", "")
}
