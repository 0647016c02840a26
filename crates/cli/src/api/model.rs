//! Opening, training and running a model.

use std::fmt;
use std::path::Path;

use anyhow::Context;
use stationcast_data::{Case, Hour};
use stationcast_inference::Options;
use stationcast_model::Config;
use stationcast_training::Training;

use super::{Error, Forecast, Observations, Result, Time, begin};

/// Which stations to forecast, and when. The default is every station at the last observed hour.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Request {
    only: Option<Vec<String>>,
    issues: Vec<Hour>,
}

impl Request {
    /// Every station at the last observed hour.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forecasts these stations only. The others still serve as neighbours.
    pub fn only(mut self, stations: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.only = Some(stations.into_iter().map(Into::into).collect());
        self
    }

    /// Adds an issue time: the last hour that its forecasts may read.
    pub fn issue_time(mut self, time: Time) -> Self {
        self.issues.push(time.0);
        self
    }
}

/// A trained forecaster.
#[derive(Clone)]
pub struct Model(stationcast_model::Model);

impl Model {
    /// The model inside the library, which needs no training.
    pub fn builtin() -> Result<Self> {
        begin(stationcast_model::Model::builtin).map(Self)
    }

    /// Opens a model folder.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        begin(|| stationcast_model::Model::open(folder.as_ref())).map(Self)
    }

    /// Trains on all of `observations` and saves the model in `folder`.
    ///
    /// `config` is the text of a config file, such as `extends = "quick"`; empty means `default`.
    pub fn train(
        observations: &Observations,
        config: &str,
        folder: impl AsRef<Path>,
    ) -> Result<Self> {
        let config = Config::parse(config, "custom").context("the config").map_err(Error)?;
        let training = Training::new(folder.as_ref());
        stationcast_training::train(&observations.scene, &config, &training)
            .map(Self)
            .map_err(Error)
    }

    /// Forecasts each requested station that has enough history; see [`Forecast::warnings`].
    pub fn forecast(&self, observations: &Observations, request: &Request) -> Result<Forecast> {
        let scene = &observations.scene;
        let attempt = || {
            let stations = scene.data().select(request.only.as_deref())?;
            let mut issues = request.issues.clone();
            if issues.is_empty() {
                issues.push(scene.data().latest_issue(&stations)?);
            }
            let at_each_issue =
                |&station| issues.iter().map(move |&issue| Case::new(station, issue));
            let cases: Vec<Case> = stations.iter().flat_map(at_each_issue).collect();
            let forecast =
                stationcast_inference::forecast(&self.0, scene, &cases, &Options::default())?;
            forecast.ensure_any()?;
            Ok(Forecast { inner: forecast, scene: scene.clone(), delays: self.0.config().delays })
        };
        attempt().map_err(Error)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.0.config().name).finish_non_exhaustive()
    }
}
