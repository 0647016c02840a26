//! With the short cut, a table reads exactly as it does row by row.

use std::path::Path;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use stationcast_core::Hour;

use super::super::RowReader;
use crate::records::parsed::Purpose;
use crate::tables::rows::Table;
use crate::tables::{infer, search};
use crate::{ColumnData, Frame, Hints};

/// Shortly before London's clocks go forward in 2020, and before they go back.
const STARTS: [Hour; 2] = [Hour(440_380), Hour(445_420)];

/// All that comes of reading `table` in both ways, and whether the short cut was taken.
fn both_ways(table: &Table, purpose: Purpose, random: &mut StdRng) -> ([String; 2], bool) {
    let time_zone = random.random_bool(0.5).then(|| "Europe/London".parse().unwrap());
    let hints = Hints { time_zone, ..Hints::default() };
    let since = random.random_bool(0.4).then(|| STARTS[1] + random.random_range(0..80));
    let mut is_taken = false;
    let outcomes = [false, true].map(|has_short_cut| {
        let mut columns = search::header(table, (&hints).into()).unwrap();
        columns.purpose = purpose;
        let layout = infer::layout(table, columns, (&hints).into())?;
        let mut reader = RowReader::new(table, layout, purpose, &hints, since);
        reader.short_cut.take_if(|_| !has_short_cut);
        reader.read_rows()?;
        is_taken = reader.short_cut.as_ref().is_some_and(|it| it.records.len() > 1);
        let mut parsed = reader.finish()?;
        let mut text = String::new();
        for record in &mut parsed.records {
            let reports = std::mem::take(&mut record.reports);
            let runs: Vec<_> = reports.hourly_runs().collect();
            let bits = reports.iter().map(|it| (it.unix_seconds, it.values.map(f32::to_bits)));
            text += &format!("{runs:?} {:?}\n", bits.collect::<Vec<_>>());
        }
        anyhow::Ok(format!("{parsed:?}\n{text}"))
    });
    (outcomes.map(|it| it.unwrap_or_else(|error| format!("{error:#}"))), is_taken)
}

/// Each row's station, run and time in minutes, by station or by time, forwards or backwards.
fn keys(random: &mut StdRng) -> Vec<(&'static str, Hour, i64)> {
    let (length, step) = (random.random_range(2..400), *[60, 60, 10, -60].choose(random).unwrap());
    let mut rows = Vec::new();
    for (station, start) in ["a", "ab", "東京"].into_iter().flat_map(|it| STARTS.map(|at| (it, at)))
    {
        let first = i64::from(start.0) * 60 - (step * length / 2).min(0);
        rows.extend((0..length).map(|at| (station, start, first + step * at)));
    }
    rows.retain(|_| random.random_bool(0.99));
    if random.random_bool(0.2) {
        rows.sort_by_key(|it| it.2);
    }
    rows
}

fn text(random: &mut StdRng, purpose: Purpose) -> String {
    let odd_cells = [
        "",
        "NA",
        " 4 ",
        "-9999",
        "1.013",
        "5 F",
        "warm",
        "\"2\"",
        "\"x\n1\"",
        "1e1",
        "+.5",
        "3.",
        "-",
        "1.2.3",
        "0.1234567",
        "#",
        "2020-10-25T24:00Z",
        "2020-10-25T1a:00Z",
        "\r",
        "\n",
        "//",
        "7,5",
    ];
    let (delimiter, line_end) = *[(",", "\n"), (",", "\r\n"), (";", "\n")].choose(random).unwrap();
    let ending = *["Z", ":00Z", "", ":30", ":00+01:00", "-0330"].choose(random).unwrap();
    let (turn, odd_share) =
        (random.random_range(0..7), *[0.0, 0.002, 0.02].choose(random).unwrap());
    let line = |mut cells: Vec<String>| {
        cells.rotate_left(turn);
        cells.join(delimiter) + line_end
    };
    let second = if purpose == Purpose::Guidance { "issue_time" } else { "number" };
    let names = ["station", second, "time", "temperature", "note", "pressure", "wind_gust"];
    let mut text = line(names.map(String::from).into());
    for (station, run, minutes) in keys(random) {
        let time = jiff::Timestamp::from_second(60 * minutes).unwrap().to_string();
        let mut cells = vec![
            station.to_owned(),
            if purpose == Purpose::Guidance { run.to_string() } else { run.0.to_string() },
            format!("{}{ending}", &time[..16]),
            format!("{:.*}", random.random_range(0..4), random.random_range(-20.0..20.0)),
            "x".repeat(random.random_range(0..40)),
            format!("{:.1}", random.random_range(990.0..1030.0))
                .replace('.', if delimiter == ";" { "," } else { "." }),
            if station == "ab" { String::new() } else { "9".to_owned() },
        ];
        for cell in &mut cells {
            if random.random_bool(odd_share) {
                let odd = odd_cells.choose(random).unwrap();
                *cell = if random.random() { (*odd).to_owned() } else { format!("{odd}{cell}") };
            }
        }
        text += &line(cells);
    }
    text.truncate(text.floor_char_boundary(text.len() - random.random_range(0..3)));
    text
}

fn frame(random: &mut StdRng, purpose: Purpose) -> Frame {
    let (rows, gap_share) = (keys(random), *[0.0, 0.002].choose(random).unwrap());
    let labels: Vec<_> = ["a", "ab", "東京"].map(String::from).into();
    let code = |id: &str| labels.iter().position(|it| it == id).map(|at| at as u32);
    let codes =
        rows.iter().map(|it| code(it.0).filter(|_| !random.random_bool(gap_share))).collect();
    let times =
        rows.iter().map(|it| (!random.random_bool(gap_share)).then_some(60 * it.2)).collect();
    let times =
        if random.random() { ColumnData::Times(times) } else { ColumnData::LocalTimes(times) };
    let numbers =
        rows.iter().map(|_| *[1.5, -2.25, 70.0, -999.0, f64::NAN].choose(random).unwrap());
    let frame = Frame::new("f")
        .column("station", ColumnData::Text { labels, codes })
        .column("time", times)
        .column("temperature (F)", ColumnData::Numbers(numbers.collect()))
        .column("wind_speed", ColumnData::Integers(rows.iter().map(|it| it.2 % 7).collect()));
    let runs = ColumnData::Times(rows.iter().map(|it| Some(it.1.unix_seconds())).collect());
    if purpose == Purpose::Guidance { frame.column("issue_time", runs) } else { frame }
}

#[test]
fn every_reading_and_message_is_the_same_with_the_short_cut() {
    let mut short_cuts = [0; 2];
    for seed in 0..240 {
        let random = &mut StdRng::seed_from_u64(seed);
        let purpose = *[Purpose::Observations, Purpose::Guidance].choose(random).unwrap();
        let table = match seed % 4 {
            0 => Table::of_frame(frame(random, purpose)),
            _ => Table::new(Path::new("t.csv"), text(random, purpose)),
        };
        let table = table.unwrap();
        let ([plain, fast], is_taken) = both_ways(&table, purpose, random);
        assert!(plain == fast, "seed {seed}:\n{plain:.2000}\n{fast:.2000}");
        short_cuts[usize::from(table.is_frame())] += usize::from(is_taken && fast.contains("rows"));
    }
    assert!(short_cuts[0] > 100 && short_cuts[1] > 40, "{short_cuts:?}");
}
