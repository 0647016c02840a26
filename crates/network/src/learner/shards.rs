//! A batch's gradient as the sum, in a fixed order, over fixed shards.

use std::{ops::Range, sync::mpsc, thread};

use anyhow::Result;
use candle_core::Tensor;
use rayon::prelude::*;
use stationcast_data::random::Key;
use stationcast_kernels::add_scaled;

use crate::{Compute, Parameters, Pass, Weights};

/// A model and one batch of its training data.
pub trait Objective: Sync {
    type Net: Sync;
    type Shard: Send + Sync;

    /// Assembles the layers. Called for every shard, so it should do nothing else.
    fn build(&self, parameters: &Parameters) -> Result<Self::Net>;

    /// Gathers these rows of the batch: plain CPU work, with the same result on every call.
    fn prepare(&self, rows: Range<usize>) -> Result<Self::Shard>;

    /// This shard's share of the batch's loss, as one f32. The shares are summed.
    fn loss(&self, net: &Self::Net, shard: &Self::Shard, pass: &Pass) -> Result<Tensor>;
}

/// Shards per thread whose gradients are held at once.
const SHARDS_PER_THREAD: usize = 4;

/// Rows of a GPU's shard are many, so few shards are prepared ahead.
const SHARDS_AHEAD: usize = 4;

/// A loss and its scaled gradient for each tensor, in order of name.
#[derive(Default)]
pub(super) struct Gradient {
    pub loss: f32,
    pub tensors: Vec<Vec<f32>>,
}

impl Gradient {
    /// Adds the parts one after another, so that how they were grouped changes no bit.
    pub fn add(&mut self, parts: &[Self]) {
        self.loss = parts.iter().fold(self.loss, |sum, part| sum + part.loss);
        self.tensors.par_iter_mut().enumerate().for_each(|(index, sum)| {
            parts.iter().for_each(|part| add_scaled(sum, &part.tensors[index], 1.0));
        });
    }

    fn absorb(&mut self, mut parts: Vec<Self>) {
        if self.tensors.is_empty() {
            *self = parts.remove(0);
        }
        self.add(&parts);
    }
}

pub(super) struct ShardedBatch<'a> {
    pub rows: usize,
    pub shard_rows: usize,
    pub loss_scale: f32,
    pub compute: &'a Compute,
    /// Prepare shards on other threads while this one drives a device.
    pub prefetch: bool,
}

impl ShardedBatch<'_> {
    pub fn gradient<O: Objective>(
        &self,
        objective: &O,
        weights: &Weights,
        key: Key,
    ) -> Result<Gradient> {
        let shards: Vec<Range<usize>> = (0..self.rows)
            .step_by(self.shard_rows)
            .map(|start| start..self.rows.min(start + self.shard_rows))
            .collect();
        let parameters = Parameters::from_weights(weights, self.compute);
        let learn = |rows: &Range<usize>, shard: O::Shard| {
            let tracked = parameters.tracked();
            let pass = Pass::training(key.with(rows.start as u64).bits());
            let loss = objective.loss(&objective.build(&tracked)?, &shard, &pass)?.reshape(())?;
            let tensors = tracked.gradients(&(&loss * f64::from(self.loss_scale))?)?;
            Ok(Gradient { loss: loss.to_scalar()?, tensors })
        };
        if self.prefetch {
            pipelined(objective, &shards, learn)
        } else {
            side_by_side(objective, &shards, learn)
        }
    }
}

/// Each thread prepares a shard and learns from it.
fn side_by_side<O: Objective>(
    objective: &O,
    shards: &[Range<usize>],
    learn: impl Fn(&Range<usize>, O::Shard) -> Result<Gradient> + Sync,
) -> Result<Gradient> {
    let mut sum = Gradient::default();
    for wave in shards.chunks(SHARDS_PER_THREAD * rayon::current_num_threads()) {
        let parts = wave
            .par_iter()
            .with_max_len(1)
            .map(|rows| learn(rows, objective.prepare(rows.clone())?));
        sum.absorb(parts.collect::<Result<_>>()?);
    }
    Ok(sum)
}

/// The calling thread drives the device while other threads prepare the next shards.
fn pipelined<O: Objective>(
    objective: &O,
    shards: &[Range<usize>],
    learn: impl Fn(&Range<usize>, O::Shard) -> Result<Gradient>,
) -> Result<Gradient> {
    thread::scope(|scope| {
        let workers: Vec<_> = (0..SHARDS_AHEAD)
            .map(|worker| {
                let (sender, receiver) = mpsc::sync_channel(0);
                let mut own = shards.iter().skip(worker).step_by(SHARDS_AHEAD);
                // A worker stops when nobody listens, which is after an error.
                scope.spawn(move || {
                    own.all(|rows| sender.send(objective.prepare(rows.clone())).is_ok())
                });
                receiver
            })
            .collect();
        let mut sum = Gradient::default();
        for (rows, worker) in shards.iter().zip(workers.iter().cycle()) {
            sum.absorb(vec![learn(rows, worker.recv()??)?]);
        }
        Ok(sum)
    })
}
