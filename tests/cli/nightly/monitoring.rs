//! Whatever stops the job turns its monitoring red, and nothing else turns it green.

use std::fs;
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::{Job, call, snapshot, wait_for};
use crate::support::{BINARY, observations, words};

/// The values of a gauge, whatever their labels.
fn gauge(job: &Job, file: &str, name: &str) -> Vec<f64> {
    let metrics = job.0.read(file);
    let named = |line: &&str| line.split(['{', ' ']).next() == Some(&format!("stationcast_{name}"));
    metrics
        .lines()
        .filter(named)
        .map(|line| line.rsplit(' ').next().unwrap().parse().unwrap())
        .collect()
}

#[test]
fn a_broken_config_or_output_folder_shows_in_the_metrics() {
    for slip in ["output.keep_day = 3", "output.formats = ['csv'", "forecast.issue_hours = [25]"] {
        let job = Job::new("");
        job.night(34, 0);
        job.configure(slip);
        job.night(35, 1);
        assert_eq!(gauge(&job, "out/metrics.prom", "exit_code"), [1.0], "{slip}");
        assert_eq!(gauge(&job, "out/metrics.prom", "station_up"), [0.0; 3], "{slip}");
        assert!(job.status()["error"].as_str().unwrap().contains("n.toml"));
        job.configure("");
        job.night(35, 0);
        assert_eq!(gauge(&job, "out/metrics.prom", "exit_code"), [0.0]);
    }
    // Not even root can write to a folder that has become a file.
    let job = Job::new("output.metrics = 'm.prom'");
    job.night(34, 0);
    fs::rename(job.0.path("out"), job.0.path("gone")).unwrap();
    job.0.write("out", "");
    job.night(36, 1);
    assert_eq!(gauge(&job, "m.prom", "exit_code"), [1.0]);
    fs::remove_file(job.0.path("out")).unwrap();
    fs::rename(job.0.path("gone"), job.0.path("out")).unwrap();
    job.night(35, 0);
    assert_eq!(gauge(&job, "m.prom", "exit_code"), [1.0], "a backfill is not the present");
}

#[test]
fn no_station_is_up_when_nothing_could_be_written() {
    let job = Job::new("");
    job.night(34, 0);
    let mut limited = Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 16; exec \"$@\"", "sh", BINARY]).args(call(35));
    assert_eq!(limited.current_dir(job.0.path("")).output().unwrap().status.code(), Some(1));
    assert_eq!(gauge(&job, "out/metrics.prom", "station_up"), [0.0; 3]);
}

#[test]
fn a_backfill_does_not_clear_a_later_failure() {
    let job = Job::new("");
    job.night(38, 0);
    job.night(42, 1);
    job.night(40, 0);
    assert_eq!(
        (job.latest(), &job.status()["outcome"]),
        ("2020-02-10T00Z".into(), &"failed".into())
    );
    assert_eq!(gauge(&job, "out/metrics.prom", "exit_code"), [1.0]);
    assert_eq!(
        gauge(&job, "out/metrics.prom", "latest_issue_timestamp_seconds"),
        [1_581_292_800.0]
    );
}

#[test]
fn two_jobs_metrics_in_one_collector_share_no_series() {
    let series = |extra: &str| {
        let job = Job::new(&format!("output.metrics = 'm.prom'\n{extra}"));
        job.night(35, 0);
        let metrics = job.0.read("m.prom");
        let samples = metrics.lines().filter(|line| !line.starts_with('#'));
        samples.map(|line| line.rsplit_once(' ').unwrap().0.to_owned()).collect::<Vec<_>>()
    };
    let [first, second] = ["", ""].map(series);
    assert!(first.len() > 9 && first.iter().all(|name| !second.contains(name)));
    assert!(
        series("output.site = 'coast'")
            .contains(&"stationcast_station_up{station=\"A\",site=\"coast\"}".into())
    );
}

#[test]
fn a_failed_fetch_leaves_its_message() {
    let job = Job::new("inputs.fetch = 'seq 50000; echo no route to the logger >&2; exit 7'");
    job.night(35, 3);
    let status = job.status();
    let problem = status["problems"][0].as_str().unwrap();
    assert!(problem.ends_with("50000 no route to the logger") && problem.len() < 700, "{problem}");
}

#[test]
fn the_fetch_command_and_its_children_end_with_the_job() {
    for signal in ["INT", "TERM", "KILL"] {
        let job = Job::new("inputs.fetch = 'mkfifo held; sleep 600 3<>held & touch started; wait'");
        let mut running = job.start(35);
        wait_for(&job.0.path("started"));
        let held = fs::File::open(job.0.path("held")).unwrap();
        let reader = std::thread::spawn(move || std::io::read_to_string(held));
        let kill = format!("kill -s {signal} {}", running.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        // A test run in the background ignores Ctrl-C, and its children inherit that.
        sleep(Duration::from_millis(200));
        running.kill().unwrap();
        running.wait().unwrap();
        // The pipe ends when the `sleep` that holds it does.
        let started = Instant::now();
        while !reader.is_finished() {
            assert!(started.elapsed() < Duration::from_secs(60), "it outlived SIG{signal}");
            sleep(Duration::from_millis(5));
        }
    }
}

#[test]
fn paths_mean_what_they_do_in_a_shell_and_messages_name_keys() {
    let job = Job::new("");
    job.0.write("n.toml", "inputs.observations = ['obs/*.csv']\noutput.folder = '.'");
    job.night(35, 0);
    job.0.write("n.toml", "inputs.observations = ['~/o*.csv']\noutput.folder = '~/fc'");
    job.0.write("home/own.csv", observations(&["A"], 900).replace(":00Z", ""));
    let mut command = job.0.command(&call(35).each_ref().map(String::as_str));
    let output = command.env("HOME", job.0.path("home")).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && job.0.path("home/fc/latest").is_dir(), "{log}");
    assert!(log.contains("time_zone") && !log.contains("--time-zone"), "{log}");
}

#[test]
fn a_check_tells_what_the_job_would_do_and_changes_nothing() {
    let job = Job::new("inputs.fetch = 'touch fetched'\nonline.enabled = true");
    job.observe("B", 30);
    let before = snapshot(&job.0.path(""));
    let check = |day: &str| {
        job.0.run(&words(&format!("nightly --check --config n.toml --issue-time {day}")))
    };
    let [short, stale] = ["2020-02-05", "2020-03-05"].map(check);
    assert_eq!([short.code, stale.code], [Some(3), Some(1)]);
    assert!(
        short.stdout.contains("station B (stale)") && short.stdout.contains("2 of 3 stations ok")
    );
    assert!(snapshot(&job.0.path("")) == before && !job.0.path("out").exists());
}
