//! One optimiser step: sharded gradients, PGD, loss scaling and AdamW.

mod shards;
mod state;
#[cfg(test)]
mod tests;

use anyhow::{Result, ensure};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use stationcast_data::random::Key;
use stationcast_kernels::{AdamW, add_scaled, sum_of_squares};

pub use self::shards::Objective;
use self::{
    shards::{Gradient, ShardedBatch},
    state::OptimiserState,
};
use crate::{Compute, Precision, Weights, network::EMBEDDING};

/// Adversarial training (PGD: Madry et al. 2018, arXiv:1706.06083), here by projected gradient
/// ascent on each of the embedding's tensors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pgd {
    pub steps: usize,
    pub step_length: f32,
    /// How far a tensor may move from its saved value, as a Euclidean length.
    pub radius: f32,
}

impl Pgd {
    /// Steps along the normalised gradient, then back onto the ball round `saved`.
    fn ascend(&self, values: &mut [f32], saved: &[f32], gradient: &[f32]) {
        let steepness = sum_of_squares(gradient).sqrt() as f32;
        if !steepness.is_normal() {
            return;
        }
        let mut offset = values.to_vec();
        add_scaled(&mut offset, saved, -1.0);
        add_scaled(&mut offset, gradient, self.step_length / steepness);
        let distance = sum_of_squares(&offset).sqrt() as f32;
        values.copy_from_slice(saved);
        add_scaled(values, &offset, (self.radius / distance).min(1.0));
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct LearnerConfig {
    pub weight_decay: f32,
    pub pgd: Option<Pgd>,
    /// Rows that go through the network together; see [`Compute::training_shard_rows`].
    pub shard_rows: usize,
    /// Shortens a longer gradient to this Euclidean length.
    pub clip_norm: Option<f32>,
}

/// What one step did.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// The batch's loss before the update, without PGD.
    pub loss: f32,
    /// The f16 gradient overflowed, so the loss scale was halved and the weights were left alone.
    pub skipped: bool,
}

/// Weights in training, with the optimiser's state.
pub struct Learner {
    config: LearnerConfig,
    compute: Compute,
    state: OptimiserState,
}

impl Learner {
    pub fn new(weights: Weights, config: &LearnerConfig, compute: &Compute) -> Result<Self> {
        Self::with_state(OptimiserState::new(weights), config, compute)
    }

    /// Continues exactly where [`Learner::to_bytes`] was called.
    pub fn restore(bytes: &[u8], config: &LearnerConfig, compute: &Compute) -> Result<Self> {
        Self::with_state(OptimiserState::from_bytes(bytes)?, config, compute)
    }

    fn with_state(
        state: OptimiserState,
        config: &LearnerConfig,
        compute: &Compute,
    ) -> Result<Self> {
        ensure!(config.shard_rows > 0, "a shard needs at least one row");
        Ok(Self { config: config.clone(), compute: compute.clone(), state })
    }

    /// Keeps its own weights, and takes the rest of a state that [`Learner::to_bytes`] wrote.
    pub fn take_moments(&mut self, bytes: &[u8]) -> Result<()> {
        let earlier = OptimiserState::from_bytes(bytes)?;
        ensure!(earlier.weights.matches(self.weights()), "the moments are another network's");
        self.state = OptimiserState { weights: std::mem::take(&mut self.state.weights), ..earlier };
        Ok(())
    }

    pub fn weights(&self) -> &Weights {
        &self.state.weights
    }

    /// The weights, the moments, the step count and the loss scale, as a safetensors file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.state.to_bytes()
    }

    /// Learns from the objective's rows `0..rows`. `key` decides the dropout.
    /// The result does not depend on the number of threads, and an error changes nothing.
    pub fn step(
        &mut self,
        objective: &impl Objective,
        rows: usize,
        rate: f32,
        key: u64,
    ) -> Result<Step> {
        ensure!(rows > 0, "a training batch needs at least one row");
        let scaled = self.compute.precision == Precision::F16;
        let loss_scale = if scaled { self.state.loss_scale.value } else { 1.0 };
        let batch = ShardedBatch {
            rows,
            shard_rows: self.config.shard_rows,
            loss_scale,
            compute: &self.compute,
            prefetch: !self.compute.device.is_cpu(),
        };
        let gradient = self.gradient(&batch, objective, Key::new(key))?;

        let squares: Vec<f64> = gradient.tensors.par_iter().map(|g| sum_of_squares(g)).collect();
        let norm = squares.iter().sum::<f64>().sqrt() as f32 / loss_scale;
        let skipped = !norm.is_finite();
        if scaled {
            self.state.loss_scale.record(skipped)?;
        } else {
            ensure!(!skipped, "the gradient is not finite: training diverged; try a lower rate");
        }
        if !skipped {
            let clip = self.config.clip_norm.map_or(1.0, |most| (most / norm).min(1.0));
            self.update(&gradient, rate, clip / loss_scale);
        }
        Ok(Step { loss: gradient.loss, skipped })
    }

    /// The clean gradient plus, with PGD, the gradient at the last adversarial point.
    fn gradient(
        &self,
        batch: &ShardedBatch,
        objective: &impl Objective,
        key: Key,
    ) -> Result<Gradient> {
        let saved = &self.state.weights;
        let mut clean = batch.gradient(objective, saved, key)?;
        let loss = clean.loss;
        ensure!(loss.is_finite(), "the loss is {loss}: training diverged; try a lower rate");
        let Some(pgd) = self.config.pgd else { return Ok(clean) };

        let (mut moved, mut last) = (saved.clone(), None);
        for step in 0..pgd.steps {
            let slopes = &last.as_ref().unwrap_or(&clean).tensors;
            for (((name, array), saved), slope) in
                moved.0.iter_mut().zip(saved.0.values()).zip(slopes)
            {
                if name.split('.').any(|scope| scope == EMBEDDING) {
                    pgd.ascend(array.values_mut(), &saved.values, slope);
                }
            }
            last = Some(batch.gradient(objective, &moved, key.named("pgd").with(step as u64))?);
        }
        clean.add(last.as_slice());
        Ok(Gradient { loss, ..clean })
    }

    fn update(&mut self, gradient: &Gradient, rate: f32, gradient_factor: f32) {
        let OptimiserState { weights, first, second, steps, .. } = &mut self.state;
        *steps += 1;
        let adamw =
            AdamW { rate, weight_decay: self.config.weight_decay, step: *steps, gradient_factor };
        let moments = first.0.values_mut().zip(second.0.values_mut());
        let tensors: Vec<_> = weights.0.values_mut().zip(&gradient.tensors).zip(moments).collect();
        tensors.into_par_iter().for_each(|((weights, gradient), (first, second))| {
            adamw.update(weights.values_mut(), gradient, first.values_mut(), second.values_mut());
        });
    }
}
