//! The dataclasses of `stationcast._settings`, as the library's builders.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use stationcast::{Files, Frame, Result};

use crate::frame;
use crate::results::Model;

/// Applies `set` for each of `values`, which may be an `Option`.
fn with<B, T>(builder: B, values: impl IntoIterator<Item = T>, set: impl FnMut(B, T) -> B) -> B {
    values.into_iter().fold(builder, set)
}

#[derive(FromPyObject)]
enum Source {
    Path(PathBuf),
    Frame(#[pyo3(from_py_with = frame::from_python)] Frame),
}

#[derive(FromPyObject)]
pub struct Inputs {
    observations: Vec<Source>,
    stations: Option<Source>,
    sites: Option<Source>,
    guidance: Vec<(Option<String>, Source)>,
    rivals: Vec<(String, Source)>,
    grids: Vec<PathBuf>,
    guidance_delay: BTreeMap<String, u16>,
    time_zone: Option<String>,
    date_order: Option<String>,
    columns: BTreeMap<String, String>,
    units: BTreeMap<String, String>,
    station_id: Option<String>,
    profile: Option<PathBuf>,
    only: Option<Vec<String>>,
    until: Option<String>,
    fetch: bool,
}

impl Inputs {
    pub fn build(self) -> Result<Files> {
        let mut files = with(Files::new(), self.observations, |files, source| match source {
            Source::Path(path) => files.observations(path),
            Source::Frame(frame) => files.observations_frame(frame),
        });
        files = with(files, self.stations, |files, source| match source {
            Source::Path(path) => files.stations(path),
            Source::Frame(frame) => files.stations_frame(frame),
        });
        files = with(files, self.sites, |files, source| match source {
            Source::Path(path) => files.sites(path),
            Source::Frame(frame) => files.sites_frame(frame),
        });
        files = with(files, self.guidance, |files, named| match named {
            (None, Source::Path(path)) => files.guidance(path),
            (Some(name), Source::Path(path)) => files.guidance_from(name, path),
            (name, Source::Frame(frame)) => files.guidance_frame(name.as_deref(), frame),
        });
        files = with(files, self.rivals, |files, (name, source)| match source {
            Source::Path(path) => files.rival(name, path),
            Source::Frame(frame) => files.rival_frame(name, frame),
        });
        files = with(files, self.grids, Files::grid);
        files =
            with(files, self.guidance_delay, |it, (name, hours)| it.guidance_delay(name, hours));
        files = with(files, self.time_zone, Files::time_zone);
        files = with(files, self.date_order, Files::date_order);
        files = with(files, self.columns, |files, (what, name)| files.column(what, name));
        files = with(files, self.units, |files, (what, unit)| files.unit(what, unit));
        files = with(files, self.station_id, Files::station_id);
        files = with(files, self.profile, Files::profile);
        files = with(files, self.only, Files::only);
        files = with(files, self.until.map(|time| time.parse()).transpose()?, Files::until);
        Ok(if self.fetch { files.fetch() } else { files })
    }
}

#[derive(FromPyObject)]
pub struct Request {
    only: Option<Vec<String>>,
    issue_times: Vec<String>,
    horizon: Option<usize>,
    events: Vec<String>,
    hit_rate: Option<f64>,
    display_zone: Option<String>,
}

impl Request {
    pub fn build(self) -> Result<stationcast::Request> {
        use stationcast::Request;
        let times = self.issue_times.iter().map(|time| time.parse()).collect::<Result<Vec<_>>>()?;
        let mut request = with(Request::new(), times, Request::issue_time);
        request = with(request, self.only, Request::only);
        request = with(request, self.horizon, Request::horizon);
        request = with(request, self.events, Request::event);
        request = with(request, self.hit_rate, Request::hit_rate);
        Ok(with(request, self.display_zone, Request::display_zone))
    }
}

#[derive(FromPyObject)]
pub struct Training<'py> {
    out: PathBuf,
    config: Option<String>,
    seed: Option<u64>,
    base: Option<Bound<'py, Model>>,
    restart: bool,
}

impl Training<'_> {
    pub fn build(self) -> stationcast::Training {
        use stationcast::Training;
        let mut training = with(Training::new(self.out), self.config, Training::config);
        training = with(training, self.seed, Training::seed);
        training = with(training, self.base.map(|base| base.get().0.clone()), Training::fine_tune);
        if self.restart { training.restart() } else { training }
    }
}

#[derive(FromPyObject)]
pub struct Download {
    out: PathBuf,
    airports: Vec<String>,
    stations: Option<Source>,
    days: Option<u16>,
    horizon: Option<usize>,
    providers: Option<Vec<String>>,
    models: Option<Vec<String>>,
}

impl Download {
    pub fn build(self) -> stationcast::Download {
        use stationcast::Download;
        let mut download = with(Download::new(self.out), self.airports, Download::airport);
        download = with(download, self.stations, |download, source| match source {
            Source::Path(path) => download.stations(path),
            Source::Frame(frame) => download.stations_frame(frame),
        });
        download = with(download, self.days, Download::days);
        download = with(download, self.horizon, Download::horizon);
        download = with(download, self.providers, Download::providers);
        with(download, self.models, Download::models)
    }
}
