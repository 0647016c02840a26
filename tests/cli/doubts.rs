//! Wrong data and untrained inputs do not reach a forecast in silence, by any way in.

use stationcast::{ErrorKind, Files, Model, Request, WarningKind};

use crate::evaluate::json;
use crate::forecast::guidance;
use crate::support::{
    START, Scratch, TINY, column, observations, values_of, with_temperatures, words,
};

const STATIONS: [&str; 3] = ["A", "B", "C"];

fn spoilt(first: i32, stations: &[&str], change: impl Fn(f32) -> f32) -> Scratch {
    let scratch = Scratch::with_weather(&STATIONS, 900);
    for station in stations {
        let table = scratch.read("obs.csv");
        scratch.write(
            "obs.csv",
            with_temperatures(&table, station, first, |it| format!("{:.1}", change(it))),
        );
    }
    scratch
}

#[test]
fn every_command_and_the_library_without_a_logger_give_the_same_bytes_at_any_log_level() {
    let scratch = spoilt(899, &["B"], |_| 85.0);
    scratch.write(
        "obs.csv",
        with_temperatures(&scratch.read("obs.csv"), "A", 0, |it| {
            format!("{}", if it > 16.0 { 55.0 } else { it })
        }),
    );
    for (call, out, file) in [
        ("forecast obs.csv", ".csv", ""),
        ("ingest obs.csv", ".csv", ""),
        ("evaluate obs.csv --every 5d", "", "/scores.json"),
        ("train obs.csv --config tiny.toml", "", "/manifest.json"),
        ("backtest obs.csv --config tiny.toml --folds 1", "", "/scores.json"),
    ] {
        let [loud, quiet] = ["", "--quiet"].map(|flag| {
            let out = format!("{}{flag}{out}", words(call)[0]);
            scratch.ok(&words(&format!("{call} {flag} --out {out}")));
            scratch.read(&format!("{out}{file}"))
        });
        assert!(loud == quiet, "{call}");
    }
    assert_eq!(
        scratch.ok(&words("inspect obs.csv")).stdout,
        scratch.ok(&words("inspect obs.csv -q")).stdout
    );

    let observations = Files::new().observations(scratch.path("obs.csv")).read().unwrap();
    let forecast = Model::builtin().unwrap().forecast(&observations, &Request::new()).unwrap();
    forecast.save(scratch.path("library.csv")).unwrap();
    assert!(scratch.read("library.csv") == scratch.read("forecast.csv"));
    let kinds: Vec<_> = forecast.warning_details().map(|it| (it.kind, it.station)).collect();
    assert!(kinds.contains(&(WarningKind::QualityControl, Some("B"))), "{kinds:?}");
    assert!(kinds.contains(&(WarningKind::Stale, None)), "{kinds:?}");
}

#[test]
fn the_library_s_errors_have_kinds() {
    let scratch = Scratch::with_weather(&["A"], 4);
    let files = || Files::new().observations(scratch.path("obs.csv"));
    let (model, observations) = (Model::builtin().unwrap(), files().read().unwrap());
    let kinds = [
        files().time_zone("Mars").read().map(drop),
        model.forecast(&observations, &Request::new().only(["Z"])).map(drop),
        files().stations("absent").read().map(drop),
        Model::open(scratch.path("")).map(drop),
        model.forecast(&observations, &Request::new()).map(drop),
    ];
    use ErrorKind::{Argument, Input, TooLittleData};
    assert_eq!(
        kinds.map(|it| it.unwrap_err().kind()),
        [Argument, Argument, Input, ErrorKind::Model, TooLittleData]
    );
}

