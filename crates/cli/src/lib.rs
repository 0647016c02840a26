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
//!
//! A program that starts threads before its first call should run with `CANDLE_NUM_THREADS=1`.
//! Otherwise candle's own thread pool competes with this crate's, and slows it severalfold.

#![warn(missing_docs)]

mod api;

pub use api::{
    Error, ErrorKind, Errors, Files, Forecast, Model, Observations, Point, Request, Result, Scores,
    Time, Variable, Warning, WarningKind,
};
