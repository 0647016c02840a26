//! From windows to the members' blended and calibrated forecast.

use anyhow::Result;
use rayon::prelude::*;
use stationcast_core::{
    Delays, PerTarget, Prediction, Predictions, Target, Trajectory, Warning, WarningKind, Window,
};
use stationcast_nn::Compute;

use crate::inference::calibration::CalibratedForecast;
use crate::inference::warnings::{self, Seasons};
use crate::inference::{adaptation, blend};
use crate::registry::{is_usable, predict_families};
use crate::{Ensemble, Model};

/// What is `None` is taken from the model's config.
#[derive(Clone, Default)]
pub struct Options {
    /// Noisy passes beside the clean one.
    pub tta: Option<usize>,
    pub grid_delay_hours: Option<u16>,
    pub compute: Compute,
}

impl Options {
    pub fn delays(&self, model: &Model) -> Delays {
        let trained = model.config().delays;
        Delays { grid_hours: self.grid_delay_hours.unwrap_or(trained.grid_hours), ..trained }
    }
}

/// What a model makes of one window, before post-processing. An angle is still a vector.
#[derive(Default)]
pub struct ObservationForecast {
    pub targets: PerTarget<Option<Trajectory>>,
    /// Why a target is missing, and what makes the others worse.
    pub warnings: Vec<Warning>,
}

/// One forecast for each window, in order.
pub fn predict(
    model: &Model,
    windows: &[Window<'_>],
    options: &Options,
) -> Result<Vec<ObservationForecast>> {
    let config = model.config();
    let windows: Vec<_> = windows.iter().map(|window| model.view_of(window)).collect();
    let (rows, usable): (Vec<usize>, Vec<Window<'_>>) =
        (0..).zip(windows.iter().copied()).filter(|(_, window)| is_usable(window)).unzip();
    let tta = options.tta.unwrap_or(config.ensemble.tta);
    let ensemble =
        Ensemble { config, checkpoints: model.members().collect(), tta, compute: &options.compute };
    let families = predict_families(&ensemble, &usable)?;
    let inflations = adaptation::inflations(model, &usable, &options.compute)?;

    let seasons = Seasons::of(model);
    let finished = windows.par_iter().enumerate().map(|(index, window)| {
        let row = rows.binary_search(&index).ok();
        let predictions: Vec<_> =
            families.iter().filter_map(|family| Some(&family[row?])).collect();
        let inflation = row.map_or_else(PerTarget::default, |row| inflations[row]);
        combine(model, &seasons, window, &predictions, inflation)
    });
    Ok(finished.collect())
}

fn combine(
    model: &Model,
    seasons: &Seasons,
    window: &Window<'_>,
    families: &[&Predictions],
    inflation: PerTarget<f32>,
) -> ObservationForecast {
    let ObservationForecast { mut targets, mut warnings } = ObservationForecast::default();
    for &target in &model.config().targets {
        let forecastable = || targets.values().any(Option::is_some) && window.can_forecast(target);
        if !target.is_core() && !forecastable() {
            continue;
        }
        match members_trajectory(model, window, families, inflation[target], target) {
            Ok(trajectory) => targets[target] = Some(trajectory),
            Err(reason) if warnings::is_worth_saying(window, target, &reason) => {
                warnings.push(reason)
            }
            Err(_) => {}
        }
    }
    if targets.values().any(Option::is_some) {
        warnings.extend(warnings::degradations(model.config(), seasons, window));
    }
    ObservationForecast { targets, warnings }
}

/// The members' blended and calibrated forecast, in which an angle is still a vector. The error is
/// the reason why there is none.
pub fn members_trajectory(
    model: &Model,
    window: &Window<'_>,
    families: &[&Predictions],
    inflation: f32,
    target: Target,
) -> Result<Trajectory, Warning> {
    if let Some(reason) = warnings::obstacle(window, target) {
        return Err(reason);
    }

    let whole =
        |prediction: &&Prediction| prediction.mean.len() == target.parts() * model.horizon();
    let predictions = families.iter().map(|family| family[target].as_ref().filter(whole));
    let predictions: Option<Vec<_>> = predictions.collect();
    let failure = |message: String| Warning::new(WarningKind::ModelFailure, message);
    let predictions =
        predictions.ok_or_else(|| failure(format!("a member gave no forecast of {target}")))?;
    let combination = &model.manifest().combination;
    let blended = blend::blend(
        model.config().blend,
        &combination.weights[target],
        &predictions,
        window,
        target,
    );
    let quantiles = combination.calibration[target].as_ref().map_or(Vec::new(), |calibration| {
        let band = CalibratedForecast::new(calibration, &blended, window, target);
        let adapts = combination.adaptation[target].is_some();
        if adapts { band.with_calms(window) } else { band }.quantiles(inflation)
    });
    finite(Trajectory { mean: blended.mean, quantiles, ..Trajectory::default() }, target)
}

/// The error is a warning, since other targets and cases can still be forecast.
pub fn finite(trajectory: Trajectory, target: Target) -> Result<Trajectory, Warning> {
    let Trajectory { mean, quantiles, .. } = &trajectory;
    if mean.iter().chain(quantiles.as_flattened()).all(|value| value.is_finite()) {
        return Ok(trajectory);
    }
    Err(Warning::new(WarningKind::ModelFailure, format!("the forecast of {target} is not finite")))
}
