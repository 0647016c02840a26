//! Puts reports on the hour and merges files.
//!
//! For each station, hour and variable the nearest report that holds a value wins. Of two equally
//! near, the earlier wins. Of two with the same stamp, the one read last wins. Gusts and
//! precipitation are of intervals, and [`intervals`] has their rules.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use stationcast_core::WarningKind::{Conflict, StrayTime};
use stationcast_core::{
    Convention, Dataset, GridSeries, Guidance, GuidanceRun, GuidanceSource, Hour, Location,
    Readings, Series, Station, Variable, Warning, some_of,
};

use super::file_report::Diagnostics;
use super::intervals;
use super::parsed::{Origin, StationRecord};
use super::reports::{RawReport, Reports};
use super::sites::SiteInfo;
use super::source::known_delay_hours;
use crate::limits;

/// Values that differ by no more than this are one value, rounded in two ways.
pub const SAME_VALUE: f32 = 0.06;

/// Merges `records`, which are in the order in which their files were named.
pub fn stations(
    records: impl IntoIterator<Item = StationRecord>,
    diagnostics: &mut Diagnostics,
) -> Result<Dataset> {
    let mut groups = HashMap::<_, Vec<_>>::new();
    for mut record in records {
        groups.entry(std::mem::take(&mut record.station)).or_default().push(record);
    }
    merge_groups(groups.into_iter().collect(), diagnostics)
}

/// By station.
type Groups = BTreeMap<String, Vec<StationRecord>>;

fn merge_groups(mut groups: Groups, diagnostics: &mut Diagnostics) -> Result<Dataset> {
    check_sources(groups.values().flatten())?;
    let count = groups.len();
    ensure!(count <= limits::STATIONS, "{count} stations exceed the limit of {}", limits::STATIONS);
    let spans = groups.par_iter_mut().map(|(id, records)| {
        let mut spans = Spans::default();
        records.sort_by(|a, b| a.key().cmp(&b.key()));
        records.chunk_by(|a, b| a.key() == b.key()).for_each(|part| spans.add(id, part));
        spans
    });
    spans.reduce(Spans::default, Spans::and).check()?;
    let merged: Vec<_> = groups.into_par_iter().map(|(id, records)| station(id, records)).collect();
    let merged = merged.into_iter().collect::<Result<Vec<_>>>()?;
    let clashes: usize = merged.iter().map(|(_, clashes)| clashes).sum();
    let ids = merged.iter().filter(|(_, n)| *n > 0).map(|(station, _)| &station.id);
    let message = format!(
        "{clashes} values differ from another with the same station and stamp, \
         and the one read last was kept:"
    );
    diagnostics.warn_of(Conflict, &message, ids.collect());
    diagnostics.warnings.extend(strays(merged.iter().map(|(station, _)| station)));
    Dataset::new(merged.into_iter().map(|(station, _)| station).collect())
}

/// A logger with a reset clock writes a lone stamp far from the rest, which then ends the period.
fn strays<'a>(stations: impl Iterator<Item = &'a Station>) -> Option<Warning> {
    const YEAR: i32 = 366 * 24;
    let stray = |station: &'a Station| {
        let hours = || station.readings[Variable::Temperature].iter().map(|(hour, _)| hour);
        let ends =
            [hours().next().zip(hours().nth(1)), hours().next_back().zip(hours().nth_back(1))];
        let (end, _) =
            ends.into_iter().flatten().find(|(end, next)| (*end - *next).abs() > YEAR)?;
        Some((&station.id, format!("{} at {end}", station.id)))
    };
    let (ids, stamps): (Vec<_>, Vec<_>) = stations.filter_map(stray).unzip();
    let stamps = some_of(stamps);
    let message =
        format!("a lone report lies over a year from all others; check its stamp: {stamps}");
    (!ids.is_empty()).then(|| Warning::new(StrayTime, message).at(ids))
}

/// Adds the runs in `records` to stations that are merged already. Their values win.
pub fn add_guidance(
    data: &mut Dataset,
    mut records: Vec<StationRecord>,
    diagnostics: &mut Diagnostics,
) -> Result<()> {
    if records.is_empty() {
        return Ok(());
    }
    let mut earlier = Vec::new();
    for station in data.stations() {
        let sources = station.guidance.sources().iter();
        for (source, run) in sources.flat_map(|it| it.runs().iter().map(move |run| (it, run))) {
            let (station, origin) = (station.id.clone(), Origin::Run(run.issued));
            earlier.push(StationRecord {
                station,
                origin,
                source: Some(source.name.clone()),
                delay_hours: run.delay_hours,
                site: SiteInfo { name: None, location: run.location, elevation: run.elevation },
                reports: as_reports(&run.readings),
                spread: as_reports(&run.spread),
                ..StationRecord::default()
            });
        }
    }
    earlier.append(&mut records);
    for merged in stations(earlier, diagnostics)?.into_stations() {
        if let Some(at) = data.position(&merged.id) {
            data.stations_mut()[at].guidance = merged.guidance;
        }
    }
    Ok(())
}

