//! One self-contained page of meteograms.
//!
//! The page holds numbers and draws one station at a time, which keeps thousands of them quick.
//! Without JavaScript it shows the summary.

mod packed;
mod run;

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::{Result, ensure};
use minijinja::context;
use rayon::prelude::*;
use serde::Serialize;
use stationcast_core::Target;

use self::run::PageForecast;
use crate::days::SKIES;
use crate::display::{Scale, Units, short_title};
use crate::{Product, html, outlines, summary};

/// Each forecast adds 3 to 4 kB to the page.
pub const MOST_ON_A_PAGE: usize = 20_000;

/// They share one scope, and the last starts the page.
const SCRIPT: &str = concat!(
    include_str!("../../templates/meteogram/basics.js"),
    include_str!("../../templates/meteogram/days.js"),
    include_str!("../../templates/meteogram/chart.js"),
    include_str!("../../templates/meteogram/hours.js"),
    include_str!("../../templates/meteogram/map.js"),
    include_str!("../../templates/meteogram/overview.js"),
    include_str!("../../templates/meteogram/main.js"),
);

/// Every unit of a dimension, and the symbol of the one to start with.
type Scales = (Vec<Scale>, &'static str);

#[derive(Serialize)]
struct Page<'a> {
    /// By dimension, from temperatures and speeds on.
    units: Vec<Scales>,
    /// All but angles, which are drawn as arrows.
    variables: BTreeMap<Target, Plotted>,
    events: Vec<PageEvent>,
    skies: [&'static str; SKIES.len()],
    stations: Vec<Place<'a>>,
}

#[derive(Serialize)]
struct Plotted {
    title: &'static str,
    /// Its place in [`Page::units`].
    units: usize,
    /// Its axis reaches down to this.
    floor: Option<f32>,
}

#[derive(Serialize)]
struct PageEvent {
    label: String,
    target: Target,
    /// A rule of several conditions or hours has neither of these, and no line in a chart.
    value: Option<f32>,
    operator: Option<&'static str>,
}

#[derive(Serialize)]
struct Place<'a> {
    id: &'a str,
    name: Option<String>,
    /// Latitude and longitude.
    location: Option<[f64; 2]>,
    elevation: Option<f32>,
    /// In order of issue time.
    runs: Vec<PageForecast<'a>>,
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let forecast = product.forecast;
    ensure!(
        forecast.cases.len() <= MOST_ON_A_PAGE,
        "{} forecasts are more than the {MOST_ON_A_PAGE} that a page can hold; choose fewer, or another format",
        forecast.cases.len()
    );
    let units = product.units();
    let events = product.calls.events().iter().map(|event| PageEvent {
        label: units.label(event),
        target: event.target(),
        value: event.threshold().map(|it| it.value),
        operator: event.threshold().map(|it| it.operator()),
    });
    let (scales, variables) = variables(units);
    let page = Page {
        units: scales,
        variables,
        events: events.collect(),
        skies: SKIES,
        stations: places(product),
    };
    let has_map = page.stations.iter().filter(|place| place.location.is_some()).count() > 1;
    // Without a literal `<`, no name can close the script element that holds the data.
    let data = serde_json::to_string(&page)?.replace('<', "\\u003c");
    let mut summary = Vec::new();
    summary::write(product, &mut summary)?;
    let credits = product.data.credits.iter().map(|it| <[_; 2]>::from(it.text_and_link()).to_vec());
    let context = context! {
        data,
        script => SCRIPT,
        outlines => ["land", "border"].into_iter().filter(|_| has_map).map(outlines::path).collect::<Vec<_>>(),
        outline_step => 1.0 / outlines::STEPS,
        summary => String::from_utf8(summary)?,
        horizon => forecast.horizon,
        model => forecast.model.name.as_str(),
        model_id => forecast.model.id.as_str(),
        credits => credits.collect::<Vec<_>>(),
        hit_rate => product.calls.hit_rate(),
    };
    Ok(out.write_all(html::render("meteogram.html", context)?.as_bytes())?)
}

fn variables(units: Units) -> (Vec<Scales>, BTreeMap<Target, Plotted>) {
    let (mut dimensions, mut scales, mut variables) = (Vec::new(), Vec::new(), BTreeMap::new());
    for target in Target::ALL.into_iter().filter(|target| !target.is_angle()) {
        let dimension = target.variable().dimension();
        let place = dimensions.iter().position(|&it| it == dimension).unwrap_or(dimensions.len());
        if place == dimensions.len() {
            dimensions.push(dimension);
            scales.push((Scale::all(target), units.symbol(target)));
        }
        let plotted =
            Plotted { title: short_title(target), units: place, floor: target.spec().floor };
        variables.insert(target, plotted);
    }
    (scales, variables)
}

fn places<'a>(product: &'a Product<'_>) -> Vec<Place<'a>> {
    let forecast = product.forecast;
    let made: Vec<_> = forecast
        .cases
        .par_iter()
        .map(|case| (&case.station, PageForecast::of(product, case)))
        .collect();
    let skipped =
        forecast.skipped.iter().map(|it| (&it.station, PageForecast::skipped(product, it)));
    let mut by_station: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    for (id, run) in made.into_iter().chain(skipped) {
        by_station.entry(id).or_default().push(run);
    }
    let places = by_station.into_iter().map(|(id, mut runs)| {
        runs.sort_by_key(|run| run.issue);
        let station = product.station(id);
        let location = station.location.map(|place| [place.latitude, place.longitude]);
        Place { id, name: station.name.clone(), location, elevation: station.elevation, runs }
    });
    places.collect()
}
