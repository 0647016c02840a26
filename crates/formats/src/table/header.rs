//! Finds the header row and tells which column holds what.

use anyhow::{Result, bail};

use super::names::{self, Meaning, Rank, Stated};
use super::rows::{Separator, Table};
use crate::number;
use crate::units::squash;
use crate::{Hints, Role};

/// In bytes; GHCNh's, with over 300 columns, has 10,000.
const LONGEST_HEADER: usize = 1 << 16;

#[derive(Clone)]
pub struct Header {
    pub separator: Separator,
    pub names: Vec<String>,
    /// Offsets of the header's start, and of the rows below it.
    pub start: usize,
    pub body: usize,
}

impl Header {
    /// The first row near the top that has every one of `names`, in any letter case.
    pub fn with(table: &Table, names: &[&str]) -> Option<Self> {
        let has = |line: &str, name: &str| {
            line.as_bytes().windows(name.len()).any(|at| at.eq_ignore_ascii_case(name.as_bytes()))
        };
        let head = table.head().take_while(|(_, line)| !is_numeric(line));
        let lines = head.filter(|(_, line)| names.iter().all(|name| has(line, name)));
        let mut headers = lines.flat_map(|(start, line)| Self::readings(table, start, line));
        headers.find(|header| names.iter().all(|name| header.column(name).is_some()))
    }

    /// For a table that has no header and starts at `body`.
    pub fn absent(separator: Separator, names: &[&str], body: usize) -> Self {
        Self {
            separator,
            names: names.iter().map(|&name| name.into()).collect(),
            start: body,
            body,
        }
    }

    /// The row above the data that names most columns, among those that `suffices` accepts.
    pub fn best(table: &Table, hints: &Hints, suffices: fn(&Columns) -> bool) -> Option<Columns> {
        let mut best: Option<Columns> = None;
        for (start, line) in table.head() {
            if best.as_ref().is_some_and(|best| is_numeric(line) || best.heads(table, start)) {
                break;
            }
            for header in Self::readings(table, start, line) {
                let columns = Columns::new(header, hints);
                // Prose splits at blanks into anything, so a real separator is believed first.
                let score = |c: &Columns| (c.header.separator != Separator::Blanks, c.known());
                if suffices(&columns) && best.as_ref().is_none_or(|b| score(&columns) >= score(b)) {
                    best = Some(columns);
                }
            }
        }
        best
    }

    /// A line read as a header with each separator that it holds.
    pub fn readings<'a>(
        table: &'a Table,
        start: usize,
        line: &'a str,
    ) -> impl Iterator<Item = Self> + 'a {
        let short = line.len() <= LONGEST_HEADER;
        Separator::ALL.into_iter().filter(move |s| short && s.occurs_in(line.trim())).map(
            move |separator| {
                let (names, body) = table.header_at(start, separator);
                Self { separator, names, start, body }
            },
        )
    }

    pub fn column(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|found| found.eq_ignore_ascii_case(name))
    }

    /// The first of `names` that is a column.
    pub fn any(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.column(name))
    }

    /// The value on a line above the header, such as `LATITUDE:;-15,6`, whose key starts with `key`.
    pub fn value_above(&self, table: &Table, key: &str) -> Option<String> {
        table.head().take_while(|(start, _)| *start < self.start).find_map(|(start, line)| {
            let (name, value) = match &table.header_at(start, self.separator).0[..] {
                [name, value, ..] => (squash(name), value.clone()),
                _ => {
                    line.split_once(':').map(|(name, value)| (squash(name), value.trim().into()))?
                }
            };
            (name.starts_with(key) && !value.is_empty()).then_some(value)
        })
    }

    /// The first column whose squashed name starts with `start`, other than a value's flag.
    pub fn starting(&self, start: &str) -> Option<usize> {
        let is_flag = |name: &str| name.ends_with("flag") || name.ends_with("indicateur");
        self.names
            .iter()
            .map(|name| squash(name))
            .position(|name| name.starts_with(start) && !is_flag(&name))
    }
}

/// Whether a line is data, as far as its share of digits tells.
fn is_numeric(line: &str) -> bool {
    let count = |kind: fn(&u8) -> bool| line.bytes().filter(kind).count();
    let digits = count(u8::is_ascii_digit);
    !line.starts_with('#')
        && digits >= 8
        && digits > count(u8::is_ascii_alphabetic)
        && line.split([',', ';', '\t', '|', ' ']).filter(|cell| !cell.is_empty()).count() >= 2
        && (line.contains(':') || line.trim_start().starts_with(|c: char| c.is_ascii_digit()))
        && !line.split(':').next().is_some_and(|key| key.bytes().all(|b| !b.is_ascii_digit()))
}

