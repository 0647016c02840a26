//! What was understood of each file.

use std::collections::BTreeMap;
use std::path::PathBuf;

/// One file, or one member of an archive.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FileReport {
    /// For a member of an archive, the archive's path followed by the member's name.
    pub path: PathBuf,
    pub format: String,
    pub columns: Vec<Column>,
    /// Rows of a table, or times of a grid.
    pub rows: usize,
    /// Rows of which some or all could not be read.
    pub bad_rows: usize,
    /// Values that their producer marks as wrong, suspect or modelled, which were left out.
    pub flagged: usize,
    /// Decisions about the file, such as its time zone.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// A column or variable that was used.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// As the file names it.
    pub name: String,
    /// As the product names it.
    pub meaning: String,
    /// The file's unit.
    pub unit: Option<String>,
}

/// A file that was left out whole.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub path: PathBuf,
    pub reason: String,
}

impl FileReport {
    pub(crate) fn add_column(&mut self, name: &str, meaning: &str, unit: Option<String>) {
        self.columns.push(Column { name: name.to_owned(), meaning: meaning.to_owned(), unit });
    }
}

/// Logs each distinct warning once, since a folder's files tend to share theirs.
pub(crate) fn log_warnings(files: &[FileReport]) {
    const MOST: usize = 20;
    let mut seen = BTreeMap::new();
    for (index, file) in files.iter().enumerate() {
        for warning in &file.warnings {
            seen.entry(warning).or_insert((index, 0_usize)).1 += 1;
        }
    }
    let mut seen: Vec<_> = seen.into_iter().collect();
    seen.sort_by_key(|(_, (first, _))| *first);
    for (warning, (first, count)) in seen.iter().take(MOST) {
        let others = if *count > 1 { format!(" and {} more", count - 1) } else { String::new() };
        log::warn!("{}{others}: {warning}", files[*first].path.display());
    }
    if seen.len() > MOST {
        log::warn!(
            "{} more warnings; `stationcast inspect FILE` shows a file's",
            seen.len() - MOST
        );
    }
}
