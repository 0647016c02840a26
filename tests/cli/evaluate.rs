//! `evaluate`: its scores, its flags and what its report says.

use std::collections::HashMap;

use serde_json::Value;

use crate::support::{Scratch, observations, tiny_model, words};

pub fn json(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_str(&scratch.read(name)).unwrap()
}

fn call(line: &str) -> Vec<&str> {
    [words(line), vec!["--model", tiny_model()]].concat()
}

fn scores(scratch: &Scratch, flags: &str) -> Value {
    scratch.ok(&call(&format!("evaluate obs.csv --out e {flags}")));
    json(scratch, "e/scores.json")
}

#[test]
fn scores_equal_those_worked_out_from_the_forecast_table() {
    let scratch = Scratch::with_weather(&["X", "Y"], 100 * 24);
    let when = "--from 2020-03-01 --to 2020-04-08 --every 31h";
    let table = scratch.ok(&call(&format!("forecast obs.csv {when}"))).stdout;
    let scores = scores(&scratch, when);
    let observed = scratch.read("obs.csv");
    let observed = observed.lines().map(|row| row.split(',').collect::<Vec<_>>());
    let observed: HashMap<_, _> = observed.map(|row| ((row[0], row[1]), row)).collect();
    for (column, name) in ["temperature", "wind_speed"].into_iter().enumerate() {
        let errors = table.lines().skip(1).filter_map(|row| {
            let row: Vec<_> = row.split(',').collect();
            let seen: f64 = observed.get(&(row[0], row[2]))?[2 + column].parse().unwrap();
            Some(row[4 + column].parse::<f64>().unwrap() - seen)
        });
        let errors: Vec<_> = errors.collect();
        assert_eq!(scores[name]["n"], errors.len());
        for (score, of) in
            [("mse", (|e| e * e) as fn(f64) -> f64), ("mae", f64::abs), ("bias", |e| e)]
        {
            let expected = errors.iter().copied().map(of).sum::<f64>() / errors.len() as f64;
            assert!(
                (scores[name][score].as_f64().unwrap() - expected).abs() < 1e-3,
                "{name} {score}"
            );
        }
        let best = &scores["variables"][name]["models"][0]["against_baselines"][0];
        let [low, found, high] = [&best["interval"][0], &best["improvement"], &best["interval"][1]];
        assert!(low.as_f64() < found.as_f64() && found.as_f64() < high.as_f64(), "{best}");
    }
    assert_eq!(scores["caveats"], serde_json::json!([]));
}

#[test]
fn by_default_scoring_starts_after_training_and_any_overlap_is_said() {
    let scratch = Scratch::with_weather(&["A"], 70 * 24);
    let later = scores(&scratch, "");
    assert_eq!(
        (&later["first_issue"], &later["cases"]),
        (&"2020-03-01T00:00:00Z".into(), &7.into())
    );
    assert_eq!(
        later["models"][0]["overlap"],
        serde_json::json!({"station": 7, "period": 0, "both": 0})
    );
    let seen = scratch.ok(&call("evaluate obs.csv --issue-time 2020-02-01 --out e"));
    for text in [seen.stderr, scratch.read("e/report.html")] {
        assert!(text.contains("trained on these very stations and hours"));
    }
    assert!(seen.stdout.contains("same hour yesterday"));
}

#[test]
fn models_and_an_online_replay_stand_side_by_side() {
    let scratch = Scratch::with_weather(&["X", "Y"], 40 * 24);
    scratch.ok(&words("train obs.csv --config tiny.toml --until 2020-01-25 --out other"));
    let scores =
        scores(&scratch, "--model other --online --from 2020-01-26 --to 2020-02-05 --verif");
    let models = scores["variables"]["temperature"]["models"].as_array().unwrap();
    assert_eq!((models.len(), &models[2]["name"]), (3, &"other, online".into()));
    assert!(models.iter().all(|model| model["n"] == 2 * 11 * 72));
    assert_ne!(models[2]["mse"], models[0]["mse"]);
    assert!(scratch.read("e/verif/wind_speed-3.txt").contains("# location 1: Y\n"));
}

