//! Guidance through the correction: with no training, and under a user's own.

use stationcast_core::stats::mean;

use crate::forecast::guidance;
use crate::support::{START, Scratch, TINY, column, numbers, observations, tiny_model, words};

const STATIONS: [&str; 3] = ["A", "B", "C"];
const HOURS: i32 = 1000;
/// Issue times whose outcomes `observations` gives.
const HINDCAST: &str = "obs.csv --only A --from 2020-02-03 --to 2020-02-07 --every 24h";

/// `biased.csv` is 3 °C too warm, and otherwise right at every third hour.
fn scratch() -> Scratch {
    let scratch = Scratch::with_weather(&STATIONS, HOURS);
    scratch.write("biased.csv", guidance(HOURS, START - 1, 3.0));
    scratch.write("wrong.csv", guidance(HOURS, START - 1, 25.0));
    scratch
}

fn forecast(scratch: &Scratch, flags: &str) -> crate::support::Finished {
    scratch.ok(&words(&format!("forecast {HINDCAST} {flags}")))
}

fn temperature_rmse(table: &str) -> f32 {
    let truth = numbers(&observations(&["A"], HOURS), "temperature");
    let hours = column(table, "valid_time").into_iter().zip(numbers(table, "temperature"));
    let squares = hours.map(|(time, forecast)| {
        let hour: stationcast_core::Hour = time.parse().unwrap();
        (forecast - truth[(hour - START) as usize]).powi(2)
    });
    mean(squares).sqrt()
}

#[test]
fn models_that_never_saw_guidance_correct_it_and_throw_out_a_bad_source() {
    let scratch = scratch();
    for model in [String::new(), format!("--model {}", tiny_model())] {
        let plain = forecast(&scratch, &model).stdout;
        let guided = forecast(&scratch, &format!("{model} --guidance gfs=biased.csv"));
        let mut warnings = guided.stderr.lines().filter(|line| line.starts_with("warning"));
        assert!(!warnings.any(|line| line.contains("guidance")), "{}", guided.stderr);
        let (before, after) = (temperature_rmse(&plain), temperature_rmse(&guided.stdout));
        // The readings' own noise is 0.58.
        assert!(after < 0.75 && after < 0.85 * before, "{after}, and {before} without");

        let both = forecast(
            &scratch,
            &format!("{model} --guidance gfs=biased.csv --guidance x=wrong.csv"),
        );
        assert!(both.stderr.contains("temperature of source x is not used"), "{}", both.stderr);
        assert_eq!(column(&both.stdout, "temperature"), column(&guided.stdout, "temperature"));
    }
}

#[test]
fn guidance_that_does_not_reach_a_forecast_leaves_it_alone_and_says_so() {
    let scratch = scratch();
    scratch.write("old.csv", guidance(300, START, 0.0));
    let stale = forecast(&scratch, "--guidance old.csv");
    assert!(stale.stderr.contains("no guidance was available"), "{}", stale.stderr);
    assert_eq!(stale.stdout, forecast(&scratch, "").stdout);
}

#[test]
fn a_model_without_quantiles_gets_them_with_guidance() {
    let scratch = scratch();
    scratch.write("blind.toml", TINY.replace("time = 0.2", "time = 0.0"));
    scratch.ok(&words("train obs.csv --config blind.toml --out m"));
    assert!(
        column(&forecast(&scratch, "--model m").stdout, "temperature_q10")
            .iter()
            .all(String::is_empty)
    );
    let guided = forecast(&scratch, "--model m --guidance biased.csv").stdout;
    let [low, high] = ["temperature_q10", "temperature_q90"].map(|name| numbers(&guided, name));
    assert!(low.iter().zip(high).all(|(low, high)| (0.5..6.0).contains(&(high - low))));
}

#[test]
fn a_poor_training_is_no_worse_than_none_and_strange_sources_bypass_it() {
    let scratch = scratch();
    scratch.ok(&words(
        "train obs.csv --guidance gfs=biased.csv --until 2020-02-02 --config tiny.toml --out m",
    ));
    let summary = scratch.ok(&words("inspect m")).stdout;
    assert!(summary.contains("version 3") && summary.contains("learnt from gfs"), "{summary}");
    let [none, trained] = ["", "--model m"].map(|model| {
        temperature_rmse(&forecast(&scratch, &format!("{model} --guidance gfs=biased.csv")).stdout)
    });
    assert!(trained < 1.02 * none, "{trained}, and {none} without training");

    for (flag, warning) in
        [("icon=biased.csv", "never saw source icon"), ("gfs=wrong.csv", "is not used")]
    {
        let [none, trained] = ["", "--model m"]
            .map(|model| forecast(&scratch, &format!("{model} --guidance {flag}")));
        assert!(trained.stderr.contains(warning), "{}", trained.stderr);
        assert_eq!(column(&trained.stdout, "temperature"), column(&none.stdout, "temperature"));
    }
}
