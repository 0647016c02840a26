//! The mean of a family's checkpoints and noisy passes.

use anyhow::{Context, Result};
use rayon::prelude::*;
use stationcast_classical::{Kalman, Trees};
use stationcast_data::features::Features;
use stationcast_data::random::Key;
use stationcast_data::{Prediction, Window};
use stationcast_model::{Batch, Config, Design, Kind, Member, Net};
use stationcast_network::{Compute, Pass, Weights};

/// Features are held for this many windows at a time, and shared by all checkpoints. It is also a
/// GPU's shard, so one thread drives the device.
pub(crate) const CHUNK: usize = 2048;
/// Keeps a wild output from overflowing the quantiles.
const LOG_SPREAD_LIMIT: f32 = 6.0;

/// By target.
pub type Predictions = [Option<Prediction>; 2];

/// Of the means, and of the spreads below and above where the passes give them.
#[derive(Clone, Default)]
struct Sum {
    count: f64,
    mean: Vec<f64>,
    spreads: [Vec<f64>; 2],
}

fn add_to(sums: &mut Vec<f64>, values: impl Iterator<Item = f32>) {
    if sums.is_empty() {
        sums.extend(values.map(f64::from));
    } else {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += f64::from(value));
    }
}

impl Sum {
    fn average(self) -> Option<Prediction> {
        let divided = |sums: Vec<f64>| {
            (!sums.is_empty()).then(|| sums.iter().map(|sum| (sum / self.count) as f32).collect())
        };
        let [spread_below, spread] = self.spreads.map(divided);
        Some(Prediction { mean: divided(self.mean)?, spread, spread_below })
    }
}

/// `[family][window]`, in the order of `config.members`.
pub fn predict_families(
    config: &Config,
    members: &[Member<'_>],
    windows: &[Window<'_>],
    tta: usize,
    compute: &Compute,
) -> Result<Vec<Vec<Predictions>>> {
    let of_family = |&family| {
        let members = members.iter().filter(|member| member.checkpoint.run.kind.family() == family);
        let members: Vec<_> = members.copied().collect();
        let chunks = windows
            .chunks(CHUNK)
            .map(|chunk| predict_family(config, &members, chunk, tta, compute));
        Ok(chunks.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    };
    config.members.iter().map(of_family).collect()
}

fn predict_family(
    config: &Config,
    members: &[Member<'_>],
    windows: &[Window<'_>],
    tta: usize,
    compute: &Compute,
) -> Result<Vec<Predictions>> {
    let mut passes = Passes::new(windows, compute);
    for &Member { checkpoint, bytes } in members {
        let unusable = || format!("cannot use {}", checkpoint.file_name());
        match checkpoint.run.kind {
            Kind::Trees => {
                let trees = Trees::from_bytes(bytes).with_context(unusable)?;
                return Ok(windows.par_iter().map(|window| trees.predict(window)).collect());
            }
            Kind::Kalman => {
                let filter = Kalman::from_bytes(bytes).with_context(unusable)?;
                return Ok(windows.par_iter().map(|window| filter.predict(window)).collect());
            }
            Kind::Network | Kind::DeepGru | Kind::ShallowGru => {
                let design = Design::new(config, &checkpoint.run);
                let weights = Weights::from_bytes(bytes).with_context(unusable)?;
                let key = checkpoint.run.key().with(checkpoint.epoch as u64);
                passes.add(&design, &weights, tta, key).with_context(unusable)?;
            }
        }
    }
    Ok(passes.average())
}

/// The clean pass of one set of weights.
pub fn predict_with(
    design: &Design<'_>,
    weights: &Weights,
    windows: &[Window<'_>],
    compute: &Compute,
) -> Result<Vec<Predictions>> {
    let mut predictions = Vec::with_capacity(windows.len());
    for chunk in windows.chunks(CHUNK) {
        let mut passes = Passes::new(chunk, compute);
        passes.add(design, weights, 0, Key::new(0))?;
        predictions.extend(passes.average());
    }
    Ok(predictions)
}

/// Running sums over the passes of networks that read the same features.
struct Passes<'a> {
    windows: &'a [Window<'a>],
    compute: &'a Compute,
    features: Vec<Features>,
    sums: Vec<[Sum; 2]>,
}

impl<'a> Passes<'a> {
    fn new(windows: &'a [Window<'a>], compute: &'a Compute) -> Self {
        Self {
            windows,
            compute,
            features: Vec::new(),
            sums: vec![Default::default(); windows.len()],
        }
    }

    /// Adds one clean pass and `tta` noisy ones.
    fn add(&mut self, design: &Design<'_>, weights: &Weights, tta: usize, key: Key) -> Result<()> {
        if self.features.is_empty() {
            self.features = self.windows.par_iter().map(|window| design.features(window)).collect();
        }
        let net = design.load(weights, self.compute)?;
        let rows = design.shard_rows(self.compute);
        let shards = self.sums.par_chunks_mut(rows).zip(self.features.par_chunks(rows));
        shards.zip(self.windows.par_chunks(rows)).with_max_len(1).try_for_each(
            |((sums, features), windows)| {
                (0..=tta).try_for_each(|pass| {
                    let noise = if pass == 0 { 0.0 } else { design.config.training.noise };
                    let mut batch = Batch::default();
                    for (features, window) in features.iter().zip(windows) {
                        batch.push(design, features, noise, window.key(key).with(pass as u64));
                    }
                    add_pass(design, &*net, &batch, self.compute, sums)
                })
            },
        )
    }

    fn average(self) -> Vec<Predictions> {
        self.sums.into_iter().map(|sums| sums.map(Sum::average)).collect()
    }
}

fn add_pass(
    design: &Design<'_>,
    net: &dyn Net,
    batch: &Batch,
    compute: &Compute,
    sums: &mut [[Sum; 2]],
) -> Result<()> {
    let output = net.forward(&batch.inputs(&compute.device)?, &Pass::inference())?;
    let means = output.mean.flatten_all()?.to_vec1::<f32>()?;
    let band = output.log_band.iter().flatten().map(|logs| logs.flatten_all()?.to_vec1::<f32>());
    let band = band.collect::<Result<Vec<_>, _>>()?;
    let (horizon, tasks) = (design.config.window.horizon, design.targets.len());
    for (series, &scale) in batch.scale.iter().enumerate() {
        let sum = &mut sums[series / tasks][design.targets[series % tasks] as usize];
        let leads = series * horizon..(series + 1) * horizon;
        let mean = means[leads.clone()].iter().zip(&batch.baseline[leads.clone()]);
        sum.count += 1.0;
        add_to(&mut sum.mean, mean.map(|(output, baseline)| baseline + scale * output));
        for (spread, logs) in sum.spreads.iter_mut().zip(&band) {
            let limited = logs[leads.clone()]
                .iter()
                .map(|log| log.clamp(-LOG_SPREAD_LIMIT, LOG_SPREAD_LIMIT));
            add_to(spread, limited.map(|log| scale * log.exp()));
        }
    }
    Ok(())
}
