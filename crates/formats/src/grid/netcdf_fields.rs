//! Finds a netCDF grid's variables, and reads them in slabs round the stations.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use netcdf::{File, Variable};
use stationcast_data::{CELLS, Location, some_of};

use super::cells::Cells;
use super::field::{GridField, MONTHLY, Quantity, Sink};
use super::netcdf_axes::{self, Dimension, Shape};
use crate::nc::{self, Packing};
use crate::units::squash;
use crate::{FileReport, Unit};

/// Values read at a time, at eight bytes each.
const SLAB_VALUES: usize = if cfg!(test) { 200 } else { 8 << 20 };
/// Rows and columns read together where the file has no chunks to follow.
const PLAIN_TILE: [usize; 2] = [16, 512];

/// For each [`Quantity`], its squashed names and then its standard names.
#[rustfmt::skip]
const NAMES: [(&str, &[&str]); 6] = [
    ("u10 10u var165 var10u u10m uas ugrd10maboveground ugrd10m 10mucomponentofwind ucomponentofwindheightaboveground", &["eastward_wind"]),
    ("v10 10v var166 var10v v10m vas vgrd10maboveground vgrd10m 10mvcomponentofwind vcomponentofwindheightaboveground", &["northward_wind"]),
    ("t2m 2t var167 var2t tas tmp2maboveground tmp2m 2mtemperature temperature2m airtemperature2m temperatureheightaboveground airtemperature temperature", &["air_temperature"]),
    ("msl var151 varmsl prmsl psl slp mslp prmslmeansealevel prmslmsl meansealevelpressure pressurereducedtomslmsl", &["air_pressure_at_mean_sea_level", "air_pressure_at_sea_level"]),
    ("si10 10si windspeed10m sfcwind windspeed", &["wind_speed"]),
    ("wdir10 10wdir winddirection10m winddirection", &["wind_from_direction"]),
];

/// One variable of a file.
pub struct FieldVariable {
    name: String,
    quantity: Quantity,
    unit: Option<Unit>,
    pub shape: Shape,
    /// For each field in storage order, its number among the file's.
    numbers: Vec<Option<usize>>,
}

pub fn survey(
    file: &File,
    report: &mut FileReport,
) -> Result<(Vec<FieldVariable>, Vec<GridField>)> {
    let is_mean = |it: Variable| {
        nc::text(&it, "GRIB_stepType").is_some_and(|kind| kind.starts_with("avg") && kind != "avg")
    };
    let dated =
        file.dimension("date").and(file.variable("date")).is_some_and(|it| !nc::is_time(&it));
    ensure!(!file.variables().any(is_mean) && !dated, MONTHLY);
    let (mut variables, mut fields) = (Vec::new(), Vec::new());
    for quantity in Quantity::ALL {
        let Some(variable) = find(file, quantity) else { continue };
        let name = variable.name();
        let described = netcdf_axes::describe(file, &variable, quantity);
        let (shape, found) = described.with_context(|| format!("variable {name}"))?;
        let unit = unit(&variable, quantity).with_context(|| format!("variable {name}"))?;
        let number = |field: Option<GridField>| {
            fields.push(field?);
            Some(fields.len() - 1)
        };
        let numbers = found.into_iter().map(number).collect();
        report.add_column(&name, quantity.name(), unit.map(|unit| unit.to_string()));
        variables.push(FieldVariable { name, quantity, unit, shape, numbers });
    }
    let others = file.variables().filter(|it| it.dimensions().len() > 1).map(|it| it.name());
    let others: Vec<_> =
        others.filter(|name| variables.iter().all(|it| it.name != *name)).collect();
    if !others.is_empty() {
        report
            .notes
            .push(format!("variables not used: {}", some_of(others.iter().map(String::as_str))));
    }
    Ok((variables, fields))
}

