//! Forecasts.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use anyhow::anyhow;
use stationcast_core::{CallRules, Delays, QUANTILE_LEVELS};
use stationcast_publish::{Display, Format, Product};
use stationcast_verify::{Entry, Scorer, Settings};

use super::{ErrorKind, Frame, Observations, Result, Scores, Time, Variable, Warning};

/// The readers' assumptions go into a forecast's files, but a caller has them from reading.
fn is_own(warning: &stationcast_core::Warning) -> bool {
    warning.kind != stationcast_core::WarningKind::Assumption
}

/// Forecasts for some stations at some issue times.
#[derive(Clone)]
pub struct Forecast {
    pub(super) inner: stationcast_core::Forecast,
    pub(super) observations: Arc<stationcast_engine::Observations>,
    pub(super) delays: Delays,
    pub(super) calls: CallRules,
    pub(super) display: Display,
    pub(super) presentation: super::request::Presentation,
}

/// One variable at one station and hour.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point<'a> {
    /// The station's id.
    pub station: &'a str,
    /// The last hour that the forecast read.
    pub issue_time: Time,
    /// The hour forecast.
    pub valid_time: Time,
    /// Hours from the issue time, starting at 1.
    pub lead_hours: usize,
    /// The expected value.
    pub value: f32,
    quantiles: Option<[f32; QUANTILE_LEVELS.len()]>,
}

impl Point<'_> {
    /// The quantile at 5, 10, 25, 50, 75, 90 or 95 per cent, if the model is calibrated.
    pub fn quantile(&self, percent: u8) -> Option<f32> {
        Some(self.quantiles?[QUANTILE_LEVELS.iter().position(|&level| level == percent)?])
    }
}

impl Forecast {
    /// In order of station, issue time and lead.
    pub fn points(&self, variable: Variable) -> impl Iterator<Item = Point<'_>> {
        let cases = self.inner.cases.iter();
        let cases = cases.filter_map(move |case| Some((case, case.target(variable.target())?)));
        cases.flat_map(|(case, trajectory)| {
            let hours = trajectory.mean.iter().zip(1..).filter(|(value, _)| !value.is_nan());
            hours.map(move |(&value, lead_hours)| Point {
                station: &case.station,
                issue_time: Time(case.issue),
                valid_time: Time(case.issue + lead_hours as i32),
                lead_hours,
                value,
                quantiles: trajectory.quantiles.get(lead_hours - 1).copied(),
            })
        })
    }

    /// The station, issue time and cause of everything that was skipped or degraded.
    pub fn warnings(&self) -> impl Iterator<Item = (&str, Time, &str)> {
        self.inner
            .shortfalls()
            .filter(|found| is_own(found.cause))
            .map(|found| (found.station, Time(found.issue), &*found.cause.message))
    }

    /// The same with their kinds, after those that concern the whole forecast, such as old data.
    pub fn warning_details(&self) -> impl Iterator<Item = Warning<'_>> {
        let of_cases =
            self.inner.shortfalls().filter(|found| is_own(found.cause)).flat_map(|found| {
                let (station, issue_time) = (Some(found.station), Some(Time(found.issue)));
                Warning::each(found.cause).map(move |warning| Warning {
                    station,
                    issue_time,
                    ..warning
                })
            });
        self.inner.warnings.iter().filter(|it| is_own(it)).flat_map(Warning::each).chain(of_cases)
    }

    /// The warnings of reading, for a caller that has not kept the [`Observations`].
    pub fn input_warnings(&self) -> impl Iterator<Item = Warning<'_>> {
        self.observations.warnings.iter().flat_map(Warning::each)
    }

    /// A row for each station, issue time and lead, with the columns and values of the CSV.
    pub fn frame(&self) -> Result<Frame> {
        self.product().hourly_frame().map_err(ErrorKind::Output.wrap())
    }

    /// A row for each station, issue time and local day, as `--daily-out` writes them.
    pub fn daily_frame(&self) -> Result<Frame> {
        self.product().daily_frame().map_err(ErrorKind::Output.wrap())
    }

    /// A row for each station, issue time, scenario and lead, as `--scenarios-out` writes them.
    pub fn scenarios_frame(&self) -> Result<Frame> {
        self.product().scenarios_frame().map_err(ErrorKind::Output.wrap())
    }

    /// A row for each hour that a weather model has of a variable: its value, its correction and its weight.
    pub fn sources_frame(&self) -> Result<Frame> {
        self.product().sources_frame().map_err(ErrorKind::Output.wrap())
    }

    /// The page of meteograms, as HTML that needs no other file.
    pub fn page(&self) -> Result<String> {
        let mut page = Vec::new();
        self.product().write(Format::Html, &mut page).map_err(ErrorKind::Output.wrap())?;
        Ok(String::from_utf8_lossy(&page).into_owned())
    }

    /// Writes `.csv`, `.parquet`, `.json`, `.nc` or `.html`, by the extension, atomically.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let unknown =
            || anyhow!("{} must end in .csv, .parquet, .json, .nc or .html", path.display());
        let format = Format::of(path).ok_or_else(unknown).map_err(ErrorKind::Argument.wrap())?;
        self.product().save(format, path).map_err(ErrorKind::Output.wrap())
    }

    fn product(&self) -> Product<'_> {
        let Self { inner: forecast, calls, display, .. } = self;
        Product::new(forecast, self.observations.data(), calls, display)
    }

    /// Scores every forecast hour that `observations` hold, beside the simple baselines.
    pub fn score(&self, observations: &Observations) -> Result<Scores> {
        let settings = Settings { delays: self.delays, ..Settings::default() };
        let scorer = Scorer {
            checked: &self.observations.checked,
            truth: &observations.inner.checked,
            settings: &settings,
        };
        let entry = Entry { name: self.inner.model.name.clone(), forecast: self.inner.clone() };
        scorer.score(&[entry]).map(Scores).map_err(ErrorKind::TooLittleData.wrap())
    }
}

impl fmt::Debug for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forecast").field("cases", &self.inner.cases.len()).finish_non_exhaustive()
    }
}
