//! Tables in memory.

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::*;
use crate::ColumnData::{self, Dates, Integers, LocalTimes, Numbers, Text, Times};
use crate::{Frame, Frames};

/// 2024-03-01T00:00:00Z.
const START: i64 = 1_709_251_200;

fn frame(columns: Vec<(&str, ColumnData)>) -> Frame {
    columns.into_iter().fold(Frame::new("mast"), |frame, (name, data)| frame.column(name, data))
}

fn inputs(frame: Frame) -> InputFiles {
    let frames = Frames { observations: vec![frame], ..Frames::default() };
    InputFiles { frames, ..InputFiles::default() }
}

fn hours(count: i64) -> Vec<Option<i64>> {
    (0..count).map(|hour| Some(START + 3600 * hour)).collect()
}

#[test]
fn a_frame_gives_what_its_file_gives() {
    let mut random = StdRng::seed_from_u64(1);
    let labels = vec!["A".to_owned(), "#2".to_owned(), "c, d".to_owned()];
    let mut text = "time,station,temperature (F),wind_speed (kt)\n".to_owned();
    let (mut codes, mut times, mut temperatures, mut winds) = (vec![], vec![], vec![], vec![]);
    for row in 0..600 {
        let (code, time) = (row % 3, START + 1200 * i64::from(row) + random.random_range(0..900));
        let usual = f64::from(random.random_range(200..700)) / 10.0;
        let temperature = [usual, usual, usual, f64::NAN, -999.0][random.random_range(0..5)];
        let wind = random.random_range(0..30);
        let stamp = jiff::Timestamp::from_second(time).unwrap();
        text += &format!("{stamp},\"{}\",{temperature},{wind}\n", labels[code as usize]);
        codes.push(Some(code));
        times.push(Some(time));
        temperatures.push(temperature);
        winds.push(wind);
    }
    let table = frame(vec![
        ("time", Times(times)),
        ("station", Text { labels, codes }),
        ("temperature (F)", Numbers(temperatures)),
        ("wind_speed (kt)", Integers(winds)),
    ]);
    let (typed, written) =
        (read(&inputs(table)).unwrap(), load("mast", text, &Hints::default()).unwrap());
    assert_eq!((typed.data.stations().len(), warned(&typed)), (3, String::new()));
    for (typed, written) in typed.data.stations().iter().zip(written.data.stations()) {
        assert_eq!(typed.id, written.id);
        for hour in hour("2024-03-01").through(hour("2024-03-10"), 1).map(|it| it.to_string()) {
            assert_eq!(values(typed, &hour), values(written, &hour), "{hour}");
        }
    }
}

#[test]
fn times_without_a_zone_take_the_hint() {
    let temperature = ("temperature", Numbers(vec![1.0, 2.0, 3.0]));
    let days = Dates(vec![Some((START / 86_400) as i32); 3]);
    for columns in [
        vec![("time", LocalTimes(hours(3))), temperature.clone()],
        vec![("date", days), ("hour", Integers(vec![0, 1, 2])), temperature],
    ] {
        let loaded = read(&InputFiles { hints: zone("-05:00"), ..inputs(frame(columns)) }).unwrap();
        let station = loaded.data.station("mast").unwrap();
        assert_eq!(values(station, "2024-03-01T06"), "2 - - - - -");
    }
}

#[test]
fn a_faulty_frame_is_refused_with_its_column_or_row() {
    let with = |data| inputs(frame(vec![("time", Times(hours(2))), ("temperature", data)]));
    let text = |code| Text { labels: vec!["warm".into()], codes: vec![Some(code); 2] };
    assert_mentions(&refusal(&with(Numbers(vec![1.0]))), &["mast", "\"temperature\" has 1 rows"]);
    assert_mentions(&refusal(&with(text(1))), &["\"temperature\" lacks a label"]);
    assert_mentions(&refusal(&with(text(0))), &["row 0", "temperature", "warm"]);
    assert_mentions(&refusal(&inputs(frame(vec![]))), &["no columns"]);
}

#[test]
fn no_frame_causes_a_panic() {
    let names = ["station", "time", "date", "hour", "issue_time", "temperature", "wind_speed"];
    let names =
        [&names[..], &["latitude", "longitude", "value", "variable", "", "#", "a\nb"]].concat();
    let numbers = [0.0, 3.5, -1e300, f64::NAN, f64::INFINITY, 2024.0, START as f64];
    let seconds = [Some(START), Some(START + 3600), None, Some(i64::MIN), Some(i64::MAX)];
    let labels = ["A", "", "2024-03-01", "12:00", "temperature", "\"", "°F"].map(str::to_owned);
    let mut random = StdRng::seed_from_u64(2);
    let mut accepted = 0;
    for _ in 0..400 {
        let rows = random.random_range(0..5);
        let mut columns = Vec::new();
        if random.random() {
            columns.push(("time", Times(hours(rows as i64))));
            columns.push(("temperature", Numbers(vec![1.0; rows])));
        }
        for _ in 0..random.random_range(1..5) {
            let (name, kind) =
                (names[random.random_range(0..names.len())], random.random_range(0..6));
            let picks = (0..rows).map(|_| random.random_range(0..35_usize));
            let data = match kind {
                0 => Numbers(picks.map(|at| numbers[at % 7]).collect()),
                1 => Integers(picks.map(|at| numbers[at % 7] as i64).collect()),
                2 => Times(picks.map(|at| seconds[at % 5]).collect()),
                3 => LocalTimes(picks.map(|at| seconds[at % 5]).collect()),
                4 => Dates(picks.map(|at| Some(numbers[at % 7] as i32)).collect()),
                _ => Text {
                    labels: labels.to_vec(),
                    codes: picks.map(|at| Some(at as u32 % 7)).collect(),
                },
            };
            columns.push((name, data));
        }
        let table = frame(columns);
        accepted += usize::from(read(&inputs(table.clone())).is_ok());
        for frames in [
            Frames { stations: Some(table.clone()), ..Frames::default() },
            Frames { guidance: vec![(None, table)], ..Frames::default() },
        ] {
            let _ = read(&InputFiles { frames, ..InputFiles::default() });
        }
    }
    assert!(accepted > 20, "{accepted}");
}