#[test]
fn a_shift_is_doubted_unless_neighbours_or_guidance_show_it_too() {
    let doubted = |scratch: &Scratch, flags: &str| {
        scratch.ok(&words(&format!("forecast obs.csv --out f.json {flags}")));
        let cases = json(scratch, "f.json")["forecasts"].as_array().unwrap().clone();
        let has = |case: &serde_json::Value| {
            case["warning_kinds"].as_array().unwrap().contains(&"level_shift".into())
        };
        cases.iter().map(has).collect::<Vec<_>>()
    };
    let alone = spoilt(885, &["B"], |it| it + 10.0);
    assert_eq!(doubted(&alone, "--stations stations.csv"), [false, true, false]);
    assert_eq!(doubted(&alone, "--stations stations.csv --issue-time 2020-02-06T20"), [false; 3]);
    let front = spoilt(885, &STATIONS, |it| it - 22.0);
    assert_eq!(doubted(&front, "--stations stations.csv"), [false; 3]);

    let foehn = spoilt(885, &["B"], |it| it + 22.0);
    assert_eq!(doubted(&foehn, ""), [false, true, false]);
    foehn.write("model.csv", foehn.read("obs.csv"));
    assert_eq!(doubted(&foehn, "--guidance model.csv"), [false; 3]);
    assert!(
        json(&foehn, "f.json")["forecasts"][1]["temperature"]["mean"][0].as_f64().unwrap() > 22.0
    );
}

#[test]
fn a_stray_stamp_does_not_move_the_default_issue_time_and_old_data_says_its_age() {
    for stamp in ["2042-01-01T00:00:00Z", "2024-01-01T00:00:00Z", "2020-01-20T00:00:00Z"] {
        let scratch = Scratch::new();
        scratch.write(
            "obs.csv",
            observations(&["A", "B"], 265) + &format!("B,{stamp},5,3,90,1,1010\n"),
        );
        let done = scratch.ok(&words("forecast obs.csv"));
        assert_eq!(
            column(&done.stdout, "issue_time"),
            vec![(START + 264).to_string(); 144],
            "{stamp}"
        );
        assert!(done.stderr.contains(" years old") && done.stderr.contains('B'), "{}", done.stderr);
        assert!(
            scratch.ok(&words("forecast obs.csv --format summary")).stdout.contains(" years old")
        );
    }
}

/// The first `kept` columns of a table.
fn narrowed(table: &str, kept: usize) -> String {
    table
        .lines()
        .map(|row| row.split(',').take(kept).collect::<Vec<_>>().join(",") + "\n")
        .collect()
}

#[test]
fn no_member_reads_an_input_that_its_training_never_saw() {
    let scratch = Scratch::with_weather(&STATIONS, 900);
    let all = "members = ['network', 'gru', 'trees']\ngru.width = 4\ntrees = { rows = 3000, trees = 20, leaf_rows = 10 }";
    let tiny = TINY.replace("cases = 200", "cases = 200, by_seed = false");
    scratch.write("all.toml", format!("{tiny}\n{all}"));
    scratch.write("none.toml", format!("{tiny}\n{all}\nfeatures.inputs = ['month', 'gaps']"));
    scratch.write("guidance.csv", guidance(900, START + 900, 0.0));
    for (name, columns) in [("direction.csv", 5), ("bare.csv", 4), ("thermometer.csv", 3)] {
        scratch.write(name, narrowed(&scratch.read("obs.csv"), columns));
    }
    let forecast = |call: &str| scratch.ok(&words(&format!("forecast --model m {call}")));

    scratch.ok(&words("train direction.csv --stations stations.csv --config all.toml --out m"));
    assert!(
        forecast("obs.csv --stations stations.csv").stdout
            == forecast("direction.csv --stations stations.csv").stdout
    );

    let everything = "obs.csv --stations stations.csv --guidance guidance.csv";
    scratch.ok(&words(&format!("train {everything} --config none.toml --out m")));
    let poor = forecast("bare.csv").stdout;
    assert!(
        forecast("obs.csv --stations stations.csv").stdout == poor,
        "the config leaves them out"
    );
    scratch.ok(&words("train bare.csv --config none.toml --out m"));
    assert!(
        values_of(&forecast("bare.csv").stdout) == values_of(&poor),
        "nothing was learnt from them"
    );

    scratch.ok(&words("train thermometer.csv --config tiny.toml --out m"));
    let windless = forecast("obs.csv");
    assert!(column(&windless.stdout, "wind_speed").iter().all(String::is_empty));
    assert!(windless.stderr.contains("training never saw wind_speed"), "{}", windless.stderr);
}

