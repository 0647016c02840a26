//! Times the network on ready features, and prints windows a second as JSON.
//!
//! `cargo run --release -p stationcast-network --example speed -- SHAPE [PRECISION] [SECONDS]`
//!
//! SHAPE is `one` or `two` (the contest network with that many tasks), `narrow` (width 32, batch
//! 32) or `station` (width 64, 14 tokens of their own, batch 256).

use std::{ops::Range, time::Instant};

use anyhow::{Result, bail};
use rayon::prelude::*;
use stationcast_network::{
    Compute, Device, Embedding, Layout, Learner, LearnerConfig, Network, NetworkConfig, Objective,
    Parameters, Pass, Processor, Tensor,
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

struct Job {
    config: NetworkConfig,
    layout: Layout,
    /// `[batch, inputs]`
    input: Tensor,
}

impl Job {
    fn new(shape: &str) -> Result<Self> {
        let series = Embedding::Shared { tokens: 56, length: 168 };
        let (width, heads, embedding, task_tokens, batch) = match shape {
            "one" => (128, 8, series, vec![54], 128),
            "two" => (128, 8, series, vec![54, 55], 128),
            "narrow" => (32, 4, series, vec![54, 55], 32),
            "station" => (64, 4, Embedding::PerToken(vec![96; 14]), vec![12, 13], 256),
            _ => bail!("unknown shape `{shape}`: expected one, two, narrow or station"),
        };
        Ok(Self {
            config: NetworkConfig {
                width,
                heads,
                feed_forward: width / 2,
                ..NetworkConfig::default()
            },
            input: Tensor::randn(0f32, 1f32, (batch, embedding.inputs()), &Device::Cpu)?,
            layout: Layout { embedding, task_tokens, outputs: 72 },
        })
    }
}

impl Objective for Job {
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

/// Calls of `work` a second, after one to warm up.
fn rate(seconds: f64, mut work: impl FnMut(u64) -> Result<()>) -> Result<f64> {
    work(0)?;
    let (start, mut calls) = (Instant::now(), 0);
    while start.elapsed().as_secs_f64() < seconds {
        calls += 1;
        work(calls)?;
    }
    Ok(calls as f64 / start.elapsed().as_secs_f64())
}

fn main() -> Result<()> {
    stationcast_network::keep_candle_on_calling_threads();
    let argument = |index, default: &str| std::env::args().nth(index).unwrap_or(default.to_owned());
    let job = Job::new(&argument(1, "two"))?;
    let compute = Compute::new(Processor::Cpu, argument(2, "f32").parse()?)?;
    let seconds = argument(3, "2").parse()?;
    let (batch, tokens, width) =
        (job.input.dim(0)?, job.layout.embedding.tokens(), job.config.width);
    let fresh = Parameters::fresh(0);
    job.build(&fresh)?;
    let weights = fresh.into_weights();

    let network = job.build(&Parameters::from_weights(&weights, &compute))?;
    let shard = job.prepare(0..compute.shard_rows(tokens, width).min(batch))?;
    let shards = 8 * rayon::current_num_threads();
    let forward = |_| network.forward(&shard, &Pass::inference()).map(drop);
    let inference = rate(seconds, |_| (0..shards).into_par_iter().try_for_each(forward))?;
    let inference = inference * (shards * shard.dim(0)?) as f64;

    let shard_rows = compute.training_shard_rows(batch, tokens, width);
    let config = LearnerConfig { weight_decay: 0.01, pgd: None, shard_rows, clip_norm: None };
    let mut learner = Learner::new(weights, &config, &compute)?;
    let training =
        rate(seconds, |key| learner.step(&job, batch, 1e-3, key).map(drop))? * batch as f64;
    println!(r#"{{"inference": {inference:.0}, "training": {training:.0}}}"#);
    Ok(())
}
