//! A Parquet column's values as a frame holds them. The rarer types become text.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result, ensure};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::record::Field;
use parquet::schema::types::ColumnDescPtr;
use stationcast_core::stats;

use super::{DAMAGED, check_size};
use crate::ColumnData;
use crate::text::stamp::DAY;

/// A double holds a whole number of so many digits exactly.
const EXACT_DIGITS: i32 = 15;

pub struct Column {
    pub reader: ColumnReader,
    pub about: ColumnDescPtr,
    pub is_spark: bool,
}

/// The values that are present, and for each row of an optional column whether it has one.
struct Values<T> {
    present: Vec<T>,
    levels: Vec<i16>,
    rows: usize,
}

impl<T> Values<T> {
    fn read(reader: &mut ColumnReaderImpl<impl DataType<T = T>>, rows: usize) -> Result<Self> {
        let (mut present, mut levels) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
        let read = reader.read_records(rows, Some(&mut levels), None, &mut present);
        ensure!(read.context(DAMAGED)?.0 == rows, DAMAGED);
        Ok(Self { present, levels, rows })
    }

    fn map<U>(self, convert: impl FnMut(T) -> U) -> Values<U> {
        let Self { present, levels, rows } = self;
        Values { present: present.into_iter().map(convert).collect(), levels, rows }
    }

    fn with_gaps(self, gap: T) -> Vec<T>
    where
        T: Copy,
    {
        if self.present.len() == self.rows {
            return self.present;
        }
        let mut present = self.present.into_iter();
        let value = |&level: &i16| if level == 1 { present.next().unwrap_or(gap) } else { gap };
        self.levels.iter().map(value).collect()
    }

    fn numbers(self, convert: impl FnMut(T) -> f64) -> ColumnData {
        ColumnData::Numbers(self.map(convert).with_gaps(f64::NAN))
    }

    fn times(self, is_utc: bool, seconds: impl Fn(T) -> i64) -> ColumnData {
        let times = self.map(|it| Some(seconds(it))).with_gaps(None);
        if is_utc { ColumnData::Times(times) } else { ColumnData::LocalTimes(times) }
    }

    /// Rows in a row that are equal share their label.
    fn text(self, mut write: impl FnMut(&T) -> Result<String>) -> Result<ColumnData>
    where
        T: PartialEq,
    {
        let (mut labels, mut codes) = (Vec::new(), Vec::with_capacity(self.present.len()));
        for equal in self.present.chunk_by(|a, b| a == b) {
            codes.resize(codes.len() + equal.len(), Some(labels.len() as u32));
            labels.push(write(&equal[0])?);
        }
        let codes = Values { present: codes, levels: self.levels, rows: self.rows };
        Ok(ColumnData::Text { labels, codes: codes.with_gaps(None) })
    }
}

impl Column {
    /// The next `rows`. Their text is added to `text_bytes`, which may not pass `most`.
    pub fn read(&mut self, rows: usize, text_bytes: &AtomicU64, most: u64) -> Result<ColumnData> {
        let about = &self.about;
        let counted = |text: String| {
            let length = text.len() as u64;
            check_size(text_bytes.fetch_add(length, Relaxed) + length, most).map(|()| text)
        };
        let of_bytes = |bytes: &ByteArray| counted(text_of_bytes(bytes, about)?);
        Ok(match &mut self.reader {
            ColumnReader::DoubleColumnReader(it) => Values::read(it, rows)?.numbers(|it| it),
            ColumnReader::FloatColumnReader(it) => Values::read(it, rows)?.numbers(as_written),
            ColumnReader::Int64ColumnReader(it) => integers(Values::read(it, rows)?, about)?,
            ColumnReader::Int32ColumnReader(it) => {
                let is_unsigned = about.converted_type() == ConvertedType::UINT_32;
                let widened = |it: i32| if is_unsigned { i64::from(it as u32) } else { it.into() };
                integers(Values::read(it, rows)?.map(widened), about)?
            }
            ColumnReader::Int96ColumnReader(it) => {
                Values::read(it, rows)?.times(self.is_spark, |it| it.to_millis().div_euclid(1_000))
            }
            ColumnReader::BoolColumnReader(it) => {
                Values::read(it, rows)?.text(|it| Ok(it.to_string()))?
            }
            ColumnReader::ByteArrayColumnReader(it) => Values::read(it, rows)?.text(of_bytes)?,
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                Values::read(it, rows)?.text(|it| of_bytes(it))?
            }
        })
    }
}

