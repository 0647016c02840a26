//! Helpers for the tests of this crate.

use rand::Rng;
use stationcast_data::random::Key;

use crate::{Device, Embedding, Layout, NetworkConfig, Tensor};

/// The contest network as imported checkpoints need it.
pub fn recipe(task_tokens: &[usize]) -> (NetworkConfig, Layout) {
    let embedding = Embedding::Shared { tokens: 56, length: 168 };
    let layout = Layout { embedding, task_tokens: task_tokens.to_vec(), outputs: 72 };
    (NetworkConfig { rope: false, ..NetworkConfig::default() }, layout)
}

/// Uniform within ±2.
pub fn random(shape: &[usize], seed: u64) -> Tensor {
    let mut random = Key::new(seed).generator();
    let values = (0..shape.iter().product()).map(|_| random.random_range(-2f32..2.0)).collect();
    Tensor::from_vec(values, shape, &Device::Cpu).unwrap()
}

pub fn values(tensor: &Tensor) -> Vec<f32> {
    tensor.flatten_all().unwrap().to_vec1().unwrap()
}

pub fn largest(values: &[f32]) -> f32 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

#[track_caller]
pub fn assert_close(what: &str, found: &[f32], expected: &[f32], tolerance: f32) {
    assert_eq!(found.len(), expected.len(), "{what}");
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let close = (found - expected).abs() <= tolerance;
        assert!(close, "{what}[{index}] is {found}, expected {expected} ± {tolerance}");
    }
}
