//! Scores as `scores.json`, `report.html`, CSV files and a table for the terminal.

mod band_charts;
mod chart;
mod error_charts;
mod event_charts;
mod figures;
mod map;
mod tables;
mod text;
mod units;
mod verdict;

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use minijinja::value::Serde;
use minijinja::{Value, context};
use stationcast_core::atomic;
use stationcast_verify::{DayClock, STEADY_WIND, Scores};

use crate::{Display, html};

pub use tables::{ErrorRow, ScoreTable, error_rows, write_score_tables};
pub use text::score_table;

/// Writes `scores.json` and `report.html` into `folder`.
pub fn write_report(folder: &Path, scores: &Scores) -> Result<()> {
    let (page, json) = rayon::join(|| report_html(scores), || serde_json::to_vec_pretty(scores));
    let (page, mut json) = (page?, json?);
    json.push(b'\n');
    atomic::write(&folder.join("scores.json"), &json)?;
    atomic::write(&folder.join("report.html"), page.as_bytes())
}

pub fn report_html(scores: &Scores) -> Result<String> {
    let variables = scores.variables.keys().map(|&target| figures::Figures::of(scores, target));
    let context = context! {
        scores => Value::from(Serde(scores)),
        variables => Value::from(Serde(&variables.collect::<Vec<_>>())),
        steady_wind => STEADY_WIND,
    };
    html::render("report.html", context)
}

/// Cuts days for scoring as `display` cuts those of a forecast.
pub fn day_clock(display: Display) -> DayClock {
    DayClock(Arc::new(move |station, issue| display.zone(station, issue)))
}
