//! GRIB 1 and 2, read by their code numbers. A survey reads only the messages' descriptions, and a
//! scan unpacks only the wanted fields, at the stations' cells where the packing allows.

mod bits;
mod complex;
mod edition1;
mod edition2;
mod geometry;
mod images;
mod message;
mod packing;
mod sections;

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use stationcast_core::{CELLS, Unit};

use super::field::{EnsemblePart, FieldSelection, GridField, GridParameter, Sink};
use super::mesh::{Mesh, Patch};
use crate::unpack::catch_panic;
use crate::{FileReport, limits};
use geometry::Geometry;
use message::{Message, MessageField};
use packing::Packed;

/// Fields decoded at once; a global 0.25° image takes 8 MB.
const BATCH: usize = 8;

struct Entry {
    /// Where its message starts.
    offset: u64,
    mesh: usize,
    packed: Packed,
    /// To the quantity's unit.
    factor: f64,
    is_kelvin: bool,
    is_optional: bool,
}

impl Entry {
    fn convert(&self, value: f64) -> f32 {
        (if self.is_kelvin { Unit::Kelvin.to_base(value) } else { value * self.factor }) as f32
    }
}

/// Where each field is.
#[derive(Default)]
pub struct Index {
    /// One for each mesh.
    geometries: Vec<Geometry>,
    entries: Vec<Entry>,
}

pub fn survey(
    path: &Path,
    sought: &[GridParameter],
    report: &mut FileReport,
) -> Result<(Index, Vec<Mesh>, Vec<GridField>)> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let (mut index, mut meshes, mut fields) = (Index::default(), Vec::new(), Vec::new());
    let (mut offset, mut count) = (0, 0);
    loop {
        let context = || format!("GRIB message {}", count + 1);
        let Some(message) = Message::next(&file, offset, size).with_context(context)? else {
            break;
        };
        let read = if message.edition == 1 { edition1::fields } else { edition2::fields };
        for found in read(&message, sought).with_context(context)? {
            fields.push(index.add(message.span.start, found, &mut meshes).with_context(context)?);
        }
        report.format = format!("GRIB {}", message.edition);
        (offset, count) = (message.span.end, count + 1);
    }
    for parameter in sought.iter().filter(|&&it| fields.iter().any(|f| f.parameter == it)) {
        report.add_column(parameter.name(), parameter.name(), None);
    }
    report.notes.push(format!("{} fields used of {count} messages", fields.len()));
    Ok((index, meshes, fields))
}

impl Index {
    fn add(
        &mut self,
        offset: u64,
        found: MessageField,
        meshes: &mut Vec<Mesh>,
    ) -> Result<GridField> {
        let MessageField { field, geometry, packed, factor } = found;
        let mesh = self.geometries.iter().position(|it| *it == geometry).unwrap_or(meshes.len());
        if mesh == meshes.len() {
            let most = limits::GRIB_GRIDS;
            ensure!(mesh < most, "the file has more different grids than the limit of {most}");
            meshes.push(catch_panic("its grid", || geometry.mesh())?);
            self.geometries.push(geometry);
        }
        let is_kelvin = matches!(field.parameter, GridParameter::T2m | GridParameter::DewPoint)
            && field.part != EnsemblePart::Spread;
        self.entries.push(Entry {
            offset,
            mesh,
            packed,
            factor,
            is_kelvin,
            is_optional: GridParameter::LESSER.contains(&field.parameter),
        });
        Ok(GridField { mesh, along_grid: geometry.winds_along_grid, ..field })
    }
}

/// The cells to read on one mesh.
struct Picks {
    /// Among a field's values, ascending.
    positions: Vec<usize>,
    /// For each patch, where its cells are in `positions`.
    of_patches: Vec<[usize; CELLS]>,
}

impl Picks {
    fn new(geometry: Geometry, patches: &[Patch]) -> Self {
        let cells = patches.iter().map(|patch| patch.cells.map(|cell| geometry.position(cell)));
        let mut positions: Vec<_> = cells.clone().flatten().collect();
        positions.sort_unstable();
        positions.dedup();
        let find = |position| positions.partition_point(|&it| it < position);
        Self { of_patches: cells.map(|cells| cells.map(find)).collect(), positions }
    }
}

pub fn scan(path: &Path, index: &Index, selection: &FieldSelection, sink: &mut Sink) -> Result<()> {
    let file = File::open(path)?;
    let meshes = index.geometries.iter().zip(selection.patches);
    let picks: Vec<_> = meshes.map(|(geometry, patches)| Picks::new(*geometry, patches)).collect();
    let decode = |(_, entry): &(usize, &Entry)| {
        let cells = index.geometries[entry.mesh].cells();
        let values = entry.packed.read(&file, cells, &picks[entry.mesh].positions);
        values.with_context(|| format!("the GRIB message at byte {}", entry.offset))
    };
    let wanted = index.entries.iter().enumerate().filter(|(number, _)| selection.wanted[*number]);
    for batch in wanted.collect::<Vec<_>>().chunks(BATCH) {
        let decoded: Vec<_> = batch.par_iter().map(decode).collect();
        for ((number, entry), values) in batch.iter().zip(decoded) {
            let values = match values {
                Err(_) if entry.is_optional => continue,
                values => values?,
            };
            for (patch, cells) in
                selection.patches[entry.mesh].iter().zip(&picks[entry.mesh].of_patches)
            {
                sink(*number, patch, &cells.map(|at| entry.convert(values[at])));
            }
        }
    }
    Ok(())
}
