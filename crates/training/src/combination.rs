//! Blend weights, calibration and scores, from forecasts of what each run left out.

use std::collections::BTreeSet;

use anyhow::Result;
use stationcast_classical::blend::fit_weights;
use stationcast_data::{Prediction, Scene, Target, Window};
use stationcast_inference::{Predictions, blend::blend, calibration, predict_families};
use stationcast_model::config::Blend;
use stationcast_model::{Combination, Model};
use stationcast_network::Compute;

use crate::split::Windows;

/// One validation case of one target.
struct Trial<'a> {
    window: &'a Window<'a>,
    families: Vec<&'a Prediction>,
    outcome: Vec<f32>,
}

pub(crate) fn fit(model: &Model, windows: &Windows<'_>, compute: &Compute) -> Result<Combination> {
    let config = model.config();
    let mut out = Combination::default();
    let (mut held_out, mut families) = (Vec::new(), vec![Vec::new(); config.members.len()]);
    let seeds: BTreeSet<u64> =
        model.members().map(|m| m.checkpoint.run.split_seed(config)).collect();
    for seed in seeds {
        let members: Vec<_> =
            model.members().filter(|m| m.checkpoint.run.split_seed(config) == seed).collect();
        let part: Vec<_> =
            windows.validation(seed).into_iter().map(|case| windows.window(case)).collect();
        let predictions = predict_families(config, &members, &part, config.ensemble.tta, compute)?;
        families.iter_mut().zip(predictions).for_each(|(all, more)| all.extend(more));
        held_out.extend(part);
        let stations = windows.held_out_stations(seed);
        if !stations.is_empty() {
            out.validation.stations.insert(seed, stations);
        }
    }
    out.validation.cases = held_out.len();
    for target in Target::ALL {
        let trials = held_out.iter().enumerate().filter(|(_, window)| window.can_forecast(target));
        let trials = trials.filter_map(|(row, window)| {
            let families = families.iter().map(|family| family[row][target as usize].as_ref());
            let outcome = windows.scene.outcome(window.case(), target, model.horizon());
            Some(Trial { window, families: families.collect::<Option<_>>()?, outcome })
        });
        fit_target(model, &trials.collect::<Vec<_>>(), target, &mut out);
    }
    Ok(out)
}

fn fit_target(model: &Model, trials: &[Trial<'_>], target: Target, out: &mut Combination) {
    let (config, index) = (model.config(), target as usize);
    let weights: Vec<Vec<f32>> =
        (0..model.horizon()).map(|lead| weights_at(trials, config.members.len(), lead)).collect();
    let blended = |method: Blend| -> Vec<Prediction> {
        trials
            .iter()
            .map(|trial| blend(method, &weights, &trial.families, trial.window, target))
            .collect()
    };
    let mut record = |name: &str, predictions: Vec<&Prediction>| {
        let pairs =
            predictions.into_iter().zip(trials).map(|(p, trial)| (p, trial.outcome.clone()));
        out.validation.mse.entry(name.to_owned()).or_default()[index] = mean_squared_error(pairs);
    };
    for (position, family) in config.members.iter().enumerate() {
        record(family.name(), trials.iter().map(|trial| trial.families[position]).collect());
    }
    if config.members.len() > 1 {
        for (name, method) in
            [("mean", Blend::Mean), ("weights", Blend::Weights), ("switch", Blend::Switch)]
        {
            record(&format!("blend by {name}"), blended(method).iter().collect());
        }
    }

    let ratios = blended(config.blend).into_iter().zip(trials).map(|(prediction, trial)| {
        let spreads = calibration::spreads(&prediction, trial.window, target);
        let errors = trial.outcome.iter().zip(&prediction.mean).map(|(seen, said)| seen - said);
        errors
            .zip(spreads)
            .map(|(error, spread)| config.validation.widen[index] * spread.ratio(error))
            .collect()
    });
    out.calibration[index] = calibration::fit(&ratios.collect::<Vec<_>>(), model.horizon());
    if config.blend == Blend::Weights {
        out.weights[index] = weights;
    }
}

fn weights_at(trials: &[Trial<'_>], families: usize, lead: usize) -> Vec<f32> {
    let column =
        |family: usize| trials.iter().map(|trial| trial.families[family].mean[lead]).collect();
    let columns: Vec<Vec<f32>> = (0..families).map(column).collect();
    let truth: Vec<f32> = trials.iter().map(|trial| trial.outcome[lead]).collect();
    fit_weights(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), &truth)
}

/// Over the observed hours of the windows that can forecast `target`.
pub(crate) fn mse(
    scene: &Scene,
    windows: &[Window<'_>],
    predictions: &[Predictions],
    target: Target,
) -> Option<f32> {
    let usable = windows.iter().zip(predictions).filter(|(window, _)| window.can_forecast(target));
    mean_squared_error(usable.filter_map(|(window, predictions)| {
        let prediction = predictions[target as usize].as_ref()?;
        Some((prediction, scene.outcome(window.case(), target, prediction.mean.len())))
    }))
}

fn mean_squared_error<'a>(pairs: impl Iterator<Item = (&'a Prediction, Vec<f32>)>) -> Option<f32> {
    let (mut sum, mut count) = (0.0, 0.0);
    for (prediction, outcome) in pairs {
        for (said, seen) in prediction.mean.iter().zip(outcome).filter(|(_, seen)| !seen.is_nan()) {
            sum += f64::from(said - seen).powi(2);
            count += 1.0;
        }
    }
    (count > 0.0).then(|| (sum / count) as f32)
}
