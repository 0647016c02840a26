//! A job that has no use for old observations gets the same recent ones.

use super::*;
use crate::Recent;

const SINCE: &str = "2020-06-01T00";

fn read_since(files: &[PathBuf]) -> Loaded {
    let recent = Some(Recent { first: hour(SINCE), last: hour("2020-07-01T00") });
    read(&InputFiles { recent, ..observations(files.to_vec()) }).unwrap()
}

fn rows(station: &str, first: &str, hours: i32) -> String {
    (0..hours).map(|at| format!("{station},{},{}\n", hour(first) + at, at % 30)).collect()
}

#[test]
fn the_cut_is_exact_and_spares_a_station_that_has_nothing_later_however_rows_are_filed() {
    let scratch = Scratch::new();
    let file =
        |name: &str, rows: &str| scratch.file(name, format!("station,time,temperature\n{rows}"));
    let parts = [
        rows("live", "2016-02-01T00", 800),
        rows("live", "2020-05-29T00", 100),
        rows("closed", "2016-03-01T00", 40),
        rows("just closed", "2020-05-29T00", 72),
    ];
    let apart: Vec<_> = (0..4).map(|at| file(&format!("{at}.csv"), &parts[at])).collect();
    let backwards: String = parts.concat().split_inclusive('\n').rev().collect();
    for files in [apart, vec![file("all.csv", &parts.concat())], vec![file("back.csv", &backwards)]]
    {
        let (cut, whole) = (read_since(&files), read(&observations(files)).unwrap());
        let counts = |loaded: &Loaded| Vec::from_iter(loaded.files.iter().map(|file| file.rows));
        assert_eq!(counts(&cut), counts(&whole));
        let (cut, mut whole) = (cut.data, whole.data);
        let live = whole.position("live").unwrap();
        whole.stations_mut()[live].readings[Variable::Temperature]
            .retain(|at, _| at >= hour(SINCE));
        assert_eq!(cut, whole);
        let periods = cut.stations().iter().map(|it| it.readings.period().unwrap());
        assert_eq!(periods.map(|(first, last)| last - first + 1).collect::<Vec<_>>(), [40, 72, 28]);
    }
}

#[test]
fn the_values_of_old_rows_are_not_read() {
    let scratch = Scratch::new();
    let text =
        format!("station,time,temperature\na,2015-01-01T00:00Z,oops\n{}", rows("a", SINCE, 9));
    let file = scratch.file("a.csv", text);
    assert_eq!(read(&observations([file.clone()])).unwrap().files[0].bad_rows, 1);
    assert_eq!(read_since(&[file]).files[0].bad_rows, 0);
}

#[test]
fn a_station_that_is_named_after_the_stamp_is_not_passed_over_with_another() {
    let scratch = Scratch::new();
    let old = "time,station,temperature\n2015-01-01T00:00Z,a,1\n2015-01-01T00:00Z,b,2\n";
    let file = scratch.file("a.csv", format!("{old}2020-06-02T00:00Z,a,3\n"));
    assert_eq!(values(&read_since(&[file]).data.stations()[1], "2015-01-01T00"), "2 - - - - -");
}

#[test]
fn a_row_after_the_issue_time_or_without_temperature_and_wind_does_not_make_a_station_recent() {
    let scratch = Scratch::new();
    for row in ["2020-08-01T00:00Z,3,", "2020-06-02T00:00Z,,1010"] {
        let text = format!("time,temperature,pressure\n2015-01-01T00:00Z,1,\n{row}\n");
        let data = read_since(&[scratch.file("a.csv", text)]).data;
        assert_eq!(values(&data.stations()[0], "2015-01-01T00"), "1 - - - - -", "{row}");
    }
}
