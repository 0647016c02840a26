//! What a table leaves open is inferred aloud, asked for, or caught by the weather.

use super::*;

fn one_row(names: &str, cells: &str) -> Result<Loaded, String> {
    load("a", format!("time,{names}\n2020-06-01T00Z,{cells}\n"), &Hints::default())
}

#[test]
fn units_follow_their_family() {
    for (names, cells, expected, warning) in [
        ("Temp,Wind Speed,Rain (in)", "14,10,0", "-10 4.47 - - - -", "read as °F"),
        ("Temp,Dew Point,Barometer", "14,5,30", "-10 - - -15 1015.92 -", "read as °F"),
        ("Temp,Wind Chill (°F)", "14,5", "-10 - - - - -", "other temperatures"),
        ("Temp,Wind Speed (mph),Rain (mm)", "14,10,0", "14 4.47 - - - -", "read as °C"),
        ("Temp (C),Wind Speed,Gust (km/h)", "14,18,30", "14 5 - - - -", ""),
        ("Temp (C),Wind (m/s)", "14,99.0", "14 - - - - -", ""),
        ("Temp (C),WS (m/s),Pressure", "14,1,975", "14 1 - - 975 -", "low for that"),
        ("temperature,wind_speed,Vane1,battery", "14,1,90,12", "14 1 - - - -", "left out: Vane1;"),
        ("temperature,wind_speed,rain (in),cloud_cover", "14,9,0,1", "14 9 - - - -", ""),
    ] {
        let loaded = one_row(names, cells).unwrap();
        assert_eq!(values(&loaded.data.stations()[0], "2020-06-01"), expected, "{names}");
        assert_mentions(&warned(&loaded), &[warning]);
        assert_eq!(loaded.warnings.is_empty(), warning.is_empty(), "{}", warned(&loaded));
    }
}

#[test]
fn every_doubt_is_asked_at_once() {
    for (names, cells, flags) in [
        ("lat,lon,Temp,Wind Speed (mph)", "46,-89,14,10", "--unit temperature=F"),
        (
            "Temp,Wind Speed,Rain (mm),Bar",
            "14,10,0,30",
            "--unit temperature=F --unit wind_speed=mph",
        ),
        ("Temp (C),Pressure", "14,760", "--unit pressure=mmHg"),
        (
            "Air temp,Temp,Wind (Bft)",
            "70,71,3",
            "--column temperature=airtemp --unit wind_speed=UNIT --unit temperature=F",
        ),
    ] {
        let refusal = one_row(names, cells).unwrap_err();
        assert!(refusal.ends_with(&format!("set {flags}")), "{refusal}");
    }
    for text in
        ["Time (Harbour/Town),temp\n1/2/2020 00:00,5\n", "time,tz,temp\n1/2/2020 00:00,CST,5\n"]
    {
        let refusal = load("a", text, &Hints::default()).unwrap_err();
        assert_mentions(
            &refusal,
            &["temperature from \"temp\"", "set --date-order dmy --time-zone ZONE"],
        );
    }
}

#[test]
fn standard_time_holds_in_summer_and_a_file_s_zone_beats_the_flag() {
    for names in ["Time (LST),x", "Time (CST),x", "time,tz"] {
        let zone_cell = if names == "time,tz" { "-6" } else { "" };
        let text = format!("{names},temperature\n2020-05-31 18:00,{zone_cell},5\n");
        let data = load("a", text, &zone("America/Chicago")).unwrap().data;
        assert_eq!(data.period().unwrap().0, hour("2020-06-01"), "{names}");
    }
}

#[test]
fn another_column_s_zone_does_not_make_it_the_time() {
    let text = "time,created_at,tz,temperature\n2020-06-01 02:00,2020-06-03T09:00Z,Eastern,5\n";
    let loaded = load("a", text, &zone("Europe/Berlin")).unwrap();
    assert_eq!(loaded.data.period().unwrap().0, hour("2020-06-01"));
    assert_mentions(&warned(&loaded), &["\"Eastern\" is no zone"]);
}

#[test]
fn inspection_gives_the_unit_that_cells_state() {
    let loaded = one_row("temperature,note", "50 °F,ok").unwrap();
    assert_eq!(loaded.files[0].columns[1].unit.as_deref(), Some("°F"));
    assert_eq!(loaded.files[0].left_out, ["note"]);
}

#[test]
fn the_weather_shows_a_wrong_zone_unit_or_column() {
    // Ten days at 90° W and 600 m, warming steadily, and warmest at 15 h solar time.
    let warnings = |shift: i32, wind: f32, per_degree: i32, pressure: i32| {
        let row = |at: i32| {
            let wave = (std::f32::consts::TAU * (at - 21) as f32 / 24.0).cos();
            let (time, temperature) =
                (hour("2020-06-01") + at + shift, 4.0 * wave + at as f32 / 12.0);
            format!(
                "40,-90,600,{time},{temperature},{wind},{},{pressure}\n",
                at * 7 % 360 / per_degree
            )
        };
        let names =
            "latitude,longitude,elevation,time,temperature,wind_speed,wind_direction,pressure";
        let rows: String = (0..240).map(row).collect();
        warned(&load("a", format!("{names}\n{rows}"), &Hints::default()).unwrap())
    };
    assert_eq!(warnings(0, 8.0, 1, 1005), "");
    assert_mentions(&warnings(-6, 8.0, 1, 1005), &["9 h solar time", "--time-zone"]);
    assert_mentions(&warnings(0, 20.0, 1, 1005), &["20 m/s", "far too high"]);
    assert_mentions(&warnings(0, 8.0, 10, 1005), &["tens of degrees"]);
    assert_mentions(&warnings(0, 8.0, 1, 952), &["mean 952 hPa", "station_pressure"]);
}
