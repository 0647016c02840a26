//! Checks that numbers without a stated unit can be in the product's own.
//!
//! A check only ever refuses or warns, so a later row never changes how an earlier one is read.

use std::collections::HashSet;
use std::ops::Range;

use stationcast_core::WarningKind::Assumption;
use stationcast_core::quality::warmest_day;
use stationcast_core::{Dimension, Setting, Unit, Variable, stats};

use super::layout::TableLayout;
use super::rows::Table;
use super::units::{HOTTEST_FAHRENHEIT, HOTTEST_MEDIAN, pressure_unit};
use super::value::ValueField;
use crate::records::parsed::{Origin, StationRecord};

/// Enough values to judge a column by.
const SAMPLE: usize = 20_000;
/// A column in °F that often passes 54 seldom has a lower median than this.
const COOLEST_WHOLLY_FAHRENHEIT: f32 = 30.0;
/// In °C. The few days of a run can be hotter than any station's typical day.
const HOTTEST_RUN: f32 = 50.0;
const KELVIN: Range<f32> = 170.0..340.0;

pub fn check(table: &Table, layout: &mut TableLayout, records: &[StationRecord]) {
    let imperial = |field: &ValueField| matches!(field.unit, Unit::Fahrenheit | Unit::MilesPerHour);
    let modelled = || layout.fields.iter().filter(|field| field.variable.is_modelled());
    let imperial = modelled().any(imperial);
    for field in modelled().filter(|it| it.assumed && it.unit == it.variable.unit()) {
        let (variable, name) = (field.variable, layout.name_of(field).to_owned());
        let mut values = sample(records.iter(), variable);
        let Some(median) = at_tenth(&mut values, 5) else { continue };
        if is_on_no_scale(variable, median) && !starts_well(records, variable, HOTTEST_MEDIAN) {
            let remedy = Setting::Column.of(variable, "NAME");
            let question = format!(
                "column {name:?} (median {median}) is no {variable} in any unit; name the right one \
                 with {remedy}, or if it counts tenths, give its [scales] in a profile"
            );
            layout.ambiguities.ask(question, remedy);
            continue;
        }
        let hottest = hottest_median(records, layout.has_own_names);
        let titled = in_title(table.above(layout.header.start), variable);
        let mentioned = titled.filter(|&unit| unit != field.unit);
        let mentioned =
            mentioned.map(|unit| (unit, format!("the text above the header mentions {unit}")));
        let likely = likely_unit(variable, &values, median, hottest)
            .filter(|_| !starts_well(records, variable, hottest));
        let is_partly = |unit| unit == Unit::Fahrenheit && median < COOLEST_WHOLLY_FAHRENHEIT;
        // Converting the whole column would spoil its greater part.
        let is_mostly_own = mentioned.is_none() && likely.is_some_and(is_partly);
        let likely = likely.map(|unit| {
            let name = if unit == Unit::Kelvin { "kelvin".to_owned() } else { unit.to_string() };
            let partly = match is_partly(unit) {
                true => {
                    " in part, as if the unit had changed on the way (then state the one that it \
                     starts in)"
                }
                false => "",
            };
            (unit, format!("its values (median {median}) look like {name}{partly}"))
        });
        if let Some((unit, why)) = mentioned.or(likely) {
            let units = if is_mostly_own { [field.unit, unit] } else { [unit, field.unit] };
            let [remedy, other] = units.map(|it| Setting::Unit.of(variable, it.in_ascii()));
            let question =
                format!("column {name:?} states no unit, and {why}; set {remedy} or {other}");
            layout.ambiguities.ask(question, remedy);
            continue;
        }
        // A dew point follows its temperature, and pressure shows its unit by its size.
        let doubtful = variable == Variable::Temperature
            && (imperial || at_tenth(&mut values, 9) > Some(42.0))
            || variable.dimension() == Dimension::Speed
                && (imperial || median > 15.0 || !layout.has_own_names);
        if doubtful && titled.is_none() {
            // The setting would reach the observations too.
            let remedy = match records.iter().any(|it| it.origin != Origin::Observed) {
                true => format!("the header \"{variable} (UNIT)\""),
                false => Setting::Unit.of(variable, "UNIT").to_string(),
            };
            let unit = field.unit;
            let message = format!(
                "column {name:?} states no unit and was read as {unit}; {remedy} states one"
            );
            layout.report.warn(Assumption, message);
        }
        if variable == Variable::Pressure && median < 950.0 {
            let message = format!(
                "column {name:?} is too low for sea-level pressure; if it is not reduced, set {}",
                Setting::Column.of("station_pressure", "NAME")
            );
            layout.report.warn(Assumption, message);
        }
    }
}

