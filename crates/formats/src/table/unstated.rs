//! Checks that numbers without a stated unit can be in the product's own.
//!
//! A check only ever refuses or warns, so a later row never changes how an earlier one is read.

use stationcast_data::Variable;
use stationcast_data::WarningKind::Assumption;

use super::families::{HOTTEST_MEDIAN, pressure_unit};
use super::layout::{TableLayout, ValueField};
use super::rows::Table;
use crate::Unit;
use crate::parsed::StationRecord;

/// Enough values to judge a column by.
const SAMPLE: usize = 20_000;
/// A column in °F that often passes 54 seldom has a lower median than this.
const COOLEST_WHOLLY_FAHRENHEIT: f32 = 30.0;

pub fn check(table: &Table, layout: &mut TableLayout, records: &[StationRecord]) {
    let imperial = |field: &ValueField| matches!(field.unit, Unit::Fahrenheit | Unit::MilesPerHour);
    let imperial = layout.fields.iter().any(imperial);
    for field in layout.fields.iter().filter(|it| it.assumed && it.unit == Unit::of(it.variable)) {
        let (variable, name) = (field.variable, layout.name_of(field).to_owned());
        let values = sorted_sample(records, variable);
        let Some(&median) = values.get(values.len() / 2) else { continue };
        let titled = in_title(table.above(layout.header.start), variable);
        let mentioned = titled.filter(|&unit| unit != field.unit);
        let mentioned =
            mentioned.map(|unit| (unit, format!("the text above the header mentions {unit}")));
        let likely = likely_unit(variable, &values, median).map(|unit| {
            let name = if unit == Unit::Kelvin { "kelvin".to_owned() } else { unit.to_string() };
            let partly = match unit == Unit::Fahrenheit && median < COOLEST_WHOLLY_FAHRENHEIT {
                true => " in part, as if the unit had changed on the way (then state the one that it starts in)",
                false => "",
            };
            (unit, format!("its values (median {median}) look like {name}{partly}"))
        });
        if let Some((unit, why)) = mentioned.or(likely) {
            let [flag, other] =
                [unit, field.unit].map(|it| format!("--unit {variable}={}", it.as_flag()));
            let question =
                format!("column {name:?} states no unit, and {why}; pass {flag} or {other}");
            layout.doubts.ask(question, flag);
            continue;
        }
        let doubtful = match variable {
            Variable::Temperature => imperial || values[values.len() * 9 / 10] > 42.0,
            Variable::WindSpeed => imperial || median > 15.0 || !layout.has_own_names,
            _ => false,
        };
        if doubtful && titled.is_none() {
            layout.report.warn(Assumption, format!(
                "column {name:?} states no unit and was read as {}; --unit {variable}=UNIT states one",
                field.unit
            ));
        }
        if variable == Variable::Pressure && median < 950.0 {
            layout.report.warn(Assumption, format!("column {name:?} is too low for sea-level pressure; if it is not reduced, pass --column station_pressure=NAME"));
        }
    }
}

fn sorted_sample(records: &[StationRecord], variable: Variable) -> Vec<f32> {
    let values = records.iter().flat_map(|record| record.reports.column(variable));
    let values = values.copied().filter(|value| !value.is_nan());
    let step = values.clone().count() / SAMPLE + 1;
    let mut values: Vec<_> = values.step_by(step).collect();
    values.sort_unstable_by(f32::total_cmp);
    values
}

fn likely_unit(variable: Variable, sorted: &[f32], median: f32) -> Option<Unit> {
    let (highest_median, highest) = match variable {
        Variable::Temperature => (HOTTEST_MEDIAN, 54.0),
        Variable::DewPoint => (31.0, 36.0),
        Variable::Pressure | Variable::StationPressure => return pressure_unit(median),
        Variable::WindSpeed | Variable::WindDirection => return None,
    };
    // A broken sensor repeats one wild value; a wrong scale runs smoothly past the record.
    let mut hot: Vec<_> =
        sorted.iter().filter(|v| (highest..highest + 20.0).contains(*v)).collect();
    let share = hot.len() as f32 / sorted.len() as f32;
    hot.dedup();
    match median {
        170.0..340.0 => Some(Unit::Kelvin),
        _ if median > highest_median || (share > 0.03 && hot.len() >= 3) => Some(Unit::Fahrenheit),
        _ => None,
    }
}

/// A unit of `variable` that a title or comment mentions.
fn in_title(text: &str, variable: Variable) -> Option<Unit> {
    let words = text.split(|c: char| c.is_whitespace() || ",;:=()[]\"|".contains(c));
    let clear = words.map(|word| word.trim_end_matches('.')).filter(|word| word.len() > 2);
    let units = clear.filter_map(|word| word.parse::<Unit>().ok());
    let suitable = units.filter(|unit| unit.suits(variable) && *unit != Unit::InchesOfMercury);
    suitable.max_by_key(|&unit| unit != Unit::of(variable))
}
