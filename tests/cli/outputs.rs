//! The forecast's formats, and users' text in them.

use crate::evaluate::json;
use crate::support::{Scratch, column, numbers, observations, tiny_model, words};

fn call(flags: &str) -> Vec<&str> {
    [vec!["forecast", "obs.csv", "--model", tiny_model()], words(flags)].concat()
}

#[test]
fn every_format_holds_the_same_numbers() {
    let scratch = Scratch::with_weather(&["A", "B"], 20 * 24);
    for when in ["", "--from 2020-01-15 --to 2020-01-16"] {
        let piped = scratch.ok(&call(when)).stdout;
        scratch
            .ok(&call(&format!("{when} --out f.csv --out f.json --out f.nc --temperature-unit F")));
        assert_eq!(scratch.read("f.csv"), piped);
        assert!(piped.starts_with(
            "station,issue_time,valid_time,lead_hours,temperature,wind_speed,\
             temperature_q10,temperature_q90,wind_speed_q10,wind_speed_q90,"
        ));
        let (document, file) = (
            json(&scratch, "f.json"),
            stationcast_formats::open_netcdf(&scratch.path("f.nc")).unwrap(),
        );
        for (name, pointer) in [
            ("temperature", "/temperature/mean"),
            ("wind_speed_q90", "/wind_speed/q90"),
            ("frost_probability", "/events/frost/probability"),
        ] {
            let cases = document["forecasts"].as_array().unwrap().iter();
            let values = cases.flat_map(|case| case.pointer(pointer).unwrap().as_array().unwrap());
            let expected = numbers(&piped, name);
            assert_eq!(
                values.map(|value| value.as_f64().unwrap() as f32).collect::<Vec<_>>(),
                expected
            );
            assert_eq!(file.variable(name).unwrap().get_values::<f32, _>(..).unwrap(), expected);
        }
    }
}

#[test]
fn predictions_have_an_id_for_each_station_variable_lead_and_issue_time() {
    let scratch = Scratch::with_weather(&["A"], 20 * 24);
    let table = scratch.ok(&call("")).stdout;
    let export = scratch.ok(&call("--format predictions")).stdout;
    assert_eq!(column(&export, "id")[73], "A__wind_speed__2__2020-01-20T23:00:00Z");
    let expected = [numbers(&table, "temperature"), numbers(&table, "wind_speed")].concat();
    assert_eq!(numbers(&export, "prediction"), expected);
}

#[test]
fn the_summary_gives_the_daily_table_s_days_in_the_units_asked_for() {
    let scratch = Scratch::with_weather(&["A"], 20 * 24);
    let units = "--temperature-unit F --wind-unit km/h --display-zone -05:00";
    let flags = format!("{units} --event cool:temperature<5 --format summary --daily-out d.csv");
    let printed = scratch.ok(&call(&flags));
    let (summary, days) = (printed.stdout, scratch.read("d.csv"));
    assert!(summary.starts_with("A, issued Mon 20 Jan 2020, 18:00 UTC-05\n"), "{summary}");
    assert!(printed.stderr.contains("--out forecast.html"));

    let figure = |name: &str, factor: f32, offset: f32| {
        let [mean, low, high] = ["", "_q10", "_q90"]
            .map(|end| (numbers(&days, &format!("{name}{end}"))[0] * factor + offset).round());
        format!("{mean} ({low} to {high})")
    };
    let chance = |name| format!("cool {} %", (numbers(&days, name)[0] * 100.0).round());
    let row = |title| words(summary.lines().find(|it| it.contains(title)).unwrap()).join(" ");
    let [low, high] = ["temperature_min", "temperature_max"].map(|name| figure(name, 1.8, 32.0));
    let day = format!("Tue 21 Jan {low} {high} {}", figure("wind_speed_max", 3.6, 0.0));
    assert!(row("Tue 21 Jan").starts_with(&day), "{day}\n{summary}");
    assert!(row("Tue 21 Jan").ends_with(&chance("cool_probability")), "{summary}");
    assert!(row("Mon night").ends_with(&chance("cool_probability_night")), "{summary}");

    let picture: Vec<_> = summary.split("\n\n").nth(1).unwrap().lines().collect();
    for label in ["°F ", "dew pt ", "km/h", "from ", "cool "] {
        assert!(picture.iter().any(|line| line.starts_with(label)), "{label}: {summary}");
    }
    // An hour of temperature and of wind for each lead, and one in the key.
    assert_eq!(summary.matches('•').count(), 2 * 72 + 1);
}

