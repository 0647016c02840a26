//! What the readers of replies share: gathering values into records, and picking JSON apart.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::Timestamp;
use serde_json::Value;
use stationcast_core::{Credit, Unit, Variable, WarningKind};

use crate::records::parsed::{Origin, ParsedFile, StationRecord};
use crate::records::reports::{NO_VALUES, RawReport};
use crate::records::sites::{self, SiteInfo};
use crate::text::{excerpt, without_nans};
use crate::{FileReport, limits};

/// One series of one place.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SeriesKey {
    /// Its number among the reply's places.
    pub place: usize,
    pub source: Option<Arc<str>>,
    pub origin: Origin,
}

/// The error of a reply that is well formed and has no values, with the name of its format.
#[derive(Debug)]
pub struct EmptyReply(String);

impl fmt::Display for EmptyReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} holds no temperature, wind or pressure", self.0)
    }
}

impl std::error::Error for EmptyReply {}

pub struct Reply {
    pub report: FileReport,
    /// Each with its id, if it has one.
    pub places: Vec<(Option<String>, SiteInfo)>,
    /// Hours from a run's stamp until it is published, where the service says.
    pub delay_hours: Option<u16>,
    series: BTreeMap<SeriesKey, Vec<RawReport>>,
    spreads: BTreeMap<SeriesKey, Vec<RawReport>>,
    columns: BTreeSet<String>,
    values: usize,
}

impl Reply {
    pub fn new(format: &str, credit: Credit) -> Self {
        let report =
            FileReport { format: format.into(), credits: vec![credit], ..FileReport::default() };
        let (places, series, spreads, columns) = Default::default();
        Self { report, places, delay_hours: None, series, spreads, columns, values: 0 }
    }

    /// Notes that the file's `name` holds `variable`, and gives the unit that is spelt `unit`.
    pub fn column(&mut self, name: &str, variable: Variable, unit: &str) -> Result<Unit> {
        let known = unit.parse::<Unit>().ok().and_then(|unit| unit.meant_for(variable));
        let unit = known
            .with_context(|| format!("{} has the unknown unit {}", excerpt(name), excerpt(unit)))?;
        if !self.columns.contains(name) {
            self.columns.insert(name.to_owned());
            self.report.add_column(name, variable.name(), Some(unit.to_string()));
        }
        Ok(unit)
    }

    /// The same, but `None` for a lesser variable in an unknown unit, which need not cost the others.
    pub fn usable_column(
        &mut self,
        name: &str,
        variable: Variable,
        unit: &str,
    ) -> Result<Option<Unit>> {
        match self.column(name, variable, unit) {
            Err(error) if !variable.is_modelled() => {
                if self.columns.insert(name.to_owned()) {
                    self.report.warn(WarningKind::LostRows, format!("{error}, and was left out"));
                }
                Ok(None)
            }
            found => found.map(Some),
        }
    }

    /// `value` is in the product's unit.
    pub fn add(
        &mut self,
        key: &SeriesKey,
        unix_seconds: i64,
        variable: Variable,
        value: f64,
    ) -> Result<()> {
        ensure!(
            limits::is_in_years(unix_seconds as f64),
            "a time lies outside the years 1800 to 2100"
        );
        self.values += 1;
        let most = limits::REPLY_VALUES;
        ensure!(self.values <= most, "the reply holds more values than the limit of {most}");
        append(self.series.entry(key.clone()).or_default(), unix_seconds, variable, value as f32);
        Ok(())
    }

    /// The standard deviation of the members whose mean was just added.
    pub fn add_spread(
        &mut self,
        key: &SeriesKey,
        unix_seconds: i64,
        variable: Variable,
        value: f32,
    ) {
        append(self.spreads.entry(key.clone()).or_default(), unix_seconds, variable, value);
    }

    pub fn finish(mut self, name: &Path) -> Result<ParsedFile> {
        ensure!(!self.series.is_empty(), EmptyReply(self.report.format));
        let stem = name.file_prefix().unwrap_or_default().to_string_lossy();
        self.report.rows =
            self.series.values().flatten().map(|it| it.unix_seconds).collect::<BTreeSet<_>>().len();
        let records = self.series.into_iter().map(|(key, reports)| {
            let spread = self.spreads.remove(&key).unwrap_or_default();
            let SeriesKey { place, source, origin } = key;
            let (id, site) = self.places[place].clone();
            let unnamed = || {
                if self.places.len() == 1 { stem.to_string() } else { format!("{stem}-{place}") }
            };
            let (anonymous, delay_hours) = (id.is_none(), self.delay_hours);
            StationRecord {
                anonymous,
                origin,
                source,
                delay_hours,
                site,
                reports: reports.into_iter().collect(),
                spread: spread.into_iter().collect(),
                ..StationRecord::empty(id.unwrap_or_else(unnamed))
            }
        });
        Ok(ParsedFile { records: records.collect(), report: self.report, ..ParsedFile::default() })
    }
}

fn append(reports: &mut Vec<RawReport>, unix_seconds: i64, variable: Variable, value: f32) {
    if reports.last().is_none_or(|last| last.unix_seconds != unix_seconds) {
        reports.push(RawReport { unix_seconds, values: NO_VALUES });
    }
    let last = reports.len() - 1;
    reports[last].values[variable as usize] = value;
}

pub fn parse_json(text: &str) -> Result<Value> {
    let parsed = serde_json::from_str(text).or_else(|_| serde_json::from_str(&without_nans(text)));
    parsed.map_err(|error| match error.is_eof() {
        true => anyhow!("the reply is cut off at line {}", error.line()),
        false => anyhow!("the reply is cut off or damaged: {error}"),
    })
}

pub fn is_json(head: &str) -> bool {
    head.starts_with(['{', '['])
}

/// Unix seconds of the RFC 3339 time at `what`.
pub fn instant(text: Option<&str>, what: &str) -> Result<i64> {
    let Some(text) = text else { bail!("{what} is missing") };
    let time = text.trim().parse::<Timestamp>();
    Ok(time
        .ok()
        .with_context(|| format!("{what} is {}, which is no time", excerpt(text)))?
        .as_second())
}

pub fn site(
    latitude: Option<f64>,
    longitude: Option<f64>,
    elevation: Option<f64>,
) -> Result<SiteInfo> {
    let point = latitude.zip(longitude).filter(|(north, east)| !(north + east).is_nan());
    let location = point.map(|(north, east)| sites::location(north, east)).transpose()?;
    Ok(SiteInfo { name: None, location, elevation: elevation.and_then(sites::elevation) })
}

/// The items of an array; none if it is something else.
pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
