//! Forecasts as JSON, and back.

mod read;

use std::collections::BTreeMap;

use std::io::Write;

use anyhow::Result;
use serde::{Deserialize, Serialize, Serializer};

use stationcast_data::{
    Call, CaseForecast, Forecast, Hour, QUANTILE_LEVELS, Skipped, Target, Trajectory, WarningKind,
};

use crate::Product;
use crate::product::{probabilities, quantile_name, rounded};

pub use read::read_forecast;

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
    #[serde(default)]
    credits: Vec<String>,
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

#[derive(Serialize)]
struct CaseRecord {
    station: String,
    name: Option<String>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    elevation: Option<f32>,
    issue_time: Hour,

    valid_time: Vec<Hour>,
    #[serde(flatten)]
    targets: BTreeMap<Target, Option<Columns>>,

    events: BTreeMap<String, EventRecord>,
    /// By name.
    sources: BTreeMap<String, SourceRecord>,
    warnings: Vec<String>,
    /// The kind of each warning, in the same order.
    warning_kinds: Vec<WarningKind>,
}

#[derive(Default, Serialize, Deserialize)]
struct SourceRecord {
    run: Option<Hour>,
    variables: BTreeMap<Target, SourceColumns>,
}

/// Each by lead, and `null` where the source does not reach.
#[derive(Serialize, Deserialize)]
struct SourceColumns {
    raw: Vec<Option<f32>>,
    correction: Vec<Option<f32>>,
    weight: Vec<Option<f32>>,
}

fn sources(case: &CaseForecast) -> BTreeMap<String, SourceRecord> {
    let mut records = BTreeMap::<_, SourceRecord>::new();
    for (target, trajectory) in case.targets.iter() {
        for given in trajectory.iter().flat_map(|trajectory| &trajectory.sources) {
            let [raw, correction, weight] =
                [&given.raw, &given.correction, &given.weight].map(|values| {
                    values.iter().map(|&it| (!it.is_nan()).then(|| rounded(it))).collect()
                });
            let record = records.entry(given.source.clone()).or_default();
            record.run = record.run.max(given.run);
            record.variables.insert(target, SourceColumns { raw, correction, weight });
        }
    }
    records
}

#[derive(Serialize)]
struct EventRecord {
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

fn describe(product: &Product<'_>, case: &CaseForecast) -> CaseRecord {
    let station = product.station(&case.station);
    let events = product.calls.events().iter().filter_map(|event| {
        let probability = probabilities(event, case)?;
        let call = probability.iter().map(|&chance| product.calls.call(chance)).collect();
        Some((event.name().to_owned(), EventRecord { probability, call }))
    });
    CaseRecord {
        station: case.station.clone(),
        name: station.name.clone(),
        latitude: station.location.map(|place| place.latitude),
        longitude: station.location.map(|place| place.longitude),
        elevation: station.elevation,
        issue_time: case.issue,
        valid_time: (1..=product.forecast.horizon as i32).map(|lead| case.issue + lead).collect(),
        targets: product
            .forecast
            .targets
            .iter()
            .map(|&it| (it, case.target(it).map(columns)))
            .collect(),
        events: events.collect(),
        sources: sources(case),
        warnings: product.warnings(case).map(|warning| warning.message.clone()).collect(),
        warning_kinds: product.warnings(case).map(|warning| warning.kind).collect(),
    }
}

fn columns(Trajectory { mean, quantiles, .. }: &Trajectory) -> Columns {
    let levels = (0..QUANTILE_LEVELS.len()).filter(|_| !quantiles.is_empty());
    let level =
        |level| (quantile_name(level), quantiles.iter().map(|q| rounded(q[level])).collect());
    levels.map(level).chain([(MEAN.into(), mean.iter().copied().map(rounded).collect())]).collect()
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let Forecast { model, targets, horizon, skipped, .. } = product.forecast;
    let skipped = skipped.iter().cloned();
    let events = product.calls.events().iter();
    let document = Document {
        format_version: FORMAT_VERSION,
        model: Identity { name: model.name.clone(), id: model.id.clone() },
        horizon: *horizon,
        units: targets
            .iter()
            .map(|&target| (target, target.variable().unit().to_owned()))
            .collect(),
        events: events.map(|event| (event.name().to_owned(), event.to_string())).collect(),
        hit_rate: product.calls.hit_rate(),
        credits: product.data.credits.iter().map(ToString::to_string).collect(),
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
