//! Agreement with the original network's outputs, loss and gradients.

use std::{collections::HashMap, fs, path::PathBuf};

use stationcast_core::Target;

use crate::{
    Compute, Device, Network, Parameters, Pass, Tensor, import, import_checkpoint,
    ops::tests::composed,
    standardise,
    testing::{assert_close, largest, recipe, values},
};

/// In °C and m/s.
const OUTPUT_TOLERANCE: f32 = 1e-4;
/// Of the loss, and of each tensor's largest gradient.
const RELATIVE_TOLERANCE: f32 = 1e-4;

fn golden(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared/golden").join(path)
}

fn expected() -> HashMap<String, Tensor> {
    let bytes = fs::read(golden("expected/tensors.safetensors")).unwrap();
    candle_core::safetensors::load_buffer(&bytes, &Device::Cpu).unwrap()
}

fn parameters(task: &str, targets: &[Target]) -> Parameters {
    let path = golden(&format!("best_model/{task}/checkpoint_fold_0_1_3407.pth"));
    Parameters::from_weights(&import_checkpoint(&path, targets).unwrap(), &Compute::default())
}

/// `[6, 168, 56] -> [6, tasks, 72]`, in physical units.
fn forecast(parameters: &Parameters, tokens: &[usize], features: &Tensor) -> Tensor {
    let series = values(&features.transpose(1, 2).unwrap());
    let mut input = vec![0.0; series.len()];
    let (means, scales): (Vec<f32>, Vec<f32>) = (series.chunks(168).zip(input.chunks_mut(168)))
        .map(|(series, out)| standardise(series, 0.0, 0, out))
        .unzip();
    let of_tasks = |all: Vec<f32>| {
        let all = Tensor::from_vec(all, (6, 56, 1), &Device::Cpu).unwrap();
        all.narrow(1, tokens[0], tokens.len()).unwrap()
    };
    let (config, layout) = recipe(tokens);
    let input = Tensor::from_vec(input, (6, 56 * 168), &Device::Cpu).unwrap();
    let network = Network::new(&config, &layout, parameters).unwrap();
    let output = network.forward(&input, &Pass::inference()).unwrap();
    output.broadcast_mul(&of_tasks(scales)).unwrap().broadcast_add(&of_tasks(means)).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn the_fused_form_matches_the_original() {
    check_outputs();
    check_loss_and_gradients().unwrap();
}

#[test]
#[ignore = "needs ../shared"]
fn the_composed_form_matches_the_original() {
    composed(check_outputs);
    composed(check_loss_and_gradients).unwrap();
}

fn check_outputs() {
    let expected = expected();
    for (task, targets, tokens) in [
        ("temp", &[Target::TEMPERATURE][..], &[54][..]),
        ("wind", &[Target::WIND_SPEED], &[55]),
        ("both", &Target::CORE, &[54, 55]),
    ] {
        let found = values(&forecast(&parameters(task, targets), tokens, &expected["features"]));
        assert_close(task, &found, &values(&expected[&format!("output.{task}")]), OUTPUT_TOLERANCE);
    }
}

fn check_loss_and_gradients() -> anyhow::Result<()> {
    let expected = expected();
    let tracked = parameters("both", &Target::CORE).tracked();
    let error = (forecast(&tracked, &[54, 55], &expected["features"]) - &expected["target"])?;
    let loss = ((error.sqr()? * 0.7)? + (error.abs()? * 0.3)?)?.mean((0, 2))?.sum_all()?;
    let wanted = values(&expected["loss.both"]);
    assert_close("loss", &values(&loss), &wanted, RELATIVE_TOLERANCE * wanted[0]);

    let wanted = import::convert(&Target::CORE, |name, _| {
        Ok(values(&expected[&format!("grad.both.{name}")]))
    })?;
    let found = tracked.gradients(&loss)?;
    assert_eq!(found.len(), wanted.iter().count());
    for (found, (name, _, wanted)) in found.iter().zip(wanted.iter()) {
        assert_close(name, found, wanted, RELATIVE_TOLERANCE * largest(wanted));
    }
    Ok(())
}
