//! Where a table keeps what.

use std::sync::Arc;

use stationcast_core::{Unit, Variable};

use super::header::Header;
use super::rows::Row;
use super::run_start::RunStart;
use super::stations::SiteColumns;
use super::time::StampColumns;
use super::value::ValueField;
use crate::options::zone::StatedZone;
use crate::records::sites::{SiteInfo, SiteTable};
use crate::{Ambiguities, DateOrder, FileReport, Role, Zone};

/// Picks a field's text out of a row. `None` leaves out a value that the producer flags.
type PickCell = for<'a> fn(&Row<'a>, &ValueField) -> Option<&'a str>;

pub struct TableLayout {
    pub header: Header,
    pub station: Option<usize>,
    /// In a wide table, in order: the columns that are each a station's values of the one field.
    pub station_columns: Vec<usize>,
    /// The id where no column has it. Without either, it is the user's hint or the file's name.
    pub id: Option<String>,
    /// Rewrites an id into the form that the producer's other files use.
    pub respell_id: fn(&str) -> String,
    pub site_columns: SiteColumns,
    /// What the lines above the header say.
    pub site: SiteInfo,
    /// The same, where they describe several stations.
    pub sites: SiteTable,
    pub when: StampColumns,
    /// Where the producer has only one.
    pub date_order: Option<DateOrder>,
    pub issue: Option<RunStart>,
    /// The column that names the source of guidance.
    pub source_column: Option<usize>,
    /// The columns of an ensemble's spread, each in the unit of its variable's field.
    pub spread_columns: Vec<(Variable, usize)>,
    /// The source of all its fields, where their names give one.
    pub source: Option<Arc<str>>,
    /// The layouts of further sources in the same rows.
    pub other_sources: Vec<Self>,
    pub clock: Clock,
    /// The zone that the file names for itself, which replaces the user's.
    pub zone: Option<Zone>,
    /// What the file has in a zone's place, if the user must say what it means.
    pub unclear_zone: Option<String>,
    /// The column that gives each row's zone.
    pub zone_column: Option<usize>,
    /// Corrects the Unix time of a producer that changed its clock at some date.
    pub retime: Option<fn(i64) -> i64>,
    /// The offset at which the rows end, where another table follows.
    pub end: Option<usize>,
    pub fields: Vec<ValueField>,
    /// Where the wind is given by its components: the northward one. The speed's field has the other.
    pub north_wind: Option<ValueField>,
    /// The columns that state another's unit.
    pub unit_cells: Vec<usize>,
    /// Where a field's text is not simply its column's.
    pub cell: Option<PickCell>,
    /// The readings have the product's own names, and so its units unless they state others.
    pub has_own_names: bool,
    /// Rows may stop before the last column.
    pub ragged: bool,
    /// In a long table: the column of units, and the parameters that are not read.
    pub unit_column: Option<usize>,
    pub other_parameters: Vec<String>,
    pub units_row: Vec<String>,
    /// If there are any, the rows are read only to find the rest.
    pub ambiguities: Ambiguities,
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

impl StatedZone {
    /// The clock, any zone that replaces the user's, and any text that the user must explain.
    pub fn into_parts(self) -> (Clock, Option<Zone>, Option<String>) {
        match self {
            Self::Offset(seconds) => (Clock::Fixed(seconds), None, None),
            Self::Named(zone) => (Clock::Unstated, Some(zone), None),
            Self::Standard => (Clock::LocalStandard, None, None),
            // In Britain and Ireland, the S is for summer.
            Self::Unclear(text) if text.ends_with("ST") && !text.starts_with(['B', 'I']) => {
                (Clock::LocalStandard, None, Some(text))
            }
            Self::Unclear(text) => (Clock::Unstated, None, Some(text)),
        }
    }
}

pub const UTC: Clock = Clock::Fixed(0);

impl TableLayout {
    pub fn new(format: &str, header: Header, when: StampColumns, clock: Clock) -> Self {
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
            source_column: None,
            spread_columns: Vec::new(),
            source: None,
            other_sources: Vec::new(),
            clock,
            zone: None,
            retime: None,
            end: None,
            fields: Vec::new(),
            north_wind: None,
            unit_cells: Vec::new(),
            cell: None,
            has_own_names: false,
            ragged: false,
            station_columns: Vec::new(),
            unclear_zone: None,
            zone_column: None,
            unit_column: None,
            other_parameters: Vec::new(),
            units_row: Vec::new(),
            ambiguities: Ambiguities::default(),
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

    pub fn set_zone(&mut self, zone: StatedZone) {
        (self.clock, self.zone, self.unclear_zone) = zone.into_parts();
    }

    /// As a row writes them. Where no column has them, they are `usual_id` and nothing.
    #[inline(always)]
    pub fn id_and_source<'a>(&self, row: &Row<'a>, usual_id: &'a str) -> [&'a str; 2] {
        let cell = |column| row.cell(column);
        [self.station.map_or(usual_id, cell), self.source_column.map_or("", cell)]
    }

    pub fn name_of<'a>(&'a self, field: &'a ValueField) -> &'a str {
        field.parameter.as_ref().map_or(&self.header.names[field.column], |(_, name)| name)
    }

    /// The columns that are read, other than readings and their flags.
    pub fn keys(&self) -> Vec<(usize, Role)> {
        let long = self.fields.iter().find_map(|it| Some((it.parameter.as_ref()?.0, it.column)));
        let others = [
            (self.zone_column, Role::TimeZone),
            (self.issue.filter(|it| it.lead.is_none()).map(|it| it.column), Role::IssueTime),
            (self.source_column, Role::Source),
            (long.map(|(parameter, _)| parameter), Role::Parameter),
            (long.map(|(_, value)| value), Role::Reading),
            (self.unit_column, Role::Unit),
        ];
        let others = others.into_iter().chain(self.site_columns.roles());
        let others = others.filter_map(|(column, role)| Some((column?, role)));
        let station = self.station.map(|column| (column, Role::Station));
        let keys = station.into_iter().chain(self.when.columns());
        keys.chain(others.filter(|(column, _)| Some(*column) != self.station)).collect()
    }

    pub fn uses(&self, column: usize) -> bool {
        let is_of = |it: &ValueField| [Some(it.column), it.flag, it.source].contains(&Some(column));
        self.fields.iter().any(is_of)
            || self.north_wind.as_ref().is_some_and(is_of)
            || self.unit_cells.contains(&column)
            || self.spread_columns.iter().any(|(_, at)| *at == column)
            || self.issue.is_some_and(|it| it.hour == Some(column))
            || self.keys().iter().any(|(key, _)| *key == column)
    }

    /// Gives each field the flag column that is named like it, with `suffix`.
    pub fn flags(&mut self, suffix: &str) {
        for field in &mut self.fields {
            field.flag =
                self.header.column(&format!("{}{suffix}", self.header.names[field.column]));
        }
    }
}
