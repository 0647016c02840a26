//! What data frames and services write as guidance.

use std::sync::Arc;

use parquet::data_type::{DoubleType, FixedLenByteArrayType, Int64Type, Int96, Int96Type};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::*;

pub const SITE: &str = "station,latitude,longitude\nP,44.5,-93.5\n";

/// Each has a run from the first of June 2020, with 5 °C six hours later, and this wind in m/s.
#[rustfmt::skip]
pub const RUNS: [(&str, Option<f32>); 12] = [
    ("time,step,valid_time,t2m,u10,v10\n2020-06-01,0 days 06:00:00,2020-06-01 06:00:00,278.15,-3,4\n", Some(5.0)),
    ("time,valid_time,temperature\n2020-06-01 00:00,2020-06-01 06:00,5\n", None),
    ("time,step,temperature\n2020-06-01 00:00,0 days 06:00:00,5\n2020-06-01 00:00,1 days 00:00:00,6\n", None),
    ("time,step,temperature\n2020-06-01 00:00,0,4\n2020-06-01 00:00,21600000000000,5\n", None),
    ("init_time,lead_hours,temperature\n2020-06-01T00Z,6,5\n", None),
    ("issue_time,time,step,temperature\n2020-06-01T00Z,2020-06-01T06Z,6,5\n", None),
    ("issue_time,time,temperature\n1590969600,1590991200,5\n", None),
    ("station,model,runtime,ftime,tmp,wsp\nP,GFS,2020-06-01 00:00,2020-06-01 06:00,41,10\n", Some(5.14)),
    (r#"{"features":[{"geometry":{"type":"Point","coordinates":[-93.5,44.5]},"properties":{"location":{"name":"X"},"modelRunDate":"2020-06-01T00:00Z","timeSeries":[{"time":"2020-06-01T06:00Z","screenTemperature":5,"windSpeed10m":3}]}}]}"#, Some(3.0)),
    (r#"{"lat":44.5,"lon":-93.5,"current":{"dt":1590969600,"temp":270},"hourly":[{"dt":1590991200,"temp":278.15,"wind_speed":3,"wind_deg":9}]}"#, Some(3.0)),
    (r#"{"currently":{"time":1590969600},"hourly":{"data":[{"time":1590991200,"temperature":41,"windSpeed":10,"windBearing":9}]},"flags":{"units":"us"}}"#, Some(4.47)),
    (r#"{"current_conditions":{"time":1590969600},"forecast":{"hourly":[{"time":1590991200,"air_temperature":5,"wind_avg":18}]},"units":{"units_temp":"c","units_wind":"kph"}}"#, Some(5.0)),
];

/// The guidance as `ingest` writes it: each row's cells by name.
fn rows(bytes: &[u8]) -> Vec<std::collections::HashMap<String, String>> {
    let scratch = Scratch::new();
    let (stations, guidance) =
        (Some(scratch.file("s.csv", SITE)), unnamed(&[scratch.file("g", bytes)]));
    let loaded = read(&InputFiles { stations, guidance, ..InputFiles::default() });
    let loaded = loaded.unwrap_or_else(|it| panic!("{}: {it:#}", String::from_utf8_lossy(bytes)));
    crate::write_guidance(&loaded.data, &scratch.path("out.csv")).unwrap();
    csv::Reader::from_path(scratch.path("out.csv"))
        .unwrap()
        .deserialize()
        .map(Result::unwrap)
        .collect()
}

#[track_caller]
fn assert_run(bytes: &[u8], temperature: f32, wind: Option<f32>) {
    let (rows, text) = (rows(bytes), String::from_utf8_lossy(bytes));
    let row = rows.iter().find(|row| row["time"] == "2020-06-01T06:00:00Z").expect(&text);
    let number = |name: &str| Some(rounded(row.get(name)?.parse().ok()?));
    let found = (&*row["issue_time"], number("temperature"), number("wind_speed"));
    assert_eq!(found, ("2020-06-01T00:00:00Z", Some(temperature), wind), "{text}");
}

#[test]
fn each_run_has_its_start_and_its_values() {
    for (text, wind) in RUNS {
        assert_run(text.as_bytes(), 5.0, wind);
    }
}

#[test]
fn a_heat_wave_is_not_in_fahrenheit() {
    assert_run(b"issue_time,time,temperature\n2020-06-01T00Z,2020-06-01T06Z,43.5\n", 43.5, None);
}

#[test]
fn a_time_that_moves_with_its_step_is_the_valid_time() {
    let rows = rows(b"time,step,temperature\n2020-06-01T05Z,5,4\n2020-06-01T06Z,6,5\n");
    let times: Vec<_> = rows.iter().map(|row| &row["time"][11..13]).collect();
    assert_eq!(times, ["05", "06"]);
}

#[test]
fn a_profile_of_observations_does_not_make_json_guidance() {
    let scratch = Scratch::new();
    let guidance = unnamed(&[
        scratch.file("a.json", exports::BY_STATION),
        scratch.file("b.json", profiles::FILES[12].0),
    ]);
    for file in guidance {
        let inputs = InputFiles { guidance: vec![file], ..InputFiles::default() };
        assert_mentions(&refusal(&inputs), &["issue_time=NAME"]);
    }
}

#[test]
fn an_accent_is_the_same_however_it_is_composed() {
    assert_eq!(&*crate::source_name("Me\u{301}te\u{301}o").unwrap(), "météo");
}

/// The run of [`RUNS`], with its start in 96 bits or as a date and a time, and its step an interval.
pub fn typed_parquet(is_spark: bool) -> Vec<u8> {
    let start = match is_spark {
        true => "required int96 time;",
        false => {
            "required int64 init_date (TIMESTAMP(MICROS,true)); required int64 init_hour (TIME(NANOS,false));"
        }
    };
    let schema = format!(
        "message m {{ {start} optional fixed_len_byte_array(12) step (INTERVAL); required double temperature; }}"
    );
    let writer = is_spark.then(|| vec![KeyValue::new("org.apache.spark.version".into(), None)]);
    let settings = Arc::new(WriterProperties::builder().set_key_value_metadata(writer).build());
    let mut file = SerializedFileWriter::new(
        Vec::new(),
        Arc::new(parse_message_type(&schema).unwrap()),
        settings,
    )
    .unwrap();
    let mut group = file.next_row_group().unwrap();
    macro_rules! column {
        ($kind:ty, $values:expr, $levels:expr) => {{
            let mut column = group.next_column().unwrap().unwrap();
            column.typed::<$kind>().write_batch(&$values, $levels, None).unwrap();
            column.close().unwrap();
        }};
    }
    if is_spark {
        column!(Int96Type, [Int96::from(vec![0, 0, 2_459_002]); 2], None);
    } else {
        column!(Int64Type, [1_590_969_600_000_000; 2], None);
        column!(Int64Type, [0; 2], None);
    }
    let step = [0, 0, 21_600_000].map(u32::to_le_bytes).concat();
    column!(FixedLenByteArrayType, [step.into()], Some(&[0, 1]));
    column!(DoubleType, [9.0, 5.0], None);
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn parquet_s_intervals_times_and_old_stamps_are_read() {
    for is_spark in [true, false] {
        assert_run(&typed_parquet(is_spark), 5.0, None);
    }
}
