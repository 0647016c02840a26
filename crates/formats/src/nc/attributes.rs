//! What a file says about itself and its variables.

use netcdf::{AttributeValue, File, Variable};
use stationcast_core::Unit;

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

/// The unit of `variable` that a `units` attribute states. CF writes a fraction as `1`.
pub fn unit(text: &str, variable: stationcast_core::Variable) -> Option<Unit> {
    let is_fraction = ["1", "(0 - 1)", "0-1"].contains(&text.trim());
    if is_fraction { Unit::Fraction } else { text.parse().ok()? }.meant_for(variable)
}
