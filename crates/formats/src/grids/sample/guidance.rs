//! Each station's runs, from the nearest cell that holds a value.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::Result;
use stationcast_core::WarningKind::{Conflict, MissingInput, Unused};
use stationcast_core::{CELLS, Location, Setting, Station, UNNAMED_SOURCE, Warning, some_of};

use super::ensemble::Ensemble;
use super::precipitation;
use super::sampler::{FileError, Sample, Sampler, SamplingJob, Slot};
use crate::grids::GridFile;
use crate::grids::field::{EnsemblePart, GridField, GridParameter};
use crate::grids::mesh::Patch;
use crate::records::file_report::Diagnostics;
use crate::records::parsed::{Origin, Run, StationRecord};
use crate::records::reports::{RawReport, Values};
use crate::records::sites::{self, SiteInfo};

/// Two files that differ by more than this, in °C or m/s, do not hold the same field.
const SAME_VALUE: f32 = 0.06;

type Source = Option<Arc<str>>;
/// For each source and mesh, the heights round each station.
type Terrain = BTreeMap<(Source, usize), BTreeMap<usize, [f32; CELLS]>>;

pub fn guidance(
    files: Vec<GridFile>,
    stations: &[Station],
    diagnostics: &mut Diagnostics,
) -> Result<Vec<StationRecord>> {
    let is_served = stations.iter().any(|station| !station.guidance.is_empty());
    let job = SamplingJob { what: "guidance", stations, is_served };
    let sampled = job.run(files, diagnostics, |sampler| runs(sampler, stations))?;
    let (records, warnings) = sampled.unwrap_or_default();
    diagnostics.warnings.extend(warnings);
    Ok(records)
}

/// A cell of a station's patch.
#[derive(Clone, Copy)]
struct PatchCell {
    mesh: u16,
    /// Its place in the patch's order of distance.
    rank: u8,
}

/// One quantity's value. There is one for every station and hour, so it is kept to eight bytes.
#[derive(Clone, Copy)]
struct Nearest {
    value: f32,
    mesh: u16,
    rank: u8,
    flags: u8,
}

type Fields = [Nearest; GridParameter::INSTANT];
/// With the cell that gave the temperature, which is what a height bears on, or else another value.
type Summary = (Ensemble, Option<PatchCell>);

impl Nearest {
    const NONE: Self = Self { value: f32::NAN, mesh: 0, rank: u8::MAX, flags: 0 };
    const BEST: u8 = 1;
    const ALONG_GRID: u8 = 2;

    /// Returns whether it replaced another value with as good a claim.
    fn put(&mut self, sample: &Sample, is_best: bool) -> bool {
        let values = sample.patch.by_distance.map(|cell| sample.cells[usize::from(cell)]);
        let Some((rank, value)) = (0..).zip(values).find(|(_, it)| it.is_finite()) else {
            return false;
        };
        let ties = rank == self.rank && is_best;
        let clashes =
            ties && self.flags & Self::BEST != 0 && (value - self.value).abs() > SAME_VALUE;
        if ties || rank < self.rank {
            let flags = u8::from(is_best) * Self::BEST
                + u8::from(sample.field.along_grid) * Self::ALONG_GRID;
            *self = Self { value, mesh: sample.mesh as u16, rank, flags };
        }
        let parameter = sample.field.parameter;
        clashes
            && !parameter.is_optional()
            && !matches!(parameter, GridParameter::Msl | GridParameter::Direction)
    }

    fn cell(self) -> Option<PatchCell> {
        (!self.value.is_nan()).then_some(PatchCell { mesh: self.mesh, rank: self.rank })
    }
}

/// Makes the stations' runs, and keeps account of what deserves a warning.
struct Collector<'a> {
    sampler: &'a Sampler<'a>,
    stations: &'a [Station],
    terrain: Terrain,
    records: Vec<StationRecord>,
    /// For stations whose own cell is masked, one that stood in.
    displaced: BTreeMap<usize, PatchCell>,
    empty: BTreeSet<usize>,
    clashing: BTreeSet<usize>,
}

