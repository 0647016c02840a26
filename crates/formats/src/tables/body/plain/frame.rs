//! Finds the plain rows of a frame, a column at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::{LocalTime, Part, PlainRows, Plan};
use crate::ColumnData;
use crate::tables::rows::typed::{TypedRow, stamp_at};
use crate::tables::value::typed_readings;

/// One thread's share at a time, and the most at once, since a frame's row takes no bytes.
const PIECE_ROWS: usize = 1 << 12;
const MOST_ROWS: usize = 1 << 16;

/// Parses up to `reach` rows from `first` on, which is at `offset`, and says how many.
pub(super) fn parse(
    plan: &Plan,
    first: TypedRow<'_>,
    offset: usize,
    reach: usize,
) -> (Vec<PlainRows>, usize) {
    let (columns, first) = (first.columns, first.index);
    let end = columns[0].len().min(first + reach.min(MOST_ROWS));
    let starts: Vec<_> = (first..end).step_by(PIECE_ROWS).collect();
    let piece = |start: usize| {
        leading_rows(plan, columns, start..end.min(start + PIECE_ROWS), offset + start - first)
    };
    (starts.into_par_iter().with_max_len(1).filter_map(piece).collect(), end - first)
}

/// Those up to the first without a time. `None` unless every field is a column of numbers.
fn leading_rows(
    plan: &Plan,
    columns: &[&ColumnData],
    rows: Range<usize>,
    offset: usize,
) -> Option<PlainRows> {
    let of = |part| plan.parts.iter().zip(columns).filter(move |it| *it.0 == part).map(|it| *it.1);
    let mut plain = PlainRows::with_room(rows.len());
    for field in &plan.fields {
        plain.readings.push(match columns.get(field.column)? {
            ColumnData::Numbers(all) => typed_readings(&all[rows.clone()], field),
            ColumnData::Integers(all) => typed_readings(
                &Vec::from_iter(all[rows.clone()].iter().map(|&it| it as f64)),
                field,
            ),
            _ => return None,
        });
    }
    let (times, mut has_same_key) = (of(Part::Time).next()?, vec![true; rows.len()]);
    of(Part::Key).for_each(|column| compare(column, rows.clone(), &mut has_same_key[1..]));
    for ((row, start), has_same_key) in rows.zip(offset..).zip(has_same_key) {
        let time = match times {
            ColumnData::Text { labels, codes } => {
                codes[row].and_then(|code| LocalTime::of_iso(&labels[code as usize]))
            }
            _ => stamp_at(times, row).and_then(LocalTime::of),
        };
        let Some(time) = time else { break };
        plain.add(start..start + 1, time, has_same_key, |key| {
            of(Part::Key).for_each(|column| write_key(column, row, key));
        });
    }
    Some(plain)
}

/// For each of `rows` but the first, clears its flag if it may differ from the row before.
fn compare(column: &ColumnData, rows: Range<usize>, are_same: &mut [bool]) {
    fn clear<T>(values: &[T], flags: &mut [bool], is_same: impl Fn(&T, &T) -> bool) {
        flags
            .iter_mut()
            .zip(values.windows(2))
            .for_each(|(it, two)| *it &= is_same(&two[0], &two[1]));
    }
    match column {
        ColumnData::Numbers(all) => clear(&all[rows], are_same, |a, b| a.to_bits() == b.to_bits()),
        ColumnData::Integers(all) => clear(&all[rows], are_same, i64::eq),
        ColumnData::Times(all) | ColumnData::LocalTimes(all) => {
            clear(&all[rows], are_same, Option::eq)
        }
        ColumnData::Dates(all) => clear(&all[rows], are_same, Option::eq),
        ColumnData::Text { codes, .. } => clear(&codes[rows], are_same, Option::eq),
    }
}

/// A column's type and its labels may change from one batch of a file to the next.
fn write_key(column: &ColumnData, row: usize, key: &mut Vec<u8>) {
    let (tag, number, text) = match column {
        ColumnData::Numbers(all) => (1, Some(all[row].to_bits() as i64), ""),
        ColumnData::Integers(all) => (2, Some(all[row]), ""),
        ColumnData::Times(all) | ColumnData::LocalTimes(all) => (3, all[row], ""),
        ColumnData::Dates(all) => (4, all[row].map(i64::from), ""),
        ColumnData::Text { labels, codes } => {
            let text = codes[row].map_or("", |code| &labels[code as usize]);
            (5, Some(text.len() as i64), text)
        }
    };
    key.push(if number.is_some() { tag } else { 0 });
    key.extend_from_slice(&number.unwrap_or(0).to_le_bytes());
    key.extend_from_slice(text.as_bytes());
}
