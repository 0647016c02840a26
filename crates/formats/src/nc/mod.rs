//! netCDF: what its grids, station series and `ingest` files share.

pub mod hdf5;
pub mod series;
pub mod store;

mod classic;

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use netcdf::types::{IntType, NcVariableType};
use netcdf::{AttributeValue, File, Variable};

use crate::limits;
use crate::table::stamp::{self, DAY};

const DAMAGED: &str = "the netCDF file is cut off or damaged";

/// `path` is absolute and names a regular file, so the library never takes it for an address.
pub fn open(path: &Path) -> Result<File> {
    if !classic::is_whole_classic(path)? {
        hdf5::try_in_child(path)?;
    }
    reopen(path)
}

/// For a file that [`open`] has found sound.
pub fn reopen(path: &Path) -> Result<File> {
    hdf5::silence();
    netcdf::open(path).context(DAMAGED)
}

pub fn text(variable: &Variable, attribute: &str) -> Option<String> {
    as_text(variable.attribute_value(attribute)?.ok()?)
}

pub fn global(file: &File, attribute: &str) -> Option<AttributeValue> {
    file.attribute(attribute)?.value().ok()
}

pub fn as_text(value: AttributeValue) -> Option<String> {
    match value {
        AttributeValue::Str(text) => Some(text.trim().to_owned()),
        AttributeValue::Strs(texts) => texts.into_iter().next(),
        _ => None,
    }
}

pub fn has_standard_name(variable: &Variable, names: &[&str]) -> bool {
    text(variable, "standard_name").is_some_and(|name| names.contains(&name.as_str()))
}

/// Whether a variable has one of `names`, in any case, or the first of them as its standard name.
pub fn is_called(variable: &Variable, names: &[&str]) -> bool {
    names.contains(&variable.name().to_lowercase().as_str())
        || has_standard_name(variable, &names[..1])
}

pub fn dimensions(variable: &Variable) -> Vec<String> {
    variable.dimensions().iter().map(netcdf::Dimension::name).collect()
}

/// How stored numbers become values; the library applies none of it.
pub struct Packing {
    scale: f64,
    offset: f64,
    missing: Vec<f64>,
}

impl Packing {
    pub fn of(variable: &Variable) -> Self {
        let number = |name| match variable.attribute_value(name)?.ok()? {
            AttributeValue::Longlong(number) => Some(number as f64),
            AttributeValue::Ulonglong(number) => Some(number as f64),
            AttributeValue::Str(text) => text.trim().parse().ok(),
            other => f64::try_from(other).ok(),
        };
        let unwritten = match variable.vartype() {
            NcVariableType::Int(IntType::I16) => Some(-32_767.0),
            NcVariableType::Int(IntType::I32) => Some(-2_147_483_647.0),
            _ => None,
        };
        let missing = [number("_FillValue").or(unwritten), number("missing_value")];
        // A marker may be written in another precision than the data.
        let missing = missing.into_iter().flatten().flat_map(|it| [it, f64::from(it as f32)]);
        Self {
            scale: number("scale_factor").unwrap_or(1.0),
            offset: number("add_offset").unwrap_or(0.0),
            missing: missing.collect(),
        }
    }

    pub fn unpack(&self, stored: f64) -> f64 {
        if stored.abs() > 1e19 || self.missing.contains(&stored) {
            return f64::NAN;
        }
        stored * self.scale + self.offset
    }
}

/// The number of values, if all of them may be read at once.
pub fn bounded_len(variable: &Variable, most: usize) -> Result<usize> {
    let len =
        variable.dimensions().iter().fold(1_usize, |len, axis| len.saturating_mul(axis.len()));
    ensure!(
        len <= most,
        "variable {} has {len} values, more than the limit of {most}",
        variable.name()
    );
    Ok(len)
}

