//! What is to be forecast: where, when, which variables and how far.

use anyhow::{Context, Result, ensure};
use stationcast_core::{Case, Event, Hour, LONGEST_HORIZON, Target};
use stationcast_postprocess::SHORT_RANGE_HOURS;

use crate::Observations;

/// Forecasts are held in memory, at about 5 kB for a case of 72 hours.
const MOST_CASES: usize = 2_000_000;
/// The most cases that are worked on at a time.
pub(crate) const CHUNK: usize = 2048;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// By default all. The others still serve as neighbours.
    pub stations: Option<Vec<String>>,
    /// By default the latest hour that suits most stations.
    pub issues: Vec<Hour>,
    /// By default the model's, and those that are derived.
    pub targets: Option<Vec<Target>>,
    /// Hours ahead; by default the model's.
    pub horizon: Option<usize>,
    /// Events whose chances the user asked for, and must be told if there are none.
    pub events: Vec<Event>,
    /// A variable whose last reading is older than this is left out, unless guidance has it. By
    /// default it is forecast, with a warning.
    pub stale_after_hours: Option<usize>,
}

impl Request {
    /// The limit on stations times issue times.
    pub fn most_cases(&self) -> usize {
        MOST_CASES * SHORT_RANGE_HOURS / self.horizon.unwrap_or(0).max(SHORT_RANGE_HOURS)
    }
}

/// Reads `31h`, `2d` or a bare number of hours.
pub fn span_hours(text: &str) -> Result<usize> {
    let lower = text.trim().to_lowercase();
    let (number, unit) = match lower.strip_suffix('d') {
        Some(days) => (days, 24),
        None => (lower.strip_suffix('h').unwrap_or(&lower), 1),
    };
    let count = number.trim().parse::<u16>().ok().filter(|&count| count > 0);
    Ok(usize::from(count.context("write a positive span like 31h or 2d")?) * unit)
}

/// Fails for hours ahead that cannot be asked for.
pub fn check_horizon(hours: usize) -> Result<usize> {
    ensure!(
        (1..=LONGEST_HORIZON).contains(&hours),
        "the horizon must be from 1 to {LONGEST_HORIZON} hours, not {hours}"
    );
    Ok(hours)
}

impl Observations {
    /// Each requested station at each issue time.
    pub fn cases(&self, request: &Request) -> Result<Vec<Case>> {
        let stations = self.data().select(request.stations.as_deref())?;
        let issues = match request.issues[..] {
            [] => &vec![self.ends.issue_time(self.data(), &stations)?],
            _ => &request.issues,
        };
        let cases = |station| issues.iter().map(move |&issue| Case::new(station, issue));
        Ok(stations.into_iter().flat_map(cases).collect())
    }

    /// At least one part. Their forecasts, one after the other, are that of `request`.
    pub(crate) fn parts(&self, request: &Request) -> Result<Vec<Request>> {
        let data = self.data();
        let stations = data.select(request.stations.as_deref())?;
        // The default issue time depends on all the stations together.
        if request.issues.is_empty() || stations.is_empty() {
            return Ok(vec![request.clone()]);
        }
        let ids: Vec<_> = stations.into_iter().map(|at| data.stations()[at].id.clone()).collect();
        let mut issues = request.issues.clone();
        issues.sort_unstable();
        issues.dedup();
        let rest = &Request { stations: None, issues: Vec::new(), ..request.clone() };
        let parts = ids.chunks((CHUNK / issues.len()).max(1)).flat_map(|ids| {
            issues.chunks(CHUNK).map(|issues| Request {
                stations: Some(ids.into()),
                issues: issues.into(),
                ..rest.clone()
            })
        });
        Ok(parts.collect())
    }
}
