//! Gusts, humidity, rain and cloud, and rules over several conditions and hours.

use std::fmt::Write;

use stationcast_core::moisture::relative_humidity;
use stationcast_core::random::Key;

use crate::evaluate::json;
use crate::support::{START, Scratch, column, numbers, observations, words};

const ISSUE: i32 = 35 * 24;
const GUIDED: &str =
    "forecast obs.csv --guidance gfs.csv --issue-time 2020-02-05 --display-zone UTC";
const SPRAY: &str = "--event=spray: wind < 4 and dry for 3 hours between 6 and 20";

/// It rains for half of every third day, which is the second day ahead.
fn rain(hour: i32) -> f32 {
    let is_wet = (hour - ISSUE - 30).rem_euclid(72) < 12;
    if is_wet { 0.6 + (hour % 5) as f32 / 2.0 } else { 0.0 }
}

/// An hour's temperature, wind, dew point, gust and rain, as cells.
type Cells = [String; 5];

fn weather() -> Vec<Cells> {
    let table = observations(&["A"], ISSUE + 100);
    let [air, wind, dew] = ["temperature", "wind_speed", "dew_point"].map(|it| numbers(&table, it));
    let cells = |at: usize| {
        let gust = 2.5 * wind[at] + (Key::new(at as u64).bits() % 100) as f32 / 100.0;
        [air[at], wind[at], dew[at], gust, rain(at as i32)].map(|it| format!("{it:.1}"))
    };
    (0..air.len()).map(cells).collect()
}

/// With the readings and the runs that `observed` and `forecast` make of the true weather. The
/// second also gets the run's start.
fn station(observed: impl Fn(i32, &mut Cells), forecast: impl Fn(i32, i32, &mut Cells)) -> Scratch {
    let (scratch, weather) = (Scratch::new(), weather());
    let names = "time,temperature,wind_speed,dew_point,wind_gust,precipitation";
    let mut readings = format!("station,{names}\n");
    for (hour, mut cells) in (0..).zip(weather.clone()) {
        observed(hour, &mut cells);
        writeln!(readings, "A,{},{}", START + hour, cells.join(",")).unwrap();
    }
    let mut runs = format!("station,issue_time,{names},cloud_cover\n");
    for start in (12..ISSUE).step_by(24) {
        for hour in start + 1..=start + 100 {
            let (mut cells, cloud) =
                (weather[hour as usize].clone(), if rain(hour) > 0.0 { 100 } else { 20 });
            forecast(start, hour, &mut cells);
            writeln!(runs, "A,{},{},{},{cloud}", START + start, START + hour, cells.join(","))
                .unwrap();
        }
    }
    scratch.write("obs.csv", readings);
    scratch.write("gfs.csv", runs);
    scratch
}

fn sound_station() -> Scratch {
    station(|_, _| {}, |_, _, _| {})
}

fn mean(table: &str, name: &str) -> f32 {
    stationcast_core::stats::slice_mean(&numbers(table, name))
}

#[test]
fn the_new_columns_stand_at_the_end_and_agree_with_the_others() {
    let table = sound_station().ok(&words(GUIDED)).stdout;
    let levels = |name: &str| {
        ["", "_q10", "_q90", "_q05", "_q25", "_q50", "_q75", "_q95"]
            .map(|it| format!("{name}{it}"))
            .join(",")
    };
    let [dew, gust, humidity] = ["dew_point", "wind_gust", "relative_humidity"].map(levels);
    let end = format!(
        "wind_direction,{dew},{gust},{humidity},precipitation,precipitation_probability,cloud_cover,revision,model_id"
    );
    assert!(table.lines().next().unwrap().ends_with(&end));
    for level in ["", "_q05", "_q50", "_q95"] {
        let [wind, gust, humidity] = ["wind_speed", "wind_gust", "relative_humidity"]
            .map(|it| numbers(&table, &format!("{it}{level}")));
        assert!((0..72).all(|at| gust[at] >= wind[at] && (0.0..=100.0).contains(&humidity[at])));
    }
    let [air, dew, humidity, wet, cloud] = [
        "temperature",
        "dew_point",
        "relative_humidity",
        "precipitation_probability",
        "cloud_cover",
    ]
    .map(|it| numbers(&table, it));
    assert!((0..72).all(|at| (relative_humidity(air[at], dew[at]) - humidity[at]).abs() < 1.0));
    assert!(wet[35] > 0.5 && wet[10] < 0.02, "{wet:?}");
    assert_eq!([cloud[35], cloud[10]], [100.0, 20.0]);
}

