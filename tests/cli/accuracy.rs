//! Floors under the README's figures, measured by the benchmarks' own scripts. Those need a `python3`
//! with numpy and pandas.

mod shared {
    use std::process::Command;

    use serde_json::Value;

    use crate::support::{BINARY, Finished, Scratch, shared, words};

    const VARIABLES: [&str; 2] = ["temperature", "wind_speed"];
    const SETS: &str = "beijing boston-kansas budva denmark galicia georgia hebei iceland jakarta \
        korea korea-buoys las-vegas mosmix new-york nordic virginia";

    /// What a script of `../shared/bench` prints, and the JSON of its last line.
    fn bench(script: &str, arguments: &[String]) -> (String, Value) {
        let mut python = Command::new("python3");
        python.arg("-B").arg(shared(&format!("bench/{script}"))).args(arguments);
        let Finished { code, stdout, stderr } = Finished::of(&mut python);
        assert_eq!(code, Some(0), "{script}: {stderr}");
        println!("{stdout}");
        let summary = serde_json::from_str(stdout.lines().last().unwrap()).unwrap();
        (stdout, summary)
    }

    fn on_sets(names: &str) -> Vec<String> {
        let sets = words(names).into_iter().map(|name| shared(&format!("data/guided/{name}")));
        [BINARY.to_owned()].into_iter().chain(sets).collect()
    }

