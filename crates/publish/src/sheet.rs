//! A table's columns and rows, which every writer of tables takes from here.

use std::io::Write;

use anyhow::Result;
use jiff::civil::Date;
use stationcast_data::{CaseForecast, Hour};
use stationcast_formats::spreadsheet_text;

use crate::text::{push_number, write_in_parallel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    Time,
    Date,
    Count,
    Number,
}

/// Only a text or a number may be missing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Missing,
    Text(&'a str),
    Time(Hour),
    Date(Date),
    Count(usize),
    /// Written to the thousandth.
    Number(f32),
}

impl From<Option<f32>> for Cell<'_> {
    fn from(number: Option<f32>) -> Self {
        number.map_or(Self::Missing, Self::Number)
    }
}

pub(crate) type Visit<'v> = &'v mut dyn FnMut(&[Cell<'_>]) -> Result<()>;
type RowsOf<'a> = dyn Fn(&CaseForecast, Visit<'_>) -> Result<()> + Sync + 'a;

pub(crate) struct Sheet<'a> {
    pub columns: Vec<(String, Kind)>,
    cases: &'a [CaseForecast],
    rows_of: Box<RowsOf<'a>>,
}

impl<'a> Sheet<'a> {
    /// `rows_of` calls its second argument with each row of one case.
    pub fn new(
        columns: Vec<(String, Kind)>,
        cases: &'a [CaseForecast],
        rows_of: impl Fn(&CaseForecast, Visit<'_>) -> Result<()> + Sync + 'a,
    ) -> Self {
        Self { columns, cases, rows_of: Box::new(rows_of) }
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let names: Vec<_> = self.columns.iter().map(|(name, _)| name.as_str()).collect();
        writeln!(out, "{}", names.join(","))?;
        write_in_parallel(self.cases, b"", out, |case, text| {
            (self.rows_of)(case, &mut |row| {
                for cell in row {
                    cell.push_to(text)?;
                    text.push(b',');
                }
                text.pop();
                text.push(b'\n');
                Ok(())
            })
        })
    }
}

impl Cell<'_> {
    fn push_to(self, text: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Missing => {}
            Self::Number(number) => push_number(text, number),
            Self::Count(count) => write!(text, "{count}")?,
            Self::Time(hour) => write!(text, "{hour}")?,
            Self::Date(date) => write!(text, "{date}")?,
            Self::Text(words) => match spreadsheet_text(words) {
                words if words.bytes().any(|byte| b",\"\n\r;\t".contains(&byte)) => {
                    write!(text, "\"{}\"", words.replace('"', "\"\""))?;
                }
                words => text.extend(words.as_bytes()),
            },
        }
        Ok(())
    }
}
