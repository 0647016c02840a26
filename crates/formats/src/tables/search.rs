//! Finds the header of a table that no code knows: one row, several, or none.

use anyhow::{Result, bail};
use stationcast_core::spelling::squash;
use stationcast_core::{Remedy, Setting, some_of};

use super::columns::Columns;
use super::header::{Header, is_numeric};
use super::rows::{Separator, Table};
use crate::Role;
use crate::options::ReadOptions;
use crate::text::{excerpt, number, stamp};

/// The most rows that names are spread over.
const HEADER_ROWS: usize = 3;

pub fn is_header(columns: &Columns) -> bool {
    columns.has_time() && (columns.has_values() || columns.has(Role::Reading))
}

/// The header of a table of readings.
pub fn header(table: &Table, options: ReadOptions) -> Option<Columns> {
    if !options.profile.header.is_empty() {
        return unnamed(table, options);
    }
    let profiled = options.profile.columns.values().flat_map(|names| &names.0).map(|name| &name.0);
    let numbered =
        options.hints.columns.values().chain(profiled).any(|it| it.parse::<u16>().is_ok());
    // Columns that are given by number fit any row, even one of data.
    match best(table, options, is_header) {
        Some(columns) if !numbered || !columns.holds_number(&columns.header.names) => Some(columns),
        _ if numbered => unnamed(table, options),
        _ => None,
    }
}

fn both_columns() -> String {
    Remedy::joined(&["time", "temperature"].map(|what| Setting::Column.of(what, "NAME")))
}

/// Says what a table without such a header lacks.
pub fn explain<T>(table: &Table, options: ReadOptions) -> Result<T> {
    if let Some((_, first)) = table.head().next().filter(|(_, line)| is_numeric(line)) {
        let numbered = ["time", "temperature"].map(|what| Setting::Column.of(what, "NUMBER"));
        bail!(
            "this is no known format, and it has no header; the first line is {}. Number the columns from 1 with {} \
             (and {} if the date stands apart), or list them as `header` in a profile, named by {}",
            excerpt(first.trim()),
            Remedy::joined(&numbered),
            Setting::Column.of("date", "NUMBER"),
            Setting::Profile
        );
    }
    let Some(partial) = best(table, options, |columns| columns.known() > 0) else {
        let first = table.head().next().map_or("", |(_, line)| line.trim());
        bail!(
            "this is no known format, and no header names a time and a temperature or wind; \
             the first line is {}. Name the columns with {}, or in a profile, named by {}",
            excerpt(first),
            both_columns(),
            Setting::Profile
        );
    };
    let (lacking, remedy) = match (partial.has_time(), partial.has_values()) {
        (true, _) => (
            "temperature or wind",
            format!(
                "{}, or {} if each column is a station",
                Setting::Column.of("temperature", "NAME"),
                Setting::Column.of("temperature", "all")
            ),
        ),
        (false, true) => ("time", Setting::Column.of("time", "NAME").to_string()),
        (false, false) => ("time, temperature or wind", both_columns()),
    };
    bail!(
        "{}: no {lacking} column among {}; name it with {remedy}",
        table.place(partial.header.start),
        some_of(partial.header.names.iter().map(String::as_str))
    )
}

/// For a table without a header: the profile's names or else numbers, over the first row of data.
fn unnamed(table: &Table, options: ReadOptions) -> Option<Columns> {
    let given = &options.profile.header;
    let mut rows = table.head().flat_map(|(start, line)| Header::candidates(table, start, line));
    rows.find_map(|mut header| {
        let name = |at: usize| given.get(at).cloned().unwrap_or_else(|| (at + 1).to_string());
        let names = (0..header.names.len()).map(name).collect();
        let cells = std::mem::replace(&mut header.names, names);
        let columns = Columns::new(Header { body: header.start, ..header }, options);
        let is_dated = [Role::Time, Role::Date, Role::Year].into_iter().any(|role| {
            columns.first(role).is_some_and(|at| cells[at].contains(|c: char| c.is_ascii_digit()))
        });
        let fits = cells.len() >= given.len() && is_dated && columns.holds_number(&cells);
        (fits && is_header(&columns)).then_some(columns)
    })
}

