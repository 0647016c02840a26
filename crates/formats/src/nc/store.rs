//! The netCDF file that `ingest` writes, which holds a whole dataset.
//!
//! Observations are a CF `timeSeries` in a contiguous ragged array. Grid frames and guidance are
//! two more ragged arrays, whose variables start with `grid_` and `guidance_`. Where guidance has
//! an ensemble's spread, that is a third, `spread_`.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use netcdf::{File, FileMut, NcTypeDescriptor, VariableMut};
use stationcast_core::stored::check_version;
use stationcast_core::{
    CELLS, Credit, Dataset, GridFrame, GridSeries, GridVariable, GuidanceRun, GuidanceSource, Hour,
    Readings, Station, Unit, Variable,
};

use super::hdf5::put_strings;
use super::series;
use crate::records::parsed::{Origin, ParsedFile, StationRecord};
use crate::records::reports::Reports;
use crate::records::sites;
use crate::{FileReport, limits, nc, source_name};

const VERSION_ATTRIBUTE: &str = "stationcast_ingest_version";
const CREDITS_ATTRIBUTE: &str = "acknowledgement";
/// Version 2 added the sources of guidance.
const VERSION: i32 = 2;
const HOURS: &str = "hours since 1970-01-01 00:00:00";
const UNDATED: i32 = i32::MIN;
const GRID_UNITS: [&str; GridVariable::ALL.len()] = ["m s-1", "m s-1", "degC", "Pa"];
/// In place of a coordinate that is not known.
const UNKNOWN: f64 = -9999.0;
const CHUNK_ROWS: usize = 1 << 15;
type RunFact = fn(&GuidanceRun) -> Option<f64>;
/// What is kept of each run, with the variable's name and units.
const RUN_FACTS: [(&str, &str, RunFact); 4] = [
    ("guidance_delay", "hours", |it| it.delay_hours.map(f64::from)),
    ("guidance_latitude", "degrees_north", |it| Some(it.location?.latitude)),
    ("guidance_longitude", "degrees_east", |it| Some(it.location?.longitude)),
    ("guidance_elevation", "m", |it| it.elevation.map(f64::from)),
];

pub fn write(data: &Dataset, path: &Path) -> Result<()> {
    let stations = data.stations();
    ensure!(!stations.is_empty(), "there are no stations");
    let mut file = nc::create(path)?;
    file.add_attribute("Conventions", "CF-1.8")?;
    file.add_attribute("featureType", "timeSeries")?;
    file.add_attribute(VERSION_ATTRIBUTE, VERSION)?;
    if !data.credits.is_empty() {
        file.add_attribute(CREDITS_ATTRIBUTE, Credit::listed(&data.credits))?;
    }
    write_sites(&mut file, stations)?;
    let observed: Vec<_> = stations.iter().map(|station| &station.readings).collect();
    // CF allows no gaps in a coordinate.
    let located = stations.iter().all(|station| station.location.is_some());
    let coordinates =
        if located { "time latitude longitude station_id" } else { "time station_id" };
    write_readings(&mut file, "", "station", coordinates, &observed)?;
    if stations.iter().any(|station| !station.grid.is_empty()) {
        write_grid(&mut file, stations)?;
    }
    if stations.iter().any(|station| !station.guidance.is_empty()) {
        write_guidance(&mut file, stations)?;
    }
    Ok(file.close()?)
}

fn write_guidance(file: &mut FileMut, stations: &[Station]) -> Result<()> {
    let (mut runs, mut names) = (Vec::new(), BTreeSet::new());
    for (owner, station) in stations.iter().enumerate() {
        for source in station.guidance.sources() {
            names.insert(&source.name);
            runs.extend(source.runs().iter().map(|run| (owner as i32, source, run)));
        }
    }
    let names = Vec::from_iter(names);
    file.add_dimension("source", names.len())?;
    let mut stored = file.add_string_variable("source_name", &["source"])?;
    put_strings(&mut stored, names.iter().map(|name| name.as_bytes()))?;

    file.add_dimension("run", runs.len())?;
    let owners: Vec<_> = runs.iter().map(|(owner, ..)| *owner).collect();
    let about = [("instance_dimension", "station")];
    add::<i32>(file, "guidance_station", &["run"], &about)?.put_values(&owners, ..)?;
    let index = |source: &GuidanceSource| names.partition_point(|name| **name < source.name) as i32;
    let sources: Vec<_> = runs.iter().map(|(_, source, _)| index(source)).collect();
    let about = [("comment", "an index into source_name")];
    add::<i32>(file, "guidance_source", &["run"], &about)?.put_values(&sources, ..)?;
    for (name, units, value) in RUN_FACTS {
        let values: Vec<_> = runs.iter().map(|(.., run)| value(run).unwrap_or(f64::NAN)).collect();
        add::<f64>(file, name, &["run"], &[("units", units)])?.put_values(&values, ..)?;
    }
    let spreads: Vec<_> = runs.iter().map(|(.., run)| &run.spread).collect();
    if spreads.iter().any(|spread| spread.period().is_some()) {
        write_readings(file, "spread_", "run", "", &spreads)?;
    }
    let starts: Vec<_> =
        runs.iter().map(|(.., run)| run.issued.map_or(UNDATED, |at| at.0)).collect();
    let mut issued = add::<i32>(file, "guidance_issue_time", &["run"], &[("units", HOURS)])?;
    issued.set_fill_value(UNDATED)?;
    issued.put_values(&starts, ..)?;
    let readings: Vec<_> = runs.iter().map(|(.., run)| &run.readings).collect();
    write_readings(file, "guidance_", "run", "", &readings)
}

