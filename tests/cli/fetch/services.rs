//! An HTTP server on loopback that answers as the services do, with made-up weather, and fails on demand.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};
use stationcast_core::Hour;
use stationcast_core::random::Key;
use tiny_http::{Header, Response, Server};

pub const IEM: &str = "mesonet.agron.iastate.edu";
pub const METAR: &str = "aviationweather.gov";
pub const OPEN_METEO: &str = "api.open-meteo.com";
pub const PREVIOUS_RUNS: &str = "previous-runs-api.open-meteo.com";
pub const SINGLE_RUNS: &str = "single-runs-api.open-meteo.com";
pub const MET_NORWAY: &str = "api.met.no";
pub const HOSTS: [&str; 5] = [IEM, METAR, OPEN_METEO, PREVIOUS_RUNS, MET_NORWAY];
const AIRPORTS: [(&str, f64, f64); 2] = [("KJFK", 40.6386, -73.7622), ("EGLL", 51.4785, -0.4614)];
/// Every model is this much too warm.
pub const BIAS: f64 = 3.0;

/// Fronts come at random, so only a weather model can know of them.
pub fn temperature(hour: Hour) -> f64 {
    let level = |step: i32| (Key::new(7).with(step as u64).bits() % 1000) as f64 / 70.0;
    let (step, part) = (hour.0 / 30, f64::from(hour.0 % 30) / 30.0);
    let weather = level(step) * (1.0 - part) + level(step + 1) * part;
    ((4.0 + weather + 3.0 * (TAU * f64::from(hour.0 % 24 - 17) / 24.0).cos()) * 10.0).round() / 10.0
}

/// In knots.
pub fn wind(hour: Hour) -> f64 {
    (8.0 + 5.0 * (f64::from(hour.0) / 7.0).sin()).round()
}

fn direction(hour: Hour) -> i32 {
    10 + hour.0 % 35 * 10
}

