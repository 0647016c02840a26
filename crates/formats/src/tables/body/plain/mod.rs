//! A short cut through plain rows: those with a stamp in ISO's form and a reading or a gap in every
//! field, of a station and a run that an earlier row has named in the same words.
//!
//! The rows ahead are parsed on every thread, into stretches of evenly spaced readings. The reader
//! then takes a whole stretch at once, but only when it has come to that stretch's first byte by
//! itself. Every other row is left to it, so no result and no message depends on the short cut.

mod frame;
#[cfg(test)]
mod tests;
mod text;

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use super::RowReader;
use crate::records::parsed::Origin;
use crate::tables::clock::ResolvedTime;
use crate::tables::layout::TableLayout;
use crate::tables::rows::{Row, RowsAhead, Separator};
use crate::tables::value::ValueField;
use crate::text::stamp::{self, DAY, Day, Stamp, TimeOfDay};

/// In bytes of text or rows of a frame. It starts small, since a table may have no plain rows.
const FIRST_REACH: usize = 1 << 12;
const LONGEST_REACH: usize = 1 << 22;

/// What a column is to the short cut.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    /// It says whose row it is.
    Key,
    Time,
    /// With the index of its field.
    Reading(usize),
    Unread,
}

struct Plan {
    parts: Vec<Part>,
    fields: Vec<ValueField>,
    delimiter: u8,
}

impl Plan {
    /// `None` if any row may take more to read than its stamp and its fields' own cells.
    fn of(layout: &TableLayout) -> Option<Self> {
        let Separator::Byte(delimiter) = layout.header.separator else { return None };
        let is_simple = layout.fields.iter().all(|it| it.parameter.is_none() && it.flag.is_none())
            && layout.station_columns.is_empty()
            && layout.spread_columns.is_empty()
            && layout.north_wind.is_none()
            && layout.cell.is_none()
            && layout.retime.is_none()
            && layout.zone_column.or(layout.end).is_none();
        let time = layout.when.lone_column().filter(|_| is_simple)?;
        let (issue, hour) = layout.issue.map(|it| (it.column, it.hour)).unzip();
        let keys = [layout.station, layout.source_column, issue, hour.flatten()];
        let keys = keys.into_iter().flatten().map(|column| (column, Part::Key));
        let readings = (0..).zip(&layout.fields).map(|(at, it)| (it.column, Part::Reading(at)));
        let mut parts = vec![Part::Unread; layout.header.names.len()];
        for (column, part) in keys.chain(readings).chain([(time, Part::Time)]) {
            *parts.get_mut(column).filter(|it| **it == Part::Unread)? = part;
        }
        Some(Self { parts, fields: layout.fields.clone(), delimiter })
    }
}

/// A time as it is written.
#[derive(Clone, Copy)]
struct LocalTime {
    /// Since 1970.
    seconds: i64,
    offset: Option<i32>,
}

impl LocalTime {
    fn of(stamp: Stamp) -> Option<Self> {
        let Stamp { day: Day::Known(day), time: Some(time) } = stamp else { return None };
        (!time.vague_zone).then(|| Self { seconds: day * DAY + time.seconds, offset: time.offset })
    }

    /// Of `2024-01-31T13:05`, which seconds and an offset may follow.
    fn of_iso(cell: &str) -> Option<Self> {
        let (start, rest) = cell.as_bytes().split_at_checked(16)?;
        stamp::plain_iso(start)?;
        let is_plain = rest.iter().all(|it| it.is_ascii_digit() || b":.+-Z".contains(it));
        Self::of(is_plain.then(|| stamp::stamp(cell))??)
    }
}

/// Plain rows that follow one another, with one key and evenly spaced stamps.
struct Stretch {
    /// Indices into the [`PlainRows`].
    rows: Range<usize>,
    key: Range<usize>,
    /// The offset at which its last row ends.
    end: usize,
    first: LocalTime,
    step: i64,
}

/// Those of one piece of a table.
#[derive(Default)]
struct PlainRows {
    /// Each row's offset in the table.
    starts: Vec<usize>,
    /// `[field][row]`
    readings: Vec<Vec<f32>>,
    stretches: Vec<Stretch>,
    /// The stretches' keys, end to end.
    keys: Vec<u8>,
}

impl PlainRows {
    fn with_room(rows: usize) -> Self {
        Self { starts: Vec::with_capacity(rows), ..Self::default() }
    }

    /// Adds a row, but not its readings. `has_same_key` compares it with the row just before it.
    #[inline(always)]
    fn add(
        &mut self,
        span: Range<usize>,
        time: LocalTime,
        has_same_key: bool,
        write_key: impl FnOnce(&mut Vec<u8>),
    ) {
        let row = self.starts.len();
        self.starts.push(span.start);
        if let Some(last) = self.stretches.last_mut()
            && has_same_key
            && (last.end, last.first.offset) == (span.start, time.offset)
        {
            let (count, since) =
                ((row - last.rows.start) as i64, time.seconds - last.first.seconds);
            last.step = if count == 1 { since } else { last.step };
            if since == count * last.step {
                (last.rows.end, last.end) = (row + 1, span.end);
                return;
            }
        }
        let from = self.keys.len();
        write_key(&mut self.keys);
        let (rows, key) = (row..row + 1, from..self.keys.len());
        self.stretches.push(Stretch { rows, key, end: span.end, first: time, step: 0 });
    }

