//! Tells people how a table was understood: in a report, a refusal, or a profile to start from.

use std::collections::BTreeMap;
use std::fmt::Write;

use stationcast_core::WarningKind::Assumption;
use stationcast_core::spelling::squash;
use stationcast_core::{Dimension, Unit, Variable, some_of};

use super::layout::{Clock, TableLayout};
use super::shapes::EVERY_COLUMN;
use super::value::ValueField;
use crate::{DateOrder, Hints, Role};

/// The units that cells named themselves, and whether any cell named none.
pub type CellUnits = [(Option<Unit>, bool); Variable::ALL.len()];

/// The names of the columns and parameters that are not read, with their units.
pub fn left_out(layout: &TableLayout) -> Vec<String> {
    let stations = &layout.station_columns;
    let names = layout.header.names.iter().enumerate();
    let unused = names.filter(|&(at, name)| {
        !name.is_empty() && stations.binary_search(&at).is_err() && !layout.uses(at)
    });
    let unused = unused.map(|(at, name)| match layout.units_row.get(at) {
        Some(unit) if !unit.is_empty() => format!("{name} ({unit})"),
        _ => name.clone(),
    });
    unused.chain(layout.other_parameters.iter().cloned()).collect()
}

/// Lists the columns in the layout's report.
pub fn columns(layout: &mut TableLayout, cells: &CellUnits) {
    for (column, role) in layout.keys() {
        layout.report.add_column(&layout.header.names[column], role.name(), None);
    }
    for field in &layout.fields {
        let scale = if field.scale == 1.0 { String::new() } else { format!("{} ", field.scale) };
        let assumed = if field.assumed { ", assumed" } else { "" };
        let unit = match cells[field.variable as usize] {
            (Some(own), false) => format!("{scale}{own}"),
            (Some(own), true) if own != field.unit => {
                format!("{scale}{own} where a cell says so, else {}{assumed}", field.unit)
            }
            _ => format!("{scale}{}{assumed}", field.unit),
        };
        let stations = layout.station_columns.iter().map(|&at| &layout.header.names[at]);
        let name = match &layout.north_wind {
            _ if !layout.station_columns.is_empty() => some_of(stations),
            Some(north) if field.variable == north.variable => {
                format!("{}, {}", layout.name_of(field), layout.name_of(north))
            }
            _ => layout.name_of(field).to_owned(),
        };
        layout.report.add_column(&name, field.variable.name(), Some(unit));
    }
    layout.report.left_out = left_out(layout);
}

/// The layout's doubts as an error.
pub fn refusal(layout: TableLayout) -> anyhow::Error {
    let keys = layout.keys().into_iter().map(|(at, role)| (role, &*layout.header.names[at]));
    let values = layout.fields.iter().map(|it| (Role::Value(it.variable), layout.name_of(it)));
    let used: Vec<_> =
        keys.chain(values).map(|(role, name)| format!("{role} from {name:?}")).collect();
    let mut ambiguities = layout.ambiguities.clone();
    ambiguities.header = used.join(", ");
    if let unused @ [_, ..] = &left_out(&layout)[..] {
        ambiguities.header += &format!("; left out: {}", some_of(unused));
    }
    let assumptions = layout.report.warnings.into_iter().filter(|it| it.kind == Assumption);
    ambiguities.remarks = assumptions.map(|warning| warning.message).collect();
    ambiguities.into()
}

/// A profile that reads the table as `layout` does, with a comment on each guess.
pub fn profile(layout: &TableLayout, hints: &Hints, order: Option<DateOrder>) -> String {
    let names = &layout.header.names;
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let column = |at: usize| {
        let plain = squash(&names[at]);
        let is_unique = names.iter().filter(|name| squash(name) == plain).count() == 1;
        let is_name = is_unique && !plain.is_empty() && !names[at].contains('*');
        if is_name { quoted(&names[at]) } else { (at + 1).to_string() }
    };
    let mut lines = String::new();
    let mut line = |text: &str| writeln!(lines, "{text}").unwrap_or_default();
    match (layout.clock, layout.zone.as_ref().or(hints.time_zone.as_ref())) {
        (Clock::Unstated, Some(zone)) => {
            line(&format!("time_zone = {}", quoted(&zone.to_string())))
        }
        (Clock::Unstated, None) => line("# time_zone = \"UTC\"  # for stamps that state none"),
        _ => {}
    }
    order.into_iter().for_each(|order| line(&format!("date_order = \"{order}\"")));
    hints.station_id.iter().for_each(|id| line(&format!("station_id = {}", quoted(id))));
    let mut columns = BTreeMap::new();
    for (at, role) in layout.keys().into_iter().rev() {
        // Between blanks, one name may stand over both a date and its time.
        if at == 0 || names[at] != names[at - 1] || names[at].is_empty() {
            columns.insert(at, role);
        }
    }
    line("\n[columns]");
    columns.into_iter().for_each(|(at, role)| line(&format!("{role} = {}", column(at))));
    for field in &layout.fields {
        let name = match &field.parameter {
            Some((_, name)) => quoted(name),
            None if layout.station_columns.is_empty() => column(field.column),
            None => quoted(EVERY_COLUMN),
        };
        line(&format!("{} = {name}", field.variable));
    }
    line("\n[units]");
    let has_unit = |field: &&ValueField| field.variable.dimension() != Dimension::Angle;
    for field in layout.fields.iter().filter(has_unit) {
        let remark = if field.assumed { "  # assumed" } else { "" };
        line(&format!("{} = \"{}\"{remark}", field.variable, field.unit.in_ascii()));
    }
    lines
}
