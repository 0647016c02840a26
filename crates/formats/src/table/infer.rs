//! The layout of a table that no known producer wrote.

use anyhow::{Context, Result, bail};
use stationcast_data::WarningKind::{Conflict, MissingInput, Unused};
use stationcast_data::{Variable, some_of};

use super::header::{Columns, Header};
use super::layout::{Clock, TableLayout, ValueField, When};
use super::names::{self, Rank, Stated};
use super::rows::{OwnedRow, Row, Separator, Table};
use super::stations::SiteColumns;
use super::time;
use crate::text::excerpt;
use crate::{Hints, Role, Unit};

/// Rows looked at to tell what the time columns hold.
const SAMPLE_ROWS: usize = 100;

pub fn is_header(columns: &Columns) -> bool {
    columns.has_time() && columns.has_values()
}

pub fn header(table: &Table, hints: &Hints) -> Result<Columns> {
    let numbered = hints.columns.values().any(|name| name.parse::<usize>().is_ok());
    let named = Header::best(table, hints, is_header);
    if let Some(columns) = if numbered { by_number(table, hints, named) } else { named } {
        return Ok(columns);
    }
    let Some(partial) = Header::best(table, hints, |columns| columns.known() > 0) else {
        let first = table.head().next().map_or("", |(_, line)| line.trim());
        bail!(
            "this is no known format, and no header names a time and a temperature or wind; the first line is {}. Name the columns with --column time=NAME --column temperature=NAME",
            excerpt(first)
        );
    };
    let (lacking, role) = match partial.has_time() {
        true => ("temperature or wind", "temperature"),
        false => ("time", "time"),
    };
    bail!(
        "line {}: no {lacking} column among {}; name it with --column {role}=NAME",
        table.line_number(partial.header.start),
        some_of(partial.header.names.iter().map(String::as_str))
    )
}

/// Columns that are given by number fit any row, so the first row of data shows the separator.
fn by_number(table: &Table, hints: &Hints, named: Option<Columns>) -> Option<Columns> {
    if named.as_ref().is_some_and(|columns| !columns.holds_number(&columns.header.names)) {
        return named;
    }
    let rows = table.head().flat_map(|(start, line)| Header::readings(table, start, line));
    let mut rows = rows.map(|header| Columns::new(header, hints));
    let mut first = rows.find(|row| is_header(row) && row.holds_number(&row.header.names))?;
    first.header.body = first.header.start;
    first.header.names = (1..=first.header.names.len()).map(|n| n.to_string()).collect();
    Some(Columns::new(first.header, hints))
}

pub fn layout(table: &Table, mut columns: Columns, hints: &Hints) -> Result<TableLayout> {
    let mut sample = table.sample(columns.header.body, columns.header.separator, SAMPLE_ROWS)?;
    let units_rows = sample.iter().take(3).take_while(|row| take_units(&mut columns, &row.row()));
    let units_rows = units_rows.count();
    sample.drain(..units_rows);
    join_date_and_time(&mut columns, &sample);
    let when = time::choose(table, &columns, &sample)?;
    let offset = when.columns().find_map(|(column, _)| columns.meanings[column].as_ref()?.offset);
    let clock = offset.map_or(Clock::Unstated, Clock::Fixed);

    let mut layout = TableLayout::new("table", columns.header.clone(), when, clock);
    let issue = columns.only(Role::IssueTime)?;
    layout.issue = issue.map(|(column, _)| column);
    layout.issue_offset = issue.and_then(|(_, meaning)| meaning.offset);
    layout.source_column = columns.first(Role::Source);
    layout.site_columns = SiteColumns::of(&columns);
    let ids = columns.all(Role::Station).into_iter();
    let mut ids =
        ids.filter(|(column, id)| id.rank != Rank::Vague || !counts_rows(&sample, *column, when));
    layout.station = ids.next().map(|(column, _)| column).or(layout.site_columns.name);
    for variable in Variable::ALL {
        let field = field(&columns, variable, hints, &mut layout)?;
        layout.fields.extend(field);
    }
    warn_of_absent_columns(&columns, hints, &mut layout);
    Ok(layout)
}

