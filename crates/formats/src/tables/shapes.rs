//! Tables that are not one row for each station and time: long ones, wide ones, and those whose
//! stations are in a column with an unknown name.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::ControlFlow;

use anyhow::{Context, Result, ensure};
use stationcast_core::{Setting, Variable};

use super::columns::Columns;
use super::header::Header;
use super::names::{self, MatchConfidence, Meaning, StatedUnit};
use super::rows::{OwnedRow, Table};
use super::search;
use super::time::StampColumns;
use crate::options::ReadOptions;
use crate::records::merge::SAME_VALUE;
use crate::records::parsed::{Origin, ParsedFile};
use crate::records::reports::Values;
use crate::text::number;
use crate::{Role, limits};

/// In place of a column's name, this says that each column is a station.
pub const EVERY_COLUMN: &str = "all";

/// A table with a row for each parameter.
pub struct LongFormat {
    pub parameter: usize,
    pub value: usize,
    /// The parameters, as if they were a header.
    pub parameters: Columns,
}

pub fn long(
    table: &Table,
    columns: &Columns,
    sample: &[OwnedRow],
    options: ReadOptions,
) -> Result<Option<LongFormat>> {
    let Some(value) = columns.first(Role::Reading).filter(|_| !columns.has_values()) else {
        return Ok(None);
    };
    let names_readings = |&at: &usize| {
        let mut meanings = sample.iter().filter_map(|row| names::meaning(row.row().cell(at)));
        meanings
            .any(|it| matches!(it.role, Role::Value(_)) && it.confidence != MatchConfidence::Vague)
    };
    let parameter = columns.first(Role::Parameter);
    let parameter = parameter.or_else(|| (0..columns.meanings.len()).find(names_readings));
    let parameter = parameter.with_context(|| {
        let name = &columns.header.names[value];
        format!(
            "nothing says what column {name:?} holds; \
             name it with {}, or the column that says so with {}",
            Setting::Column.of("temperature", "NAME"),
            Setting::Column.of("parameter", "NAME")
        )
    })?;
    let (header, unit) = (&columns.header, columns.first(Role::Unit));
    // For each parameter, its unit and any other that it has later.
    let mut found: BTreeMap<String, [String; 2]> = BTreeMap::new();
    table.rows(header.body, header.separator, &mut |row| {
        let (name, unit) = (row.cell(parameter), unit.map_or("", |at| row.cell(at)));
        match found.get_mut(name) {
            _ if row.is_open_ended() && row.width() <= parameter + 1 => {}
            Some([first, _]) if first.is_empty() => unit.clone_into(first),
            Some([first, other]) if !unit.is_empty() && first != unit => unit.clone_into(other),
            Some(_) => {}
            None => drop(found.insert(name.to_owned(), [unit.to_owned(), String::new()])),
        }
        let most = limits::COLUMNS;
        ensure!(found.len() <= most, "the table has more parameters than the limit of {most}");
        Ok(ControlFlow::Continue(()))
    })?;
    let names = found.keys().cloned().collect();
    let mut parameters = Columns::new(Header { names, ..header.clone() }, options);
    // The wind's components lie in different rows, which are not joined.
    let speed = parameters.first(Role::Value(Variable::WindSpeed));
    if let Some(east) = speed.filter(|&at| parameters.north_of(at).is_some()) {
        parameters.meanings[east] = None;
    }
    for (meaning, (name, [unit, other])) in parameters.meanings.iter_mut().zip(found) {
        meaning.take_if(|it| !matches!(it.role, Role::Value(_)));
        if let Some(meaning) = meaning {
            let stated = names::stated(&unit, meaning.role);
            ensure!(
                other.is_empty() || names::stated(&other, meaning.role) == stated,
                "{name:?} is given in both {unit:?} and {other:?}; split the file"
            );
            if stated != StatedUnit::Nothing {
                meaning.unit = stated;
            }
        }
        parameters.units.push(unit);
    }
    Ok(Some(LongFormat { parameter, value, parameters }))
}

/// The variable that every column holds, if the user or a profile says so.
pub fn every_column(options: ReadOptions) -> Option<Variable> {
    Variable::ALL.into_iter().find(|&variable| {
        let role = Role::Value(variable);
        let profiled = options.profile.columns.get(&role).and_then(|names| names.0.first());
        let named = options.hints.columns.get(&role).or(profiled.map(|name| &name.0));
        named.is_some_and(|name| name == EVERY_COLUMN)
    })
}

