//! Text as lines and cells, or a frame as the same.

pub mod typed;

mod row;
mod unquoted;

use std::ops::{ControlFlow, Range};
use std::path::Path;

use anyhow::{Result, bail, ensure};
use csv::StringRecord;

use crate::records::parsed::EmptyFile;
use crate::text::long::{BLOCK_BYTES, LongText};
use crate::text::{PADDING, excerpt};
use crate::{Frame, limits};
use row::{RowCells, Split, tidy};
use unquoted::Unquoted;

pub use row::{OwnedRow, Row};

/// Rows looked at to tell what the columns hold.
pub const SAMPLE_ROWS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Byte(u8),
    /// Runs of spaces and tabs.
    Blanks,
}

impl Separator {
    pub const COMMA: Self = Self::Byte(b',');

    pub const ALL: [Self; 5] =
        [Self::COMMA, Self::Byte(b';'), Self::Byte(b'\t'), Self::Byte(b'|'), Self::Blanks];

    pub fn occurs_in(self, line: &str) -> bool {
        match self {
            Self::Byte(byte) => line.as_bytes().contains(&byte),
            Self::Blanks => line.contains([' ', '\t']),
        }
    }
}

pub struct Table {
    /// The file's name without its folder.
    pub file_name: String,
    pub is_json: bool,
    /// A workbook's sheets of metadata, which count as lines above the header.
    pub beside: String,
    text: String,
    /// Where the text was made from something else: what each line below the header stands for.
    row_is: Option<&'static str>,
    /// Where there is one, the text is its header alone. Each row takes one offset after that.
    frame: Option<Frame>,
    /// In place of the text.
    long: Option<LongText>,
}

impl Table {
    pub fn new(path: &Path, mut text: String) -> Result<Self> {
        text.truncate(text.trim_end_matches(PADDING).len());
        if !text.contains('\n') {
            text = text.replace('\r', "\n");
        }
        ensure!(!text.trim().is_empty(), EmptyFile::NO_BYTES);
        let table = Self { text, ..Self::empty(path) };
        // Any line over the limit holds a whole block, so most files need no exact count.
        let mut blocks = table.text.as_bytes().chunks_exact(limits::LINE_BYTES / 2);
        if blocks.any(|block| !block.contains(&b'\n'))
            && let Some(long) = table.text.lines().position(|line| line.len() > limits::LINE_BYTES)
        {
            bail!("line {} is longer than the limit of 1 MiB", long + 1);
        }
        Ok(table)
    }

    fn empty(path: &Path) -> Self {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self {
            file_name,
            text: String::new(),
            is_json: false,
            beside: String::new(),
            row_is: None,
            frame: None,
            long: None,
        }
    }

    pub fn of_long_text(path: &Path, text: LongText) -> Self {
        Self { long: Some(text), ..Self::empty(path) }
    }

    /// From a header and a line for each of the file's records.
    pub fn of_records(path: &Path, text: String) -> Result<Self> {
        Ok(Self { row_is: Some("record"), ..Self::new(path, text)? })
    }

    pub fn of_frame(frame: Frame) -> Result<Self> {
        typed::check(&frame)?;
        let mut header = CsvBuilder::new(limits::TABLE_BYTES);
        header.add(frame.columns().map(|(name, _)| name))?;
        let (file_name, text) = (frame.name().to_owned(), header.finish()?);
        Ok(Self {
            file_name,
            text,
            is_json: false,
            beside: String::new(),
            row_is: Some("row"),
            frame: Some(frame),
            long: None,
        })
    }

    pub fn is_frame(&self) -> bool {
        self.frame.is_some()
    }

    /// The same file, with a new text for each line.
    pub fn rewritten(&self, text: String) -> Self {
        Self {
            file_name: self.file_name.clone(),
            beside: self.beside.clone(),
            text,
            frame: None,
            long: None,
            ..*self
        }
    }

    /// The same, where a header was put above the lines.
    pub fn below_header(&self, text: String) -> Self {
        Self { row_is: Some("line"), ..self.rewritten(text) }
    }

