//! A night with wrong or missing data is never published as if all were well.

use std::fs;

use super::{Job, call};
use crate::evaluate::json;
use crate::support::{column, numbers, words};

fn first_temperature(job: &Job, station: &str) -> f32 {
    let table = job.0.read("out/latest/forecast.csv");
    let row = column(&table, "station").iter().position(|id| id == station).unwrap();
    numbers(&table, "temperature")[row]
}

#[test]
fn quality_control_runs_however_quiet_the_job_is() {
    let published = ["--quiet", "--threads=1"].map(|flag| {
        let job = Job::new("");
        job.observe("B", 35);
        job.spoil("B", 35 * 24, |_| "85".into());
        job.0.ok(&[&call(35).each_ref().map(String::as_str)[..], &[flag]].concat());
        assert!(first_temperature(&job, "B") < 20.0);
        assert_eq!([job.state("A"), job.state("B")], ["ok", "degraded"]);
        ["forecast.csv", "forecast.json", "forecast.html", "status.json"]
            .map(|file| job.0.read(&format!("out/latest/{file}")))
    });
    assert!(published[0] == published[1]);
}

#[test]
fn a_feed_that_turns_to_fahrenheit_is_not_forecast_from() {
    for (hours, code, state) in [(3, 0, "degraded"), (15, 3, "partial")] {
        let job = Job::new("");
        job.observe("B", 35);
        job.spoil("B", 35 * 24 + 1 - hours, |celsius| format!("{:.1}", 1.8 * celsius + 32.0));
        let log = job.night(35, code);
        assert!(log.contains(&format!("station B ({state})")), "{hours}: {log}");
        assert_eq!(job.state("A"), "ok");
        let status = job.status();
        assert_eq!(status["stations"]["B"]["readings_removed"], hours);
        assert!(
            status["stations"]["B"]["kinds"].as_array().unwrap().contains(&"level_shift".into()),
            "{status}"
        );
        let case = &json(&job.0, "out/latest/forecast.json")["forecasts"][1];
        assert!(case["temperature"]["mean"][0].as_f64().is_none_or(|first| first < 20.0));
    }
}

#[test]
fn a_vanished_station_is_missed_every_night_until_it_is_excluded() {
    for setting in ["output.score_days = 0", "output.keep_days = 1"] {
        let job = Job::new(setting);
        job.night(30, 0);
        fs::remove_file(job.0.path("obs/B.csv")).unwrap();
        for day in 31..34 {
            job.night(day, 3);
            assert_eq!(job.state("B"), "missing", "{setting}");
        }
        job.configure(&format!("{setting}\nforecast.exclude = ['B', 'b ']"));
        let log = job.night(34, 0);
        assert!(log.contains("forecast.exclude names b , which"), "{log}");
    }
}

#[test]
fn a_revision_keeps_what_was_published_and_can_no_longer_be_forecast() {
    let job = Job::new("inputs.stations = 'stations.csv'");
    job.0.write("stations.csv", "station,latitude,longitude\nA,0,0\nB,40,100\nC,-40,-100\n");
    job.night(35, 0);
    let first = job.0.read("out/latest/forecast.csv");
    let of_b = |table: &str| {
        table
            .lines()
            .filter(|row| row.starts_with("B,"))
            .map(|row| words(&row.replace(',', " "))[..18].join(","))
            .collect::<Vec<_>>()
    };

    fs::remove_file(job.0.path("obs/B.csv")).unwrap();
    job.night(35, 3);
    job.0.write("obs/B.csv", "");
    job.spoil("C", 0, |_| String::new());
    job.night(35, 3);
    assert_eq!(job.latest(), "2020-02-05T00Z.3");
    assert_eq!([job.state("B"), job.state("C")], ["missing", "partial"]);
    let revised = job.0.read("out/latest/forecast.csv");
    assert_eq!((of_b(&revised).len(), of_b(&revised)), (72, of_b(&first)));
    assert_eq!(column(&revised, "temperature"), column(&first, "temperature"));
    let document = json(&job.0, "out/latest/forecast.json");
    assert_eq!(
        (&document["forecasts"][1]["latitude"], &document["skipped"]),
        (&40.0.into(), &serde_json::json!([]))
    );
    let warnings = &document["forecasts"][1]["warnings"];
    assert!(warnings[0].as_str().unwrap().contains("could not be read"));
    assert!(warnings[1].as_str().unwrap().contains("is kept from run"));
}

#[test]
fn lost_rows_and_removed_readings_reach_the_status_and_the_metrics() {
    let job = Job::new("");
    job.spoil("A", 39 * 24 + 20, |_| "oops".into());
    job.spoil("C", 39 * 24 + 21, |_| "-95".into());
    job.night(40, 0);
    let table = job.0.read("obs/B.csv");
    let rows =
        table.lines().enumerate().map(|(n, row)| if n % 3 == 1 { "B,?,1,1,1,1,1" } else { row });
    job.0.write("obs/B.csv", rows.collect::<Vec<_>>().join("\n") + "\n");
    job.night(40, 3);

    let status = job.status();
    let details = status["details"].as_array().unwrap().iter();
    let found: Vec<_> = details
        .map(|it| {
            (
                it["kind"].as_str().unwrap(),
                it["stations"][0].as_str().unwrap(),
                it["problem"] == true,
            )
        })
        .collect();
    assert_eq!(
        found,
        [("lost_rows", "A", false), ("lost_rows", "B", true), ("quality_control", "C", false)]
    );
    assert!(status["problems"][0].as_str().unwrap().contains("B.csv: 321 of 961 rows"), "{status}");
    let metrics = job.0.read("out/metrics.prom");
    for line in [
        "rows_lost 326",
        "warnings{kind=\"lost_rows\"} 2",
        "station_readings_removed{station=\"C\"} 4",
    ] {
        assert!(metrics.contains(&format!("\nstationcast_{line}\n")), "{line}: {metrics}");
    }
}

#[test]
fn a_fast_clock_and_a_frozen_thermometer_degrade_their_stations() {
    let job = Job::new("");
    let future = |id: &str, rows: i32| -> String {
        (0..rows).map(|hour| format!("{id},2099-01-01T{hour:02}:00:00Z,5,3,180,1,1013\n")).collect()
    };
    job.0.write("obs/A.csv", job.0.read("obs/A.csv") + &future("A", 3));
    job.spoil("B", 39 * 24 - 2, |_| "8.0".into());
    job.night(40, 0);
    assert_eq!(["A", "B", "C"].map(|id| job.state(id)), ["degraded", "degraded", "ok"]);

    job.0.write("obs/D.csv", crate::support::observations(&[], 0) + &future("D", 20));
    assert!(job.night(40, 3).contains("20 of 20 rows are stamped in the future"));
}