/// The header of a table of one variable, which the user or else the file's name gives.
pub fn wide(table: &Table, options: ReadOptions) -> Option<Columns> {
    let chosen = every_column(options)
        .map(|it| names::described("", Role::Value(it), MatchConfidence::Chosen));
    let meaning = chosen.or_else(|| names::in_file_name(table.stem()))?;
    let mut columns = search::best(table, options, Columns::has_time)?;
    let sample = table.sample(columns.header.body, columns.header.separator, 100).ok()?;
    let is_station = |&at: &usize| {
        let name = &columns.header.names[at];
        let mut cells = sample.iter().map(|row| row.row().cell(at));
        let is_open = columns.meanings[at].as_ref().is_none_or(|it| it.role == Role::Reading);
        let is_number = |cell: &str| number::decimal(cell).is_some();
        is_open
            && !names::is_nameless(name)
            && (cells.clone().any(is_number) || cells.all(number::is_missing))
    };
    let stations: Vec<_> = (0..columns.meanings.len()).filter(is_station).collect();
    let is_one = matches!(stations[..], [at] if columns.is(at, Role::Reading));
    let fits = match meaning.confidence {
        _ if columns.has(Role::Parameter) => false,
        _ if is_one => true,
        _ if columns.has(Role::Station) || columns.has_values() => false,
        MatchConfidence::Chosen => !stations.is_empty(),
        _ => {
            let others = stations.iter().filter(|&&at| names::is_other(&columns.header.names[at]));
            stations.len() > 1 && others.count() * 4 < stations.len()
        }
    };
    for at in stations {
        let own =
            names::described(&columns.header.names[at], meaning.role, meaning.confidence).unit;
        let unit = if matches!(own, StatedUnit::Unit(_)) { own } else { meaning.unit.clone() };
        columns.meanings[at] = Some(Meaning { unit, ..meaning.clone() });
    }
    columns.is_wide = !is_one;
    fits.then_some(columns)
}

/// Where stamps repeat with different values, the one of the `unused` columns that tells them apart.
pub fn station_column(
    table: &Table,
    columns: &Columns,
    when: StampColumns,
    unused: &[usize],
    parsed: &ParsedFile,
) -> Option<usize> {
    let [record] = &parsed.records[..] else { return None };
    let reports = &record.reports;
    let is_in_order = || reports.stamps().is_sorted_by(|a, b| a < b);
    if unused.is_empty() || record.origin != Origin::Observed || is_in_order() {
        return None;
    }
    let (mut met, mut clashes) = (HashMap::<_, (Values, usize)>::new(), 0);
    for report in reports.iter() {
        // In a long table, each variable has the stamp once.
        let Some(variable) = report.values.iter().position(|it| !it.is_nan()) else { continue };
        let (first, count) =
            met.entry((report.unix_seconds, variable)).or_insert((report.values, 0));
        clashes +=
            usize::from(first.iter().zip(report.values).any(|(a, b)| (a - b).abs() > SAME_VALUE));
        *count += 1;
    }
    // A few are corrections, or the repeated hour of autumn.
    if clashes < 2 || clashes * 5 < reports.len() {
        return None;
    }
    let most = 2 * met.values().map(|(_, count)| *count).max()?;
    let header = &columns.header;
    let keys: Vec<_> =
        when.columns().map(|it| it.0).chain(columns.first(Role::Parameter)).collect();
    let stations_in = |column: usize| {
        let (mut ids, mut rows, mut repeats) = (HashSet::new(), HashSet::new(), 0);
        let scan = table.rows(header.body, header.separator, &mut |row| {
            let key: Vec<_> = keys.iter().chain([&column]).map(|&at| row.cell(at)).collect();
            repeats += usize::from(!rows.insert(key.join("\n")));
            ids.insert(row.cell(column).to_owned());
            let fails = ids.len() > most || repeats * 10 > clashes;
            Ok(if fails { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        });
        let is_minute = |id: &String| id.parse::<u8>().is_ok_and(|it| it < 60 && it % 5 == 0);
        let is_fraction = |id: &String| number::decimal(id).is_some_and(|it| it.fract() != 0.0);
        let are_ids = !ids.iter().all(is_minute) && !ids.iter().all(is_fraction);
        let tells = scan.is_ok() && ids.len() <= most && repeats * 10 <= clashes && are_ids;
        tells.then_some(ids.len())
    };
    let open = unused.iter().filter(|&&at| !names::is_other(&header.names[at])).take(30);
    open.filter_map(|&at| Some((stations_in(at)?, at))).min().map(|(_, column)| column)
}
