//! Folders such as `station=dale/`, in which data frames keep a column out of their files.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Result, ensure};
use percent_encoding::percent_decode_str;

use super::columns::Columns;
use super::rows::{Separator, Table};
use super::search;
use crate::options::ReadOptions;
use crate::text::stamp;
use crate::{Role, limits};

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// The table with the columns that only the folders above it have, if it lacks any.
pub fn restore(path: &Path, table: &Table, options: ReadOptions) -> Result<Option<Table>> {
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy().replace(NULL, "");
    let folders =
        path.ancestors().skip(1).map_while(|it| it.file_name()?.to_str()?.split_once('='));
    let mut keys: Vec<_> = folders.map(|(name, value)| [name, value].map(decoded)).collect();
    if keys.is_empty() || !table.is_file() {
        return Ok(None);
    }
    let has_readings = |it: &Columns| it.has_values() || it.has(Role::Reading);
    let Some(own) = search::best(table, options, has_readings) else { return Ok(None) };
    let Separator::Byte(separator) = own.header.separator else { return Ok(None) };
    let (header, width) = (&own.header, own.header.names.len());
    let first = table.first_cells(header.body, header.separator, 3).concat();
    let is_dated = first
        .iter()
        .any(|cell| cell.len() >= 8 && cell.contains(['-', '/']) && stamp::stamp(cell).is_some());
    keys.retain(|[name, value]| {
        let mut wider = header.clone();
        wider.names.push(name.clone());
        let mut all = Columns::new(wider, options);
        all.find_source();
        header.column(name).is_none()
            && all.meanings[width].as_ref().is_some_and(|it| match it.role {
                Role::Year | Role::Month | Role::Day | Role::Date if is_dated => false,
                Role::IssueTime if stamp::stamp(value).or(stamp::unix_time(value)).is_none() => {
                    false
                }
                role => all.first(role) == Some(width),
            })
    });
    if keys.is_empty() {
        return Ok(None);
    }
    if table.is_frame() {
        return table.with_constants(keys).transpose();
    }
    let separator = char::from(separator);
    let [names, values] = [0, 1].map(|part| -> String {
        let cell = |key: &[String; 2]| key[part].replace('"', "\"\"").replace(['\n', '\r'], " ");
        keys.iter().map(|key| format!("{separator}\"{}\"", cell(key))).collect()
    });
    let (whole, mut text, mut copied) = (table.whole()?, String::new(), 0);
    table.rows(header.start, header.separator, &mut |row| {
        // A row that may be cut off stays as it is, and is reported.
        if !row.is_open_ended() {
            let end = whole[..row.end].trim_end_matches(['\r', '\n']).len();
            text += &whole[copied..end];
            text.extend(std::iter::repeat_n(separator, width.saturating_sub(row.width())));
            text += if copied == 0 { &names } else { &values };
            copied = end;
        }
        ensure!(
            text.len() as u64
                <= limits::expanded_bytes(whole.len() as u64).min(limits::TABLE_BYTES),
            "with its folders' columns, the table is larger than the limit for its size"
        );
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(Some(table.rewritten(text + &whole[copied..])))
}
