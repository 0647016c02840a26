//! The nightly job, with a quick version of each fault in `scripts/check/replay_nights.py`.

mod alerts;
mod bad_data;
mod files;
mod hourly;
mod monitoring;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime};

use serde_json::Value;

use crate::evaluate::json;
use crate::support::{
    BINARY, START, Scratch, observations, repository, tiny_model, with_temperatures,
};

const STATIONS: [&str; 3] = ["A", "B", "C"];

struct Job(Scratch);

fn call(day: i32) -> [String; 5] {
    ["nightly", "--config", "n.toml", "--issue-time", &(START + day * 24).to_string()]
        .map(String::from)
}

impl Job {
    /// Forty days of observations, a file for each station.
    fn new(extra: &str) -> Self {
        let job = Self(Scratch::new());
        STATIONS.iter().for_each(|station| job.observe(station, 40));
        job.configure(extra);
        job
    }

    fn configure(&self, extra: &str) {
        let start = "inputs.observations = ['obs/*.csv*']\noutput.folder = 'out'";
        self.0.write("n.toml", format!("{start}\nforecast.model = '{}'\n{extra}", tiny_model()));
    }

    fn observe(&self, station: &str, days: i32) {
        self.0.write(&format!("obs/{station}.csv"), observations(&[station], days * 24 + 1));
    }

    /// Station P repeats daily, so nothing beats yesterday's value there.
    fn observe_periodic(&self) {
        let rows = (0..=40 * 24).map(|hour| format!("P,{},{}\n", START + hour, hour % 24 * 7 % 11));
        self.0
            .write("obs/P.csv", format!("station,time,temperature\n{}", rows.collect::<String>()));
    }

    /// Runs the night that starts `day` days after 1 January, and returns its log.
    fn night(&self, day: i32, code: i32) -> String {
        let finished = self.0.run(&call(day).each_ref().map(String::as_str));
        assert_eq!(finished.code, Some(code), "day {day}: {}", finished.stderr);
        finished.stderr
    }

    fn start(&self, day: i32) -> Child {
        let mut command = self.0.command(&call(day).each_ref().map(String::as_str));
        command.stderr(Stdio::null()).spawn().unwrap()
    }

    /// The name of the run that `latest` leads to, having checked that it is whole.
    fn latest(&self) -> String {
        let status = json(&self.0, "out/latest/status.json");
        let cases =
            json(&self.0, "out/latest/forecast.json")["forecasts"].as_array().unwrap().len();
        assert_eq!(self.0.read("out/latest/forecast.csv").lines().count(), 1 + cases * 72);
        assert!(self.0.read("out/latest/forecast.html").ends_with("</html>"));
        assert!(self.0.path("out/latest/forecast.nc").is_file());
        status["run"].as_str().unwrap().to_owned()
    }

    fn runs(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path("out/runs")).unwrap();
        let mut names: Vec<_> =
            entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn state(&self, station: &str) -> String {
        self.status()["stations"][station]["state"].as_str().unwrap().to_owned()
    }

    /// Rewrites the temperature cell of `station` from hour `first` on.
    fn spoil(&self, station: &str, first: i32, change: impl Fn(f32) -> String) {
        let name = format!("obs/{station}.csv");
        self.0.write(&name, with_temperatures(&self.0.read(&name), station, first, change));
    }

    /// Writes a run of guidance for station A, with a daily cycle round a mean in °C, and another
    /// mean on its third day.
    fn issue_run(&self, start: i32, means: [f32; 2]) {
        let row = |lead: i32| {
            let temperature = means[usize::from(lead > 54)]
                + 3.0 * (lead as f32 / 24.0 * std::f32::consts::TAU).sin();
            format!("A,{},{},{temperature:.1}\n", START + start, START + start + lead)
        };
        let rows: String = (1..=84).map(row).collect();
        self.0.write(
            &format!("runs/{start}.csv"),
            format!("station,issue_time,time,temperature\n{rows}"),
        );
    }

    fn status(&self) -> Value {
        json(&self.0, "out/status.json")
    }
}

