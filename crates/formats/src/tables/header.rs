//! A table's row of names, and the lines above it.

use stationcast_core::spelling::squash;

use super::names::without_brackets;
use super::rows::{Separator, Table};
use crate::options::profile::NamePattern;
use crate::text::number;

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
        let mut headers = lines.flat_map(|(start, line)| Self::candidates(table, start, line));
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

    /// A line read as a header with each separator that it holds.
    pub fn candidates<'a>(
        table: &'a Table,
        start: usize,
        line: &'a str,
    ) -> impl Iterator<Item = Self> + 'a {
        let short = line.len() <= LONGEST_HEADER;
        let occurs = move |separator: &Separator| match table.is_frame() {
            true => *separator == Separator::COMMA,
            false => separator.occurs_in(line.trim()),
        };
        Separator::ALL.into_iter().filter(move |separator| short && occurs(separator)).map(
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

    /// The columns that have a profile's `name`, with or without what they have in brackets.
    pub fn named(&self, name: &NamePattern) -> Vec<usize> {
        let columns = |fits: &dyn Fn(&str) -> bool| -> Vec<_> {
            (0..self.names.len()).filter(|&at| fits(&self.names[at])).collect()
        };
        let similar =
            |found: &str| name.fits(&squash(found)) || name.fits(&squash(&without_brackets(found)));
        let exact = columns(&|found| found == name.0);
        if exact.is_empty() { columns(&similar) } else { exact }
    }

    /// What a line above the header has after or below `key`, or at a place such as `1:4`.
    pub fn value_above(&self, table: &Table, key: &NamePattern) -> Option<String> {
        let cells = |(start, line): (usize, &str)| match self.separator {
            _ if line.len() > LONGEST_HEADER => Vec::new(),
            Separator::Blanks => vec![line.trim().to_owned()],
            separator => table.header_at(start, separator).0,
        };
        let mut lines: Vec<_> =
            table.head().take_while(|it| it.0 < self.start).map(cells).collect();
        let above = lines.len();
        lines.extend(
            table
                .beside
                .lines()
                .map(|line| line.split('\t').map(|it| it.trim().to_owned()).collect()),
        );
        let index = |text: &str| text.parse::<usize>().ok()?.checked_sub(1);
        if let Some((line, cell)) = key.0.split_once(':').and_then(|(a, b)| index(a).zip(index(b)))
        {
            return lines.get(line)?.get(cell).filter(|it| !it.is_empty()).cloned();
        }
        let is_key = |text: &str| key.fits(&squash(&without_brackets(text)));
        lines.iter().enumerate().find_map(|(number, cells)| {
            let filled = cells.iter().filter(|cell| !cell.is_empty());
            let is_header = number < above
                && filled.clone().count() > 2
                && filled.into_iter().all(|cell| number::decimal(cell).is_none());
            let found = cells.iter().enumerate().find_map(|(at, cell)| {
                match cell.split_once([':', '=']).filter(|(_, value)| !value.trim().is_empty()) {
                    Some((name, value)) => is_key(name).then(|| value.trim()),
                    None if !is_key(cell) => None,
                    None if is_header => lines.get(number + 1)?.get(at).map(String::as_str),
                    None => cells.get(at + 1).map(String::as_str),
                }
            });
            found.filter(|value| !value.is_empty()).map(str::to_owned)
        })
    }
}

/// The lines above the data, in lower case. The first three count whatever they hold.
pub fn top(table: &Table) -> String {
    let lines = table.head().enumerate().take_while(|(at, (_, line))| *at < 3 || !is_numeric(line));
    let lines = lines.map(|(_, (_, line))| line).filter(|line| line.len() <= LONGEST_HEADER);
    lines.collect::<String>().to_lowercase()
}

/// Whether a line is data, as far as its share of digits tells.
pub fn is_numeric(line: &str) -> bool {
    let count = |kind: fn(&u8) -> bool| line.bytes().filter(kind).count();
    let digits = count(u8::is_ascii_digit);
    !line.starts_with('#')
        && digits >= 8
        && digits > count(u8::is_ascii_alphabetic)
        && line.split([',', ';', '\t', '|', ' ']).filter(|cell| !cell.is_empty()).count() >= 2
        && (line.contains(':') || line.trim_start().starts_with(|c: char| c.is_ascii_digit()))
        && !line.split(':').next().is_some_and(|key| key.bytes().all(|b| !b.is_ascii_digit()))
}
