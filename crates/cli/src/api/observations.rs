//! Reading files and frames.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::bail;
use stationcast_core::Hour;
use stationcast_engine::{Scope, SourceDelay, downloads};
use stationcast_formats::{GuidanceFile, InputFiles, Role};

use super::{ErrorKind, Frame, Request, Result, Time, Warning, begin};
use crate::rivals::RivalInputs;

/// The files and frames to read. Formats are recognised by content, as on the command line.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Files {
    inputs: InputFiles,
    scope: Scope,
    time_zone: Option<String>,
    date_order: Option<String>,
    columns: Vec<(String, String)>,
    units: Vec<(String, String)>,
    fetch: bool,
    rivals: RivalInputs,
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

    /// Adds observations from memory. They count as read after every file.
    pub fn observations_frame(mut self, frame: Frame) -> Self {
        self.inputs.frames.observations.push(frame);
        self
    }

    /// Sets the table of station coordinates.
    pub fn stations(mut self, path: impl Into<PathBuf>) -> Self {
        (self.inputs.stations, self.inputs.frames.stations) = (Some(path.into()), None);
        self
    }

    /// The same from memory.
    pub fn stations_frame(mut self, frame: Frame) -> Self {
        self.inputs.frames.stations = Some(frame);
        self
    }

    /// Sets a table of places that are forecast as well, with or without readings. It has the
    /// columns of the stations' table. [`evaluate`](super::evaluate) takes their readings only as the truth.
    pub fn sites(mut self, path: impl Into<PathBuf>) -> Self {
        (self.inputs.sites, self.inputs.frames.sites) = (Some(path.into()), None);
        self
    }

    /// The same from memory.
    pub fn sites_frame(mut self, frame: Frame) -> Self {
        self.inputs.frames.sites = Some(frame);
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

    /// Adds a weather model's forecasts from memory, all as those of `source` if that is given.
    pub fn guidance_frame(mut self, source: Option<&str>, frame: Frame) -> Self {
        self.inputs.frames.guidance.push((source.map(str::to_owned), frame));
        self
    }

    /// Adds someone else's forecast, which [`evaluate`](super::evaluate) scores and nothing uses: a
    /// guidance table whose `issue_time` is when it was known, or a nightly job's output folder.
    pub fn rival(mut self, name: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.rivals.add_file(GuidanceFile { name: Some(name.into()), path: path.into() });
        self
    }

    /// The same from memory.
    pub fn rival_frame(mut self, name: impl Into<String>, frame: Frame) -> Self {
        self.rivals.add_frame(name.into(), frame);
        self
    }

    /// Sets the hours from the start of a run of `source` until it is published. An empty name means every source.
    pub fn guidance_delay(mut self, source: impl Into<String>, hours: u16) -> Self {
        self.scope
            .delays
            .push(SourceDelay { source: Some(source.into()).filter(|it| !it.is_empty()), hours });
        self
    }

    /// Sets the zone of stamps that state none: an IANA name, or an offset such as `-05:00`.
    pub fn time_zone(mut self, zone: impl Into<String>) -> Self {
        self.time_zone = Some(zone.into());
        self
    }

    /// Says how to read dates such as 01/02/2024: `dmy`, `mdy` or `ymd`.
    pub fn date_order(mut self, order: impl Into<String>) -> Self {
        self.date_order = Some(order.into());
        self
    }

    /// Names the column that holds `what`, such as `temperature` or `time`.
    pub fn column(mut self, what: impl Into<String>, name: impl Into<String>) -> Self {
        self.columns.push((what.into(), name.into()));
        self
    }

    /// Sets the unit of a column that states none, such as `F` for `temperature`.
    pub fn unit(mut self, what: impl Into<String>, unit: impl Into<String>) -> Self {
        self.units.push((what.into(), unit.into()));
        self
    }

    /// Sets the id for tables with no station column. The default is the file's or frame's name.
    pub fn station_id(mut self, id: impl Into<String>) -> Self {
        self.inputs.hints.station_id = Some(id.into());
        self
    }

    /// Sets the file that describes a logger's tables, or the name of a built-in profile.
    pub fn profile(mut self, profile: impl Into<PathBuf>) -> Self {
        self.inputs.hints.profile = Some(profile.into());
        self
    }

    /// Forgets all other stations, even as neighbours.
    pub fn only(mut self, stations: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.scope.stations = Some(stations.into_iter().map(Into::into).collect());
        self
    }

    /// Forgets what was observed after this hour.
    pub fn until(mut self, time: Time) -> Self {
        self.scope.until = Some(time.0);
        self
    }

    /// Downloads weather models' forecasts for the stations, as `--fetch` does. An ICAO code among
    /// the paths of observations then stands for that airport's reports.
    pub fn fetch(mut self) -> Self {
        self.fetch = true;
        self
    }

    /// Reads the files and runs quality control.
    pub fn read(&self) -> Result<Observations> {
        self.read_within(&self.scope, &Request::new())
    }

    /// Reads as `stationcast forecast` does for `request`: nothing after its last issue time, and
    /// without one, also the forecasts that were downloaded since the last observed hour.
    pub fn read_for(&self, request: &Request) -> Result<Observations> {
        request.presentation().map_err(ErrorKind::Argument.wrap())?;
        let last = request.period().map(|(_, last)| last);
        let mut scope =
            self.scope.clone().for_forecasts(request.cases.stations.as_deref(), last, Hour::now());
        scope.until = scope.until.into_iter().chain(self.scope.until).min();
        if !self.fetch {
            downloads::refuse_airports(&self.inputs).map_err(ErrorKind::Input.wrap())?;
        }
        let observations = self.read_within(&scope, request)?;
        request.check_size(observations.inner.data()).map_err(ErrorKind::Argument.wrap())?;
        Ok(observations)
    }

    fn read_within(&self, scope: &Scope, request: &Request) -> Result<Observations> {
        let named = request.cases.stations.clone().unwrap_or_default();
        let inputs = InputFiles { named, ..begin(ErrorKind::Argument, || self.with_hints())? };
        let hints = inputs.hints.clone();
        let read = if self.fetch {
            let plan = downloads::forecast_plan(request.period(), request.cases.horizon)
                .map_err(ErrorKind::Download.wrap())?;
            downloads::read(inputs, scope, plan, request.cases.stations.as_deref())
        } else {
            stationcast_engine::Observations::read(&inputs, scope)
        };
        let read = read.map_err(|error| {
            let is_download = error.is::<downloads::DownloadFailed>();
            (if is_download { ErrorKind::Download } else { ErrorKind::Input }).wrap()(error)
        });
        let inner = Arc::new(read?.logged());
        let rivals = self.rivals.read(inner.data(), &hints).map_err(ErrorKind::Input.wrap())?;
        Ok(Observations { inner, rivals: rivals.into() })
    }

    fn with_hints(&self) -> anyhow::Result<InputFiles> {
        let mut inputs = self.inputs.clone();
        let hints = &mut inputs.hints;
        hints.time_zone = self.time_zone.as_deref().map(str::parse).transpose()?;
        hints.date_order = self.date_order.as_deref().map(str::parse).transpose()?;
        for (what, name) in &self.columns {
            hints.columns.insert(what.parse()?, name.clone());
        }
        for (what, unit) in &self.units {
            let Role::Value(variable) = what.parse()? else { bail!("{what} has no unit") };
            hints.units.insert(variable, unit.parse()?);
        }
        hints.check()?;
        Ok(inputs)
    }
}

/// Hourly series at stations, with any grid and guidance.
pub struct Observations {
    pub(super) inner: Arc<stationcast_engine::Observations>,
    pub(super) rivals: Arc<[stationcast_verify::Rival]>,
}

impl Observations {
    /// The stations' ids, in order.
    pub fn stations(&self) -> impl Iterator<Item = &str> {
        self.inner.data().stations().iter().map(|station| station.id.as_str())
    }

    /// What was doubtful in reading the files, such as lost rows or an assumed unit.
    pub fn warnings(&self) -> impl Iterator<Item = Warning<'_>> {
        self.inner.warnings.iter().chain(&self.inner.download_warnings).flat_map(Warning::each)
    }
}

impl fmt::Debug for Observations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Observations")
            .field("stations", &self.stations().count())
            .finish_non_exhaustive()
    }
}
