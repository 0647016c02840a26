//! A cell as a variable's reading: a number, perhaps with a unit, a compass point, or a gap.

use stationcast_core::spelling::squash;
use stationcast_core::wind::COMPASS;
use stationcast_core::{Dimension, Unit, Variable};

use crate::options::profile::CellPatterns;
use crate::text::number::{decimal, is_missing, may_be_grouped, plain_decimal};

/// The usual codes for no value, such as -99, lie below it.
const HIGHEST_CODE: f64 = -98.0;

#[derive(Clone, Debug)]
pub struct ValueField {
    pub variable: Variable,
    pub column: usize,
    pub unit: Unit,
    /// Neither the file nor the user stated the unit.
    pub assumed: bool,
    /// What the numbers count, in units: 0.1 for tenths.
    pub scale: f64,
    /// The column that holds this one's quality code or source.
    pub flag: Option<usize>,
    /// The column that says whose quality code that is.
    pub source: Option<usize>,
    /// The flags of a value that is to be left out.
    pub bad_flags: CellPatterns,
    /// What this producer writes for no value, beyond the usual.
    pub missing: Vec<f64>,
    pub missing_words: Vec<String>,
    /// In a long table, the column of parameters and the one whose rows these are.
    pub parameter: Option<(usize, String)>,
    /// What `O` is in a compass point, `"e"` or `"w"`, where the column's other points show it.
    pub o_is: Option<&'static str>,
}

impl ValueField {
    pub fn new(variable: Variable, column: usize, unit: Unit) -> Self {
        Self {
            variable,
            column,
            unit,
            assumed: false,
            scale: 1.0,
            flag: None,
            source: None,
            bad_flags: CellPatterns::default(),
            missing: Vec::new(),
            missing_words: Vec::new(),
            parameter: None,
            o_is: None,
        }
    }
}

/// Numbers that stand for "no value" wherever they cannot be a reading.
const SENTINELS: [f64; 10] =
    [990.0, 999.0, 999.9, 999.99, 6999.0, 7999.0, 9999.0, 9999.9, 32767.0, 99999.0];
/// Less precipitation than a gauge can measure, which counts as none.
const TRACES: [&str; 4] = ["t", "tr", "trace", "ip"];

/// The four winds in several languages, each before any that is a part of it.
#[rustfmt::skip]
const WINDS: [(&str, &str); 42] = [
    ("noroeste", "nw"), ("nordeste", "ne"), ("noreste", "ne"), ("sudoeste", "sw"), ("suroeste", "sw"),
    ("north", "n"), ("norte", "n"), ("nord", "n"), ("noord", "n"), ("south", "s"), ("zuid", "s"),
    ("oeste", "w"), ("ouest", "w"), ("ovest", "w"), ("west", "w"), ("east", "e"), ("leste", "e"),
    ("este", "e"), ("est", "e"), ("oost", "e"), ("ost", "e"), ("sud", "s"), ("sur", "s"), ("sul", "s"),
    ("z", "s"), ("东北", "ne"), ("东南", "se"), ("东", "e"), ("北", "n"), ("東", "e"), ("南", "s"), ("西", "w"),
    ("북", "n"), ("동", "e"), ("남", "s"), ("서", "w"), ("с", "n"), ("в", "e"), ("ю", "s"), ("з", "w"),
    ("风", ""), ("풍", ""),
];

pub enum CellValue {
    Value(f32),
    /// The cell named its own unit.
    WithUnit(f32, Unit),
    Missing,
    Unreadable,
}

#[inline(always)]
pub fn reading(text: &str, field: &ValueField) -> CellValue {
    match plain_decimal(text.as_bytes()) {
        Some(number) => {
            convert(number, text, field.unit, field).map_or(CellValue::Missing, CellValue::Value)
        }
        None if text.is_empty() => CellValue::Missing,
        None => other_reading(text, field),
    }
}

#[inline(never)]
fn other_reading(text: &str, field: &ValueField) -> CellValue {
    if let Some(number) = decimal(text) {
        return convert(number, text, field.unit, field)
            .map_or(CellValue::Missing, CellValue::Value);
    }
    let word = squash(text);
    let in_words = match field.variable.dimension() {
        Dimension::Speed => (word == "calm").then_some(0.0),
        Dimension::Angle => compass(&word, field.o_is),
        Dimension::Depth | Dimension::Rate => TRACES.contains(&&*word).then_some(0.0),
        Dimension::Temperature | Dimension::Pressure | Dimension::Share => None,
    };
    if let Some(value) = in_words {
        return CellValue::Value(value);
    }
    if is_missing(text) || field.missing_words.iter().any(|word| word == text) {
        return CellValue::Missing;
    }
    match with_unit(text, field.variable) {
        Some((number, unit, digits)) => convert(number, digits, unit, field)
            .map_or(CellValue::Missing, |value| CellValue::WithUnit(value, unit)),
        None => CellValue::Unreadable,
    }
}

/// A number that never was text. `None` if it stands for no value.
pub fn typed_reading(number: f64, field: &ValueField) -> Option<f32> {
    convert(number, "", field.unit, field)
}

/// The same of many, with NaN for no value.
pub fn typed_readings(numbers: &[f64], field: &ValueField) -> Vec<f32> {
    let (unit, scale, (least, most)) =
        (field.unit, field.scale, field.variable.possible().into_inner());
    let mut readings: Vec<_> = numbers.iter().map(|it| unit.to_base(it * scale) as f32).collect();
    // Codes and impossible values are rare, and a search for any of them is vectorised.
    let own_code = field.missing.iter().map(|&it| it as f32).fold(f32::INFINITY, f32::min);
    let may_be_code = |it: f64| (it * scale < HIGHEST_CODE) | (it as f32 >= own_code);
    if numbers.iter().fold(false, |any, &it| any | may_be_code(it))
        || readings.iter().fold(false, |any, &it| any | (it < least) | (it > most))
    {
        for (reading, &number) in readings.iter_mut().zip(numbers).filter(|it| !it.1.is_nan()) {
            *reading = convert(number, "", unit, field).unwrap_or(f32::NAN);
        }
    }
    readings
}