fn runs(
    sampler: &Sampler,
    stations: &[Station],
) -> Result<(Vec<StationRecord>, Vec<Warning>), FileError> {
    let run = runs_of_fields(sampler);
    let is_instant = |field: &GridField| field.parameter != GridParameter::Precipitation;
    let slots = sampler.slots(|file, field| is_instant(field).then(|| run(file, field)))?;
    let mut collector = Collector {
        sampler,
        stations,
        terrain: terrain(sampler)?,
        records: Vec::new(),
        displaced: BTreeMap::new(),
        empty: BTreeSet::new(),
        clashing: BTreeSet::new(),
    };
    let mut summaries = vec![Vec::new(); stations.len()];
    for &part in &slots.parts {
        let blank: Fields = [Nearest::NONE; _];
        let layer = sampler.layer(
            &slots,
            |it| it.part == part,
            blank,
            |kept, sample, is_best| {
                if kept[sample.field.parameter as usize].put(sample, is_best) {
                    collector.clashing.insert(sample.patch.station);
                }
            },
        )?;
        for (station, (hours, layer)) in summaries.iter_mut().zip(layer).enumerate() {
            hours.resize(layer.len(), Summary::default());
            for (summary, fields) in hours.iter_mut().zip(layer) {
                collector.add(station, part, fields, summary);
            }
            // At once, so that a single forecast never has all stations' summaries in memory.
            if slots.parts.last() == Some(&part) {
                collector.finish(station, &slots.keys, &std::mem::take(hours));
            }
        }
    }
    let warnings = lacks(sampler).into_iter().chain(collector.warnings()).collect();
    collector.records.extend(precipitation::records(sampler, stations, run)?);
    Ok((collector.records, warnings))
}

impl Collector<'_> {
    /// The station's patch, and the cell's number in it.
    fn find(&self, station: usize, cell: PatchCell) -> Option<(&Patch, usize)> {
        let patch = self.sampler.patch(cell.mesh.into(), station)?;
        Some((patch, patch.by_distance[usize::from(cell.rank)].into()))
    }

    fn add(
        &mut self,
        station: usize,
        part: EnsemblePart,
        fields: Fields,
        (ensemble, used): &mut Summary,
    ) {
        let turn = |component: GridParameter| {
            let component = fields[component as usize];
            let cell = component.cell().filter(|_| component.flags & Nearest::ALONG_GRID != 0);
            cell.and_then(|cell| self.find(station, cell))
                .map_or(0.0, |(patch, at)| patch.turns[at])
        };
        ensemble.add(
            part,
            fields.map(|it| it.value),
            [GridParameter::U10, GridParameter::V10].map(turn),
        );
        let mut cells = [fields[GridParameter::T2m as usize]]
            .into_iter()
            .chain(fields)
            .filter_map(Nearest::cell);
        *used = used.or(cells.clone().next());
        if let Some(far) = cells.find(|cell| cell.rank > 0) {
            self.displaced.entry(station).or_insert(far);
        }
    }

    /// `hours` has an entry for each of `slots`, or none outside the grids.
    fn finish(&mut self, station: usize, slots: &[Slot], hours: &[Summary]) {
        if !hours.is_empty() && hours.iter().all(|(_, cell)| cell.is_none()) {
            self.empty.insert(station);
        }
        let mut rest = hours;
        for run in slots[..hours.len()].chunk_by(|a, b| a.0 == b.0) {
            let ((source, origin), hours) = (run[0].0.clone(), &rest[..run.len()]);
            rest = &rest[run.len()..];
            let cell = hours.iter().find_map(|(_, cell)| *cell);
            let site = cell.and_then(|cell| self.site(station, source.clone(), cell));
            let reports = |values: fn(&Ensemble) -> Values| {
                let report = |((_, hour), (ensemble, _)): (&Slot, &Summary)| RawReport {
                    unix_seconds: hour.unix_seconds(),
                    values: values(ensemble),
                };
                run.iter().zip(hours).map(report).filter(RawReport::has_values).collect()
            };
            self.records.push(StationRecord {
                source,
                origin,
                site: site.unwrap_or_default(),
                reports: reports(|ensemble| ensemble.mean),
                spread: reports(|ensemble| ensemble.spread),
                ..StationRecord::empty(&self.stations[station].id)
            });
        }
    }

    /// `None` without the source's terrain.
    fn site(&self, station: usize, source: Source, cell: PatchCell) -> Option<SiteInfo> {
        let heights = self.terrain.get(&(source, cell.mesh.into()))?.get(&station)?;
        let (patch, at) = self.find(station, cell)?;
        let elevation = Some(sites::elevation(heights[at].into())?);
        // To about a metre, since it is written to tables.
        let [latitude, longitude] = [patch.places[at].latitude, patch.places[at].longitude]
            .map(|degrees| (degrees * 1e5).round() / 1e5);
        Some(SiteInfo {
            location: Some(Location { latitude, longitude }),
            elevation,
            ..SiteInfo::default()
        })
    }

    fn warnings(&self) -> impl Iterator<Item = Warning> {
        let id = |station: &usize| &self.stations[*station].id;
        let far = self.displaced.iter().filter_map(|(station, cell)| {
            let (patch, at) = self.find(*station, *cell)?;
            let place @ Location { latitude, longitude } = patch.places[at];
            let km = self.stations[*station].location?.distance_km(place);
            let id = id(station);
            Some(format!(
                "{id} from {km:.0} km away (latitude {latitude:.2}, longitude {longitude:.2})"
            ))
        });
        let [empty, clashing] = [&self.empty, &self.clashing].map(|it| some_of(it.iter().map(id)));
        let far = format!(
            "the nearest cell is masked, so guidance comes from a farther one: {}",
            some_of(far)
        );
        let empty = format!("no guidance values, since the nearest cells are all masked: {empty}");
        let clashing = format!(
            "grids differ about one source, run, member and hour, \
             and the one read last was kept; give each model a name, as in {}: {clashing}",
            Setting::Guidance.of("gfs", "FILE")
        );
        [
            Warning::new(MissingInput, far).at(self.displaced.keys().map(id)),
            Warning::new(MissingInput, empty).at(self.empty.iter().map(id)),
            Warning::new(Conflict, clashing).at(self.clashing.iter().map(id)),
        ]
        .into_iter()
        .filter(|warning| !warning.stations.is_empty())
    }
}

