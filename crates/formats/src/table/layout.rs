//! Where a table keeps what.

use std::sync::Arc;

use stationcast_data::Variable;

use super::header::Header;
use super::rows::Row;
use super::stations::SiteColumns;
pub use super::time::When;
pub use crate::number::ValueField;
use crate::sites::{SiteInfo, SiteTable};
use crate::{DateOrder, FileReport, Unit, Zone};

pub struct TableLayout {
    pub header: Header,
    pub station: Option<usize>,
    /// The id where no column has it. Without either, it is the user's hint or the file's name.
    pub id: Option<String>,
    /// Rewrites an id into the form that the producer's other files use.
    pub respell_id: fn(&str) -> String,
    pub site_columns: SiteColumns,
    /// What the lines above the header say.
    pub site: SiteInfo,
    /// The same, where they describe several stations.
    pub sites: SiteTable,
    pub when: When,
    /// Where the producer has only one.
    pub date_order: Option<DateOrder>,
    pub issue: Option<usize>,
    /// Seconds east of UTC, if the issue time's header states a zone of its own.
    pub issue_offset: Option<i32>,
    /// The column that names the source of guidance.
    pub source_column: Option<usize>,
    /// The source of all its fields, where their names give one.
    pub source: Option<Arc<str>>,
    /// The layouts of further sources in the same rows.
    pub other_sources: Vec<Self>,
    pub clock: Clock,
    /// The zone that the file names for itself, which replaces the user's.
    pub zone: Option<Zone>,
    /// Corrects the Unix time of a producer that changed its clock at some date.
    pub retime: fn(i64) -> i64,
    /// The offset at which the rows end, where another table follows.
    pub end: Option<usize>,
    pub fields: Vec<ValueField>,
    /// Picks a field's text out of a row. `None` leaves out a value that the producer flags.
    pub cell: for<'a> fn(&Row<'a>, &ValueField) -> Option<&'a str>,
    /// Rows may stop before the last column.
    pub ragged: bool,
    pub report: FileReport,
}

/// The zone of stamps that state none themselves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Clock {
    /// Seconds east of UTC.
    Fixed(i32),
    /// The user's zone.
    Unstated,
    /// The user's zone, without its summer time.
    LocalStandard,
}

pub const UTC: Clock = Clock::Fixed(0);

impl TableLayout {
    pub fn new(format: &str, header: Header, when: When, clock: Clock) -> Self {
        Self {
            header,
            station: None,
            id: None,
            respell_id: str::to_owned,
            site_columns: SiteColumns::default(),
            site: SiteInfo::default(),
            sites: SiteTable::default(),
            when,
            date_order: None,
            issue: None,
            issue_offset: None,
            source_column: None,
            source: None,
            other_sources: Vec::new(),
            clock,
            zone: None,
            retime: std::convert::identity,
            end: None,
            fields: Vec::new(),
            cell: |row, field| Some(row.cell(field.column)),
            ragged: false,
            report: FileReport { format: format.to_owned(), ..FileReport::default() },
        }
    }

    /// Adds a field for the first of `names` that is a column, unless the variable has one.
    pub fn field(&mut self, variable: Variable, names: &[&str], unit: Unit, scale: f64) {
        let taken = self.fields.iter().any(|field| field.variable == variable);
        if let Some(column) = self.header.any(names).filter(|_| !taken) {
            self.fields.push(ValueField { scale, ..ValueField::new(variable, column, unit) });
        }
    }

    /// Adds a field for the first column whose squashed name has one of `starts`.
    pub fn field_starting(&mut self, variable: Variable, starts: &[&str], unit: Unit, scale: f64) {
        let column = starts.iter().find_map(|start| self.header.starting(start));
        self.fields
            .extend(column.map(|at| ValueField { scale, ..ValueField::new(variable, at, unit) }));
    }

    /// Gives each field the flag column that is named like it, with `suffix`.
    pub fn flags(&mut self, suffix: &str) {
        for field in &mut self.fields {
            field.flag =
                self.header.column(&format!("{}{suffix}", self.header.names[field.column]));
        }
    }
}
