//! Local time to UTC, across both changes of the clocks.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Result, bail};
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use stationcast_data::WarningKind::Assumption;

use super::layout::Clock;
use crate::parsed::StationRecord;
use crate::stamp::{DAY, TimeOfDay};
use crate::{FileReport, Zone};

pub enum Instant {
    Unix(i64),
    /// In the hour that comes twice: the first time, and the seconds until the second.
    Twice(i64, i64),
    /// In the hour that the clocks skip.
    Never,
}

pub struct Converter {
    clock: Clock,
    zone: Option<Zone>,
    /// Some stamp had no zone, in itself or in its header.
    met_unstated: bool,
    /// By record, the index of each report in a repeated hour and the length of that hour.
    repeated: BTreeMap<usize, Vec<(usize, i64)>>,
}

impl Converter {
    pub fn new(clock: Clock, zone: Option<Zone>) -> Self {
        Self { clock, zone, met_unstated: false, repeated: BTreeMap::new() }
    }

    pub fn instant(&mut self, day: i64, time: TimeOfDay) -> Result<Instant> {
        let local = day * DAY + time.seconds;
        if let (Some(offset), _) | (None, Clock::Fixed(offset)) = (time.offset, self.clock) {
            return Ok(Instant::Unix(local - i64::from(offset)));
        }
        self.met_unstated = true;
        let Some(Zone { rules, .. }) = &self.zone else {
            if time.vague_zone {
                bail!(
                    "the zone's abbreviation means different things in different places; pass --time-zone"
                );
            }
            return Ok(Instant::Unix(local));
        };
        let as_if_utc = Timestamp::from_second(local)?;
        let at = |offset: Offset| local - i64::from(offset.seconds());
        if self.clock == Clock::LocalStandard {
            return Ok(Instant::Unix(at(standard_offset(rules, as_if_utc))));
        }
        Ok(match rules.to_ambiguous_timestamp(Offset::UTC.to_datetime(as_if_utc)).offset() {
            AmbiguousOffset::Unambiguous { offset } => Instant::Unix(at(offset)),
            AmbiguousOffset::Fold { before, after } => {
                Instant::Twice(at(before), at(after) - at(before))
            }
            AmbiguousOffset::Gap { .. } => Instant::Never,
        })
    }

    pub fn note_repeated(&mut self, record: usize, report: usize, length: i64) {
        self.repeated.entry(record).or_default().push((report, length));
    }

    /// Moves the second pass through each repeated hour to its place, and reports the zone.
    pub fn finish(self, records: &mut [StationRecord], report: &mut FileReport) {
        let mut certain = true;
        for (record, rows) in self.repeated {
            certain &= resolve_repeats(&mut records[record], rows);
        }
        if !certain {
            report.warn(
                Assumption,
                "the order of the rows does not show which pass through the repeated autumn hour each is from; the first row with a stamp was taken as the earlier",
            );
        }
        match (self.zone, self.clock) {
            _ if !self.met_unstated => {}
            (Some(zone), Clock::LocalStandard) => {
                report.notes.push(format!("times read as standard time in {zone}"));
            }
            (Some(zone), _) => report.notes.push(format!("times read as local time in {zone}")),
            (None, Clock::LocalStandard) => report.warn(
                Assumption,
                "this producer writes local standard time, but without --time-zone it was taken as UTC, so every reading is hours out",
            ),
            (None, _) => report.warn(
                Assumption,
                "the times state no zone and were taken as UTC; pass --time-zone if they are local, or --time-zone UTC",
            ),
        }
    }
}

fn standard_offset(zone: &TimeZone, at: Timestamp) -> Offset {
    let info = zone.to_offset_info(at);
    if info.dst().is_std() {
        return info.offset();
    }
    let winter = zone.preceding(at).find(|change| change.dst().is_std());
    winter.map_or(info.offset(), |change| change.offset())
}

/// Every report in `rows` starts out in the first pass. False if their order left doubt.
fn resolve_repeats(record: &mut StationRecord, mut rows: Vec<(usize, i64)>) -> bool {
    let reports = &mut record.reports;
    let steps = |order| {
        reports
            .windows(2)
            .filter(|pair| pair[0].unix_seconds.cmp(&pair[1].unix_seconds) == order)
            .count()
    };
    let (forwards, backwards) =
        (steps(std::cmp::Ordering::Less), steps(std::cmp::Ordering::Greater));
    let mut certain = forwards.min(backwards) <= 1 + (forwards + backwards) / 10;
    if certain && backwards > forwards {
        rows.reverse();
    }
    let mut autumns: BTreeMap<i64, Vec<(usize, i64, i64)>> = BTreeMap::new();
    for (index, length) in rows {
        let time = reports[index].unix_seconds;
        let near = autumns.range(time - DAY..time + DAY).next().map_or(time, |(&key, _)| key);
        autumns.entry(near).or_default().push((index, time, length));
    }
    for rows in autumns.values() {
        let back: Vec<_> = (1..rows.len()).filter(|&at| rows[at].1 < rows[at - 1].1).collect();
        let mut stamps = HashSet::new();
        let mut moved = false;
        for (at, &(index, time, length)) in rows.iter().enumerate() {
            if if let [turn] = back[..] { at >= turn } else { !stamps.insert(time) } {
                reports[index].unix_seconds += length;
                moved = true;
            }
        }
        certain &= moved;
    }
    certain
}
