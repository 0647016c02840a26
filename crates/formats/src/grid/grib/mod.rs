//! GRIB 1 and 2. Headers are read here, by their code numbers; `gribberish` unpacks the values.

mod edition1;
mod edition2;
mod sections;

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use rayon::prelude::*;
use stationcast_data::{CELLS, Location};

use super::cells::Axes;
use super::field::{GridField, Quantity, Sink};
use crate::unpack::contain;
use crate::{FileReport, Unit};
use sections::{Geometry, Octets, is_set};

/// Messages decoded at once; a global 0.25° field takes 8 MB.
const BATCH: usize = 8;
/// Bulletin headings and padding between messages are shorter than this.
const LONGEST_GAP: u64 = 4096;

pub struct Grid {
    geometry: Geometry,
    pub axes: Axes,
}

struct Entry {
    offset: u64,
    length: usize,
    parts: Vec<Range<usize>>,
    bitmap: Option<usize>,
    grid: usize,
}

/// Where each field is.
pub struct Index {
    pub grids: Vec<Grid>,
    entries: Vec<Entry>,
}

pub fn survey(path: &Path, report: &mut FileReport) -> Result<(Index, Vec<GridField>)> {
    let mut file = BufReader::new(File::open(path)?);
    let size = file.get_ref().metadata()?.len();
    let (mut offset, mut number) = (0, 0);
    let (mut found, mut message) = (Vec::new(), Vec::new());
    while let Some(start) = next_message(&mut file, offset, size, &mut message)
        .with_context(|| format!("GRIB message {}", number + 1))?
    {
        number += 1;
        let fields =
            if message[7] == 1 { edition1::fields(&message) } else { edition2::fields(&message) };
        let fields = fields.with_context(|| format!("GRIB message {number}"))?;
        found.extend(fields.into_iter().map(|it| (start, message.len(), it)));
        report.format = format!("GRIB {}", message[7]);
        offset = start + message.len() as u64;
    }
    let control = found.iter().map(|(.., it)| it.member).min();
    if found.iter().any(|(.., it)| Some(it.member) != control) {
        report.notes.push("of the ensemble, only the first member was read".into());
    }
    let (mut index, mut fields) = (Index { grids: Vec::new(), entries: Vec::new() }, Vec::new());
    for (offset, length, it) in found.into_iter().filter(|(.., it)| Some(it.member) == control) {
        let known = index.grids.iter().position(|grid| grid.geometry == it.geometry);
        if known.is_none() {
            index.grids.push(Grid { geometry: it.geometry, axes: it.geometry.axes()? });
        }
        let grid = known.unwrap_or(index.grids.len() - 1);
        index.entries.push(Entry { offset, length, parts: it.parts, bitmap: it.bitmap, grid });
        fields.push(it.field);
    }
    for quantity in Quantity::ALL.into_iter().filter(|&it| fields.iter().any(|f| f.quantity == it))
    {
        report.add_column(quantity.name(), quantity.name(), None);
    }
    report.notes.push(format!("{} fields used of {number} messages", fields.len()));
    Ok((index, fields))
}

/// Reads the message at or soon after `offset`, and returns where it starts.
fn next_message(
    file: &mut BufReader<File>,
    offset: u64,
    size: u64,
    message: &mut Vec<u8>,
) -> Result<Option<u64>> {
    let mut ahead = Vec::new();
    file.seek(SeekFrom::Start(offset))?;
    file.take(LONGEST_GAP).read_to_end(&mut ahead)?;
    let Some(gap) = ahead.windows(4).position(|at| at == b"GRIB") else {
        let padding = ahead.iter().all(|byte| *byte <= b' ') && size - offset <= LONGEST_GAP;
        ensure!(padding, "it is cut off or damaged");
        return Ok(None);
    };
    let (start, head) = (offset + gap as u64, Octets(&ahead[gap..]));
    let length = match head.unsigned(8, 1)? {
        1 => head.unsigned(5, 3)?,
        2 => head.unsigned(9, 8)?,
        edition => bail!("edition {edition} is unknown"),
    };
    ensure!(
        length <= size - start,
        "it is cut off: {} of its {length} bytes are there",
        size - start
    );
    ensure!((20..=1 << 30).contains(&length), "its length is damaged");
    message.resize(length as usize, 0);
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(message)?;
    if !message.ends_with(b"7777") {
        // ECMWF uses the top bit of a GRIB 1 length to count in units of 120 bytes.
        let scaled = message[7] == 1 && length >= 1 << 23;
        ensure!(
            !scaled,
            "it is damaged, or a GRIB 1 message too large for its length field; convert it with `grib_set -s edition=2`"
        );
        bail!("it is damaged: its end mark is missing");
    }
    Ok(Some(start))
}

pub fn scan(
    path: &Path,
    index: &Index,
    fields: &[GridField],
    stations: &[Option<Location>],
    sink: &mut Sink,
) -> Result<()> {
    let positions = |grid: &Grid| -> Vec<(usize, [usize; CELLS])> {
        let cells = stations
            .iter()
            .enumerate()
            .filter_map(|(at, place)| Some((at, grid.axes.round((*place)?)?)));
        cells
            .map(|(station, cells)| (station, cells.map(|cell| grid.geometry.position(cell))))
            .collect()
    };
    let wanted: Vec<_> = index.grids.iter().map(positions).collect();
    let sample = |number: usize| -> Result<Vec<[f32; CELLS]>> {
        let entry = &index.entries[number];
        if wanted[entry.grid].is_empty() {
            return Ok(Vec::new());
        }
        let values = decode(path, entry, index.grids[entry.grid].geometry)
            .with_context(|| format!("the GRIB message at byte {}", entry.offset))?;
        let unit =
            if fields[number].quantity == Quantity::T2m { Unit::Kelvin } else { Unit::Celsius };
        Ok(wanted[entry.grid]
            .iter()
            .map(|(_, cells)| cells.map(|at| unit.convert(values[at]) as f32))
            .collect())
    };
    let numbers: Vec<_> = (0..fields.len()).collect();
    for batch in numbers.chunks(BATCH) {
        let samples: Vec<_> = batch.par_iter().map(|&number| sample(number)).collect();
        for (&number, cells) in batch.iter().zip(samples) {
            for ((station, _), cells) in wanted[index.entries[number].grid].iter().zip(cells?) {
                sink(number, *station, &cells);
            }
        }
    }
    Ok(())
}

fn decode(path: &Path, entry: &Entry, geometry: Geometry) -> Result<Vec<f64>> {
    let mut file = File::open(path)?;
    let mut whole = vec![0; entry.length];
    file.seek(SeekFrom::Start(entry.offset))?;
    file.read_exact(&mut whole)?;
    let mut message =
        entry.parts.iter().map(|part| &whole[part.clone()]).collect::<Vec<_>>().concat();
    if message[7] == 2 {
        let length = message.len() as u64;
        message[8..16].copy_from_slice(&length.to_be_bytes());
    }
    let mut values = contain("it", || {
        let message =
            gribberish::message::Message::from_data(&message, 0).context("it is damaged")?;
        message.data().map_err(|error| anyhow!("it cannot be decoded: {error}"))
    })?;
    ensure!(values.len() >= geometry.rows * geometry.columns, "it holds too few values");
    if let Some(start) = entry.bitmap {
        let cells = values.iter_mut().take(geometry.rows * geometry.columns).enumerate();
        cells
            .filter(|(at, _)| !is_set(&whole[start..], *at))
            .for_each(|(_, value)| *value = f64::NAN);
    }
    Ok(values)
}
