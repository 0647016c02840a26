//! Downloads from a server on loopback, by a binary whose clock `faketime` sets.

mod hourly;
mod kept;
mod limits;
mod replies;
mod runs;
pub mod services;

use std::process::Command;

use serde_json::Value;
use stationcast_core::Hour;

use crate::support::{Finished, Scratch, column, numbers, words};
use services::{
    BIAS, Fault, HOSTS, IEM, MET_NORWAY, METAR, OPEN_METEO, PREVIOUS_RUNS, Services, temperature,
    wind,
};

/// 2025-06-01T02:00:00Z.
const NOW: Hour = Hour(485_762);
const ALWAYS: usize = usize::MAX;

struct Online {
    scratch: Scratch,
    services: Services,
    key: &'static str,
}

impl Online {
    fn new() -> Self {
        Self { scratch: Scratch::new(), services: Services::start(NOW), key: "" }
    }

    fn run(&self, call: &str) -> Finished {
        Finished::of(&mut self.command(call))
    }

    fn command(&self, call: &str) -> Command {
        let clock = self.services.state().now.civil().strftime("%Y-%m-%d %H:17:00").to_string();
        let mut command = self.scratch.command_at(&clock, &words(call));
        command
            .env("STATIONCAST_SERVICES_URL", &self.services.url)
            .env("STATIONCAST_OPEN_METEO_KEY", self.key);
        command.env("STATIONCAST_CONTACT", "me@example.org");
        command.env("XDG_CACHE_HOME", self.scratch.path("cache"));
        command
    }

    fn exits(&self, call: &str, code: i32) -> Finished {
        let finished = self.run(call);
        assert_eq!(finished.code, Some(code), "{call}: {}", finished.stderr);
        finished
    }

    fn fail(&self, host: &'static str, fault: Fault, requests: usize) {
        self.services.state().faults.insert(host, (fault, requests));
    }

    fn write_garden(&self, last: Hour) {
        let rows = (last - 30 * 24)
            .through(last, 1)
            .map(|hour| format!("{hour},{},{:.1}\n", temperature(hour), wind(hour) * 0.514));
        self.scratch.write(
            "garden.csv",
            format!("time,temperature (C),wind_speed (m/s)\n{}", rows.collect::<String>()),
        );
    }

    /// The mean absolute error of the temperatures in a forecast table.
    fn error_of(&self, name: &str) -> f64 {
        let table = self.scratch.read(name);
        let truth =
            column(&table, "valid_time").into_iter().map(|time| temperature(time.parse().unwrap()));
        let errors: Vec<_> = truth
            .zip(numbers(&table, "temperature"))
            .map(|(a, b)| (a - f64::from(b)).abs())
            .collect();
        errors.iter().sum::<f64>() / errors.len() as f64
    }

    /// Each source of the first forecast in a JSON file, and its run.
    fn sources_of(&self, name: &str) -> Vec<(String, Hour)> {
        let forecast: Value = serde_json::from_str(&self.scratch.read(name)).unwrap();
        let sources = forecast["forecasts"][0]["sources"].as_object().into_iter().flatten();
        sources
            .map(|(name, it)| (name.clone(), it["run"].as_str().unwrap().parse().unwrap()))
            .collect()
    }

    fn names_in(&self, name: &str) -> Vec<String> {
        self.sources_of(name).into_iter().map(|(source, _)| source).collect()
    }

    /// How many of the requests since the last look went to `host`.
    fn requests_to(&self, host: &str) -> usize {
        self.services.take_asked().iter().filter(|it| it.host.ends_with(host)).count()
    }

    /// Fails unless `path` has every hour from `first` to `last` at `airport`, and with the right value.
    fn holds_every_hour(&self, path: &str, airport: &str, first: Hour, last: Hour) {
        self.exits(&format!("ingest {path}/{airport}.nc --out kept.csv"), 0);
        let table = self.scratch.read("kept.csv");
        let hours: Vec<Hour> =
            column(&table, "time").iter().map(|time| time.parse().unwrap()).collect();
        assert_eq!(hours, first.through(last, 1).collect::<Vec<_>>());
        for (hour, kept) in hours.into_iter().zip(numbers(&table, "temperature")) {
            assert!((temperature(hour) - f64::from(kept)).abs() < 0.01, "{hour}");
        }
    }
}

