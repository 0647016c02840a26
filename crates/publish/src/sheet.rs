//! A table's columns and rows, which every writer of tables takes from here.

use std::io::Write;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use stationcast_core::{CaseForecast, watch};
use stationcast_formats::{
    Cell, ColumnType, Frame, FrameBuilder, ParquetWriter, Visit, spreadsheet_text,
};

use crate::product::thousandths;
use crate::text::{push_number, write_in_parallel};

/// One thread gathers the rows of this many cases at a time.
const CASES_IN_A_PART: usize = 16;
/// This many cases are gathered before their rows are passed on.
const CASES_AT_A_TIME: usize = 256;
/// A frame is held in memory, at 8 bytes a cell.
pub(crate) const MOST_CELLS: usize = 500_000_000;

type RowsOf<'a> = dyn Fn(&CaseForecast, Visit<'_>) -> Result<()> + Sync + 'a;

/// Its numbers are written to the thousandth.
pub(crate) struct Sheet<'a> {
    pub columns: Vec<(String, ColumnType)>,
    cases: &'a [CaseForecast],
    rows_of: Box<RowsOf<'a>>,
}

impl<'a> Sheet<'a> {
    /// `rows_of` calls its second argument with each row of one case.
    pub fn new(
        columns: Vec<(String, ColumnType)>,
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
                    push_cell(*cell, text)?;
                    text.push(b',');
                }
                text.pop();
                text.push(b'\n');
                Ok(())
            })
        })
    }

    pub fn write_records(&self, text: &mut Vec<u8>) -> Result<()> {
        let mut opening = "";
        text.push(b'[');
        for case in self.cases {
            (self.rows_of)(case, &mut |row| {
                write!(text, "{}{{", std::mem::replace(&mut opening, ","))?;
                for ((name, _), cell) in self.columns.iter().zip(row) {
                    write!(text, "\"{name}\":")?;
                    push_json(*cell, text)?;
                    text.push(b',');
                }
                text.pop();
                text.push(b'}');
                Ok(())
            })?;
        }
        text.push(b']');
        Ok(())
    }

    pub fn write_parquet(&self, out: &mut dyn Write) -> Result<()> {
        let mut writer = ParquetWriter::new(&self.columns)?;
        self.add_to(&mut writer, out)?;
        writer.finish(out)
    }

    pub fn add_to(&self, writer: &mut ParquetWriter, out: &mut dyn Write) -> Result<()> {
        self.gather(|part| {
            writer.group.append(part);
            writer.write_if_full(out)
        })
    }

    pub fn frame(&self, name: &str) -> Result<Frame> {
        let first = self.rows(&self.cases[..self.cases.len().min(1)])?;
        let cells = first.rows() * self.cases.len() * self.columns.len();
        ensure!(
            cells <= MOST_CELLS,
            "a frame of {cells} cells is more than the limit of {MOST_CELLS}; forecast in parts, or have the command write Parquet"
        );
        let mut all = FrameBuilder::new(&self.columns);
        self.gather(|part| {
            all.append(part);
            Ok(())
        })?;
        Ok(all.into_frame(name, &self.columns))
    }

    /// Gives `take` all the rows, in order and in parts.
    fn gather(&self, mut take: impl FnMut(FrameBuilder) -> Result<()>) -> Result<()> {
        self.cases.chunks(CASES_AT_A_TIME).try_for_each(|cases| {
            watch::check()?;
            let parts = cases.par_chunks(CASES_IN_A_PART).map(|cases| self.rows(cases));
            parts.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(&mut take)
        })
    }

    fn rows(&self, cases: &[CaseForecast]) -> Result<FrameBuilder> {
        let mut rows = FrameBuilder::new(&self.columns);
        for case in cases {
            (self.rows_of)(case, &mut |row| rows.push(row, thousandths))?;
        }
        Ok(rows)
    }
}

fn push_json(cell: Cell<'_>, text: &mut Vec<u8>) -> Result<()> {
    match cell {
        Cell::Missing => text.extend(b"null"),
        Cell::Text(words) => serde_json::to_writer(text, words)?,
        Cell::Time(hour) => write!(text, "\"{hour}\"")?,
        Cell::Date(date) => write!(text, "\"{date}\"")?,
        Cell::Number(_) | Cell::Exact(_) | Cell::Count(_) => push_cell(cell, text)?,
    }
    Ok(())
}

fn push_cell(cell: Cell<'_>, text: &mut Vec<u8>) -> Result<()> {
    match cell {
        Cell::Missing => {}
        Cell::Number(number) => push_number(text, number),
        Cell::Exact(number) => write!(text, "{number}")?,
        Cell::Count(count) => write!(text, "{count}")?,
        Cell::Time(hour) => write!(text, "{hour}")?,
        Cell::Date(date) => write!(text, "{date}")?,
        Cell::Text(words) => match spreadsheet_text(words) {
            words if words.bytes().any(|byte| b",\"\n\r;\t".contains(&byte)) => {
                write!(text, "\"{}\"", words.replace('"', "\"\""))?;
            }
            words => text.extend(words.as_bytes()),
        },
    }
    Ok(())
}