fn as_reports(readings: &Readings) -> Reports {
    let report = |hour: Hour| RawReport {
        unix_seconds: hour.unix_seconds(),
        values: Variable::ALL.map(|it| readings[it].get(hour).unwrap_or(f32::NAN)),
    };
    readings.period().into_iter().flat_map(|(a, b)| a.through(b, 1)).map(report).collect()
}

fn check_sources<'a>(records: impl Iterator<Item = &'a StationRecord>) -> Result<()> {
    let mut names = BTreeSet::new();
    names.extend(records.filter_map(StationRecord::source_name));
    let (count, most) = (names.len(), limits::SOURCES);
    ensure!(
        count <= most,
        "{count} sources of guidance exceed the limit of {most}: {}",
        some_of(names)
    );
    Ok(())
}

/// Refuses a file of too many sources, or whose series would be nearly all gaps.
pub fn check_limits(records: &[StationRecord]) -> Result<()> {
    check_sources(records.iter())?;
    let mut spans = Spans::default();
    records.iter().for_each(|record| spans.add(&record.station, std::slice::from_ref(record)));
    spans.check()
}

#[derive(Default)]
struct Spans {
    hours: u64,
    reports: u64,
    longest: (i32, String),
}

impl Spans {
    fn add(&mut self, id: &str, records: &[StationRecord]) {
        let Some((first, last)) = period(records) else { return };
        self.hours += (last - first) as u64;
        self.reports += records.iter().map(|record| record.reports.len() as u64).sum::<u64>();
        if last - first > self.longest.0 {
            self.longest = (last - first, format!("station {id} runs from {first} to {last}"));
        }
    }

    fn and(self, later: Self) -> Self {
        let longest = if later.longest.0 > self.longest.0 { later.longest } else { self.longest };
        Self { hours: self.hours + later.hours, reports: self.reports + later.reports, longest }
    }

    fn check(self) -> Result<()> {
        limits::check_span(self.hours, self.reports).context(self.longest.1)
    }
}

fn period(records: &[StationRecord]) -> Option<(Hour, Hour)> {
    let periods = records.iter().filter_map(|record| record.reports.period());
    let (first, last) = periods.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    Hour::nearest(first).zip(Hour::nearest(last))
}

/// Where files differ, the one that ends last counts.
fn convention(records: &[StationRecord]) -> Convention {
    let mut by_end: Vec<_> = records.iter().collect();
    by_end
        .sort_by_cached_key(|it| (period(std::slice::from_ref(it)).unzip().1, it.convention.units));
    let mut merged = Convention::default();
    by_end.iter().for_each(|record| merged.update(&record.convention));
    merged
}

/// The station, and how many of its values were contradicted. `records` are sorted by key.
fn station(id: String, mut records: Vec<StationRecord>) -> Result<(Station, usize)> {
    let mut station = Station::new(id);
    let (mut sources, mut clashes) = (Vec::new(), 0);
    for part in records.chunk_by_mut(|a, b| a.source_name() == b.source_name()) {
        match part[0].source_name().map(str::to_owned) {
            None => {
                station.convention = convention(part);
                station.readings = hourly(part, &mut clashes);
            }
            Some(name) => sources.push(source(&name, part, &mut clashes)),
        }
    }
    // A model's point only stands in for the observer's own. Of several heights none can be trusted.
    // The first runs' count, so that a later run cannot change an earlier forecast.
    let mut heights =
        sources.iter().filter_map(|it| it.runs().iter().find_map(|run| run.elevation));
    let mut site = SiteInfo {
        name: records.iter().rev().find_map(|record| record.site.name.clone()),
        location: sources.iter().flat_map(GuidanceSource::runs).find_map(|run| run.location),
        elevation: heights.next().filter(|&first| heights.all(|other| other == first)),
    };
    station.guidance = Guidance::new(sources);
    for record in records.into_iter().filter(|record| record.origin == Origin::Observed) {
        site.update(&record.site);
        station.grid = overlay(std::mem::take(&mut station.grid), record.grid)?;
    }
    site.apply(&mut station);
    Ok((station, clashes))
}

/// `records` are one source's, in order of their run. A run that states no place keeps that of the
/// run before it.
fn source(name: &str, records: &mut [StationRecord], clashes: &mut usize) -> GuidanceSource {
    let (mut location, mut elevation, usual_delay) = (None, None, known_delay_hours(name));
    let runs = records.chunk_by_mut(|a, b| a.origin == b.origin).filter_map(|part| {
        let Origin::Run(issued) = part[0].origin else { return None };
        let point = stated(part, |site| site.location.map(|at| (at.latitude, at.longitude)));
        location = point.map(|(latitude, longitude)| Location { latitude, longitude }).or(location);
        elevation = stated(part, |site| site.elevation).or(elevation);
        // A run that several files hold is whole only when the last of them is published.
        let delays = part.iter().map(|it| it.delay_hours.or(usual_delay));
        let delay_hours = delays.reduce(|a, b| a.zip(b).map(|(a, b)| a.max(b))).flatten();
        let is_download = delay_hours == Some(0);
        let readings = hourly(part, clashes);
        let spread = spread(part, &readings);
        readings.period()?;
        Some(GuidanceRun {
            issued,
            delay_hours,
            is_download,
            location,
            elevation,
            readings,
            spread,
        })
    });
    GuidanceSource::new(name, runs.collect())
}

