//! What a caller asks of a model.

use stationcast_data::{Dataset, Hour};

use super::Time;

/// Which stations to forecast, and when. The default is every station at the last observed hour.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request {
    pub(super) cases: stationcast_pipeline::Request,
}

impl Request {
    /// Every station at the last observed hour.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forecasts these stations only. The others still serve as neighbours.
    pub fn only(mut self, stations: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.cases.stations = Some(stations.into_iter().map(Into::into).collect());
        self
    }

    /// Adds an issue time: the last hour that its forecasts may read.
    pub fn issue_time(mut self, time: Time) -> Self {
        self.cases.issues.push(time.0);
        self
    }

    /// The first and last issue times, if it names any.
    pub(super) fn period(&self) -> Option<(Hour, Hour)> {
        let issues = self.cases.issues.iter().copied();
        issues.clone().min().zip(issues.max())
    }

    pub(super) fn check_size(&self, data: &Dataset) -> anyhow::Result<()> {
        let stations = data.select(self.cases.stations.as_deref())?.len();
        let (count, most) = (stations * self.cases.issues.len(), stationcast_pipeline::MOST_CASES);
        anyhow::ensure!(
            count <= most,
            "{count} cases are more than the limit of {most}; ask for fewer issue times or stations"
        );
        Ok(())
    }
}
