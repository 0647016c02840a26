//! The server, on loopback.

mod guards;
mod job;
mod open_meteo;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::thread::{self, sleep};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Scratch, observations, with_gusts, words};

const CONFIG: &str =
    "inputs.observations = ['obs.csv']\ninputs.stations = 'stations.csv'\noutput.folder = 'out'";

/// Forty days at A and B, with a run for 5 February.
fn published(extra: &str) -> Scratch {
    let scratch = Scratch::with_weather(&["A", "B"], 40 * 24);
    scratch.write("obs.csv", with_gusts(&scratch.read("obs.csv")));
    scratch.write("n.toml", format!("{CONFIG}\n{extra}"));
    scratch.ok(&words("nightly --config n.toml --issue-time 2020-02-05"));
    scratch
}

fn with_clock(scratch: &Scratch, time: &str, flags: &str) -> Command {
    scratch.command_at(time, &words(&format!("serve --config n.toml --listen localhost:0 {flags}")))
}

struct Server {
    process: Child,
    address: String,
}

struct Reply {
    status: u16,
    /// In lower case.
    head: String,
    body: String,
}

impl Reply {
    fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("{}{}", self.head, self.body))
    }

    fn header(&self, name: &str) -> &str {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
            .unwrap_or_default()
    }
}

impl Server {
    fn start(scratch: &Scratch, flags: &str) -> Self {
        Self::of(
            scratch.command(&words(&format!("serve --config n.toml --listen 127.0.0.1:0 {flags}"))),
        )
    }

    /// One that runs no job, and whose clock starts at `time`.
    fn at(scratch: &Scratch, time: &str) -> Self {
        Self::of(with_clock(scratch, time, "--no-job"))
    }

    fn of(mut command: Command) -> Self {
        let mut process = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let address =
            log.find_map(|line| Some(line.strip_prefix("listening on http://")?.to_owned()));
        thread::spawn(move || log.for_each(|line| eprintln!("{line}")));
        Self { process, address: address.unwrap() }
    }

    fn send(&self, request: &str) -> Reply {
        let (mut stream, mut bytes) = (TcpStream::connect(&self.address).unwrap(), Vec::new());
        // A request that is refused part-way is not read to its end.
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_end(&mut bytes);
        let text = String::from_utf8_lossy(&bytes);
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Reply { status: head[9..12].parse().unwrap(), head: head.to_lowercase(), body: body.into() }
    }

    fn get_with(&self, target: &str, headers: &str) -> Reply {
        self.send(&format!(
            "GET {target} HTTP/1.1\r\nHost: test\r\nConnection: close\r\n{headers}\r\n"
        ))
    }

    fn get(&self, target: &str) -> Reply {
        self.get_with(target, "")
    }

    fn json(&self, target: &str) -> Value {
        let reply = self.get(target);
        assert_eq!(reply.status, 200, "{target}: {}", reply.body);
        reply.json()
    }

    fn wait_for_health(&self, key: &str, value: impl Into<Value>) {
        let (started, value) = (Instant::now(), value.into());
        while self.get("/health").json()[key] != value {
            assert!(started.elapsed() < Duration::from_secs(60), "{key} never became {value}");
            sleep(Duration::from_millis(20));
        }
    }

