//! A made-up regression, on which a device is probed, compared with the CPU, and timed.

use std::ops::Range;

use anyhow::{Result, bail};
use rand::Rng;
use rand_distr::StandardNormal;
use stationcast_core::random::Key;

use crate::learner::ShardedBatch;
use crate::{
    Compute, Device, Embedding, Layout, Network, NetworkConfig, Objective, Parameters, Pass,
    Precision, Tensor, Weights, ops,
};

/// The most rows of a comparison.
const COMPARED_ROWS: usize = 32;

#[derive(Clone)]
pub struct Synthetic {
    pub config: NetworkConfig,
    pub layout: Layout,
    /// `[rows, inputs]`
    pub input: Tensor,
}

/// The lengths of the differences from the CPU in f32, over the lengths of its own results.
#[derive(Clone, Copy, Debug)]
pub struct Parity {
    pub output: f32,
    pub gradient: f32,
}

impl Parity {
    /// Whether rounding to `precision` explains it, with the factor `leeway` to spare.
    pub fn is_within(self, leeway: f32, precision: Precision) -> bool {
        let (output, gradient) = match precision {
            Precision::F32 => (1e-4, 1e-3),
            Precision::F16 => (5e-3, 2e-2),
            Precision::Bf16 => (4e-2, 8e-2),
        };
        self.output <= leeway * output && self.gradient <= leeway * gradient
    }
}

impl Synthetic {
    /// `one` and `two` are the contest network with that many tasks, `narrow` has width 32,
    /// `station` has 14 tokens with layers of their own, and `probe` is tiny.
    pub fn named(shape: &str) -> Result<Self> {
        let series = Embedding::Shared { tokens: 56, length: 168 };
        let (width, heads, embedding, task_tokens, rows) = match shape {
            "one" => (128, 8, series, vec![54], 128),
            "two" => (128, 8, series, vec![54, 55], 128),
            "narrow" => (32, 4, series, vec![54, 55], 32),
            "station" => (64, 4, Embedding::PerToken(vec![96; 14]), vec![12, 13], 256),
            "probe" => (16, 2, Embedding::Shared { tokens: 4, length: 8 }, vec![2, 3], 8),
            _ => bail!("unknown shape `{shape}`: expected one, two, narrow, station or probe"),
        };
        let mut random = Key::new(0).generator();
        let values =
            (0..rows * embedding.inputs()).map(|_| random.sample::<f32, _>(StandardNormal));
        Ok(Self {
            config: NetworkConfig {
                width,
                heads,
                feed_forward: width / 2,
                ..NetworkConfig::default()
            },
            input: Tensor::from_vec(values.collect(), (rows, embedding.inputs()), &Device::Cpu)?,
            layout: Layout { embedding, task_tokens, outputs: 72 },
        })
    }

    /// With its rows repeated or cut to `rows`, on `device`.
    pub fn resized(&self, rows: usize, device: &Device) -> Result<Self> {
        let repeated = self.input.repeat((rows.div_ceil(self.input.dim(0)?), 1))?;
        Ok(Self {
            input: repeated.narrow(0, 0, rows)?.force_contiguous()?.to_device(device)?,
            ..self.clone()
        })
    }

    pub fn weights(&self) -> Result<Weights> {
        let fresh = Parameters::fresh(0);
        self.build(&fresh)?;
        Ok(fresh.into_weights())
    }

    /// With dropout only for a GPU's kernels, since its composed operations draw their own.
    pub fn parity(&self, compute: &Compute) -> Result<Parity> {
        let (weights, rows) = (self.weights()?, self.input.dim(0)?.min(COMPARED_ROWS));
        let drops_alike = ops::uses_gpu_kernels(&self.resized(1, &compute.device)?.input);
        let results = |compute: &Compute| -> Result<[Vec<f32>; 2]> {
            let mut job = self.resized(rows, &compute.device)?;
            if !drops_alike {
                job.config.dropout = 0.0;
            }
            let network = job.build(&Parameters::from_weights(&weights, compute))?;
            let output =
                network.forward(&job.input, &Pass::inference())?.flatten_all()?.to_vec1()?;
            let batch = ShardedBatch { rows, shard_rows: rows, loss_scale: 1024.0, compute };
            Ok([output, batch.gradient(&job, &weights, None, Key::new(0))?.tensors.concat()])
        };
        let (expected, found) = (results(&Compute::default())?, results(compute)?);
        let [output, gradient] = [0, 1].map(|part| {
            let pairs = expected[part].iter().zip(&found[part]);
            let (misses, squares) =
                pairs.fold((0.0, 0.0), |(misses, squares), (expected, found)| {
                    (misses + (found - expected).powi(2), squares + expected * expected)
                });
            f32::sqrt(misses / squares)
        });
        Ok(Parity { output, gradient })
    }
}

impl Objective for Synthetic {
    type Net = Network;
    type Shard = Tensor;

    fn build(&self, parameters: &Parameters) -> Result<Network> {
        Network::new(&self.config, &self.layout, parameters)
    }

    fn prepare(&self, rows: Range<usize>) -> Result<Tensor> {
        Ok(self.input.narrow(0, rows.start, rows.len())?)
    }

    fn loss(&self, network: &Network, shard: &Tensor, pass: &Pass) -> Result<Tensor> {
        Ok((network.forward(shard, pass)? - 1.0)?.sqr()?.mean_all()?)
    }
}
