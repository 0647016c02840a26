//! Opening, training and running a model.

use std::fmt;
use std::path::Path;

use anyhow::Context;

use stationcast_model::Config;
use stationcast_pipeline::Options;
use stationcast_training::Training;

use super::{ErrorKind, Forecast, Observations, Result, Time, begin};

/// Which stations to forecast, and when. The default is every station at the last observed hour.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request(stationcast_pipeline::Request);

impl Request {
    /// Every station at the last observed hour.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forecasts these stations only. The others still serve as neighbours.
    pub fn only(mut self, stations: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.stations = Some(stations.into_iter().map(Into::into).collect());
        self
    }

    /// Adds an issue time: the last hour that its forecasts may read.
    pub fn issue_time(mut self, time: Time) -> Self {
        self.0.issues.push(time.0);
        self
    }
}

/// A trained forecaster.
#[derive(Clone)]
pub struct Model(stationcast_model::Model);

impl Model {
    /// The model inside the library, which needs no training.
    pub fn builtin() -> Result<Self> {
        begin(ErrorKind::Model, stationcast_model::Model::builtin).map(Self)
    }

    /// Opens a model folder.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        begin(ErrorKind::Model, || stationcast_model::Model::open(folder.as_ref())).map(Self)
    }

    /// Trains on all of `observations` and saves the model in `folder`.
    ///
    /// `config` is the text of a config file, such as `extends = "quick"`; empty means `default`.
    pub fn train(
        observations: &Observations,
        config: &str,
        folder: impl AsRef<Path>,
    ) -> Result<Self> {
        let config = Config::parse(config, "custom")
            .context("the config")
            .map_err(ErrorKind::Argument.wrap())?;
        let training = Training::new(folder.as_ref());
        stationcast_training::train(&observations.0.checked, &config, &training)
            .map(Self)
            .map_err(ErrorKind::Training.wrap())
    }

    /// Forecasts each requested station that has enough history; see [`Forecast::warnings`].
    pub fn forecast(&self, observations: &Observations, request: &Request) -> Result<Forecast> {
        let (observations, request) = (observations.0.clone(), &request.0);
        observations
            .data()
            .select(request.stations.as_deref())
            .map_err(ErrorKind::Argument.wrap())?;
        observations.cases(request).map_err(ErrorKind::TooLittleData.wrap())?;
        let inner = observations
            .forecast(&self.0, request, &Options::default())
            .map_err(ErrorKind::Input.wrap())?;
        stationcast_pipeline::report_shortfalls(&inner).map_err(ErrorKind::TooLittleData.wrap())?;
        Ok(Forecast { inner, observations, delays: self.0.config().delays })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.0.config().name).finish_non_exhaustive()
    }
}
