//! The native half of the Python package: the `stationcast` library, called with plain values.
//!
//! `python/stationcast/_native.pyi` declares what is exported here.

mod dataset;
mod errors;
mod frame;
mod job;
mod results;
mod settings;
mod wording;

use std::ffi::OsString;
use std::io::Write;

use pyo3::prelude::*;
use stationcast::binding::{Hindcast, Target};

use crate::results::{Forecast, Model, Scores};
use crate::settings::{Inputs, Request, Training};

// As in the command. Python's own memory is not affected.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn forecast(
    inputs: Inputs,
    request: Request,
    model: &Model,
    observer: &Bound<'_, PyAny>,
) -> PyResult<Forecast> {
    let model = model.0.clone();
    job::run(observer, move || {
        let request = request.build()?;
        model.forecast(&inputs.build()?.read_for(&request)?, &request).map(Forecast::new)
    })
}

#[pyfunction]
fn evaluate(
    inputs: Inputs,
    request: Request,
    models: Vec<PyRef<'_, Model>>,
    observer: &Bound<'_, PyAny>,
) -> PyResult<Scores> {
    let models: Vec<_> = models.iter().map(|model| model.0.clone()).collect();
    job::run(observer, move || {
        let request = request.build()?;
        let (hindcast, scores) = Hindcast::run(&models, &inputs.build()?.read()?, &request, true)?;
        Scores::new(hindcast, scores)
    })
}

/// One part of an evaluation, not yet scored, as `Scores.merge` takes it.
#[pyfunction]
fn hindcast(
    inputs: Inputs,
    request: Request,
    models: Vec<PyRef<'_, Model>>,
    observer: &Bound<'_, PyAny>,
) -> PyResult<Vec<u8>> {
    let models: Vec<_> = models.iter().map(|model| model.0.clone()).collect();
    job::run(observer, move || {
        Hindcast::run(&models, &inputs.build()?.read()?, &request.build()?, false)?.0.pack()
    })
}

#[pyfunction]
fn train(inputs: Inputs, training: Training<'_>, observer: &Bound<'_, PyAny>) -> PyResult<Model> {
    let training = training.build();
    job::run(observer, move || training.run(&inputs.build()?.read()?).map(Model))
}

#[pyfunction]
fn fetch(download: settings::Download, observer: &Bound<'_, PyAny>) -> PyResult<Vec<OsString>> {
    let files = job::run(observer, move || download.build().run())?;
    Ok(files.into_iter().map(Into::into).collect())
}

/// Returns the exit code, unless it ends the process.
#[pyfunction]
fn command(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let code = stationcast::run_command(launcher, arguments);
        // Python's exit knows nothing of Rust's buffer.
        let _ = std::io::stdout().flush();
        code
    })
}

/// Each variable's standard name and unit in the CF conventions.
#[pyfunction]
fn cf_names() -> Vec<(String, (&'static str, &'static str))> {
    let specs = Target::ALL.map(|target| target.variable().spec());
    specs.map(|it| (it.name.to_owned(), (it.cf_name, it.dimension.cf_unit()))).into()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // A pool of candle's own would be left without its threads by a fork.
    stationcast::binding::start_candle_alone();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Forecast>()?;
    module.add_class::<Model>()?;
    module.add_class::<Scores>()?;
    module.add_function(wrap_pyfunction!(cf_names, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(evaluate, module)?)?;
    module.add_function(wrap_pyfunction!(fetch, module)?)?;
    module.add_function(wrap_pyfunction!(forecast, module)?)?;
    module.add_function(wrap_pyfunction!(hindcast, module)?)?;
    module.add_function(wrap_pyfunction!(train, module)?)
}