/// Compressed, which also gives each chunk a checksum.
fn add<'f, T: NcTypeDescriptor>(
    file: &'f mut FileMut,
    name: &str,
    axes: &[&str],
    about: &[(&str, &str)],
) -> Result<VariableMut<'f>> {
    let mut variable = file.add_variable::<T>(name, axes)?;
    let chunk: Vec<_> =
        variable.dimensions().iter().map(|axis| axis.len().clamp(1, CHUNK_ROWS)).collect();
    variable.set_chunking(&chunk)?;
    variable.set_compression(1, true)?;
    for (attribute, text) in about {
        variable.put_attribute(attribute, *text)?;
    }
    Ok(variable)
}

fn write_sites(file: &mut FileMut, stations: &[Station]) -> Result<()> {
    file.add_dimension("station", stations.len())?;
    let mut ids = file.add_string_variable("station_id", &["station"])?;
    ids.put_attribute("cf_role", "timeseries_id")?;
    for station in stations {
        ensure!(!station.id.contains('\0'), "station id {:?} holds a zero byte", station.id);
    }
    put_strings(&mut ids, stations.iter().map(|station| station.id.as_str()))?;
    let mut names = file.add_string_variable("station_name", &["station"])?;
    names.put_attribute("standard_name", "platform_name")?;
    let name = |station: &Station| station.name.as_deref().unwrap_or("").replace('\0', "");
    put_strings(&mut names, stations.iter().map(name))?;
    let mut put = |name, standard, units, value: fn(&Station) -> Option<f64>| {
        let values: Vec<_> = stations.iter().map(|it| value(it).unwrap_or(UNKNOWN)).collect();
        let about = [("standard_name", standard), ("units", units)];
        let mut stored = add::<f64>(file, name, &["station"], &about)?;
        if values.contains(&UNKNOWN) {
            stored.set_fill_value(UNKNOWN)?;
        }
        anyhow::Ok(stored.put_values(&values, ..)?)
    };
    put("latitude", "latitude", "degrees_north", |it| Some(it.location?.latitude))?;
    put("longitude", "longitude", "degrees_east", |it| Some(it.location?.longitude))?;
    put("elevation", "surface_altitude", "m", |it| it.elevation.map(f64::from))
}

/// Adds the dimension `{prefix}obs` with each owner's share of it, and the hour of each entry.
fn write_hours(
    file: &mut FileMut,
    prefix: &str,
    owner: &str,
    hours: &[Vec<Hour>],
) -> Result<String> {
    let axis = format!("{prefix}obs");
    let sizes: Vec<_> = hours.iter().map(|hours| hours.len() as i32).collect();
    let all: Vec<_> = hours.iter().flatten().map(|hour| hour.0).collect();
    file.add_dimension(&axis, all.len())?;
    let about = [("sample_dimension", axis.as_str())];
    add::<i32>(file, &format!("{prefix}row_size"), &[owner], &about)?.put_values(&sizes, ..)?;
    let about = [("units", HOURS), ("standard_name", "time")];
    let mut time = add::<i32>(file, &format!("{prefix}time"), &[&axis], &about)?;
    if !all.is_empty() {
        time.put_values(&all, ..)?;
    }
    Ok(axis)
}

