//! The values of variables.

use anyhow::{Context, Result, ensure};
use netcdf::Variable;
use netcdf::types::{FloatType, NcVariableType};

use super::packing::Packing;
use crate::limits;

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
    let mut values = variable.get_values::<f64, _>(..).with_context(|| unreadable(variable))?;
    packing.unpack_all(&mut values);
    Ok(values)
}

/// The same in single precision, which is read faster where it is stored so.
pub fn floats(variable: &Variable) -> Result<Vec<f32>> {
    let is_single = variable.vartype() == NcVariableType::Float(FloatType::F32);
    if !is_single || bounded_len(variable, limits::VARIABLE_VALUES)? == 0 {
        return Ok(numbers(variable)?.into_iter().map(|it| it as f32).collect());
    }
    let mut values = variable.get_values::<f32, _>(..).with_context(|| unreadable(variable))?;
    let (packing, mut wide) = (Packing::of(variable), [0.0; 256]);
    for part in values.chunks_mut(wide.len()) {
        wide.iter_mut().zip(&*part).for_each(|(wide, &it)| *wide = f64::from(it));
        packing.unpack_all(&mut wide);
        part.iter_mut().zip(wide).for_each(|(value, it)| *value = it as f32);
    }
    Ok(values)
}

fn unreadable(variable: &Variable) -> String {
    format!("cannot read variable {}", variable.name())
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
