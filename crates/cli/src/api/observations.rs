//! Reading files.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use stationcast_data::{Scene, quality};
use stationcast_formats::InputFiles;
use stationcast_verify::Truth;

use super::{Result, begin};

/// The files to read. Formats are recognised by content, as on the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Files {
    sources: InputFiles,
    time_zone: Option<String>,
}

impl Files {
    /// No files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file or folder of observations.
    pub fn observations(mut self, path: impl Into<PathBuf>) -> Self {
        self.sources.observations.push(path.into());
        self
    }

    /// Sets the table of station coordinates.
    pub fn stations(mut self, path: impl Into<PathBuf>) -> Self {
        self.sources.stations = Some(path.into());
        self
    }

    /// Adds a file of analyses, such as ERA5.
    pub fn grid(mut self, path: impl Into<PathBuf>) -> Self {
        self.sources.grids.push(path.into());
        self
    }

    /// Adds a weather model's forecasts.
    pub fn guidance(mut self, path: impl Into<PathBuf>) -> Self {
        self.sources.guidance.push(path.into().into());
        self
    }

    /// Sets the zone of stamps that state none: an IANA name, or an offset such as `-05:00`.
    pub fn time_zone(mut self, zone: impl Into<String>) -> Self {
        self.time_zone = Some(zone.into());
        self
    }

    /// Reads the files and runs quality control.
    pub fn read(&self) -> Result<Observations> {
        let read = || {
            let mut sources = self.sources.clone();
            sources.hints.time_zone = self
                .time_zone
                .as_deref()
                .map(str::parse)
                .transpose()
                .map_err(anyhow::Error::msg)?;
            let loaded = stationcast_formats::read(&sources)?;
            stationcast_formats::log_warnings(&loaded.warnings);
            let mut data = loaded.data;
            let truth = Truth::of(&data);
            log::info!("quality control removed {}", quality::check(&mut data));
            Ok(Observations { scene: Arc::new(Scene::new(data)), truth })
        };
        begin(read)
    }
}

/// Hourly series at stations, with any grid and guidance.
pub struct Observations {
    pub(super) scene: Arc<Scene>,
    pub(super) truth: Truth,
}

impl Observations {
    /// The stations' ids, in order.
    pub fn stations(&self) -> impl Iterator<Item = &str> {
        self.scene.data().stations().iter().map(|station| station.id.as_str())
    }
}

impl fmt::Debug for Observations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observations")
            .field("stations", &self.stations().count())
            .finish_non_exhaustive()
    }
}
