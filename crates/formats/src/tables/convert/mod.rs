//! Makes a [`Table`] of any content. What is not text in rows and columns becomes that first.

pub mod metar;

mod json;
mod parquet;
mod sqlite;
mod workbook;

use std::path::Path;

use anyhow::{Context, Result, bail};
use stationcast_core::WarningKind::{Assumption, Unused};
use stationcast_core::some_of;

use super::rows::Table;
use crate::records::parsed::ParsedFile;
use crate::unpack::{Content, catch_panic};

pub fn as_table(
    name: &Path,
    content: Content,
    is_meant: &dyn Fn(&Table) -> bool,
    read: &dyn Fn(&Table) -> Result<ParsedFile>,
) -> Result<ParsedFile> {
    let (text, encoding) = match content {
        Content::Text(bytes) => crate::text::decode(bytes),
        Content::LongText(text) if json::is_json(text.held()) => {
            (text.block(0, text.len())?, encoding_rs::UTF_8)
        }
        Content::LongText(text) => return read(&Table::of_long_text(name, text)),
        Content::Workbook(file) => return workbook::read(name, file.path(), is_meant, read),
        Content::Parquet(file) => {
            let mut parsed = read(&parquet::as_table(name, file)?)?;
            parsed.report.format += " in Parquet";
            return Ok(parsed);
        }
        Content::Database(file) => {
            let starts_well = |text| Table::of_records(name, text).is_ok_and(|it| is_meant(&it));
            let (text, tables) =
                catch_panic("the database", || sqlite::as_table(file.path(), &starts_well))
                    .context("cannot read the SQLite database")?;
            let mut parsed = read(&Table::of_records(name, text)?)?;
            parsed.report.format += " in SQLite";
            if let [first, others @ ..] = &tables[..]
                && !others.is_empty()
            {
                let message =
                    format!("only the table {first:?} is read, and not {}", some_of(others));
                parsed.report.warn(Unused, message);
            }
            return Ok(parsed);
        }
        Content::Frame(frame) => return read(&Table::of_frame(frame)?),
        Content::NetCdf(_) | Content::Grib(_) => {
            bail!("expected a table, but found netCDF or GRIB")
        }
    };
    let mut parsed = if json::is_json(&text) {
        json::read(name, &text, read)?
    } else {
        read(&Table::new(name, text)?)?
    };
    if encoding != encoding_rs::UTF_8 {
        parsed.report.notes.push(format!("text read as {}", encoding.name()));
    }
    // A code page is a guess. It cannot change a number, but it can change an id.
    let names = parsed.records.iter().flat_map(|it| [Some(it.station.as_str()), it.source_name()]);
    let ids = names.flatten().chain(parsed.sites.rows.keys().map(String::as_str));
    let doubtful = ids.into_iter().find(|id| !id.is_ascii());
    if let Some(id) = doubtful.filter(|_| !encoding.name().starts_with("UTF")) {
        let message = format!(
            "the text is not UTF-8 and was read as {}; \
             if an id such as {id:?} looks wrong, save it as UTF-8",
            encoding.name()
        );
        parsed.report.warn(Assumption, message);
    }
    Ok(parsed)
}