fn integers(values: Values<i64>, about: &ColumnDescPtr) -> Result<ColumnData> {
    let times = |values: Values<i64>, unit: &TimeUnit, is_utc| match unit {
        TimeUnit::MILLIS => values.times(is_utc, |it| it.div_euclid(1_000)),
        TimeUnit::MICROS => values.times(is_utc, |it| it.div_euclid(1_000_000)),
        TimeUnit::NANOS => values.times(is_utc, |it| it.div_euclid(1_000_000_000)),
    };
    let is_exact = |it: &i64| it.unsigned_abs() < 10_u64.pow(EXACT_DIGITS as u32);
    Ok(match (about.converted_type(), about.logical_type_ref()) {
        (_, Some(LogicalType::Timestamp { is_adjusted_to_u_t_c, unit })) => {
            times(values, unit, *is_adjusted_to_u_t_c)
        }
        (ConvertedType::TIMESTAMP_MILLIS, _) => times(values, &TimeUnit::MILLIS, true),
        (ConvertedType::TIMESTAMP_MICROS, _) => times(values, &TimeUnit::MICROS, true),
        (ConvertedType::DATE, _) => {
            ColumnData::Dates(values.map(|it| Some(it as i32)).with_gaps(None))
        }
        (ConvertedType::TIME_MILLIS, _) => values.text(|it| Ok(clock(it / 1_000)))?,
        (ConvertedType::TIME_MICROS, _) => values.text(|it| Ok(clock(it / 1_000_000)))?,
        (_, Some(LogicalType::Time { .. })) => values.text(|it| Ok(clock(it / 1_000_000_000)))?,
        (ConvertedType::DECIMAL, _) if about.type_precision() <= EXACT_DIGITS => {
            let divisor = (0..about.type_scale()).fold(1.0, |power, _| power * 10.0);
            values.numbers(|it| it as f64 / divisor)
        }
        (ConvertedType::DECIMAL | ConvertedType::UINT_64, _) => {
            values.text(|&it| Ok(Field::convert_int64(about, it).to_string()))?
        }
        _ if values.present.len() == values.rows => ColumnData::Integers(values.present),
        _ if values.present.iter().all(is_exact) => values.numbers(|it| it as f64),
        _ => values.text(|it| Ok(it.to_string()))?,
    })
}

/// The shortest decimal that stands for `value`, since 0.1 in single precision was meant as 0.1.
fn as_written(value: f32) -> f64 {
    // Below 8192, no two numbers of three decimals are the same in single precision.
    const POWERS: [f64; 7] = [1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
    let decimal = |power: f64| stats::round(f64::from(value) * power) / power;
    let short = POWERS
        .into_iter()
        .take_while(|_| value.abs() < 8192.0)
        .map(decimal)
        .find(|&it| it as f32 == value);
    short.unwrap_or_else(|| value.to_string().parse().unwrap_or(f64::NAN))
}

fn text_of_bytes(bytes: &ByteArray, about: &ColumnDescPtr) -> Result<String> {
    let text = match (about.converted_type(), bytes.data().as_chunks::<4>().0) {
        // DuckDB's durations. Months have no fixed length.
        (ConvertedType::INTERVAL, &[[0, 0, 0, 0], days, millis]) => {
            let [days, millis] = [days, millis].map(|it| i64::from(u32::from_le_bytes(it)));
            clock(days * DAY + millis / 1000)
        }
        (ConvertedType::INTERVAL, _) => String::new(),
        _ => match Field::convert_byte_array(about, bytes.clone()).context(DAMAGED)? {
            Field::Str(text) => text,
            Field::Bytes(bytes) => String::from_utf8_lossy(bytes.data()).into_owned(),
            // The library would write out as many zeros as the file asks for.
            Field::Decimal(number) if number.precision() > 76 => "out of range".to_owned(),
            other => other.to_string(),
        },
    };
    Ok(if text.contains(['\n', '\r']) { text.replace(['\n', '\r'], " ") } else { text })
}

fn clock(seconds: i64) -> String {
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

#[test]
fn a_number_in_single_precision_is_read_as_its_text_would_be() {
    for at in 0..200_000 {
        let bits = stationcast_core::random::Key::new(at).bits();
        let rounded = (bits % 2_000_000) as f32 / 10_f32.powi((at % 7) as i32) - 100.0;
        for value in [rounded, f32::from_bits(bits as u32)].into_iter().filter(|it| !it.is_nan()) {
            assert_eq!(as_written(value), value.to_string().parse::<f64>().unwrap(), "{value}");
        }
    }
}