/// Reads a row of units under the header, and moves the body below it. False for any other row.
fn take_units(columns: &mut Columns, row: &Row) -> bool {
    let time_has_digit = |(cell, meaning): (&str, &Option<names::Meaning>)| {
        meaning.as_ref().is_some_and(|m| matches!(m.role, Role::Time | Role::Date | Role::Year))
            && cell.starts_with(|c: char| c.is_ascii_digit())
    };
    let cells: Vec<_> = row.cells().collect();
    if columns.holds_number(&cells) || row.cells().zip(&columns.meanings).any(time_has_digit) {
        return false;
    }
    let digits = |cell: &&str| cell.bytes().filter(u8::is_ascii_digit).count();
    if cells.iter().any(|cell| digits(cell) > 4) || cells == columns.header.names {
        return false;
    }
    for (cell, meaning) in row.cells().zip(&mut columns.meanings) {
        let Some(meaning) = meaning else { continue };
        meaning.offset =
            meaning.offset.or(names::split_zone(cell.trim_matches(['(', ')', '[', ']'])).1);
        if meaning.unit == Stated::Nothing && matches!(meaning.role, Role::Value(_)) {
            meaning.unit = names::stated(cell, meaning.role);
        }
    }
    columns.header.body = row.end;
    true
}

/// Between blanks, one name may stand over the two cells of `2024-01-31 13:00`.
fn join_date_and_time(columns: &mut Columns, sample: &[OwnedRow]) {
    let width = columns.header.names.len();
    if let Some(column) = columns.first(Role::Time).or(columns.first(Role::Date))
        && columns.header.separator == Separator::Blanks
        && let Some(row) = sample.first().map(OwnedRow::row)
        && row.width() == width + 1
        && row.cell(column + 1).contains(':')
    {
        let name = columns.header.names[column].clone();
        columns.meanings[column] = Some(names::described(&name, Role::Time, Rank::Exact));
        columns.meanings.insert(column, Some(names::described(&name, Role::Date, Rank::Exact)));
        columns.header.names.insert(column, name);
    }
}

/// Whether a column called something like `id` numbers the rows instead of naming stations.
fn counts_rows(sample: &[OwnedRow], column: usize, when: When) -> bool {
    let mut ids: Vec<_> = sample.iter().map(|row| row.row().cell(column)).collect();
    ids.sort_unstable();
    ids.dedup();
    let later = |pair: &[OwnedRow]| {
        when.columns().any(|(time, _)| pair[0].row().cell(time) != pair[1].row().cell(time))
    };
    sample.len() > 2 && ids.len() == sample.len() && sample.windows(2).all(later)
}

fn field(
    columns: &Columns,
    variable: Variable,
    hints: &Hints,
    layout: &mut TableLayout,
) -> Result<Option<ValueField>> {
    let Some((column, meaning)) = columns.only(Role::Value(variable))? else { return Ok(None) };
    let name = &columns.header.names[column];
    let hint = hints.units.get(&variable).copied();
    let unit = match &meaning.unit {
        Stated::Unit(unit) => {
            if let Some(hint) = hint.filter(|hint| hint != unit) {
                let warning = format!("column {name:?} states {unit}, which was used, not {hint}");
                layout.report.warn(Conflict, warning);
            }
            Some(*unit)
        }
        Stated::Unknown(text) => Some(hint.with_context(|| {
            format!("column {name:?}: {text:?} is no known unit of {variable}; state one with --unit {variable}=UNIT")
        })?),
        Stated::Nothing => hint,
    };
    // One instrument measures both, and a header often gives the scale once.
    let temperature = layout.fields.iter().find(|field| field.variable == Variable::Temperature);
    let shared = temperature.filter(|field| variable == Variable::DewPoint && !field.assumed);
    let unit = unit.or(shared.map(|field| field.unit));
    let field = ValueField::new(variable, column, unit.unwrap_or(Unit::of(variable)));
    Ok(Some(ValueField { assumed: unit.is_none(), ..field }))
}

fn warn_of_absent_columns(columns: &Columns, hints: &Hints, layout: &mut TableLayout) {
    let names = columns.header.names.iter().zip(&columns.meanings);
    let unused = names.filter(|(name, meaning)| meaning.is_none() && !name.is_empty());
    let unused = some_of(unused.map(|(name, _)| name.as_str()));
    for (&role, name) in &hints.columns {
        let chosen = columns.all(role).first().is_some_and(|(_, it)| it.rank == Rank::Chosen);
        // Hints apply to every file, and observations have no source.
        let is_moot = role == Role::Source && layout.issue.is_none();
        if !chosen
            && !is_moot
            && !matches!(role, Role::Latitude | Role::Longitude | Role::Elevation | Role::Name)
        {
            layout.report.warn(Unused, format!("there is no column {name:?} to read as {role}"));
        }
    }
    if unused.is_empty() {
        return;
    }
    for variable in [Variable::Temperature, Variable::WindSpeed] {
        if !columns.has(Role::Value(variable)) {
            layout.report.warn(MissingInput, format!("no column was recognised as {variable}; if it is among {unused}, name it with --column {variable}=NAME"));
        }
    }
    layout.report.notes.push(format!("columns not used: {unused}"));
}
