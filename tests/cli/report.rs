//! What `evaluate` tells people: the verdict, the days, rare events and the tables.

use std::collections::HashMap;

use stationcast_core::Hour;

use crate::evaluate::json;
use crate::support::{Scratch, column, numbers, tiny_model, with_temperatures, words};

fn call(line: &str) -> Vec<&str> {
    [words(line), vec!["--model", tiny_model()]].concat()
}

/// One column of a table with `station` and `time`.
fn hourly(table: &str, time: &str, name: &str) -> HashMap<(String, Hour), f32> {
    let times = column(table, time).into_iter().map(|time| time.parse().unwrap());
    column(table, "station").into_iter().zip(times).zip(numbers(table, name)).collect()
}

fn mean(values: impl Iterator<Item = f32>) -> f64 {
    let values: Vec<_> = values.map(f64::from).collect();
    values.iter().sum::<f64>() / values.len() as f64
}

fn assert_near(found: &serde_json::Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < 1e-3, "{found}, not {expected}");
}

#[test]
fn the_verdict_goes_to_the_better_model_in_either_order() {
    let scratch = Scratch::with_weather(&["X"], 20 * 24);
    let mut verdicts = Vec::new();
    for models in [[tiny_model(), "builtin"], ["builtin", tiny_model()]] {
        let start = words("evaluate obs.csv --from 2020-01-10 --to 2020-01-13 --tta 0 --out e");
        let done = scratch.ok(&[start, vec!["--model", models[0], "--model", models[1]]].concat());
        let wind = &json(&scratch, "e/scores.json")["variables"]["wind_speed"];
        let mut models = wind["models"].as_array().unwrap().clone();
        models.sort_by(|a, b| a["mse"].as_f64().partial_cmp(&b["mse"].as_f64()).unwrap());
        assert!(models.iter().any(|model| model["name"] == "tiny-model"));
        assert_eq!(wind["verdict"]["best_model"], models[0]["name"]);
        let line = done.stdout.lines().find_map(|line| line.strip_prefix("Wind speed: ")).unwrap();
        assert!(
            scratch
                .read("e/report.html")
                .replace("&#x2f;", "/")
                .replace("&#x27;", "'")
                .contains(line)
        );
        verdicts.push(line.to_owned());
    }
    assert_eq!(verdicts[0], verdicts[1]);
}

#[test]
fn days_are_scored_as_the_daily_table_has_them() {
    let scratch = Scratch::with_weather(&["X"], 20 * 24);
    let flags = "--from 2020-01-10 --to 2020-01-15 --every 31h --display-zone -05:00 \
        --event cold:temperature<2";
    scratch.ok(&call(&format!("forecast obs.csv {flags} --daily-out d.csv --out f.csv")));
    scratch.ok(&call(&format!("evaluate obs.csv {flags} --out e")));
    let (days, scores) = (scratch.read("d.csv"), &json(&scratch, "e/scores.json")["days"]);
    let (dates, hours) = (column(&days, "date"), numbers(&days, "hours"));
    let whole: Vec<_> = (0..dates.len()).filter(|&row| hours[row] == 24.0).collect();
    let observed = |variable, pick: fn(f32, f32) -> f32| -> Vec<f32> {
        let all = hourly(&scratch.read("obs.csv"), "time", variable);
        let of_day = |&row: &usize| {
            let midnight = dates[row].parse::<Hour>().unwrap() + 5;
            (0..24).map(|hour| all[&("X".into(), midnight + hour)]).reduce(pick).unwrap()
        };
        whole.iter().map(of_day).collect()
    };
    let lows = observed("temperature", f32::min);
    for (name, seen) in [
        ("temperature_min", &lows),
        ("temperature_max", &observed("temperature", f32::max)),
        ("wind_speed_max", &observed("wind_speed", f32::max)),
    ] {
        let [value, low, high] =
            ["", "_q10", "_q90"].map(|end| numbers(&days, &format!("{name}{end}")));
        let (ours, rows) = (&scores["extremes"][name]["models"][0], whole.iter().zip(seen));
        assert_eq!(ours["n"], whole.len());
        assert_near(&ours["bias"], mean(rows.clone().map(|(&row, seen)| value[row] - seen)));
        let held = rows.map(|(&row, seen)| f32::from((low[row]..=high[row]).contains(seen)));
        assert_near(&ours["band"]["coverage"], mean(held));
    }
    let (cold, chances) = (&scores["events"][0], numbers(&days, "cold_probability"));
    assert_eq!((&cold["period"], &scores["events"][1]["period"]), (&"day".into(), &"night".into()));
    assert!((1..whole.len() as u64).contains(&cold["occurred"].as_u64().unwrap()));
    let errors = whole.iter().zip(lows).map(|(&row, low)| chances[row] - f32::from(low < 2.0));
    assert_near(&cold["brier"], mean(errors.map(|error| error * error)));
}

