//! Tells of the cases that were skipped or degraded.

use std::collections::BTreeMap;

use anyhow::{Error, Result};
use stationcast_data::{Forecast, Shortfall, Warning, some_of};

/// Warns of degraded and skipped cases, once for each cause. No forecast at all is an error.
pub fn report_shortfalls(forecast: &Forecast) -> Result<()> {
    let mut shortfalls = Shortfalls::default();
    shortfalls.add(forecast);
    shortfalls.report()
}

/// Gathers what [`report_shortfalls`] tells from a forecast that comes in chunks.
#[derive(Default)]
pub struct Shortfalls {
    has_cases: bool,
    /// Why the first chunk without cases had none.
    failure: Option<Error>,
    warnings: Vec<Warning>,
    /// The skipped come first.
    causes: BTreeMap<(bool, String), Cause>,
}

struct Cause {
    first: String,
    cases: usize,
    stations: Vec<String>,
}

impl Shortfalls {
    pub fn add(&mut self, chunk: &Forecast) {
        self.has_cases |= !chunk.cases.is_empty();
        self.failure = self.failure.take().or_else(|| chunk.ensure_any().err());
        for warning in &chunk.warnings {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
        for Shortfall { station, issue, skipped, cause } in chunk.shortfalls() {
            // Warnings that differ only in their numbers have one cause.
            let kind = cause.message.replace(|c: char| c.is_ascii_digit(), "");
            let found = self.causes.entry((!skipped, kind)).or_insert_with(|| {
                let outcome = if skipped { "skipped: " } else { "" };
                let first = format!("station {station} at {issue}: {outcome}{cause}");
                Cause { first, cases: 0, stations: Vec::new() }
            });
            found.cases += 1;
            if found.stations.last().is_none_or(|last| last != station) {
                found.stations.push(station.to_owned());
            }
        }
    }

    pub fn report(self) -> Result<()> {
        if let Some(failure) = self.failure.filter(|_| !self.has_cases) {
            return Err(failure);
        }
        self.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        for Cause { first, cases, stations } in self.causes.into_values() {
            match cases {
                1 => log::warn!("{first}"),
                _ => log::warn!("{first} ({cases} such cases, at {})", some_of(&stations)),
            }
        }
        Ok(())
    }
}
