//! Built-in profiles, and people's own.

use super::*;

/// A file, and its values at the first hour of June 2020, where the user's zone is Berlin's.
#[rustfmt::skip]
pub const FILES: [(&str, &str); 13] = [
    ("#YY  MM DD hh mm WDIR WSPD GST WVHT   PRES  ATMP\n#yr  mo dy hr mn degT m/s  m/s    m    hPa  degC\n2020 05 31 23 50   99 99.0 99.0 1.0  999.0   5.0\n",
        "5 - 99 - 999 -"),
    ("STATION,DATE,HourlyDryBulbTemperature,HourlyDewPointTemperature,HourlyWindSpeed\n72000099999,2020-06-01T00:53:00,41,32s,10\n", "5 4.47 - - - -"),
    ("STATION,DATE,HourlyDryBulbTemperature,HourlyWindSpeed\n72000099999,2020-06-01T00:53:00,5.6,10\n", "5.6 10 - - - -"),
    ("dateTime,usUnits,barometer,pressure,outTemp,windSpeed\n1590969600,1,30,29,41,10\n", "5 4.47 - - 1015.92 982.05"),
    ("dateTime,usUnits,outTemp,windSpeed\n1590969600,16,5,18\n", "5 5 - - - -"),
    ("\t\tTemp\tDew\tWind\tWind\tWind\t\tIn\nDate\tTime\tOut\tPt.\tSpeed\tRun\tChill\tBar\tTemp\n5/31/20\t2:00 p\t1\t1\t1\t1\t1\t30\t70.0\n6/01/20\t2:00 a\t41\t32\t10\t5\t30\t30\t70.0\n",
        "5 4.47 - 0 1015.92 -"),
    ("LOCATION,Town,-,X,Y,1,50.1,8.7,-2.0,210\nDESIGN CONDITIONS,0\n2020,5,31,22,60,?,5.0,99.9,78,99000,0,0,0,0,0,0,0,0,0,0,180,2.5,8\n", "5 2.5 180 - - 990"),
    ("NUM_POSTE;AAAAMMJJHH;FF;QFF;DD;QDD;T;QT\n99001001;2020060100;3.0;2;150;1;5.0;1\n", "5 - 150 - - -"),
    ("NUM_POSTE;AAAAMMJJHH;T\n97401001;2020060101;5.0\n", "5 - - - - -"),
    ("年月日時,気温(℃),気温(℃),風速(m/s),風速(m/s)\n,,,,風向\n,,品質情報,,\n2020/6/1 9:00:00,5,2,3,南西\n", "- 3 225 - - -"),
    ("Stationsnamn;Klimatnummer;Mäthöjd\nBy;1;2.0\n\nParameternamn;Enhet\n\nDatum;Tid (UTC);Lufttemperatur;Kvalitet\n2020-06-01;00:00:00;5;G\n", "5 - - - - -"),
    ("101\n 2 2020 05 31 00 00 00\n STID STNM TIME TAIR WSPD\n ZZZZ 1 1440 -996 2.5\n", "- 2.5 - - - -"),
    (r#"{"weather":[{"timestamp":"2020-06-01T00:10Z","source_id":1,"pressure_msl":1010,"wind_speed":18,"wind_gust_speed":9},{"timestamp":"2020-06-01T00:00Z","source_id":2,"wind_speed":9}],"sources":[{"id":1},{"id":2,"observation_type":"forecast"}]}"#,
        "- 5 - - 1010 -"),
];

pub const LOG: &str = "Site: roof\nStamp;Probe 2;Probe 2 QC;Sonic;Vane\n\
    01.06.20 01:00;41;0;88,8;27\n01.06.20 02:00;50;X1;2,5;OFF\n";
pub const MINE: &str = r#"time_zone = "+01:00"
date_order = "dmy"
columns = { time = "stamp", temperature = "Probe 2", wind_speed = ["Cup", "Son*"], wind_direction = 5 }
units = { temperature = "F", wind_speed = "knots", "Son*" = "m/s" }
scales.wind_direction = 10
missing = { all = "OFF", wind_speed = [88.8] }
flags = { column = "{} QC", bad = ["2", "X*"] }
above.station = "Site"
"#;

#[test]
fn known_producers_are_read_without_a_warning() {
    for (text, expected) in FILES {
        let loaded =
            load("a", text, &zone("Europe/Berlin")).unwrap_or_else(|it| panic!("{text}{it}"));
        assert_eq!(values(&loaded.data.stations()[0], "2020-06-01"), expected, "{text}");
        assert_eq!(loaded.warnings, [], "{text}");
    }
}

fn with_profile(profile: &str, files: &[(&str, &str)]) -> Loaded {
    let scratch = Scratch::new();
    let hints = Hints { profile: Some(scratch.file("mine.toml", profile)), ..Hints::default() };
    let files = files.iter().map(|(name, text)| scratch.file(name, text));
    read(&InputFiles { hints, ..observations(files) }).unwrap()
}

#[test]
fn a_profile_reads_its_own_files_and_leaves_others_alone() {
    let own = "time,temperature\n2020-06-01T00Z,7\n";
    let loaded = with_profile(MINE, &[("log", LOG), ("own", own), ("buoy", FILES[0].0)]);
    let at = |id, time| values(loaded.data.station(id).unwrap(), time);
    assert_eq!(at("roof", "2020-06-01T00"), "5 - 270 - - -");
    assert_eq!(at("roof", "2020-06-01T01"), "- 2.5 - - - -");
    assert_eq!([at("own", "2020-06-01"), at("buoy", "2020-06-01")], ["7 - - - - -", FILES[0].1]);
    assert_eq!((warned(&loaded), &*loaded.files[0].format), (String::new(), "mine"));

    let other = with_profile(MINE, &[("other", "time,Temp (C)\n2020-06-01T00Z,7\n")]);
    assert_mentions(&warned(&other), &["\"mine\" does not fit"]);
    let changed = with_profile(MINE, &[("log", &LOG.replace("Sonic", "Prop"))]);
    assert_mentions(&warned(&changed), &["no column \"Cup\""]);
}

#[test]
fn a_profile_gives_a_table_the_header_that_it_lacks() {
    let profile = "header = ['time', '', 'temperature']\nscales.temperature = 0.1";
    let loaded = with_profile(profile, &[("a", "2020-06-01T00Z,1,215\n2020-06-01T01Z,1,220\n")]);
    assert_eq!(values(&loaded.data.stations()[0], "2020-06-01"), "21.5 - - - - -");
}

#[test]
fn the_inferred_profile_reads_each_shape_as_it_was_inferred() {
    let scratch = Scratch::new();
    for (text, expected) in shapes::SHAPES {
        let surveyed = crate::survey(&scratch.file("a", text), &Hints::default()).unwrap();
        let Some(profile) = &surveyed.files[0].profile else {
            assert_eq!(surveyed.files[0].format, "METAR");
            continue;
        };
        let loaded = with_profile(profile, &[("a", text)]);
        assert_eq!(values(&loaded.data.stations()[0], "2020-06-01"), expected, "{text}{profile}");
        assert!(loaded.files[0].format.starts_with("mine"), "{text}{profile}");
        assert_eq!(loaded.warnings, [], "{text}{profile}");
    }
}