#[test]
fn guidance_without_issue_times_makes_every_score_an_upper_bound() {
    let scratch = Scratch::with_weather(&["X"], 20 * 24);
    scratch.write("guidance.csv", observations(&["X"], 20 * 24));
    let scores = scores(&scratch, "--guidance guidance.csv");
    let guidance = &scores["variables"]["wind_speed"]["baselines"][3];
    assert_eq!((&guidance["name"], &guidance["mse"]), (&"guidance".into(), &0.0.into()));
    assert_eq!(scores["upper_bound"], true);
    assert!(scratch.read("e/report.html").contains("Every score is an upper bound"));
}

#[test]
fn weights_come_from_a_list_or_from_a_table_as_a_spreadsheet_saves_it() {
    let scratch = Scratch::with_weather(&["X", "Y"], 20 * 24);
    let plain = scores(&scratch, "--only Y");
    let first_lead = &plain["variables"]["temperature"]["models"][0]["by_lead"]["1"];
    let listed = scores(&scratch, "--station-weights X=0,Y=0.5 --lead-weights 2-72=0");
    assert_eq!(&listed["temperature"], first_lead);
    scratch.write(
        "w.csv",
        "\u{feff}Weights by station\r\n\r\nWeight;Station\r\n0;X\r\n;\r\n0,5; Y\r\n",
    );
    assert_eq!(scores(&scratch, "--station-weights w.csv --lead-weights 2-72=0"), listed);

    scratch.write("split.csv", "station,weight\nX,1\nY,0,5\n");
    for (flags, code, cause) in [
        ("--station-weights Z=1", 1, "unknown station"),
        ("--station-weights X=-1", 1, "not a weight"),
        ("--station-weights split.csv", 1, "line 3"),
        ("--lead-weights 70-73=1", 1, "within 1-72"),
        ("--lead-weights 1-5=1,5=2", 1, "already has a weight"),
        ("--reference guidance", 2, "needs --guidance"),
        ("--issue-time 2020-01-25", 1, "no forecast hour has an observation"),
    ] {
        scratch.fails(&call(&format!("evaluate obs.csv --out bad {flags}")), code, &[cause]);
        assert!(!scratch.path("bad").exists());
    }
}

mod shared {
    use std::process::Command;

    use super::*;
    use crate::support::shared;

    #[test]
    #[ignore = "needs ../shared"]
    fn scores_agree_with_the_benchmarks_scorer_and_baselines() {
        let (scratch, observations) = (Scratch::new(), shared("data/us/obs"));
        let only = format!("@{}", shared("data/us/test.txt"));
        for start in ["forecast --out f.csv", "evaluate --out e"] {
            let line = format!("{start} --from 2019-01-08 --to 2019-12-27T22 --every 31h --tta 0");
            scratch.ok(&[call(&line), vec![&observations, "--only", &only]].concat());
        }
        let mut scorer = Command::new("python3");
        scorer.arg(shared("bench/score.py")).arg(scratch.path("f.csv")).arg(&observations);
        let theirs: Value = serde_json::from_slice(&scorer.output().unwrap().stdout).unwrap();
        let ours = json(&scratch, "e/scores.json");
        let near = |a: &Value, b: f64| (a.as_f64().unwrap() / b - 1.0).abs() < 0.005;
        for (name, last_value_and_yesterday) in
            [("temperature", [44.21, 24.02]), ("wind_speed", [8.95, 8.69])]
        {
            for score in ["n", "mse", "mae", "bias"] {
                assert!(
                    near(&ours[name][score], theirs[name][score].as_f64().unwrap()),
                    "{name} {score}"
                );
            }
            for (index, mse) in last_value_and_yesterday.into_iter().enumerate() {
                assert!(
                    near(&ours["variables"][name]["baselines"][index]["mse"], mse),
                    "{name} {index}"
                );
            }
        }
    }
}

#[test]
fn the_built_in_model_beside_another_does_not_bring_back_that_one_s_training_period() {
    let scratch = Scratch::with_weather(&["Z"], 95 * 24);
    scratch.ok(&call("evaluate obs.csv --out e --model builtin"));
    assert_eq!(json(&scratch, "e/scores.json")["first_issue"], "2020-03-01T00:00:00Z");
}