#[test]
fn an_airports_code_gives_a_corrected_forecast_with_credits() {
    let online = Online::new();
    online.scratch.fails(&words("forecast KJFK"), 1, &["--fetch"]);
    let first = online.exits("forecast kjfk --fetch --out f.csv --out f.json --out f.html", 0);
    assert!(!first.stderr.contains("warning"), "{}", first.stderr);
    assert!(online.error_of("f.csv") < BIAS / 3.0, "{}", online.error_of("f.csv"));
    for (name, least) in
        [("wind_gust", 3.0), ("precipitation_probability", 0.5), ("cloud_cover", 89.0)]
    {
        assert!(
            crate::support::numbers(&online.scratch.read("f.csv"), name)
                .iter()
                .any(|&it| it > least),
            "{name}"
        );
    }
    let names = ["ecmwf_ifs025", "gfs_seamless", "icon_seamless", "metno"];
    assert_eq!(online.sources_of("f.json"), names.map(|name| (name.to_owned(), NOW + 1)));
    for link in ["https://open-meteo.com/", "https://api.met.no/", "mesonet.agron.iastate.edu"] {
        assert!(online.scratch.read("f.json").contains(link), "{link}");
    }
    assert!(online.scratch.read("f.html").contains("Open-Meteo.com"));
    let asked = online.services.take_asked();
    assert_eq!(asked.len(), HOSTS.len());
    assert!(asked.iter().all(|it| it.headers["user-agent"].starts_with("stationcast/")
        && it.headers["accept-encoding"].contains("gzip")));

    online.exits("forecast KJFK --fetch --out again.csv", 0);
    assert_eq!(online.scratch.read("again.csv"), online.scratch.read("f.csv"));
    assert_eq!(online.services.take_asked().len(), 0);

    // A hindcast sees nothing that was downloaded after its issue time.
    online.exits(&format!("forecast cache/stationcast --issue-time {NOW} --out past.json"), 0);
    assert_eq!(
        online.sources_of("past.json"),
        names[..3].iter().map(|&name| (name.to_owned(), NOW - 2)).collect::<Vec<_>>()
    );
}

#[test]
fn a_late_station_of_ones_own_uses_what_was_just_downloaded() {
    let online = Online::new();
    online.write_garden(NOW - 15);
    let place = "--latitude 52.512345 --longitude 13.4";
    online.exits(
        &format!(
            "forecast garden.csv {place} --fetch --models icon_d2 --guidance-delay 5 --out f.json"
        ),
        0,
    );
    assert_eq!(
        online.sources_of("f.json"),
        ["icon_d2", "metno"].map(|name| (name.to_owned(), NOW + 1))
    );
    let asked = online.services.take_asked();
    assert_eq!(
        asked.iter().map(|it| it.host.as_str()).collect::<Vec<_>>(),
        [OPEN_METEO, MET_NORWAY, PREVIOUS_RUNS]
    );
    assert_eq!(asked[1].query["lat"], "52.5123");

    assert!(online.exits("forecast garden.csv --fetch", 0).stderr.contains("--latitude"));
    online.exits(&format!("forecast garden.csv {place}"), 0);
    assert_eq!(online.services.take_asked().len(), 0);
}

