//! Asks Open-Meteo about several models, so that a fault of one loses no other.

use stationcast_core::{GuidanceSource, Location, Target, UNNAMED_SOURCE};
use stationcast_formats::open_meteo_name;

use crate::archive::StationArchive;
use crate::client::{FailureKind, HttpRequest, RequestError};
use crate::download::Download;
use crate::reply;
use crate::service::Service;

/// The reason of the 400 that a regional model gives outside its area.
const NOT_COVERED: &str = "No data is available";
/// The status of a single run that the archive does not have.
const ABSENT_RUN: &str = "400 Bad Request";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Present,
    History,
    /// History that can be had in another way, so its absence is no failure.
    SingleRun,
}

pub struct Query {
    /// For messages, such as "forecasts".
    pub what: &'static str,
    pub host: &'static str,
    pub purpose: Purpose,
    pub place: Location,
    pub hourly: Vec<String>,
    /// The days, in the service's words.
    pub span: String,
    pub days: i32,
}

impl Query {
    /// Over 10 variables or 2 weeks, a request counts as several.
    pub fn calls(&self, models: usize) -> f32 {
        ((self.hourly.len() * models) as f32 / 10.0).max(1.0) * (self.days as f32 / 14.0).max(1.0)
    }
}

/// A model, and what it has if anything.
pub type ModelResult = (String, Option<GuidanceSource>);

/// The service's names of the variables that a forecast reads. Each adds to the calls that a request
/// counts as, so the humidity is left to follow from the dew point.
pub fn variables() -> impl Iterator<Item = &'static str> {
    let read = Target::ALL.into_iter().filter(|&target| target != Target::RELATIVE_HUMIDITY);
    read.filter_map(|target| open_meteo_name(target.variable()))
}

/// The models that answered. It is an error if none did, and otherwise the failures are noted.
///
/// One request serves them all, unless it fails or does not say whose values it holds.
pub fn ask(
    download: &mut Download,
    record: &StationArchive,
    query: &Query,
    models: &[String],
) -> Result<Vec<ModelResult>, RequestError> {
    let is_suspect = |model: &String| download.suspects.contains(&(query.host, model.clone()));
    let (mut alone, together): (Vec<_>, Vec<_>) = models.iter().cloned().partition(is_suspect);
    let (mut answers, mut failures, mut shared) = (Vec::new(), Vec::new(), None);
    if !together.is_empty() {
        match (request(download, record, query, &together, false), &together[..]) {
            (Ok(Some(all)), _) => answers = all,
            (Ok(None), _) => alone.extend(together),
            (Err(failure), [only]) => failures.push((only.clone(), failure)),
            (Err(failure), _) if may_be_a_models(&failure) => {
                alone.extend(together);
                shared = Some(failure);
            }
            (Err(failure), _) => return Err(failure),
        }
    }
    for model in alone {
        match request(download, record, query, std::slice::from_ref(&model), true) {
            Ok(one) => {
                download.suspects.remove(&(query.host, model));
                answers.extend(one.into_iter().flatten());
            }
            Err(failure) => failures.push((model, failure)),
        }
    }
    // If several failed and none answered, the fault is the service's.
    if !answers.is_empty() || models.len() < download.plan.model_names().len() {
        let own = failures.iter().filter(|(_, failure)| may_be_a_models(failure));
        download.suspects.extend(own.map(|(model, _)| (query.host, model.clone())));
    }
    if answers.is_empty() && !failures.is_empty() {
        return Err(shared.unwrap_or_else(|| failures.remove(0).1));
    }
    for (model, failure) in failures.into_iter().filter(|_| query.purpose != Purpose::SingleRun) {
        let what = format!("{model}'s {}", query.what);
        download.fail(record, (&what, Service::OpenMeteo), &failure.into());
    }
    Ok(answers)
}

fn may_be_a_models(failure: &RequestError) -> bool {
    matches!(failure.kind, FailureKind::Reply | FailureKind::BadRequest)
}

/// `None` if one of several `models` answered, since the reply then does not name it.
fn request(
    download: &mut Download,
    record: &StationArchive,
    query: &Query,
    models: &[String],
    is_probe: bool,
) -> Result<Option<Vec<ModelResult>>, RequestError> {
    let Query { host, place, hourly, span, .. } = query;
    let height =
        record.station.elevation.map_or(String::new(), |metres| format!("&elevation={metres:.0}"));
    let target = download.client.route.open_meteo(&format!(
        "{host}/v1/forecast?latitude={:.4}&longitude={:.4}{height}&hourly={}&wind_speed_unit=ms&models={}&{span}",
        place.latitude,
        place.longitude,
        hourly.join(","),
        models.join(","),
    ));
    let (calls, is_optional) = (query.calls(models.len()), query.purpose == Purpose::SingleRun);
    let is_probe = is_probe || is_optional;
    let request = HttpRequest { calls, is_probe, ..HttpRequest::new(Service::OpenMeteo, target) };
    let request = if query.purpose == Purpose::History { request.of_history() } else { request };
    let reply = match download.client.get(&request, |it| reply::read_forecast(&it.body, *place)) {
        Err(failure) if models.len() == 1 && failure.cause.contains(NOT_COVERED) => None,
        Err(failure) if models.len() == 1 && is_optional && failure.cause.contains(ABSENT_RUN) => {
            None
        }
        reply => reply?,
    };
    let station = reply.map(|reply| download.accept(record, Service::OpenMeteo, reply));
    let sources = station.as_ref().map_or(&[][..], |it| it.guidance.sources());
    let called = |name: &str| sources.iter().find(|source| &*source.name == name);
    let unnamed = called(UNNAMED_SOURCE);
    let answer = |model: &String| (model.clone(), called(model).or(unnamed).cloned());
    Ok((unnamed.is_none() || models.len() == 1).then(|| models.iter().map(answer).collect()))
}
