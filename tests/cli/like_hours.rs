//! Every comparison is on hours that both sides have, and a rival changes no score of ours.

use std::fmt::Write;

use serde_json::Value;

use crate::evaluate::json;
use crate::support::{START, Scratch, numbers, observations, words};

const DAYS: i32 = 70;
const CALL: &str = "evaluate obs.csv --stations stations.csv --guidance gfs=gfs.csv --guidance-delay 0 \
    --from 2020-02-01 --to 2020-03-05 --display-zone UTC";

/// Daily runs of `hours`, which are the readings with the `offsets` of each column in `names`.
fn runs(hours: i32, names: &str, offsets: &[f32]) -> String {
    let mut table = format!("station,issue_time,time,{names}\n");
    for station in ["A", "B"] {
        let truth = numbers(&observations(&[station], DAYS * 24), "temperature");
        for (start, lead) in
            (0..DAYS - 4).flat_map(|day| (1..=hours).map(move |lead| (24 * day, lead)))
        {
            let value = truth[(start + lead) as usize] + (lead * 7 % 5 - 2) as f32 / 4.0;
            let cells: Vec<_> = offsets.iter().map(|it| format!("{:.2}", value + it)).collect();
            writeln!(
                table,
                "{station},{},{},{}",
                START + start,
                START + start + lead,
                cells.join(",")
            )
            .unwrap();
        }
    }
    table
}

/// The guidance ends at 36 hours. On those it is worse than the model, but better than the model is on all 72.
fn scratch() -> Scratch {
    let scratch = Scratch::with_weather(&["A", "B"], DAYS * 24);
    scratch.write("gfs.csv", runs(36, "temperature", &[1.0]));
    scratch
}

fn number(of: &Value, key: &str) -> f64 {
    of[key].as_f64().unwrap()
}

