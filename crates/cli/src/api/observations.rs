//! Reading files.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use stationcast_formats::{GuidanceFile, InputFiles};
use stationcast_pipeline::{Scope, SourceDelay};

use super::{ErrorKind, Result, Warning, begin};

/// The files to read. Formats are recognised by content, as on the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Files {
    inputs: InputFiles,
    scope: Scope,
    time_zone: Option<String>,
}

impl Files {
    /// No files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file or folder of observations.
    pub fn observations(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.observations.push(path.into());
        self
    }

    /// Sets the table of station coordinates.
    pub fn stations(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.stations = Some(path.into());
        self
    }

    /// Adds a reanalysis, such as ERA5.
    pub fn grid(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.grids.push(path.into());
        self
    }

    /// Adds a weather model's forecasts.
    pub fn guidance(mut self, path: impl Into<PathBuf>) -> Self {
        self.inputs.guidance.push(path.into().into());
        self
    }

    /// Adds the forecasts of the weather model `source`, whatever the files call it.
    pub fn guidance_from(mut self, source: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.inputs.guidance.push(GuidanceFile { name: Some(source.into()), path: path.into() });
        self
    }

    /// Sets the hours from the start of a run of `source` until it is published.
    pub fn guidance_delay(mut self, source: impl Into<String>, hours: u16) -> Self {
        self.scope.delays.push(SourceDelay { source: Some(source.into()), hours });
        self
    }

    /// Sets the zone of stamps that state none: an IANA name, or an offset such as `-05:00`.
    pub fn time_zone(mut self, zone: impl Into<String>) -> Self {
        self.time_zone = Some(zone.into());
        self
    }

    /// Reads the files and runs quality control.
    pub fn read(&self) -> Result<Observations> {
        let mut inputs = self.inputs.clone();
        let zone = self.time_zone.as_deref().map(str::parse).transpose();
        inputs.hints.time_zone = zone.map_err(ErrorKind::Argument.wrap())?;
        let read = || stationcast_pipeline::Observations::read(&inputs, &self.scope);
        Ok(Observations(Arc::new(begin(ErrorKind::Input, read)?.logged())))
    }
}

/// Hourly series at stations, with any grid and guidance.
pub struct Observations(pub(super) Arc<stationcast_pipeline::Observations>);

impl Observations {
    /// The stations' ids, in order.
    pub fn stations(&self) -> impl Iterator<Item = &str> {
        self.0.data().stations().iter().map(|station| station.id.as_str())
    }

    /// What was doubtful in reading the files, such as lost rows or an assumed unit.
    pub fn warnings(&self) -> impl Iterator<Item = Warning<'_>> {
        self.0.warnings.iter().flat_map(Warning::each)
    }
}

impl fmt::Debug for Observations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observations")
            .field("stations", &self.stations().count())
            .finish_non_exhaustive()
    }
}