fn write_readings(
    file: &mut FileMut,
    prefix: &str,
    owner: &str,
    coordinates: &str,
    readings: &[&Readings],
) -> Result<()> {
    let filled = |readings: &&Readings| {
        let hours = readings.period().into_iter().flat_map(|(first, last)| first.through(last, 1));
        hours
            .filter(|&hour| Variable::ALL.iter().any(|&it| readings[it].get(hour).is_some()))
            .collect()
    };
    let hours: Vec<Vec<Hour>> = readings.iter().map(filled).collect();
    let axis = write_hours(file, prefix, owner, &hours)?;
    for variable in Variable::ALL {
        if readings.iter().all(|readings| readings[variable].is_empty()) {
            continue;
        }
        let about = [
            ("units", stored_unit(variable)),
            ("standard_name", variable.spec().cf_name),
            ("coordinates", coordinates),
        ];
        let about = &about[..if prefix.is_empty() { 3 } else { 1 }];
        let values = readings.iter().zip(&hours).flat_map(|(readings, hours)| {
            hours.iter().map(|&hour| readings[variable].get(hour).unwrap_or(f32::NAN))
        });
        let mut stored = add::<f32>(file, &format!("{prefix}{variable}"), &[&axis], about)?;
        stored.set_fill_value(f32::NAN)?;
        stored.put_values(&values.collect::<Vec<_>>(), ..)?;
    }
    Ok(())
}

/// The format spells °C in the shorter of CF's ways.
fn stored_unit(variable: Variable) -> &'static str {
    if variable.unit() == Unit::Celsius { "degC" } else { variable.dimension().cf_unit() }
}

fn write_grid(file: &mut FileMut, stations: &[Station]) -> Result<()> {
    let hours: Vec<_> = stations.iter().map(|station| station.grid.times().to_vec()).collect();
    let axis = write_hours(file, "grid_", "station", &hours)?;
    file.add_dimension("cell", CELLS)?;
    for variable in GridVariable::ALL {
        let about = [
            ("units", GRID_UNITS[variable as usize]),
            ("comment", "the 3 x 3 cells round the station, row by row from the north-west"),
        ];
        let mut stored =
            add::<f32>(file, &format!("grid_{}", variable.name()), &[&axis, "cell"], &about)?;
        stored.set_fill_value(f32::NAN)?;
        let mut start = 0;
        for frames in stations.iter().map(|it| it.grid.frames()).filter(|frames| !frames.is_empty())
        {
            let cells: Vec<_> = frames.iter().map(|frame| frame[variable as usize]).collect();
            stored.put_values(cells.as_flattened(), (start..start + frames.len(), ..))?;
            start += frames.len();
        }
    }
    Ok(())
}

pub fn is_store(file: &File) -> bool {
    file.attribute(VERSION_ATTRIBUTE).is_some()
}

pub fn read(file: &File) -> Result<ParsedFile> {
    let version = nc::global(file, VERSION_ATTRIBUTE).and_then(|value| i64::try_from(value).ok());
    let version = version.with_context(|| format!("{VERSION_ATTRIBUTE} is not a whole number"))?;
    check_version(version.try_into().unwrap_or(0), VERSION as u32)?;
    let mut report = FileReport {
        format: format!("stationcast ingest, version {version}"),
        credits: Credit::found_in(
            &nc::global(file, CREDITS_ATTRIBUTE).and_then(nc::as_text).unwrap_or_default(),
        )
        .collect(),
        ..FileReport::default()
    };
    let mut records = series::stations(file, "")?;
    let observed = read_reports(file, "", records.len(), &mut report)?;
    records.iter_mut().zip(observed).for_each(|(record, reports)| record.reports = reports);
    if file.variable("grid_time").is_some() {
        read_grid(file, &mut records)?;
    }
    if let Some(owners) = file.variable("guidance_station") {
        let (owners, starts) =
            (nc::numbers(&owners)?, nc::times(&needed(file, "guidance_issue_time")?)?);
        ensure!(owners.len() == starts.len(), "the guidance runs do not add up");
        let (count, runs) =
            (records.len(), read_reports(file, "guidance_", owners.len(), &mut report)?);
        for ((owner, start), reports) in owners.into_iter().zip(starts).zip(runs) {
            let owner =
                records[..count].get(owner as usize).context("a guidance run has no station")?;
            let origin =
                if start.is_nan() { Origin::Run(None) } else { Origin::run_from(start as i64) };
            records.push(StationRecord {
                station: owner.station.clone(),
                origin,
                reports,
                ..StationRecord::default()
            });
        }
        if file.variable("spread_time").is_some() {
            let spreads =
                read_reports(file, "spread_", records.len() - count, &mut FileReport::default())?;
            records[count..].iter_mut().zip(spreads).for_each(|(run, spread)| run.spread = spread);
        }
        if version >= 2 {
            read_sources(file, &mut records[count..])?;
        }
    }
    Ok(ParsedFile { records, report, ..ParsedFile::default() })
}

