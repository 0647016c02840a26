//! Scores as `scores.json`, `report.html` and a table for the terminal.

mod chart;
mod figures;
mod text;

use std::path::Path;

use anyhow::Result;
use minijinja::value::Serde;
use minijinja::{Value, context};
use stationcast_data::atomic;
use stationcast_verify::Scores;

use crate::html;

pub use text::score_table;

/// Writes `scores.json` and `report.html` into `folder`.
pub fn write_report(folder: &Path, scores: &Scores) -> Result<()> {
    let variables = scores.variables.iter();
    let variables: Vec<_> = variables.map(|(&target, v)| figures::Figures::of(target, v)).collect();
    let context = context! {
        scores => Value::from(Serde(scores)),
        variables => Value::from(Serde(&variables)),
    };
    let page = html::render("report.html", context)?;
    atomic::write_with(&folder.join("scores.json"), |out| {
        serde_json::to_writer_pretty(&mut *out, scores)?;
        Ok(writeln!(out)?)
    })?;
    atomic::write(&folder.join("report.html"), page.as_bytes())
}
