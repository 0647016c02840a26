//! What a caller asks of a model.

use anyhow::anyhow;
use stationcast_core::{CallRules, Dataset, Event, Hour};
use stationcast_publish::Display;

use super::Time;

/// Which stations to forecast, and when. The default is every station at the last observed hour.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request {
    pub(super) cases: stationcast_engine::Request,
    pub(super) presentation: Presentation,
}

/// How its results are told, in the caller's words.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(super) struct Presentation {
    events: Vec<String>,
    hit_rate: Option<f64>,
    display_zone: Option<String>,
}

impl Presentation {
    pub fn resolve(&self) -> anyhow::Result<(CallRules, Display)> {
        let events = self.events.iter().map(|it| it.parse().map_err(|error| anyhow!("{error}")));
        let events = events.collect::<anyhow::Result<Vec<Event>>>()?;
        let events = if events.is_empty() { Event::standard() } else { events };
        let hit_rate = self.hit_rate.unwrap_or(CallRules::DEFAULT_HIT_RATE);
        let zone = self.display_zone.as_deref().map(str::parse).transpose();
        let zone = zone.map_err(|error| anyhow!("{error}"))?.unwrap_or_default();
        Ok((CallRules::new(events, hit_rate, None)?, Display { zone, ..Display::default() }))
    }
}

impl Request {
    /// Every station at the last observed hour.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forecasts these stations, and all sites unless some of these are sites. The others still serve as neighbours.
    pub fn only(mut self, stations: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.cases.stations = Some(stations.into_iter().map(Into::into).collect());
        self
    }

    /// Adds an issue time: the last hour that its forecasts may read.
    pub fn issue_time(mut self, time: Time) -> Self {
        self.cases.issues.push(time.0);
        self
    }

    /// Sets the hours ahead, up to 240. The default is the model's own, which is 72 for the built-in one.
    pub fn horizon(mut self, hours: usize) -> Self {
        self.cases.horizon = Some(hours);
        self
    }

    /// Adds an event to give chances of: `frost`, `heat`, `gale`, or a rule such as
    /// `hard_frost:temperature<-5`. The default is the three named.
    pub fn event(mut self, event: impl Into<String>) -> Self {
        self.presentation.events.push(event.into());
        self
    }

    /// Sets how sure the model must be to call an event or rule it out.
    pub fn hit_rate(mut self, share: f64) -> Self {
        self.presentation.hit_rate = Some(share);
        self
    }

    /// Sets the clock of days and pages: an IANA name, an offset such as `-05:00`, or `solar`.
    pub fn display_zone(mut self, zone: impl Into<String>) -> Self {
        self.presentation.display_zone = Some(zone.into());
        self
    }

    pub(super) fn presentation(&self) -> anyhow::Result<(CallRules, Display)> {
        self.cases.horizon.map(stationcast_engine::check_horizon).transpose()?;
        self.presentation.resolve()
    }

    pub(super) fn with_sites(&self, data: &Dataset) -> stationcast_engine::Request {
        let stations = data.with_sites(self.cases.stations.clone());
        stationcast_engine::Request { stations, ..self.cases.clone() }
    }

    pub(super) fn names_events(&self) -> bool {
        !self.presentation.events.is_empty()
    }

    /// The first and last issue times, if it names any.
    pub(super) fn period(&self) -> Option<(Hour, Hour)> {
        let issues = self.cases.issues.iter().copied();
        issues.clone().min().zip(issues.max())
    }

    pub(super) fn check_size(&self, data: &Dataset) -> anyhow::Result<()> {
        let stations = data.select(self.with_sites(data).stations.as_deref())?.len();
        let (count, most) = (stations * self.cases.issues.len(), self.cases.most_cases());
        anyhow::ensure!(
            count <= most,
            "{count} cases are more than the limit of {most}; ask for fewer issue times or stations"
        );
        Ok(())
    }
}