fn read_sources(file: &File, runs: &mut [StationRecord]) -> Result<()> {
    let names = nc::strings(&needed(file, "source_name")?)?;
    let names = names.iter().map(|name| source_name(name)).collect::<Result<Vec<_>>>()?;
    let count = runs.len();
    let by_run = |name| {
        let values = nc::numbers(&needed(file, name)?)?;
        ensure!(values.len() == count, "variable {name} has the wrong length");
        Ok(values)
    };
    let [delays, north, east, heights] = RUN_FACTS.map(|(name, ..)| by_run(name));
    let (delays, north, east, heights) = (delays?, north?, east?, heights?);
    for (at, (run, index)) in runs.iter_mut().zip(by_run("guidance_source")?).enumerate() {
        let name = names.get(index as usize).filter(|_| index >= 0.0);
        run.source = Some(name.context("a guidance run has no source")?.clone());
        run.delay_hours = (delays[at] >= 0.0).then_some(delays[at] as u16);
        run.site.location = sites::location(north[at], east[at]).ok();
        run.site.elevation = sites::elevation(heights[at]);
    }
    Ok(())
}

fn needed<'f>(file: &'f File, name: &str) -> Result<netcdf::Variable<'f>> {
    file.variable(name).with_context(|| format!("variable {name} is missing"))
}

/// Each of `owners` ranges of the ragged array, and every entry's Unix time.
fn read_hours(file: &File, prefix: &str, owners: usize) -> Result<(Vec<Range<usize>>, Vec<f64>)> {
    let times = nc::times(&needed(file, &format!("{prefix}time"))?)?;
    let mut end = 0_usize;
    let sizes = nc::numbers(&needed(file, &format!("{prefix}row_size"))?)?;
    let ranges = sizes.into_iter().map(|size| {
        let start = end;
        end = end.saturating_add(size as usize);
        start..end
    });
    let ranges: Vec<_> = ranges.collect();
    ensure!(ranges.len() == owners && end == times.len(), "{prefix}row_size does not add up");
    ensure!(times.iter().all(|&time| limits::is_in_years(time)), "{prefix}time is out of range");
    Ok((ranges, times))
}

fn read_reports(
    file: &File,
    prefix: &str,
    owners: usize,
    about: &mut FileReport,
) -> Result<Vec<Reports>> {
    let (ranges, times) = read_hours(file, prefix, owners)?;
    let at = |range: &Range<usize>| Reports::at(times[range.clone()].iter().map(|&it| it as i64));
    let mut reports: Vec<_> = ranges.iter().map(at).collect();
    let count = times.len();
    drop(times);
    about.rows += count;
    for variable in Variable::ALL {
        let name = format!("{prefix}{variable}");
        let Some(stored) = file.variable(&name) else { continue };
        let values = nc::floats(&stored)?;
        ensure!(values.len() == count, "variable {name} has the wrong length");
        for (reports, range) in reports.iter_mut().zip(&ranges) {
            reports.set_column(variable, values[range.clone()].to_vec());
        }
        about.add_column(&name, variable.name(), Some(variable.unit().into()));
    }
    Ok(reports)
}

fn read_grid(file: &File, records: &mut [StationRecord]) -> Result<()> {
    let (ranges, times) = read_hours(file, "grid_", records.len())?;
    let stored = GridVariable::ALL.iter().map(|it| needed(file, &format!("grid_{}", it.name())));
    let stored = stored.collect::<Result<Vec<_>>>()?;
    let mut axis: Arc<[Hour]> = Arc::default();
    for (record, range) in records.iter_mut().zip(ranges).filter(|(_, range)| !range.is_empty()) {
        let hours = times[range.clone()].iter().map(|time| Hour((time / 3600.0) as i32));
        if !hours.clone().eq(axis.iter().copied()) {
            axis = hours.collect();
        }
        let mut frames = vec![GridFrame::default(); range.len()];
        for (variable, stored) in stored.iter().enumerate() {
            let cells = stored.get_values::<f32, _>((range.clone(), 0..CELLS));
            let cells = cells.with_context(|| format!("cannot read variable {}", stored.name()))?;
            for (frame, cells) in frames.iter_mut().zip(cells.as_chunks().0) {
                frame[variable] = *cells;
            }
        }
        record.grid = GridSeries::new(axis.clone(), frames)?;
    }
    Ok(())
}