#[test]
fn without_guidance_gusts_follow_the_station_s_factor_and_the_output_says_why_there_is_no_rain() {
    let scratch = sound_station();
    scratch.ok(&words(
        "forecast obs.csv --issue-time 2020-02-05 --out f.csv --out f.json --out f.txt",
    ));
    let table = scratch.read("f.csv");
    assert!((mean(&table, "wind_gust") - 2.5 * mean(&table, "wind_speed") - 0.5).abs() < 0.2);
    assert!(column(&table, "precipitation").iter().all(String::is_empty));
    let case = &json(&scratch, "f.json")["forecasts"][0];
    assert!(case["absent"]["precipitation"].as_str().unwrap().contains("no guidance"));
    assert!(scratch.read("f.txt").contains("Rain and cloud: a weather model is needed"));
}

#[test]
fn a_gust_that_is_stated_only_when_it_is_strong_is_no_gap_and_no_zero() {
    let forecast = |limit: f32| {
        let censor = |_, cells: &mut Cells| {
            let wind: f32 = cells[1].parse().unwrap();
            cells[3] =
                if wind >= limit { (1.2 + 1.45 * wind + 3.0).to_string() } else { String::new() };
        };
        let done =
            station(censor, |_, _, _| {}).ok(&words("forecast obs.csv --issue-time 2020-02-05"));
        assert!(!done.stderr.contains("gust"), "{}", done.stderr);
        mean(&done.stdout, "wind_gust") - mean(&done.stdout, "wind_speed")
    };
    let (always, only_strong) = (forecast(0.0), forecast(5.0));
    assert!(only_strong > 1.5 && only_strong < always - 1.0, "{only_strong} {always}");
}

#[test]
fn a_blocked_gauge_teaches_nothing_and_a_dry_month_is_no_fault() {
    let dry = |_, cells: &mut Cells| cells[4] = "0".into();
    let blocked = station(dry, |_, _, _| {}).ok(&words(GUIDED));
    let absent = station(|_, cells| cells[4].clear(), |_, _, _| {}).ok(&words(GUIDED));
    assert!(blocked.stderr.contains("check whether it is blocked"), "{}", blocked.stderr);
    let chances = |table| numbers(table, "precipitation_probability");
    assert_eq!(chances(&blocked.stdout), chances(&absent.stdout));
    let drought = station(dry, |_, hour, cells| dry(hour, cells)).ok(&words(GUIDED));
    assert!(!drought.stderr.contains("rain") && !drought.stderr.contains("precipitation"));
    assert!(mean(&drought.stdout, "precipitation_probability") < 0.05);
}

#[test]
fn a_gauge_that_is_wet_less_often_lowers_the_chance() {
    let sheltered = |hour, cells: &mut Cells| {
        cells[4] = if hour % 6 == 0 { cells[4].clone() } else { "0".into() }
    };
    let [usual, lower] = [sound_station(), station(sheltered, |_, _, _| {})]
        .map(|it| mean(&it.ok(&words(GUIDED)).stdout, "precipitation_probability"));
    assert!(lower < 0.7 * usual, "{lower} {usual}");
}

#[test]
fn no_reading_after_the_issue_time_changes_any_variable() {
    let storm = |hour, cells: &mut Cells| {
        if hour > ISSUE {
            cells[3..].fill("25".into());
        }
    };
    assert_eq!(
        station(storm, |_, _, _| {}).ok(&words(GUIDED)).stdout,
        sound_station().ok(&words(GUIDED)).stdout
    );
}

#[test]
fn a_run_with_gusts_in_another_unit_or_a_running_total_of_rain_is_left_out() {
    let broken = station(
        |_, _| {},
        |start, hour, cells| {
            if start > ISSUE - 24 {
                cells[3] = (3.6 * cells[3].parse::<f32>().unwrap()).to_string();
                cells[4] = (start + 1..=hour).map(rain).sum::<f32>().to_string();
            }
        },
    );
    let (done, sound) = (broken.ok(&words(GUIDED)), sound_station().ok(&words(GUIDED)).stdout);
    assert!(
        done.stderr.contains("wind_gust") && done.stderr.contains("precipitation"),
        "{}",
        done.stderr
    );
    let first_days = |table, name| column(table, name)[..48].to_vec();
    assert_eq!(first_days(&done.stdout, "precipitation"), first_days(&sound, "precipitation"));
    assert!((mean(&done.stdout, "wind_gust") - mean(&sound, "wind_gust")).abs() < 0.3);
}

