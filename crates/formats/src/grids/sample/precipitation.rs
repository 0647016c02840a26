//! Each station's precipitation, from fields that are totals over some interval of a run.

use std::collections::BTreeMap;

use stationcast_core::{Station, Variable, stats};

use super::sampler::{FileError, Sampler};
use crate::grids::GridFile;
use crate::grids::field::{EnsemblePart, GridField, GridParameter};
use crate::records::intervals::{self, Step};
use crate::records::parsed::{Origin, Run, StationRecord};
use crate::records::reports::Reports;

/// The Unix times of its end and, if the file says, its start.
type Interval = (i64, Option<i64>);

/// `run` tells which a field belongs to.
pub fn records(
    sampler: &Sampler,
    stations: &[Station],
    run: impl Fn(&GridFile, &GridField) -> Run,
) -> Result<Vec<StationRecord>, FileError> {
    let mut found = BTreeMap::<_, BTreeMap<Interval, BTreeMap<EnsemblePart, f32>>>::new();
    let is_wanted = |_: &GridFile, field: &GridField, _| {
        field.parameter == GridParameter::Precipitation && field.part != EnsemblePart::Spread
    };
    sampler.each(is_wanted, |file, sample| {
        let values = sample.patch.by_distance.map(|cell| sample.cells[usize::from(cell)]);
        if let Some(nearest) = values.into_iter().find(|value| value.is_finite()) {
            let totals = found.entry((sample.patch.station, run(file, sample.field))).or_default();
            let parts = totals.entry((sample.field.valid, sample.field.since)).or_default();
            // Packing leaves a dry cell a little below 0.
            parts.insert(sample.field.part, nearest.max(0.0));
        }
    })?;
    let record = |((station, (source, origin)), totals): (
        (usize, Run),
        BTreeMap<Interval, BTreeMap<_, f32>>,
    )| {
        let mean = |parts: BTreeMap<EnsemblePart, f32>| {
            parts.get(&EnsemblePart::Mean).copied().unwrap_or(stats::mean(parts.into_values()))
        };
        let totals: Vec<_> =
            totals.into_iter().map(|(interval, parts)| (interval, mean(parts))).collect();
        let record =
            StationRecord { source, origin, ..StationRecord::empty(&stations[station].id) };
        if totals.iter().all(|((_, start), _)| start.is_some()) {
            of_intervals(record, &totals)
        } else {
            of_stamps(record, &totals)
        }
    };
    Ok(found.into_iter().map(record).collect())
}

/// Of the totals that end at one time, each less the last that has its start, the shortest is taken.
/// That serves totals since the run's start, and those that start again every few hours.
fn of_intervals(record: StationRecord, totals: &[(Interval, f32)]) -> StationRecord {
    let mut reached = BTreeMap::new();
    let shortest = totals.chunk_by(|a, b| a.0.0 == b.0.0).filter_map(|ending| {
        let steps = ending.iter().filter_map(|&((end, start), total)| {
            let (since, earlier) = reached.insert(start?, (end, total)).unwrap_or((start?, 0.0));
            (end > since).then_some(Step {
                end,
                seconds: end - since,
                mm: (total - earlier).max(0.0),
            })
        });
        steps.min_by_key(|step| step.seconds)
    });
    let steps: Vec<_> = shortest.collect();
    // Steps of under an hour keep their own stamps, to be added up when they are merged.
    let reports = steps.iter().flat_map(|step| {
        step.reports().map(|mut report| {
            report.unix_seconds = if step.seconds < 3600 { step.end } else { report.unix_seconds };
            report
        })
    });
    StationRecord { reports: reports.collect(), ..record }
}

/// Where the files do not say, a run's totals that never fall are since its start.
fn of_stamps(mut record: StationRecord, totals: &[(Interval, f32)]) -> StationRecord {
    record.reports = Reports::at(totals.iter().map(|((end, _), _)| *end));
    record
        .reports
        .set_column(Variable::Precipitation, totals.iter().map(|(_, total)| *total).collect());
    let never_falls = totals.is_sorted_by(|a, b| b.1 >= a.1 - 0.05);
    let records = std::slice::from_mut(&mut record);
    if (never_falls && records[0].origin != Origin::Run(None))
        || intervals::looks_accumulated(records)
    {
        intervals::read_as_accumulated(records);
    } else {
        intervals::read_as_steps(&mut record);
    }
    record
}
