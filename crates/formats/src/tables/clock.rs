//! Local time to UTC, across both changes of the clocks.

use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use stationcast_core::WarningKind::Assumption;
use stationcast_core::{Convention, Setting};

use super::layout::{Clock, TableLayout};
use crate::Zone;
use crate::options::zone::StatedZone;
use crate::records::parsed::StationRecord;
use crate::text::stamp::{DAY, TimeOfDay};
use crate::text::{excerpt, number};

pub enum ResolvedTime {
    Unix(i64),
    /// In the hour that comes twice: the first time, and the seconds until the second.
    Twice(i64, i64),
    /// In the hour that the clocks skip.
    Never,
}

/// A clock, the zone that it needs, and any text that the user has to explain.
type Rules = (Clock, Option<Zone>, Option<String>);

pub struct ClockConverter {
    /// The table's, and those of the last cell in a column of zones.
    usual: Rules,
    of_row: (String, Option<Rules>),
    users_zone: Option<Zone>,
    /// The offset that the last stamp, its row or its header stated.
    last_offset: Option<i32>,
    /// Some stamp had no zone, in itself, its row or its header.
    met_unstated: bool,
    /// The first zone that nothing explains.
    unclear: Option<String>,
    /// The first cell in a column of zones that does not even look like one.
    no_zone: Option<String>,
    /// By record and series, the index of each report in a repeated hour and the length of that hour.
    repeated: BTreeMap<(usize, usize), Vec<(usize, i64)>>,
}

impl ClockConverter {
    pub fn new(layout: &TableLayout, users_zone: Option<Zone>) -> Self {
        let zone = layout.zone.clone().or(users_zone.clone());
        Self {
            usual: (layout.clock, zone, layout.unclear_zone.clone()),
            of_row: (String::new(), None),
            users_zone,
            last_offset: None,
            met_unstated: false,
            unclear: None,
            no_zone: None,
            repeated: BTreeMap::new(),
        }
    }

    /// Reads the next stamps in the zone that a row names.
    pub fn follow(&mut self, cell: &str) {
        if self.of_row.0 != cell {
            let is_open = number::is_missing(cell) || cell.eq_ignore_ascii_case("local");
            let rules = (!is_open).then(|| {
                let stated = StatedZone::of(cell).unwrap_or_else(|| {
                    self.no_zone.get_or_insert_with(|| excerpt(cell));
                    StatedZone::Unclear(cell.into())
                });
                let (clock, zone, unclear) = stated.into_parts();
                (clock, zone.or(self.users_zone.clone()), unclear)
            });
            self.of_row = (cell.to_owned(), rules);
        }
    }

    #[inline(always)]
    pub fn instant(&mut self, day: i64, time: TimeOfDay) -> Result<ResolvedTime> {
        let local = day * DAY + time.seconds;
        let (clock, ..) = self.of_row.1.as_ref().unwrap_or(&self.usual);
        if let (Some(offset), _) | (None, Clock::Fixed(offset)) = (time.offset, *clock) {
            self.last_offset = Some(offset);
            return Ok(ResolvedTime::Unix(local - i64::from(offset)));
        }
        self.without_offset(local, time.vague_zone)
    }

    /// `local` is seconds since 1970 on the local clock.
    fn without_offset(&mut self, local: i64, is_vague: bool) -> Result<ResolvedTime> {
        let (clock, zone, unclear) = self.of_row.1.as_ref().unwrap_or(&self.usual);
        self.last_offset = None;
        self.met_unstated |= self.of_row.1.is_none() || zone.is_none() || unclear.is_some();
        let Some(Zone { rules, .. }) = zone else {
            if self.unclear.is_none() && (is_vague || unclear.is_some()) {
                self.unclear = Some(unclear.as_deref().map_or("in the stamps".into(), excerpt));
            }
            return Ok(ResolvedTime::Unix(local));
        };
        let as_if_utc = Timestamp::from_second(local)?;
        let at = |offset: Offset| local - i64::from(offset.seconds());
        if *clock == Clock::LocalStandard {
            return Ok(ResolvedTime::Unix(at(standard_offset(rules, as_if_utc))));
        }
        Ok(match rules.to_ambiguous_timestamp(Offset::UTC.to_datetime(as_if_utc)).offset() {
            AmbiguousOffset::Unambiguous { offset } => ResolvedTime::Unix(at(offset)),
            AmbiguousOffset::Fold { before, after } => {
                ResolvedTime::Twice(at(before), at(after) - at(before))
            }
            AmbiguousOffset::Gap { .. } => ResolvedTime::Never,
        })
    }

    /// Whether the last stamp was read in a zone, whose offset may be another at the next.
    pub fn may_change(&self) -> bool {
        self.last_offset.is_none() && self.of_row.1.as_ref().unwrap_or(&self.usual).1.is_some()
    }

    /// Tells `convention` on which clock the last stamp was read.
    pub fn note_clock(&self, unix_seconds: i64, convention: &mut Convention) {
        if let Some(offset) = self.last_offset {
            convention.note_offset(unix_seconds, offset);
        } else if convention.zone.is_none() {
            let (_, zone, _) = self.of_row.1.as_ref().unwrap_or(&self.usual);
            convention.zone = zone.as_ref().map(|zone| zone.rules.clone());
        }
    }

    /// In a long table, each variable is a `series` of its own within a record.
    pub fn note_repeated(&mut self, record: usize, series: usize, report: usize, length: i64) {
        self.repeated.entry((record, series)).or_default().push((report, length));
    }

    /// Whether some stamp stated no zone, and so was read in the user's.
    pub fn used_users_zone(&self) -> bool {
        self.met_unstated && self.users_zone.is_some()
    }

    /// Moves the second pass through each repeated hour to its place, and reports the zone.
    pub fn finish(self, records: &mut [StationRecord], layout: &mut TableLayout) {
        let (mut certain, report) = (true, &mut layout.report);
        for ((record, _), rows) in self.repeated {
            certain &= resolve_repeats(&mut records[record], rows);
        }
        if !certain {
            report.warn(
                Assumption,
                "the order of the rows does not show which pass through the repeated autumn hour \
                 each is from; the first row with a stamp was taken as the earlier",
            );
        }
        if let Some(zone) = self.unclear {
            let question = format!(
                "the zone {zone} is unknown, or means different things in different places; \
                 set {}",
                Setting::TimeZone
            );
            return layout.ambiguities.ask(question, Setting::TimeZone.to("ZONE"));
        }
        if let (Some(cell), Some(zone), true) = (self.no_zone, self.users_zone, self.met_unstated) {
            report.warn(Assumption, format!("{cell} is no zone, so its rows were read in {zone}"));
        }
        match (self.usual.1, self.usual.0) {
            _ if !self.met_unstated => {}
            (Some(zone), Clock::LocalStandard) => {
                report.notes.push(format!("times read as standard time in {zone}"));
            }
            (Some(zone), _) => report.notes.push(format!("times read as local time in {zone}")),
            (None, Clock::LocalStandard) => report.warn(
                Assumption,
                format!(
                    "the times are local standard time, but without {} they were taken as UTC, \
                     so every reading is hours out",
                    Setting::TimeZone
                ),
            ),
            (None, _) => report.warn(
                Assumption,
                format!(
                    "the times state no zone and were taken as UTC; \
                     set {} if they are local, or {}",
                    Setting::TimeZone,
                    Setting::TimeZone.to("UTC")
                ),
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
    let mut reports: Vec<_> = record.reports.iter().collect();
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
    record.reports = reports.into_iter().collect();
    certain
}