/// A header with the meaning of each name.
pub struct Columns {
    pub header: Header,
    pub meanings: Vec<Option<Meaning>>,
}

impl Columns {
    pub fn new(header: Header, hints: &Hints) -> Self {
        let mut meanings: Vec<_> = header.names.iter().map(|name| names::meaning(name)).collect();
        for (&role, wanted) in &hints.columns {
            let numbered = || wanted.parse::<usize>().ok()?.checked_sub(1);
            let similar = || header.names.iter().position(|name| squash(name) == squash(wanted));
            let column = header.column(wanted.trim()).or_else(similar).or_else(numbered);
            if let Some(column) = column.filter(|&column| column < meanings.len()) {
                let known = meanings[column].take().filter(|meaning| meaning.role == role);
                let described = || names::described(&header.names[column], role, Rank::Chosen);
                meanings[column] =
                    Some(Meaning { rank: Rank::Chosen, ..known.unwrap_or_else(described) });
            }
        }
        Self { header, meanings }
    }

    /// Gives the source column of guidance its meaning, unless the user has.
    pub fn find_source(&mut self) {
        let names: Vec<_> = self.header.names.iter().map(|name| squash(name)).collect();
        let mut named = names::SOURCE_NAMES
            .split(' ')
            .filter_map(|it| names.iter().position(|name| name == it));
        if let Some(column) = named.find(|&column| self.meanings[column].is_none()) {
            self.meanings[column] =
                Some(names::described(&names[column], Role::Source, Rank::Usual));
        }
    }

    /// Whether a row has a number where a reading or a latitude belongs.
    pub fn holds_number(&self, cells: &[impl AsRef<str>]) -> bool {
        cells.iter().zip(&self.meanings).any(|(cell, meaning)| {
            meaning.as_ref().is_some_and(|it| matches!(it.role, Role::Value(_) | Role::Latitude))
                && number::decimal(cell.as_ref()).is_some()
        })
    }

    /// Whether the line at `start` is a row of data under this header.
    fn heads(&self, table: &Table, start: usize) -> bool {
        let (cells, _) = table.header_at(start, self.header.separator);
        self.header.separator != Separator::Blanks
            && cells.len() == self.header.names.len()
            && self.holds_number(&cells)
    }

    pub fn known(&self) -> usize {
        self.meanings.iter().flatten().count()
    }

    pub fn has(&self, role: Role) -> bool {
        self.meanings.iter().flatten().any(|meaning| meaning.role == role)
    }

    pub fn has_time(&self) -> bool {
        [Role::Time, Role::Date, Role::Year].into_iter().any(|role| self.has(role))
    }

    pub fn has_values(&self) -> bool {
        self.meanings.iter().flatten().any(|meaning| matches!(meaning.role, Role::Value(_)))
    }

    /// The columns that may hold `role`, the surest first.
    pub fn all(&self, role: Role) -> Vec<(usize, &Meaning)> {
        let meanings = self.meanings.iter().enumerate();
        let known = meanings.filter_map(|(column, meaning)| Some((column, meaning.as_ref()?)));
        let mut found: Vec<_> = known.filter(|(_, meaning)| meaning.role == role).collect();
        found.sort_by_key(|(_, meaning)| meaning.rank);
        found
    }

    pub fn first(&self, role: Role) -> Option<usize> {
        self.all(role).first().map(|(column, _)| *column)
    }

    /// The column that holds `role`. Two with an equal claim are refused.
    pub fn only(&self, role: Role) -> Result<Option<(usize, &Meaning)>> {
        let found = self.all(role);
        if let [(a, first), (b, second), ..] = found[..] {
            let converted = matches!(
                (&first.unit, &second.unit), (Stated::Unit(x), Stated::Unit(y)) if x != y
            );
            if first.rank == second.rank && !converted {
                let names = &self.header.names;
                bail!(
                    "columns {} ({:?}) and {} ({:?}) could both be {role}; choose with --column {role}=NAME or --column {role}=NUMBER",
                    a + 1,
                    names[a],
                    b + 1,
                    names[b]
                );
            }
        }
        Ok(found.first().copied())
    }
}
