//! Attributes and values of variables.

use anyhow::{Context, Result, ensure};
use netcdf::types::NcVariableType;
use netcdf::{AttributeValue, File, Variable};

use super::packing::Packing;
use crate::limits;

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
            rows.map(|row| crate::text::decode_text(row).trim().to_owned()).collect()
        }
        _ => {
            bounded_len(variable, limits::STATIONS)?;
            numbers(variable)?.iter().map(f64::to_string).collect()
        }
    };
    Ok(texts)
}
