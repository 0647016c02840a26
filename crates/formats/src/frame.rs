//! Tables that are in memory already, by columns.

use std::fmt;
use std::sync::Arc;

/// A table in memory, by columns.
///
/// As an input it is read as a file would be: the columns' names say what they hold and in which
/// unit, such as `temperature (F)`.
#[derive(Clone)]
#[must_use]
pub struct Frame {
    name: String,
    columns: Vec<(String, Arc<ColumnData>)>,
}

/// One column's values.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ColumnData {
    /// NaN is a gap.
    Numbers(Vec<f64>),
    /// Whole numbers without gaps.
    Integers(Vec<i64>),
    /// Seconds since 1970-01-01T00:00:00Z.
    Times(Vec<Option<i64>>),
    /// Seconds since 1970-01-01T00:00:00 on a clock that states no zone.
    LocalTimes(Vec<Option<i64>>),
    /// Days since 1970-01-01.
    Dates(Vec<Option<i32>>),
    /// Text, in which each distinct value needs to be held only once.
    Text {
        /// The values.
        labels: Vec<String>,
        /// For each row, a position in `labels`.
        codes: Vec<Option<u32>>,
    },
}

impl Frame {
    /// No columns yet. `name` takes the place of a file's name, in messages and as the id of a
    /// station that no column names.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), columns: Vec::new() }
    }

    /// Adds a column.
    pub fn column(mut self, name: impl Into<String>, data: ColumnData) -> Self {
        self.columns.push((name.into(), Arc::new(data)));
        self
    }

    /// The columns with their names, in order.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &ColumnData)> {
        self.columns.iter().map(|(name, data)| (name.as_str(), &**data))
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn height(&self) -> usize {
        self.columns().next().map_or(0, |(_, data)| data.len())
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.columns().map(|(name, _)| name).collect();
        f.debug_struct("Frame").field("name", &self.name).field("columns", &names).finish()
    }
}

impl ColumnData {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Integers(values) => values.len(),
            Self::Times(values) | Self::LocalTimes(values) => values.len(),
            Self::Dates(days) => days.len(),
            Self::Text { codes, .. } => codes.len(),
        }
    }
}