#[test]
fn two_years_arrive_whole_and_then_only_what_is_new_is_asked_for() {
    let online = Online::new();
    online.fail(IEM, Fault::CutCleanly, 2);
    online.fail(OPEN_METEO, Fault::Redirect, 1);
    let call = "fetch KJFK EGLL --days 730 --models gfs_seamless --out data";
    online.exits(call, 0);
    online.services.take_asked();
    online.services.state().now = NOW + 1;
    online.exits(call, 0);
    assert!(
        online.services.take_asked().iter().all(|it| it.host != MET_NORWAY),
        "its reply had not expired"
    );
    online.services.state().now = NOW + 3;
    online.exits(call, 0);
    for asked in online.services.take_asked() {
        match asked.host.as_str() {
            IEM => assert!(asked.query["sts"].starts_with("2025-05-31T21"), "{asked:?}"),
            MET_NORWAY => assert!(asked.headers.contains_key("if-modified-since")),
            host => assert_ne!(host, PREVIOUS_RUNS),
        }
    }
    for airport in ["KJFK", "EGLL"] {
        online.holds_every_hour("data", airport, NOW - 730 * 24, NOW + 3);
    }
    online.exits("forecast data --issue-time 2024-02-01 --out f.csv", 0);
    assert!(online.error_of("f.csv") < BIAS / 3.0, "{}", online.error_of("f.csv"));
}

#[test]
fn a_bad_reply_is_named_and_spoils_nothing() {
    let faults = [
        (Fault::Empty, "empty"),
        (Fault::WebPage, "the reply is"),
        (Fault::Cut, "cut off"),
        (Fault::Status(400), "400"),
    ];
    let check = |(fault, cause): (Fault, &str)| {
        let online = Online::new();
        online.exits("fetch KJFK --days 3 --out data", 0);
        let before = std::fs::read(online.scratch.path("data/KJFK.nc")).unwrap();
        online.services.state().now = NOW + 48;
        HOSTS.into_iter().for_each(|host| online.fail(host, fault, ALWAYS));
        let stderr = online.exits("fetch KJFK --days 3 --out data --quiet", 1).stderr;
        assert_eq!(
            stderr.lines().filter(|line| line.contains(cause)).count(),
            HOSTS.len(),
            "{stderr}"
        );
        assert!(std::fs::read(online.scratch.path("data/KJFK.nc")).unwrap() == before, "{fault:?}");
    };
    std::thread::scope(|scope| {
        faults.into_iter().for_each(|fault| drop(scope.spawn(move || check(fault))))
    });
}

#[test]
fn a_failed_source_is_left_out_and_the_key_is_never_shown() {
    let online = Online { key: "s3cret-key", ..Online::new() };
    online.fail(OPEN_METEO, Fault::Status(429), ALWAYS);
    online.fail(PREVIOUS_RUNS, Fault::Status(400), ALWAYS);
    online.fail(MET_NORWAY, Fault::Status(503), 1);
    let stderr = online.exits("forecast KJFK EGLL ZZZZ --fetch --out f.json", 0).stderr;
    assert_eq!(online.sources_of("f.json"), [("metno".to_owned(), NOW + 1)]);
    for text in [stderr, online.scratch.read("f.json")] {
        assert!(
            text.contains(
                "EGLL, KJFK: the download of forecasts from Open-Meteo failed: it answered 429"
            ),
            "{text}"
        );
        assert!(text.contains("ZZZZ: no report was found") && !text.contains("s3c"), "{text}");
    }
    let asked = online.services.take_asked();
    assert_eq!(asked.iter().filter(|it| it.host == format!("customer-{OPEN_METEO}")).count(), 6);
    assert!(
        asked.iter().all(|it| it.query.contains_key("apikey") == it.host.starts_with("customer-"))
    );
}

#[test]
fn a_damaged_download_is_made_anew_and_a_strangers_file_is_left_alone() {
    let online = Online::new();
    online.scratch.write("data/EGLL.nc", "time,temperature\n2020-01-01T00:00Z,3\n");
    let call = "fetch KJFK EGLL --days 3 --providers met-norway --out data";
    assert!(online.exits(call, 1).stderr.contains("EGLL.nc was not written by a download"));
    std::fs::remove_file(online.scratch.path("data/EGLL.nc")).unwrap();
    online.scratch.write("data/KJFK.nc", b"\x89HDF\r\n\x1a\n");
    assert!(online.exits(call, 0).stderr.contains("downloaded anew"));
    online.holds_every_hour("data", "KJFK", NOW - 72, NOW);
}