/// Every file under `folder`, with its time stamp and content.
pub fn snapshot(folder: &Path) -> BTreeMap<PathBuf, (SystemTime, Vec<u8>)> {
    let mut files = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            files.extend(snapshot(&path));
        } else {
            let content = (path.metadata().unwrap().modified().unwrap(), fs::read(&path).unwrap());
            files.insert(path, content);
        }
    }
    files
}

pub fn wait_for(path: &Path) {
    let started = Instant::now();
    while !path.exists() {
        assert!(started.elapsed() < Duration::from_secs(60), "{} never came", path.display());
        sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_night_equals_the_forecast_command_and_a_repeat_changes_nothing() {
    let job = Job::new("");
    job.night(35, 0);
    assert_eq!(job.latest(), "2020-02-05T00Z");
    let direct =
        job.0.ok(&["forecast", "obs", "--model", tiny_model(), "--issue-time", "2020-02-05"]);
    assert_eq!(job.0.read("out/latest/forecast.csv"), direct.stdout);
    let metrics = job.0.read("out/metrics.prom");
    assert!(
        metrics.contains("\nstationcast_latest_issue_timestamp_seconds 1580860800\n"),
        "{metrics}"
    );

    let before = snapshot(&job.0.path("out"));
    job.observe("A", 45);
    assert!(job.night(35, 0).contains("up to date"));
    assert!(snapshot(&job.0.path("out")) == before);
}

#[test]
fn only_a_run_that_was_published_by_the_issue_time_revises_a_night() {
    let job = Job::new("forecast.only = ['A']\ninputs.guidance = ['runs']");
    job.issue_run(34 * 24 - 12, [8.0; 2]);
    job.night(34, 0);
    // The usual delay is six hours.
    job.issue_run(34 * 24 - 5, [9.0; 2]);
    job.night(34, 0);
    assert_eq!(job.runs(), ["2020-02-04T00Z"]);
    job.issue_run(34 * 24 - 6, [9.0; 2]);
    job.night(34, 0);
    assert_eq!(job.latest(), "2020-02-04T00Z.2");
}

#[test]
fn a_backfill_leaves_the_present_alone_and_only_the_config_prunes() {
    let job = Job::new("");
    job.night(33, 0);
    job.night(36, 0);
    job.night(35, 0);
    assert_eq!((job.latest(), job.runs().len()), ("2020-02-06T00Z".into(), 3));
    assert_eq!(job.status()["run"], "2020-02-06T00Z");
    job.0.write("out/runs/2020-01-01/notes.txt", "the user's own");
    job.configure("output.keep_days = 2");
    job.night(37, 0);
    assert_eq!(job.runs(), ["2020-01-01", "2020-02-06T00Z", "2020-02-07T00Z"]);
}

#[test]
fn a_dead_station_and_a_truncated_file_stop_nothing_else_and_late_data_makes_a_revision() {
    let job = Job::new("");
    job.night(34, 0);
    job.observe("B", 34);
    fs::remove_file(job.0.path("obs/C.csv")).unwrap();
    job.0.write("obs/C.csv.gz", [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 0x2b]);
    job.night(35, 3);
    let status = job.status();
    let states = STATIONS.map(|id| status["stations"][id]["state"].as_str().unwrap().to_owned());
    assert_eq!(states, ["ok", "stale", "missing"]);
    assert!(status["stations"]["B"]["reason"].as_str().unwrap().contains("24 hours old"));
    assert!(status["problems"][0].as_str().unwrap().contains("C.csv.gz"));
    assert!(job.0.read("out/latest/forecast.csv").lines().skip(1).all(|row| row.starts_with("A,")));
    assert!(job.0.read("out/metrics.prom").contains("stationcast_station_up{station=\"B\"} 0\n"));
    assert!(job.0.read("out/latest/forecast.json").contains("1 input file could not be read"));
    job.night(35, 3);

    fs::remove_file(job.0.path("obs/C.csv.gz")).unwrap();
    STATIONS.iter().for_each(|station| job.observe(station, 35));
    job.night(35, 0);
    assert_eq!(job.runs(), ["2020-02-04T00Z", "2020-02-05T00Z", "2020-02-05T00Z.2"]);
    assert_eq!(job.latest(), "2020-02-05T00Z.2");
}

#[test]
fn one_dead_sensor_costs_only_its_own_variable() {
    let job = Job::new("");
    job.observe("B", 34);
    job.0.write("obs/B-later.csv", "station,time,temperature\nB,2020-02-05T00:00:00Z,8\n");
    job.night(35, 3);
    assert_eq!(job.status()["stations"]["B"]["state"], "partial");
    let case = &json(&job.0, "out/latest/forecast.json")["forecasts"][1];
    assert!(case["temperature"].is_object() && case["wind_speed"].is_null(), "{case}");
}

#[test]
fn with_only_stale_data_the_last_good_run_stays() {
    let job = Job::new("");
    job.night(40, 0);
    job.night(41, 1);
    // Without an issue time the clock decides, so an archive cannot pass for today's data.
    job.0.fails(&["nightly", "--config", "n.toml"], 1, &["stale", "nothing is published"]);
    assert_eq!((job.latest(), job.runs().len()), ("2020-02-10T00Z".into(), 1));
    assert_eq!(job.status()["outcome"], "failed");
    assert!(job.0.read("out/metrics.prom").contains("\nstationcast_exit_code 1\n"));
    job.0.fails(&["nightly", "--config", "n.toml", "--issue-time", "2999-01-01"], 2, &["not come"]);
}

#[test]
fn the_lock_stops_a_second_job_but_dies_with_the_first() {
    let wait = "touch started; while [ -e started ]; do sleep 0.02; done";
    let job = Job::new(&format!("inputs.fetch = '[ -e started ] || {{ {wait}; }}'"));
    let mut first = job.start(35);
    wait_for(&job.0.path("started"));
    assert!(job.night(35, 1).contains("another job is running"));
    first.kill().unwrap();
    first.wait().unwrap();
    job.night(35, 0);
}

#[test]
fn a_kill_at_any_moment_leaves_latest_whole() {
    let job = Job::new("");
    let started = Instant::now();
    job.night(28, 0);
    let (duration, earlier) = (started.elapsed(), snapshot(&job.0.path("out/runs/2020-01-29T00Z")));
    for step in 1..=10 {
        let mut running = job.start(28 + step);
        sleep(duration * step as u32 / 8);
        running.kill().unwrap();
        running.wait().unwrap();
        job.latest();
    }
    job.night(39, 0);
    assert!(job.runs().iter().all(|name| name.starts_with("2020-")), "{:?}", job.runs());
    assert!(snapshot(&job.0.path("out/runs/2020-01-29T00Z")) == earlier);

    // The narrowest gap: the run is in place, but the link has not moved.
    fs::remove_file(job.0.path("out/latest")).unwrap();
    job.night(39, 0);
    assert_eq!(job.latest(), "2020-02-09T00Z");
}

#[test]
fn a_failed_write_publishes_nothing() {
    let job = Job::new("");
    job.night(34, 0);
    let mut limited = Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 16; exec \"$@\"", "sh", BINARY]).args(call(35));
    let output = limited.current_dir(job.0.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(job.status()["error"].as_str().unwrap().contains("cannot publish"));
    assert_eq!((job.latest(), job.runs().len()), ("2020-02-04T00Z".into(), 1));
}

#[test]
fn a_fetch_that_fails_or_hangs_is_reported_and_the_night_goes_on() {
    let job = Job::new("inputs.fetch = 'echo $STATIONCAST_ISSUE_TIME > asked; exit 7'");
    assert!(job.night(34, 3).contains("exit status: 7"));
    assert_eq!(job.0.read("asked"), "2020-02-04T00:00:00Z\n");
    // A surviving `sleep` would hold the log open, and this call with it.
    job.configure("inputs.fetch = 'sleep 600; true'\ninputs.fetch_timeout_seconds = 1");
    assert!(job.night(35, 3).contains("stopped after 1 seconds"));
    assert_eq!(job.latest(), "2020-02-05T00Z");
}

#[test]
fn earlier_runs_are_scored_and_a_losing_streak_is_a_warning() {
    let job = Job::new("forecast.only = ['P']");
    job.observe_periodic();
    for day in 26..35 {
        assert!(!job.night(day, 0).contains("losing"), "a few nights are no evidence");
    }
    assert!(job.night(35, 0).contains("losing to a baseline"));
    assert_eq!(json(&job.0, "out/latest/scores.json")["temperature"]["n"], 7 * 72 + 48 + 24);
    assert!(
        job.0.read("out/metrics.prom").contains("stationcast_losing{variable=\"temperature\"} 1\n")
    );
}

#[test]
fn online_learning_keeps_only_steps_that_help_and_never_touches_the_original() {
    let original = snapshot(Path::new(tiny_model()));
    let job = Job::new("online = { enabled = true, rate = 0.1 }");
    job.night(30, 0);
    let plain = job.status();
    assert_eq!(plain["online"], "rejected");

    job.configure("online.enabled = true");
    let kept = (31..40).find(|&day| {
        job.night(day, 0);
        job.status()["online"] == "kept"
    });
    let kept = kept.expect("a barely trained model should gain from some step");
    assert_ne!(job.status()["model_id"], plain["model_id"]);
    let optimiser = fs::read(job.0.path("out/online/optimiser-0.safetensors")).unwrap();
    let counters =
        &optimiser[8 + u64::from_le_bytes(optimiser[..8].try_into().unwrap()) as usize..];
    let steps = f32::from_le_bytes(counters[8..12].try_into().unwrap());
    assert_eq!(steps, (kept - 29) as f32, "Adam goes on from night to night");
    let before = snapshot(&job.0.path("out"));
    job.night(kept, 0);
    assert!(snapshot(&job.0.path("out")) == before);
    job.night(29, 0);
    assert_eq!(json(&job.0, "out/runs/2020-01-30T00Z/status.json")["model_id"], plain["model_id"]);
    assert!(snapshot(Path::new(tiny_model())) == original);
}

#[test]
fn the_example_config_runs_with_its_examples_switched_on() {
    let job = Job(Scratch::with_weather(&["JFK", "LGA", "EWR"], 40 * 24));
    let example = job.0.ok(&["nightly", "--example"]).stdout;
    // The first is outside the scratch folder, and the others are for a lone station.
    let is_left_out = |setting: &str| {
        ["metrics", "latitude", "longitude", "elevation"].iter().any(|it| setting.starts_with(it))
    };
    job.0.write("notify.sh", "cat > alerts");
    let lines = example.lines().map(|line| match line.strip_prefix("# ") {
        Some(setting) if setting.contains(" = ") && !is_left_out(setting) => setting,
        Some(section @ "[download]") => section,
        _ => line,
    });
    let config =
        lines.collect::<Vec<_>>().join("\n").replace("./fetch.sh", "mkdir obs && mv obs.csv obs");
    let mut config = config.replace("\"builtin\"", &format!("'{}'", tiny_model()));
    job.0.write("sites.csv", crate::support::coordinates(&["JFK", "LGA"]));
    job.0.write("n.toml", &config);
    job.0.ok(&["nightly", "--config", "n.toml", "--check"]);
    config
        .replace_range(config.find("[download]").unwrap()..config.find("[forecast]").unwrap(), "");
    job.0.write("n.toml", config);
    job.night(35, 0);
    assert_eq!(json(&job.0, "forecasts/status.json")["stations"].as_object().unwrap().len(), 2);
}

#[test]
fn the_frozen_state_still_opens_and_a_newer_one_is_refused() {
    let frozen = repository().join("tests/frozen/nightly");
    let thaw = |newer: &str| {
        let job = Job::new("online.enabled = true");
        job.observe_periodic();
        for (path, (_, bytes)) in snapshot(&frozen) {
            let name = path.strip_prefix(&frozen).unwrap().to_str().unwrap();
            let text = String::from_utf8(bytes).unwrap();
            let version =
                if name == newer { "\"format_version\": 99" } else { "\"format_version\": 1" };
            job.0.write(&format!("out/{name}"), text.replace("\"format_version\": 1", version));
        }
        job
    };
    let job = thaw("");
    assert!(!job.night(38, 0).contains("warning"));
    assert_eq!(job.runs(), ["2020-02-05T00Z", "2020-02-08T00Z"]);
    let record = &job.status()["track_record"]["temperature"];
    assert_eq!(record["hours"], 72);
    assert!((record["mse"].as_f64().unwrap() - 0.415_566).abs() < 1e-4, "{record}");
    for file in ["status.json", "online/state.json"] {
        let log = thaw(file).night(38, 1);
        assert!(log.contains(file) && log.contains("format version 99"), "{log}");
    }
}
