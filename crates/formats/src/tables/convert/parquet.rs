//! Parquet as a table. Nested columns are passed over.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use parquet::basic::{
    Compression, ConvertedType, LogicalType, Repetition, TimeUnit, Type as Physical,
};
use parquet::column::reader::ColumnReader;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use crate::limits;
use crate::tables::rows::CsvBuilder;
use crate::tables::rows::typed::{date_text, time_text};
use crate::text::stamp::DAY;

const DAMAGED: &str = "the Parquet file is cut off or damaged";

pub fn as_table(path: &Path) -> Result<String> {
    let file = File::open(path)?;
    let most = limits::expanded_bytes(file.metadata()?.len()).min(limits::TABLE_BYTES);
    let reader = SerializedFileReader::new(file).context(DAMAGED)?;
    let mut declared = 0_u64;
    for chunk in reader.metadata().row_groups().iter().flat_map(|group| group.columns()) {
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
        let size = chunk.uncompressed_size().max(chunk.compressed_size()).max(chunk.num_values());
        declared = declared.saturating_add(size.unsigned_abs());
    }
    ensure!(declared <= most, "it expands to more than {} MiB, the limit for its size", most >> 20);

    let schema = reader.metadata().file_metadata().schema();
    let mut columns = schema.get_fields().to_vec();
    columns
        .retain(|it| it.is_primitive() && it.get_basic_info().repetition() != Repetition::REPEATED);
    ensure!(!columns.is_empty(), "the Parquet file has no plain columns");
    ensure!(
        columns.len() <= limits::COLUMNS,
        "it has more columns than the limit of {}",
        limits::COLUMNS
    );
    let is_interval = |it: &Type| it.get_basic_info().converted_type() == ConvertedType::INTERVAL;
    let (spans, columns): (Vec<_>, Vec<_>) = columns.into_iter().partition(|it| is_interval(it));
    let mut sheet = CsvBuilder::new(most);
    sheet.add(columns.iter().chain(&spans).map(|column| column.name()))?;
    let spans = spans.iter().map(|it| intervals(&reader, it.name()).context(DAMAGED));
    let spans = spans.collect::<Result<Vec<_>>>()?;
    // Spark's old 96-bit stamps are in UTC. Other writers' state no zone.
    let mut notes = reader.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    let is_spark = notes.any(|it| it.key.starts_with("org.apache.spark"));
    let plain = Type::group_type_builder(schema.name()).with_fields(columns.clone()).build()?;
    for (index, row) in reader.get_row_iter(Some(plain)).context(DAMAGED)?.enumerate() {
        let row = row.context(DAMAGED)?;
        let cells =
            row.get_column_iter().zip(&columns).map(|((_, it), column)| text(it, column, is_spark));
        let span = |column: &Vec<Option<i64>>| {
            column.get(index).copied().flatten().map(clock).unwrap_or_default()
        };
        sheet.add(cells.chain(spans.iter().map(span)))?;
    }
    sheet.finish()
}

/// The seconds in a column of DuckDB's intervals, which the library's rows cannot hold.
fn intervals(reader: &SerializedFileReader<File>, name: &str) -> Result<Vec<Option<i64>>> {
    let leaves = reader.metadata().file_metadata().schema_descr().columns();
    let at =
        leaves.iter().position(|it| it.path().parts() == [name]).context("a column is lost")?;
    let mut all = Vec::new();
    for group in 0..reader.num_row_groups() {
        let ColumnReader::FixedLenByteArrayColumnReader(mut column) =
            reader.get_row_group(group)?.get_column_reader(at)?
        else {
            bail!("an interval is not 12 bytes");
        };
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let count = usize::try_from(reader.metadata().row_group(group).column(at).num_values())?;
        let (rows, ..) = column.read_records(count, Some(&mut levels), None, &mut values)?;
        let mut seconds = values.iter().map(|it| match it.data().as_chunks::<4>().0 {
            // Months have no fixed length.
            &[[0, 0, 0, 0], days, millis] => Some(
                i64::from(u32::from_le_bytes(days)) * DAY
                    + i64::from(u32::from_le_bytes(millis)) / 1000,
            ),
            _ => None,
        });
        all.extend(
            (0..rows).map(|row| if levels.get(row) == Some(&0) { None } else { seconds.next()? }),
        );
    }
    Ok(all)
}

fn clock(seconds: i64) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn text(field: &Field, column: &Type, is_spark: bool) -> String {
    match (field, column.get_basic_info().logical_type_ref()) {
        (
            Field::Long(count) | Field::TimestampMillis(count) | Field::TimestampMicros(count),
            Some(LogicalType::Timestamp { is_adjusted_to_u_t_c, unit }),
        ) => {
            let per_second = match unit {
                TimeUnit::MILLIS => 1_000,
                TimeUnit::MICROS => 1_000_000,
                TimeUnit::NANOS => 1_000_000_000,
            };
            time_text(count.div_euclid(per_second), *is_adjusted_to_u_t_c)
        }
        (Field::Long(nanos), Some(LogicalType::Time { .. })) => clock(nanos / 1_000_000_000),
        (Field::TimeMicros(micros), _) => clock(micros / 1_000_000),
        (Field::TimeMillis(millis), _) => clock(i64::from(*millis) / 1_000),
        (Field::TimestampMillis(count), _) => time_text(
            count.div_euclid(1_000),
            is_spark || column.get_physical_type() != Physical::INT96,
        ),
        (Field::TimestampMicros(count), _) => time_text(count.div_euclid(1_000_000), true),
        (Field::Date(days), _) => date_text(*days),
        (Field::Null, _) => String::new(),
        (Field::Str(text), _) => text.clone(),
        (Field::Bytes(bytes), _) => String::from_utf8_lossy(bytes.data()).into_owned(),
        (Field::Float(number), _) => number.to_string(),
        (Field::Double(number), _) => number.to_string(),
        // The library would write out as many zeros as the file asks for.
        (Field::Decimal(number), _) if number.precision() > 76 => "out of range".to_owned(),
        (other, _) => other.to_string(),
    }
}
