//! What `train` promises: repeatable, resumable, shareable, and blind to what it must not read.

use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use crate::support::{START, Scratch, TINY, numbers, observations, tiny_model, words};

const STATIONS: [&str; 3] = ["A", "B", "C"];
const TRAIN: &str = "train obs.csv --stations stations.csv --config tiny.toml";

/// The manifest holds the checksum of every weight file.
fn manifest(scratch: &Scratch, model: &str) -> String {
    scratch.read(&format!("{model}/manifest.json"))
}

fn two_seeds() -> Scratch {
    let scratch = Scratch::with_weather(&STATIONS, 900);
    let config = TINY
        .replace("seeds = [1]", "seeds = [1, 2]")
        .replace("epochs = 2", "epochs = 6, pgd.steps = 1");
    scratch.write("tiny.toml", config);
    scratch
}

#[test]
fn a_seed_gives_one_model_whatever_the_threads() {
    let scratch = Scratch::with_weather(&STATIONS, 900);
    for (model, flags) in
        [("a", "--seed 7 --threads 1"), ("b", "--seed 7 --threads 3"), ("c", "--seed 8")]
    {
        scratch.ok(&words(&format!("{TRAIN} {flags} --out {model}")));
    }
    assert_eq!(manifest(&scratch, "a"), manifest(&scratch, "b"));
    assert_ne!(manifest(&scratch, "a"), manifest(&scratch, "c"));

    scratch.ok(&words(&format!("{TRAIN} --seed 8 --out a")));
    assert_eq!(manifest(&scratch, "a"), manifest(&scratch, "c"));
    assert_eq!(scratch.path("a").read_dir().unwrap().count(), 2, "the old weights are removed");
}

#[test]
fn training_reads_neither_other_stations_nor_later_hours() {
    let scratch = Scratch::with_weather(&STATIONS, 1200);
    scratch.ok(&words(&format!("{TRAIN} --only A,B --until {} --out limited", START + 899)));
    scratch.write("obs.csv", observations(&["A", "B"], 900));
    scratch.ok(&words(&format!("{TRAIN} --only A,B --out all")));
    assert_eq!(manifest(&scratch, "limited"), manifest(&scratch, "all"));
}

#[test]
fn training_that_is_killed_again_and_again_ends_as_if_it_never_was() {
    let scratch = two_seeds();
    scratch.ok(&words(&format!("{TRAIN} --out whole")));
    let call = format!("{TRAIN} --out killed");
    let state = scratch.path("killed/unfinished-training/runs/network-both-raw-seed1-fold0/state");
    let start = || scratch.command(&words(&call)).stderr(Stdio::null()).spawn().unwrap();

    let mut child = start();
    while !state.exists() {
        assert!(child.try_wait().unwrap().is_none(), "training ended before it saved a state");
        sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    scratch.fails(&words("forecast obs.csv --model killed"), 1, &["has not finished"]);
    scratch.fails(&words(&format!("{call} --seed 5")), 1, &["different config", "--restart"]);
    scratch.fails(&words(&format!("{call} --only A,B")), 1, &["different data"]);

    for milliseconds in (1..12).map(|attempt| 23 * attempt) {
        let mut child = start();
        sleep(Duration::from_millis(milliseconds));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    scratch.ok(&words(&call));
    assert_eq!(manifest(&scratch, "killed"), manifest(&scratch, "whole"));
}

#[test]
fn jobs_share_a_folder_and_a_missing_run_is_named() {
    let scratch = two_seeds();
    scratch.write("tiny.toml", TINY.replace("seeds = [1]", "seeds = [1, 2, 3]"));
    scratch.ok(&words(&format!("{TRAIN} --out whole")));
    let jobs = [0, 2].map(|run| {
        scratch
            .command(&words(&format!("{TRAIN} --out shared --quiet --run {run}")))
            .spawn()
            .unwrap()
    });
    assert!(jobs.into_iter().all(|mut job| job.wait().unwrap().success()));
    let finish = format!("{TRAIN} --out shared --finish");
    scratch.fails(
        &words(&finish),
        1,
        &["missing 1 of 3", "--run 1 (network-both-raw-seed2-fold0)"],
    );
    scratch.fails(&words(&format!("{TRAIN} --out shared --run 3")), 2, &["0 to 2"]);
    scratch.ok(&words(&format!("{TRAIN} --out shared --run 1")));
    scratch.ok(&words(&finish));
    assert_eq!(manifest(&scratch, "shared"), manifest(&scratch, "whole"));
}

#[test]
fn a_failed_job_names_its_cause_and_leaves_nothing() {
    let scratch = Scratch::with_weather(&STATIONS, 900);
    scratch.write("short.csv", observations(&STATIONS, 100));
    scratch.write("empty.csv", "");
    scratch.write("typo.toml", "[training]\repoks\u{a0}= 1");
    scratch.write("wild.toml", TINY.replace("epochs = 2", "epochs = 2, rate = 1e30"));
    for (call, code, causes) in [
        ("short.csv --config tiny.toml", 1, &["too little history"][..]),
        ("empty.csv --config tiny.toml", 1, &["empty.csv"]),
        ("obs.csv --config empty.csv", 1, &["empty.csv is empty"]),
        ("obs.csv --config typo.toml", 1, &["typo.toml", "line 2", "epoks"]),
        ("obs.csv --config wild.toml", 1, &["diverged", "training.rate"]),
        ("obs.csv --config tiny.toml --only Z", 1, &["unknown station \"Z\""]),
        ("obs.csv --config fastest", 2, &["no preset", "quick"]),
    ] {
        scratch.fails(&words(&format!("train {call} --out m")), code, causes);
        assert!(!scratch.path("m").exists(), "{call}");
    }
}

#[test]
fn mixed_precision_trains_on_the_cpu() {
    let scratch = Scratch::with_weather(&STATIONS, 900);
    scratch.write("tiny.toml", TINY.replace("windows = 512", "windows = 128"));
    let [full, half] = ["f32", "f16"].map(|precision| {
        scratch.ok(&words(&format!("{TRAIN} --precision {precision} --out {precision}")));
        numbers(
            &scratch.ok(&words(&format!("forecast obs.csv --model {precision}"))).stdout,
            "temperature",
        )
    });
    assert_ne!(full, half);
    assert!(
        full.iter().zip(&half).all(|(full, half)| (full - half).abs() < 1.0),
        "{full:?} {half:?}"
    );
}

#[test]
fn fine_tuning_improves_on_its_start_and_remembers_what_that_saw() {
    let scratch = Scratch::with_weather(&["X"], 1400);
    scratch.write(
        "tune.toml",
        "extends = 'fine-tune'\ntraining = { windows = 512, batch = 32, rate = 0.003 }",
    );
    let done = scratch.ok(&[
        &words("train obs.csv --config tune.toml --out m --from")[..],
        &[tiny_model()],
    ]
    .concat());
    assert!(done.stderr.contains("before fine-tuning"));
    let manifest: serde_json::Value = serde_json::from_str(&manifest(&scratch, "m")).unwrap();
    assert_eq!(
        manifest["training"].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["A", "B", "C", "X"]
    );
    assert!(manifest["checkpoints"][0]["epoch"].as_u64().unwrap() > 0, "{}", done.stderr);
    scratch.ok(&words("forecast obs.csv --model m"));
}
