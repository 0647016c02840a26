//! Tables of any producer: text or a workbook in, reports or sites out.
//!
//! A producer, or [`infer`] for people's own tables, describes a table as a [`TableLayout`]. One loop,
//! in [`body`], then reads the rows of them all.

pub mod header;
pub mod infer;
pub mod layout;
pub mod names;
pub mod rows;
pub mod stations;

mod body;
mod clock;
mod time;
mod unstated;
mod workbook;

use std::path::Path;

use anyhow::{Result, bail};
use stationcast_data::WarningKind::Assumption;

use crate::parsed::{ParsedFile, Purpose};
use crate::unpack::Content;
use crate::{Hints, Role};
use layout::TableLayout;
use rows::Table;

/// Reads observations or guidance. A station table among them yields its sites.
pub fn read(
    name: &Path,
    content: Content,
    purpose: Purpose,
    hints: &Hints,
    known_layout: fn(&Table, &Hints) -> Result<Option<TableLayout>>,
) -> Result<ParsedFile> {
    let is_meant = |table: &Table| infer::header(table, hints).is_ok();
    as_table(name, content, &is_meant, &|table| {
        let mut layout = match known_layout(table, hints)? {
            Some(layout) => layout,
            None => match infer::header(table, hints) {
                Ok(mut columns) => {
                    if purpose == Purpose::Guidance || columns.has(Role::IssueTime) {
                        columns.find_source();
                    }
                    infer::layout(table, columns, hints)?
                }
                Err(error) => return stations::read(table, hints, true).map_err(|_| error),
            },
        };
        let others = std::mem::take(&mut layout.other_sources);
        let mut parsed = body::read(table, layout, purpose, hints)?;
        for layout in others {
            // The rows are the same ones, so they are counted once.
            let mut more = body::read(table, layout, purpose, hints)?;
            more.report.rows = 0;
            more.report.bad_rows = more.report.bad_rows.saturating_sub(parsed.report.bad_rows);
            parsed
                .report
                .columns
                .extend(more.report.columns.iter().filter(|it| it.unit.is_some()).cloned());
            parsed.absorb(more);
        }
        Ok(parsed)
    })
}

pub fn read_stations(name: &Path, content: Content, hints: &Hints) -> Result<ParsedFile> {
    let mut parsed =
        as_table(name, content, &|_| false, &|table| stations::read(table, hints, false))?;
    parsed.report.path = name.to_owned();
    Ok(parsed)
}

fn as_table(
    name: &Path,
    content: Content,
    is_meant: &dyn Fn(&Table) -> bool,
    read: &dyn Fn(&Table) -> Result<ParsedFile>,
) -> Result<ParsedFile> {
    match content {
        Content::Text(bytes) => {
            let (text, encoding) = crate::text::decode(bytes);
            let mut parsed = read(&Table::new(name, text)?)?;
            if encoding != encoding_rs::UTF_8 {
                parsed.report.notes.push(format!("text read as {}", encoding.name()));
            }
            // A code page is a guess. It cannot change a number, but it can change an id.
            let names =
                parsed.records.iter().flat_map(|it| [Some(it.station.as_str()), it.source_name()]);
            let ids = names.flatten().chain(parsed.sites.rows.keys().map(String::as_str));
            let doubtful = ids.into_iter().find(|id| !id.is_ascii());
            if let Some(id) = doubtful.filter(|_| !encoding.name().starts_with("UTF")) {
                parsed.report.warn(Assumption, format!(
                    "the text is not UTF-8 and was read as {}; if an id such as {id:?} looks wrong, save it as UTF-8",
                    encoding.name()
                ));
            }
            Ok(parsed)
        }
        Content::Workbook(file) => workbook::read(name, file.path(), is_meant, read),
        Content::NetCdf(_) | Content::Grib(_) => {
            bail!("expected a table, but found netCDF or GRIB")
        }
    }
}
