//! Reads the rows of a table whose layout is known.

mod plain;
mod times;

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use stationcast_core::Variable::{WindDirection, WindSpeed};
use stationcast_core::WarningKind::{Assumption, LostRows};
use stationcast_core::{Hour, Setting, Warning, wind};

use super::clock::{ClockConverter, ResolvedTime};
use super::columns::Columns;
use super::describe::{self, CellUnits};
use super::header::Header;
use super::layout::TableLayout;
use super::rows::{Row, Table};
use super::value::{self, CellValue};
use super::{names, precipitation, runs, search, unstated};
use crate::records::parsed::{EmptyFile, Origin, ParsedFile, Purpose, Run, StationRecord};
use crate::records::reports::{NO_VALUES, RawReport, Values};
use crate::text::stamp::DAY;
use crate::text::{excerpt, number, plain_text};
use crate::{DateOrder, Hints, limits, source_name};
use plain::ShortCut;

/// The most lines, from a title to a row of units, that a file repeats where two were joined.
const HEADING_LINES: usize = 6;

/// Observations from before `since` may be passed over.
pub fn read(
    table: &Table,
    layout: TableLayout,
    purpose: Purpose,
    hints: &Hints,
    since: Option<Hour>,
) -> Result<ParsedFile> {
    ensure!(
        !layout.fields.is_empty(),
        "this {} file holds no temperature, wind or pressure",
        layout.report.format
    );
    ensure!(
        purpose != Purpose::Observations || layout.issue.is_none(),
        "the table has an issue time, so it holds forecasts and not observations; \
         a weather model's belong in {}",
        Setting::Guidance
    );
    ensure!(
        purpose != Purpose::Observations || layout.source.is_none(),
        "the columns are a weather model's and not observations; \
         the file belongs in {}, unless {} picks one",
        Setting::Guidance,
        Setting::Column.of("temperature", "NAME")
    );
    let mut reader = RowReader::new(table, layout, purpose, hints, since);
    reader.read_rows()?;
    reader.finish()
}

/// How many rows had some trouble, and the first of them.
#[derive(Default)]
struct Tally {
    count: usize,
    first: Option<(usize, String)>,
    /// The start of the row that was counted last.
    last: Option<usize>,
    station_column: Option<usize>,
    /// The rows' ids, as they are written.
    stations: BTreeSet<String>,
}

impl Tally {
    fn add(&mut self, row: &Row, cause: impl FnOnce() -> String) {
        self.count += usize::from(self.last.replace(row.start) != Some(row.start));
        self.stations.extend(self.station_column.map(|column| row.cell(column).to_owned()));
        self.first.get_or_insert_with(|| (row.start, cause()));
    }

    fn first(&self, table: &Table) -> Option<String> {
        self.first.as_ref().map(|(start, cause)| format!("{}: {cause}", table.quote(*start)))
    }
}

struct RowReader<'a> {
    table: &'a Table,
    hints: &'a Hints,
    purpose: Purpose,
    /// The values of earlier observations are not read.
    first_second: i64,
    layout: TableLayout,
    default_id: String,
    anonymous: bool,
    converter: ClockConverter,
    order: Option<DateOrder>,
    records: Vec<StationRecord>,
    /// For each id as it is written, its records by source and origin.
    stations: HashMap<String, HashMap<Run, usize>>,
    /// For each source as it is written, its name.
    sources: HashMap<String, Arc<str>>,
    /// The sources that have an issue time in some row.
    dated_sources: Option<HashSet<Arc<str>>>,
    /// The last row's id and source as they are written, and its record. The next row mostly shares them.
    current: Option<([String; 2], usize)>,
    /// Likewise its issue time.
    last_issue: (String, Origin),
    faults: Tally,
    short: Tally,
    /// Rows of which nothing was kept.
    lost: usize,
    cell_units: CellUnits,
    /// The lines just above the rows.
    heading: Vec<&'a str>,
    /// The station of each of a wide table's columns.
    wide_ids: Vec<Arc<str>>,
    short_cut: Option<Box<ShortCut>>,
}