#[test]
fn a_day_with_three_unobserved_hours_in_a_row_is_not_scored() {
    let scratch = Scratch::with_weather(&["X"], 20 * 24);
    let days = || {
        scratch.ok(&call("evaluate obs.csv --issue-time 2020-01-10T23 --display-zone UTC --out e"));
        json(&scratch, "e/scores.json")["days"]["extremes"]["temperature_min"]["models"][0].take()
    };
    assert_eq!(days()["n"], 3);
    let table = scratch.read("obs.csv");
    let rows = table
        .lines()
        .filter(|row| !(6..9).any(|hour| row.contains(&format!("2020-01-12T0{hour}"))));
    scratch.write("obs.csv", rows.collect::<Vec<_>>().join("\n"));
    assert_eq!(Vec::from_iter(days()["by_day"].as_object().unwrap().keys()), ["1", "3"]);
}

#[test]
fn a_rare_event_that_is_missed_shows_as_missed_and_nothing_empty_is_drawn() {
    let scratch = Scratch::with_weather(&["X"], 20 * 24);
    let table = with_temperatures(&scratch.read("obs.csv"), "X", 20 * 24 - 5, |_| "40".into());
    scratch.write("obs.csv", table);
    let done = scratch.ok(&call("evaluate obs.csv --issue-time 2020-01-17T23 --out e"));
    assert!(done.stdout.contains("heat: 0 of 5 hours called, 5 missed, 0 false alarms"));
    let events = scratch.read("e/events.csv");
    let call = events.lines().rfind(|row| row.starts_with("heat") && row.contains(",hour,"));
    assert!(call.unwrap().ends_with(",0.8,0,5,0,67"), "{events}");

    let page = scratch.read("e/report.html");
    let after = |start| page.split(start).skip(1).map(|it| it.split('"').next().unwrap());
    let (links, ids): (Vec<_>, Vec<_>) =
        (after("href=\"#").collect(), after("<section id=\"").collect());
    assert_eq!(links, ids[1..]);
    assert!(ids[0] == "answer" && ids.contains(&"days") && !ids.contains(&"by_month"), "{ids:?}");
    assert!(after(" d=\"").all(|path| !path.is_empty()) && !page.contains("class=\"map\""));
    assert!(page.contains("Its RMSE, °C") && page.contains("Its RMSE, m&#x2f;s"));
}

#[test]
fn the_table_of_scores_holds_what_the_json_holds_and_keeps_names_as_text() {
    let scratch = Scratch::with_weather(&["=X", "Y"], 12 * 24);
    scratch.ok(&call("evaluate obs.csv --stations stations.csv --out e --verif"));
    let (table, scores) = (scratch.read("e/scores.csv"), json(&scratch, "e/scores.json"));
    let cell = |start: &str, name: &str| {
        let row = table.lines().skip(1).position(|row| row.starts_with(start)).unwrap();
        column(&table, name).swap_remove(row)
    };
    let model = |variable: &str| &scores["variables"][variable]["models"][0];
    for (start, name, expected) in [
        ("dew_point,tiny-model,model,all,,", "mse", &scores["dew_point"]["mse"]),
        ("wind_direction,tiny-model,model,all,,", "mae", &scores["wind_direction"]["mae"]),
        (
            "temperature,tiny-model,model,lead,7,",
            "crps",
            &model("temperature")["band"]["by_lead"]["7"]["crps"],
        ),
        (
            "wind_speed,tiny-model,model,station,'=X,",
            "coverage_ties_half",
            &model("wind_speed")["band"]["by_station"]["=X"]["coverage_ties_half"],
        ),
    ] {
        assert_near(expected, cell(start, name).parse().unwrap());
    }
    assert_eq!(cell("dew_point,last_value,baseline,all,,", "crps"), "");
    assert_eq!(scratch.read("e/report.html").matches("<circle").count(), 2 * 5);

    let export = scratch.read("e/verif/wind_direction.txt").replace(' ', ",");
    let export = &export[export.find("unixtime").unwrap()..];
    let errors = numbers(export, "fcst").into_iter().zip(numbers(export, "obs"));
    let errors = errors.map(|(forecast, seen)| (forecast - seen).abs()).filter(|it| !it.is_nan());
    assert_near(&scores["wind_direction"]["mae"], mean(errors));
}

#[test]
fn an_event_of_the_dew_point_has_its_days_on_the_page() {
    let scratch = Scratch::with_weather(&["X"], 20 * 24);
    let flags = "--issue-time 2020-01-10T23 --display-zone UTC --event muggy:dew_point>0";
    scratch.ok(&call(&format!("evaluate obs.csv {flags} --out e")));
    assert!(scratch.read("e/report.html").contains("dew point &gt; 0 °C, in 3 of 3 days"));
}
