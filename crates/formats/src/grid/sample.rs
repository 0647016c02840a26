//! Gathers the fields of many files into each station's reanalysis or guidance.
//!
//! Where files overlap, a field on the hour beats one off it, final ERA5 beats preliminary, and a
//! shorter forecast step beats a longer; then the file named last wins. A gap never wins.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Result, anyhow, ensure};
use stationcast_data::WarningKind::MissingInput;
use stationcast_data::{
    CELLS, CENTRE_CELL, GridFrame, GridSeries, GridVariable, Hour, Location, Station, Variable,
    Warning, some_of,
};

use super::GridFile;
use super::field::{GridField, Quantity};
use crate::parsed::{NO_VALUES, Origin, RawReport, Run, StationRecord};
use crate::report::Diagnostics;
use crate::{limits, merge};

/// Cells from the nearest to the farthest.
const BY_DISTANCE: [usize; CELLS] = [CENTRE_CELL, 3, 5, 1, 7, 0, 2, 6, 8];

/// What a value is kept under.
type Slot = (Run, Hour);

/// Adds the 3×3 cells round each station.
pub fn reanalysis(
    files: Vec<GridFile>,
    stations: &mut [Station],
    diagnostics: &mut Diagnostics,
) -> Result<()> {
    let slot = |_: &GridFile, field: &GridField| {
        (field.quantity <= Quantity::Msl).then_some((None, Origin::Observed))
    };
    let put = |frame: &mut GridFrame, quantity: Quantity, cells: &[f32; CELLS], wins: bool| {
        for (kept, &value) in frame[quantity as usize].iter_mut().zip(cells) {
            keep(kept, value, wins);
        }
    };
    let held =
        |quantity| files.iter().flat_map(|file| &file.fields).any(|it| it.quantity == quantity);
    let lacking = Quantity::ALL[..GridVariable::ALL.len()].iter().filter(|&&it| !held(it));
    let lacking = some_of(lacking.map(|quantity| quantity.name()));
    if !files.is_empty() && !lacking.is_empty() {
        diagnostics.warnings.push(Warning::new(MissingInput, format!("the grid has no {lacking}")));
    }
    let blank = [[f32::NAN; CELLS]; GridVariable::ALL.len()];
    let (slots, frames) = gather(files, stations, "grid", diagnostics, &slot, blank, put)?;
    let times: Arc<[Hour]> = slots.iter().map(|(_, hour)| *hour).collect();
    let mut masked = Vec::new();
    for (station, frames) in stations.iter_mut().zip(frames).filter(|(_, it)| !it.is_empty()) {
        if frames.as_flattened().iter().all(|cells| cells[CENTRE_CELL].is_nan()) {
            masked.push(station.id.clone());
        }
        let grid = GridSeries::new(times.clone(), frames)?;
        station.grid = merge::overlay(std::mem::take(&mut station.grid), grid)?;
    }
    let message = "the nearest grid cell holds no value, as over the sea in ERA5-Land, for";
    diagnostics.warn_of(MissingInput, message, masked.iter().collect());
    Ok(())
}

/// Each station's runs, from the nearest cell that holds a value.
pub fn guidance(
    files: Vec<GridFile>,
    stations: &[Station],
    diagnostics: &mut Diagnostics,
) -> Result<Vec<StationRecord>> {
    // In GRIB an analysis is a run of no length, and a series of them says nothing of what was known when.
    let (mut first_times, mut several, mut stepped) =
        (BTreeMap::new(), BTreeSet::new(), BTreeSet::new());
    for (file, field) in fields(&files) {
        let source = file.source_of(field);
        if field.issued.is_some_and(|start| start != field.valid) {
            stepped.insert(source);
        } else if *first_times.entry(source.clone()).or_insert(field.valid) != field.valid {
            several.insert(source);
        }
    }
    let undated = &several - &stepped;
    let slot = |file: &GridFile, field: &GridField| {
        let source = file.source_of(field);
        let start = field.issued.filter(|_| !undated.contains(&source));
        Some((source, start.map_or(Origin::Run(None), Origin::run_from)))
    };
    // Each quantity's value, and how far its cell is.
    type Nearest = [(f32, u8); Quantity::ALL.len()];
    let put = |kept: &mut Nearest, quantity: Quantity, cells: &[f32; CELLS], wins: bool| {
        let (value, distance) = &mut kept[quantity as usize];
        if let Some(at) = BY_DISTANCE.iter().position(|&cell| cells[cell].is_finite())
            && at as u8 <= *distance
        {
            keep(value, cells[BY_DISTANCE[at]], wins || (at as u8) < *distance);
            *distance = at as u8;
        }
    };
    let blank = [(f32::NAN, u8::MAX); Quantity::ALL.len()];
    let (slots, values) = gather(files, stations, "guidance", diagnostics, &slot, blank, put)?;
    let mut records: Vec<StationRecord> = Vec::new();
    for (station, values) in stations.iter().zip(values) {
        let mut values = values.into_iter();
        for run in slots[..values.len()].chunk_by(|a, b| a.0 == b.0) {
            let (source, origin) = run[0].0.clone();
            let reports = run
                .iter()
                .zip(&mut values)
                .map(|((_, hour), values)| report(*hour, values.map(|(value, _)| value)));
            records.push(StationRecord {
                source,
                origin,
                reports: reports.collect(),
                ..StationRecord::empty(&station.id)
            });
        }
    }
    Ok(records)
}

