//! What one file yields, before files are merged and reports are put on the hour.

use stationcast_data::{GridSeries, Hour, Variable};

use crate::FileReport;
use crate::sites::{SiteInfo, SiteTable};

/// One value for each [`Variable`], in the product's units; NaN where there is none.
pub type Values = [f32; Variable::ALL.len()];
pub const NO_VALUES: Values = [f32::NAN; Variable::ALL.len()];

#[derive(Clone, Copy, Debug)]
pub struct RawReport {
    pub unix_seconds: i64,
    pub values: Values,
}

/// Whether reports were observed or forecast.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    #[default]
    Observed,
    /// A weather model's run, with its start if that is known.
    Run(Option<Hour>),
}

impl Origin {
    /// The start is rounded up, so that no run seems to exist before it did.
    pub fn run_from(unix_seconds: i64) -> Self {
        let hours = unix_seconds.saturating_add(3599).div_euclid(3600);
        Self::Run(Some(Hour(hours.clamp(i32::MIN.into(), i32::MAX.into()) as i32)))
    }
}

/// One station's reports of one origin, in the file's order.
#[derive(Debug, Default)]
pub struct StationRecord {
    pub station: String,
    /// The file named no station, so the id is the file's name.
    pub anonymous: bool,
    pub origin: Origin,
    pub site: SiteInfo,
    pub reports: Vec<RawReport>,
    /// Only files written by `ingest` have one.
    pub grid: GridSeries,
}

impl StationRecord {
    pub fn empty(station: impl Into<String>) -> Self {
        Self { station: station.into(), ..Self::default() }
    }
}

#[derive(Debug, Default)]
pub struct ParsedFile {
    pub records: Vec<StationRecord>,
    /// From a station table, such as the one in each of DWD's archives.
    pub sites: SiteTable,
    pub report: FileReport,
}

/// Why a file is being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Observations,
    Reanalysis,
    Guidance,
    /// To be described, whatever it is.
    Inspection,
}

impl ParsedFile {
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