fn find(file: &File, quantity: Quantity) -> Option<Variable<'_>> {
    let (names, standard) = NAMES[quantity as usize];
    let rank = |variable: &Variable| {
        let name = squash(&variable.name());
        let listed = names.split(' ').position(|known| known == name);
        // A standard name is the same at every level, so it counts only where no level is in sight.
        let words = ["long_name", "cell_methods", "coordinates"]
            .map(|it| nc::text(variable, it).unwrap_or_default());
        let words = format!("{name} {} {}", words.join(" "), nc::dimensions(variable).join(" "))
            .to_lowercase();
        let elsewhere = ["lev", "isobaric", "hybrid", "sigma", "max", "min", "100", "850", "500"];
        let elsewhere = elsewhere.iter().any(|word| words.contains(word));
        let from_grib = nc::text(variable, "GRIB_typeOfLevel").is_some();
        let labelled = nc::has_standard_name(variable, standard)
            && (quantity == Quantity::Msl || !(elsewhere || from_grib));
        listed
            .filter(|_| {
                !(elsewhere
                    && ["airtemperature", "temperature", "windspeed"].contains(&name.as_str()))
            })
            .or(labelled.then_some(usize::MAX))
    };
    file.variables()
        .filter_map(|it| Some((rank(&it)?, it)))
        .filter(|(_, it)| !netcdf_axes::is_aloft(file, it, quantity))
        .min_by_key(|(rank, _)| *rank)
        .map(|(_, it)| it)
}

fn unit(variable: &Variable, quantity: Quantity) -> Result<Option<Unit>> {
    use stationcast_data::Variable::{Pressure, Temperature, WindDirection, WindSpeed};
    let like = match quantity {
        Quantity::U10 | Quantity::V10 | Quantity::Speed => WindSpeed,
        Quantity::T2m => Temperature,
        Quantity::Msl => Pressure,
        Quantity::Direction => WindDirection,
    };
    let Some(text) = nc::text(variable, "units").filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    match text.parse::<Unit>() {
        Ok(unit) if unit.suits(like) => Ok(Some(unit)),
        _ => bail!("{text:?} is no known unit of {like}"),
    }
}

impl FieldVariable {
    /// To m/s, °C and Pa. Where no unit is stated, kelvin and Pa lie far from °C and hPa.
    fn convert(&self, value: f64) -> f32 {
        (match (self.quantity, self.unit) {
            (Quantity::Msl, Some(Unit::Pascals)) => value,
            (Quantity::Msl, Some(unit)) => unit.convert(value) * 100.0,
            (_, Some(unit)) => unit.convert(value),
            (Quantity::T2m, None) if value > 150.0 => Unit::Kelvin.convert(value),
            (Quantity::Msl, None) if value < 2000.0 => value * 100.0,
            (_, None) => value,
        }) as f32
    }
}

/// The stations' cells within one chunk's rows and columns.
#[derive(Default)]
struct Tile {
    stations: Vec<(usize, Cells)>,
    low: [usize; 2],
    /// Included.
    high: [usize; 2],
}

fn tiles(shape: &Shape, stations: &[Option<Location>], size: [usize; 2]) -> Vec<Tile> {
    let mut tiles: BTreeMap<[usize; 2], Tile> = BTreeMap::new();
    for (station, place) in stations.iter().enumerate() {
        let Some(cells) = place.and_then(|place| shape.axes.round(place)) else { continue };
        for cell in cells {
            let key = [cell[0] / size[0], cell[1] / size[1]];
            let tile =
                tiles.entry(key).or_insert(Tile { low: cell, high: cell, ..Tile::default() });
            tile.low = [0, 1].map(|axis| tile.low[axis].min(cell[axis]));
            tile.high = [0, 1].map(|axis| tile.high[axis].max(cell[axis]));
            if tile.stations.last().is_none_or(|(last, _)| *last != station) {
                tile.stations.push((station, cells));
            }
        }
    }
    tiles.into_values().collect()
}

