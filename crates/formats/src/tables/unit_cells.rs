//! Units that stand in cells of their own, as in `temperature,temperature_unit`.

use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use stationcast_core::spelling::squash;
use stationcast_core::{Dimension, Unit, Variable};

use super::columns::Columns;
use super::names::{self, StatedUnit};
use super::rows::{OwnedRow, Table};
use crate::Role;
use crate::text::{excerpt, number};

/// Longer ones first, since each is cut out of a name in turn.
const UNIT_WORDS: [&str; 5] = ["units", "unit", "uom", "einheit", "scale"];
const MOST_COLUMNS: usize = 20;

/// Gives each reading without a unit the one that a column states for it, and returns those columns.
pub fn apply(table: &Table, sample: &[OwnedRow], columns: &mut Columns) -> Result<Vec<usize>> {
    let names = &columns.header.names;
    let is_filled = |cell: &&str| !number::is_missing(cell);
    // Each column that may hold units, its first cell, and the rest of its name if that says so.
    let stating = (0..names.len()).filter_map(|at| {
        columns.meanings[at].as_ref().is_none_or(|it| it.role == Role::Unit).then_some(())?;
        let cell = sample.iter().map(|row| row.row().cell(at)).find(|cell| !cell.is_empty())?;
        cell.starts_with(|c: char| c.is_alphabetic() || "°℃℉".contains(c)).then_some(())?;
        let name = squash(&names[at]);
        let rest = UNIT_WORDS.iter().fold(name.clone(), |rest, word| rest.replace(word, ""));
        // A lone letter under another name is more often a quality code.
        let is_clear = name.is_empty() && cell.len() > 1 || cell.starts_with('°');
        (rest != name || is_clear).then(|| (at, cell, (rest != name).then_some(rest)))
    });
    let stating: Vec<_> = stating.take(MOST_COLUMNS).collect();
    let open = columns.values().filter(|(.., it)| it.unit == StatedUnit::Nothing);
    let found = open.filter_map(|(column, variable, _)| {
        let is_kin = |rest: &str| {
            let role = names::meaning(rest).map(|it| it.role);
            matches!(role, Some(Role::Value(it)) if it.dimension() == variable.dimension())
        };
        let claims = stating.iter().filter_map(|(at, cell, rest)| {
            let rank = match rest.as_deref() {
                Some(rest) if rest == squash(&names[column]) => 0,
                None | Some("") if *at == column + 1 => 1,
                Some(rest) if is_kin(rest) => 2,
                // `in` could be the rain's or the barometer's.
                Some("") if squash(cell) != "in" => 3,
                _ => return None,
            };
            Some((rank, *at, unit_in(cell, variable)?))
        });
        claims.min_by_key(|it| it.0).map(|(_, at, unit)| (column, variable, at, unit))
    });
    let found: Vec<_> = found.collect();
    if !found.is_empty() {
        let mut last = vec![String::new(); found.len()];
        table.rows(columns.header.body, columns.header.separator, &mut |row| {
            for (&(column, variable, at, unit), last) in found.iter().zip(&mut last) {
                let cell = row.cell(at);
                if cell != last && is_filled(&cell) {
                    ensure!(
                        unit_in(cell, variable).is_none_or(|other| other == unit),
                        "{}: {:?} is in {} here, but in {unit} above; split the file",
                        table.place(row.start),
                        names[column],
                        excerpt(cell)
                    );
                    cell.clone_into(last);
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
    }
    for &(column, _, _, unit) in &found {
        columns.meanings[column].iter_mut().for_each(|it| it.unit = StatedUnit::Unit(unit));
    }
    Ok(found.into_iter().map(|(_, _, at, _)| at).collect())
}

/// A unit, or a system of them. Metric winds come in several.
fn unit_in(cell: &str, variable: Variable) -> Option<Unit> {
    match (&*squash(cell), variable.dimension()) {
        ("imperial" | "english", Dimension::Temperature) => Some(Unit::Fahrenheit),
        ("metric", Dimension::Temperature) => Some(Unit::Celsius),
        _ => cell.parse::<Unit>().ok()?.meant_for(variable),
    }
}
