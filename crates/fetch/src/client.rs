//! Requests that are paced, bounded in size and time, and tried again.

use std::collections::BTreeMap;
use std::io::Read;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use stationcast_data::watch;
use ureq::Agent;
use ureq::http::{HeaderMap, StatusCode};

use crate::route::Route;
use crate::service::{Pace, Service};

/// After unpacking. A year of a busy airport's reports is about 2 MB.
const REPLY_BYTES: u64 = 32 << 20;
/// Before the second and third tries.
const PAUSES: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(3)];
/// A service that asks for a longer pause is left alone.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
const MOST_REDIRECTS: usize = 5;
/// After so many requests in a row have failed every try, a host is not asked again.
const FAILURES_OF_A_DEAD_HOST: u8 = 2;
const QUOTED_CHARACTERS: usize = 200;

pub struct Request {
    pub service: Service,
    /// `HOST/PATH?QUERY`.
    pub target: String,
    /// As how many calls the service counts it.
    pub calls: f32,
    pub time_limit: Duration,
    pub if_modified_since: Option<String>,
}

impl Request {
    pub fn new(service: Service, target: String) -> Self {
        let time_limit = Duration::from_secs(30);
        Self { service, target, calls: 1.0, time_limit, if_modified_since: None }
    }

    /// Archives take longer to answer.
    pub fn of_history(self) -> Self {
        Self { time_limit: Duration::from_secs(120), ..self }
    }
}

pub struct Response {
    pub status: StatusCode,
    headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Response {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// In Unix seconds.
    pub fn date(&self, name: &str) -> Option<i64> {
        Some(jiff::fmt::rfc2822::parse(self.header(name)?).ok()?.timestamp().as_second())
    }

    fn retry_after(&self) -> Option<Duration> {
        let until = || Some(self.date("retry-after")? - jiff::Timestamp::now().as_second());
        let seconds = self.header("retry-after")?.trim().parse().ok().or_else(until)?;
        Some(Duration::from_secs(u64::try_from(seconds).ok()?))
    }

    /// The status, and the service's own words unless they are a web page.
    fn complaint(&self, route: &Route) -> String {
        let json = serde_json::from_slice::<serde_json::Value>(&self.body).unwrap_or_default();
        let text = String::from_utf8_lossy(&self.body);
        let text = route.without_key(json["reason"].as_str().unwrap_or(&text));
        let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
        match words.chars().take(QUOTED_CHARACTERS).collect::<String>() {
            words if words.is_empty() || words.starts_with('<') => {
                format!("it answered {}", self.status)
            }
            words => format!("it answered {}: {words}", self.status),
        }
    }
}

pub struct Client {
    agent: Agent,
    pub route: Route,
    paces: BTreeMap<Service, Pace>,
    /// By host: the requests in a row that failed, and the last cause.
    failures: BTreeMap<String, (u8, String)>,
}

impl Client {
    pub fn new(route: Route) -> Result<Self> {
        Ok(Self { agent: route.agent()?, route, paces: BTreeMap::new(), failures: BTreeMap::new() })
    }

