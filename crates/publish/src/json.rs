//! Forecasts as JSON, and back.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize, Serializer};
use stationcast_data::stored::read_json;
use stationcast_data::{
    Call, CaseForecast, Forecast, Hour, Location, ModelCard, QUANTILE_LEVELS, Skipped, Station,
    Target, Trajectory, Warning, WarningKind,
};

use crate::Product;
use crate::product::{probabilities, quantile_name, rounded};

const FORMAT_VERSION: u32 = 1;
const MEAN: &str = "mean";

#[derive(Serialize, Deserialize)]
struct Document<Cases> {
    format_version: u32,
    model: Identity,
    horizon: usize,
    units: BTreeMap<Target, String>,
    /// Conditions by name.
    events: BTreeMap<String, String>,
    hit_rate: f64,
    forecasts: Cases,
    skipped: Vec<SkippedCase>,
}

#[derive(Serialize, Deserialize)]
struct Identity {
    name: String,
    id: String,
}

/// `mean` and `q05` to `q95`, each by lead.
type Columns = BTreeMap<String, Vec<f32>>;

#[derive(Serialize, Deserialize)]
struct Case {
    station: String,
    name: Option<String>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    elevation: Option<f32>,
    issue_time: Hour,
    #[serde(skip_deserializing)]
    valid_time: Vec<Hour>,
    temperature: Option<Columns>,
    wind_speed: Option<Columns>,
    #[serde(skip_deserializing)]
    events: BTreeMap<String, Calls>,
    warnings: Vec<String>,
    /// The kind of each warning, in the same order.
    #[serde(default)]
    warning_kinds: Vec<WarningKind>,
}

#[derive(Serialize)]
struct Calls {
    probability: Vec<f32>,
    call: Vec<Call>,
}

#[derive(Serialize, Deserialize)]
struct SkippedCase {
    station: String,
    issue_time: Hour,
    reason: String,
    #[serde(default)]
    kind: Option<WarningKind>,
}

/// Builds each case only as it is written.
struct Streamed<'a>(&'a Product<'a>);

impl Serialize for Streamed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.forecast.cases.iter().map(|case| describe(self.0, case)))
    }
}

fn describe(product: &Product<'_>, case: &CaseForecast) -> Case {
    let station = product.station(&case.station);
    let events = product.calls.events().iter().filter_map(|event| {
        let probability = probabilities(event, case)?;
        let call = probability.iter().map(|&chance| product.calls.call(chance)).collect();
        Some((event.name().to_owned(), Calls { probability, call }))
    });
    Case {
        station: case.station.clone(),
        name: station.name.clone(),
        latitude: station.location.map(|place| place.latitude),
        longitude: station.location.map(|place| place.longitude),
        elevation: station.elevation,
        issue_time: case.issue,
        valid_time: (1..=product.forecast.horizon as i32).map(|lead| case.issue + lead).collect(),
        temperature: case.target(Target::Temperature).map(columns),
        wind_speed: case.target(Target::WindSpeed).map(columns),
        events: events.collect(),
        warnings: product.warnings(case).map(|warning| warning.message.clone()).collect(),
        warning_kinds: product.warnings(case).map(|warning| warning.kind).collect(),
    }
}

fn columns(Trajectory { mean, quantiles }: &Trajectory) -> Columns {
    let levels = (0..QUANTILE_LEVELS.len()).filter(|_| !quantiles.is_empty());
    let level =
        |level| (quantile_name(level), quantiles.iter().map(|q| rounded(q[level])).collect());
    levels.map(level).chain([(MEAN.into(), mean.iter().copied().map(rounded).collect())]).collect()
}

fn trajectory(mut columns: Columns, horizon: usize) -> Result<Trajectory> {
    let calibrated = columns.len() > 1;
    let mut take = |name: &str| {
        let column = columns.remove(name).filter(|values| values.len() == horizon);
        column.with_context(|| format!("{name} does not hold {horizon} leads"))
    };
    let mean = take(MEAN)?;
    let mut quantiles = Vec::new();
    if calibrated {
        quantiles.resize(horizon, [0.0; QUANTILE_LEVELS.len()]);
        for level in 0..QUANTILE_LEVELS.len() {
            let values = take(&quantile_name(level))?;
            quantiles.iter_mut().zip(values).for_each(|(row, value)| row[level] = value);
        }
    }
    Ok(Trajectory { mean, quantiles })
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let Forecast { model, horizon, skipped, .. } = product.forecast;
    let skipped = skipped.iter().cloned();
    let events = product.calls.events().iter();
    let document = Document {
        format_version: FORMAT_VERSION,
        model: Identity { name: model.name.clone(), id: model.id.clone() },
        horizon: *horizon,
        units: Target::ALL.map(|target| (target, target.variable().unit().to_owned())).into(),
        events: events.map(|event| (event.name().to_owned(), event.to_string())).collect(),
        hit_rate: product.calls.hit_rate(),
        forecasts: Streamed(product),
        skipped: skipped
            .map(|Skipped { station, issue, reason }| SkippedCase {
                station,
                issue_time: issue,
                kind: Some(reason.kind),
                reason: reason.message,
            })
            .collect(),
    };
    // As an I/O error, so that a closed pipe is recognised.
    serde_json::to_writer(&mut *out, &document).map_err(std::io::Error::from)?;
    Ok(writeln!(out)?)
}

/// Reads a forecast that was written as JSON, and its stations without their readings. It does not
/// say what the model was trained on.
pub fn read_forecast(path: &Path) -> Result<(Forecast, Vec<Station>)> {
    let read = || {
        let document: Document<Vec<Case>> = read_json(&fs::read(path)?, FORMAT_VERSION)?;
        let horizon = document.horizon;
        let stations = document.forecasts.iter().map(|case| Station {
            name: case.name.clone(),
            location: case
                .latitude
                .zip(case.longitude)
                .map(|(latitude, longitude)| Location { latitude, longitude }),
            elevation: case.elevation,
            ..Station::new(&case.station)
        });
        let stations = stations.collect();
        let case = |case: Case| {
            let [temperature, wind] = [case.temperature, case.wind_speed]
                .map(|columns| columns.map(|columns| trajectory(columns, horizon)).transpose());
            let Case { station, issue_time: issue, warnings, warning_kinds, .. } = case;
            let kinds = warning_kinds.into_iter().chain(std::iter::repeat(WarningKind::Other));
            let warnings =
                kinds.zip(warnings).map(|(kind, text)| Warning::new(kind, text)).collect();
            anyhow::Ok(CaseForecast { station, issue, targets: [temperature?, wind?], warnings })
        };
        let skipped = document.skipped.into_iter();
        let Identity { name, id } = document.model;
        let forecast = Forecast {
            warnings: Vec::new(),
            model: ModelCard { name, id, ..ModelCard::default() },
            horizon,
            cases: document.forecasts.into_iter().map(case).collect::<Result<_>>()?,
            skipped: skipped
                .map(|SkippedCase { station, issue_time, reason, kind }| Skipped {
                    station,
                    issue: issue_time,
                    reason: Warning::new(kind.unwrap_or(WarningKind::Other), reason),
                })
                .collect(),
        };
        anyhow::Ok((forecast, stations))
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}