impl<'a> RowReader<'a> {
    fn new(
        table: &'a Table,
        layout: TableLayout,
        purpose: Purpose,
        hints: &'a Hints,
        since: Option<Hour>,
    ) -> Self {
        let named = layout.id.as_ref().or(hints.station_id.as_ref());
        let above = table.above(layout.header.body);
        Self {
            table,
            hints,
            purpose,
            // A producer's clock may yet be corrected, so the exact cut is made after merging.
            first_second: since.map_or(i64::MIN, |hour| (hour - 24).unix_seconds()),
            default_id: named.map_or(table.stem(), |id| id.trim()).to_owned(),
            anonymous: named.is_none()
                && layout.station.is_none()
                && layout.station_columns.is_empty(),
            converter: ClockConverter::new(&layout, hints.time_zone.clone()),
            heading: above.lines().rev().take(HEADING_LINES).map(str::trim).collect(),
            wide_ids: layout
                .station_columns
                .iter()
                .map(|&at| names::without_brackets(&layout.header.names[at]).into())
                .collect(),
            order: hints.date_order.or(layout.date_order),
            faults: Tally { station_column: layout.station, ..Tally::default() },
            short: Tally { station_column: layout.station, ..Tally::default() },
            short_cut: ShortCut::of(&layout),
            layout,
            records: Vec::new(),
            stations: HashMap::new(),
            current: None,
            last_issue: Default::default(),
            sources: HashMap::new(),
            dated_sources: None,
            lost: 0,
            cell_units: CellUnits::default(),
        }
    }

    fn read_rows(&mut self) -> Result<()> {
        let (table, header, end) = (self.table, &self.layout.header, self.layout.end);
        table.rows(header.body, header.separator, &mut |row| {
            if end.is_some_and(|end| row.start >= end) {
                return Ok(ControlFlow::Break(()));
            }
            self.row(row).map(ControlFlow::Continue)
        })
    }

    fn row(&mut self, row: &Row) -> Result<()> {
        self.layout.report.rows += 1;
        if let Err(cause) = self.keep(row)? {
            if self.repeats_header(row)? {
                self.layout.report.rows -= 1;
            } else {
                self.lost += 1;
                self.faults.add(row, || cause.into_owned());
            }
        }
        Ok(())
    }

