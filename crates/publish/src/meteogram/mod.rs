//! One self-contained page of meteograms.
//!
//! The page holds numbers and draws one station at a time, which keeps thousands of them quick.
//! Without JavaScript it shows the summary.

mod event;
mod notes;
mod packed;
mod run;

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::{Result, ensure};
use minijinja::context;
use rayon::prelude::*;
use serde::Serialize;
use stationcast_core::Target;

use self::event::PageEvent;
use self::notes::{Note, Topic};
use self::run::PageForecast;
use crate::days::SKIES;
use crate::display::{Scale, Units, short_title};
use crate::{Product, html, outlines, summary};

/// Each forecast adds 3 to 4 kB to the page.
pub const MOST_ON_A_PAGE: usize = 20_000;

/// They share one scope, and the last starts the page. No comment or string in them spans lines.
const SCRIPT: &str = concat!(
    include_str!("../../templates/meteogram/basics.js"),
    include_str!("../../templates/meteogram/rules.js"),
    include_str!("../../templates/meteogram/present.js"),
    include_str!("../../templates/meteogram/notes.js"),
    include_str!("../../templates/meteogram/days.js"),
    include_str!("../../templates/meteogram/chart.js"),
    include_str!("../../templates/meteogram/hours.js"),
    include_str!("../../templates/meteogram/map.js"),
    include_str!("../../templates/meteogram/overview.js"),
    include_str!("../../templates/meteogram/links.js"),
    include_str!("../../templates/meteogram/main.js"),
);

/// Every unit of a dimension, and the symbol of the one to start with.
type Scales = (Vec<Scale>, &'static str);

#[derive(Serialize)]
struct Page<'a> {
    horizon: usize,
    /// By dimension, from temperatures and speeds on.
    units: Vec<Scales>,
    /// All but angles, which are drawn as arrows.
    variables: BTreeMap<Target, Plotted>,
    events: Vec<PageEvent<'a>>,
    skies: [&'static str; SKIES.len()],
    /// Those of the whole forecast.
    notes: Vec<Note>,
    /// For the topics that the page has notes on.
    explanations: BTreeMap<Topic, [&'static str; 2]>,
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
    let (scales, variables) = variables(units);
    let (notes, stations) =
        (Vec::from_iter(forecast.warnings.iter().map(Note::of)), places(product));
    let runs = stations.iter().flat_map(|place| &place.runs);
    let topics = runs.flat_map(|run| &run.notes).chain(&notes).map(|note| note.0);
    let page = Page {
        horizon: forecast.horizon,
        units: scales,
        variables,
        events: product.calls.events().iter().map(PageEvent::of).collect(),
        skies: SKIES,
        explanations: topics.map(|topic| (topic, topic.explanation())).collect(),
        notes,
        stations,
    };
    let has_map = page.stations.iter().filter(|place| place.location.is_some()).count() > 1;
    // Without a literal `<`, no name can close the script element that holds the data.
    let data = serde_json::to_string(&page)?.replace('<', "\\u003c");
    let mut summary = Vec::new();
    summary::write(product, &mut summary)?;
    let credits = product.data.credits.iter().map(|it| <[_; 2]>::from(it.text_and_link()).to_vec());
    let context = context! {
        data,
        script => script(),
        track_record => product.track_record,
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

/// Without its indents and its lines of comment, since a job may write a page every hour.
fn script() -> String {
    let is_code =
        |line: &&str| !(line.is_empty() || line.starts_with("//") || line.starts_with("/**"));
    SCRIPT.lines().map(str::trim_start).filter(is_code).collect::<Vec<_>>().join("\n")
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
