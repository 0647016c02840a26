//! Tables of any producer: text or a workbook in, reports or sites out.
//!
//! A producer, or [`infer`] for people's own tables, describes a table as a [`Layout`]. One loop,
//! in [`body`], then reads the rows of them all.

pub mod header;
pub mod infer;
pub mod layout;
pub mod names;
pub mod number;
pub mod rows;
pub mod stamp;
pub mod stations;

mod body;
mod clock;
mod time;
mod unstated;
mod workbook;

use std::path::Path;

use anyhow::{Result, bail};

use crate::harvest::{Harvest, Purpose};
use crate::unpack::Content;
use crate::{Hints, producers};
use rows::Table;

/// Reads observations or guidance. A station table among them yields its sites.
pub fn read(name: &Path, content: Content, purpose: Purpose, hints: &Hints) -> Result<Harvest> {
    first_table(name, content, |table| {
        let layout = match producers::recognise(table, hints)? {
            Some(layout) => layout,
            None => match infer::header(table, hints) {
                Ok(header) => infer::layout(table, header, hints)?,
                Err(error) => return stations::read(table, hints, true).map_err(|_| error),
            },
        };
        body::read(table, layout, purpose, hints)
    })
}

pub fn read_stations(name: &Path, content: Content, hints: &Hints) -> Result<Harvest> {
    let mut harvest = first_table(name, content, |table| stations::read(table, hints, false))?;
    harvest.report.path = name.to_owned();
    Ok(harvest)
}

fn first_table(
    name: &Path,
    content: Content,
    read: impl Fn(&Table) -> Result<Harvest>,
) -> Result<Harvest> {
    match content {
        Content::Text(bytes) => {
            let (text, encoding) = crate::text::decode(bytes);
            let mut harvest = read(&Table::new(name, text)?)?;
            if encoding != encoding_rs::UTF_8 {
                harvest.report.notes.push(format!("text read as {}", encoding.name()));
            }
            Ok(harvest)
        }
        Content::Workbook(file) => workbook::read(name, file.path(), &read),
        Content::NetCdf(_) | Content::Grib(_) => {
            bail!("expected a table, but found netCDF or GRIB")
        }
    }
}