#[test]
fn what_was_learnt_from_undated_guidance_is_not_applied_to_real_runs() {
    let scratch = Scratch::with_weather(&STATIONS, 900);
    scratch.write("analysis.csv", observations(&STATIONS, 1000));
    scratch.write("runs.csv", guidance(900, START + 900, 0.0));
    scratch.ok(&words("train obs.csv --guidance analysis.csv --config tiny.toml --out m"));
    let run = |flags: &str| scratch.ok(&words(&format!("forecast obs.csv --model m {flags}")));
    let real = run("--guidance runs.csv");
    assert!(real.stderr.contains("trained on guidance without issue times"), "{}", real.stderr);
    assert!(real.stdout != run("").stdout, "real runs get the built-in correction");
    // Stripped of what was learnt, the model treats them no differently.
    let mut manifest = json(&scratch, "m/manifest.json");
    manifest["unseen"]["guidance"] = serde_json::json!(["temperature", "wind_speed"]);
    let learnt = run("--guidance analysis.csv").stdout;
    scratch.write("m/manifest.json", manifest.to_string());
    assert!(real.stdout == run("--guidance runs.csv").stdout);
    assert!(learnt != run("--guidance analysis.csv").stdout);
    assert!(scratch.ok(&words("inspect m")).stdout.contains("not on real runs"));
}

#[test]
fn netcdf_has_no_coordinate_with_a_gap() {
    let scratch = Scratch::with_weather(&STATIONS, 48);
    for (flags, placed) in [("", false), ("--stations stations.csv", true)] {
        scratch.ok(&words(&format!("forecast obs.csv --out f.nc {flags}")));
        let file = stationcast_formats::open_netcdf(&scratch.path("f.nc")).unwrap();
        let named =
            file.variable("temperature").unwrap().attribute_value("coordinates").unwrap().unwrap();
        let named = String::try_from(named).unwrap();
        assert_eq!((named.contains("latitude"), named.contains("elevation")), (placed, false));
        assert_eq!(file.attribute("featureType").is_some(), placed);
        for name in ["latitude", "longitude", "elevation"] {
            let values = file.variable(name).unwrap().get_values::<f64, _>(..).unwrap();
            assert!(values.iter().all(|value| value.is_finite()), "{name}");
        }
    }
}

mod shared {
    use stationcast_core::quality::Cause;
    use stationcast_core::{Case, Delays, WarningKind};
    use stationcast_engine::{Observations, Scope};
    use stationcast_formats::InputFiles;

    use crate::support::shared;

    /// `--nocapture` prints the counts.
    #[test]
    #[ignore = "needs ../shared"]
    fn real_fronts_and_foehn_survive_and_are_seldom_doubted() {
        let (mut readings, mut removed, mut forecasts, mut doubted, mut frozen) = (0, 0, 0, 0, 0);
        for folder in std::fs::read_dir(shared("data")).unwrap().map(|entry| entry.unwrap().path())
        {
            if !folder.join("obs").is_dir() {
                continue;
            }
            let (observations, stations) =
                (vec![folder.join("obs")], Some(folder.join("stations.csv")));
            let files = InputFiles { observations, stations, ..InputFiles::default() };
            let checked = Observations::read(&files, &Scope::default()).unwrap().checked;
            for (position, station) in checked.data().stations().iter().enumerate() {
                let Some((first, last)) = station.readings.period() else { continue };
                readings +=
                    station.readings[stationcast_core::Variable::Temperature].iter().count();
                let lost = checked.removals()[position].between(first, last).iter();
                let lost: Vec<_> = lost.filter(|removal| removal.cause == Cause::Shifted).collect();
                removed += lost.len();
                if let Some(removal) = lost.first() {
                    println!("{}: {} removed, from {removal:?}", station.id, lost.len());
                }
                for issue in (first + 100).through(last, 211) {
                    let window = checked.window(Case::new(position, issue), Delays::default());
                    let doubts = stationcast_postprocess::screening::doubtful_readings(&window);
                    frozen +=
                        doubts.iter().filter(|it| it.message.contains("has not moved")).count();
                    let shift =
                        doubts.into_iter().find(|warning| warning.kind == WarningKind::LevelShift);
                    forecasts +=
                        usize::from(window.age(stationcast_core::Variable::Temperature) < Some(24));
                    doubted +=
                        shift.inspect(|shift| println!("{}: {shift}", station.id)).iter().count();
                }
            }
        }
        println!(
            "{removed} removed beside {readings} temperatures; {doubted} of {forecasts} forecasts doubted, and {frozen} frozen"
        );
        assert!(readings > 5_000_000 && removed * 20_000 < readings);
        assert!((doubted + frozen) * 300 < forecasts);
    }
}