/// Every value of a coordinate or series, unpacked; NaN where it is missing.
pub fn numbers(variable: &Variable) -> Result<Vec<f64>> {
    if bounded_len(variable, limits::VARIABLE_VALUES)? == 0 {
        return Ok(Vec::new());
    }
    let packing = Packing::of(variable);
    let values = variable.get_values::<f64, _>(..);
    let mut values = values.with_context(|| format!("cannot read variable {}", variable.name()))?;
    values.iter_mut().for_each(|value| *value = packing.unpack(*value));
    Ok(values)
}

/// Strings, rows of characters, or numbers as text.
pub fn strings(variable: &Variable) -> Result<Vec<String>> {
    let shape: Vec<_> = variable.dimensions().iter().map(netcdf::Dimension::len).collect();
    let texts = match (variable.vartype(), &shape[..]) {
        (NcVariableType::String, []) => vec![variable.get_string(..)?],
        (NcVariableType::String, _) => {
            let count = bounded_len(variable, limits::STATIONS)?;
            (0..count).map(|index| variable.get_string(index)).collect::<Result<_, _>>()?
        }
        (NcVariableType::Char, [.., width])
            if bounded_len(variable, 256 * limits::STATIONS)? > 0 =>
        {
            let bytes = variable.get_raw_values(..)?;
            let rows = bytes.chunks(*width).filter_map(|row| row.split(|&byte| byte == 0).next());
            rows.map(|row| crate::decode_text(row).trim().to_owned()).collect()
        }
        _ => {
            bounded_len(variable, limits::STATIONS)?;
            numbers(variable)?.iter().map(f64::to_string).collect()
        }
    };
    Ok(texts)
}

pub fn is_time(variable: &Variable) -> bool {
    text(variable, "units").is_some_and(|units| units.to_lowercase().contains(" since "))
}

/// Unix seconds, from units such as `hours since 1900-1-1`; NaN where a time is missing.
pub fn times(variable: &Variable) -> Result<Vec<f64>> {
    let (name, units) = (variable.name(), text(variable, "units").unwrap_or_default());
    let calendar = text(variable, "calendar").map(|calendar| calendar.to_lowercase());
    if let Some(calendar) = calendar.filter(|it| !it.ends_with("gregorian") && it != "standard") {
        bail!("variable {name} has the {calendar} calendar, which has no real dates");
    }
    let origin = |text: &str| {
        let stamp = stamp::stamp(text).or_else(|| stamp::stamp(text.strip_suffix(" 0:00")?));
        // Some writers leave the zeros out of midnight.
        let stamp = stamp.or_else(|| stamp::stamp(text.strip_suffix(" 0:0:0")?))?;
        let time = stamp.time.unwrap_or_default();
        let day = stamp.day.in_order(crate::DateOrder::YearFirst)?;
        Some(day * DAY + time.seconds - i64::from(time.offset.unwrap_or(0)))
    };
    let lower = units.to_lowercase();
    let parts = lower.split_once(" since ");
    let parts = parts.and_then(|(unit, since)| seconds_in(unit).zip(origin(since.trim())));
    let (step, origin) =
        parts.with_context(|| format!("variable {name}: cannot read time units {units:?}"))?;
    let mut times = numbers(variable)?;
    times.iter_mut().for_each(|time| *time = (*time * step).round() + origin as f64);
    Ok(times)
}

/// Seconds, from a variable whose unit is a length of time.
pub fn durations(variable: &Variable) -> Result<Vec<f64>> {
    let units = text(variable, "units").unwrap_or_default();
    let step = seconds_in(&units.to_lowercase());
    let step = step
        .with_context(|| format!("variable {}: {units:?} is no unit of time", variable.name()))?;
    Ok(numbers(variable)?.into_iter().map(|count| (count * step).round()).collect())
}

fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit.trim().trim_end_matches('s') {
        "day" | "d" => 86_400.0,
        "hour" | "hr" | "h" => 3600.0,
        "minute" | "min" => 60.0,
        "second" | "sec" => 1.0,
        "" if unit.trim() == "s" => 1.0,
        "millisecond" => 1e-3,
        "microsecond" => 1e-6,
        "nanosecond" => 1e-9,
        _ => return None,
    })
}
