//! Scores.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use anyhow::anyhow;
use stationcast_engine::Options;
use stationcast_engine::evaluation::{Evaluation, NamedModel, distinct_names};
use stationcast_publish::{ScoreTable, day_clock, report_html, write_report, write_score_tables};
use stationcast_verify::{Rival, Settings};

use super::request::Presentation;
use super::{ErrorKind, Frame, Model, Observations, Request, Result, Variable};

/// Forecasts the past with each model and scores it, as `stationcast evaluate` does.
///
/// Without issue times in `request`, they are daily, on the days that the models' training did not see.
pub fn evaluate(
    models: &[Model],
    observations: &Observations,
    request: &Request,
) -> Result<Scores> {
    evaluation_of(models, observations, request, |it| it.run(&[], None, |_| Ok(())))
        .map(Scores::logged)
}

pub(super) fn settings_for(
    presentation: &Presentation,
    rivals: &Arc<[Rival]>,
) -> anyhow::Result<Settings> {
    let (calls, display) = presentation.resolve()?;
    Ok(Settings {
        calls,
        days: Some(day_clock(display)),
        rivals: rivals.clone(),
        ..Settings::default()
    })
}

/// Checks the call, and gives its evaluation to `run`.
pub(super) fn evaluation_of<T>(
    models: &[Model],
    observations: &Observations,
    request: &Request,
    run: impl FnOnce(&Evaluation<'_>) -> anyhow::Result<T>,
) -> Result<T> {
    let (rivals, observations, wrong) =
        (&observations.rivals, &*observations.inner, ErrorKind::Argument.wrap());
    if models.is_empty() {
        return Err(wrong(anyhow!("no model is given")));
    }
    request.presentation().map_err(&wrong)?;
    observations.data().select(request.cases.stations.as_deref()).map_err(&wrong)?;
    for model in models {
        model.inner.config().check_inputs(observations.data()).map_err(ErrorKind::Input.wrap())?;
    }
    let paths: Vec<_> = models.iter().map(|model| model.path.clone()).collect();
    let named = distinct_names(&paths).into_iter().zip(models);
    let models: Vec<_> =
        named.map(|(name, it)| NamedModel { name, model: it.inner.clone() }).collect();
    let evaluation = Evaluation {
        observations,
        models: &models,
        request: &request.with_sites(observations.data()),
        options: &Options::default(),
        now: stationcast_core::Hour::now(),
        step: 24,
        settings: &settings_for(&request.presentation, rivals).map_err(&wrong)?,
    };
    run(&evaluation).map_err(ErrorKind::TooLittleData.wrap())
}

/// How a forecast fared. It displays as the table that `stationcast evaluate` prints.
#[derive(Clone, Debug)]
pub struct Scores(pub(super) stationcast_verify::Scores);

/// Means over the observed hours of all leads. An error is the forecast less the observation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// Hours scored.
    pub count: usize,
    /// Mean squared error.
    pub mse: f64,
    /// Mean absolute error.
    pub mae: f64,
    /// Mean error.
    pub bias: f64,
}

impl Scores {
    pub(super) fn logged(scores: stationcast_verify::Scores) -> Self {
        scores.period_reason.iter().for_each(|reason| log::info!("{reason}"));
        scores.caveats.iter().for_each(|caveat| log::warn!("{caveat}"));
        Self(scores)
    }

    /// `None` if no forecast hour of `variable` was observed.
    pub fn errors(&self, variable: Variable) -> Option<Errors> {
        let found = self.0.variables.get(&variable.target())?.models.first()?.errors.overall;
        Some(Errors { count: found.n, mse: found.mse, mae: found.mae, bias: found.bias })
    }

    /// What to know before trusting the figures, such as overlap with the training data.
    pub fn caveats(&self) -> impl Iterator<Item = &str> {
        self.0.caveats.iter().map(String::as_str)
    }

    /// The table of `scores.csv`.
    pub fn frame(&self) -> Result<Frame> {
        ScoreTable::Errors.frame(&self.0).map_err(ErrorKind::Output.wrap())
    }

    /// The table of `events.csv`.
    pub fn events_frame(&self) -> Result<Frame> {
        ScoreTable::Events.frame(&self.0).map_err(ErrorKind::Output.wrap())
    }

    /// The content of `scores.json`.
    pub fn json(&self) -> Result<String> {
        serde_json::to_string(&self.0).map_err(|error| ErrorKind::Output.wrap()(error.into()))
    }

    /// The report, as HTML that needs no other file.
    pub fn page(&self) -> Result<String> {
        report_html(&self.0).map_err(ErrorKind::Output.wrap())
    }

    /// Writes all of those into `folder`.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let written =
            write_report(folder, &self.0).and_then(|()| write_score_tables(folder, &self.0));
        written.map_err(ErrorKind::Output.wrap())
    }
}

impl fmt::Display for Scores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&stationcast_publish::score_table(&self.0))
    }
}
