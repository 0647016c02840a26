//! Tells of the cases that were skipped or degraded.

use std::collections::BTreeMap;

use anyhow::Result;
use stationcast_data::{Forecast, Shortfall, some_of};

/// Warns of degraded and skipped cases, once for each cause. No forecast at all is an error.
pub fn report_shortfalls(forecast: &Forecast) -> Result<()> {
    forecast.ensure_any()?;
    forecast.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    // Warnings that differ only in their numbers have one cause.
    let mut causes = BTreeMap::<_, Vec<Shortfall<'_>>>::new();
    for found in forecast.shortfalls() {
        let kind = found.cause.message.replace(|c: char| c.is_ascii_digit(), "");
        causes.entry((!found.skipped, kind)).or_default().push(found);
    }
    for cases in causes.values() {
        let Shortfall { station, issue, skipped, cause } = cases[0];
        let mut stations: Vec<&str> = cases.iter().map(|case| case.station).collect();
        stations.dedup();
        let outcome = if skipped { "skipped: " } else { "" };
        let others = match cases.len() {
            1 => String::new(),
            count => format!(" ({count} such cases, at {})", some_of(&stations)),
        };
        log::warn!("station {station} at {issue}: {outcome}{cause}{others}");
    }
    Ok(())
}