#[test]
fn the_page_holds_the_summary_for_readers_without_javascript() {
    let scratch = Scratch::with_weather(&["A", "B"], 20 * 24);
    scratch.ok(&call("--out f.html --out f.txt --stations stations.csv"));
    let page = scratch.read("f.html").replace("&#x2f;", "/");
    let without_script = page.split("noscript>").nth(1).unwrap();
    assert!(without_script.contains(&scratch.read("f.txt")), "{without_script}");
    assert!(page.contains("Natural Earth") && page.contains("id=\"outline\""));
    scratch.ok(&call("--out f.html --only A --stations stations.csv"));
    assert!(!scratch.read("f.html").contains("id=\"outline\""), "one station needs no map");
}

#[test]
fn calls_follow_the_probability_and_the_hit_rate() {
    let scratch = Scratch::with_weather(&["A"], 20 * 24);
    let table = scratch.ok(&call("--event cool:temperature<8 --hit-rate 0.7")).stdout;
    let calls = column(&table, "cool_call");
    for (chance, call) in numbers(&table, "cool_probability").into_iter().zip(&calls) {
        let expected = [(chance >= 0.7, "will"), (chance <= 0.3, "will_not"), (true, "undecided")];
        assert_eq!(call, expected.iter().find(|(holds, _)| *holds).unwrap().1);
    }
    assert!(
        ["will", "will_not", "undecided"].iter().all(|kind| calls.iter().any(|call| call == kind))
    );
}

#[test]
fn station_text_stays_text() {
    let (id, name) = ("=SUM(1)<b>", "</script><img src=x> & \u{1b}[2J");
    let scratch = Scratch::new();
    scratch.write("obs.csv", observations(&[id], 20 * 24));
    scratch.write("stations.csv", format!("station,name,latitude,longitude\n{id},{name},50,8\n"));
    scratch.ok(&call("--stations stations.csv --out f.csv --out f.html --out f.txt --out f.json"));
    let evaluate = words("evaluate obs.csv --stations stations.csv --out e --model");
    scratch.ok(&[evaluate, vec![tiny_model()]].concat());
    assert_eq!(column(&scratch.read("f.csv"), "station")[0], format!("'{id}"));
    assert_eq!(json(&scratch, "f.json")["forecasts"][0]["station"], id);
    assert!(!scratch.read("f.txt").contains('\u{1b}'));
    for page in ["f.html", "e/report.html"].map(|name| scratch.read(name)) {
        assert!(page.contains("img src=x") && !page.contains("<img") && !page.contains("(1)<b>"));
    }
}

#[test]
fn a_wrong_output_is_refused_before_any_file_is_read() {
    let scratch = Scratch::new();
    for (flags, cause) in [
        ("--out f.xlsx", ".csv, .parquet, .json"),
        ("--out .", "folder"),
        ("--format nc", "needs --out"),
        ("--device gpu", "unknown device"),
        ("--hit-rate 80", "between 0.5 and 1"),
        ("--event frost,frost", "twice"),
        ("--display-zone Mars/Olympus", "not a time zone"),
    ] {
        scratch.fails(&call(flags), 2, &[cause]);
    }
}

#[test]
fn no_output_replaces_an_input() {
    let scratch = Scratch::with_weather(&["A"], 48);
    scratch.write("more/B.csv", observations(&["B"], 48));
    for input in ["obs.csv", "./stations.csv", "more/B.csv"] {
        let before = scratch.read(input);
        let flags = format!("more --stations stations.csv --out {input}");
        scratch.fails(&call(&flags), 2, &["also an input"]);
        assert_eq!(scratch.read(input), before);
    }
}
