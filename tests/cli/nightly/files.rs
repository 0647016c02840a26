//! What a run holds beside the hourly forecast, and its further variables.

use std::fs;

use super::{Job, snapshot};
use crate::evaluate::json;
use crate::support::{START, column, numbers, observations, repository, tiny_model, words};

#[test]
fn a_run_has_the_days_that_the_forecast_command_gives() {
    let job = Job::new("display.zone = 'Asia/Tokyo'\ncalls.events = ['temperature<40F']");
    job.night(35, 0);
    let call = "forecast obs --issue-time 2020-02-05 --display-zone Asia/Tokyo \
                --event temperature<40F --daily-out - --model";
    let direct = job.0.ok(&[words(call), vec![tiny_model()]].concat()).stdout;
    assert_eq!(job.0.read("out/latest/daily.csv"), direct);
    assert_eq!(column(&direct, "temperature_below_40f_probability").len(), 9);
}

#[test]
fn earlier_runs_score_the_same_from_either_of_their_files() {
    let scores =
        [("output.compact = true", ""), ("", "forecast.packed")].map(|(setting, removed)| {
            let job = Job::new(setting);
            job.night(32, 0);
            assert_eq!(job.0.path("out/latest/forecast.json").exists(), setting.is_empty());
            if !removed.is_empty() {
                fs::remove_file(job.0.path("out/latest").join(removed)).unwrap();
            }
            job.configure("");
            job.night(35, 0);
            assert_eq!(job.status()["track_record"]["dew_point"]["hours"], 3 * 72);
            job.0.read("out/latest/scores.json")
        });
    assert!(scores[0] == scores[1]);
}

#[test]
fn a_frozen_packed_run_with_rain_opens_and_is_scored_on_demand() {
    let scratch = crate::support::Scratch::new();
    let rows = (0..=40 * 24).map(|hour| {
        format!("Q,{},{},{}\n", START + hour, hour % 24 * 7 % 11, i32::from(hour % 9 == 0))
    });
    scratch.write(
        "obs.csv",
        format!("station,time,temperature,precipitation\n{}", rows.collect::<String>()),
    );
    let frozen = repository().join("tests/frozen/nightly-packed-2");
    let run = stationcast_publish::PackedRun::open(&frozen.join("runs/2020-02-05T00Z")).unwrap();
    let rain =
        run.case("Q").unwrap().targets[stationcast_core::Target::PRECIPITATION].take().unwrap();
    // From the run's CSV.
    assert_eq!([rain.mean[8], rain.wet[8]], [0.097, 0.075]);
    assert!(rain.wet[47] > 0.0 && rain.wet[48].is_nan() && rain.mean[48].is_nan());

    let rival = format!("--rival=published={}", frozen.display());
    scratch.ok(&["evaluate", "obs.csv", "--issue-time", "2020-02-05", &rival, "--out", "e"]);
    let scores = &json(&scratch, "e/scores.json")["variables"]["temperature"]["rivals"][0];
    assert!(
        (scores["mse"].as_f64().unwrap() - 3.52698).abs() < 1e-4 && scores["band"]["n"] == 72,
        "{scores}"
    );
}

#[test]
fn the_frozen_packed_run_still_opens() {
    let (job, frozen) = (Job::new(""), repository().join("tests/frozen/nightly-packed-1"));
    for (path, (_, bytes)) in snapshot(&frozen) {
        job.0.write(&format!("out/{}", path.strip_prefix(&frozen).unwrap().display()), bytes);
    }
    let rows = (0..=40 * 24).map(|hour| {
        let (degrees, wind, from) = (hour % 24 * 7 % 11, 3 + hour % 5, hour * 10 % 360);
        format!("Q,{},{degrees},{wind},{from},{}\n", START + hour, degrees - 2)
    });
    let header = "station,time,temperature,wind_speed,wind_direction,dew_point";
    job.0.write("obs/Q.csv", format!("{header}\n{}", rows.collect::<String>()));
    job.night(38, 0);
    // Worked out from the run's CSV and its guidance.
    let (status, scores) = (job.status(), json(&job.0, "out/latest/scores.json"));
    for (file, pointer, expected) in [
        (&status, "/track_record/temperature/mse", 0.906_096),
        (&status, "/track_record/temperature/sources/gfs/hours", 48.0),
        (&status, "/track_record/temperature/sources/gfs/raw_mse", 1.0),
        (&status, "/track_record/dew_point/mse", 7.695_631),
        (&status, "/track_record/wind_direction/mae", 111.792_667),
        (&scores, "/variables/temperature/models/0/band/mean_width", 2.096_958),
    ] {
        let found = file.pointer(pointer).unwrap().as_f64().unwrap();
        assert!((found - expected).abs() < 1e-4, "{pointer}: {found}");
    }
}

#[test]
fn a_station_without_a_vane_or_a_hygrometer_is_well() {
    let job = Job::new("");
    // B never had them, and C's stopped a day ago.
    for (station, whole_hours) in [("B", 0), ("C", 34 * 24)] {
        let table = observations(&[station], 35 * 24 + 1);
        let rows = table.lines().enumerate().map(|(line, row)| match line > whole_hours {
            true => format!("{},,,\n", row.split(',').take(4).collect::<Vec<_>>().join(",")),
            false => format!("{row}\n"),
        });
        job.0.write(&format!("obs/{station}.csv"), rows.collect::<String>());
    }
    job.night(35, 0);
    assert_eq!([job.state("B"), job.state("C")], ["ok", "ok"]);
    let cases = &json(&job.0, "out/latest/forecast.json")["forecasts"];
    assert_eq!([0, 1, 2].map(|at| cases[at]["dew_point"].is_object()), [true, false, false]);
    assert!(cases[1]["wind_direction"].is_null());
}