/// The rows above the data that name most columns, among those that `suffices` accepts.
pub fn best(
    table: &Table,
    options: ReadOptions,
    suffices: fn(&Columns) -> bool,
) -> Option<Columns> {
    let read = |header| {
        let mut columns = Columns::new(header, options);
        columns.find_stamps(table);
        if columns.has_time() {
            columns.read_legend(table);
        }
        Some(columns).filter(suffices)
    };
    // Prose splits at blanks into anything, so a real separator is believed first.
    let is_separated = |columns: &Columns| columns.header.separator != Separator::Blanks;
    let (mut best, mut data): (Option<Columns>, _) = (None, usize::MAX);
    for (start, line) in table.head() {
        if best.as_ref().is_some_and(|best| is_numeric(line) || heads(best, table, start)) {
            data = start;
            break;
        }
        for columns in Header::candidates(table, start, line).filter_map(read) {
            let score = |it: &Columns| (is_separated(it), it.known());
            if best.as_ref().is_none_or(|best| score(&columns) >= score(best)) {
                best = Some(columns);
            }
        }
    }
    for columns in stacked(table, data).into_iter().filter_map(read) {
        let score = |it: &Columns| {
            let (roles, ties) = it.roles_and_ties();
            (is_separated(it), roles - ties)
        };
        // A row above that spoils no name is part of them, as `Hi` is over `Temp`.
        let is_above = |best: &Columns| {
            let top = table.header_at(columns.header.start, columns.header.separator).0;
            columns.header.start < best.header.start
                && columns.header.body >= best.header.body
                && top.iter().filter(|name| !name.is_empty()).count() > 1
        };
        let beats = |best: &Columns| {
            score(&columns) > score(best) || score(&columns) == score(best) && is_above(best)
        };
        if best.as_ref().is_none_or(beats) {
            best = Some(columns);
        }
    }
    best
}

/// Whether the line at `start` is a row of data under this header.
fn heads(columns: &Columns, table: &Table, start: usize) -> bool {
    let (cells, _) = table.header_at(start, columns.header.separator);
    columns.header.separator != Separator::Blanks
        && cells.len() == columns.header.names.len()
        && columns.holds_number(&cells)
}

/// The ways to join the rows of words that end at the offset `data`, or else at the first numbers.
fn stacked(table: &Table, data: usize) -> Vec<Header> {
    let is_above = |&(start, line): &(usize, &str)| match data {
        usize::MAX => !is_numeric(line),
        _ => start < data,
    };
    let lines: Vec<_> = table.head().take_while(is_above).collect();
    let [_, .., (start, line)] = lines[..] else { return Vec::new() };
    let is_word = |cell: &String| number::decimal(cell).is_none() && stamp::stamp(cell).is_none();
    let mut joined = Vec::new();
    for last in
        Header::candidates(table, start, line).filter(|it| it.separator != Separator::Blanks)
    {
        let rows = lines.iter().rev().take(HEADER_ROWS + 1).map_while(|&(start, line)| {
            let mut readings = Header::candidates(table, start, line);
            let row = readings.find(|row| row.separator == last.separator)?;
            row.names.iter().all(is_word).then_some(row)
        });
        let mut rows: Vec<_> = rows.collect();
        rows.reverse();
        for rows in (2..=HEADER_ROWS).flat_map(|count| rows.windows(count)) {
            joined.extend([false, true].map(|grouped| join(rows, grouped)));
        }
    }
    joined
}

/// Reads each column downwards. If `grouped`, a name in the top row stands over the blanks after it.
fn join(rows: &[Header], grouped: bool) -> Header {
    let mut header = Header { body: rows[rows.len() - 1].body, ..rows[0].clone() };
    let width = rows.iter().map(|row| row.names.len()).max().unwrap_or(0);
    header.names.resize(width, String::new());
    for at in (1..width).filter(|_| grouped) {
        let is_named = |row: &Header| row.names.get(at).is_some_and(|name| !name.is_empty());
        if header.names[at].is_empty() && rows.iter().any(is_named) {
            header.names[at] = header.names[at - 1].chars().take(60).collect();
        }
    }
    for row in &rows[1..] {
        for (name, below) in header.names.iter_mut().zip(&row.names) {
            if squash(below).starts_with(&squash(name)) {
                name.clone_from(below);
            } else if !below.is_empty() {
                *name = format!("{name} {below}");
            }
        }
    }
    header
}