pub fn scan(
    path: &Path,
    variables: &[FieldVariable],
    stations: &[Option<Location>],
    sink: &mut Sink,
) -> Result<()> {
    let file = nc::reopen(path)?;
    for described in variables {
        let variable =
            file.variable(&described.name).context("the file changed while it was read")?;
        scan_variable(&variable, described, stations, sink)
            .with_context(|| format!("cannot read variable {}", described.name))?;
    }
    Ok(())
}

/// Slabs follow the file's chunks, so that each chunk is decompressed about once.
fn scan_variable(
    variable: &Variable,
    described: &FieldVariable,
    stations: &[Option<Location>],
    sink: &mut Sink,
) -> Result<()> {
    let dimensions = &described.shape.dimensions;
    ensure!(dimensions.len() == variable.dimensions().len(), "the file changed while it was read");
    let position = |kind| dimensions.iter().position(|(it, _)| *it == kind);
    let space = [Dimension::Row, Dimension::Column].map(position);
    // A slab runs along the longest dimension of fields, at one index of each of the others.
    let of_fields = (0..dimensions.len()).filter(|&at| dimensions[at].0 == Dimension::Fields);
    let along = of_fields.clone().max_by_key(|&at| dimensions[at].1);
    let length = along.map_or(1, |at| dimensions[at].1);
    let field_step: usize =
        of_fields.filter(|&at| Some(at) > along).map(|at| dimensions[at].1).product();

    let chunks = if dimensions.is_empty() { None } else { variable.chunking()? };
    let chunk = |at: Option<usize>| Some((*chunks.as_ref()?.get(at?)?).max(1));
    let size = [0, 1].map(|axis| chunk(space[axis]).unwrap_or(PLAIN_TILE[axis]).min(2048));
    let tiles = tiles(&described.shape, stations, size);
    let area = |tile: &Tile| (tile.high[0] - tile.low[0] + 1) * (tile.high[1] - tile.low[1] + 1);
    let most = (SLAB_VALUES / tiles.iter().map(area).max().unwrap_or(1)).clamp(1, 4096);
    let block = chunk(along).filter(|&deep| deep <= most).map_or(most, |deep| most / deep * deep);

    let packing = Packing::of(variable);
    let mut slab = Vec::new();
    let firsts = (0..described.numbers.len())
        .filter(|field| (field / field_step % length).is_multiple_of(block));
    for (first, tile) in firsts.flat_map(|first| tiles.iter().map(move |tile| (first, tile))) {
        let mut start = described.shape.index_of(first);
        let mut count = vec![1; start.len()];
        let depth = along.map_or(1, |at| block.min(length - start[at]));
        along.into_iter().for_each(|at| count[at] = depth);
        for (axis, at) in space.into_iter().enumerate().filter_map(|(axis, at)| Some((axis, at?))) {
            (start[at], count[at]) = (tile.low[axis], tile.high[axis] - tile.low[axis] + 1);
        }
        let stride =
            |at: Option<usize>| at.map_or(0, |at| count[at + 1..].iter().product::<usize>());
        let (strides, deeper) = (space.map(stride), stride(along));
        slab.resize(count.iter().product(), 0.0_f64);
        if start.is_empty() {
            variable.get_values_into(&mut slab, ..)?;
        } else {
            variable.get_values_into(&mut slab, (&start[..], &count[..]))?;
        }
        for (station, cells) in &tile.stations {
            let offsets: [_; CELLS] = cells.map(|cell| {
                let inside =
                    (0..2).all(|axis| (tile.low[axis]..=tile.high[axis]).contains(&cell[axis]));
                inside.then(|| {
                    (0..2).map(|axis| (cell[axis] - tile.low[axis]) * strides[axis]).sum::<usize>()
                })
            });
            for level in 0..depth {
                let Some(field) = described.numbers[first + level * field_step] else { continue };
                let value = |offset: usize| {
                    described.convert(packing.unpack(slab[level * deeper + offset]))
                };
                sink(field, *station, &offsets.map(|offset| offset.map_or(f32::NAN, value)));
            }
        }
    }
    Ok(())
}
