//! The library's models, forecasts and scores, as objects that Python holds.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use stationcast::binding::{Hindcast, merge_forecasts, pack_forecast};
use stationcast::{Frame, Result};

use crate::dataset::{self, Dataset};
use crate::frame::{self, Columns};
use crate::job;

type Observer<'py> = Bound<'py, PyAny>;

/// Runs `work` on `value` as a job, which may outlive the call.
fn on<V: Send + Sync + 'static, T: Send + 'static>(
    value: &Arc<V>,
    observer: &Observer<'_>,
    work: impl FnOnce(&V) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let value = value.clone();
    job::run(observer, move || work(&value))
}

fn owned(parts: &[PyBackedBytes]) -> Vec<Vec<u8>> {
    parts.iter().map(|part| part.to_vec()).collect()
}

fn table<'py, V: Send + Sync + 'static>(
    value: &Arc<V>,
    observer: &Observer<'py>,
    work: fn(&V) -> Result<Frame>,
) -> PyResult<Columns<'py>> {
    frame::to_python(observer.py(), &on(value, observer, work)?)
}

#[pyclass(frozen, module = "stationcast._native")]
pub struct Model(pub stationcast::Model);

#[pymethods]
impl Model {
    /// Without a folder, the built-in model.
    #[new]
    fn open(folder: Option<PathBuf>, observer: &Observer<'_>) -> PyResult<Self> {
        use stationcast::Model;
        job::run(observer, || folder.map_or_else(Model::builtin, Model::open)).map(Self)
    }
}

#[pyclass(frozen, module = "stationcast._native")]
pub struct Forecast(Arc<stationcast::Forecast>);

impl Forecast {
    pub fn new(forecast: stationcast::Forecast) -> Self {
        Self(Arc::new(forecast))
    }
}

/// The kind, station, issue time in Unix seconds, file and message.
type Warning<'a> = (String, Option<&'a str>, Option<i64>, Option<OsString>, String);

#[pymethods]
impl Forecast {
    fn hourly<'py>(&self, observer: &Observer<'py>) -> PyResult<Columns<'py>> {
        table(&self.0, observer, stationcast::Forecast::frame)
    }

    fn daily<'py>(&self, observer: &Observer<'py>) -> PyResult<Columns<'py>> {
        table(&self.0, observer, stationcast::Forecast::daily_frame)
    }

    fn scenarios<'py>(&self, observer: &Observer<'py>) -> PyResult<Columns<'py>> {
        table(&self.0, observer, stationcast::Forecast::scenarios_frame)
    }

    fn sources<'py>(&self, observer: &Observer<'py>) -> PyResult<Columns<'py>> {
        table(&self.0, observer, stationcast::Forecast::sources_frame)
    }

    fn pack(&self, observer: &Observer<'_>) -> PyResult<Vec<u8>> {
        on(&self.0, observer, pack_forecast)
    }

    #[staticmethod]
    fn merge(parts: Vec<PyBackedBytes>, observer: &Observer<'_>) -> PyResult<Self> {
        let parts = owned(&parts);
        job::run(observer, move || merge_forecasts(&parts).map(Self::new))
    }

    fn warnings(&self) -> Vec<Warning<'_>> {
        let warnings = self.0.input_warnings().chain(self.0.warning_details()).map(|it| {
            let (issue, file) =
                (it.issue_time.map(|it| it.unix_seconds()), it.file.map(Into::into));
            let message = it.message.to_owned();
            (it.kind.name(), it.station, issue, file, message)
        });
        warnings.collect()
    }

    fn page(&self, observer: &Observer<'_>) -> PyResult<String> {
        on(&self.0, observer, stationcast::Forecast::page)
    }

    fn save(&self, path: PathBuf, observer: &Observer<'_>) -> PyResult<()> {
        on(&self.0, observer, |forecast| forecast.save(path))
    }

    /// The netCDF file's content. It is written to `scratch` on the way.
    fn dataset(&self, scratch: PathBuf, observer: &Observer<'_>) -> PyResult<Dataset> {
        let written =
            move |it: &stationcast::Forecast| it.save(&scratch).map(|()| dataset::read(&scratch));
        on(&self.0, observer, written)?.map_err(crate::errors::internal)
    }
}

#[pyclass(frozen, module = "stationcast._native")]
pub struct Scores(Arc<stationcast::Scores>, Arc<Hindcast>);

impl Scores {
    /// The hindcast is scored unless its `scores` are known.
    pub fn new(hindcast: Hindcast, scores: Option<stationcast::Scores>) -> Result<Self> {
        Ok(Self(Arc::new(scores.map_or_else(|| hindcast.scores(), Ok)?), Arc::new(hindcast)))
    }
}

#[pymethods]
impl Scores {
    fn errors<'py>(&self, observer: &Observer<'py>) -> PyResult<Columns<'py>> {
        table(&self.0, observer, stationcast::Scores::frame)
    }

    fn events<'py>(&self, observer: &Observer<'py>) -> PyResult<Columns<'py>> {
        table(&self.0, observer, stationcast::Scores::events_frame)
    }

    fn pairs<'py>(&self, observer: &Observer<'py>) -> PyResult<Columns<'py>> {
        table(&self.1, observer, Hindcast::pairs)
    }

    fn pack(&self, observer: &Observer<'_>) -> PyResult<Vec<u8>> {
        on(&self.1, observer, Hindcast::pack)
    }

    #[staticmethod]
    fn merge(parts: Vec<PyBackedBytes>, observer: &Observer<'_>) -> PyResult<Self> {
        let parts = owned(&parts);
        job::run(observer, move || Self::new(Hindcast::merge(&parts)?, None))
    }

    fn json(&self, observer: &Observer<'_>) -> PyResult<String> {
        on(&self.0, observer, stationcast::Scores::json)
    }

    fn page(&self, observer: &Observer<'_>) -> PyResult<String> {
        on(&self.0, observer, stationcast::Scores::page)
    }

    fn save(&self, folder: PathBuf, observer: &Observer<'_>) -> PyResult<()> {
        on(&self.0, observer, |scores| scores.save(folder))
    }
}
