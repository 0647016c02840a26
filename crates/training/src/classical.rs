//! Fitting the members that are not networks.

use anyhow::Result;
use stationcast_classical::{Kalman, Lessons, Trees};
use stationcast_model::{Checkpoint, Kind, Run};

use crate::split::Windows;
use crate::workspace::RunFolder;

pub(crate) fn train(
    run: &Run,
    windows: &Windows<'_>,
    folder: &RunFolder,
) -> Result<Vec<Checkpoint>> {
    let config = windows.config;
    let training = windows.training(run)?;
    let weights: Vec<f32> = training.iter().copied().map(windows.recency(&training)).collect();
    let lessons = Lessons {
        scene: windows.scene,
        training: &training,
        weights: &weights,
        validation: &windows.validation(run.split_seed(config)),
        delays: config.delays,
        withheld: windows.withheld,
        horizon: config.window.horizon,
        seed: run.seed,
    };
    let bytes = if run.kind == Kind::Trees {
        Trees::fit(&lessons, &config.trees)?.to_bytes()
    } else {
        Kalman::fit(&lessons, &config.kalman)?.to_bytes()
    };
    let checkpoint = Checkpoint::new(*run, 0, &bytes);
    folder.save_checkpoint(&checkpoint, &bytes)?;
    Ok(vec![checkpoint])
}
