//! What every release has stored must open, and give what it always did.

use std::process::Command;

use rand::Rng;
use serde_json::Value;
use stationcast_core::Hour;
use stationcast_core::random::Key;

use crate::evaluate::json;
use crate::fetch::services::{IEM, Services};
use crate::support::{Finished, Scratch, column, numbers, repository, words};

/// °C or m/s: one rounding step of the table, since processors differ in the last bits.
const TOLERANCE: f32 = 0.0011;

fn frozen(name: &str) -> String {
    repository().join("tests/frozen/models").join(name).display().to_string()
}

fn assert_same_forecast(found: &str, expected: &str, model: &str) {
    assert_eq!(found.lines().count(), expected.lines().count());
    for name in expected.lines().next().unwrap().split(',').skip(3) {
        if name.ends_with("_call") {
            assert_eq!(column(found, name), column(expected, name), "{model}, {name}");
            continue;
        }
        for (found, expected) in numbers(found, name).iter().zip(numbers(expected, name)) {
            assert!(
                (found - expected).abs() <= TOLERANCE,
                "{model}, {name}: {found} for {expected}"
            );
        }
    }
}

#[test]
fn models_of_versions_1_and_3_give_their_stored_forecasts() {
    for model in ["station-1", "recipe-1", "station-3", "smooth-3"] {
        let inputs = frozen(if model.ends_with('1') { "inputs.nc" } else { "inputs-3.nc" });
        let call = ["forecast", &inputs, "--model", &frozen(model), "--tta", "2"];
        let found = Scratch::new().ok(&call).stdout;
        let expected = std::fs::read_to_string(frozen(&format!("{model}.csv"))).unwrap();
        assert_same_forecast(&found, &expected, model);
    }
}

/// Such a model is mixed with the built-in one, which may improve, so what is stored is its own part.
#[test]
fn a_version_2_model_mixes_its_stored_forecast_with_the_built_in_one() {
    let scratch = Scratch::new();
    let inputs = frozen("inputs.nc");
    let found = scratch.ok(&["forecast", &inputs, "--model", &frozen("stacked-2")]).stdout;
    let untrained = scratch.ok(&["forecast", &inputs]).stdout;
    let [members, manifest] = ["stacked-2.csv", "stacked-2/manifest.json"]
        .map(|name| std::fs::read_to_string(frozen(name)).unwrap());
    let manifest: Value = serde_json::from_str(&manifest).unwrap();
    for (target, name) in ["temperature", "wind_speed"].into_iter().enumerate() {
        let shares = manifest["combination"]["stacking"][target]["shares"].as_array().unwrap();
        let [found, untrained, members] =
            [&found, &untrained, &members].map(|it| numbers(it, name));
        assert_eq!(found.len(), members.len());
        for (row, (found, members)) in found.iter().zip(members).enumerate() {
            let (station, lead) = (row / shares.len(), row % shares.len());
            let (share, base) =
                (shares[lead].as_f64().unwrap() as f32, untrained[72 * station + lead]);
            let expected = base + share * (members - base);
            assert!((found - expected).abs() <= 2.0 * TOLERANCE, "{name}: {found} for {expected}");
        }
    }
}

/// `STATIONCAST_FUZZ_ROUNDS` makes the search longer.
#[test]
fn an_edited_manifest_gives_a_forecast_or_an_error_but_never_a_panic() {
    let scratch = Scratch::new();
    for entry in std::fs::read_dir(frozen("station-1")).unwrap().map(Result::unwrap) {
        scratch.write(
            &format!("m/{}", entry.file_name().display()),
            std::fs::read(entry.path()).unwrap(),
        );
    }
    let manifest = scratch.read("m/manifest.json");
    let lines: Vec<&str> = manifest.lines().collect();
    let values = [
        "0",
        "1",
        "-1",
        "3",
        "25",
        "1e39",
        "4294967296",
        "null",
        "[]",
        "\"both\"",
        "\"../x\"",
        "false",
    ];
    let rounds =
        std::env::var("STATIONCAST_FUZZ_ROUNDS").map_or(150, |rounds| rounds.parse().unwrap());
    let mut random = Key::new(1).generator();
    let mut refused = 0;
    for _ in 0..rounds {
        let (index, value) =
            (random.random_range(0..lines.len()), values[random.random_range(0..values.len())]);
        let key =
            lines[index].split_once(": ").map_or(String::new(), |(key, _)| format!("{key}: "));
        let changed = format!("{key}{value}{}", if lines[index].ends_with(',') { "," } else { "" });
        let mut edited = lines.clone();
        edited[index] = if random.random_bool(0.15) { "" } else { &changed };
        scratch.write("m/manifest.json", edited.join("\n"));
        let done =
            scratch.run(&["forecast", &frozen("inputs.nc"), "--model", "m", "--only", "JFK"]);
        assert!(matches!(done.code, Some(0 | 1)), "{changed}: {}", done.stderr);
        assert!(!done.stdout.contains("NaN") && !done.stdout.contains("inf"), "{changed}");
        refused += usize::from(done.code == Some(1));
    }
    assert!((1..rounds).contains(&refused), "{refused} of {rounds} edits were refused");
}

