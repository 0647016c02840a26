//! Spreadsheets. Each sheet becomes text with one line a row, and is read as any table is.

use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use calamine::{Data, Reader, SheetVisible, Sheets};
use stationcast_core::Setting;
use stationcast_core::WarningKind::{Assumption, Unused};

use crate::records::parsed::ParsedFile;
use crate::tables::rows::Table;
use crate::unpack::catch_panic;

/// Excel's own limit.
const MOST_ROWS: u32 = 1 << 20;
const MOST_BYTES: usize = 1 << 29;
const METADATA_BYTES: usize = 64 << 10;
const TOO_LARGE: &str = "a sheet is larger than the limit of 512 MiB as text";

/// Reads every sheet. One that fails is named in a warning, unless it `is_meant` as such a table.
pub fn read(
    name: &Path,
    path: &Path,
    is_meant: &dyn Fn(&Table) -> bool,
    read: &dyn Fn(&Table) -> Result<ParsedFile>,
) -> Result<ParsedFile> {
    let sheets = catch_panic("the workbook", || sheets(path))?;
    let (mut all, mut metadata, mut described) = (Vec::new(), String::new(), Vec::new());
    for (sheet, is_hidden, text) in sheets.into_iter().filter(|(.., text)| !text.trim().is_empty())
    {
        let table = Table::new(name, text)?;
        let (is_data, text) = (is_meant(&table), table.whole()?);
        if !is_data && metadata.len() + text.len() <= METADATA_BYTES && describes_station(text) {
            metadata += text;
            described.push(sheet.clone());
        }
        all.push((sheet, is_hidden, is_data, table));
    }
    // Beside the readings, a logger may hide its raw counts under the same names.
    let shows_data = all.iter().any(|(_, is_hidden, is_data, _)| !is_hidden && *is_data);
    let hidden: Vec<_> = all.extract_if(.., |it| it.1 && shows_data).map(|it| it.0).collect();
    let (mut tables, mut refusals) = (Vec::new(), Vec::new());
    for (sheet, _, is_data, mut table) in all {
        table.beside.clone_from(&metadata);
        match read(&table).with_context(|| format!("sheet {sheet:?}")) {
            Ok(parsed) => tables.push((sheet, parsed)),
            Err(error) if is_data => {
                return Err(error);
            }
            Err(error) => refusals.push((sheet, error)),
        }
    }
    // Sheets without a station column may be stations or months; only the user knows.
    let anonymous = |parsed: &ParsedFile| parsed.records.iter().any(|record| record.anonymous);
    let several = tables.iter().filter(|(_, parsed)| anonymous(parsed)).count() > 1;
    let mut whole: Option<ParsedFile> = None;
    for (sheet, mut parsed) in tables {
        if several && anonymous(&parsed) {
            parsed.records.iter_mut().for_each(|record| record.station.clone_from(&sheet));
            let message = format!(
                "each sheet was read as a station of its own; set {} if they are one",
                Setting::StationId
            );
            parsed.report.warn(Assumption, message);
        }
        parsed.report.notes.push(format!("sheet {sheet:?}"));
        match &mut whole {
            Some(whole) => whole.absorb(parsed),
            None => whole = Some(parsed),
        }
    }
    let Some(mut whole) = whole else {
        let first = refusals.into_iter().next().context("the workbook is empty")?;
        return Err(first.1);
    };
    whole
        .report
        .notes
        .extend(hidden.iter().map(|it| format!("the hidden sheet {it:?} is left out")));
    for (sheet, _) in refusals.into_iter().filter(|(sheet, _)| !described.contains(sheet)) {
        whole.report.warn(Unused, format!("sheet {sheet:?} holds no table that can be read"));
    }
    whole.report.format += " in a workbook";
    Ok(whole)
}

fn describes_station(text: &str) -> bool {
    let text = text.to_lowercase();
    ["latitude", "time zone", "timezone"].iter().any(|label| text.contains(label))
}

