//! Opening, training and running a model.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::Context;
use stationcast_core::Hour;

use stationcast_engine::{BUILTIN, Engine, Options};
use stationcast_model::Config;

use super::{ErrorKind, Forecast, Observations, Request, Result, Training, begin};

/// A trained forecaster.
#[derive(Clone)]
pub struct Model {
    pub(super) inner: stationcast_model::Model,
    /// Names it in scores.
    pub(super) path: PathBuf,
}

impl Model {
    /// The model inside the library, which needs no training.
    pub fn builtin() -> Result<Self> {
        let inner = begin(ErrorKind::Model, stationcast_model::Model::builtin)?;
        Ok(Self { inner, path: BUILTIN.into() })
    }

    /// Opens a model folder.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let path = folder.as_ref().to_owned();
        let inner = begin(ErrorKind::Model, || stationcast_model::Model::open(&path))?;
        Ok(Self { inner, path })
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
        Training::new(folder.as_ref()).run_config(observations, &config)
    }

    /// Forecasts each requested station that has enough history or guidance; see [`Forecast::warnings`].
    pub fn forecast(&self, observations: &Observations, request: &Request) -> Result<Forecast> {
        let (calls, display) = request.presentation().map_err(ErrorKind::Argument.wrap())?;
        let presentation = request.presentation.clone();
        let events = if request.names_events() { calls.events().into() } else { Vec::new() };
        let request =
            stationcast_engine::Request { events, ..request.with_sites(observations.inner.data()) };
        let (observations, options) = (observations.inner.clone(), &Options::default());
        let engine =
            Engine { observations: &observations, model: &self.inner, options, now: Hour::now() };
        let mut forecasts = engine.forecast(&request).map_err(ErrorKind::Argument.wrap())?;
        observations.cases(&request).map_err(ErrorKind::TooLittleData.wrap())?;
        let inner = forecasts.whole().map_err(ErrorKind::Input.wrap())?;
        forecasts.report().map_err(ErrorKind::TooLittleData.wrap())?;
        Ok(Forecast {
            inner,
            observations,
            calls,
            display,
            presentation,
            delays: self.inner.config().delays,
        })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("name", &self.inner.config().name)
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
