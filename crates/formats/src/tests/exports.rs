//! What data frames, loggers and databases write as observations.

use rusqlite::Connection;

use super::*;

/// A table, and its first station's values at the first hour of June 2020.
#[rustfmt::skip]
pub const EXPORTS: [(&str, &str); 18] = [
    (r#"[{"time":1590969600,"temperature":5,"wind":{"speed":18,"unit":"km/h"}}]"#, "5 5 - - - -"),
    ("time,Temp,Unit,Wind Speed,Unit\n2020-06-01T00Z,14,F,18,km/h\n", "-10 5 - - - -"),
    ("time,temperature,dew_point,temperature_unit\n2020-06-01T00Z,14,5,degF\n", "-10 - - -15 - -"),
    ("time,temperature,qc\n2020-06-01T00Z,14,F\n", "14 - - - - -"),
    ("time,°F Air Temperature,In Temp,kPa Pressure\n2020-06-01T00Z,41,70,88.4\n", "5 - - - - 884"),
    ("time,temperature,pressure,sea_level,grnd_level\n2020-06-01T00Z,5,1001,1016,1001\n", "5 - - - 1016 1001"),
    ("time,Temp (C),Abs. Luftdruck(hpa),Rel. Luftdruck(hpa)\n2020-06-01T00Z,5,1001,1002\n", "5 - - - 1002 1001"),
    ("time,Temp (C),Barometer (absolute),Barometer\n2020-06-01T00Z,5,1001,1002\n", "5 - - - 1002 1001"),
    (";HC Air temperature [°C];;;Wind speed [m/s];\nTime;min;avg;max;avg;max\n2020-06-01T00Z;4;5;6;2;9\n", "5 2 - - - -"),
    ("Site Number:\t7\nTime Zone:\tUTC-6:00\nSensor History\nTimestamp\tCh1_Anem_10.00m_N_SD_m/s\tCh1_Anem_10.00m_N_Avg_m/s\tCh9_Analog_3.00m_N_Avg_F\n2020-05-31 18:00:00\t0.4\t3\t41\n",
        "5 3 - - - -"),
    ("time,u10,v10\n2020-06-01T00Z,3,-4\n", "- 5 323.13 - - -"),
    (r#"{"type":"obs_st","obs":[[1590969600,0,3,5,200,3,968,5,80,0,0,0,0],[1590973200,0,3,5,200,3,968,6,80,0,0,0,0]]}"#, "5 3 200 - - 968"),
    (r#"{"columns":["temperature","wind_speed","x"],"index":[1590969600000,1590973200000],"data":[[5,2,0],[6,3,0]]}"#, "5 2 - - - -"),
    (r#"[["time","temperature"],["2020-06-01T00:00Z",5]]"#, "5 - - - - -"),
    (r#"{"temperature":[[1590969600000,5]],"wind_speed":[[1590966000000,1],[1590969600000,2]]}"#, "5 2 - - - -"),
    (r#"{"2020-06-01T00:00Z":{"temperature":5,"wind_speed":-Infinity},"2020-06-01T01:00Z":{"temperature":nan}}"#, "5 - - - - -"),
    (r#"{"units":{"units_temp":"f","units_wind":"kph"},"list":[{"time":1590969600,"air_temperature":14,"wind_avg":18}]}"#, "-10 5 - - - -"),
    (r#"{"hourly":[{"dt":1590969600,"temperature":5}],"minutely":[{"dt":1590969600,"precipitation":0},{"dt":1590969660,"precipitation":0}]}"#, "5 - - - - -"),
];

pub const BY_STATION: &str = r#"{"dale":{"time":["2020-06-01T00Z","2020-06-01T01Z"],"temperature":[1,2]},
"hill":{"time":["2020-06-01T00Z","2020-06-01T01Z"],"temperature":[3,4]}}"#;

fn plain(text: &str) -> Loaded {
    load("a", text, &Hints::default()).unwrap_or_else(|it| panic!("{text}{it}"))
}

fn temperatures(loaded: &Loaded) -> Vec<String> {
    let line = |it: &Station| format!("{} {}", it.id, values(it, "2020-06-01").replace(" -", ""));
    loaded.data.stations().iter().map(line).collect()
}

#[test]
fn each_export_gives_its_values() {
    for (text, expected) in EXPORTS {
        assert_eq!(values(&plain(text).data.stations()[0], "2020-06-01"), expected, "{text}");
    }
}

/// Two days from `day` on, of one temperature.
fn spell(names: &str, cells: &str, day: &str) -> Result<Loaded, String> {
    let rows: String = (0..48).map(|at| format!("{},{cells}\n", hour(day) + at)).collect();
    load("a", format!("time,{names}\n{rows}"), &Hints::default())
}

#[test]
fn the_climate_tells_a_temperature_s_scale() {
    for (names, cells, day, expected, warning) in [
        ("lat,lon,t,dp", "46,-89,32,23", "2023-11-20", "0 - - -5 - -", "too warm for °C"),
        ("lat,lon,t,dp", "46,-89,25,20", "2023-07-20", "25 - - 20 - -", ""),
        ("lat,lon,t,dp", "-31,140,32,20", "2023-11-20", "32 - - 20 - -", ""),
        ("lat,lon,temperature", "46,-89,32", "2023-11-20", "32 - - - - -", "too high for °C"),
        ("Temp,Wind Speed (mph)", "8,10", "2023-01-20", "8 4.47 - - - -", "read as °C"),
    ] {
        let loaded = spell(names, cells, day).unwrap();
        assert_eq!(values(&loaded.data.stations()[0], day), expected, "{cells}");
        assert_mentions(&warned(&loaded), &[warning]);
        assert_eq!(loaded.warnings.is_empty(), warning.is_empty(), "{}", warned(&loaded));
    }
    for (names, cells) in [("Temp,Wind (mph)", "30,10"), ("lat,lon,Temp,Wind (mph)", "46,-89,8,10")]
    {
        assert_mentions(&spell(names, cells, "2023-01-20").unwrap_err(), &["temperature=F"]);
    }
    let gap = "time,lat,lon,t\n2023-11-20T00Z,,,41\n2023-11-20T01Z,46,-89,41\n";
    assert_eq!(values(&plain(gap).data.stations()[0], "2023-11-20"), "5 - - - - -");
    let refusal = spell("t", "1098", "2023-01-20").unwrap_err();
    assert!(refusal.contains("in any unit") && !refusal.contains("=F"), "{refusal}");
}

#[test]
fn a_unit_that_changes_in_its_column_is_refused() {
    let text = "time,temp,unit\n2020-06-01T00Z,5,C\n2020-06-01T01Z,41,F\n";
    assert_mentions(
        &load("a", text, &Hints::default()).unwrap_err(),
        &["line 3", "split the file"],
    );
}

#[test]
fn a_place_is_read_wherever_it_stands_but_not_a_pressure_altitude() {
    let place = |text: &str| {
        let station = plain(text).data.into_stations().remove(0);
        (station.location.map(|it| (it.latitude, it.longitude)), station.elevation)
    };
    let rows = "time,temperature\n2020-06-01T00Z,5\n";
    let preamble = "Channel:,1\n".repeat(600);
    let above = format!("Latitude:,41.5\nLongitude:,-99.5\nElevation:,760\n{preamble}{rows}");
    assert_eq!(place(&above), (Some((41.5, -99.5)), Some(760.0)));
    assert_eq!(place(&format!("Elevation (ft):,2500\n{rows}")), (None, None));
    let point = r#"{"geometry":{"type":"Point","coordinates":[-2.5,53.5,80]},"data":[{"time":1590969600,"temperature":5}]}"#;
    assert_eq!(place(point), (Some((53.5, -2.5)), Some(80.0)));
    let log = |second| {
        format!("time,temperature,Altitude\n2020-06-01T00Z,5,-42\n2020-06-01T01Z,5,{second}\n")
    };
    assert_eq!([place(&log(-42)).1, place(&log(-35)).1], [Some(-42.0), None]);
}

#[test]
fn keys_become_stations_with_a_word() {
    let loaded = plain(BY_STATION);
    assert_eq!(temperatures(&loaded), ["dale 1", "hill 3"]);
    assert_mentions(&warned(&loaded), &["\"key\" was read as the station"]);
    let apart = BY_STATION.replacen("2020", "2019", 2);
    assert_mentions(&warned(&plain(&apart)), &["--column station=key"]);
}

#[test]
fn a_log_without_a_header_is_known_by_its_name() {
    let log = "01/06/20,00:00,41.0,85,32,18,30,200,0,0,1011,3,70.5,48,1,1,1,0\n";
    let units = [(Variable::WindSpeed, "km/h".parse().unwrap())].into();
    let hints = Hints { units, ..zone("UTC") };
    let loaded = load("Jun20log.txt", log, &hints).unwrap();
    assert_eq!(values(&loaded.data.stations()[0], "2020-06-01"), "5 5 200 0 1011 -");
    assert_mentions(&load("other.txt", log, &hints).unwrap_err(), &["no header", "time=NUMBER"]);
}

#[test]
fn flags_are_numbers_and_their_absence_is_said() {
    let scratch = Scratch::new();
    let profile = "columns.temperature = \"Probe\"\nflags = { column = \"{} QC\", bad = 2 }";
    let hints = Hints { profile: Some(scratch.file("p.toml", profile)), ..Hints::default() };
    let log = |flag| {
        load(
            "a",
            format!("time,Probe,{flag}\n2020-06-01T00Z,5,2.0\n2020-06-01T01Z,6,0.0\n"),
            &hints,
        )
        .unwrap()
    };
    assert_eq!(log("Probe QC").data.period().unwrap().0, hour("2020-06-01T01"));
    assert_mentions(&warned(&log("Probe Flag")), &["{} QC", "no value was left out"]);
}

fn folder(files: &[(&str, &[u8])]) -> Result<Loaded, String> {
    let scratch = Scratch::new();
    for (name, bytes) in files {
        fs::create_dir_all(scratch.path(name).parent().unwrap()).unwrap();
        scratch.file(name, bytes);
    }
    read(&observations([scratch.path("")])).map_err(|error| format!("{error:#}"))
}

#[test]
fn partitions_give_back_their_columns() {
    let parquet = shapes::parquet(parquet::basic::Compression::ZSTD(Default::default()));
    let loaded = folder(&[
        ("_SUCCESS", b""),
        ("station=Low%20Dale/year=2020/part-0.csv", b"time,temperature\r\n2020-06-01T00Z,1\r\n"),
        ("station=hill/date=2020-06-01/part-0.csv", b"hour (UTC),temperature,note\n0,2\n"),
        ("station=mast/part-0.parquet", &parquet),
        ("station=other/part-0.csv", b"station,time,temperature\nown,2020-06-01T00Z,3\n"),
        ("run=3/roof.csv", b"time,temperature\n2020-06-01T00Z,4\n"),
    ]);
    assert_eq!(
        temperatures(&loaded.unwrap()),
        ["Low Dale 1", "hill 2", "mast - 2.5", "own 3", "roof 4"]
    );
}

#[test]
fn an_empty_file_is_a_gap_only_among_others() {
    let day =
        ("1.json", &br#"{"observations":[{"id":"a","time":1590969600,"temperature":5}]}"#[..]);
    for empty in ["", "[]", r#"{"observations":[],"status":"ok"}"#, "time,temperature\n"] {
        let loaded = folder(&[day, ("2.json", empty.as_bytes())]).unwrap();
        assert_eq!(temperatures(&loaded), ["a 5"]);
        assert_mentions(&warned(&loaded), &["2.json", "passed over"]);
        assert_mentions(&folder(&[("2.json", empty.as_bytes())]).unwrap_err(), &["2.json"]);
    }
    assert_mentions(&folder(&[day, ("2.json", &day.1[..40])]).unwrap_err(), &["cut off"]);
}

#[test]
fn zarr_and_bulletins_are_refused_by_name() {
    assert_mentions(&folder(&[("a.zarr/.zgroup", b"{}")]).unwrap_err(), &["Zarr", "to_netcdf"]);
    for title in [
        "KXXA   GFS MOS GUIDANCE   6/01/2020  1200 UTC",
        "KXXA    NBM V4.1 NBH GUIDANCE    6/01/2020  1300 UTC",
    ] {
        let refusal = load("a", format!(" {title}\n HR   18 21\n TMP  40 43\n"), &Hints::default());
        assert_mentions(&refusal.unwrap_err(), &["bulletins", "CSV"]);
    }
}

#[test]
fn a_workbook_s_metadata_counts_and_its_hidden_counts_do_not() {
    let sheet = |text: &str| {
        let rows: Vec<_> =
            text.lines().map(|it| it.split(',').map(str::to_owned).collect()).collect();
        build::sheet(&rows)
    };
    let book = build::workbook(&[
        ("Log", "visible", sheet("Timestamp,°C Air Temperature\n2020-06-01 02:00,5").as_bytes()),
        ("Raw", "hidden", sheet("Timestamp,°C Air Temperature\n2020-06-01 02:00,45").as_bytes()),
        (
            "About",
            "visible",
            sheet("Location,Latitude,-1.5\n,Longitude,30\n,Time Zone,UTC+02").as_bytes(),
        ),
    ]);
    let loaded = load("a.xlsx", book, &Hints::default()).unwrap();
    assert_eq!((temperatures(&loaded), warned(&loaded)), (vec!["a 5".into()], String::new()));
    assert_eq!(loaded.data.stations()[0].location.unwrap().latitude, -1.5);
}

/// With a row for each of `hours` up to the first of June 2020.
pub fn weewx(path: &std::path::Path, hours: i32) -> Connection {
    let database = Connection::open(path).unwrap();
    let script = format!(
        "PRAGMA page_size = 512;
         CREATE TABLE archive_day_outTemp (dateTime INTEGER PRIMARY KEY, min REAL, max REAL);
         CREATE TABLE archive (dateTime INTEGER NOT NULL UNIQUE PRIMARY KEY, usUnits INTEGER, outTemp REAL, windSpeed REAL, windDir REAL);
         WITH RECURSIVE back(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM back LIMIT {hours})
         INSERT INTO archive SELECT 1590969600 - 3600 * n, 1, 41, 10, NULL FROM back;"
    );
    database.execute_batch(&script).unwrap();
    database
}

#[test]
fn weewx_s_database_is_read_while_it_is_written() {
    for journal in ["DELETE", "WAL"] {
        let scratch = Scratch::new();
        let logger = weewx(&scratch.path("weewx.sdb"), 12_000);
        logger.pragma_update(None, "journal_mode", journal).unwrap();
        logger.execute_batch("UPDATE archive SET windDir = 90; BEGIN; UPDATE archive SET outTemp = 0 WHERE dateTime = 1590969600").unwrap();
        let loaded = read(&observations([scratch.path("")])).unwrap();
        let station = loaded.data.station("weewx").unwrap();
        assert_eq!((&*values(station, "2020-06-01"), &*warned(&loaded)), ("5 4.47 90 - - -", ""));
        assert_eq!(station.readings[Variable::Temperature].iter().count(), 12_000);
        logger.execute_batch("COMMIT").unwrap();
    }
}