#[test]
fn where_guidance_ends_at_36_hours_no_table_or_chart_compares_unlike_hours() {
    let scratch = scratch();
    let printed = scratch.ok(&[words(CALL), words("--out all")].concat()).stdout;
    scratch.ok(&[words(CALL), words("--out short --horizon 36")].concat());
    let [all, short] = ["all", "short"]
        .map(|it| json(&scratch, &format!("{it}/scores.json"))["variables"]["temperature"].clone());
    let raw =
        all["baselines"].as_array().unwrap().iter().find(|it| it["name"] == "guidance").unwrap();
    let (whole, like) = (&all["models"][0], &short["models"][0]);
    assert!(number(like, "mse") < number(raw, "mse") && number(raw, "mse") < number(whole, "mse"));
    for table in ["by_lead", "by_station", "by_month", "by_season", "by_hour"] {
        for (key, group) in raw[table].as_object().unwrap() {
            assert_eq!(group["n"], like[table][key]["n"], "{table} {key}");
            assert!(
                (number(group, "model_mse") - number(&like[table][key], "mse")).abs() < 1e-9,
                "{table} {key}"
            );
        }
    }
    assert_eq!(raw["contingency"][0]["model"]["hits"], like["contingency"][0]["hits"]);
    assert!(
        (number(&all["stations"]["A"], "error") - number(&like["by_station"]["A"], "rmse")).abs()
            < 1e-9
    );

    let table = scratch.read("all/scores.csv");
    assert!(table.lines().next().unwrap().ends_with(",model_mse"));
    let row = table.lines().find(|it| it.starts_with("temperature,guidance,baseline,all")).unwrap();
    assert!(row.ends_with(&format!(",{}", number(like, "mse") as f32)), "{row}");

    let [own, other] = [like, raw].map(|it| number(it, "rmse"));
    assert!(
        printed
            .contains(&format!("Temperature: off by {own:.2} °C, against {other:.2} for raw gfs")),
        "{printed}"
    );
    let lines: Vec<_> =
        printed.lines().map(|it| it.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let at = lines.iter().position(|it| it.starts_with(&format!("raw gfs {other:.3}"))).unwrap();
    assert!(
        lines[at - 2].is_empty()
            && lines[at - 1].starts_with(&format!("builtin, on these {own:.3}")),
        "{printed}"
    );

    let report = scratch.read("all/report.html");
    assert!(report.contains(&format!("<th>raw gfs</th><td>{other:.2}</td><td>{own:.2}</td>")));
    for (table, key, name) in
        [("by_month", "2", "Feb"), ("by_hour", "5", "05:00"), ("by_lead", "7", "Lead 7")]
    {
        let [own, other] = [like, raw].map(|it| number(&it[table][key], "rmse"));
        assert!(report.contains(&format!("{name}: {own:.2} against {other:.2}, on ")), "{table}");
        assert!(report.contains(&format!("{own:.2} : {other:.2} (")), "{table}");
    }
}

#[test]
fn a_rival_is_scored_with_its_quantiles_and_changes_no_byte_of_our_scores() {
    let scratch = scratch();
    scratch.write(
        "app.csv",
        runs(
            48,
            "temperature,temperature_q10,temperature_q90,temperature_q33",
            &[0.0, -0.3, 9.0, -9.0],
        ),
    );
    scratch.ok(&[words(CALL), words("--out alone")].concat());
    let done = scratch.ok(&[words(CALL), words("--out both --rival app.csv --pairs")].concat());
    assert!(
        done.stdout.contains("above that of app") && !done.stderr.contains("q10"),
        "{}{}",
        done.stdout,
        done.stderr
    );
    let both = scratch.read("both/scores.csv");
    let ours: String = both.split_inclusive('\n').filter(|it| !it.contains(",rival,")).collect();
    assert!(ours == scratch.read("alone/scores.csv") && ours != both);
    assert_eq!(scratch.read("both/events.csv"), scratch.read("alone/events.csv"));
    assert!(scratch.path("both/pairs.parquet").exists());

    let rival = &json(&scratch, "both/scores.json")["variables"]["temperature"]["rivals"][0];
    let errors = || (1..=48).map(|lead| f64::from(lead * 7 % 5 - 2) / 4.0);
    assert_eq!(rival["n"], 2 * 34 * 48);
    assert!((number(rival, "mse") - errors().map(|it| it * it).sum::<f64>() / 48.0).abs() < 1e-5);
    let held = errors().filter(|&it| it < 0.3).count() as f64 / 48.0;
    assert!((number(&rival["band"], "coverage") - held).abs() < 1e-9);
    let third = &rival["quantiles"][1];
    assert!(
        (number(third, "pinball") - 0.33 * 9.0).abs() < 0.01 && third["model_pinball"].is_null()
    );

    scratch.write("far.csv", runs(48, "temperature", &[0.0]).replace("2020-", "2016-"));
    assert!(
        scratch
            .ok(&[words(CALL), words("--out far --rival far.csv")].concat())
            .stderr
            .contains("has none of the scored hours")
    );
}

#[test]
fn a_rival_that_breaks_or_stops_midway_gets_a_caveat() {
    let scratch = scratch();
    let from = format!("{}", START + 50 * 24);
    for (offset, cause) in [
        (25.0, "is suddenly far worse in temperature from 2020-02-20"),
        (273.0, "impossible values"),
        (273.0, "has no hours for the cases after"),
    ] {
        let [sound, broken] = [0.0, offset].map(|it| runs(48, "temperature (C)", &[it]));
        let rows = sound.split_inclusive('\n').zip(broken.split_inclusive('\n'));
        let rows = rows.map(|(sound, broken)| if sound[2..] < from[..] { sound } else { broken });
        scratch.write("app.csv", rows.collect::<String>());
        scratch.ok(&[words(CALL), words("--out s --rival app.csv")].concat());
        assert!(json(&scratch, "s/scores.json")["caveats"].to_string().contains(cause), "{cause}");
    }
}

#[test]
fn a_day_with_a_few_gaps_counts_and_so_does_the_night_s_low() {
    let scratch = scratch();
    let days = |every: usize| {
        let table = observations(&["A"], DAYS * 24);
        let rows = table.split_inclusive('\n').enumerate().filter(|(at, _)| at % every != 1);
        scratch.write("gaps.csv", rows.map(|it| it.1).collect::<String>());
        scratch.ok(&words("evaluate gaps.csv --from 2020-02-01 --to 2020-02-10 --out gaps"));
        let extremes = &json(&scratch, "gaps/scores.json")["days"]["extremes"];
        ["temperature_min", "temperature_min_night"]
            .map(|it| extremes[it]["models"][0]["n"].as_u64())
    };
    assert_eq!(days(8), [Some(20); 2]);
    assert_eq!(days(2), [None; 2]);
}

#[test]
fn a_station_whose_sensor_drifts_shows_it_against_guidance_and_its_neighbour() {
    let scratch = scratch();
    let warm = crate::support::with_temperatures(&scratch.read("obs.csv"), "B", 48 * 24, |it| {
        (it + 2.5).to_string()
    });
    scratch
        .write("obs.csv", crate::support::with_temperatures(&warm, "A", 63 * 24, |_| "99".into()));
    scratch.ok(&[words(CALL), words("--out s")].concat());
    let stations = &json(&scratch, "s/scores.json")["variables"]["temperature"]["stations"];
    let spans = stations["B"]["departures"].as_array().unwrap();
    for key in ["from_guidance", "from_neighbours"] {
        let shift = number(&spans[8], key) - number(&spans[1], key);
        assert!((2.0..3.0).contains(&shift), "{key}: {shift}");
    }
    assert!(
        number(&stations["A"], "readings_removed") > 24.0 && stations["B"]["removals"].is_null()
    );
}
