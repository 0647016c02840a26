//! Parquet as a table, decoded a batch of rows at a time. Nested columns are passed over.

mod column;

use std::fs::File;
use std::ops::ControlFlow;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use anyhow::{Context, Result, bail, ensure};
use parquet::basic::Compression;
use parquet::column::reader::get_column_reader;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use rayon::prelude::*;

use crate::tables::rows::Table;
use crate::tables::rows::typed::VisitBatch;
use crate::unpack::{OnDisk, catch_panic};
use crate::{ColumnData, Frame, limits};
use column::Column;

const WHAT: &str = "the Parquet file";
const DAMAGED: &str = "the Parquet file is cut off or damaged";
/// The first batch is kept, since the first rows are looked at many times.
const FIRST_BATCH_ROWS: usize = 1 << 10;
const BATCH_CELLS: usize = 1 << 18;
/// Columns are decoded in so many groups at most, each through a handle of its own.
const HANDLES: usize = 8;

pub fn as_table(name: &Path, file: OnDisk) -> Result<Table> {
    let parquet = catch_panic(WHAT, || Parquet::open(file))?;
    let mut first = None;
    parquet.batches(&mut |batch| {
        first = Some(batch.clone());
        Ok(ControlFlow::Break(()))
    })?;
    let empty = || parquet.frame(parquet.leaves.iter().map(|_| ColumnData::Numbers(Vec::new())));
    let first = first.unwrap_or_else(empty);
    Table::of_batches(name, first, Rc::new(move |visit| parquet.batches(visit)))
}

struct Parquet {
    file: OnDisk,
    metadata: ParquetMetaData,
    /// The plain columns' positions among all.
    leaves: Vec<usize>,
    /// The bytes that it may expand to.
    most: u64,
}

impl Parquet {
    fn open(file: OnDisk) -> Result<Self> {
        let handle = File::open(file.path())?;
        let most = limits::expanded_bytes(handle.metadata()?.len()).min(limits::TABLE_BYTES);
        let metadata = ParquetMetaDataReader::new().parse_and_finish(&handle).context(DAMAGED)?;
        let mut declared = 0_u64;
        for chunk in metadata.row_groups().iter().flat_map(|group| group.columns()) {
            match chunk.compression() {
                Compression::UNCOMPRESSED
                | Compression::SNAPPY
                | Compression::GZIP(_)
                | Compression::ZSTD(_) => {}
                other => bail!(
                    "Parquet compressed with {} is not read; save it with Snappy, gzip or zstd",
                    other.to_string().split('(').next().unwrap_or_default()
                ),
            }
            let size =
                chunk.uncompressed_size().max(chunk.compressed_size()).max(chunk.num_values());
            declared = declared.saturating_add(size.unsigned_abs());
        }
        check_size(declared, most)?;

        let all = (0..).zip(metadata.file_metadata().schema_descr().columns());
        let plain = all.filter(|(_, it)| it.path().parts().len() == 1 && it.max_rep_level() == 0);
        let leaves: Vec<_> = plain.map(|(at, _)| at).collect();
        ensure!(!leaves.is_empty(), "the Parquet file has no plain columns");
        ensure!(
            leaves.len() <= limits::COLUMNS,
            "it has more columns than the limit of {}",
            limits::COLUMNS
        );
        Ok(Self { file, metadata, leaves, most })
    }

    fn frame(&self, columns: impl IntoIterator<Item = ColumnData>) -> Frame {
        let schema = self.metadata.file_metadata().schema_descr().columns();
        let named = self.leaves.iter().map(|&at| schema[at].name()).zip(columns);
        named.fold(Frame::new(""), |frame, (name, data)| frame.column(name, data))
    }

    fn batches(&self, visit: VisitBatch<'_>) -> Result<()> {
        let (mut most_rows, mut cells) = (FIRST_BATCH_ROWS, 0);
        for group in self.metadata.row_groups() {
            let mut columns = catch_panic(WHAT, || self.columns(group))?;
            let mut left = usize::try_from(group.num_rows()).context(DAMAGED)?;
            while left > 0 {
                let rows = left.min(most_rows);
                cells += (rows * self.leaves.len()) as u64;
                check_size(cells, self.most)?;
                if visit(&self.batch(&mut columns, rows)?)?.is_break() {
                    return Ok(());
                }
                (left, most_rows) =
                    (left - rows, FIRST_BATCH_ROWS.max(BATCH_CELLS / self.leaves.len()));
            }
        }
        Ok(())
    }

    /// In groups that share a handle, and so its position in the file.
    fn columns(&self, group: &RowGroupMetaData) -> Result<Vec<Vec<Column>>> {
        // Spark's old 96-bit stamps are in UTC. Other writers' state no zone.
        let mut notes = self.metadata.file_metadata().key_value_metadata().into_iter().flatten();
        let is_spark = notes.any(|it| it.key.starts_with("org.apache.spark"));
        let open = |leaves: &[usize]| {
            let handle = Arc::new(File::open(self.file.path())?);
            let column = |&at: &usize| {
                let (chunk, rows) = (group.column(at), usize::try_from(group.num_rows())?);
                let pages = SerializedPageReader::new(handle.clone(), chunk, rows, None)?;
                let reader = get_column_reader(chunk.column_descr_ptr(), Box::new(pages));
                Ok(Column { reader, about: chunk.column_descr_ptr(), is_spark })
            };
            leaves.iter().map(column).collect::<Result<_>>().context(DAMAGED)
        };
        self.leaves.chunks(self.leaves.len().div_ceil(HANDLES)).map(open).collect()
    }

    fn batch(&self, columns: &mut [Vec<Column>], rows: usize) -> Result<Frame> {
        // A dictionary can repeat a long text for any number of rows.
        let text_bytes = AtomicU64::new(0);
        let read = |group: &mut Vec<Column>| {
            catch_panic(WHAT, || {
                group
                    .iter_mut()
                    .map(|it| it.read(rows, &text_bytes, self.most))
                    .collect::<Result<Vec<_>>>()
            })
        };
        let groups: Vec<_> = columns.par_iter_mut().with_max_len(1).map(read).collect();
        check_size(text_bytes.into_inner(), self.most)?;
        Ok(self.frame(groups.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten()))
    }
}

fn check_size(bytes: u64, most: u64) -> Result<()> {
    ensure!(bytes <= most, "it expands to more than {} MiB, the limit for its size", most >> 20);
    Ok(())
}
