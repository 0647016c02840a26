//! Forecasts beside observations, in the text format of the `verif` tool.

use std::path::Path;

use anyhow::Result;
use stationcast_data::{CheckedData, QUANTILE_LEVELS, Target, atomic};
use stationcast_verify::Entry;

use crate::product::rounded;
use crate::summary::printable;

/// Writes `temperature.txt` and `wind_speed.txt`, with `-2` and so on for later entries.
///
/// `verif` wants numbers for locations, so comments above the table give each one's station.
pub fn write_verif(folder: &Path, entries: &[Entry], checked: &CheckedData) -> Result<()> {
    for (number, entry) in (1..).zip(entries) {
        let suffix = if number > 1 { format!("-{number}") } else { String::new() };
        for &target in &entry.forecast.targets {
            write(&folder.join(format!("{target}{suffix}.txt")), entry, target, checked)?;
        }
    }
    Ok(())
}

fn write(path: &Path, entry: &Entry, target: Target, checked: &CheckedData) -> Result<()> {
    let (data, cases) = (checked.data(), entry.forecast.cases.iter());
    let cases =
        cases.filter_map(|c| Some((data.position(&c.station)?, c.issue, c.target(target)?)));
    let cases: Vec<_> = cases.collect();
    if cases.is_empty() {
        return Ok(());
    }
    // A model without quantiles of its own has them only where it had guidance.
    let has_quantiles = cases.iter().any(|(_, _, trajectory)| !trajectory.quantiles.is_empty());
    atomic::write_with(path, |out| {
        writeln!(out, "# variable: {target}\n# units: {}", target.variable().unit())?;
        writeln!(out, "# model: {}", printable(&entry.name))?;
        for same in cases.chunk_by(|a, b| a.0 == b.0) {
            let location = same[0].0;
            writeln!(out, "# location {location}: {}", printable(&data.stations()[location].id))?;
        }
        write!(out, "unixtime leadtime location lat lon altitude obs fcst")?;
        for percent in QUANTILE_LEVELS.iter().filter(|_| has_quantiles) {
            write!(out, " q{}", f32::from(*percent) / 100.0)?;
        }
        writeln!(out)?;
        for &(location, issue, trajectory) in &cases {
            let station = &data.stations()[location];
            let (north, east) = station.location.map_or((0.0, 0.0), |p| (p.latitude, p.longitude));
            let place = format!("{location} {north} {east} {}", station.elevation.unwrap_or(0.0));
            let observed = checked.reported(&station.id, target, issue + 1, trajectory.mean.len());
            for (lead, (observed, &mean)) in observed.iter().zip(&trajectory.mean).enumerate() {
                let start = issue.unix_seconds();
                write!(out, "{start} {} {place} {observed} {}", lead + 1, rounded(mean))?;
                let quantiles = trajectory.quantiles.get(lead).unwrap_or(&[f32::NAN; _]);
                for &quantile in quantiles.iter().filter(|_| has_quantiles) {
                    write!(out, " {}", rounded(quantile))?;
                }
                writeln!(out)?;
            }
        }
        Ok(())
    })
}