    /// The file's name without the endings that say its format.
    pub fn stem(&self) -> &str {
        const FORMATS: &str = "gz zip csv tsv psv txt dat log xlsx xlsm xlsb xls ods json jsonl ndjson parquet epw sdb sqlite";
        let mut stem = self.file_name.as_str();
        while let Some((rest, end)) = stem.rsplit_once('.')
            && !rest.is_empty()
            && FORMATS.split(' ').any(|format| end.eq_ignore_ascii_case(format))
        {
            stem = rest;
        }
        if stem == "-" { "stdin" } else { stem }
    }

    /// The first lines that are not blank, each with the offset of its start.
    pub fn head(&self) -> impl Iterator<Item = (usize, &str)> {
        let filled = lines(self.held(), 0).filter(|(_, line)| !line.trim().is_empty()).enumerate();
        let near = filled.take_while(|(count, (start, _))| {
            *count < limits::HEAD_LINES || *start < limits::HEAD_BYTES
        });
        near.map(|(_, line)| line)
    }

    /// The text, or of a long one at least the part round its header.
    fn held(&self) -> &str {
        self.long.as_ref().map_or(&self.text, LongText::held)
    }

    /// Brings a long text into memory.
    pub fn whole(&self) -> Result<&str> {
        self.long.as_ref().map_or(Ok(&self.text), LongText::whole)
    }

    /// The text within `part` alone, at the same offsets and line numbers.
    pub fn only(&self, part: Range<usize>) -> Result<Self> {
        let blank = |byte| if byte == b'\n' { '\n' } else { ' ' };
        let above: String = self.whole()?[..part.start].bytes().map(blank).collect();
        Ok(self.rewritten(above + &self.whole()?[part]))
    }

    /// The text before an offset near the header, or before any after [`Self::whole`].
    pub fn above(&self, offset: usize) -> &str {
        &self.held()[..offset.min(self.held().len())]
    }

    /// The lines from an offset on, each with the offset of its start. All are then in memory.
    pub fn lines(&self, from: usize) -> Result<impl Iterator<Item = (usize, &str)>> {
        Ok(lines(self.whole()?, from))
    }

    pub fn line_number(&self, offset: usize) -> usize {
        1 + match &self.long {
            Some(long) => long.line_breaks(offset),
            None => self.above(offset).bytes().filter(|&byte| byte == b'\n').count(),
        }
    }

    fn line_at(&self, offset: usize) -> String {
        let rest = match &self.long {
            Some(long) => &long.block(offset, BLOCK_BYTES).unwrap_or_default(),
            None => &self.text[offset..],
        };
        rest.lines().next().unwrap_or_default().to_owned()
    }

    /// The position of a frame's row, which counts from 0 as it does for the frame's owner.
    fn frame_row(&self, offset: usize) -> Option<usize> {
        offset.checked_sub(self.text.len()).filter(|_| self.is_frame())
    }

    /// Such as `line 3`.
    pub fn place(&self, offset: usize) -> String {
        if let Some(index) = self.frame_row(offset) {
            return format!("row {index}");
        }
        match (self.row_is, self.line_number(offset)) {
            (None, number) => format!("line {number}"),
            (Some(_), 1) => "the names".to_owned(),
            (Some(noun), number) => format!("{noun} {}", number - 1),
        }
    }

    /// The number and text of the line that starts at `offset`, for a message.
    pub fn quote(&self, offset: usize) -> String {
        let line = match self.frame_row(offset) {
            Some(_) => &self.first_cells(offset, Separator::COMMA, 1).concat().join(","),
            None => &self.line_at(offset),
        };
        format!("{} ({})", self.place(offset), excerpt(line))
    }

