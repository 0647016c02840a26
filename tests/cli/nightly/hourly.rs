//! Hourly runs, replays, and a lone station.

use std::fs;
use std::os::unix::fs::MetadataExt;

use super::Job;
use crate::evaluate::json;
use crate::support::{column, words};

impl Job {
    pub(super) fn call(&self, flags: &str, code: i32) -> String {
        let finished = self.0.run(&words(&format!("nightly --config n.toml {flags}")));
        assert_eq!(finished.code, Some(code), "{flags}: {}", finished.stderr);
        finished.stderr
    }
}

#[test]
fn interim_runs_give_way_and_leave_the_record_that_nightly_runs_would_have() {
    let (hourly, nightly) = (Job::new("forecast.hourly = true"), Job::new(""));
    for job in [&hourly, &nightly] {
        job.call("--from 2020-02-04 --to 2020-02-05T05", 0);
    }
    assert_eq!(nightly.runs(), ["2020-02-04T00Z", "2020-02-05T00Z"]);
    let interim = ["2020-02-05T03Z", "2020-02-05T04Z", "2020-02-05T05Z"];
    assert_eq!(hourly.runs(), [&nightly.runs()[..], &interim.map(String::from)].concat());
    assert_eq!(hourly.latest(), "2020-02-05T05Z");
    assert!(hourly.status()["track_record"]["temperature"]["hours"].as_u64().unwrap() > 0);
    for pointer in ["/track_record", "/stations/A/track_record"] {
        assert_eq!(hourly.status().pointer(pointer), nightly.status().pointer(pointer));
    }
    let file =
        |run: &str| fs::metadata(hourly.0.path(&format!("out/{run}/report.html"))).unwrap().ino();
    assert_eq!(file("latest"), file("runs/2020-02-05T00Z"));
}

#[test]
fn a_missed_issue_hour_is_made_up_and_no_lasting_run_is_ever_taken_for_an_interim_one() {
    let job = Job::new("forecast.issue_hours = [0, 12]");
    job.call("--from 2020-02-04 --to 2020-02-04T12", 0);
    job.configure("forecast.hourly = true");
    for issue in ["2020-02-05T02", "2020-02-05T03", "2020-02-05T09"] {
        job.call(&format!("--issue-time {issue}"), 0);
    }
    job.call("--from 2020-02-02T22 --to 2020-02-03T02", 0);
    let days = job.runs().iter().map(|run| run[8..].to_owned()).collect::<Vec<_>>();
    assert_eq!(days, ["03T00Z", "04T00Z", "04T12Z", "05T02Z", "05T09Z"]);
}

#[test]
fn a_replay_goes_on_after_a_failure_and_refuses_a_wrong_period() {
    let job = Job::new("");
    let log = job.call("--from 2019-12-31 --to 2020-01-08", 3);
    assert!(log.contains("the job for 2019-12-31T00:00:00Z failed"), "{log}");
    assert_eq!(job.latest(), "2020-01-08T00Z");
    job.call("--from 2020-03-01 --to 2020-03-02", 1);
    assert!(job.call("--from 2020-02-02T01 --to 2020-02-02T05", 1).contains("issue_hours"));
    assert!(job.call("--from 2020-02-02 --to 2020-02-01", 2).contains("is after"));
    assert!(job.call("--from 2020-02-02 --to 2999-02-01", 2).contains("has not come"));
}

#[test]
fn a_revised_run_s_rows_differ_in_their_key() {
    let job = Job::new("");
    job.night(35, 0);
    job.spoil("A", 34 * 24, |it| (it + 0.5).to_string());
    job.night(35, 0);
    for (run, revision) in [("2020-02-05T00Z", "1"), ("2020-02-05T00Z.2", "2")] {
        for table in ["forecast", "daily"].map(|it| job.0.read(&format!("out/runs/{run}/{it}.csv")))
        {
            assert!(column(&table, "revision").iter().all(|it| it == revision));
            assert!(column(&table, "model_id").iter().all(|it| *it == job.status()["model_id"]));
        }
    }
    assert_eq!(json(&job.0, "out/latest/forecast.json")["revision"], 2);
}

#[test]
fn a_lone_station_is_placed_by_the_config_even_when_its_file_is_lost() {
    let job = Job::new("inputs.latitude = 50\ninputs.longitude = -8.5");
    assert!(
        job.call("--issue-time 2020-02-04", 1)
            .contains("inputs.latitude and inputs.longitude place one")
    );
    ["B", "C"].iter().for_each(|id| fs::remove_file(job.0.path(&format!("obs/{id}.csv"))).unwrap());
    job.night(34, 0);
    assert_eq!(json(&job.0, "out/latest/forecast.json")["forecasts"][0]["longitude"], -8.5);

    let guidance = job.0.read("obs/A.csv").replace("\nA,", "\n2020-02-04T12:00Z,").replacen(
        "station",
        "issue_time",
        1,
    );
    let rows = guidance.lines().take(1).chain(guidance.lines().skip(35 * 24).take(80));
    job.0.write("gfs.csv", rows.collect::<Vec<_>>().join("\n"));
    job.configure("inputs.latitude = 50\ninputs.longitude = -8.5\ninputs.guidance = ['gfs.csv']");
    fs::remove_file(job.0.path("obs/A.csv")).unwrap();
    job.night(35, 3);
    let cases = json(&job.0, "out/latest/forecast.json")["forecasts"].take();
    assert_eq!((cases.as_array().unwrap().len(), &cases[0]["station"]), (1, &"A".into()));
    assert_eq!((job.state("A"), &cases[0]["longitude"]), ("missing".into(), &(-8.5).into()));
}