    fn key(&self, stretch: &Stretch) -> &[u8] {
        &self.keys[stretch.key.clone()]
    }
}

pub(super) struct ShortCut {
    plan: Plan,
    pieces: VecDeque<PlainRows>,
    /// The offset up to which the table has been parsed, and how far to go next time.
    parsed: usize,
    reach: usize,
    /// By key.
    records: HashMap<Box<[u8]>, usize>,
}

impl ShortCut {
    pub fn of(layout: &TableLayout) -> Option<Box<Self>> {
        let (pieces, records) = Default::default();
        let plan = Plan::of(layout)?;
        Some(Box::new(Self { plan, pieces, parsed: 0, reach: FIRST_REACH, records }))
    }

    fn parse(&mut self, ahead: RowsAhead<'_>, start: usize) {
        let (pieces, length) = match ahead {
            RowsAhead::Text(text) => text::parse(&self.plan, text, start, self.reach),
            RowsAhead::Frame(rows) => frame::parse(&self.plan, rows, start, self.reach),
        };
        let spans = pieces.iter().flat_map(|piece| {
            piece.stretches.iter().map(|it| it.end - piece.starts[it.rows.start])
        });
        if 2 * spans.sum::<usize>() >= length {
            (self.parsed, self.reach) = (start + length, LONGEST_REACH.min(16 * self.reach));
        } else {
            // Where few rows are plain, parsing them twice costs more than it saves.
            (self.parsed, self.reach) = (start + 16 * length, FIRST_REACH);
        }
        self.pieces = pieces.into();
    }
}

impl RowReader<'_> {
    /// Reads the plain rows after `row`, which has been added to `record`.
    pub(super) fn read_on(&mut self, row: &Row, record: usize) {
        let Some(ahead) = row.ahead() else { return };
        let Some(mut short_cut) = self.short_cut.take() else { return };
        if row.start >= short_cut.parsed {
            short_cut.parse(ahead, row.start);
        }
        if let Some(end) = self.follow(&mut short_cut, row.start, record) {
            row.pass_over(end.saturating_sub(row.end));
        }
        self.short_cut = Some(short_cut);
    }

    /// Gives the offset up to which it has read, if the row at `start` is plain itself.
    fn follow(&mut self, short_cut: &mut ShortCut, start: usize, record: usize) -> Option<usize> {
        let ShortCut { pieces, records, .. } = short_cut;
        while pieces.front()?.starts.last() < Some(&start) {
            pieces.pop_front();
        }
        let own = &pieces[0];
        let row = own.starts.binary_search(&start).ok()?;
        let at = own.stretches.partition_point(|it| it.rows.end <= row);
        let stretch = &own.stretches[at];
        if !records.contains_key(own.key(stretch)) {
            records.insert(own.key(stretch).into(), record);
        }
        let mut end = self.take(own, stretch, row + 1, record);
        for (piece, from) in pieces.iter().zip([at + 1].into_iter().chain(std::iter::repeat(0))) {
            for stretch in &piece.stretches[from..] {
                let is_next = piece.starts[stretch.rows.start] == end;
                match is_next.then(|| records.get(piece.key(stretch))).flatten() {
                    Some(&record) => end = self.take(piece, stretch, stretch.rows.start, record),
                    None => return Some(end),
                }
            }
        }
        Some(end)
    }

    /// Adds the rows of `stretch` from `first` on, up to one that is too old or whose time the clocks
    /// skip or repeat. Gives the offset of the first row that is left.
    fn take(&mut self, piece: &PlainRows, stretch: &Stretch, first: usize, record: usize) -> usize {
        let (record, step) = (&mut self.records[record], stretch.step);
        let (mut row, index) = (first, record.reports.len());
        while row < stretch.rows.end {
            let seconds = stretch.first.seconds + step * (row - stretch.rows.start) as i64;
            let time = TimeOfDay { seconds, offset: stretch.first.offset, vague_zone: false };
            let Ok(ResolvedTime::Unix(stamp)) = self.converter.instant(0, time) else { break };
            let mut count = if self.converter.may_change() { 1 } else { stretch.rows.end - row };
            if record.origin == Origin::Observed {
                if stamp < self.first_second {
                    break;
                }
                if step < 0 {
                    let steps = stamp.saturating_sub(self.first_second) / -step;
                    count = count.min((steps as usize).saturating_add(1));
                }
                let earliest = stamp.min(stamp + step * (count as i64 - 1));
                self.converter.note_clock(earliest, &mut record.convention);
            }
            record.reports.push_stamps(stamp, step, count);
            row += count;
        }
        for (field, readings) in self.layout.fields.iter().zip(&piece.readings) {
            let readings = &readings[first..row];
            if readings.iter().any(|it| !it.is_nan()) {
                record.reports.append(index, field.variable, readings);
                self.cell_units[field.variable as usize].1 = true;
            }
        }
        self.layout.report.rows += row - first;
        if row < stretch.rows.end { piece.starts[row] } else { stretch.end }
    }
}
