//! Alerts, and the command that takes them.

use std::fs;

use serde_json::Value;
use stationcast_nightly::Bulletin;
use stationcast_publish::PackedRun;

use super::{Job, snapshot, wait_for};
use crate::evaluate::json;
use crate::support::{Scratch, column, numbers, repository, with_gusts};

/// The first always holds in the made-up weather, and the second never.
const EVENTS: &str = "calls.events = ['cool: temperature < 30', 'heat']\nforecast.only = ['A']";

fn with_command(command: &str) -> String {
    format!("{EVENTS}\nalerts.command = '{command}'")
}

impl Job {
    /// What the command has appended to `got`.
    fn deliveries(&self) -> Vec<Value> {
        self.0.read("got").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Each delivery's alerts, such as `new! repeat`, where the mark stands for news.
    fn delivered(&self) -> Vec<String> {
        let brief = |it: &Value| {
            let mark = |key: &str, text| if it[key] == true { text } else { "" };
            format!(
                "{}{}{}",
                it["state"].as_str().unwrap(),
                mark("notify", "!"),
                mark("repeat", " repeat")
            )
        };
        let alerts =
            |it: &Value| it["alerts"].as_array().unwrap().iter().map(brief).collect::<Vec<_>>();
        self.deliveries().iter().map(|it| alerts(it).join(", ")).collect()
    }

    fn gauge(&self, series: &str) -> f32 {
        let metrics = self.0.read("out/metrics.prom");
        let value =
            metrics.lines().find_map(|line| line.strip_prefix(&format!("stationcast_{series} ")));
        value.unwrap_or_else(|| panic!("{series}: {metrics}")).parse().unwrap()
    }
}

#[test]
fn an_alert_is_new_once_and_is_cleared_once() {
    let job = Job::new(&with_command("cat >> got"));
    job.night(34, 0);
    job.night(34, 0);
    job.night(35, 0);
    job.night(33, 0);
    assert_eq!(job.delivered(), ["new!", "continuing"]);
    let [first, second] = &job.deliveries()[..] else { unreachable!() };
    let alert = &first["alerts"][0];
    assert_eq!(
        (&alert["start"], &alert["end"]),
        (&"2020-02-04T01:00:00Z".into(), &"2020-02-07T00:00:00Z".into())
    );
    assert!(alert["chance"].as_f64().unwrap() > 0.95);
    assert!(
        first["text"]
            .as_str()
            .unwrap()
            .starts_with("Cool at A: 99 % chance within 48 hours, with a low near "),
        "{first}"
    );
    assert_eq!(second["text"], "");
    assert!(second["folder"].as_str().unwrap().ends_with("out/runs/2020-02-05T00Z"));

    job.spoil("A", 0, |it| (it + 30.0).min(44.0 + it / 10.0).to_string());
    job.configure(&(with_command("cat >> got").replace(", 'heat'", "") + "\nalerts.hours = 1"));
    job.call("--issue-time 2020-02-06T05", 0);
    job.call("--issue-time 2020-02-06T06", 0);
    assert_eq!(job.delivered()[2..], ["cleared!", ""]);
}

#[test]
fn an_alert_outlasts_a_failing_a_hanging_and_a_killed_command_and_comes_again_marked() {
    let job = Job::new(&with_command("sh hook.sh"));
    job.0.write("hook.sh", "cat >> got; echo no route; exit 7");
    let log = job.night(34, 3);
    assert!(log.contains("with 1 alert waiting: it ended with exit status: 7: no route"), "{log}");
    assert_eq!(
        (&job.status()["details"][0]["kind"], job.gauge("alerts_waiting")),
        (&"alert".into(), 1.0)
    );

    job.0.write("hook.sh", "cat >> got; touch started; sleep 600");
    let mut running = job.start(35);
    wait_for(&job.0.path("started"));
    running.kill().unwrap();
    running.wait().unwrap();
    job.configure(&(with_command("sleep 600") + "\nalerts.timeout_seconds = 1"));
    assert!(job.night(36, 3).contains("stopped after 1 seconds"));

    // This job publishes nothing, since its readings are stale.
    job.configure(&with_command("cat >> got"));
    job.night(42, 1);
    job.night(42, 1);
    assert_eq!(job.delivered(), ["new!", "new! repeat, continuing", "new! repeat, continuing"]);
    let [first, _, last] = &job.deliveries()[..] else { unreachable!() };
    assert_eq!(first["alerts"][0]["id"], last["alerts"][0]["id"]);
    assert!(
        last["text"]
            .as_str()
            .unwrap()
            .lines()
            .nth(1)
            .unwrap()
            .starts_with("Possibly a repeat: Cool at A")
    );
    assert_eq!(last["notices"][0]["id"], "2020-02-12T00:00:00Z/job_stopped");
    assert_eq!(
        (job.gauge("alerts_waiting"), job.gauge(r#"alert{station="A",event="cool"}"#)),
        (0.0, 1.0)
    );
}

#[test]
fn a_crash_before_the_outbox_loses_nothing_and_a_damaged_outbox_repeats_marked() {
    let job = Job::new(&with_command("cat >> got").replace("< 30", "< -30"));
    job.night(33, 0);
    let outbox = job.0.read("out/outbox.json");
    job.configure(&with_command("true"));
    job.night(34, 0);
    // As if that job had died just after it published.
    job.0.write("out/outbox.json", outbox);
    job.configure(&with_command("cat >> got"));
    job.night(35, 0);
    job.0.write("out/outbox.json", "{");
    job.night(36, 0);
    assert_eq!(job.delivered(), ["", "new!, continuing", "continuing! repeat"]);
}

#[test]
fn a_new_command_hears_of_what_stands_and_names_stay_text() {
    let job = Job::new(&format!("{EVENTS}\ninputs.stations = 'stations.csv'"));
    job.0.write("stations.csv", "station,name,latitude,longitude\nA,$(touch hacked) 'x',50,8\n");
    assert!(job.call("--test-alert", 1).contains("no alerts.command"));
    job.night(34, 0);
    job.configure(&(with_command("cat >> got") + "\ninputs.stations = 'stations.csv'"));
    job.call("--test-alert", 0);
    job.night(35, 0);
    assert_eq!(job.delivered(), ["new!", "new!, continuing"]);
    assert!(job.deliveries()[1]["text"].as_str().unwrap().contains("at $(touch hacked) 'x':"));
    assert!(!job.0.path("hacked").exists());
}

#[test]
fn a_station_that_falls_silent_keeps_its_alert_until_its_hours_have_passed() {
    let job = Job::new("calls.events = ['cool: temperature < 30']");
    job.night(34, 0);
    fs::remove_file(job.0.path("obs/A.csv")).unwrap();
    for (day, state) in [(36, "continuing"), (37, "cleared")] {
        job.night(day, 3);
        let alert = &json(&job.0, "out/latest/alerts.json")["alerts"][0];
        assert!(
            alert["station"] == "A" && alert["state"] == state && alert["chance"].is_null(),
            "{alert}"
        );
    }
}

#[test]
fn an_alert_is_cleared_by_a_milder_run_but_not_by_a_broken_one() {
    let config = "forecast.only = ['A']\ninputs.guidance = ['runs']\nalerts.hours = 72\n\
        inputs.hints.units.temperature = 'C'";
    for (mean, state) in [(8.0, "cleared"), (281.0, "continuing")] {
        let job = Job::new(&format!("{config}\ncalls.events = ['cold: temperature < -2']"));
        job.issue_run(34 * 24 - 12, [8.0, -5.0]);
        job.night(34, 0);
        fs::remove_dir_all(job.0.path("runs")).unwrap();
        job.issue_run(35 * 24 - 12, [mean; 2]);
        job.night(35, 0);
        let alert = &json(&job.0, "out/latest/alerts.json")["alerts"][0];
        assert!(alert["state"] == state && alert["chance"].as_f64().unwrap() < 0.25, "{alert}");
    }
}

#[test]
fn the_metrics_have_the_figures_of_the_daily_table_for_the_same_hours() {
    let job = Job::new("calls.events = ['cool: temperature < 1']\nalerts.hours = 24");
    job.0.write("obs/A.csv", with_gusts(&job.0.read("obs/A.csv")));
    job.call("--issue-time 2020-02-04T23", 0);
    let daily = job.0.read("out/latest/daily.csv");
    assert_eq!(column(&daily, "hours")[0], "24");
    for name in ["temperature_min", "temperature_max", "wind_speed_max", "wind_gust_max"] {
        let expected: f32 = column(&daily, name)[0].parse().unwrap();
        assert_eq!(job.gauge(&format!("forecast_{name}{{station=\"A\"}}")), expected, "{name}");
    }
    let chance = job.gauge(r#"forecast_probability{station="A",event="cool"}"#);
    assert_eq!(chance, numbers(&daily, "cool_probability")[0]);
}

#[test]
fn a_station_or_a_job_that_stops_for_hours_is_told_once_and_so_is_its_return() {
    let settings =
        "forecast.hourly = true\nforecast.stale_after_hours = 0\nalerts.command = 'cat >> got'";
    let job = Job::new(settings);
    let hours = |first, last, code| {
        job.call(&format!("--from 2020-02-04T{first:02} --to 2020-02-04T{last:02}"), code)
    };
    let observe = |stations: &[&str], days| stations.iter().for_each(|it| job.observe(it, days));
    observe(&["A", "B"], 34);
    hours(0, 2, 3);
    observe(&["B"], 35);
    hours(3, 5, 3);
    observe(&["B", "C"], 34);
    hours(6, 10, 1);
    observe(&["A", "B", "C"], 35);
    hours(11, 12, 0);
    let notices =
        job.deliveries().into_iter().flat_map(|it| it["notices"].as_array().unwrap().clone());
    let told: Vec<_> = notices
        .map(|it| {
            format!(
                "{} {:.24}",
                &it["id"].as_str().unwrap()[11..13],
                it["message"].as_str().unwrap()
            )
        })
        .collect();
    let expected = [
        "04 Check the readings of A;",
        "09 There is no new forecast",
        "11 Forecasts are being made",
        "11 The readings of A are ba",
    ];
    assert_eq!(told, expected);
}

#[test]
fn a_check_says_how_each_rule_was_read_and_which_can_never_alert() {
    let job = Job::new(
        "calls.events = ['cold: temperature < 36F', 'spray: wind < 3 and dry']\nalerts.hours = 120",
    );
    let findings = job
        .0
        .ok(&["nightly", "--config", "n.toml", "--issue-time", "2020-02-04", "--check"])
        .stdout;
    for line in [
        "cold (temperature < 2.22 °C (36 °F)) at a 50 % chance within 72 hours",
        "spray can raise no alert: it needs precipitation",
    ] {
        assert!(findings.contains(line), "{findings}");
    }
}

#[test]
fn the_frozen_alerts_and_outbox_go_on_where_they_stopped() {
    let job = Job(Scratch::new());
    let frozen = repository().join("tests/frozen/alerts-1");
    for (path, (_, bytes)) in snapshot(&frozen) {
        job.0.write(path.strip_prefix(&frozen).unwrap().to_str().unwrap(), bytes);
    }
    std::os::unix::fs::symlink(repository().join("tests/sample"), job.0.path("sample")).unwrap();
    job.call("--issue-time 2013-11-24T01", 3);
    assert_eq!(job.delivered(), ["new! repeat, continuing"]);
    let delivery = &job.deliveries()[0];
    assert_eq!(delivery["alerts"][1]["since"], "2013-11-24T00:00:00Z");
    assert_eq!(delivery["notices"].as_array().unwrap().len(), 1);

    let run = job.0.path("out/runs/2013-11-24T00Z");
    let bulletin = Bulletin::open(&run, &PackedRun::open(&run).unwrap()).unwrap();
    let stored = json(&job.0, "out/runs/2013-11-24T00Z/stations.json");
    assert_eq!(
        serde_json::from_slice::<Value>(&serde_json::to_vec(&bulletin).unwrap()).unwrap(),
        stored
    );
}