    /// The limits are on our RMSE over the raw sources', as a geometric mean of the sets, by variable.
    fn guided(flags: &[String], limits: [f64; 2]) {
        let (_, summary) = bench("guided.py", &[&on_sets(SETS), flags].concat());
        for (name, limit) in VARIABLES.into_iter().zip(limits) {
            assert!(summary[name]["to_raw"].as_f64().unwrap() <= limit, "{summary}");
            let coverage = summary[name]["coverage"].as_f64().unwrap();
            assert!((0.75..=0.90).contains(&coverage), "{name}: the band holds {coverage}");
        }
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn real_weather_models_are_corrected_with_their_earlier_runs() {
        guided(&[], [0.784, 0.654]);
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn real_weather_models_are_corrected_from_a_first_run() {
        guided(&["--cold".into()], [0.836, 0.729]);
    }

    /// The limits are on our RMSE over the reference's by variable, and over the raw sources' in any set.
    fn outlook(benchmark: &str, sets: &str, limits: [f64; 2], worst: f64) {
        let sets = words(sets).into_iter().map(|set| shared(&format!("data/{set}")));
        let arguments: Vec<_> = [BINARY.into(), benchmark.into()].into_iter().chain(sets).collect();
        let (_, summary) = bench("outlook.py", &arguments);
        for (name, limit) in VARIABLES.into_iter().zip(limits) {
            let [ratio, most, coverage] = ["to_reference", "worst_to_raw", "coverage"]
                .map(|it| summary[name][it].as_f64().unwrap());
            assert!(
                ratio <= limit && most <= worst && (0.76..=0.85).contains(&coverage),
                "{summary}"
            );
        }
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn days_4_to_10_beat_damped_guidance() {
        let sets =
            "guided-extra/new-york-10d guided-extra/virginia-10d guided/georgia guided/las-vegas";
        outlook("week", sets, [0.969, 0.843], 1.025);
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn places_without_readings_beat_interpolated_corrections() {
        outlook("sites", "guided/nordic guided/korea guided/hebei", [0.94, 0.79], 1.0);
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn gusts_and_humidity_keep_their_scores_in_spite_of_a_broken_feed() {
        let flags = vec!["--variables=wind_gust,relative_humidity".into()];
        let (_, summary) = bench("guided.py", &[on_sets("budva"), flags].concat());
        // These ratios are an RMSE of 0.85 m/s and of 10.85 %.
        for (name, limit) in [("wind_gust", 0.330), ("relative_humidity", 0.915)] {
            let [ratio, coverage] =
                ["to_adaptive", "coverage"].map(|it| summary[name][it].as_f64().unwrap());
            assert!(ratio <= limit && (0.75..=0.85).contains(&coverage), "{summary}");
        }
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn the_chance_of_a_wet_day_beats_a_logistic_regression_on_its_total() {
        let sets = words(
            "guided-extra/new-york-10d guided-extra/virginia-10d guided/georgia guided/budva",
        );
        let sets = sets.into_iter().map(|set| shared(&format!("data/{set}")));
        let (_, summary) =
            bench("outlook.py", &[vec![BINARY.into(), "rain".into()], sets.collect()].concat());
        let [ratio, worst] =
            ["to_reference", "worst_to_raw"].map(|it| summary["rain"][it].as_f64().unwrap());
        assert!(ratio <= 0.99 && worst <= 1.0, "{summary}");
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn without_guidance_gusts_beat_every_baseline_and_a_rule_holds_as_often_as_it_says() {
        let (scratch, folder) = (Scratch::new(), shared("data/brazil-gusts"));
        let (readings, stations) =
            (format!("{folder}/obs"), format!("--stations={folder}/stations.csv"));
        let rule = "--event=spray: wind < 2 and temperature 15 to 28 and humidity > 55 for 4 hours";
        let call = words("evaluate --from 2023-02-05 --to 2023-12-25 --every 79h --out scores");
        scratch.ok(&[call, vec![&readings, &stations, rule]].concat());
        let scores = &crate::evaluate::json(&scratch, "scores/scores.json");
        let gusts = &scores["variables"]["wind_gust"];
        assert_eq!(gusts["verdict"]["best"], "builtin");
        let held = gusts["models"][0]["band"]["coverage"].as_f64().unwrap();
        assert!((0.75..=0.85).contains(&held), "{held}");
        for chances in [
            &scores["variables"]["wind_speed"]["models"][0]["events"][0],
            &scores["days"]["events"][0],
        ] {
            let fifths = chances["reliability_fifths"].as_array().unwrap();
            assert_eq!(fifths.len(), 5);
            for fifth in fifths {
                let [given, found] =
                    ["mean_probability", "frequency"].map(|it| fifth[it].as_f64().unwrap());
                assert!((given - found).abs() <= 0.1, "{fifth}");
            }
        }
    }

    /// Forecasts the benchmark's cases from `inputs`. The limits are on the MSE, by variable.
    fn unguided(scratch: &Scratch, inputs: &[&str], limits: [f64; 2]) {
        let only = format!("@{}", shared("data/us/test.txt"));
        let call = "forecast --from 2019-01-08 --to 2019-12-27T22 --every 31h --out f.csv --only";
        scratch.ok(&[&words(call), &[only.as_str()][..], inputs].concat());
        let forecast = scratch.path("f.csv").display().to_string();
        let (_, scores) =
            bench("score.py", &[forecast, shared("data/us/obs"), "--cases=3300".into()]);
        for (name, limit) in VARIABLES.into_iter().zip(limits) {
            let [mse, coverage] = ["mse", "coverage"].map(|it| scores[name][it].as_f64().unwrap());
            assert!(mse <= limit && (0.785..0.845).contains(&coverage), "{name}: {}", scores[name]);
        }
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn the_built_in_model_keeps_its_scores_at_new_stations() {
        let (scratch, observations) = (Scratch::new(), shared("data/us/obs"));
        unguided(
            &scratch,
            &[&observations, "--stations", &shared("data/us/stations.csv")],
            [11.03, 4.17],
        );

        let tested = std::fs::read_to_string(shared("data/us/test.txt")).unwrap();
        let files = words(&tested)
            .into_iter()
            .flat_map(|id| [2018, 2019].map(|year| format!("{observations}/{id}-{year}.gz")));
        let files: Vec<_> = files.collect();
        scratch
            .ok(&[words("ingest --out whole.csv"), files.iter().map(String::as_str).collect()]
                .concat());
        let whole = scratch.read("whole.csv");
        let thin =
            whole.lines().map(|row| row.split(',').take(4).collect::<Vec<_>>().join(",") + "\n");
        scratch.write("thin.csv", thin.collect::<String>());
        unguided(&scratch, &["thin.csv"], [13.56, 4.385]);
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn a_spoiled_feed_seldom_harms_a_forecast_and_hardly_ever_in_silence() {
        let (_, shares) = bench("spoiled.py", &on_sets("new-york virginia budva las-vegas"));
        assert_eq!(shares["cases"], 240);
        for (name, limit) in [("harmed", 0.05), ("silent", 0.02), ("false_alarms", 0.03)] {
            assert!(shares[name].as_f64().unwrap() <= limit, "{shares}");
        }
    }
}