/// A copy of what release 2 stored. Its folder `expected` has what that release read from it.
pub fn release_2() -> Scratch {
    let (scratch, stored) = (Scratch::new(), repository().join("tests/frozen/release-2/."));
    let copied = Finished::of(Command::new("cp").arg("-RP").arg(stored).arg(scratch.path("")));
    assert_eq!(copied.code, Some(0), "{}", copied.stderr);
    scratch
}

pub fn unpacked(scratch: &Scratch, name: &str) -> String {
    let unpacked = Finished::of(Command::new("gzip").arg("-dc").arg(scratch.path(name)));
    assert_eq!(unpacked.code, Some(0), "{}", unpacked.stderr);
    unpacked.stdout
}

#[test]
fn an_ingest_file_and_a_download_folder_of_release_2_hold_every_value() {
    let scratch = release_2();
    for (path, name) in [("ingest.nc", "ingest"), ("downloads", "downloads")] {
        scratch.ok(&[
            "ingest",
            path,
            "--out",
            "observations.csv",
            "--guidance-out",
            "guidance.csv",
        ]);
        for table in ["observations", "guidance"] {
            let found = scratch.read(&format!("{table}.csv"));
            let expected = unpacked(&scratch, &format!("expected/{name}-{table}.csv.gz"));
            for head in expected.lines().next().unwrap().split(',') {
                assert!(column(&found, head) == column(&expected, head), "{path}, {table}, {head}");
            }
        }
    }
    scratch.ok(&words("forecast downloads --out f.json"));
    assert!(scratch.read("f.json").contains("https://open-meteo.com/"));
}

#[test]
fn a_download_continues_from_the_folder_and_the_ledger_of_release_2() {
    let stored: Hour = "2025-06-01T02".parse().unwrap();
    let (scratch, services) = (release_2(), Services::start(stored + 24));
    let call = words("fetch KJFK --days 4 --models gfs_seamless --out downloads");
    let mut fetch = scratch.command_at("2025-06-02 02:17:00", &call);
    let fetched = Finished::of(fetch.env("STATIONCAST_SERVICES_URL", &services.url));
    assert_eq!(fetched.code, Some(0), "{}", fetched.stderr);

    let asked = services.take_asked().into_iter().filter(|it| it.host == IEM);
    let first = asked.map(|it| it.query["sts"][..13].parse::<Hour>().unwrap()).min().unwrap();
    assert!(first > stored - 48, "the archive was asked again from {first}");
    scratch.ok(&words("ingest downloads --out observations.csv"));
    let kept = column(&unpacked(&scratch, "expected/downloads-observations.csv.gz"), "time");
    let hours = column(&scratch.read("observations.csv"), "time");
    assert!(hours.starts_with(&kept) && hours.len() == kept.len() + 24);
}

/// The built-in model may improve, so what is stored is the forecast of the members alone.
#[test]
fn a_stacked_model_of_version_3_has_its_stored_members_and_shares() {
    let scratch = release_2();
    let summary = scratch.ok(&words("inspect model")).stdout;
    assert!(summary.contains("temperature: 18 % learnt from ecmwf, gefs"), "{summary}");
    let call = words("forecast ingest.nc --model model --issue-time 2013-11-13");
    let stacked = scratch.ok(&call).stdout;
    let mut manifest = json(&scratch, "model/manifest.json");
    manifest["combination"].as_object_mut().unwrap().remove("stacking").unwrap();
    scratch.write("model/manifest.json", manifest.to_string());
    let members = scratch.ok(&call).stdout;
    assert_same_forecast(&members, &scratch.read("expected/members.csv"), "stacked");
    assert_ne!(column(&stacked, "temperature"), column(&members, "temperature"));
}

fn assert_holds(found: &Value, expected: &Value, path: &str) {
    match (expected.as_object(), found.as_f64().zip(expected.as_f64())) {
        (Some(fields), _) => fields
            .iter()
            .for_each(|(key, it)| assert_holds(&found[key], it, &format!("{path}.{key}"))),
        (_, Some((a, b))) => assert!((a - b).abs() <= 1e-4 * b.abs(), "{path}: {a} for {b}"),
        _ => assert_eq!(found, expected, "{path}"),
    }
}

#[test]
fn the_nightly_job_scores_the_runs_of_release_2_and_learns_on_from_its_state() {
    let night = |issue: &str| {
        let scratch = release_2();
        scratch.ok(&["nightly", "--config", "nightly.toml", "--issue-time", issue]);
        let status = json(&scratch, "nightly/latest/status.json");
        assert!(!status["details"].to_string().contains("model_failure"), "{status}");
        (scratch, status)
    };
    // Too soon for another step, so the stored one's model forecasts.
    let (scratch, status) = night("2013-11-15T06");
    let before = json(&scratch, "nightly/runs/2013-11-15T00Z/status.json");
    let stored = repository().join("tests/frozen/release-2/nightly/online/2013-11-15T00Z");
    let stored = stationcast_model::Model::open(&stored).unwrap();
    assert_eq!(status["online"], "skipped");
    assert_eq!(status["model_id"], stored.card().id);
    // That release's ids were those of the weights alone.
    assert_eq!(before["model_id"], stored.manifest().weights_id());
    assert_ne!(before["model_id"], status["model_id"]);

    let (scratch, status) = night("2013-11-17");
    assert!(status["online"] == "kept" || status["online"] == "rejected", "{status}");
    assert_holds(&status["track_record"], &json(&scratch, "expected/track-record.json"), "record");
}