/// The number, the unit and the number's text in a cell such as `50 °F`.
pub fn with_unit(text: &str, variable: Variable) -> Option<(f64, Unit, &str)> {
    let end = text.find(|c: char| c.is_alphabetic() || "°℃℉%".contains(c))?;
    let digits = text[..end].trim();
    let number = decimal(digits)?;
    let unit = text[end..].parse::<Unit>().ok()?.meant_for(variable)?;
    Some((number, unit, digits))
}

#[inline(always)]
fn convert(number: f64, text: &str, unit: Unit, field: &ValueField) -> Option<f32> {
    let scaled = number * field.scale;
    let is_code = || scaled <= -999.0 || is_in(&[-99.0, -99.9, -99.99], scaled);
    if scaled < HIGHEST_CODE && is_code() || is_in(&field.missing, number) {
        return None;
    }
    let value = unit.to_base(scaled) as f32;
    match field.variable.possible().contains(&value) {
        true => Some(value),
        false => impossible(number, text, unit, field),
    }
}

/// A number that cannot be a reading as it stands. Quality control will count one that is kept.
#[cold]
fn impossible(number: f64, text: &str, unit: Unit, field: &ValueField) -> Option<f32> {
    let (scaled, possible) = (number * field.scale, field.variable.possible());
    let value = unit.to_base(scaled) as f32;
    // SYNOP, KNMI and ISD write a trace as minus one tenth.
    if field.variable.dimension() == Dimension::Depth && (-0.11..0.0).contains(&value) {
        return Some(0.0);
    }
    // Of 1.013 and 1013, only one can be a pressure.
    let grouped = unit.to_base(scaled * 1000.0) as f32;
    if field.variable.dimension() == Dimension::Pressure
        && may_be_grouped(text)
        && possible.contains(&grouped)
    {
        return Some(grouped);
    }
    (value.is_finite() && !is_in(&SENTINELS, number)).then_some(value)
}

/// A frame may have held the number in single precision.
fn is_in(codes: &[f64], number: f64) -> bool {
    codes.iter().any(|&code| code as f32 == number as f32)
}

/// Degrees for a compass point.
fn compass(word: &str, o_is: Option<&str>) -> Option<f32> {
    let find = |short: &str| COMPASS.iter().position(|point| *point == short);
    let translated = || {
        let short =
            WINDS.iter().fold(word.to_owned(), |text, (long, short)| text.replace(long, short));
        let short = short.replace('o', o_is.unwrap_or("o"));
        // Chinese puts the east or west first.
        find(&short).or_else(|| {
            find(&short.chars().rev().collect::<String>())
                .filter(|_| short.len() == 2 && !word.is_ascii())
        })
    };
    find(word).or_else(translated).map(|index| index as f32 * 22.5)
}

pub fn is_compass(cell: &str) -> bool {
    compass(&squash(cell), Some("e")).is_some()
}

/// `O` is east in German and west in French, so the other of the two must be among `cells`.
pub fn meaning_of_o(cells: &[String]) -> Option<&'static str> {
    let points =
        || cells.iter().filter(|it| it.len() <= 3 && it.chars().all(|c| "NSZEWO".contains(c)));
    match ['W', 'E'].map(|letter| points().any(|point| point.contains(letter))) {
        [true, false] => Some("e"),
        [false, true] => Some("w"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, variable: Variable) -> Result<Option<f32>, ()> {
        match reading(text, &ValueField::new(variable, 0, variable.unit())) {
            CellValue::Value(value) | CellValue::WithUnit(value, _) => Ok(Some(value)),
            CellValue::Missing => Ok(None),
            CellValue::Unreadable => Err(()),
        }
    }

    #[test]
    fn every_spelling_of_a_number_is_read() {
        for text in
            ["1013", "1013,0", "1,013.0", "1.013,0", "1 013", "1,013", "1.013e3", "101.3 kPa"]
        {
            assert_eq!(read(text, Variable::Pressure), Ok(Some(1013.0)), "{text}");
        }
        for text in ["-1,250", "(1.25)", "1.25-", "－１．２５", "−1.25", "-1.25 °C", "29.75°F"]
        {
            assert_eq!(read(text, Variable::Temperature), Ok(Some(-1.25)), "{text}");
        }
        for text in
            ["South-West", "Sudoeste", "Südwest", "sud-ouest", "ZW", "南西", "西南风", "남서"]
        {
            assert_eq!(read(text, Variable::WindDirection), Ok(Some(225.0)), "{text}");
        }
        assert_eq!(read("SO", Variable::WindDirection), Err(()));
        assert_eq!(crate::text::number::degrees("33°52'12\" S", ['N', 'S']), Some(-33.87));
    }

    #[test]
    fn missing_is_never_a_number_and_nonsense_is_never_missing() {
        for text in ["NA", "M", "--", "-9999", "-999.0", "-99.9", "999.9", "#N/A", "NaN", "inf"] {
            assert_eq!(read(text, Variable::Temperature), Ok(None), "{text}");
        }
        assert_eq!(read("999.9", Variable::Pressure), Ok(Some(999.9)));
        for text in ["1.2.3", "12 5", "warm", "5 mph", "1-2", "1e999"] {
            assert_eq!(read(text, Variable::Temperature), Err(()), "{text}");
        }
    }
}