fn is_on_no_scale(variable: Variable, median: f32) -> bool {
    variable.dimension() == Dimension::Temperature
        && median >= HOTTEST_FAHRENHEIT
        && !KELVIN.contains(&median)
}

/// In °C. Screening holds each run against the station's readings, so a heat wave can pass here.
fn hottest_median(records: &[StationRecord], has_own_names: bool) -> f32 {
    let Some(first @ StationRecord { origin: Origin::Run(start), .. }) = records.first() else {
        return HOTTEST_MEDIAN;
    };
    match first.site.location.zip(*start) {
        _ if has_own_names => HOTTEST_RUN,
        Some((place, start)) => warmest_day(place.latitude as f32, start).max(HOTTEST_MEDIAN),
        None => HOTTEST_MEDIAN,
    }
}

/// Whether `records` are a weather model's runs, and the oldest of them are in the product's unit.
/// If later ones are not, the feed has broken, and screening leaves them out.
fn starts_well(records: &[StationRecord], variable: Variable, hottest: f32) -> bool {
    let start = |record: &StationRecord| match record.origin {
        Origin::Run(start) => start.filter(|_| stats::count(record.reports.column(variable)) > 0),
        Origin::Observed => None,
    };
    let starts = || records.iter().filter_map(start);
    let Some((first, last)) = starts().min().zip(starts().max()) else { return false };
    let is_old =
        |record: &&StationRecord| start(record).is_some_and(|it| it <= first + (last - first) / 10);
    let mut values = sample(records.iter().filter(is_old), variable);
    at_tenth(&mut values, 5).is_some_and(|median| {
        !is_on_no_scale(variable, median)
            && likely_unit(variable, &values, median, hottest).is_none()
    })
}

fn sample<'a>(
    records: impl Iterator<Item = &'a StationRecord> + Clone,
    variable: Variable,
) -> Vec<f32> {
    let columns = records.map(|record| record.reports.column(variable));
    let step = columns.clone().map(stats::count).sum::<usize>() / SAMPLE + 1;
    // With how many known values to pass over before the next.
    let (mut values, mut skipped) = (Vec::with_capacity(SAMPLE), 0);
    for column in columns {
        let (known, before) = (stats::count(column), values.len());
        if known == column.len() {
            values.extend(column.iter().skip(skipped).step_by(step));
        } else if known > skipped {
            values.extend(column.iter().filter(|it| !it.is_nan()).skip(skipped).step_by(step));
        }
        skipped = skipped + (values.len() - before) * step - known;
    }
    values
}

/// The value with so many tenths of `values` below it. Reorders them.
fn at_tenth(values: &mut [f32], tenths: usize) -> Option<f32> {
    let rank = values.len() * tenths / 10;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

fn likely_unit(variable: Variable, values: &[f32], median: f32, hottest: f32) -> Option<Unit> {
    let (highest_median, highest) = match variable.dimension() {
        // Humid air is never as hot as dry air can be.
        Dimension::Temperature if variable == Variable::DewPoint => (31.0, 36.0),
        Dimension::Temperature => (hottest, 54.0),
        Dimension::Pressure => return pressure_unit(median),
        _ => return None,
    };
    // A broken sensor repeats one wild value; a wrong scale runs smoothly past the record.
    let hot = values.iter().filter(|v| (highest..highest + 20.0).contains(*v));
    let share = hot.clone().count() as f32 / values.len() as f32;
    let hot: HashSet<_> = hot.map(|value| value.to_bits()).collect();
    match median {
        _ if KELVIN.contains(&median) => Some(Unit::Kelvin),
        HOTTEST_FAHRENHEIT.. => None,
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
    suitable.max_by_key(|&unit| unit != variable.unit())
}