#[test]
fn an_input_that_breaks_midway_is_named_and_teaches_nothing() {
    const BREAK: i32 = ISSUE - 20 * 24;
    type Spoil = fn(i32, &mut Cells);
    let in_knots: Spoil =
        |_, cells| cells[3] = (1.94 * cells[3].parse::<f32>().unwrap()).to_string();
    let since_midnight: Spoil =
        |hour, cells| cells[4] = (hour - hour % 24..=hour).map(rain).sum::<f32>().to_string();
    let saturated: Spoil = |_, cells| cells[2] = cells[0].clone();
    let sound = sound_station().ok(&words(GUIDED)).stdout;
    for (spoil, name, cause) in [
        (in_knots, "wind_gust", "as if in another unit"),
        (since_midnight, "precipitation", "like a running total"),
        (saturated, "relative_humidity", "has stood at one value"),
    ] {
        let observed = |hour, cells: &mut Cells| {
            if hour > BREAK {
                spoil(hour, cells);
            }
        };
        let done = station(observed, |_, _, _| {}).ok(&words(GUIDED));
        assert!(done.stderr.contains(cause), "{name}: {}", done.stderr);
        let ratio = mean(&done.stdout, name) / mean(&sound, name);
        assert!((0.85..1.15).contains(&ratio), "{name}: {ratio}");
    }
    let zeros = |start, _, cells: &mut Cells| {
        cells[4] = if start > BREAK { "0".into() } else { cells[4].clone() }
    };
    let done = station(|_, _| {}, zeros).ok(&words(GUIDED));
    assert!(done.stderr.contains("has zeros"), "{}", done.stderr);
    assert!(column(&done.stdout, "precipitation").iter().all(String::is_empty));
}

#[test]
fn beyond_the_guidance_every_format_leaves_the_rain_empty() {
    let scratch = sound_station();
    let files = "--horizon 144 --out f.csv --out f.json --out f.nc --out f.parquet --out f.html --out f.txt --daily-out d.csv --scenarios-out s.csv";
    scratch.ok(&[words(GUIDED), words(files), vec![SPRAY]].concat());
    for name in ["precipitation", "cloud_cover", "spray_probability", "spray_call"] {
        let cells = column(&scratch.read("f.csv"), name);
        assert_eq!(cells.iter().position(String::is_empty), Some(88), "{name}");
    }
    let sums = column(&scratch.read("d.csv"), "precipitation_sum");
    assert_eq!(sums.iter().position(String::is_empty), Some(3));
    assert!(
        ["f.csv", "d.csv", "s.csv", "f.txt"].iter().all(|it| !scratch.read(it).contains("NaN"))
    );
    let case = &json(&scratch, "f.json")["forecasts"][0];
    assert!(case["precipitation"]["probability"][88].is_null());
    assert_eq!(case["absent"]["precipitation"], "the guidance has none beyond lead 88");
}

#[test]
fn a_rule_s_chances_and_its_best_window_are_counts_of_the_scenarios() {
    let scratch = sound_station();
    scratch.ok(&[
        words(GUIDED),
        words("--out f.csv --daily-out d.csv --scenarios-out s.csv"),
        vec![SPRAY],
    ]
    .concat());
    let [hours, days, scenarios] = ["f.csv", "d.csv", "s.csv"].map(|name| scratch.read(name));
    let [wind, rain] = ["wind_speed", "precipitation"].map(|it| numbers(&scenarios, it));
    let share =
        |holds: &dyn Fn(usize) -> bool| (0..256).filter(|&it| holds(it)).count() as f32 / 256.0;
    // The three hours from `opens` on the clock of the first day.
    let spell = |scenario: usize, opens: usize| {
        let is_fit = |at: usize| wind[72 * scenario + at] < 4.0 && rain[72 * scenario + at] == 0.0;
        (6..=17).contains(&(opens % 24)) && (opens..opens + 3).all(is_fit)
    };
    let close = |a: f32, b: f32| assert!((a - b).abs() < 0.005, "{a} {b}");
    for (lead, found) in numbers(&hours, "spray_probability").into_iter().enumerate() {
        close(
            found,
            share(&|it| (lead.saturating_sub(2)..=lead.min(69)).any(|opens| spell(it, opens))),
        );
    }
    let (chances, sums) =
        (numbers(&days, "spray_probability"), numbers(&days, "precipitation_sum"));
    assert!(chances.iter().any(|it| (0.05..0.95).contains(it)), "{chances:?}");
    for day in 0..3 {
        let openings = 24 * day..24 * day + 20;
        close(chances[day], share(&|it| openings.clone().any(|opens| spell(it, opens))));
        close(sums[day], numbers(&hours, "precipitation")[24 * day..][..24].iter().sum());
        let best = openings.map(|opens| share(&|it| spell(it, opens))).fold(0.0, f32::max);
        close(column(&days, "spray_window_chance")[day].parse().unwrap_or(0.0), best);
        if let Ok(start) =
            column(&days, "spray_window_start")[day].parse::<stationcast_core::Hour>()
        {
            close(share(&|it| spell(it, (start - START - ISSUE) as usize)), best);
        }
    }
}

