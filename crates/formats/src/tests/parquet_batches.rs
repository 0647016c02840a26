//! Parquet is decoded a batch at a time, and reads as the same table does in CSV.

use std::sync::Arc;

use parquet::data_type::{ByteArray, ByteArrayType, DataType, FloatType, Int32Type, Int64Type};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::*;

const SCHEMA: &str = "message m {
    required binary station (STRING);
    optional int64 time (TIMESTAMP(MILLIS,true));
    optional float temperature_f;
    optional int32 wind_speed_ms (DECIMAL(4,1));
    optional int32 wind_direction;
}";

fn write<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, Vec<u8>>,
    rows: impl Iterator<Item = Option<T::T>>,
) {
    let rows: Vec<_> = rows.collect();
    let levels: Vec<_> = rows.iter().map(|it| i16::from(it.is_some())).collect();
    let mut column = group.next_column().unwrap().unwrap();
    let values = Vec::from_iter(rows.into_iter().flatten());
    column.typed::<T>().write_batch(&values, Some(&levels), None).unwrap();
    column.close().unwrap();
}

#[test]
fn every_type_and_gap_is_read_across_batches_and_a_fault_names_its_record() {
    let station = |row: i32| format!("s{}", row / 1500);
    let time = |row: i32| (row != 4321).then_some(Hour(440_000 + row % 1500));
    let temperature = |row: i32| (row % 7 > 0).then_some((row % 600) as f32 / 10.0);
    let tenths = |row: i32| (row % 11 > 0).then_some(row % 130);
    let direction = |row: i32| (row < 3000 || row % 5 > 0).then_some(row % 360);

    let schema = Arc::new(parse_message_type(SCHEMA).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    for rows in [0..2000, 2000..2001, 2001..6000] {
        let mut group = file.next_row_group().unwrap();
        let ids = rows.clone().map(|row| Some(ByteArray::from(&*station(row))));
        write::<ByteArrayType>(&mut group, ids);
        write::<Int64Type>(
            &mut group,
            rows.clone().map(|row| Some(1000 * time(row)?.unix_seconds())),
        );
        write::<FloatType>(&mut group, rows.clone().map(temperature));
        write::<Int32Type>(&mut group, rows.clone().map(tenths));
        write::<Int32Type>(&mut group, rows.map(direction));
        group.close().unwrap();
    }
    let mut text = "station,time,temperature_f,wind_speed_ms,wind_direction\n".to_owned();
    for row in 0..6000 {
        let cells = [
            Some(station(row)),
            time(row).map(|it| it.to_string()),
            temperature(row).map(|it| it.to_string()),
            tenths(row).map(|it| format!("{}.{}", it / 10, it % 10)),
            direction(row).map(|it| it.to_string()),
        ];
        text += &(cells.map(Option::unwrap_or_default).join(",") + "\n");
    }
    let typed = load("a.parquet", file.into_inner().unwrap(), &Hints::default()).unwrap();
    assert!(typed.data == load("a.csv", text, &Hints::default()).unwrap().data);
    assert_eq!(values(&typed.data.stations()[3], &Hour(440_002).to_string()), "-1 8.2 182 - - -");
    assert_mentions(&warned(&typed), &["1 of 6000 rows", "record 4322 (\"s2,,12.1,3.1,1\")"]);
}
