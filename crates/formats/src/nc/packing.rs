//! How stored numbers become values. The library applies none of it.

use std::ops::RangeInclusive;

use netcdf::types::{IntType, NcVariableType};
use netcdf::{AttributeValue, Variable};

/// Anything larger is a float's default fill value, or a marker like it.
const LARGEST: f64 = 1e19;

pub struct Packing {
    scale: f64,
    offset: f64,
    missing: Vec<f64>,
    valid: RangeInclusive<f64>,
    /// What a negative number stands below its value by, in a signed type marked `_Unsigned`.
    wrap: f64,
}

/// An attribute's numbers, of whatever type; none if it is absent.
pub fn numbers(variable: &Variable, attribute: &str) -> Vec<f64> {
    fn all<T: Into<f64>>(values: Vec<T>) -> Vec<f64> {
        values.into_iter().map(T::into).collect()
    }
    match variable.attribute_value(attribute).and_then(Result::ok) {
        Some(AttributeValue::Schars(values)) => all(values),
        Some(AttributeValue::Uchars(values)) => all(values),
        Some(AttributeValue::Shorts(values)) => all(values),
        Some(AttributeValue::Ushorts(values)) => all(values),
        Some(AttributeValue::Ints(values)) => all(values),
        Some(AttributeValue::Uints(values)) => all(values),
        Some(AttributeValue::Floats(values)) => all(values),
        Some(AttributeValue::Doubles(values)) => values,
        Some(AttributeValue::Longlong(value)) => vec![value as f64],
        Some(AttributeValue::Ulonglong(value)) => vec![value as f64],
        Some(AttributeValue::Str(text)) => text.trim().parse().into_iter().collect(),
        other => other.and_then(|value| f64::try_from(value).ok()).into_iter().collect(),
    }
}

impl Packing {
    pub fn of(variable: &Variable) -> Self {
        let number = |name| numbers(variable, name).first().copied();
        let (unwritten, bits) = match variable.vartype() {
            NcVariableType::Int(IntType::I8) => (None, Some(8)),
            NcVariableType::Int(IntType::I16) => (Some(-32_767.0), Some(16)),
            NcVariableType::Int(IntType::I32) => (Some(-2_147_483_647.0), Some(32)),
            NcVariableType::Int(IntType::U16) => (Some(u16::MAX.into()), None),
            NcVariableType::Int(IntType::U32) => (Some(u32::MAX.into()), None),
            _ => (None, None),
        };
        let unsigned =
            super::text(variable, "_Unsigned").is_some_and(|it| it.eq_ignore_ascii_case("true"));
        let wrap = bits.filter(|_| unsigned).map_or(0.0, |bits| 2_f64.powi(bits));
        let markers = number("_FillValue")
            .or(unwritten)
            .into_iter()
            .chain(numbers(variable, "missing_value"));
        // A marker may be written in another precision than the data.
        let missing =
            markers.flat_map(|it| [it, f64::from(it as f32)]).map(|it| unwrapped(it, wrap));
        let (scale, offset) = (number("scale_factor"), number("add_offset"));
        let is_packed = scale.is_some_and(|it| it != 1.0) || offset.is_some_and(|it| it != 0.0);
        Self {
            scale: scale.unwrap_or(1.0),
            offset: offset.unwrap_or(0.0),
            missing: missing.collect(),
            valid: valid_range(variable, is_packed, wrap),
            wrap,
        }
    }

    /// As [`Self::unpack`], in a pass for each step so that they are vectorised.
    pub fn unpack_all(&self, values: &mut [f64]) {
        values.iter_mut().for_each(|it| *it = unwrapped(*it, self.wrap));
        for &marker in self.missing.iter().filter(|it| !it.is_nan()) {
            values.iter_mut().for_each(|it| *it = if *it == marker { f64::NAN } else { *it });
        }
        let (least, most) = self.valid.clone().into_inner();
        for value in values {
            let is_valid = (least <= *value) & (*value <= most);
            *value = if is_valid { *value * self.scale + self.offset } else { f64::NAN };
        }
    }

    #[inline]
    pub fn unpack(&self, stored: f64) -> f64 {
        let stored = unwrapped(stored, self.wrap);
        if !self.valid.contains(&stored) || self.missing.contains(&stored) {
            return f64::NAN;
        }
        stored * self.scale + self.offset
    }
}

fn unwrapped(stored: f64, wrap: f64) -> f64 {
    if wrap > 0.0 && stored < 0.0 { stored + wrap } else { stored }
}

/// In stored units. Some writers give a packed variable's range as floats in unpacked units, against
/// CF; that range would hide every value, so it is passed over.
fn valid_range(variable: &Variable, is_packed: bool, wrap: f64) -> RangeInclusive<f64> {
    // A coordinate has no missing values, whatever range it claims.
    let is_coordinate = super::dimensions(variable) == [variable.name()];
    let bounds = |name| {
        use AttributeValue::{Double, Doubles, Float, Floats};
        let value = variable.attribute_value(name).and_then(Result::ok);
        let is_float = matches!(value, Some(Float(_) | Floats(_) | Double(_) | Doubles(_)));
        if is_coordinate || (is_packed && is_float) { Vec::new() } else { numbers(variable, name) }
    };
    let range = bounds("valid_range");
    let end =
        |at: usize, name| range.get(at).or(bounds(name).first()).map(|&it| unwrapped(it, wrap));
    end(0, "valid_min").unwrap_or(-LARGEST)..=end(1, "valid_max").unwrap_or(LARGEST).min(LARGEST)
}
