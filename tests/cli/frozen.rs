//! Model folders of every released format must open, and forecast what they always did.

use rand::Rng;
use stationcast_data::random::Key;

use crate::support::{Scratch, numbers, repository};

/// °C or m/s: one rounding step of the table, since processors differ in the last bits.
const TOLERANCE: f32 = 0.0011;

fn frozen(name: &str) -> String {
    repository().join("tests/frozen/models").join(name).display().to_string()
}

#[test]
fn version_1_models_give_their_stored_forecasts() {
    for model in ["station-1", "recipe-1"] {
        let call = ["forecast", &frozen("inputs.nc"), "--model", &frozen(model), "--tta", "2"];
        let found = Scratch::new().ok(&call).stdout;
        let expected = std::fs::read_to_string(frozen(&format!("{model}.csv"))).unwrap();
        assert_eq!(found.lines().count(), expected.lines().count());
        for name in expected.lines().next().unwrap().split(',').skip(3) {
            for (found, expected) in numbers(&found, name).iter().zip(numbers(&expected, name)) {
                assert!(
                    (found - expected).abs() <= TOLERANCE,
                    "{model}, {name}: {found} for {expected}"
                );
            }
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