#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// A 429 or a 503 comes with leave to try again at once.
    Status(u16),
    /// A status and its reason, which does not say when to try again.
    Refusal(u16, &'static str),
    /// A 200 in plain text, which quotes the end of the request after so many dashes.
    Echo(usize),
    /// One text of the reply for another.
    Replace(&'static str, &'static str),
    /// Every value of the columns whose names end so.
    Nulls(&'static str),
    /// A 500 for each request that names this model.
    Broken(&'static str),
    /// No other model covers the place.
    Only(&'static str),
    Empty,
    WebPage,
    /// In mid-row.
    Cut,
    /// Between two rows, so that it looks whole.
    CutCleanly,
    HeaderAlone,
    /// This model.
    Without(&'static str),
    Redirect,
    /// A 400 for each request of this model's single runs that start so.
    NoRun(&'static str, &'static str),
    /// The present forecast, whichever run is asked for.
    IgnoresRun,
}

#[derive(Clone, Debug)]
pub struct Asked {
    pub host: String,
    pub query: HashMap<String, String>,
    pub headers: HashMap<String, String>,
}

pub struct State {
    /// The clock shows 17 minutes past this.
    pub now: Hour,
    /// By host: a fault, and how many more requests meet it.
    pub faults: HashMap<&'static str, (Fault, usize)>,
    pub asked: Vec<Asked>,
}

pub struct Services {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Services {
    pub fn start(now: Hour) -> Self {
        let server = Server::http("127.0.0.1:0").unwrap();
        let url = format!("http://{}", server.server_addr());
        let state = Arc::new(Mutex::new(State { now, faults: HashMap::new(), asked: Vec::new() }));
        let shared = state.clone();
        std::thread::spawn(move || {
            for request in server.incoming_requests() {
                let (path, query) = request.url().split_once('?').unwrap();
                let pairs = query.split('&').map(|pair| pair.split_once('=').unwrap());
                let headers = request.headers().iter();
                let asked = Asked {
                    host: path.split('/').nth(1).unwrap().to_owned(),
                    query: pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect(),
                    headers: headers
                        .map(|it| (it.field.to_string().to_lowercase(), it.value.to_string()))
                        .collect(),
                };
                let (status, body, headers) = shared.lock().unwrap().answer(asked, request.url());
                let mut response = Response::from_string(body).with_status_code(status);
                for (name, value) in headers {
                    response.add_header(Header::from_bytes(name, value).unwrap());
                }
                let _ = request.respond(response);
            }
        });
        Self { url, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    /// The requests since this was last called.
    pub fn take_asked(&self) -> Vec<Asked> {
        std::mem::take(&mut self.state().asked)
    }
}

fn http_date(hour: Hour) -> String {
    hour.civil().strftime("%a, %d %b %Y %H:00:00 GMT").to_string()
}

fn error(reason: &str) -> String {
    json!({"error": true, "reason": reason}).to_string()
}

/// Open-Meteo's reply is known by that key, which sorting would put last.
fn offset_first(mut reply: Value) -> String {
    reply.as_object_mut().unwrap().remove("utc_offset_seconds");
    reply.to_string().replacen('{', r#"{"utc_offset_seconds":0,"#, 1)
}

impl State {
    fn answer(&mut self, asked: Asked, url: &str) -> (u16, String, Vec<(&'static str, String)>) {
        self.asked.push(asked.clone());
        let (host, now) = (asked.host.trim_start_matches("customer-"), self.now);
        let mut headers = Vec::new();
        let (status, body) = match host {
            IEM => (200, iem(&asked, now)),
            METAR => metar(&asked, now),
            OPEN_METEO | PREVIOUS_RUNS | SINGLE_RUNS => (200, open_meteo(&asked, now)),
            MET_NORWAY => {
                let updated = Hour(now.0 / 6 * 6);
                headers =
                    vec![("Last-Modified", http_date(updated)), ("Expires", http_date(now + 2))];
                match asked.headers.get("if-modified-since") == Some(&http_date(updated)) {
                    true => {
                        headers.push(("Content-Encoding", "gzip".into()));
                        (304, String::new())
                    }
                    false => (200, met_norway(&asked, updated, url.contains("/complete?"))),
                }
            }
            _ => (404, String::new()),
        };
        let Some((fault, left @ 1..)) = self.faults.get_mut(host) else {
            return (status, body, headers);
        };
        *left -= 1;
        let half = body[..body.floor_char_boundary(body.len() / 2)].trim_end();
        match *fault {
            Fault::Status(status) => {
                let again = matches!(status, 429 | 503).then(|| ("Retry-After", "0".to_owned()));
                (status, error(&format!("cannot serve {url}")), Vec::from_iter(again))
            }
            Fault::Refusal(status, reason) => (status, error(reason), vec![]),
            Fault::Echo(length) => {
                (200, format!("{} {}\n", "-".repeat(length), &url[url.len() - 40..]), vec![])
            }
            Fault::Replace(old, new) => (status, body.replace(old, new), headers),
            Fault::Nulls(ending) => {
                let mut reply: Value = serde_json::from_str(&body).unwrap();
                let columns = reply["hourly"].as_object_mut().unwrap().iter_mut();
                for (_, it) in columns.filter(|(name, _)| *name != "time" && name.ends_with(ending))
                {
                    it.as_array_mut().unwrap().fill(Value::Null);
                }
                (200, offset_first(reply), vec![])
            }
            Fault::Broken(model) if asked.query["models"].contains(model) => {
                (500, error("Something went wrong"), vec![])
            }
            Fault::Broken(_) => (status, body, headers),
            Fault::Only(model) if asked.query["models"].contains(model) => {
                let mut asked = asked.clone();
                asked.query.insert("models".into(), model.into());
                (200, open_meteo(&asked, now), vec![])
            }
            Fault::Only(_) => (400, error("No data is available for this location"), vec![]),
            Fault::Empty => (200, String::new(), vec![]),
            Fault::WebPage => {
                (200, "<html><body>Sign in to this network</body></html>".into(), vec![])
            }
            Fault::Cut => (200, format!("{half}Unexpected error while streaming data"), vec![]),
            Fault::CutCleanly => (200, half[..=half.rfind('\n').unwrap()].to_owned(), vec![]),
            Fault::HeaderAlone => (200, body[..=body.find('\n').unwrap()].to_owned(), vec![]),
            Fault::Without(model) => {
                let mut reply: Value = serde_json::from_str(&body).unwrap();
                reply["hourly"].as_object_mut().unwrap().retain(|name, _| !name.ends_with(model));
                (200, offset_first(reply), vec![])
            }
            Fault::NoRun(model, start)
                if asked.query["models"].contains(model)
                    && asked.query["run"].starts_with(start) =>
            {
                (400, error("The requested model run is not available"), vec![])
            }
            Fault::NoRun(..) => (status, body, headers),
            Fault::IgnoresRun => {
                let mut asked = asked.clone();
                asked.query.remove("run");
                asked.query.insert("past_days".into(), "60".into());
                (200, open_meteo(&asked, now), vec![])
            }
            Fault::Redirect => (302, String::new(), vec![("Location", format!("https:/{url}"))]),
        }
    }
}

/// Reports are made at 51 minutes past, and reach this archive two hours late.
fn iem(asked: &Asked, now: Hour) -> String {
    let mut table =
        "station,valid,lon,lat,elevation,tmpf,dwpf,sknt,drct,mslp,gust,p01i\n".to_owned();
    let [start, end] = ["sts", "ets"].map(|key| asked.query[key][..13].parse::<Hour>().unwrap());
    for (code, north, east) in AIRPORTS.into_iter().filter(|it| it.0 == asked.query["station"]) {
        for hour in (start + 1).through(end.min(now - 2), 1) {
            let (stamp, id) =
                ((hour - 1).civil().strftime("%Y-%m-%d %H:51"), code.trim_start_matches('K'));
            let (fahrenheit, knots, from) =
                (temperature(hour) * 1.8 + 32.0, wind(hour), direction(hour));
            let inches = rain(hour) / 25.4;
            table += &format!(
                "{id},{stamp},{east},{north},7.00,{fahrenheit:.2},M,{knots:.2},{from},M,M,{inches:.2}\n"
            );
        }
    }
    table
}

fn metar(asked: &Asked, now: Hour) -> (u16, String) {
    let Some((code, north, east)) = AIRPORTS.into_iter().find(|it| it.0 == asked.query["ids"])
    else {
        return (204, String::new());
    };
    let reports = (0..asked.query["hours"].parse().unwrap()).map(|ago: i32| {
        let hour = now - ago;
        json!({"icaoId": code, "obsTime": hour.unix_seconds() - 540, "temp": temperature(hour), "wspd": wind(hour),
            "wdir": direction(hour), "lat": north, "lon": east, "elev": 7})
    });
    (200, Value::from_iter(reports).to_string())
}

/// In mm, for six hours of every second day.
fn rain(hour: Hour) -> f64 {
    if hour.0 % 48 < 6 { 2.5 - f64::from(hour.0 % 48) / 4.0 } else { 0.0 }
}

/// The value of a model's variable, in its base unit.
fn modelled(model: &str, variable: &str, hour: Hour) -> f64 {
    let noise = (Key::new(1).named(model).named(variable).with(hour.0 as u64).bits() % 11) as f64
        / 10.0
        - 0.5;
    match variable {
        name if name.contains("dew_point") => temperature(hour) - 5.0 + noise,
        name if name.contains("temperature") => temperature(hour) + BIAS + noise,
        name if name.contains("speed") => wind(hour) * 0.6 + noise,
        name if name.contains("gusts") => wind(hour) + 1.0 + noise,
        name if name.contains("precipitation") => rain(hour),
        name if name.contains("cloud") => 40.0 + 20.0 * rain(hour),
        _ => direction(hour).into(),
    }
}

fn open_meteo(asked: &Asked, now: Hour) -> String {
    let number = |key: &str| asked.query[key].parse::<f64>().unwrap();
    let (today, date) =
        (Hour(now.0 / 24 * 24), |key: &str| asked.query[key].parse::<Hour>().unwrap());
    let hours = match asked.query.contains_key("start_date") {
        true => date("start_date").through(date("end_date") + 23, 1),
        false => {
            let (first, from) = match asked.query.get("run") {
                Some(run) => (run[..13].parse().unwrap(), run[..13].parse().unwrap()),
                None => (today - 24 * number("past_days") as i32, today),
            };
            first.through(from + (24 * number("forecast_days") as i32 - 1), 1)
        }
    };
    let times = hours.clone().map(|hour| hour.civil().strftime("%Y-%m-%dT%H:%M").to_string());
    let (mut hourly, mut units) =
        (json!({"time": Value::from_iter(times)}), json!({"time": "iso8601"}));
    let models: Vec<_> = asked.query["models"].split(',').collect();
    for (model, variable) in
        models.iter().flat_map(|it| asked.query["hourly"].split(',').map(move |name| (it, name)))
    {
        let name =
            if models.len() > 1 { format!("{variable}_{model}") } else { variable.to_owned() };
        hourly[&name] = hours
            .clone()
            .map(|hour| (modelled(model, variable, hour) * 10.0).round() / 10.0)
            .collect();
        let known = [("direction", "°"), ("wind", "m/s"), ("precipitation", "mm"), ("cloud", "%")];
        units[&name] = json!(known.iter().find(|it| name.contains(it.0)).map_or("°C", |it| it.1));
    }
    format!(
        r#"{{"latitude":{},"longitude":{},"utc_offset_seconds":0,"timezone":"GMT","elevation":7.0,"hourly_units":{units},"hourly":{hourly}}}"#,
        number("latitude") + 0.02,
        number("longitude")
    )
}

fn met_norway(asked: &Asked, updated: Hour, is_complete: bool) -> String {
    let names = ["air_temperature", "wind_speed", "wind_from_direction", "dew_point_temperature"];
    let names = &names[..3 + usize::from(is_complete)];
    let steps = updated.through(updated + 59, 1).chain((updated + 60).through(updated + 216, 6)).map(|hour| {
        let details = names.iter().map(|&name| (name, json!(modelled("metno", name, hour))));
        json!({"time": hour.to_string(), "data": {"instant": {"details": Value::from_iter(details)}}})
    });
    let [east, north] = ["lon", "lat"].map(|key| asked.query[key].parse::<f64>().unwrap());
    json!({"type": "Feature", "geometry": {"type": "Point", "coordinates": [east, north, 7]},
        "properties": {"meta": {"updated_at": updated.to_string(), "units": {"air_temperature": "celsius"}},
        "timeseries": Value::from_iter(steps)}})
    .to_string()
}
