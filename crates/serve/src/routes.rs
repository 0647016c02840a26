//! From a request to its response.

use hyper::body::{Body, Incoming};
use hyper::header::{
    ALLOW, CACHE_CONTROL, ETAG, IF_NONE_MATCH, REFERRER_POLICY, REFRESH, SET_COOKIE,
    WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS,
};
use hyper::{Method, Request, StatusCode};
use jiff::Timestamp;
use serde::Serialize;
use stationcast_nightly::Outcome;
use stationcast_publish::Format;

use crate::query::{Query, decoded};
use crate::reply::{self, JSON, Refusal, Response, set_header};
use crate::run::Run;
use crate::site::{Age, Site, State};
use crate::{open_meteo, token};

const PROMETHEUS: &str = "text/plain; version=0.0.4; charset=utf-8";

pub(crate) fn answer(site: &Site, request: &Request<Incoming>) -> Response {
    let (state, now) = (site.state().clone(), Timestamp::now());
    let query = Query::parse(request.uri().query().unwrap_or_default());
    let age = state.run.as_ref().map(|run| site.age(run.name, now));
    let exchange = Exchange { site, request, query, state, age, now };
    let mut response = exchange.route().unwrap_or_else(Refusal::into_response);
    match response.status() {
        StatusCode::METHOD_NOT_ALLOWED => set_header(&mut response, ALLOW, "GET, HEAD"),
        StatusCode::UNAUTHORIZED => set_header(&mut response, WWW_AUTHENTICATE, "Bearer"),
        // A browser that is opened before the first job has ended then comes back by itself.
        StatusCode::SERVICE_UNAVAILABLE => set_header(&mut response, REFRESH, "10"),
        _ => {}
    }
    if let Some(Age { run, age_seconds, stale, .. }) = age {
        set_header(&mut response, "stationcast-run", run.to_string());
        set_header(&mut response, "stationcast-age-seconds", age_seconds.to_string());
        set_header(&mut response, "stationcast-stale", stale.to_string());
    }
    set_header(&mut response, CACHE_CONTROL, "private, no-cache");
    set_header(&mut response, X_CONTENT_TYPE_OPTIONS, "nosniff");
    // The page's address may hold the token, and the page links to the services that it credits.
    set_header(&mut response, REFERRER_POLICY, "no-referrer");
    response
}

/// One request, and the server's state when it came.
struct Exchange<'a> {
    site: &'a Site,
    request: &'a Request<Incoming>,
    query: Query,
    state: State,
    age: Option<Age>,
    now: Timestamp,
}

#[derive(Serialize)]
struct Health {
    fresh: bool,
    #[serde(flatten)]
    age: Option<Age>,
    last_job: Option<Outcome>,
}

impl Exchange<'_> {
    fn route(&self) -> Result<Response, Refusal> {
        let Self { site, request, query, .. } = self;
        if ![Method::GET, Method::HEAD].contains(request.method()) {
            return Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "This server is read-only."));
        }
        if !request.body().is_end_stream() {
            return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, "A request may have no body."));
        }
        let path = request.uri().path();
        if path == "/health" {
            return self.health();
        }
        if site.token.as_ref().is_some_and(|token| !token.admits(request.headers(), query)) {
            let reason = format!(
                "This server needs its token, as ?{}=TOKEN or in the header \"Authorization: Bearer TOKEN\".",
                token::PARAMETER
            );
            return Err(Refusal::new(StatusCode::UNAUTHORIZED, reason));
        }
        match path {
            "/metrics" => self.metrics(),
            "/v1/forecast" => {
                self.run().and_then(|(run, age)| open_meteo::answer(run, age, query, self.now))
            }
            "/v1/stations" => self
                .run()
                .map(|(run, age)| reply::bytes(JSON, run.stations[usize::from(age.stale)].clone())),
            "/v1/alerts" => Ok(reply::bytes(JSON, self.run()?.0.alerts.clone())),
            "/" => self.file(Format::Html.file_name()),
            _ => match path.strip_prefix("/v1/stations/") {
                Some(id) => self.station(&decoded(id)),
                None => self.file(path.strip_prefix('/').unwrap_or_default()),
            },
        }
    }

    fn run(&self) -> Result<(&Run, Age), Refusal> {
        let reason = match self.state.last_job {
            Some(Outcome::Failed) => {
                "Nothing has been published, since the job has failed. The server's log says why."
            }
            _ => "Nothing has been published yet.",
        };
        self.state
            .run
            .as_deref()
            .zip(self.age)
            .ok_or_else(|| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, reason))
    }

    fn health(&self) -> Result<Response, Refusal> {
        let fresh = self.age.is_some_and(|age| !age.stale);
        let mut response =
            reply::json(&Health { fresh, age: self.age, last_job: self.state.last_job })?;
        *response.status_mut() =
            if fresh { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
        Ok(response)
    }

    fn metrics(&self) -> Result<Response, Refusal> {
        let absent =
            || Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "No job has written its metrics yet.");
        Ok(reply::bytes(PROMETHEUS, self.state.metrics.clone().ok_or_else(absent)?.1))
    }

    fn station(&self, id: &str) -> Result<Response, Refusal> {
        let station = self
            .run()?
            .0
            .station(id)
            .map_err(|reason| Refusal::new(StatusCode::NOT_FOUND, reason))?;
        Ok(reply::bytes(JSON, station.records(&self.site.calls)?))
    }

    fn file(&self, name: &str) -> Result<Response, Refusal> {
        let (run, _) = self.run()?;
        let (kind, content) = run.file(name).ok_or_else(|| {
            let reason = match name == Format::Html.file_name() {
                true => "The newest run has no page. Add html to output.formats, or see /v1/stations.",
                false => "The newest run has no such file. See /, /v1/forecast, /v1/stations and /v1/alerts.",
            };
            Refusal::new(StatusCode::NOT_FOUND, reason)
        })?;
        let (mut response, tag) = (reply::file(kind, content), format!("\"{}\"", run.tag));
        if self.request.headers().get(IF_NONE_MATCH).is_some_and(|held| held == tag.as_str()) {
            response = reply::bytes(kind, "");
            *response.status_mut() = StatusCode::NOT_MODIFIED;
        }
        set_header(&mut response, ETAG, tag);
        if let Some(token) =
            self.site.token.as_ref().filter(|_| self.query.get(token::PARAMETER).is_some())
        {
            set_header(&mut response, SET_COOKIE, token.set_cookie());
        }
        Ok(response)
    }
}
