//! Grids in netCDF, as CF, cfgrib, CDO, wgrib2 and WRF write them.

mod coordinate;
mod dimensions;
mod ensemble;
mod mesh;
mod names;
mod slabs;
mod times;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use netcdf::{File, Variable};
use stationcast_core::WarningKind::Assumption;
use stationcast_core::some_of;

use super::field::{EnsemblePart, FieldSelection, GridField, GridParameter, MONTHLY, Sink};
use super::mesh::Mesh;
use crate::{FileReport, nc};
use dimensions::Shape;
use names::Conversion;

pub use mesh::{curvilinear, has_mesh};

/// One variable of a file.
pub struct FieldVariable {
    name: String,
    conversion: Conversion,
    is_spread: bool,
    mesh: usize,
    shape: Shape,
    /// For each field in storage order, its number among the file's.
    numbers: Vec<Option<usize>>,
}

pub fn survey(
    file: &File,
    name: &Path,
    sought: &[GridParameter],
    report: &mut FileReport,
) -> Result<(Vec<FieldVariable>, Vec<Mesh>, Vec<GridField>)> {
    let is_mean = |it: Variable| {
        nc::text(&it, "GRIB_stepType").is_some_and(|kind| kind.starts_with("avg") && kind != "avg")
    };
    let dated =
        file.dimension("date").and(file.variable("date")).is_some_and(|it| !nc::is_time(&it));
    ensure!(!file.variables().any(is_mean) && !dated, MONTHLY);
    let stated = ensemble::part_of_file(file, name);
    let (mut variables, mut meshes, mut fields) = (Vec::new(), Vec::new(), Vec::new());
    for &parameter in sought {
        let Some(variable) = names::find(file, parameter) else { continue };
        let name = variable.name();
        let part = ensemble::part_of_variable(&variable).unwrap_or(stated);
        let mut describe = || {
            let conversion = Conversion::of(&variable, parameter)?;
            let (mesh, space) = mesh::find(file, &variable, &mut meshes, report)?;
            let mut like = GridField { part, mesh, ..GridField::new(parameter, None) };
            if parameter.is_component() && !matches!(meshes[mesh], Mesh::Regular(_)) {
                like.along_grid = names::follows_grid(file, &variable).unwrap_or_else(|| {
                    let message = format!(
                        "{name} is taken to follow the grid's axes; \
                         if it follows the compass, give it the standard_name eastward_wind or \
                         northward_wind"
                    );
                    report.warn(Assumption, message);
                    true
                });
            }
            anyhow::Ok((conversion, mesh, dimensions::describe(file, &variable, space, like)?))
        };
        let (conversion, mesh, (shape, found)) = match describe() {
            Err(_) if parameter.is_optional() => continue,
            described => described.with_context(|| format!("variable {name}"))?,
        };
        let number = |field: Option<GridField>| {
            fields.push(field?);
            Some(fields.len() - 1)
        };
        let numbers = found.into_iter().map(number).collect();
        report.add_column(&name, parameter.name(), conversion.unit.map(|unit| unit.to_string()));
        let is_spread = part == EnsemblePart::Spread;
        variables.push(FieldVariable { name, conversion, is_spread, mesh, shape, numbers });
    }
    let others = file.variables().filter(|it| it.dimensions().len() > 1).map(|it| it.name());
    let others: Vec<_> =
        others.filter(|name| variables.iter().all(|it| it.name != *name)).collect();
    if !others.is_empty() {
        report
            .notes
            .push(format!("variables not used: {}", some_of(others.iter().map(String::as_str))));
    }
    Ok((variables, meshes, fields))
}

pub fn scan(
    path: &Path,
    variables: &[FieldVariable],
    selection: &FieldSelection,
    sink: &mut Sink,
) -> Result<()> {
    let file = nc::reopen(path)?;
    for FieldVariable { name, conversion, is_spread, mesh, shape, numbers } in variables {
        let variable = file.variable(name).context("the file changed while it was read")?;
        let numbers: Vec<_> =
            numbers.iter().map(|it| it.filter(|&at| selection.wanted[at])).collect();
        let convert = |value| match is_spread {
            true => conversion.spread(value) as f32,
            false => conversion.value(value) as f32,
        };
        slabs::scan(
            &variable,
            shape,
            &numbers,
            selection.patches[*mesh],
            |field, patch, values| {
                sink(field, patch, &values.map(convert));
            },
        )
        .with_context(|| format!("cannot read variable {name}"))?;
    }
    Ok(())
}