fn runs_of_fields(sampler: &Sampler) -> impl Fn(&GridFile, &GridField) -> Run + use<> {
    // In GRIB an analysis is a run of no length, and a series of them says nothing of what was known when.
    let (mut first_times, mut several, mut stepped) =
        (BTreeMap::new(), BTreeSet::new(), BTreeSet::new());
    // A reanalysis takes its gusts and its rain from short forecasts, so those tell nothing.
    for (file, field) in sampler.fields().filter(|(_, field)| !field.parameter.is_optional()) {
        let source = file.source_of(field);
        if field.issued.is_some_and(|start| start != field.valid) {
            stepped.insert(source);
        } else if *first_times.entry(source.clone()).or_insert(field.valid) != field.valid {
            several.insert(source);
        }
    }
    let undated = &several - &stepped;
    move |file, field| {
        let source = file.source_of(field);
        let start = field.issued.filter(|_| !undated.contains(&source));
        (source, start.map_or(Origin::Run(None), Origin::run_from))
    }
}

/// Every file may repeat it, so it is read from the first alone.
fn terrain(sampler: &Sampler) -> Result<Terrain, FileError> {
    let (mut seen, mut terrain) = (BTreeSet::new(), Terrain::new());
    let is_new = |file: &GridFile, field: &GridField, mesh| {
        !field.is_weather()
            && field.part != EnsemblePart::Spread
            && seen.insert((file.source_of(field), mesh))
    };
    sampler.each(is_new, |file, sample| {
        let stations = terrain.entry((file.source_of(sample.field), sample.mesh)).or_default();
        let heights = stations.entry(sample.patch.station).or_insert([f32::NAN; CELLS]);
        heights.iter_mut().zip(sample.cells).for_each(|(kept, height)| *kept = kept.max(*height));
    })?;
    Ok(terrain)
}

/// Warns of each source that cannot help with a variable that is forecast.
fn lacks(sampler: &Sampler) -> Vec<Warning> {
    let mut held: BTreeMap<Source, BTreeSet<GridParameter>> = BTreeMap::new();
    for (file, field) in sampler.fields().filter(|(_, field)| field.is_weather()) {
        let parameters = held.entry(file.source_of(field)).or_default();
        parameters.extend((field.part != EnsemblePart::Spread).then_some(field.parameter));
    }
    let warning = |(source, held): (Source, BTreeSet<GridParameter>)| {
        let name = source.as_deref().unwrap_or(UNNAMED_SOURCE);
        if held.is_empty() {
            let message = format!(
                "source {name} has an ensemble's spread but no forecast, so it is not used"
            );
            return Some(Warning::new(Unused, message));
        }
        let components = held.iter().filter(|it| it.is_component()).count();
        let lacking = match (
            held.contains(&GridParameter::T2m),
            held.contains(&GridParameter::Speed) || components == 2,
        ) {
            (true, true) => return None,
            (false, true) => "2 m temperature",
            (true, false) => "10 m wind speed",
            (false, false) => "2 m temperature and no 10 m wind speed",
        };
        let half =
            if components == 1 { "; one wind component is there without the other" } else { "" };
        Some(Warning::new(
            MissingInput,
            format!("the grids of source {name} have no {lacking}{half}"),
        ))
    };
    held.into_iter().filter_map(warning).collect()
}