    /// Visits the rows from an offset on, except empty ones and comments.
    pub fn rows(
        &self,
        from: usize,
        separator: Separator,
        visit: &mut dyn FnMut(&Row) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        if let Some(frame) = &self.frame {
            return typed::rows(frame, self.frame_row(from).unwrap_or(0), &mut |row| {
                let (cells, start) = (RowCells::Typed(row), self.text.len() + row.index);
                visit(&Row { cells, start, end: start + 1, text: "", is_last: false })
            });
        }
        let Some(long) = &self.long else {
            let block = Block { text: &self.text[self.above(from).len()..], from, is_last: true };
            return self.rows_in(block, separator, visit).map(drop);
        };
        let (mut from, mut size) = (from, BLOCK_BYTES);
        loop {
            let text = &long.block(from, size)?;
            let block = Block { text, from, is_last: from + text.len() >= long.len() };
            match self.rows_in(block, separator, visit)? {
                // The next block starts with the last row's line break, so that it parses as it would here.
                Some(done @ 2..) => (from, size) = (from + done - 1, BLOCK_BYTES),
                Some(_) => size *= 2,
                None => return Ok(()),
            }
        }
    }

    /// If more rows are to be visited, how many of the block's bytes are done with.
    fn rows_in(
        &self,
        Block { text, from, is_last }: Block,
        separator: Separator,
        visit: &mut dyn FnMut(&Row) -> Result<ControlFlow<()>>,
    ) -> Result<Option<usize>> {
        let may_go_on = |end: usize| end == text.len() && !is_last;
        let (mut cells, mut done) = (StringRecord::new(), 0);
        let mut offer = |cells: RowCells, start: usize, end: usize| {
            let (is_last, text) = (end == text.len(), &text[start..end]);
            let row = Row { cells, start: from + start, end: from + end, text, is_last };
            let first = row.cell(0);
            let comment = text.starts_with("//") || is_comment(first);
            if comment || first.is_empty() && row.cells().all(str::is_empty) {
                return Ok(ControlFlow::Continue(()));
            }
            visit(&row)
        };
        let Separator::Byte(delimiter) = separator else {
            for (start, line) in lines(text, 0).filter(|(at, line)| !may_go_on(at + line.len())) {
                split_blanks(line, &mut cells);
                done = start + line.len();
                if offer(RowCells::Parsed(&cells), start, done)?.is_break() {
                    return Ok(None);
                }
            }
            return Ok((!is_last).then_some(done));
        };
        let (mut unquoted, mut split) = (Unquoted::new(text, delimiter), Split::default());
        while let Some((start, end)) =
            unquoted.next_row(&mut split.cells).filter(|it| !may_go_on(it.1))
        {
            split.rest = &text[end..];
            if offer(RowCells::Split(&split), start, end)?.is_break() {
                return Ok(None);
            }
            done = end + split.passed.take();
            if done > end {
                unquoted.jump_to(done);
            }
        }
        if is_last && done == text.len() {
            return Ok(None);
        }
        // From the last row's line break, so that the rest parses as it would have after that row.
        let (bytes, rest) = (text.as_bytes(), done.saturating_sub(1));
        let mut reader = csv_reader(delimiter, &bytes[rest..]);
        while reader.read_record(&mut cells)? {
            let end = rest + reader.position().byte() as usize;
            if may_go_on(end) {
                break;
            }
            let start =
                done + bytes[done..end].iter().take_while(|it| b"\r\n".contains(it)).count();
            if cells.as_slice().contains('\n') && swallows_rows(&cells, delimiter) {
                bail!("{}: a quotation mark is never closed", self.quote(from + start));
            }
            if offer(RowCells::Parsed(&cells), start, end)?.is_break() {
                return Ok(None);
            }
            done = end;
        }
        Ok((!is_last).then_some(done))
    }