    /// The inner error is why the row is left out; the outer one refuses the file.
    fn keep(&mut self, row: &Row) -> Result<Result<(), Cow<'static, str>>> {
        let width = self.layout.header.names.len();
        if row.width() > width && row.cells().skip(width).any(|cell| !cell.is_empty()) {
            let cause = "it has more cells than the header; \
                a decimal comma needs quotes or another separator";
            return Ok(Err(cause.into()));
        }
        let doubted = if row.is_open_ended() { self.doubted_cell(row)? } else { None };
        let is_value = |column| self.layout.fields.iter().any(|field| field.column == column);
        if doubted.is_some_and(|column| row.width() < width || !is_value(column)) {
            return Ok(Err("the file ends in the middle of it".into()));
        }
        // In a long table, the field that this row is for.
        let Some(series) = self.layout.fields.iter().position(|field| row.holds(field)) else {
            return Ok(Ok(()));
        };
        if let Some(column) = self.layout.zone_column {
            self.converter.follow(row.cell(column));
        }
        let (unix_seconds, repeat) = match self.instant(self.layout.when, None, row)? {
            Some(ResolvedTime::Unix(seconds)) => (seconds, None),
            Some(ResolvedTime::Twice(seconds, length)) => (seconds, Some(length)),
            Some(ResolvedTime::Never) => {
                let cause = format!(
                    "the clocks skip this time; \
                     if the logger keeps standard time, set {} as an offset",
                    Setting::TimeZone
                );
                return Ok(Err(cause.into()));
            }
            None => {
                return Ok(Err("it has no date and time between the years 1800 and 2100".into()));
            }
        };
        let Some(origin) = self.origin(row)? else {
            return Ok(Err("its issue time cannot be read".into()));
        };
        if row.width() < width
            && !self.layout.ragged
            && self
                .layout
                .fields
                .iter()
                .any(|f| f.column >= row.width() && f.variable.is_modelled())
        {
            self.short.add(row, || "the cells that it lacks were taken as the last ones".into());
        }
        // Once, or in a wide table for each station.
        for at in 0..self.wide_ids.len().max(1) {
            let id = self.wide_ids.get(at).cloned();
            if id.is_some() {
                self.layout.fields[0].column = self.layout.station_columns[at];
            }
            let Some(record) = self.record(row, origin, id.as_deref())? else {
                return Ok(Err("it names no station".into()));
            };
            if unix_seconds < self.first_second && origin == Origin::Observed {
                self.records[record].lacks_old_rows = true;
                continue;
            }
            let values = self.values(row, doubted);
            let StationRecord { reports, convention, .. } = &mut self.records[record];
            if origin == Origin::Observed {
                self.converter.note_clock(unix_seconds, convention);
            }
            if let Some(length) = repeat {
                self.converter.note_repeated(record, series, reports.len(), length);
            }
            let unix_seconds = self.layout.retime.map_or(unix_seconds, |it| it(unix_seconds));
            reports.push(RawReport { unix_seconds, values });
            self.read_on(row, record);
            if origin != Origin::Observed && !self.layout.spread_columns.is_empty() {
                let values = self.spread(row, doubted);
                self.records[record].spread.push(RawReport { unix_seconds, values });
            }
            if at + 1 < self.wide_ids.len() && self.layout.station_columns[at + 1] >= row.width() {
                break;
            }
        }
        if unix_seconds + 32 * DAY < self.first_second && origin == Origin::Observed {
            self.pass_over_month(row);
        }
        Ok(Ok(()))
    }

    fn source(&mut self, row: &Row) -> Result<Option<Arc<str>>> {
        let written = self.layout.source_column.map(|column| row.cell(column));
        let Some(written) = written.filter(|written| !written.is_empty()) else {
            return Ok(self.layout.source.clone());
        };
        if let Some(name) = self.sources.get(written) {
            return Ok(Some(name.clone()));
        }
        let name = source_name(plain_text(written)).with_context(|| self.table.quote(row.start))?;
        self.sources.insert(written.to_owned(), name.clone());
        Ok(Some(name))
    }

    fn record(&mut self, row: &Row, origin: Origin, id: Option<&str>) -> Result<Option<usize>> {
        let [written, named] = self.layout.id_and_source(row, id.unwrap_or(&self.default_id));
        if let Some(([id, source], record)) = &self.current
            && id == written
            && source == named
            && self.records[*record].origin == origin
        {
            return Ok(Some(*record));
        }
        self.other_record(row, origin, id)
    }

    #[inline(never)]
    fn other_record(
        &mut self,
        row: &Row,
        origin: Origin,
        id: Option<&str>,
    ) -> Result<Option<usize>> {
        let source = if origin == Origin::Observed { None } else { self.source(row)? };
        let [written, named] = self.layout.id_and_source(row, id.unwrap_or(&self.default_id));
        if written.is_empty() {
            return Ok(None);
        }
        let key = (source.clone(), origin);
        let known = self.stations.get(written).and_then(|records| records.get(&key)).copied();
        let record = known.unwrap_or(self.records.len());
        if known.is_none() {
            self.stations.entry(written.to_owned()).or_default().insert(key, record);
            let most = limits::STATIONS;
            ensure!(
                self.stations.len() <= most,
                "the table has more stations than the limit of {most}"
            );
            let mut site = self.layout.site.clone();
            match self.layout.site_columns.read(row) {
                Ok(found) => site.update(&found),
                Err(error) => self.faults.add(row, || error.to_string()),
            }
            let station = (self.layout.respell_id)(plain_text(written));
            // Where stations follow one another, each tends to have as many rows as the last.
            let reports = self.records.last().map(|last| last.reports.room_for_as_many());
            self.records.push(StationRecord {
                reports: reports.unwrap_or_default(),
                station,
                anonymous: self.anonymous,
                origin,
                source,
                site,
                ..StationRecord::default()
            });
        }
        let ([id, source], current) = self.current.get_or_insert_default();
        written.clone_into(id);
        named.clone_into(source);
        *current = record;
        Ok(Some(record))
    }

    fn values(&mut self, row: &Row, doubted: Option<usize>) -> Values {
        let mut values = NO_VALUES;
        let mut fault = None;
        for field in self.layout.fields.iter().filter(|field| row.holds(field)) {
            let index = field.variable as usize;
            if let Some(number) = row.typed_number(field.column).filter(|_| field.flag.is_none()) {
                if let Some(value) = value::typed_reading(number, field) {
                    (values[index], self.cell_units[index].1) = (value, true);
                }
                continue;
            }
            let own = || Some(row.cell(field.column));
            let Some(text) = self.layout.cell.map_or_else(own, |pick| pick(row, field)) else {
                self.layout.report.flagged += 1;
                continue;
            };
            match value::reading(text, field) {
                CellValue::Missing => {}
                _ if doubted == Some(field.column) => {
                    fault = Some((
                        field,
                        text,
                        "may be cut off, as the file ends without a line break, and was left out",
                    ));
                }
                CellValue::Value(value) => {
                    (values[index], self.cell_units[index].1) = (value, true)
                }
                CellValue::WithUnit(value, unit) => {
                    (values[index], self.cell_units[index].0) = (value, Some(unit))
                }
                CellValue::Unreadable => fault = fault.or(Some((field, text, "is not a number"))),
            }
        }
        if let Some(field) = &self.layout.north_wind {
            let north = match value::reading(row.cell(field.column), field) {
                CellValue::Value(north) | CellValue::WithUnit(north, _)
                    if doubted != Some(field.column) =>
                {
                    north
                }
                _ => f32::NAN,
            };
            let (east, direction) = (values[WindSpeed as usize], WindDirection as usize);
            values[WindSpeed as usize] = east.hypot(north);
            if values[direction].is_nan() && east.hypot(north) > 0.0 {
                values[direction] = wind::bearing(east, north);
            }
        }
        if let Some((field, text, cause)) = fault {
            self.faults.add(row, || format!("{} {} {cause}", field.variable, excerpt(text)));
        }
        values
    }

    fn spread(&self, row: &Row, doubted: Option<usize>) -> Values {
        let mut values = NO_VALUES;
        for &(variable, column) in &self.layout.spread_columns {
            let may_be_cut = doubted == Some(column);
            let field = self.layout.fields.iter().find(|it| it.variable == variable && !may_be_cut);
            let spread = row.typed_number(column).or_else(|| number::decimal(row.cell(column)));
            if let Some((field, spread)) = field.zip(spread.filter(|it| it.is_finite())) {
                values[variable as usize] =
                    (field.unit.to_base(spread) - field.unit.to_base(0.0)) as f32;
            }
        }
        values
    }

    /// The last cell of a file without a final line break, unless it is as complete as its column's.
    #[cold]
    fn doubted_cell(&self, row: &Row) -> Result<Option<usize>> {
        let TableLayout { header, fields, when, station, issue, .. } = &self.layout;
        let last = row.width() - 1;
        let is_value = fields.iter().any(|field| field.column == last)
            || self.layout.north_wind.as_ref().is_some_and(|field| field.column == last)
            || self.layout.spread_columns.iter().any(|&(_, column)| column == last);
        let is_key = when.columns().any(|(column, _)| column == last)
            || [*station, self.layout.source_column].contains(&Some(last))
            || issue.is_some_and(|it| it.column == last || it.hour == Some(last));
        let is_needed = |column| {
            let mut needed = fields.iter().filter(|it| it.variable.is_modelled());
            needed.any(|it| it.column == column || it.flag == Some(column))
        };
        if row.width() < header.names.len() && (last..header.names.len()).any(is_needed) {
            return Ok(Some(last));
        }
        // Decimals, or for a whole number or a word, characters.
        let detail = |cell: &str| match cell.rsplit_once(['.', ',']) {
            Some((_, decimals)) if is_value => (true, decimals.len()),
            _ => (false, cell.len()),
        };
        let (own, mut fullest, mut begins_code) = (row.cell(last), (false, 0), false);
        if is_value || is_key {
            self.table.rows(header.body, header.separator, &mut |other| {
                let cell = other.cell(last);
                begins_code |= cell.starts_with("-99")
                    && cell != own
                    && cell.starts_with(own)
                    && !own.is_empty();
                if other.start != row.start && !cell.starts_with("-99") && !number::is_missing(cell)
                {
                    fullest = fullest.max(detail(cell));
                }
                Ok(ControlFlow::Continue(()))
            })?;
        }
        Ok((begins_code || detail(own) < fullest).then_some(last))
    }

    /// Files that were joined repeat their header. A different one would shift the columns.
    #[cold]
    fn repeats_header(&self, row: &Row) -> Result<bool> {
        if !self.table.is_file() {
            return Ok(false);
        }
        let header = &self.layout.header;
        let text = row.text();
        let is_rule = text.len() > 3 && text.chars().all(|c| "-=_*+| \t".contains(c));
        let is_section = row.width() == 1 && text.starts_with('[') && text.ends_with(']');
        if is_rule || is_section || self.heading.contains(&text) {
            return Ok(true);
        }
        let named = |name: &&str| !name.is_empty();
        let names = header.names.iter().map(String::as_str);
        if row.cells().filter(named).eq(names.filter(named)) {
            return Ok(true);
        }
        if row.cells().all(|cell| number::decimal(cell).is_none()) {
            let names = row.cells().map(str::to_owned).collect();
            if search::is_header(&Columns::new(
                Header { names, ..header.clone() },
                self.hints.into(),
            )) {
                bail!(
                    "{}: a second, different header starts here; split the file",
                    self.table.quote(row.start)
                );
            }
        }
        Ok(false)
    }

    fn finish(mut self) -> Result<ParsedFile> {
        let rows = self.layout.report.rows;
        ensure!(rows > 0, EmptyFile::NO_ROWS);
        let first_fault = self.faults.first(self.table);
        // A doubt that was settled wrongly for now may be why rows cannot be read.
        if let Some(first) = first_fault.filter(|_| self.layout.ambiguities.is_empty()) {
            let empty = self.cell_units.iter().all(|it| !it.1) && self.faults.count == rows;
            let most_lost = self.lost * 2 > rows && (self.lost > 3 || self.lost == rows);
            ensure!(
                !most_lost && !empty,
                "{} of {rows} rows cannot be read; the first is {first}",
                self.faults.count
            );
        }
        for field in &mut self.layout.fields {
            let index = field.variable as usize;
            let (in_cells, any_plain) = self.cell_units[index];
            field.assumed &= any_plain;
            let unit = in_cells.or(any_plain.then_some(field.unit));
            self.records.iter_mut().for_each(|record| record.convention.units[index] = unit);
        }
        unstated::check(self.table, &mut self.layout, &self.records);
        if self.purpose == Purpose::Guidance {
            super::shared_hints::warn(
                self.hints,
                self.converter.used_users_zone(),
                &mut self.layout,
            );
        }
        self.converter.finish(&mut self.records, &mut self.layout);
        precipitation::settle(&mut self.layout, &mut self.records);
        if self.purpose == Purpose::Guidance && self.layout.ambiguities.is_empty() {
            runs::check(&mut self.layout, &self.records);
        }
        if !self.layout.ambiguities.is_empty() {
            return Err(describe::refusal(self.layout));
        }
        describe::columns(&mut self.layout, &self.cell_units);
        if self.purpose == Purpose::Inspection && self.layout.report.format == "table" {
            self.layout.report.profile =
                Some(describe::profile(&self.layout, self.hints, self.order));
        }

        let TableLayout { respell_id, sites, mut report, .. } = self.layout;
        report.bad_rows = self.faults.count;
        for (kind, tally, trouble) in [
            (LostRows, self.faults, "could not be read in full"),
            (Assumption, self.short, "are shorter than the header"),
        ] {
            let Some(first) = tally.first(self.table) else { continue };
            let message = format!("{} of {rows} rows {trouble}; the first is {first}", tally.count);
            let ids = tally.stations.iter().map(|id| respell_id(plain_text(id)));
            report.warnings.push(Warning::new(kind, message).at(ids));
        }
        if self.anonymous {
            let message = format!(
                "no station column, so the id is the name of the file or sheet; {} sets another",
                Setting::StationId
            );
            report.notes.push(message);
        }
        Ok(ParsedFile { records: self.records, sites, report, clocks: Vec::new() })
    }
}
