//! Hourly temperature and wind forecasts for weather stations, 72 hours ahead.
//!
//! Read files, forecast and score:
//!
//! ```
//! use stationcast::{Files, Model, Request, Variable};
//!
//! # std::env::set_current_dir("../../tests/sample")?;
//! let observations = Files::new().observations("new-york-2013.csv.gz").stations("stations.csv").read()?;
//! let request = Request::new().only(["LGA"]).issue_time("2013-11-01T00".parse()?);
//! let forecast = Model::builtin()?.forecast(&observations, &request)?;
//! for point in forecast.points(Variable::Temperature).take(3) {
//!     println!("{} {:.1} °C, 90 % below {:.1?}", point.valid_time, point.value, point.quantile(90));
//! }
//! let errors = forecast.score(&observations)?.errors(Variable::Temperature).expect("it was observed");
//! assert!(errors.count > 60 && errors.mae < 5.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Units are °C and m/s, and times are whole hours in UTC. Progress and warnings go to the
//! [`log`](https://docs.rs/log) facade. What this crate exports keeps working in later releases;
//! the `stationcast-*` crates beneath it are internal and make no such promise.

#![warn(missing_docs)]

#[doc(hidden)]
pub mod binding;

mod api;
mod commands;
mod console;
mod rivals;

use std::ffi::OsString;

use clap::Parser;

pub use api::{
    ColumnData, Download, Error, ErrorKind, Errors, Files, Forecast, Frame, Model, Observations,
    Point, Request, Result, Scores, Time, Training, Variable, Warning, WarningKind, evaluate,
};

/// The whole command, for the binary and for the Python package's script. It is not part of the
/// library: it takes over the logger, and may end the process. Returns the exit code.
/// `launcher` is the program, and any first arguments, that would start the command again.
#[doc(hidden)]
pub fn run_command(launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    stationcast_nn::keep_candle_on_calling_threads();
    stationcast_core::set_wording(|_| None);
    let cli = commands::Cli::parse_from(&arguments);
    console::start(cli.quiet);
    cli.run(launcher).unwrap_or_else(|error| console::fail(&error, &arguments))
}
