//! Units come in families, so the ones that a table shows tell of those that it does not.

use std::ops::Range;

use stationcast_core::Unit::{self, *};
use stationcast_core::WarningKind::Assumption;
use stationcast_core::spelling::squash;
use stationcast_core::{Dimension, Remedy, Setting, Variable};

use super::climate::Climate;
use super::columns::Columns;
use super::layout::TableLayout;
use super::names;
use super::value::ValueField;
use crate::options::ReadOptions;
use crate::options::profile::{Author, entry};

/// Millimetres of mercury at sea level, and also hectopascals at about 2,300 m.
pub const MERCURY: Range<f32> = 715.0..795.0;
/// In °C. No station's typical temperature is higher.
pub const HOTTEST_MEDIAN: f32 = 42.0;
/// In °F. Higher numbers are no temperature on either scale.
pub const HOTTEST_FAHRENHEIT: f32 = 130.0;
const SCALES: [Unit; 2] = [Fahrenheit, Celsius];
const SPEEDS: [Unit; 4] = [KilometresPerHour, MetresPerSecond, MilesPerHour, Knots];

enum UnitGuess {
    Nothing,
    /// With the reason.
    Certain(Unit, &'static str),
    Likely(Unit, &'static str),
    /// A producer's default.
    Usual(Unit),
    /// The likeliest first.
    Ask(&'static [Unit], &'static str),
}

#[derive(Default)]
struct UnitCues {
    units: Vec<Unit>,
    rain_in_inches: bool,
    rain_in_millimetres: bool,
    climate: Climate,
}

impl UnitCues {
    fn of(columns: &Columns) -> Self {
        let mut cues = Self::default();
        for (at, name) in columns.header.names.iter().enumerate() {
            cues.add_column(name, columns.units.get(at).map_or("", String::as_str));
        }
        cues
    }

    fn add(&mut self, unit: Unit) {
        if !self.has(unit) {
            self.units.push(unit);
        }
    }

    /// Takes what any column shows, such as a gust's or the rain's, with its cell in a row of units.
    fn add_column(&mut self, name: &str, unit: &str) {
        let word = squash(name);
        let is_about = |things: &str| things.split(' ').any(|thing| word.contains(thing));
        let (outside, brackets) = names::split_brackets(name);
        let last = outside.trim().rsplit_once([' ', '_', ',']).map(|(_, last)| last);
        for text in brackets.iter().map(String::as_str).chain(last).chain([unit]) {
            let (text, unit) = (squash(text), text.parse::<Unit>().ok());
            if is_about("rain precip prcp snow") {
                self.rain_in_inches |= ["in", "inch", "inches", "inhr", "inh"].contains(&&*text);
                self.rain_in_millimetres |= ["mm", "mmh", "mmhr"].contains(&&*text);
            } else if is_about("temp dew chill heat feel") && !is_about("cpu panel batt") {
                unit.into_iter().filter(|it| SCALES.contains(it)).for_each(|it| self.add(it));
            } else if is_about("wind gust") {
                unit.into_iter().filter(|it| SPEEDS.contains(it)).for_each(|it| self.add(it));
            }
        }
    }

    fn has(&self, unit: Unit) -> bool {
        self.units.contains(&unit)
    }

    fn among(&self, family: &[Unit]) -> Vec<Unit> {
        family.iter().copied().filter(|&unit| self.has(unit)).collect()
    }

    /// The unit of a column that states none, and that starts with the `sorted` values.
    fn judge(&self, variable: Variable, sorted: &[f32]) -> UnitGuess {
        const MIXED: &str = "the other columns mix metric and US units";
        const BY_SIZE: &str = "no other unit gives such numbers";
        let Some(median) = median(sorted) else { return UnitGuess::Nothing };
        let (scales, speeds) = (self.among(&SCALES), self.among(&SPEEDS));
        let inches = self.has(InchesOfMercury) || self.rain_in_inches;
        let metric = self.rain_in_millimetres || speeds.iter().any(|&it| it != MilesPerHour);
        match variable.dimension() {
            Dimension::Pressure => match pressure_unit(median) {
                Some(unit) => UnitGuess::Certain(unit, BY_SIZE),
                None if variable == Variable::Pressure && MERCURY.contains(&median) => {
                    UnitGuess::Ask(
                        &[MillimetresOfMercury, Hectopascals],
                        "its values could be mmHg, or hPa high in the mountains",
                    )
                }
                None => UnitGuess::Nothing,
            },
            // Whole numbers of this size could be tenths of a degree.
            Dimension::Temperature
                if (200.0..330.0).contains(&median)
                    && sorted.iter().any(|it| it.fract() != 0.0) =>
            {
                UnitGuess::Certain(Kelvin, BY_SIZE)
            }
            Dimension::Temperature if follows_air_temperature(variable) => UnitGuess::Nothing,
            Dimension::Temperature => match scales[..] {
                [Fahrenheit] => UnitGuess::Likely(Fahrenheit, "other temperatures are"),
                [_] => UnitGuess::Nothing,
                [_, _, ..] => UnitGuess::Ask(&SCALES, MIXED),
                [] if inches && metric => UnitGuess::Ask(&SCALES, MIXED),
                [] if inches => UnitGuess::Likely(Fahrenheit, "other columns are in inches"),
                [] if self.climate == Climate::RulesOutCelsius && median < HOTTEST_FAHRENHEIT => {
                    UnitGuess::Likely(Fahrenheit, "it is too warm for °C at that place and season")
                }
                // With millimetres, it is the British way.
                [] if !self.has(MilesPerHour) || metric => UnitGuess::Nothing,
                [] if (HOTTEST_MEDIAN..HOTTEST_FAHRENHEIT).contains(&median) => {
                    UnitGuess::Likely(Fahrenheit, "it is too high for °C and the wind is in mph")
                }
                [] if self.climate == Climate::CouldBeBritish || median >= HOTTEST_FAHRENHEIT => {
                    UnitGuess::Nothing
                }
                [] => UnitGuess::Ask(&SCALES, "a wind in mph goes with either scale"),
            },
            Dimension::Speed => match (&speeds[..], &scales[..]) {
                (&[unit], _) => UnitGuess::Certain(unit, "other winds are"),
                ([], [Fahrenheit]) if !metric => {
                    UnitGuess::Likely(MilesPerHour, "that goes with °F")
                }
                ([], _) if inches || self.has(Fahrenheit) => UnitGuess::Ask(
                    &[MilesPerHour, KilometresPerHour, Knots, MetresPerSecond],
                    MIXED,
                ),
                _ => UnitGuess::Nothing,
            },
            Dimension::Angle => UnitGuess::Nothing,
            // [`follow`] settles these.
            Dimension::Depth | Dimension::Rate | Dimension::Share => UnitGuess::Nothing,
        }
    }
}

/// The usual units of a variable, the likeliest on a home station first.
fn choices(variable: Variable) -> &'static [Unit] {
    match variable.dimension() {
        Dimension::Speed => &SPEEDS,
        Dimension::Pressure => &[Hectopascals, InchesOfMercury],
        _ => variable.dimension().display_units(),
    }
}

/// Whether it is another temperature, such as the dew point.
fn follows_air_temperature(variable: Variable) -> bool {
    variable.dimension() == Dimension::Temperature && variable != Variable::Temperature
}

/// Each unit is a cue to the next, so those that values show most surely come first.
fn turn_to_be_judged(variable: Variable) -> u8 {
    match variable.dimension() {
        Dimension::Pressure => 0,
        Dimension::Temperature if !follows_air_temperature(variable) => 1,
        Dimension::Speed => 2,
        Dimension::Angle => 3,
        _ => 4,
    }
}

pub fn median(sorted: &[f32]) -> Option<f32> {
    sorted.get(sorted.len() / 2).copied()
}

/// The only unit other than hPa in which `typical` can be the air's pressure.
pub fn pressure_unit(typical: f32) -> Option<Unit> {
    match typical {
        15.0..35.0 => Some(InchesOfMercury),
        50.0..115.0 => Some(Kilopascals),
        30_000.0..115_000.0 => Some(Pascals),
        _ => None,
    }
}

/// Settles, or asks for, the unit of each `open` field, which comes with its first values.
pub fn infer(
    columns: &Columns,
    options: ReadOptions,
    mut open: Vec<(usize, Vec<f32>)>,
    climate: Climate,
    layout: &mut TableLayout,
) {
    if open.is_empty() {
        return;
    }
    let ReadOptions { hints, profile } = options;
    let is_known = profile.author == Author::Product;
    let mut cues = UnitCues { climate, ..UnitCues::of(columns) };
    // A flag is for every file of the call, so it tells little about this one's other columns.
    let is_cue = |it: &&ValueField| is_known || !hints.units.contains_key(&it.variable);
    layout.fields.iter().filter(|it| !it.assumed).filter(is_cue).for_each(|it| cues.add(it.unit));
    open.sort_by_key(|(at, _)| turn_to_be_judged(layout.fields[*at].variable));
    for (at, values) in open {
        let variable = layout.fields[at].variable;
        let name = layout.name_of(&layout.fields[at]).to_owned();
        let usual = entry(&profile.units, variable, &name).copied();
        let guess = match cues.judge(variable, &values) {
            UnitGuess::Nothing if profile.adjustable.contains(&variable) => match usual {
                Some(unit) => UnitGuess::Usual(unit),
                None => UnitGuess::Ask(choices(variable), "it is a setting of the logger"),
            },
            guess => guess,
        };
        let (field, report) = (&mut layout.fields[at], &mut layout.report);
        match guess {
            UnitGuess::Nothing => {}
            UnitGuess::Certain(unit, why) => {
                (field.unit, field.assumed) = (unit, false);
                report.notes.push(format!("{name:?} read as {unit}, since {why}"));
                cues.add(unit);
            }
            UnitGuess::Likely(unit, why) if is_known => {
                field.unit = unit;
                report.notes.push(format!("{name:?} read as {unit}, since {why}"));
                cues.add(unit);
            }
            UnitGuess::Likely(unit, why) => {
                field.unit = unit;
                let message = format!(
                    "column {name:?} states no unit and was read as {unit}, since {why}; \
                     {} states one",
                    Setting::Unit.of(variable, "UNIT")
                );
                report.warn(Assumption, message);
                cues.add(unit);
            }
            UnitGuess::Usual(unit) => {
                field.unit = unit;
                let message = format!(
                    "the unit of {name:?} is a setting that the file does not show, \
                     and was taken as {unit}; {} states it",
                    Setting::Unit.of(variable, "UNIT")
                );
                report.warn(Assumption, message);
            }
            UnitGuess::Ask(units, why) => {
                (field.unit, field.assumed) = (units[0], false);
                let remedies = units.iter().map(|it| Setting::Unit.of(variable, it.in_ascii()));
                let remedies: Vec<_> = remedies.collect();
                let question = format!(
                    "column {name:?} states no unit, and {why}; set {}",
                    remedies.iter().map(Remedy::to_string).collect::<Vec<_>>().join(" or ")
                );
                layout.ambiguities.ask(question, remedies[0].clone());
            }
        }
    }
}

/// The unit of a lesser variable's column that states none, and starts with the `sorted` values,
/// once the `others` have theirs. `None` if nothing tells.
pub fn follow(
    variable: Variable,
    sorted: &[f32],
    columns: &Columns,
    others: &[ValueField],
) -> Option<Unit> {
    let unit_of = |is_it: &dyn Fn(Variable) -> bool| {
        others.iter().find(|it| is_it(it.variable)).map(|it| it.unit)
    };
    let is_in_inches = || {
        let cues = UnitCues::of(columns);
        match unit_of(&|it| it.dimension() == Dimension::Depth) {
            Some(unit) => unit == Inches,
            None if cues.rain_in_inches || cues.rain_in_millimetres => cues.rain_in_inches,
            None => unit_of(&|it| it == Variable::Temperature) == Some(Fahrenheit),
        }
    };
    let highest = sorted.last().copied().unwrap_or(f32::INFINITY);
    let is_fraction = highest <= 1.0 && sorted.iter().any(|it| it.fract() != 0.0);
    match variable.dimension() {
        Dimension::Depth => Some(if is_in_inches() { Inches } else { Millimetres }),
        Dimension::Rate => Some(if is_in_inches() { InchesPerHour } else { MillimetresPerHour }),
        Dimension::Share if is_fraction => Some(Fraction),
        // Eighths and tenths of the sky look alike.
        Dimension::Share if variable == Variable::CloudCover => {
            (highest > 10.0 || highest == 0.0).then_some(Percent)
        }
        dimension => unit_of(&|it| it.dimension() == dimension).or(Some(variable.unit())),
    }
}

/// One instrument measures both temperatures, and a header often gives the scale once.
pub fn share_scale(layout: &mut TableLayout) {
    let temperature = layout.fields.iter().find(|field| field.variable == Variable::Temperature);
    let Some((unit, assumed)) = temperature.map(|field| (field.unit, field.assumed)) else {
        return;
    };
    for field in
        layout.fields.iter_mut().filter(|it| follows_air_temperature(it.variable) && it.assumed)
    {
        (field.unit, field.assumed) = (unit, assumed);
    }
}
