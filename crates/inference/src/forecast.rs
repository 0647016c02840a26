//! From cases to a finished forecast.

use anyhow::Result;
use rayon::prelude::*;
use stationcast_data::{
    Case, CaseForecast, CheckedData, Delays, Forecast, PerTarget, Prediction, Predictions, Skipped,
    Target, Trajectory, Warning, WarningKind, Window,
};
use stationcast_model::{Ensemble, Model};
use stationcast_network::Compute;

use crate::members::predict_families;
use crate::warnings::{self, Seasons};
use crate::{blend, calibration};

/// The members' predictions are held for this many cases at a time.
const CHUNK: usize = 2048;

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

/// Forecasts every case that has enough history, and lists the others with the reason.
pub fn forecast(
    model: &Model,
    checked: &CheckedData,
    cases: &[Case],
    options: &Options,
) -> Result<Forecast> {
    let config = model.config();
    let warnings = config.check_inputs(checked.data())?;
    let withheld = model.manifest().unseen.withheld();

    let tta = options.tta.unwrap_or(config.ensemble.tta);
    let ensemble =
        Ensemble { config, checkpoints: model.members().collect(), tta, compute: &options.compute };
    let seasons = Seasons::of(model);
    let mut cases = cases.to_vec();
    cases.sort_unstable();
    cases.dedup();

    let mut out = Forecast { warnings, ..model.empty_forecast() };
    for chunk in cases.chunks(CHUNK) {
        let windows = chunk
            .iter()
            .map(|&case| checked.window(case, options.delays(model)).withholding(withheld));
        let (usable, bare): (Vec<_>, Vec<_>) = windows
            .partition(|window| config.targets.iter().any(|&target| window.can_forecast(target)));
        let families = predict_families(&ensemble, &usable)?;
        let finished = usable.par_iter().enumerate().map(|(row, window)| {
            finish(
                model,
                &seasons,
                window,
                &families.iter().map(|family| &family[row]).collect::<Vec<_>>(),
            )
        });
        let unforecast = bare.par_iter().map(|window| finish(model, &seasons, window, &[]));
        for case in finished.chain(unforecast).collect::<Vec<_>>() {
            if !case.is_empty() {
                out.cases.push(case);
            } else {
                let reason = Warning {
                    message: Warning::joined(&case.warnings),
                    ..case.warnings[0].clone()
                };
                out.skipped.push(Skipped { station: case.station, issue: case.issue, reason });
            }
        }
    }
    Ok(out)
}

fn finish(
    model: &Model,
    seasons: &Seasons,
    window: &Window<'_>,
    families: &[&Predictions],
) -> CaseForecast {
    let mut warnings = Vec::new();
    let mut targets = PerTarget::<Option<_>>::default();
    for &target in &model.config().targets {
        targets[target] = trajectory(model, window, families, target)
            .map_err(|reason| warnings.push(reason))
            .ok();
    }
    if targets.values().any(Option::is_some) {
        warnings.extend(warnings::degradations(model.config(), seasons, window));
    }
    warnings.extend(warnings::doubtful_readings(window));
    CaseForecast { station: window.id().to_owned(), issue: window.issue(), targets, warnings }
}

/// The error is the reason why there is no forecast of `target`.
fn trajectory(
    model: &Model,
    window: &Window<'_>,
    families: &[&Predictions],
    target: Target,
) -> Result<Trajectory, Warning> {
    if let Some(reason) = warnings::obstacle(window, target) {
        return Err(reason);
    }

    let whole = |prediction: &&Prediction| prediction.mean.len() == model.horizon();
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
        let spreads = calibration::spreads(&blended, window, target);
        calibration::quantiles(calibration, &blended.mean, &spreads, target)
    });
    if !blended.mean.iter().chain(quantiles.as_flattened()).all(|value| value.is_finite()) {
        return Err(failure(format!("the forecast of {target} is not finite")));
    }
    Ok(Trajectory { mean: blended.mean, quantiles, sources: Vec::new() })
}