fn fields(files: &[GridFile]) -> impl Iterator<Item = (&GridFile, &GridField)> {
    files.iter().flat_map(|file| file.fields.iter().map(move |field| (file, field)))
}

fn report(hour: Hour, [u, v, temperature, pascals, speed, direction]: [f32; 6]) -> RawReport {
    let mut values = NO_VALUES;
    let components = !(u + v).is_nan();
    values[Variable::Temperature as usize] = temperature;
    values[Variable::Pressure as usize] = pascals / 100.0;
    values[Variable::WindSpeed as usize] = if components { u.hypot(v) } else { speed };
    values[Variable::WindDirection as usize] =
        if components { (-u).atan2(-v).to_degrees().rem_euclid(360.0) } else { direction };
    RawReport { unix_seconds: hour.unix_seconds(), values }
}

fn keep(kept: &mut f32, value: f32, wins: bool) {
    if value.is_finite() && (wins || kept.is_nan()) {
        *kept = value;
    }
}

/// The slots in order, and for each station a value in each; none for one outside every grid.
fn gather<T: Copy>(
    mut files: Vec<GridFile>,
    stations: &[Station],
    what: &str,
    diagnostics: &mut Diagnostics,
    run: &dyn Fn(&GridFile, &GridField) -> Option<Run>,
    blank: T,
    put: impl Fn(&mut T, Quantity, &[f32; CELLS], bool),
) -> Result<(Vec<Slot>, Vec<Vec<T>>)> {
    let places: Vec<_> = stations.iter().map(|station| station.location).collect();
    let slot =
        |file: &GridFile, field: &GridField| run(file, field).zip(Hour::nearest(field.valid));
    // A file that fails half-way has left values behind, so the others are read again without it.
    'attempt: loop {
        let inside = coverage(&files, &places);
        if !inside.contains(&true) {
            if let Some(file) = files.first() {
                diagnostics.admit::<()>(file.path(), Err(nobody_inside(file, stations)))?;
                files.remove(0);
                continue;
            }
            return Ok(Default::default());
        }
        let mut best: BTreeMap<Slot, [_; Quantity::ALL.len()]> = BTreeMap::new();
        for (file, field) in fields(&files) {
            let Some(slot) = slot(file, field) else { continue };
            let ranks = best.entry(slot).or_insert([(i64::MAX, true, 0); Quantity::ALL.len()]);
            ranks[field.quantity as usize] = ranks[field.quantity as usize].min(rank(field));
        }
        let slots: Vec<_> = best.keys().cloned().collect();
        let count = slots.len() * inside.iter().filter(|&&inside| inside).count();
        ensure!(
            count <= limits::GRID_FRAMES,
            "the {what} has {count} station-times, more than the limit of {}",
            limits::GRID_FRAMES
        );
        let mut values: Vec<_> = inside
            .iter()
            .map(|&inside| vec![blank; if inside { slots.len() } else { 0 }])
            .collect();
        for (number, file) in files.iter().enumerate() {
            let target = |field: &GridField| {
                let slot = slot(file, field)?;
                let wins = best[&slot][field.quantity as usize] == rank(field);
                Some((slots.binary_search(&slot).ok()?, field.quantity, wins))
            };
            let targets: Vec<_> = file.fields.iter().map(target).collect();
            let scanned = file.scan(&places, &mut |field, station, cells| {
                if let Some((slot, quantity, wins)) = targets[field] {
                    put(&mut values[station][slot], quantity, cells, wins);
                }
            });
            if diagnostics.admit(file.path(), scanned)?.is_none() {
                files.remove(number);
                continue 'attempt;
            }
        }
        for (located, cause) in [(true, "outside the grid"), (false, "without coordinates")] {
            let outside = stations.iter().zip(&inside).filter(|(_, inside)| !**inside);
            let left = outside.filter(|(it, _)| it.location.is_some() == located);
            let message = format!("no {what} values for stations {cause}:");
            diagnostics.warn_of(MissingInput, &message, left.map(|(it, _)| &it.id).collect());
        }
        diagnostics.files.extend(files.into_iter().map(|file| file.report));
        return Ok((slots, values));
    }
}

/// The least is the best.
fn rank(field: &GridField) -> (i64, bool, i64) {
    let off_the_hour = ((field.valid + 1800).rem_euclid(3600) - 1800).abs();
    (off_the_hour, field.preliminary, field.issued.map_or(0, |start| field.valid - start))
}

fn coverage(files: &[GridFile], places: &[Option<Location>]) -> Vec<bool> {
    let covered =
        |place| files.iter().flat_map(GridFile::axes).any(|axes| axes.round(place).is_some());
    places.iter().map(|place| place.is_some_and(covered)).collect()
}

fn nobody_inside(file: &GridFile, stations: &[Station]) -> anyhow::Error {
    match (stations.iter().find_map(|it| Some((&it.id, it.location?))), file.axes().next()) {
        (Some((id, Location { latitude, longitude })), Some(axes)) => anyhow!(
            "every station is outside the grid ({axes}); {id} is at latitude {latitude}, longitude {longitude}"
        ),
        _ => anyhow!(
            "no station has coordinates at which to read the grid; give them with --stations"
        ),
    }
}