    /// The first `count` rows from an offset on.
    pub fn sample(&self, from: usize, separator: Separator, count: usize) -> Result<Vec<OwnedRow>> {
        let mut rows = Vec::new();
        self.rows(from, separator, &mut |row| {
            let cells = (0..row.width()).map(|column| row.cells.text(column)).collect();
            rows.push(OwnedRow { cells, start: row.start, end: row.end });
            Ok(if rows.len() < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        Ok(rows)
    }

    /// The cells of the first `count` lines from an offset on, whatever they hold.
    pub fn first_cells(&self, from: usize, separator: Separator, count: usize) -> Vec<Vec<String>> {
        if self.is_frame() {
            let rows = self.sample(from, separator, count).unwrap_or_default();
            return rows.iter().map(|it| it.row().cells().map(str::to_owned).collect()).collect();
        }
        lines(self.held(), from)
            .take(count)
            .map(|(at, _)| self.header_at(at, separator).0)
            .collect()
    }

    /// The cells of the row at an offset, read past a comment mark, and the offset after it.
    pub fn header_at(&self, offset: usize, separator: Separator) -> (Vec<String>, usize) {
        let rest = &self.held()[self.above(offset).len()..];
        let mut cells = StringRecord::new();
        let mut length = rest.split_inclusive('\n').next().map_or(0, str::len);
        match separator {
            Separator::Blanks => split_blanks(rest[..length].trim_start_matches('#'), &mut cells),
            Separator::Byte(delimiter) => {
                let near = &rest.as_bytes()[..rest.floor_char_boundary(length + 4096)];
                let mut reader = csv_reader(delimiter, near);
                if reader.read_record(&mut cells).is_ok() {
                    length = reader.position().byte() as usize;
                }
            }
        }
        let mut names: Vec<_> = cells.iter().map(|cell| tidy(cell).to_owned()).collect();
        if let Some(first) = names.first_mut() {
            *first = tidy(first.trim_start_matches(['#', '\u{feff}'])).to_owned();
        }
        (names, offset + length)
    }
}

/// A table's text from an offset on.
struct Block<'a> {
    text: &'a str,
    from: usize,
    /// It reaches the table's end.
    is_last: bool,
}

fn lines(text: &str, from: usize) -> impl Iterator<Item = (usize, &str)> {
    text[from.min(text.len())..].split_inclusive('\n').scan(from, |offset, line| {
        let start = std::mem::replace(offset, *offset + line.len());
        Some((start, line))
    })
}

/// The text of a table, built row by row up to a size.
pub struct CsvBuilder {
    writer: csv::Writer<Vec<u8>>,
    most_bytes: u64,
}

impl CsvBuilder {
    pub fn new(most_bytes: u64) -> Self {
        Self { writer: csv::Writer::from_writer(Vec::new()), most_bytes }
    }

    pub fn add(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let cells = cells.into_iter().map(|cell| cell.as_ref().replace(['\n', '\r'], " "));
        self.writer.write_record(cells)?;
        ensure!(
            self.writer.get_ref().len() as u64 <= self.most_bytes,
            "it expands to more than {} MiB, the limit for its size",
            self.most_bytes >> 20
        );
        Ok(())
    }

    pub fn finish(self) -> Result<String> {
        Ok(String::from_utf8(self.writer.into_inner()?)?)
    }
}

pub(super) fn csv_reader(delimiter: u8, bytes: &[u8]) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(bytes)
}

fn split_blanks(line: &str, cells: &mut StringRecord) {
    cells.clear();
    if !line.contains('"') {
        return line.split_ascii_whitespace().for_each(|cell| cells.push_field(cell));
    }
    for (index, part) in line.split('"').enumerate() {
        match index % 2 {
            0 => part.split_ascii_whitespace().for_each(|cell| cells.push_field(cell)),
            _ => cells.push_field(part),
        }
    }
}

/// `#N/A` is a value and `#12` may be a station.
fn is_comment(first_cell: &str) -> bool {
    first_cell.strip_prefix('#').is_some_and(|rest| {
        let id = rest.len() < 4 && rest.starts_with(|c: char| c.is_ascii_digit());
        !id && rest != "N/A"
    })
}

/// A note may run over several lines, but those do not look like rows.
fn swallows_rows(cells: &StringRecord, delimiter: u8) -> bool {
    let like_a_row = |line: &str| {
        line.bytes().filter(|&byte| byte == delimiter).count() >= (cells.len() - 1).max(1)
            && line.bytes().filter(u8::is_ascii_digit).count() >= 6
    };
    cells.iter().any(|cell| cell.lines().skip(1).any(like_a_row))
}
