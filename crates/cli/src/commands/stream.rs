//! Writes CSV tables a chunk of cases at a time, so that a long hindcast is never held whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use stationcast_data::atomic;
use stationcast_publish::{Format, Product, Table};
use tempfile::TempDir;

const DRAFT: &str = "table";

/// A CSV whose columns do not depend on its cases.
#[derive(Clone, Copy)]
pub enum Rows {
    Forecast(Format),
    Beside(Table),
}

pub struct Stream<'a> {
    rows: Rows,
    out: BufWriter<Box<dyn Write>>,
    /// The file, and the folder in which it grows. `None` for standard output.
    file: Option<(&'a Path, TempDir)>,
    has_header: bool,
}

impl<'a> Stream<'a> {
    /// To standard output if there is no `path`.
    pub fn open(rows: Rows, path: Option<&'a Path>) -> Result<Self> {
        let draft = |path: &'a Path| -> Result<(Box<dyn Write>, _)> {
            let folder = atomic::scratch_beside(&path.canonicalize().unwrap_or(path.into()))?;
            Ok((Box::new(File::create(folder.path().join(DRAFT))?), Some((path, folder))))
        };
        let (out, file) = match path {
            Some(path) => draft(path).with_context(|| cannot_write(path))?,
            None => (Box::new(io::stdout()) as _, None),
        };
        Ok(Self { rows, out: BufWriter::new(out), file, has_header: false })
    }

    pub fn add(&mut self, chunk: &Product<'_>) -> Result<()> {
        let out = &mut FromSecondLine { out: &mut self.out, is_skipping: self.has_header };
        self.has_header = true;
        let written = match self.rows {
            Rows::Forecast(format) => chunk.write(format, out),
            Rows::Beside(table) => chunk.write_table(table, out),
        };
        let written = written.and_then(|()| Ok(out.flush()?));
        match self.file {
            Some((path, _)) => written.with_context(|| cannot_write(path)),
            None => written,
        }
    }

    /// Until then, the file is as it was.
    pub fn finish(self) -> Result<()> {
        let Some((path, folder)) = self.file else { return Ok(()) };
        atomic::replace(path, |temporary| Ok(fs::rename(folder.path().join(DRAFT), temporary)?))?;
        log::info!("wrote {}", path.display());
        Ok(())
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Leaves out a header that has been written before.
struct FromSecondLine<'a> {
    out: &'a mut dyn Write,
    is_skipping: bool,
}

impl Write for FromSecondLine<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_skipping {
            return self.out.write(bytes);
        }
        let end = bytes.iter().position(|&byte| byte == b'\n');
        self.is_skipping = end.is_none();
        Ok(end.map_or(bytes.len(), |end| end + 1))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
