//! What each dimension of a netCDF grid variable is: space, time, or something to pick one of.

use anyhow::{Context, Result, bail, ensure};
use netcdf::{File, Variable};

use super::cells::Axes;
use super::field::{GridField, IRREGULAR, Quantity};
use crate::source::GribModel;
use crate::units::squash;
use crate::{Unit, limits, nc};

const LATITUDE: &[&str] = &["latitude", "lat"];
const LONGITUDE: &[&str] = &["longitude", "lon"];
const REFERENCE: &[&str] = &[
    "forecast_reference_time",
    "reftime",
    "ref_time",
    "reference_time",
    "init_time",
    "issue_time",
];
const STEP: &[&str] = &["forecast_period", "step", "lead_time", "leadtime", "prediction_timedelta"];
const MEMBER: &[&str] = &["number", "realization", "member", "ensemble_member", "ens"];

pub fn has_axes(file: &File) -> bool {
    [LATITUDE, LONGITUDE].iter().all(|names| file.variables().any(|it| is_axis(&it, names)))
}

/// CF knows latitude and longitude by their units, whatever they are called.
fn is_axis(variable: &Variable, names: &[&str]) -> bool {
    let spellings = if names == LATITUDE {
        ["degreesnorth", "degreenorth"]
    } else {
        ["degreeseast", "degreeeast"]
    };
    let units = nc::text(variable, "units").unwrap_or_default();
    nc::is_called(variable, names)
        || (spellings.contains(&squash(&units).as_str())
            && nc::dimensions(variable) == [variable.name()])
}