#[test]
fn evaluate_scores_the_new_variables_and_a_rule_by_the_readings() {
    let scratch = sound_station();
    let call = "evaluate obs.csv --guidance gfs.csv --from 2020-02-05 --to 2020-02-05 --display-zone UTC --out scores";
    scratch.ok(&[words(call), vec![SPRAY]].concat());
    let scores = json(&scratch, "scores/scores.json");
    for name in ["wind_gust", "relative_humidity", "precipitation"] {
        assert_eq!(scores[name]["n"], 72, "{name}");
    }
    let events = |name: &str| &scores["variables"][name]["models"][0]["events"][0];
    assert_eq!(events("precipitation")["occurred"], 12);
    let ahead = weather().split_off(ISSUE as usize + 1);
    let is_fit = |at: usize| {
        (6..20).contains(&(at % 24))
            && ahead[at][1].parse::<f32>().unwrap() < 4.0
            && ahead[at][4] == "0.0"
    };
    let in_spell =
        |at: &usize| (at.saturating_sub(2)..=*at).any(|opens| (opens..opens + 3).all(is_fit));
    assert_eq!(events("wind_speed")["occurred"], (0..72).filter(in_spell).count());
    assert_eq!(scores["days"]["extremes"]["precipitation_sum"]["models"][0]["n"], 2);
}

/// What `ingest` makes of one column of readings that are `minutes` apart, from a step after midnight.
fn ingested(head: &str, minutes: usize, values: &[f32], name: &str) -> Vec<f32> {
    let rows = values.iter().zip(1..).map(|(value, step)| {
        let (hour, minute) = (step * minutes / 60, step * minutes % 60);
        format!("{}:{minute:02}Z,{},{value}\n", &(START + hour as i32).to_string()[..13], step % 7)
    });
    let scratch = Scratch::new();
    scratch.write("log.csv", format!("time,temperature,{head}\n{}", rows.collect::<String>()));
    scratch.ok(&words("ingest log.csv --out read.csv"));
    column(&scratch.read("read.csv"), name).iter().filter_map(|it| it.parse().ok()).collect()
}

#[test]
fn every_form_of_a_logger_s_rain_gives_the_same_hours() {
    for minutes in [5, 10, 15, 30, 60] {
        let tips = |step: usize| Key::new(step as u64).bits() % 8;
        let steps: Vec<_> =
            (0..48 * 60 / minutes).map(|it| tips(it).saturating_sub(4) as f32 / 4.0).collect();
        let hours: Vec<f32> = steps.chunks(60 / minutes).map(|it| it.iter().sum()).collect();
        let since = |length: usize| {
            (0..steps.len()).map(|at| steps[at - at % length..=at].iter().sum()).collect()
        };
        let scaled = |factor: f32| steps.iter().map(|it| it * factor).collect::<Vec<_>>();
        for (head, values) in [
            ("Rain (mm)", scaled(1.0)),
            ("Rain (in)", scaled(1.0 / 25.4)),
            ("Rain rate (mm/h)", scaled(60.0 / minutes as f32)),
            ("Daily rain (mm)", since(24 * 60 / minutes)),
            ("Rain (mm)", since(usize::MAX)),
        ] {
            let read = ingested(head, minutes, &values, "precipitation");
            // A running total does not tell what fell before its first reading.
            let mut pairs = read.iter().rev().zip(hours[1..].iter().rev());
            assert!(
                read.len() >= 47 && pairs.all(|(a, b)| (a - b).abs() < 0.01),
                "{head} {minutes}: {read:?}"
            );
        }
    }
}

#[test]
fn an_hour_gets_the_highest_of_its_gusts_and_a_humidity_gives_the_dew_point() {
    let gusts = [3.0, 9.0, 4.0, 5.0, 12.0, 2.0, 3.0, 6.0, 4.0, 4.0, 4.0, 7.0];
    assert_eq!(ingested("Gust (m/s)", 15, &gusts, "wind_gust"), [9.0, 12.0, 7.0]);
    let humid = |_, cells: &mut Cells| {
        cells[2] =
            relative_humidity(cells[0].parse().unwrap(), cells[2].parse().unwrap()).to_string();
    };
    let scratch = station(humid, |_, _, _| {});
    scratch.write("obs.csv", scratch.read("obs.csv").replace("dew_point", "Humidity (%)"));
    let [derived, observed] =
        [scratch, sound_station()].map(|it| mean(&it.ok(&words(GUIDED)).stdout, "dew_point"));
    assert!((derived - observed).abs() < 0.02, "{derived} {observed}");
}
