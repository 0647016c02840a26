//! What one file yields, before files are merged and reports are put on the hour.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use jiff::Timestamp;
use stationcast_core::WarningKind::StrayTime;
use stationcast_core::{Convention, GridSeries, Hour, Setting, UNNAMED_SOURCE, Warning, some_of};

use super::reports::Reports;
use super::sites::{SiteInfo, SiteTable};
use crate::{FileReport, limits};

/// In place of an issue time, where an empty cell would be taken for a gap.
pub const UNDATED: &str = "undated";
/// After a variable's name, for the column of an ensemble's spread.
pub const SPREAD_ENDING: &str = "_spread";

/// Whether reports were observed or forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    #[default]
    Observed,
    /// A weather model's run, with its start if that is known.
    Run(Option<Hour>),
}

/// For guidance, a source and one of its runs.
pub type Run = (Option<Arc<str>>, Origin);

impl Origin {
    /// The start is rounded up, so that no run seems to exist before it did.
    pub fn run_from(unix_seconds: i64) -> Self {
        let hours = unix_seconds.saturating_add(3599).div_euclid(3600);
        Self::Run(Some(Hour(hours.clamp(i32::MIN.into(), i32::MAX.into()) as i32)))
    }
}

/// One station's reports of one origin, in the file's order.
#[derive(Clone, Debug, Default)]
pub struct StationRecord {
    pub station: String,
    /// The file named no station, so the id is the file's name.
    pub anonymous: bool,
    pub origin: Origin,
    /// For a run, its source's name as `source_name` leaves it; `None` if it has none.
    pub source: Option<Arc<str>>,
    /// The run's delay, where the file gives it.
    pub delay_hours: Option<u16>,
    /// For a run, the point that it forecasts for.
    pub site: SiteInfo,
    pub reports: Reports,
    /// Rows that were too old to matter were passed over.
    pub lacks_old_rows: bool,
    /// For an ensemble's run, its members' standard deviation.
    pub spread: Reports,
    /// Only files written by `ingest` have one.
    pub grid: GridSeries,
    pub convention: Convention,
}

impl StationRecord {
    /// `None` for observations.
    pub fn source_name(&self) -> Option<&str> {
        (self.origin != Origin::Observed).then(|| self.source.as_deref().unwrap_or(UNNAMED_SOURCE))
    }

    /// Records with the same key are merged into one series.
    pub fn key(&self) -> (Option<&str>, Origin) {
        (self.source_name(), self.origin)
    }

    pub fn empty(station: impl Into<String>) -> Self {
        Self { station: station.into(), ..Self::default() }
    }
}

/// The clock of one column of another file, over some days.
#[derive(Clone, Debug)]
pub struct ClockPeriod {
    pub station: String,
    pub column: String,
    /// Days since 1970.
    pub days: RangeInclusive<i64>,
    /// Seconds east of UTC.
    pub offset: i64,
}

#[derive(Clone, Debug, Default)]
pub struct ParsedFile {
    pub records: Vec<StationRecord>,
    /// From a station table, such as the one in each of DWD's archives.
    pub sites: SiteTable,
    /// From the list of parameters in the same archives.
    pub clocks: Vec<ClockPeriod>,
    pub report: FileReport,
}

/// Why a file is being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Observations,
    Reanalysis {
        /// Whether that is read too.
        surface_pressure: bool,
    },
    Guidance,
    /// To be described, whatever it is.
    Inspection,
}

impl ParsedFile {
    /// Warns of observations stamped after `now`, and leaves them out unless they are only shown.
    pub fn check_future(&mut self, now: Timestamp, purpose: Purpose) {
        let last = now.as_second() + limits::FAST_CLOCK_SECONDS;
        let (mut count, mut firsts) = (0, BTreeMap::new());
        let observed = self.records.iter_mut().filter(|it| it.origin == Origin::Observed);
        for record in observed.filter(|it| it.reports.any_after(last)) {
            // Some producers write empty rows to the end of the month.
            let future =
                record.reports.iter().filter(|it| it.unix_seconds > last && it.has_values());
            count += future.clone().count();
            if let Some(first) = future.filter_map(|it| Hour::nearest(it.unix_seconds)).min() {
                firsts.insert(record.station.clone(), first);
            }
            if purpose != Purpose::Inspection {
                record.reports =
                    record.reports.iter().filter(|it| it.unix_seconds <= last).collect();
            }
        }
        if count > 0 {
            let report = &mut self.report;
            report.bad_rows = report.rows.min(report.bad_rows + count);
            let message = format!(
                "{count} of {} rows are stamped in the future and do not count as observations; \
                 check the clock and {}: {}",
                report.rows,
                Setting::TimeZone,
                some_of(firsts.iter().map(|(id, first)| format!("{id} from {first}")))
            );
            report.warnings.push(Warning::new(StrayTime, message).at(firsts.into_keys()));
        }
    }

    /// A warning that names no station, or one that is not in the file, concerns all that are.
    pub fn attribute_warnings(&mut self) {
        if self.report.warnings.is_empty() || self.records.is_empty() {
            return;
        }
        let ids: BTreeSet<_> = self.records.iter().map(|record| &record.station).collect();
        for Warning { stations, .. } in &mut self.report.warnings {
            if stations.is_empty() || !stations.iter().all(|id| ids.contains(id)) {
                *stations = ids.iter().copied().cloned().collect();
            }
        }
    }

    /// Adds another sheet of the same workbook.
    pub fn absorb(&mut self, other: Self) {
        self.records.extend(other.records);
        self.sites.rows.extend(other.sites.rows);
        let (ours, theirs) = (&mut self.report, other.report);
        ours.rows += theirs.rows;
        ours.bad_rows += theirs.bad_rows;
        ours.flagged += theirs.flagged;
        add_new(&mut ours.notes, theirs.notes);
        add_new(&mut ours.warnings, theirs.warnings);
    }
}

fn add_new<T: PartialEq>(items: &mut Vec<T>, mut more: Vec<T>) {
    more.retain(|item| !items.contains(item));
    items.append(&mut more);
}

/// The error of a file that is sound and holds nothing, as on a day when a station was down.
#[derive(Debug)]
pub struct EmptyFile(&'static str);

impl EmptyFile {
    pub const NO_BYTES: Self = Self("the file is empty");
    pub const NO_ROWS: Self = Self("the table has a header but no rows");
    pub const NO_SERIES: Self = Self("the JSON holds no series");
}

impl fmt::Display for EmptyFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for EmptyFile {}
