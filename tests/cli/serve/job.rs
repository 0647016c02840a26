//! The job under the server.

use std::thread::sleep;
use std::time::Duration;

use super::{CONFIG, Server, fresh_weather, published, with_clock};
use crate::nightly::wait_for;
use crate::support::{Scratch, observations, words};

#[test]
fn it_runs_the_job_and_has_nothing_to_serve_before_that_ends() {
    let scratch = Scratch::with_weather(&["A"], 1);
    scratch.write("obs.csv", fresh_weather());
    let hooks = "inputs.fetch = 'until [ -e go ]; do sleep 0.02; done'\nalerts.command = 'env > env; mv env got'";
    scratch.write("n.toml", format!("{CONFIG}\nforecast.hourly = true\n{hooks}"));
    let mut command = scratch.command(&words("serve --config n.toml --listen 127.0.0.1:0"));
    command.env("STATIONCAST_TOKEN", "sesame");
    let server = Server::of(command);
    assert_eq!(["/health", "/?apikey=sesame"].map(|it| server.get(it).status), [503; 2]);
    scratch.write("go", "");
    server.wait_for_health("last_job", "complete");
    server.wait_for_health("fresh", true);
    let current =
        server.json("/v1/forecast?station=A&current=temperature_2m&apikey=sesame")["current"]
            .take();
    assert!(current["temperature_2m"].is_number(), "{current}");
    assert!(!scratch.read("got").contains("sesame"));
    assert_eq!(server.stop(), Some(0));
}

#[test]
fn a_job_that_fails_hangs_or_is_killed_leaves_the_last_run_served_with_its_age() {
    for trouble in [
        "",
        "inputs.fetch = 'kill -9 $PPID'",
        "inputs.fetch = 'sleep 600'\nserve.job_timeout_seconds = 1",
    ] {
        let scratch = published("");
        scratch.write("n.toml", format!("{CONFIG}\n{trouble}"));
        let server = Server::start(&scratch, "");
        server.wait_for_health("last_job", "failed");
        let reply = server.json("/v1/forecast?station=A&hourly=temperature_2m");
        assert!(
            reply["hourly"]["temperature_2m"][1].is_number()
                && reply["stationcast"]["stale"] == true,
            "{reply}"
        );
        assert_eq!(server.get("/health").status, 503);
        assert_eq!(server.json("/v1/stations")[0]["stale"], true);
        assert!(
            scratch.read("out/metrics.prom").contains("\nstationcast_exit_code 1\n"),
            "{trouble}"
        );
    }
}

#[test]
fn a_running_job_ends_with_the_server_however_that_ends() {
    for is_killed in [false, true] {
        let scratch = published("");
        scratch.write("n.toml", format!("{CONFIG}\ninputs.fetch = 'touch started; sleep 600'"));
        let server = Server::start(&scratch, "");
        wait_for(&scratch.path("started"));
        if is_killed {
            drop(server)
        } else {
            assert_eq!(server.stop(), Some(0))
        }
        let lock = std::fs::File::open(scratch.path("out/.lock")).unwrap();
        let is_free = (0..3000)
            .any(|_| lock.try_lock().inspect_err(|_| sleep(Duration::from_millis(20))).is_ok());
        assert!(is_free, "the job still holds its lock");
    }
}

#[test]
fn a_failed_command_is_tried_again_between_jobs_and_monitoring_learns_of_it() {
    let scratch = published("alerts.command = 'true'");
    let config = format!("{CONFIG}\nalerts.command = 'echo >> tries; [ $(wc -l < tries) = 3 ]'");
    scratch.write("n.toml", config);
    scratch.write("obs.csv", observations(&["A", "B"], 35 * 24 + 1));
    // The job has this clock too. It runs at 60 times the speed, so that a minute's pause is short.
    let server = Server::of(with_clock(&scratch, "2020-02-05 00:15:00 x60", ""));
    server.wait_for_health("last_job", "complete");
    assert_eq!(scratch.read("tries").lines().count(), 3);
    assert!(scratch.read("out/metrics.prom").contains("\nstationcast_exit_code 0\n"));
    assert_eq!(server.get("/health").json()["run"], "2020-02-05T00Z.2");
}
