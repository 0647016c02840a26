//! Forecasts as JSON, and back.

mod read;

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use stationcast_core::{
    BAND, Call, CaseForecast, Event, Forecast, Hour, QUANTILE_LEVELS, Skipped, Target, Trajectory,
    WarningKind,
};
use stationcast_postprocess::days::{Aggregate, Estimate, Outlook, Summary};
use stationcast_postprocess::derived::why_absent;

use crate::Product;
use crate::product::{quantile_name, rounded};
use crate::text::write_in_parallel;

pub use read::read_forecast;

const FORMAT_VERSION: u32 = 1;
const MEAN: &str = "mean";
const WET: &str = "probability";

#[derive(Serialize, Deserialize)]
struct Document<Cases> {
    format_version: u32,
    model: Identity,
    #[serde(default)]
    revision: u32,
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

/// `mean`, `q05` to `q95` and for precipitation `probability`, each by lead.
type Columns = BTreeMap<String, Vec<Option<f32>>>;

fn column(values: impl IntoIterator<Item = f32>) -> Vec<Option<f32>> {
    values.into_iter().map(|it| (!it.is_nan()).then(|| rounded(it))).collect()
}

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
    /// The clock of the days and nights: an IANA name, or an offset such as `-05:00`.
    day_zone: String,
    days: Vec<PeriodRecord>,
    nights: Vec<PeriodRecord>,
    /// By name.
    sources: BTreeMap<String, SourceRecord>,
    /// Why a variable that only guidance gives is missing, or ends early.
    absent: BTreeMap<Target, String>,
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
                [&given.raw, &given.correction, &given.weight].map(|it| column(it.iter().copied()));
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
    call: Vec<Option<Call>>,
}

#[derive(Serialize, Deserialize)]
struct SkippedCase {
    station: String,
    issue_time: Hour,
    reason: String,
    #[serde(default)]
    kind: Option<WarningKind>,
}

#[derive(Serialize)]
struct PeriodRecord {
    date: String,
    /// The first of its forecast hours.
    start: Hour,
    hours: usize,
    /// `mean`, `q10` and `q90` of each extreme.
    #[serde(flatten)]
    extremes: BTreeMap<&'static str, Option<BTreeMap<String, f32>>>,
    /// By event.
    probability: BTreeMap<String, f32>,
    precipitation_probability: Option<f32>,
    cloud_cover: Option<f32>,
    /// By rule.
    best_window: BTreeMap<String, WindowRecord>,
}

#[derive(Serialize)]
struct WindowRecord {
    start: Hour,
    end: Hour,
    probability: f32,
}

fn period(summary: &Summary, issue: Hour, events: &[Event]) -> PeriodRecord {
    let figures = |Estimate { mean, band }| {
        let band = BAND.map(quantile_name).into_iter().zip(band.into_iter().flatten());
        band.chain([(MEAN.into(), mean)]).map(|(name, value)| (name, rounded(value))).collect()
    };
    let chances = events.iter().zip(&summary.chances);
    let windows = events.iter().zip(&summary.windows).filter_map(|(event, window)| {
        let window = window.as_ref()?;
        let (start, end) = (window.opens(issue), window.closes(issue));
        Some((event.name().into(), WindowRecord { start, end, probability: window.chance }))
    });
    PeriodRecord {
        precipitation_probability: summary.wet,
        cloud_cover: summary.cloud.map(rounded),
        best_window: windows.collect(),
        date: summary.period.date.to_string(),
        start: issue + (summary.period.leads.start as i32 + 1),
        hours: summary.period.leads.len(),
        extremes: Aggregate::ALL.map(|it| (it.name(), summary.estimate(it).map(figures))).into(),
        probability: chances
            .filter_map(|(it, &chance)| Some((it.name().into(), chance?)))
            .collect(),
    }
}

fn describe(product: &Product<'_>, case: &CaseForecast) -> CaseRecord {
    let station = product.station(&case.station);
    let events = product.calls.events().iter().enumerate().filter_map(|(index, event)| {
        let probability = product.chances(index, case)?;
        let call = probability.iter().map(|&chance| product.call(chance)).collect();
        Some((event.name().to_owned(), EventRecord { probability, call }))
    });
    let zone = product.day_zone(case);
    let offset =
        || case.issue.timestamp().to_zoned_datetime(zone.clone()).strftime("%:z").to_string();
    let Outlook { days, nights, .. } = &product.periods(case).outlook;
    let [days, nights] = [days, nights].map(|summaries| {
        summaries.iter().map(|it| period(it, case.issue, product.calls.events())).collect()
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
        day_zone: zone.iana_name().map_or_else(offset, str::to_owned),
        days,
        nights,
        sources: sources(case),
        absent: Target::ALL
            .into_iter()
            .filter_map(|it| Some((it, why_absent(case, it)?)))
            .collect(),
        warnings: product.warnings(case).map(|warning| warning.message.clone()).collect(),
        warning_kinds: product.warnings(case).map(|warning| warning.kind).collect(),
    }
}

fn columns(Trajectory { mean, quantiles, wet, .. }: &Trajectory) -> Columns {
    let levels = (0..QUANTILE_LEVELS.len()).filter(|_| !quantiles.is_empty());
    let level = |level| (quantile_name(level), column(quantiles.iter().map(|q| q[level])));
    let others = [(MEAN, mean), (WET, wet)].into_iter().filter(|(_, values)| !values.is_empty());
    levels
        .map(level)
        .chain(others.map(|(name, it)| (name.into(), column(it.iter().copied()))))
        .collect()
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let Forecast { model, targets, horizon, cases, skipped, .. } = product.forecast;
    let skipped = skipped.iter().cloned();
    let events = product.calls.events().iter();
    let document = Document {
        format_version: FORMAT_VERSION,
        model: Identity { name: model.name.clone(), id: model.id.clone() },
        revision: product.revision,
        horizon: *horizon,
        units: targets
            .iter()
            .map(|&target| (target, target.variable().unit().to_string()))
            .collect(),
        events: events.map(|event| (event.name().to_owned(), event.to_string())).collect(),
        hit_rate: product.calls.hit_rate(),
        credits: product.data.credits.iter().map(ToString::to_string).collect(),
        forecasts: [(); 0],
        skipped: skipped
            .map(|Skipped { station, issue, reason }| SkippedCase {
                station,
                issue_time: issue,
                kind: Some(reason.kind),
                reason: reason.message,
            })
            .collect(),
    };
    // The cases go into the empty list. No text can pass for its key, since quotes are escaped.
    const CASES: &str = "\"forecasts\":[";
    let frame = serde_json::to_string(&document)?;
    let (head, tail) = frame.split_once(CASES).context("the document has no place for cases")?;
    write!(out, "{head}{CASES}")?;
    write_in_parallel(cases, b",", out, |case, text| {
        Ok(serde_json::to_writer(text, &describe(product, case))?)
    })?;
    Ok(writeln!(out, "{tail}")?)
}