/// Whether a lone vertical coordinate puts `variable` away from where `quantity` is measured.
pub fn is_aloft(file: &File, variable: &Variable, quantity: Quantity) -> bool {
    let listed = nc::text(variable, "coordinates").unwrap_or_default();
    let names = listed.split_whitespace().map(str::to_owned).chain(nc::dimensions(variable));
    let mut lone = names.filter_map(|name| file.variable(&name)).filter(|it| it.len() == 1);
    quantity != Quantity::Msl
        && lone.any(|level| {
            let units = nc::text(&level, "units").unwrap_or_default();
            let is_pressure = units
                .parse::<Unit>()
                .is_ok_and(|unit| unit.suits(stationcast_data::Variable::Pressure));
            let is_height = nc::is_called(&level, &["height", "heightaboveground"]) && units == "m";
            // A file of several quantities may list both 2 m and 10 m for each.
            is_pressure || (is_height && nc::numbers(&level).is_ok_and(|metres| metres[0] > 15.0))
        })
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dimension {
    Row,
    Column,
    /// Each index is another field: a time, a step or an `expver`.
    Fields,
    Only(usize),
}

pub struct Shape {
    pub axes: Axes,
    /// The kind and length of each of the variable's dimensions.
    pub dimensions: Vec<(Dimension, usize)>,
}

/// A coordinate's values, and how its dimensions map to the variable's.
struct Coordinate {
    values: Vec<f64>,
    /// For each of its dimensions, that dimension's position in the variable and its length.
    positions: Vec<(usize, usize)>,
}

impl Coordinate {
    fn at(&self, index: &[usize]) -> f64 {
        self.values
            [self.positions.iter().fold(0, |flat, &(position, len)| flat * len + index[position])]
    }
}

/// The shape of `variable` and its fields in storage order, `None` where one has no time.
pub fn describe(
    file: &File,
    variable: &Variable,
    quantity: Quantity,
) -> Result<(Shape, Vec<Option<GridField>>)> {
    let names = nc::dimensions(variable);
    let coordinate = |wanted: &dyn Fn(&Variable) -> bool,
                      read: fn(&Variable) -> Result<Vec<f64>>| {
        let positions = |it: &Variable| -> Option<Vec<_>> {
            let axes = it.dimensions().iter();
            axes.map(|axis| Some((names.iter().position(|name| *name == axis.name())?, axis.len())))
                .collect()
        };
        let found = file.variables().filter(wanted).filter_map(|it| Some((positions(&it)?, it)));
        let found = found.min_by_key(|(positions, _)| std::cmp::Reverse(positions.len()));
        found
            .map(|(positions, it)| anyhow::Ok(Coordinate { values: read(&it)?, positions }))
            .transpose()
    };
    let [latitude, longitude] = [LATITUDE, LONGITUDE].map(|names| {
        let found = coordinate(&|it| is_axis(it, names), nc::numbers)?;
        found.with_context(|| format!("it has no {} coordinate", names[0]))
    });
    let (latitude, longitude) = (latitude?, longitude?);
    ensure!(
        latitude.positions.len().max(longitude.positions.len()) <= 1
            && (latitude.positions != longitude.positions || latitude.values.len() == 1),
        IRREGULAR
    );
    let step = coordinate(&|it| nc::is_called(it, STEP), nc::durations)?;
    let named_reference = |it: &Variable| nc::is_time(it) && nc::is_called(it, REFERENCE);
    let mut reference = coordinate(&named_reference, nc::times)?;
    let mut valid = coordinate(&|it| it.name() == "valid_time", nc::times)?;
    let plain = coordinate(
        &|it| nc::is_time(it) && !named_reference(it) && it.name() != "valid_time",
        nc::times,
    )?;
    if let Some(plain) = plain {
        // Beside a valid time, or a step that it does not vary with, "time" is the start of the run.
        let apart = |step: &Coordinate| {
            step.values.len() > 1 && step.positions.iter().all(|it| !plain.positions.contains(it))
        };
        if reference.is_none() && (valid.is_some() || step.as_ref().is_some_and(apart)) {
            reference = Some(plain);
        } else if valid.is_none() {
            valid = Some(plain);
        }
    }
    ensure!(
        valid.is_some() || reference.is_some(),
        "it has no time with units like \"hours since 1900-01-01\""
    );

    let timed = [&valid, &reference, &step].into_iter().flatten().flat_map(|it| &it.positions);
    let timed: Vec<_> = timed.map(|(position, _)| *position).collect();
    let mut dimensions = Vec::new();
    let mut versions = None;
    for (position, axis) in variable.dimensions().iter().enumerate() {
        let kind = if latitude.positions.contains(&(position, axis.len())) {
            Dimension::Row
        } else if longitude.positions.contains(&(position, axis.len())) {
            Dimension::Column
        } else if axis.name() == "expver" {
            let labels = file.variable("expver").map(|it| nc::strings(&it)).transpose()?;
            versions = labels.map(|labels| (position, labels));
            Dimension::Fields
        } else if timed.contains(&position) {
            Dimension::Fields
        } else {
            Dimension::Only(pick(file, axis, quantity)?)
        };
        dimensions.push((kind, axis.len()));
    }
    let shape = Shape { axes: Axes::new(&latitude.values, &longitude.values)?, dimensions };
    let most = limits::GRID_FIELDS;
    ensure!(shape.field_count() <= most, "it has more times than the limit of {most}");

    let model = grib_model(file, variable);
    let field = |number| {
        let index = shape.index_of(number);
        let [valid, reference, step] =
            [&valid, &reference, &step].map(|it| it.as_ref().map(|it| it.at(&index)));
        let valid = valid
            .or(reference.map(|start| start + step.unwrap_or(0.0)))
            .filter(|it| it.is_finite())?;
        let issued = reference.or(step.map(|step| valid - step)).filter(|it| it.is_finite());
        let version = versions.as_ref().and_then(|(position, labels)| labels.get(index[*position]));
        let preliminary = version.is_some_and(|label| label.trim_start_matches('0') != "1");
        Some(GridField {
            quantity,
            valid: valid as i64,
            issued: issued.map(|it| it as i64),
            preliminary,
            model,
        })
    };
    let fields = (0..shape.field_count()).map(field).collect();
    Ok((shape, fields))
}

/// cfgrib keeps the centre, and the generating process only if it is asked to.
fn grib_model(file: &File, variable: &Variable) -> Option<GribModel> {
    let attribute =
        |name| variable.attribute_value(name).and_then(Result::ok).or(nc::global(file, name));
    let process = attribute("GRIB_generatingProcessIdentifier");
    let process = process.and_then(|value| u8::try_from(i64::try_from(value).ok()?).ok());
    GribModel::abbreviated(&nc::as_text(attribute("GRIB_centre")?)?, process)
}

/// The one index to read of a dimension that is neither space nor time.
fn pick(file: &File, axis: &netcdf::Dimension, quantity: Quantity) -> Result<usize> {
    let name = axis.name();
    if axis.len() == 1 || MEMBER.contains(&name.as_str()) {
        return Ok(0);
    }
    if let Some(heights) =
        file.variable(&name).filter(|_| name.to_lowercase().starts_with("height"))
    {
        let wanted = if quantity == Quantity::T2m { 2.0 } else { 10.0 };
        let found = nc::numbers(&heights)?.iter().position(|&height| height == wanted);
        return found.with_context(|| format!("it has no level at {wanted} m"));
    }
    bail!("its dimension {name} is not latitude, longitude or time; keep one level of it")
}

impl Shape {
    pub fn field_count(&self) -> usize {
        let lengths = self.dimensions.iter().filter(|(kind, _)| *kind == Dimension::Fields);
        lengths.fold(1, |count, (_, len)| count.saturating_mul(*len))
    }

    /// The index in each dimension of a field's first cell.
    pub fn index_of(&self, mut field: usize) -> Vec<usize> {
        let mut index = vec![0; self.dimensions.len()];
        for (at, &(kind, len)) in index.iter_mut().zip(&self.dimensions).rev() {
            match kind {
                Dimension::Fields => (*at, field) = (field % len, field / len),
                Dimension::Only(only) => *at = only,
                Dimension::Row | Dimension::Column => {}
            }
        }
        index
    }
}
