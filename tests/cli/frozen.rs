//! Model folders of every released format must open, and forecast what they always did.

use rand::Rng;
use stationcast_data::random::Key;

use crate::support::{Scratch, column, numbers, repository};

/// °C or m/s: one rounding step of the table, since processors differ in the last bits.
const TOLERANCE: f32 = 0.0011;

fn frozen(name: &str) -> String {
    repository().join("tests/frozen/models").join(name).display().to_string()
}

#[test]
fn models_of_versions_1_and_3_give_their_stored_forecasts() {
    for model in ["station-1", "recipe-1", "station-3", "smooth-3"] {
        let inputs = frozen(if model.ends_with('1') { "inputs.nc" } else { "inputs-3.nc" });
        let call = ["forecast", &inputs, "--model", &frozen(model), "--tta", "2"];
        let found = Scratch::new().ok(&call).stdout;
        let expected = std::fs::read_to_string(frozen(&format!("{model}.csv"))).unwrap();
        assert_eq!(found.lines().count(), expected.lines().count());
        for name in expected.lines().next().unwrap().split(',').skip(3) {
            if name.ends_with("_call") {
                assert_eq!(column(&found, name), column(&expected, name), "{model}, {name}");
                continue;
            }
            for (found, expected) in numbers(&found, name).iter().zip(numbers(&expected, name)) {
                assert!(
                    (found - expected).abs() <= TOLERANCE,
                    "{model}, {name}: {found} for {expected}"
                );
            }
        }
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
    let manifest: serde_json::Value = serde_json::from_str(&manifest).unwrap();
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