    /// What `read` makes of the reply. A reply that it refuses is asked for again.
    pub fn get<T>(
        &mut self,
        request: &Request,
        read: impl Fn(&Response) -> Result<T>,
    ) -> Result<T> {
        let host = request.target.split('/').next().unwrap_or_default().to_owned();
        let failures = match self.failures.remove(&host) {
            Some(dead @ (FAILURES_OF_A_DEAD_HOST.., _)) => {
                bail!("{}", self.failures.entry(host).or_insert(dead).1)
            }
            earlier => earlier.map_or(0, |(count, _)| count),
        };
        let mut pauses = PAUSES.into_iter();
        loop {
            let pace = self.paces.entry(request.service).or_default();
            pause(pace.wait(request.service, request.calls, Instant::now()), request.service)?;
            let started = Instant::now();
            let (mut asked_pause, mut overused) = (Duration::ZERO, false);
            let outcome = match self.follow(request) {
                Ok(reply) if reply.status.is_success() || reply.status == 304 => read(&reply),
                Ok(reply) if reply.status.is_server_error() || reply.status == 429 => {
                    asked_pause = reply.retry_after().unwrap_or_default();
                    overused = reply.status == 429 || asked_pause > LONGEST_PAUSE;
                    Err(anyhow!(reply.complaint(&self.route)))
                }
                // The request is at fault, so another try would fare no better.
                Ok(reply) => bail!(reply.complaint(&self.route)),
                Err(error) => Err(error),
            };
            let cause = match outcome {
                Ok(value) => return Ok(value),
                Err(error) => self.route.without_key(&format!("{error:#}")),
            };
            let in_time = started.elapsed() < request.time_limit && asked_pause <= LONGEST_PAUSE;
            let Some(usual) = pauses.next().filter(|_| in_time) else {
                let count = if overused { FAILURES_OF_A_DEAD_HOST } else { failures + 1 };
                self.failures.insert(host, (count, cause.clone()));
                bail!(cause);
            };
            log::info!("{}: {cause}; trying again", request.service.name());
            pause(usual.max(asked_pause), request.service)?;
        }
    }

    fn follow(&self, request: &Request) -> Result<Response> {
        let (mut url, started) = (self.route.url(&request.target), Instant::now());
        for _ in 0..=MOST_REDIRECTS {
            let response =
                self.send(&url, request, request.time_limit.saturating_sub(started.elapsed()))?;
            match response.header("location").filter(|_| response.status.is_redirection()) {
                Some(location) => url = self.route.redirected(&url, location)?,
                None => return Ok(response),
            }
        }
        bail!("it redirects more than {MOST_REDIRECTS} times")
    }

    fn send(&self, url: &str, request: &Request, time_left: Duration) -> Result<Response> {
        let mut call = self.agent.get(url).config().timeout_global(Some(time_left)).build();
        if let Some(date) = &request.if_modified_since {
            call = call.header("If-Modified-Since", date);
        }
        let (head, body) = call.call().context("no answer")?.into_parts();
        let mut bytes = Vec::new();
        let mut reader = body.into_reader().take(REPLY_BYTES + 1);
        reader.read_to_end(&mut bytes).context("the reply was cut off")?;
        ensure!(
            bytes.len() as u64 <= REPLY_BYTES,
            "the reply is larger than the limit of {} MiB",
            REPLY_BYTES >> 20
        );
        Ok(Response { status: head.status, headers: head.headers, body: bytes })
    }
}

fn pause(time: Duration, service: Service) -> Result<()> {
    if time.as_secs() >= 5 {
        log::info!("waiting {} seconds, as {} asks", time.as_secs(), service.name());
    }
    watch::sleep(time)
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader, Write};
    use std::net::TcpListener;

    use super::*;

    /// The error from a server that answers with `head` and then `blanks` bytes, and then stalls or not.
    fn error_from(head: &'static str, blanks: u64, stalls: bool) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let base = Some(format!("http://{}", listener.local_addr().unwrap()));
        std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            BufReader::new(&stream).lines().find(|line| line.as_ref().unwrap().is_empty());
            stream.write_all(head.as_bytes()).unwrap();
            let _ = std::io::copy(&mut std::io::repeat(b' ').take(blanks), &mut stream);
            let _ = stalls.then(|| stream.read(&mut [0]));
        });
        let mut request = Request::new(Service::MetNorway, "a.example/x".into());
        if stalls {
            request.time_limit = Duration::from_millis(200);
        }
        let client = Client::new(Route { base, ..Route::default() }).unwrap();
        format!("{:#}", client.follow(&request).err().unwrap())
    }

    #[test]
    fn a_short_endless_or_stalled_reply_is_an_error() {
        let promise = "HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n";
        assert!(error_from(promise, 50, false).contains("cut off"));
        assert!(error_from(promise, 50, true).contains("timeout"));
        assert!(error_from("HTTP/1.1 200 OK\r\n\r\n", u64::MAX, false).contains("32 MiB"));
    }
}
