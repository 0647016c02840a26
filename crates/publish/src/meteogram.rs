//! One self-contained page of meteograms.
//!
//! The page holds numbers and draws one station at a time, which keeps thousands of them quick.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::{Result, ensure};
use minijinja::context;
use serde::Serialize;
use stationcast_data::{BAND, Call, CaseForecast, Contribution, Hour, PerTarget, Station, Target};

use crate::days::{Day, by_day};
use crate::display::Units;
use crate::product::probabilities;
use crate::{Product, html};

const PAST_HOURS: usize = 48;
/// Each forecast adds about 4 kB to the page.
const MOST_CASES: usize = 20_000;
/// Where the 25 and 75 % quantiles stand.
const INNER_BAND: [usize; 2] = [BAND[0] + 1, BAND[1] - 1];

#[derive(Serialize)]
struct Page<'a> {
    units: PerTarget<&'static str>,
    events: Vec<Threshold>,
    stations: Vec<Place<'a>>,
}

#[derive(Serialize)]
struct Threshold {
    name: String,
    target: usize,
    value: f32,
}

#[derive(Serialize)]
struct Place<'a> {
    id: &'a str,
    name: Option<String>,
    /// Latitude and longitude.
    location: Option<[f64; 2]>,
    elevation: Option<f32>,
    /// In order of issue time.
    runs: Vec<Meteogram<'a>>,
}

#[derive(Default, Serialize)]
struct Meteogram<'a> {
    issue: i32,
    issued: String,
    notes: Vec<&'a str>,
    /// The hours from which each offset from UTC, in seconds, applies.
    offsets: Vec<(i32, i32)>,
    days: Vec<Day>,
    targets: PerTarget<Option<Curves>>,
    /// By event and lead, the per cent and the call; empty for an event that is ruled out.
    chances: Vec<Vec<(u8, u8)>>,
}

/// In tenths of the display unit.
#[derive(PartialEq, Serialize)]
struct Curves {
    past: Vec<Option<i32>>,
    mean: Vec<i32>,
    /// The 10, 90, 25 and 75 % quantiles less the mean, which takes fewer digits.
    bands: Vec<Vec<i32>>,
    sources: Vec<SourceCurve>,
}

#[derive(PartialEq, Serialize)]
struct SourceCurve {
    name: String,
    /// When its run started, on the page's clock.
    run: Option<String>,
    /// Its share of the forecast.
    percent: Option<u8>,
    /// Its own values less the mean.
    raw: Vec<Option<i32>>,
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let forecast = product.forecast;
    ensure!(
        forecast.cases.len() <= MOST_CASES,
        "{} forecasts are more than the {MOST_CASES} that a page can hold; choose fewer, or another format",
        forecast.cases.len()
    );
    let units = Units::of(product);
    let mut runs: BTreeMap<&str, Vec<Meteogram<'_>>> = BTreeMap::new();
    for case in &forecast.cases {
        runs.entry(&case.station).or_default().push(run(product, units, case));
    }
    for skipped in &forecast.skipped {
        let issued = product
            .display
            .clock(&product.station(&skipped.station), skipped.issue)
            .stamp(skipped.issue);
        let run = Meteogram {
            issue: skipped.issue.0,
            issued,
            notes: vec![&skipped.reason.message],
            ..Meteogram::default()
        };
        runs.entry(&skipped.station).or_default().push(run);
    }
    let stations = runs.into_iter().map(|(id, mut runs)| {
        runs.sort_by_key(|run| run.issue);
        let station = product.station(id);
        let location = station.location.map(|place| [place.latitude, place.longitude]);
        Place { id, name: station.name.clone(), location, elevation: station.elevation, runs }
    });
    let events = product.calls.events().iter().map(|event| Threshold {
        name: event.name().replace('_', " "),
        target: event.target() as usize,
        value: units.convert(event.target(), event.threshold()),
    });
    let page = Page {
        units: PerTarget::from_fn(|target| units.symbol(target)),
        events: events.collect(),
        stations: stations.collect(),
    };
    // Without a literal `<`, no name can close the script element that holds the data.
    let data = serde_json::to_string(&page)?.replace('<', "\\u003c");
    let context = context! {
            data,
            horizon => forecast.horizon,
            model => forecast.model.name.as_str(),
            model_id => forecast.model.id.as_str(),
            credits => product.data.credits.iter().map(|credit| <[_; 2]>::from(credit.text_and_link()).to_vec()).collect::<Vec<_>>(),
    hit_rate => product.calls.hit_rate(),
        };
    Ok(out.write_all(html::render("meteogram.html", context)?.as_bytes())?)
}

fn run<'a>(product: &'a Product<'_>, units: Units, case: &'a CaseForecast) -> Meteogram<'a> {
    let station = product.station(&case.station);
    let first = case.issue - (PAST_HOURS as i32 - 1);
    let hours = first.through(case.issue + product.forecast.horizon as i32, 1);
    let clock = product.display.clock(&station, case.issue);
    let offset = |hour: Hour| (hour.0, clock.zone.to_offset(hour.timestamp()).seconds());
    let mut offsets: Vec<_> = hours.map(offset).collect();
    offsets.dedup_by_key(|(_, seconds)| *seconds);
    let chances = product.calls.events().iter().map(|event| {
        let hours = probabilities(event, case).unwrap_or_default().into_iter();
        let hours =
            hours.map(|chance| ((chance * 100.0).round() as u8, product.calls.call(chance) as u8));
        let hours: Vec<_> = hours.collect();
        if hours.iter().all(|&(_, call)| call == Call::WillNot as u8) { Vec::new() } else { hours }
    });
    Meteogram {
        issue: case.issue.0,
        issued: clock.stamp(case.issue),
        notes: product.warnings(case).map(|warning| warning.message.as_str()).collect(),
        offsets,
        days: by_day(product, units, case),
        targets: PerTarget::from_fn(|target| curves(product, units, &station, case, target, first)),
        chances: chances.collect(),
    }
}

fn curves(
    product: &Product<'_>,
    units: Units,
    station: &Station,
    case: &CaseForecast,
    target: Target,
    first: Hour,
) -> Option<Curves> {
    let trajectory = case.target(target)?;
    let tenths = |value| (units.convert(target, value) * 10.0).round() as i32;
    let past = station.readings[target.variable()].slice(first, PAST_HOURS).into_iter();
    let mean: Vec<_> = trajectory.mean.iter().copied().map(tenths).collect();
    let levels = BAND.into_iter().chain(INNER_BAND).filter(|_| !trajectory.quantiles.is_empty());
    let band = |level: usize| {
        trajectory
            .quantiles
            .iter()
            .zip(&mean)
            .map(|(row, mean)| tenths(row[level]) - mean)
            .collect()
    };
    let source = |given: &Contribution| SourceCurve {
        name: given.source.clone(),
        run: given.run.map(|run| product.display.clock(station, case.issue).stamp(run)),
        percent: given.share().map(|share| (share * 100.0).round() as u8),
        raw: given
            .raw
            .iter()
            .zip(&mean)
            .map(|(&raw, mean)| (!raw.is_nan()).then(|| tenths(raw) - mean))
            .collect(),
    };
    Some(Curves {
        sources: trajectory.sources.iter().map(source).collect(),
        past: past.map(|value| (!value.is_nan()).then(|| tenths(value))).collect(),
        bands: levels.map(band).collect(),
        mean,
    })
}
