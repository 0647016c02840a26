//! Each shape of table gives the same readings.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::*;
use crate::Role;

/// A table, and its first station's values at the first hour of June 2020.
#[rustfmt::skip]
pub const SHAPES: [(&str, &str); 25] = [
    ("Time,Indoor,Outdoor,,Pressure,,\n,Temperature(℃),Temperature(℃),Dew Point(℃),Relative(hPa),Absolute(hPa),\n2020-06-01T00:00Z,21,5,1,1010,990,\n",
        "5 - - 1 1010 990"),
    ("\tTemp\tHi\tWind\nTime\tOut\tTemp\tSpeed\n\t°C\t°C\tkm/h\n2020-06-01T00:00Z\t5\t9\t18\n", "5 5 - - - -"),
    ("Mast 2\nTime (UTC)        Air Temp (C)  Dew Point (C)  Wind Dir\n-------------------\n2020-05-31 23:00           4.0            1.0       180\n2020-06-01 00:00                          2.0       190\n",
        "- - 190 2 - -"),
    ("time,element,value,unit\n2020-06-01T00Z,air_temperature,41,degF\n2020-06-01T00Z,max(air_temperature),50,degF\n2020-06-01T00Z,wind_speed,18,km/h\n2020-06-01T00Z,rain,none,mm\n",
        "5 5 - - - -"),
    ("Year,DOY,Hour (UTC),Temp (C)\n2020,152,2300,4\n2020,152,2400,5\n2020,153,100,6\n", "5 - - - - -"),
    ("Date (MM/DD/YYYY),Time (EDT),Temp (F)\n05/31/2020,8:00 p,41\n06/01/2020,8:00 a,50\n", "5 - - - - -"),
    ("time,tz,Temp (C)\n2020-05-31 20:00,EDT,5\n2020-05-31 20:00,EST,6\n", "5 - - - - -"),
    ("# Time zone: Asia/Tokyo\ntime,Temp (C)\n2020-06-01 09:00,5\n", "5 - - - - -"),
    (",Year,Month,Day,Hour,Temp (C)\n2020-05-31 17:00:00-07:00,2020,5,31,17,5\n", "5 - - - - -"),
    ("When,Temp (C)\n2020-06-01T00:00Z,5\n", "5 - - - - -"),
    ("a: Air Temperature (F)\nb: Mean Wind Speed (km/h)\ndate: Date and Time (utc)\ndate,a,b\n01-jun-2020 00:00,41,18\n", "5 5 - - - -"),
    ("time,Temperature,Wind,Speed,Pressure\n2020-06-01T00Z,41 °F,SW,10 mph,30 in\n", "5 4.47 225 - 1015.92 -"),
    ("Zeit (UTC);Temperatur (Garten) [°C];Windrichtung\n31.05.2020 23:00;4;W\n01.06.2020 00:00;5;NO\n", "5 - 45 - - -"),
    ("time,elevation,Temp (C),Pressure (hPa)\n2020-06-01T00Z,400,5,965\n", "5 - - - - 965"),
    ("time,Temp (C),pressure,barometer\n2020-06-01T00Z,5,100000,101000\n", "5 - - - 1010 1000"),
    ("202005312350 METAR XXAA 312350Z 16010G25MPS 9999\n      M02/M06 Q1023 TEMPO 27030KT=\n202006010020 METAR XXAA 010020Z NIL=\n202006010000 TAF XXAA 010000Z 0100/0124 10050KT=\n",
        "-2 10 160 -6 - -"),
    ("2020/06/01 00:04\nKXXA 312353Z VRB00KT 1/2SM R04/2000FT 05/M01 A3017 RMK AO2 SLP982 T00471008\n", "4.7 0 - -0.8 998.2 -"),
    (r#"[{"time":"2020-05-31T23:00Z","temperature":NaN},{"time":"2020-06-01T00:00Z","temperature":5}]"#, "5 - - - - -"),
    ("{\"dt\":1590969600,\"main\":{\"temp\":278.15},\"wind\":{\"deg\":90},\"weather\":[{\"id\":1},{\"id\":2}]}\n{\"dt\":1590973200}\n", "5 - 90 - - -"),
    (r#"{"timezone":"Europe/Berlin","hourly_units":{"wind_speed":"km/h"},"hourly":{"time":["2020-06-01T02:00","2020-06-01T03:00"],"wind_speed":[18,9]}}"#, "- 5 - - - -"),
    (r#"{"time":"1","data":{"indoor":{"temperature":{"unit":"F","list":{"1590969600":"70"}}},"outdoor":{"temperature":{"unit":"F","list":{"1590969600":"41","1590973200":"-"}}}}}"#, "5 - - - - -"),
    (r#"{"features":[{"properties":{"timestamp":"2020-06-01T00:00Z","windSpeed":{"unitCode":"wmoUnit:km_h-1","value":18}}}]}"#, "- 5 - - - -"),
    (r#"{"temperature":{"0":5,"1":6},"time":{"0":1590969600000,"1":1590973200000}}"#, "5 - - - - -"),
    ("time,Temp,Temp\n,Water,°C\n2020-06-01T00Z,9,5\n", "5 - - - - -"),
    ("STATION NAME                      DATE (UTC)     temperature\nSAMPLE INTERNATIONAL AIRPORT US   20200601 00:00 5.0\n", "5 - - - - -"),
];

#[test]
fn each_shape_is_read_without_a_flag_or_a_warning() {
    for (text, expected) in SHAPES {
        let loaded = load("a", text, &Hints::default()).unwrap_or_else(|it| panic!("{text}{it}"));
        assert_eq!(values(&loaded.data.stations()[0], "2020-06-01"), expected, "{text}");
        let warned = warned(&loaded);
        assert!(warned.lines().all(|line| line.starts_with("MissingInput")), "{text}{warned}");
    }
}

/// Two hours, in nanoseconds of UTC and with a gap in the wind.
pub fn parquet(compression: Compression) -> Vec<u8> {
    let schema =
        "message m { required int64 time (TIMESTAMP(NANOS,true)); optional double wind_speed; }";
    let schema = Arc::new(parse_message_type(schema).unwrap());
    let settings = Arc::new(WriterProperties::builder().set_compression(compression).build());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, settings).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let times = [1_590_966_000_i64, 1_590_969_600].map(|seconds| seconds * 1_000_000_000);
    column.typed::<Int64Type>().write_batch(&times, None, None).unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<DoubleType>().write_batch(&[2.5], Some(&[0, 1]), None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn parquet_is_read_in_each_common_codec() {
    for codec in [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
    ] {
        let loaded = load("mast.parquet", parquet(codec), &Hints::default()).unwrap();
        let wind = &loaded.data.station("mast").unwrap().readings[Variable::WindSpeed];
        assert_eq!(wind.iter().collect::<Vec<_>>(), [(hour("2020-06-01"), 2.5)]);
        assert_eq!(loaded.warnings, []);
    }
}

fn first_values(loaded: &Loaded) -> Vec<String> {
    let line = |it: &Station| format!("{} {}", it.id, values(it, "2020-06-01").replace(" -", ""));
    loaded.data.stations().iter().map(line).collect()
}

#[test]
fn a_wide_table_takes_its_variable_from_the_user_or_the_file_s_name() {
    let text = "time,Minden,Waterloo,C,D,E\n2020-06-01T00Z,41,50,,,\n";
    let loaded = load("air_temperature_f.csv", text, &Hints::default()).unwrap();
    assert_eq!(first_values(&loaded)[3..], ["Minden 5", "Waterloo 10"]);
    assert_mentions(&warned(&loaded), &["file's name", "temperature=all"]);
    assert_mentions(&load("temp.csv", text, &Hints::default()).unwrap_err(), &["temperature=all"]);
    let columns = [(Role::Value(Variable::WindDirection), "all".into())].into();
    let loaded = load("a.csv", text, &Hints { columns, ..Hints::default() }).unwrap();
    assert_eq!((&*first_values(&loaded)[3], warned(&loaded)), ("Minden - 41", String::new()));
}

#[test]
fn repeated_stamps_find_the_station_s_column_but_not_a_minute_s() {
    let table = |a: &str, b: &str| {
        let rows = (0..3)
            .map(|at| format!("{a},7{at},2020-06-01T0{at}Z,1\n{b},8{at},2020-06-01T0{at}Z,2\n"));
        format!("Mast,U,time,temperature\n{}", rows.collect::<String>())
    };
    let loaded = load("a", table("north", "south"), &Hints::default()).unwrap();
    assert_eq!(first_values(&loaded), ["north 1", "south 2"]);
    assert_mentions(&warned(&loaded), &["\"Mast\" was read as the station"]);
    let one = Hints { station_id: Some("a".into()), ..Hints::default() };
    for (text, hints) in [(table("north", "south"), one), (table("0", "30"), Hints::default())] {
        let loaded = load("a", text, &hints).unwrap();
        assert_eq!(first_values(&loaded), ["a 2"]);
        assert_mentions(&warned(&loaded), &["Conflict"]);
    }
}

#[test]
fn a_long_table_passes_through_the_repeated_hour_once_for_each_variable() {
    let rows = [1, 2]
        .map(|it| format!("2020-10-25 02:00,temperature,{it}\n2020-10-25 02:00,wind_speed,{it}\n"));
    let loaded =
        load("a", format!("time,parameter,value\n{}", rows.concat()), &zone("Europe/Berlin"));
    let found = ["00", "01"].map(|at| {
        values(&loaded.as_ref().unwrap().data.stations()[0], &format!("2020-10-25T{at}"))
    });
    assert_eq!(found, ["1 1 - - - -", "2 2 - - - -"]);
}

#[test]
fn shapes_that_cannot_be_read_are_refused_with_their_cause() {
    let names: String = (0..=5000).map(|at| format!("\"k{at}\":1,")).collect();
    let long: String = (0..150).map(|at| format!("\"{at:x>150}\":\"{at:x>150}\",")).collect();
    for (text, cause) in [
        ("XXAA 312350Z 16010KT 9999 05/01 Q1023\n".to_owned(), "no year or month"),
        (r#"[{"time":"2020-06-01T00Z","temperature":5},{"ti"#.to_owned(), "cut off"),
        (r#"[{"time":"soon","temperature":5}]"#.to_owned(), "record 1"),
        (format!("{{{names}\"z\":1}}"), "limit of 5000"),
        (format!("{{{long}\"zz\":[{}1]}}", "1,".repeat(3000)), "larger than 64 MiB"),
        ("time,value\n2020-06-01T00Z,5\n".to_owned(), "--column parameter=NAME"),
        ("time,parameter,value\n2020-06-01T00Z,ozone,5\n".to_owned(), "ozone"),
        (
            "time,parameter,value,unit\n2020-06-01T00Z,temp,5,C\n2020-06-01T01Z,temp,41,F\n"
                .to_owned(),
            "both",
        ),
    ] {
        assert_mentions(&load("a", text, &Hints::default()).unwrap_err(), &[cause]);
    }
    let scratch = Scratch::new();
    let guidance = unnamed(&[scratch.file("a.json", SHAPES[17].0)]);
    assert_mentions(&refusal(&InputFiles { guidance, ..InputFiles::default() }), &["issue_time"]);
}
