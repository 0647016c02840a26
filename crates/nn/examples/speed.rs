//! Times the network on ready features, and prints windows a second as JSON.
//!
//! `cargo run --release -p stationcast-nn --example speed -- SHAPE [PRECISION] [SECONDS] [DEVICE] [JOB]`
//!
//! SHAPE is one that `Synthetic::named` knows. JOB is `inference` or `training`, or both if it is
//! left out. The job `parity` prints the differences from the CPU instead, and fails if they are large.
//! The job `step` takes one training step, for `scripts/gpu/check_cuda.sh`.

use std::time::Instant;

use anyhow::{Result, ensure};
use rayon::prelude::*;
use stationcast_nn::{
    Compute, Device, Learner, LearnerConfig, Objective, Parameters, Pass, Pgd, Precision, Synthetic,
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The windows of a call on a GPU: inference's chunk, and the contest's batch.
const GPU_ROWS: (usize, usize) = (2048, 10_240);

/// Shows a fall back to slower operations, which would otherwise be timed unnoticed.
struct Warnings;

impl log::Log for Warnings {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        eprintln!("{}", record.args());
    }

    fn flush(&self) {}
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

fn inference(job: &Synthetic, compute: &Compute, seconds: f64) -> Result<f64> {
    let most = if compute.is_accelerated() { GPU_ROWS.0 } else { job.input.dim(0)? };
    let rows = compute.shard_rows(job.layout.embedding.tokens(), job.config.width).min(most);
    let shard = job.resized(rows, &compute.device)?.input;
    let network = job.build(&Parameters::from_weights(&job.weights()?, compute))?;
    // Reading the result waits for a GPU to finish.
    let forward = || {
        network.forward(&shard, &Pass::inference())?.flatten_all()?.to_vec1::<f32>()?;
        Ok(())
    };
    if compute.is_accelerated() {
        return Ok(rate(seconds, |_| forward())? * rows as f64);
    }
    let shards = 8 * rayon::current_num_threads();
    Ok(rate(seconds, |_| (0..shards).into_par_iter().try_for_each(|_| forward()))?
        * (shards * rows) as f64)
}

fn training(job: &Synthetic, compute: &Compute, seconds: f64) -> Result<f64> {
    let rows = if compute.is_accelerated() { GPU_ROWS.1 } else { job.input.dim(0)? };
    let job = job.resized(rows, &compute.device)?;
    let shard_rows =
        compute.training_shard_rows(rows, job.layout.embedding.tokens(), job.config.width);
    let config = LearnerConfig { weight_decay: 0.01, pgd: None, shard_rows, clip_norm: None };
    let mut learner = Learner::new(job.weights()?, &config, compute)?;
    Ok(rate(seconds, |key| learner.step(&job, rows, 1e-3, key).map(drop))? * rows as f64)
}

/// With PGD, on the first GPU and without the probe, for a driver that counts its calls.
fn one_step(job: &Synthetic, precision: Precision) -> Result<()> {
    let compute =
        Compute { device: Device::new_cuda(0)?, precision, free_memory: Some(usize::MAX) };
    let (job, pgd) =
        (job.resized(585, &compute.device)?, Some(Pgd { steps: 3, step_length: 0.1, radius: 0.3 }));
    let config = LearnerConfig { weight_decay: 0.01, pgd, shard_rows: 585, clip_norm: None };
    Learner::new(job.weights()?, &config, &compute)?.step(&job, 585, 1e-3, 0).map(drop)
}

fn main() -> Result<()> {
    log::set_logger(&Warnings).map_err(anyhow::Error::msg)?;
    log::set_max_level(log::LevelFilter::Warn);
    stationcast_nn::keep_candle_on_calling_threads();
    let argument = |index, default: &str| std::env::args().nth(index).unwrap_or(default.to_owned());
    let job = Synthetic::named(&argument(1, "two"))?;
    let (precision, task) = (argument(2, "f32").parse()?, argument(5, "both"));
    if task == "step" {
        return one_step(&job, precision);
    }
    let compute = Compute::new(argument(4, "cpu").parse()?, precision)?;
    let seconds = argument(3, "2").parse()?;
    match &*task {
        "parity" => {
            let found = job.parity(&compute)?;
            println!(r#"{{"output": {:e}, "gradient": {:e}}}"#, found.output, found.gradient);
            ensure!(found.is_within(1.0, compute.precision), "rounding does not explain that");
        }
        "inference" => println!(r#"{{"inference": {:.0}}}"#, inference(&job, &compute, seconds)?),
        "training" => println!(r#"{{"training": {:.0}}}"#, training(&job, &compute, seconds)?),
        _ => {
            let rates = (inference(&job, &compute, seconds)?, training(&job, &compute, seconds)?);
            println!(r#"{{"inference": {:.0}, "training": {:.0}}}"#, rates.0, rates.1);
        }
    }
    Ok(())
}
