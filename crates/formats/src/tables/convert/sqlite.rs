//! An SQLite database, such as WeeWX's, as the one of its tables that holds the readings.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags};
use stationcast_core::some_of;

use crate::limits;
use crate::tables::rows::CsvBuilder;

/// A reader's lock holds up the logger, so it is given back after this many rows.
const BATCH_ROWS: usize = 5000;
/// How long to wait while the logger writes.
const PATIENCE: Duration = Duration::from_secs(30);
/// Not views or virtual tables, which could compute without end.
const STORED_TABLES: &str = "SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 \
    AND name NOT LIKE 'sqlite%' ORDER BY name LIMIT 1000";

/// The text of the table that starts as `is_meant` wants, and the names of all that do.
pub fn as_table(path: &Path, is_meant: &dyn Fn(String) -> bool) -> Result<(String, Vec<String>)> {
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    database.busy_timeout(PATIENCE)?;
    database.set_limit(Limit::SQLITE_LIMIT_LENGTH, limits::LINE_BYTES as i32)?;
    let page: u32 = database.pragma_query_value(None, "page_size", |row| row.get(0))?;
    let mut listing = database.prepare(STORED_TABLES)?;
    let all: Vec<String> = listing.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?;
    let size = path.metadata()?.len();
    ensure!(size.is_multiple_of(page.into()), "it is cut off");
    let most = limits::expanded_bytes(size).min(limits::TABLE_BYTES);
    let is_it =
        |name: &&String| all.len() == 1 || text(&database, name, 10, most).is_ok_and(is_meant);
    let mut meant: Vec<_> = all.iter().filter(is_it).cloned().collect();
    // WeeWX's readings, beside its daily summaries.
    meant.sort_by_key(|name| name != "archive");
    let first = meant.first().with_context(|| {
        format!("none of its tables ({}) has a time and a temperature or wind", some_of(&all))
    })?;
    Ok((text(&database, first, usize::MAX, most)?, meant))
}

fn text(database: &Connection, table: &str, most_rows: usize, most_bytes: u64) -> Result<String> {
    let (table, batch) = (table.replace('"', "\"\""), BATCH_ROWS.min(most_rows));
    let mut query = database.prepare(&format!(
        "SELECT _rowid_, * FROM \"{table}\" WHERE _rowid_ > ?1 ORDER BY _rowid_ LIMIT {batch}"
    ))?;
    let (mut sheet, width) = (CsvBuilder::new(most_bytes), query.column_count());
    sheet.add(query.column_names().skip(1))?;
    let (mut last, mut count) = (i64::MIN, 0);
    loop {
        let (mut rows, before) = (query.query([last])?, count);
        while let Some(row) = rows.next()? {
            let id = row.get(0)?;
            ensure!(id > last, "its rows are out of order");
            (last, count) = (id, count + 1);
            sheet.add((1..width).map(|at| match row.get_ref(at) {
                Ok(ValueRef::Integer(number)) => number.to_string(),
                Ok(ValueRef::Real(number)) => number.to_string(),
                Ok(ValueRef::Text(text)) => String::from_utf8_lossy(text).into_owned(),
                _ => String::new(),
            }))?;
        }
        if count - before < batch || count >= most_rows {
            return sheet.finish();
        }
    }
}