/// Each one's name, whether it is hidden, and its text.
fn sheets(path: &Path) -> Result<Vec<(String, bool, String)>> {
    // By content: the library's own detection goes by the file's name first.
    let open = || anyhow::Ok(BufReader::new(File::open(path)?));
    let mut workbook = if let Ok(book) = calamine::Xlsx::new(open()?) {
        Sheets::Xlsx(book)
    } else if let Ok(book) = calamine::Xls::new(open()?) {
        Sheets::Xls(book)
    } else if let Ok(book) = calamine::Ods::new(open()?) {
        Sheets::Ods(book)
    } else {
        anyhow::bail!("the workbook is damaged or encrypted, or is not xlsx, xls or ods");
    };
    let mut sheets = Vec::new();
    for calamine::Sheet { name, visible, .. } in workbook.sheets_metadata().to_vec() {
        let mut sheet = Sheet::default();
        if let Sheets::Xlsx(book) = &mut workbook {
            // Cell by cell, since one stray cell far away would make a dense range huge.
            let mut cells = match book.worksheet_cells_reader(&name) {
                Err(calamine::XlsxError::NotAWorksheet(_)) => continue,
                cells => cells?,
            };
            while let Some(cell) = cells.next_cell()? {
                sheet.put(cell.get_position(), &cell.get_value().clone().into())?;
            }
        } else {
            let range = workbook.worksheet_range(&name)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                sheet.put((top + row as u32, left + column as u32), value)?;
            }
        }
        sheets.push((name, visible != SheetVisible::Visible, sheet.finish()?));
    }
    Ok(sheets)
}

/// Tab-separated text, built from cells in reading order.
#[derive(Default)]
struct Sheet {
    text: String,
    at: (u32, u32),
    last_column: u32,
}

impl Sheet {
    fn put(&mut self, (row, column): (u32, u32), value: &Data) -> Result<()> {
        if *value == Data::Empty {
            return Ok(());
        }
        ensure!(
            (row, column) >= self.at && row < MOST_ROWS && column < 1 << 14,
            "the workbook is damaged: its cells are out of order or out of range"
        );
        ensure!(self.text.len() <= MOST_BYTES, TOO_LARGE);
        if row > self.at.0 {
            self.text.extend((self.at.0..row).map(|_| '\n'));
            self.at = (row, 0);
        }
        self.text.extend((self.at.1..column).map(|_| '\t'));
        self.at.1 = column;
        self.last_column = self.last_column.max(column);
        let text = match value {
            Data::DateTime(stamp) if stamp.as_f64() <= 1.0 => {
                let seconds = (stamp.as_f64() * 86_400.0).round() as i64;
                format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
            }
            Data::DateTime(stamp) => {
                let (year, month, day, hour, minute, second, milli) = stamp.to_ymd_hms_milli();
                // A serial is a fraction of a day, so 13:30 may come out as 13:29:59.999.
                let rounded = u32::from(hour) * 3600
                    + u32::from(minute) * 60
                    + u32::from(second)
                    + u32::from(milli >= 500);
                format!(
                    "{year:04}-{month:02}-{day:02} {:02}:{:02}:{:02}",
                    rounded / 3600,
                    rounded / 60 % 60,
                    rounded % 60
                )
            }
            Data::DurationIso(span) => {
                span.trim_start_matches("PT").trim_end_matches('S').replace(['H', 'M'], ":")
            }
            Data::Error(_) => "NA".to_owned(),
            other => other.to_string().replace(['\t', '\n', '\r'], " "),
        };
        if text.contains('"') {
            self.text += &format!("\"{}\"", text.replace('"', "\"\""));
        } else {
            self.text += &text;
        }
        Ok(())
    }

    /// Pads every row to the widest, since a sheet stores no empty cells.
    fn finish(self) -> Result<String> {
        let width = self.last_column as usize;
        let filled = self.text.lines().filter(|line| !line.is_empty()).count();
        ensure!(filled * width <= MOST_BYTES, TOO_LARGE);
        let mut text = String::with_capacity(self.text.len());
        for line in self.text.lines() {
            let lacking =
                if line.is_empty() { 0 } else { width.saturating_sub(line.matches('\t').count()) };
            text += line;
            text.extend(std::iter::repeat_n('\t', lacking).chain(['\n']));
        }
        Ok(text)
    }
}
