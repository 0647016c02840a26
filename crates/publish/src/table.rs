//! Forecasts as CSV.

use std::fmt::Write as _;
use std::io::Write;

use anyhow::Result;
use stationcast_data::{BAND, Forecast, QUANTILE_LEVELS, Target};
use stationcast_formats::spreadsheet_text;

use crate::Product;
use crate::product::{probabilities, quantile_name, rounded};

/// The numeric columns as a variable and a quantile: means, the band, then the other levels.
fn value_columns(targets: &[Target]) -> Vec<(Target, Option<usize>)> {
    let others = (0..QUANTILE_LEVELS.len()).filter(|level| !BAND.contains(level));
    let groups: [Vec<_>; 3] = [vec![None], BAND.map(Some).into(), others.map(Some).collect()];
    let mut columns = Vec::new();
    for levels in groups {
        for &target in targets {
            columns.extend(levels.iter().map(|&level| (target, level)));
        }
    }
    columns
}

/// User text as one cell. The other cells never need quotes.
fn cell(text: &str) -> String {
    let text = spreadsheet_text(text);
    if text.contains([',', '"', '\n', '\r', ';', '\t']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.into_owned()
    }
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let (columns, events) = (value_columns(&product.forecast.targets), product.calls.events());
    let mut row = String::from("station,issue_time,valid_time,lead_hours");
    for &(target, level) in &columns {
        match level {
            Some(level) => write!(row, ",{target}_{}", quantile_name(level))?,
            None => write!(row, ",{target}")?,
        }
    }
    for event in events {
        write!(row, ",{0}_probability,{0}_call", event.name())?;
    }
    writeln!(out, "{row}")?;

    for case in &product.forecast.cases {
        let start = format!("{},{}", cell(&case.station), case.issue);
        let chances: Vec<_> = events.iter().map(|event| probabilities(event, case)).collect();
        for lead in 0..product.forecast.horizon {
            row.clear();
            write!(row, "{start},{},{}", case.issue + (lead as i32 + 1), lead + 1)?;
            for &(target, level) in &columns {
                let value = case.target(target).and_then(|trajectory| match level {
                    Some(level) => trajectory.quantiles.get(lead).map(|quantiles| quantiles[level]),
                    None => Some(trajectory.mean[lead]),
                });
                match value {
                    Some(value) => write!(row, ",{}", rounded(value))?,
                    None => row.push(','),
                }
            }
            for chances in &chances {
                match chances.as_ref().map(|chances| chances[lead]) {
                    Some(chance) => write!(row, ",{chance},{}", product.calls.call(chance).name())?,
                    None => row.push_str(",,"),
                }
            }
            writeln!(out, "{row}")?;
        }
    }
    Ok(())
}

/// `id,prediction`, with ids like `JFK__temperature__24__2019-01-08T00:00:00Z`.
pub(crate) fn write_predictions(forecast: &Forecast, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "id,prediction")?;
    for case in &forecast.cases {
        for &target in &forecast.targets {
            let means = case.target(target).map_or(&[][..], |trajectory| &trajectory.mean);
            for (lead, &mean) in (1..).zip(means) {
                let id = format!("{}__{target}__{lead}__{}", case.station, case.issue);
                writeln!(out, "{},{}", cell(&id), rounded(mean))?;
            }
        }
    }
    Ok(())
}