#[test]
fn an_archive_or_a_model_that_was_silent_is_asked_again() {
    let online = Online::new();
    online.fail(IEM, Fault::HeaderAlone, ALWAYS);
    [OPEN_METEO, PREVIOUS_RUNS]
        .into_iter()
        .for_each(|host| online.fail(host, Fault::Without("gfs_seamless"), ALWAYS));
    let call = "fetch KJFK --days 20 --out data";
    let stderr = online.exits(call, 1).stderr;
    assert!(
        stderr.contains("it has no reports from") && stderr.contains("nothing of gfs_seamless"),
        "{stderr}"
    );
    online.services.state().faults.clear();
    online.services.state().now = NOW + 1;
    online.exits(call, 0);
    online.holds_every_hour("data", "KJFK", NOW + 1 - 20 * 24, NOW + 1);
    online.exits(&format!("forecast data --issue-time {} --out f.json", NOW - 240), 0);
    assert_eq!(online.sources_of("f.json").len(), 3);
}

#[test]
fn thirty_nights_of_failures_lose_nothing() {
    let online = Online::new();
    let config = "[download]\nairports = ['KJFK']\nkeep_days = 45\n[output]\nfolder = 'out'\nformats = ['csv']";
    online.scratch.write("nightly.toml", config);
    online.exits("nightly --config nightly.toml --check", 0);
    assert_eq!(online.services.take_asked().len(), 0);
    for night in 0..30 {
        let now = NOW + 24 * night;
        let (hosts, fault, requests): (&[_], _, _) = match night {
            3 => (&[OPEN_METEO], Fault::Status(429), ALWAYS),
            6 | 7 => (&[IEM], Fault::Status(503), ALWAYS),
            10 => (&[IEM], Fault::CutCleanly, 1),
            12 => (&[METAR, MET_NORWAY], Fault::Cut, ALWAYS),
            15 => (&HOSTS, Fault::Status(429), 1),
            18 | 19 => (&HOSTS, Fault::Status(404), ALWAYS),
            23 => (&[OPEN_METEO, MET_NORWAY, PREVIOUS_RUNS], Fault::Empty, ALWAYS),
            _ => (&[], Fault::Empty, 0),
        };
        online.services.state().now = now;
        online.services.state().faults =
            hosts.iter().map(|&host| (host, (fault, requests))).collect();
        let finished = online.run("nightly --config nightly.toml --quiet");
        let said = format!("night {night}: {}", finished.stderr);
        assert_eq!(finished.stderr.contains("the download of"), requests == ALWAYS, "{said}");
        // With no observations for a day, the last runs that came still give a forecast.
        assert_eq!(said.contains("from guidance alone"), matches!(night, 18 | 19), "{said}");
        assert_eq!(finished.code, Some(if requests == ALWAYS { 3 } else { 0 }), "{said}");
        assert_eq!(
            column(&online.scratch.read("out/latest/forecast.csv"), "issue_time")[0],
            (now - 2).to_string()
        );
        assert!(online.error_of("out/latest/forecast.csv") < BIAS / 2.0, "{said}");
    }
    let last = NOW + 24 * 29;
    online.holds_every_hour("out/downloads", "KJFK", last - 45 * 24, last);
    online.exits("ingest out/downloads --out kept.csv --guidance-out runs.csv", 0);
    let runs = online.scratch.read("runs.csv");
    let dates = column(&runs, "source").into_iter().zip(column(&runs, "issue_time"));
    let mut days: Vec<_> = dates
        .filter(|(source, _)| source == "gfs_seamless")
        .map(|(_, it)| it.parse::<Hour>().unwrap().0 / 24)
        .collect();
    days.dedup();
    assert_eq!(days, (last.0 / 24 - 45..=last.0 / 24).collect::<Vec<_>>(), "each day has a run");

    online.services.take_asked();
    online.exits("nightly --config nightly.toml --check", 0);
    assert_eq!(online.services.take_asked().len(), 0);
}
