//! `backtest`: what each fold may train on, resuming, and its rows.

use std::fs;

use stationcast_core::Hour;
use stationcast_model::Model;

use crate::evaluate::json;
use crate::nightly::snapshot;
use crate::support::{START, Scratch, observations, words};

const CALL: &str = "backtest obs.csv --stations stations.csv --config tiny.toml --folds 2 --out b";

#[test]
fn each_fold_trains_only_before_its_gap_and_a_second_call_resumes() {
    let scratch = Scratch::with_weather(&["A", "B"], 63 * 24 + 1);
    let call = format!("{CALL} --gap 2d --from 2020-02-10 --to 2020-02-29");
    assert!(scratch.ok(&words(&call)).stdout.contains("fold-2"));
    let scores = json(&scratch, "b/scores.json");
    for (index, until) in ["2020-02-08T00:00:00Z", "2020-02-18T00:00:00Z"].into_iter().enumerate() {
        let manifest = json(&scratch, &format!("b/models/fold-{}/manifest.json", index + 1));
        assert_eq!(manifest["training"]["A"][1], until);
        assert_eq!(scores["folds"][index]["variables"]["temperature"]["n"], 2 * 10 * 72);
    }
    assert_eq!(scores["temperature"]["n"], 2 * 20 * 72);
    assert_eq!(scores["models"][0]["overlap"]["period"], 0);
    assert!(scratch.read("b/report.html").contains("trained until 2020-02-18"));

    let finished = snapshot(&scratch.path("b/models/fold-1"));
    fs::remove_dir_all(scratch.path("b/models/fold-2")).unwrap();
    scratch.ok(&words(&call));
    assert!(snapshot(&scratch.path("b/models/fold-1")) == finished);
    assert_eq!(json(&scratch, "b/scores.json"), scores);

    // Other folds in the same folder must not reuse a model that has seen their hours.
    scratch.ok(&words(&format!("{CALL} --from 2020-02-01 --to 2020-02-10")));
    assert_eq!(json(&scratch, "b/scores.json")["models"][0]["overlap"]["period"], 0);
}

#[test]
fn held_out_regions_are_tested_and_never_trained_on() {
    let scratch = Scratch::with_weather(&["A", "B", "C", "D"], 70 * 24);
    scratch.ok(&words(&format!("{CALL} --hold-out regions --groups 2")));
    let scores = json(&scratch, "b/scores.json");
    let folds = scores["folds"].as_array().unwrap();
    assert_eq!(folds.len(), 4);
    for fold in folds {
        assert!(
            [r#"["A","B"]"#, r#"["C","D"]"#].contains(&&*fold["stations"].to_string()),
            "{fold}"
        );
    }
    assert_eq!(scores["models"][0]["overlap"]["station"], 0);
    scratch.fails(&words("backtest obs.csv --hold-out regions --out c"), 1, &["no coordinates"]);
    scratch.fails(&words("backtest obs.csv --folds 99 --out c"), 1, &["cannot fill 99 folds"]);
}

#[test]
fn a_stacked_model_overlaps_what_the_built_in_one_was_trained_on() {
    let builtin = Model::builtin().unwrap().card().training;
    let covers = |(first, last): (Hour, Hour)| first <= START && START + 70 * 24 <= last;
    let (id, read) = builtin.iter().find(|(_, read)| covers(read.period)).unwrap();
    let (scratch, at) = (Scratch::with_weather(&[id], 70 * 24), read.location.unwrap());
    let place = format!("station,latitude,longitude\n{id},{},{}\n", at.latitude, at.longitude);
    scratch.write("stations.csv", place);
    scratch.write("g.csv", observations(&[id], 70 * 24));

    let when = "--from 2020-02-20 --to 2020-02-29";
    let backtest = format!("{CALL} {when} --guidance g.csv");
    let unguided =
        format!("evaluate obs.csv --stations stations.csv --model b/models/fold-1 {when} --out b");
    let guided = format!("{unguided} --guidance g.csv");
    for (call, cases) in [(backtest, 10), (guided, 10), (unguided, 0)] {
        let log = scratch.ok(&words(&call)).stderr;
        assert_eq!(
            json(&scratch, "b/scores.json")["models"][0]["overlap"]["both"],
            cases,
            "{call}"
        );
        let caveat = "the built-in model that it is stacked on, was trained on these very";
        assert_eq!(log.contains(caveat), cases > 0, "{call}: {log}");
        assert_eq!(log.contains("does not say when its runs started"), cases > 0, "{call}: {log}");
    }
}