#[test]
fn a_direction_s_record_is_an_angle() {
    let job = Job::new("");
    job.night(32, 0);
    job.night(35, 0);
    let mae = job.status()["track_record"]["wind_direction"]["mae"].as_f64().unwrap();
    let scored = json(&job.0, "out/latest/scores.json")["wind_direction"]["mae"].as_f64().unwrap();
    assert!(mae > 0.0 && mae < 180.0 && (mae - scored).abs() < 1e-3, "{mae} {scored}");
    let line = format!("stationcast_mae{{variable=\"wind_direction\"}} {mae}\n");
    assert!(job.0.read("out/metrics.prom").contains(&line));
}

#[test]
fn a_compact_run_is_small_and_holds_the_same_forecast() {
    let [usual, compact] = ["", "output.compact = true"].map(|setting| {
        let job = Job::new(setting);
        (0..20).for_each(|station| job.observe(&format!("S{station}"), 35));
        job.night(34, 0);
        job.night(35, 0);
        job
    });
    let files = snapshot(&compact.0.path("out/latest"));
    let names: Vec<_> = files.keys().map(|path| path.file_name().unwrap()).collect();
    assert_eq!(
        names,
        words(
            "alerts.json daily.csv forecast.nc forecast.packed report.html stations.json status.json"
        )
    );
    assert_eq!(usual.status()["track_record"], compact.status()["track_record"]);
    let paths = [&usual, &compact].map(|job| job.0.path("out/latest/forecast.nc"));
    assert!(paths[1].metadata().unwrap().len() < paths[0].metadata().unwrap().len());
    for (name, most) in
        [("temperature", 0.004), ("wind_speed_q90", 0.004), ("frost_probability", 0.0)]
    {
        let [usual, compact] = paths.each_ref().map(|path| {
            let file = stationcast_formats::open_netcdf(path).unwrap();
            file.variable(name).unwrap().get_values::<f32, _>(..).unwrap()
        });
        assert!(usual.iter().zip(compact).all(|(usual, compact)| (usual - compact).abs() <= most));
    }
}

#[test]
fn a_year_in_a_pattern_leaves_older_files_unread() {
    let job = Job::new("");
    job.0.write("n.toml", job.0.read("n.toml").replace("obs/*.csv*", "obs/*-{year}.csv"));
    job.0.write("obs/A-2020.csv", job.0.read("obs/A.csv"));
    job.0.write("obs/A-2015.csv", "not a table");
    assert!(!job.night(35, 0).contains("warning"));
    job.0.write("obs/A-2016.csv", "not a table");
    assert!(job.night(35, 3).contains("A-2016.csv"));
}

#[test]
fn a_night_forgets_only_what_no_forecast_reads_and_still_knows_when_a_station_closed() {
    let (job, days) = (Job::new(""), 4 * 365);
    job.0.write("n.toml", job.0.read("n.toml").replace(tiny_model(), "builtin"));
    job.observe("A", days);
    job.night(days, 3);
    assert_eq!(job.state("B"), "stale");
    assert_eq!(job.status()["stations"]["B"]["last_observation"], (START + 40 * 24).to_string());
    let whole = job.0.ok(&["forecast", "obs", "--only", "A"]).stdout;
    assert!(job.0.read("out/latest/forecast.csv") == whole);
}

#[test]
fn a_damaged_case_of_an_earlier_run_is_named_and_the_others_are_scored() {
    let job = Job::new("output.compact = true");
    job.night(32, 0);
    let path = job.0.path("out/latest/forecast.packed");
    let mut bytes = fs::read(&path).unwrap();
    bytes.iter_mut().rev().take(20).for_each(|byte| *byte = u8::MAX);
    fs::write(path, bytes).unwrap();
    assert!(job.night(35, 0).contains("run 2020-02-02T00Z is not scored in full"));
    assert_eq!(job.status()["track_record"]["temperature"]["hours"], 2 * 72);
}

#[test]
fn a_revision_keeps_a_lost_dew_point_and_holds_it_below_the_new_temperature() {
    let job = Job::new("");
    job.night(35, 0);
    let table = job.0.read("obs/A.csv");
    let rows = table.lines().map(|row| row.split(',').take(5).collect::<Vec<_>>().join(",") + "\n");
    job.0.write("obs/A.csv", rows.collect::<String>());
    job.spoil("A", 0, |degrees| format!("{:.1}", degrees - 10.0));
    job.night(35, 0);
    assert_eq!(job.latest(), "2020-02-05T00Z.2");
    let table = job.0.read("out/latest/forecast.csv");
    for level in ["", "_q10", "_q90"] {
        let [dew, air] =
            ["dew_point", "temperature"].map(|it| numbers(&table, &format!("{it}{level}")));
        assert!(dew.iter().zip(&air).all(|(dew, air)| dew <= air) && dew[0] == air[0]);
    }
}