/// Only where there is a `mean` for it to be the spread of.
fn spread(records: &[StationRecord], mean: &Readings) -> Readings {
    if records.iter().all(|record| record.spread.len() == 0) {
        return Readings::default();
    }
    let reports = records.iter().flat_map(|record| record.spread.iter()).filter_map(|report| {
        let hour = Hour::nearest(report.unix_seconds)?;
        let value = |it: Variable| {
            Some(report.values[it as usize])
                .filter(|&value| value >= 0.0 && mean[it].get(hour).is_some())
        };
        Some(RawReport { values: Variable::ALL.map(|it| value(it).unwrap_or(f32::NAN)), ..report })
    });
    hourly(&mut [StationRecord { reports: reports.collect(), ..StationRecord::default() }], &mut 0)
}

/// Where one run's files differ, the greatest counts, so that their order does not matter.
fn stated<T: PartialOrd>(records: &[StationRecord], get: fn(&SiteInfo) -> Option<T>) -> Option<T> {
    records.iter().filter_map(|record| get(&record.site)).reduce(|a, b| if b > a { b } else { a })
}

/// Takes the values out of `records`, so that they are not held twice.
fn hourly(records: &mut [StationRecord], clashes: &mut usize) -> Readings {
    let mut readings = Readings::default();
    let Some((first, last)) = period(records) else { return readings };
    if let [StationRecord { reports, .. }] = records
        && let Some(first) = reports.hourly_from().and_then(Hour::nearest)
    {
        // Backwards, so that room for the series is made once.
        for variable in
            Variable::ALL.into_iter().rev().filter(|it| !intervals::FORMS[1..].contains(it))
        {
            readings.set(variable, Series::new(first, reports.take_column(variable)));
        }
    } else {
        nearest(records, (first, last), &mut readings, clashes);
    }
    intervals::merge(records, last, &mut readings);
    readings
}

/// Takes the values that are of an instant, or of several hours.
fn nearest(
    records: &mut [StationRecord],
    (first, last): (Hour, Hour),
    readings: &mut Readings,
    clashes: &mut usize,
) {
    let len = (last - first) as usize + 1;
    let origin = first.unix_seconds() - 1800;
    let is_of_interval = |it: &Variable| *it == Variable::WindGust || intervals::FORMS.contains(it);
    for variable in Variable::ALL.into_iter().filter(|it| !is_of_interval(it)) {
        let (mut values, mut distances) = (Vec::new(), Vec::new());
        for StationRecord { reports, .. } in records.iter_mut() {
            let column = reports.take_column(variable);
            if values.is_empty() && !column.is_empty() {
                (values, distances) = (vec![f32::NAN; len], vec![u16::MAX; len]);
            }
            let mut column = column.into_iter();
            for (unix_seconds, count) in reports.hourly_runs() {
                let since = unix_seconds - origin;
                let late = since.rem_euclid(3600) - 1800;
                let distance = (2 * late.abs() + i64::from(late > 0)) as u16;
                let hours = (since.div_euclid(3600)..).zip(column.by_ref().take(count));
                for (index, value) in hours.filter(|(_, value)| !value.is_nan()) {
                    let (kept, nearest) =
                        (&mut values[index as usize], &mut distances[index as usize]);
                    if distance <= *nearest {
                        *clashes +=
                            usize::from(distance == *nearest && (*kept - value).abs() > SAME_VALUE);
                        (*kept, *nearest) = (value, distance);
                    }
                }
            }
        }
        readings.set(variable, Series::new(first, values));
    }
}

/// Both grids' times; where both hold a value, `top`'s.
pub fn overlay(under: GridSeries, top: GridSeries) -> Result<GridSeries> {
    if under.is_empty() || top.is_empty() {
        return Ok(if top.is_empty() { under } else { top });
    }
    let mut frames: BTreeMap<_, _> =
        under.times().iter().copied().zip(under.frames().iter().copied()).collect();
    for (time, frame) in top.times().iter().zip(top.frames()) {
        let cells = frames.entry(*time).or_insert(*frame).as_flattened_mut();
        for (cell, value) in cells.iter_mut().zip(frame.as_flattened()) {
            if !value.is_nan() {
                *cell = *value;
            }
        }
    }
    GridSeries::new(frames.keys().copied().collect(), frames.into_values().collect())
}
