//! Chooses how a table is read: by a producer's code, by a profile, or by its header alone.

use std::path::Path;

use anyhow::{Result, ensure};
use stationcast_core::WarningKind::{Assumption, Unused};
use stationcast_core::{Hour, Setting};

use super::columns::Columns;
use super::convert::{self, metar};
use super::layout::TableLayout;
use super::names::MatchConfidence;
use super::producers::{self, Producer};
use super::rows::Table;
use super::{aligned, body, header, infer, partition, search, shapes, stations};
use crate::options::ReadOptions;
use crate::options::profile::{Author, Profile};
use crate::records::parsed::{ParsedFile, Purpose};
use crate::unpack::Content;
use crate::{Hints, Role};

/// Reads observations or guidance. A station table among them yields its sites.
pub struct TableReader<'a> {
    pub purpose: Purpose,
    /// With the profile that the user named, if any.
    pub options: ReadOptions<'a>,
    /// Earlier observations may be passed over.
    pub since: Option<Hour>,
    /// For the forecast services' tables, which this module does not know.
    pub service_layout: Producer,
}

impl TableReader<'_> {
    pub fn read(&self, name: &Path, content: Content) -> Result<ParsedFile> {
        let is_meant = |table: &Table| search::header(table, self.options).is_some();
        convert::as_table(name, content, &is_meant, &|table| {
            let restored = partition::restore(name, table, self.options)?;
            let mut parsed = self.table(restored.as_ref().unwrap_or(table))?;
            let (named, report) = (self.options.profile, &mut parsed.report);
            let is_plain = |it: &crate::Column| it.unit.is_none() || it.name == it.meaning;
            if named.author != Author::Nobody
                && named.is_selective() != (named.author == Author::User)
                && report.format == "table"
                && self.purpose != Purpose::Guidance
                && !report.columns.iter().all(is_plain)
            {
                report.warn(Unused, format!("the profile {:?} does not fit this file", named.name));
            }
            Ok(parsed)
        })
    }

    fn table(&self, table: &Table) -> Result<ParsedFile> {
        let (plain, top) = (ReadOptions::from(self.options.hints), header::top(table));
        let is_bulletin = |line: &str| {
            line.contains(" mos guidance") || line.contains(" nbm v") && line.contains(" guidance")
        };
        ensure!(
            !top.lines().take(5).any(|line| is_bulletin(line) && line.trim_end().ends_with("utc")),
            "MOS and NBM text bulletins are not read; the Iowa Environmental Mesonet has them as CSV, \
             which is read, at https://mesonet.agron.iastate.edu/mos/"
        );
        let named = self.options.profile;
        // A user's profile that says how to recognise its files is for no others.
        let is_open = self.purpose != Purpose::Guidance
            && match named.author {
                Author::Nobody => false,
                Author::User => !named.is_selective(),
                Author::Product => true,
            };
        let share = if is_open { self.share_found(table) } else { None };
        let is_named = named.recognises(&top)
            || named.file_name.fit(&table.file_name)
            || named.author == Author::User && share == Some(1.0);
        if !is_named
            && let Some(layout) = producers::recognise(table, plain.hints, self.service_layout)?
        {
            return self.rows(table, layout);
        }
        let partly = is_open && self.is_partly_named(table);
        let profile =
            if is_named { Some(named) } else { Profile::of(&top).or(partly.then_some(named)) };
        for options in
            profile.map(|profile| ReadOptions { profile, ..plain }).into_iter().chain([plain])
        {
            if let Some((tabbed, columns)) = find_columns(table, options) {
                return self.inferred(tabbed.as_ref().unwrap_or(table), columns, options);
            }
        }
        if let Some(options) =
            Profile::of_file(&table.file_name).map(|profile| ReadOptions { profile, ..plain })
            && let Some(columns) = search::header(table, options)
        {
            return self.inferred(table, columns, options);
        }
        if let Some(text) = metar::as_table(table)? {
            let mut parsed = self.table(&table.below_header(text))?;
            (parsed.report.format, parsed.report.profile) = ("METAR".into(), None);
            return Ok(parsed);
        }
        stations::read(table, plain.hints, true).or_else(|_| search::explain(table, self.options))
    }

    /// The share of the named profile's columns that the table has, if it names a reading.
    fn share_found(&self, table: &Table) -> Option<f32> {
        let named = self.options.profile.columns.iter().filter(|(_, names)| !names.0.is_empty());
        let roles: Vec<_> = named.map(|(role, _)| *role).collect();
        roles.iter().find(|role| matches!(role, Role::Value(_)))?;
        let (_, columns) = find_columns(table, self.options)?;
        let is_found = |role: &&Role| {
            columns
                .all(**role)
                .first()
                .is_some_and(|(_, meaning)| meaning.confidence <= MatchConfidence::Profiled)
        };
        Some(roles.iter().filter(is_found).count() as f32 / roles.len() as f32)
    }

    /// Whether a table that nothing else knows may be one of the named profile's.
    fn is_partly_named(&self, table: &Table) -> bool {
        let profile = self.options.profile;
        let usual = search::header(table, self.options.hints.into());
        if !profile.header.is_empty() || usual.as_ref().is_none_or(|it| !it.has_values()) {
            return usual.is_none() || profile.header.is_empty();
        }
        let names_none = !profile.columns.keys().any(|role| matches!(role, Role::Value(_)));
        let has_one = |columns: Columns| {
            columns.values().any(|(.., it)| it.confidence <= MatchConfidence::Profiled)
        };
        names_none && profile.author == Author::User
            || find_columns(table, self.options).is_some_and(|(_, columns)| has_one(columns))
    }

    fn inferred(
        &self,
        table: &Table,
        mut columns: Columns,
        options: ReadOptions,
    ) -> Result<ParsedFile> {
        columns.purpose = self.purpose;
        let layout = infer::layout(table, columns.clone(), options)?;
        // A service's forecast shows its start in ways that a table of its values would lose.
        ensure!(
            self.purpose != Purpose::Guidance
                || !table.is_json
                || layout.issue.is_some()
                || options.profile.describes_runs(),
            "JSON is read as guidance only if it says when its run started; name that key with {}",
            Setting::Column.of("issue_time", "NAME")
        );
        let is_open = layout.station.is_none()
            && layout.id.is_none()
            && options.hints.station_id.is_none()
            && !columns.is_wide
            && layout.header.names.len() == columns.meanings.len();
        let is_unused = |&at: &usize| is_open && columns.meanings[at].is_none() && !layout.uses(at);
        let unused: Vec<_> = (0..columns.meanings.len()).filter(is_unused).collect();
        let when = layout.when;
        let parsed = self.rows(table, layout)?;
        let Some(column) = shapes::station_column(table, &columns, when, &unused, &parsed) else {
            return Ok(parsed);
        };
        drop(parsed);
        let name = columns.header.names[column].clone();
        columns.assign(column, Role::Station, MatchConfidence::Chosen);
        let mut parsed = self.rows(table, infer::layout(table, columns, options)?)?;
        let message = format!(
            "stamps repeat with different values, so column {name:?} was read as the station; \
             {} states it, and {} makes them one",
            Setting::Column.of("station", "NAME"),
            Setting::StationId
        );
        parsed.report.warn(Assumption, message);
        Ok(parsed)
    }

    fn rows(&self, table: &Table, mut layout: TableLayout) -> Result<ParsedFile> {
        let others = std::mem::take(&mut layout.other_sources);
        let read = |layout| body::read(table, layout, self.purpose, self.options.hints, self.since);
        let mut parsed = read(layout)?;
        for layout in others {
            // The rows are the same ones, so they are counted once.
            let mut more = read(layout)?;
            let report = &mut parsed.report;
            more.report.rows = 0;
            more.report.bad_rows = more.report.bad_rows.saturating_sub(report.bad_rows);
            report
                .columns
                .extend(more.report.columns.iter().filter(|it| it.unit.is_some()).cloned());
            report.left_out.retain(|name| more.report.left_out.contains(name));
            parsed.absorb(more);
        }
        Ok(parsed)
    }
}

/// The header, and the table that it belongs to if fixed widths had to be turned into tabs.
fn find_columns(table: &Table, options: ReadOptions) -> Option<(Option<Table>, Columns)> {
    let found = search::header(table, options);
    if let Some((tabbed, columns)) = aligned::read(table, found.as_ref(), options) {
        return Some((Some(tabbed), columns));
    }
    let lacks_values = found.as_ref().is_none_or(|columns| !columns.has_values());
    let wide = lacks_values.then(|| shapes::wide(table, options)).flatten();
    Some((None, wide.or(found)?))
}

pub fn read_stations(name: &Path, content: Content, hints: &Hints) -> Result<ParsedFile> {
    let mut parsed =
        convert::as_table(name, content, &|_| false, &|table| stations::read(table, hints, false))?;
    parsed.report.path = name.to_owned();
    Ok(parsed)
}