    /// Sends SIGTERM, and returns the exit code.
    fn stop(mut self) -> Option<i32> {
        Command::new("sh").args(["-c", &format!("kill {}", self.process.id())]).status().unwrap();
        self.process.wait().unwrap().code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[test]
fn the_routes_give_what_was_published() {
    let scratch = published("calls.events = ['cool: temperature < 30']");
    let server = Server::at(&scratch, "2020-02-05 03:30:00");
    for (route, file) in [
        ("/", "latest/forecast.html"),
        ("/daily.csv", "latest/daily.csv"),
        ("/metrics", "metrics.prom"),
    ] {
        assert_eq!(server.get(route).body, scratch.read(&format!("out/{file}")), "{route}");
    }
    let page = server.get("/");
    assert_eq!(
        (page.header("stationcast-run"), page.header("stationcast-stale")),
        ("2020-02-05t00z", "false")
    );
    let tag = page.header("etag").to_uppercase();
    assert_eq!(server.get_with("/", &format!("If-None-Match: {tag}\r\n")).status, 304);
    assert_eq!(server.json("/v1/stations")[1]["latitude"], 50.25);
    assert_eq!(server.json("/v1/alerts")[1]["id"], "2020-02-05T00Z/B/cool");

    let (records, table) =
        (server.json("/v1/stations/%42"), scratch.read("out/latest/forecast.csv"));
    let rows: Vec<_> = table.lines().filter(|row| row.starts_with("B,")).collect();
    assert_eq!(records.as_array().unwrap().len(), rows.len());
    for (record, row) in records.as_array().unwrap().iter().zip(rows) {
        let cells = table.lines().next().unwrap().split(',').zip(row.split(','));
        // A chance is worked out again from the rounded quantiles.
        for (name, cell) in cells.filter(|(name, _)| !name.starts_with("cool")) {
            let found = record[name].to_string().replace("null", "");
            assert_eq!(found.trim_matches('"'), cell, "{name}");
        }
    }
    assert_eq!(server.get("/v1/stations/C").status, 404);
    assert_eq!(server.stop(), Some(0));
}

#[test]
fn health_fails_two_hours_after_a_job_was_due() {
    let scratch = published("");
    for (time, status) in [("2020-02-06 02:05:00", 200), ("2020-02-06 02:15:00", 503)] {
        let server = Server::at(&scratch, time);
        assert_eq!((server.get("/health").status, server.get("/").status), (status, 200), "{time}");
        assert_eq!(server.get("/health").json()["age_seconds"].as_i64().unwrap() / 3600, 26);
    }
}

#[test]
fn a_damaged_run_gives_way_to_the_one_before_and_a_released_folder_is_served() {
    let scratch = published("");
    scratch.ok(&words("nightly --config n.toml --issue-time 2020-02-06"));
    for file in ["forecast.packed", "forecast.json"] {
        scratch.write(&format!("out/latest/{file}"), "x");
    }
    assert_eq!(Server::start(&scratch, "--no-job").get("/health").json()["run"], "2020-02-05T00Z");

    let scratch = crate::frozen::release_2();
    scratch.write("n.toml", scratch.read("nightly.toml"));
    let server = Server::start(&scratch, "--no-job");
    let id = server.json("/v1/stations")[0]["station"].as_str().unwrap().to_owned();
    let reply =
        server.json(&format!("/v1/forecast?station={id}&hourly=temperature_2m&timezone=auto"));
    assert_eq!(
        (&reply["timezone"], &reply["stationcast"]["stale"]),
        (&"Etc/GMT+5".into(), &true.into())
    );
    assert!(reply["hourly"]["temperature_2m"][30].is_number(), "{reply}");
}

#[test]
fn no_reply_fails_or_mixes_two_runs_while_runs_come_and_go() {
    let scratch = published("forecast.hourly = true");
    let server = Server::start(&scratch, "--no-job");
    let mut replay = scratch
        .command(&words("nightly -q --config n.toml --from 2020-02-05T01 --to 2020-02-05T12"))
        .spawn()
        .unwrap();
    while replay.try_wait().unwrap().is_none() {
        for route in ["/forecast.csv", "/v1/stations/A", "/v1/stations"] {
            let reply = server.get(route);
            let hour = reply.header("stationcast-run").to_uppercase().replace('Z', ":00:00Z");
            let starts = [format!("\nA,{hour},"), format!("\"issue_time\":\"{hour}\"")];
            assert!(
                reply.status == 200 && starts.iter().any(|it| reply.body.contains(it)),
                "{route}: {}",
                reply.head
            );
        }
        sleep(Duration::from_millis(10));
    }
    server.wait_for_health("run", "2020-02-05T12Z");
}

/// Readings that end at the present hour.
fn fresh_weather() -> String {
    let (now, table) = (stationcast_core::Hour::now(), observations(&["A"], 240));
    let rows = table
        .lines()
        .skip(1)
        .zip(-239..)
        .map(|(row, ago)| format!("A,{}{}\n", now + ago, &row[22..]));
    format!("{}\n{}", table.lines().next().unwrap(), rows.collect::<String>())
}
