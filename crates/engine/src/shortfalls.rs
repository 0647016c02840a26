//! Tells of the cases that were skipped or degraded, and of events that none has a chance of.

use std::collections::BTreeMap;

use anyhow::{Error, Result};
use stationcast_core::{
    CaseForecast, Code, Event, Forecast, PerTarget, Shortfall, Target, Warning, WarningKind,
    some_of,
};
use stationcast_postprocess::derived::why_absent;

fn has_chance(event: &Event, forecast: &Forecast) -> bool {
    forecast.cases.iter().any(|case| event.targets().all(|target| has_distribution(case, target)))
}

fn has_distribution(case: &CaseForecast, target: Target) -> bool {
    case.target(target).is_some_and(|it| target.is_angle() || !it.quantiles.is_empty())
}

/// `forecast` are the targets of which some case has a distribution.
fn no_chance(event: &Event, forecast: &PerTarget<bool>) -> Warning {
    let target = event.targets().find(|&target| !forecast[target]).unwrap_or(event.target());
    let message =
        format!("no chance of {event} can be given: {target} is not forecast, or has no quantiles");
    Warning::new(WarningKind::Unused, message)
}

/// Gathers the shortfalls of a forecast that comes in parts, to tell each cause once.
#[derive(Default)]
pub struct Shortfalls {
    has_cases: bool,
    has_distribution: PerTarget<bool>,
    /// Why the first case had no precipitation.
    no_rain: Option<String>,
    /// Why the first chunk without cases had none.
    failure: Option<Error>,
    warnings: Vec<Warning>,
    /// The events that were asked for, and that no case has had a chance of so far.
    idle: Vec<Event>,
    /// The skipped come first.
    causes: BTreeMap<(bool, Code), Cause>,
}

struct Cause {
    first: String,
    level: log::Level,
    cases: usize,
    stations: Vec<String>,
}

impl Shortfalls {
    pub(crate) fn with_events(asked: &[Event]) -> Self {
        Self { idle: asked.to_vec(), ..Self::default() }
    }

    pub fn add(&mut self, chunk: &Forecast) {
        self.idle.retain(|event| !has_chance(event, chunk));
        for target in Target::ALL {
            self.has_distribution[target] |=
                chunk.cases.iter().any(|it| has_distribution(it, target));
        }
        if let Some(case) =
            chunk.cases.first().filter(|_| chunk.targets.contains(&Target::PRECIPITATION))
        {
            self.no_rain = self.no_rain.take().or_else(|| why_absent(case, Target::PRECIPITATION));
        }
        self.has_cases |= !chunk.cases.is_empty();
        self.failure = self.failure.take().or_else(|| chunk.ensure_any().err());
        for warning in &chunk.warnings {
            if !warning.is_from_reading() && !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
        for Shortfall { station, issue, skipped, cause } in
            chunk.shortfalls().filter(|it| !it.cause.is_from_reading())
        {
            let found = self.causes.entry((!skipped, cause.cause())).or_insert_with(|| {
                let outcome = if skipped { "skipped: " } else { "" };
                let first = format!("station {station} at {issue}: {outcome}{cause}");
                // That is what a site is, and a sensor that has stopped has a warning of its own.
                let is_routine = cause.kind == WarningKind::GuidanceOnly;
                let level = if is_routine { log::Level::Info } else { log::Level::Warn };
                Cause { first, level, cases: 0, stations: Vec::new() }
            });
            found.cases += 1;
            if found.stations.last().is_none_or(|last| last != station) {
                found.stations.push(station.to_owned());
            }
        }
    }

    /// A warning for each event that no case can have, whose absence would look like no risk.
    pub(crate) fn idle_events(&self) -> Vec<Warning> {
        self.idle
            .iter()
            .filter(|_| self.has_cases)
            .map(|it| no_chance(it, &self.has_distribution))
            .collect()
    }

    /// No forecast at all is an error.
    pub fn report(mut self) -> Result<()> {
        self.warnings.extend(self.idle_events());
        if let Some(failure) = self.failure.filter(|_| !self.has_cases) {
            return Err(failure);
        }
        self.warnings.iter().for_each(|warning| log::warn!("{warning}"));
        if let Some(why) = self.no_rain.filter(|_| !self.has_distribution[Target::PRECIPITATION]) {
            log::info!("precipitation is not forecast: {why}");
        }
        for Cause { first, level, cases, stations } in self.causes.into_values() {
            match cases {
                1 => log::log!(level, "{first}"),
                _ => log::log!(level, "{first} ({cases} such cases, at {})", some_of(&stations)),
            }
        }
        Ok(())
    }
}
