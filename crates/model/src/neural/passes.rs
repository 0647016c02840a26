//! The mean of a family's checkpoints and noisy passes.

use anyhow::Result;
use rayon::prelude::*;
use stationcast_core::features::Features;
use stationcast_core::random::Key;
use stationcast_core::{PerTarget, Prediction, Predictions, Window, watch};
use stationcast_nn::{Compute, Pass, Weights, explain_gpu_error};

use crate::neural::batch::{Batch, PIECE_ROWS};
use crate::neural::design::Design;
use crate::neural::nets::net::Net;

/// Features are held for this many windows at a time, and shared by all checkpoints.
const CHUNK: usize = 2048;
/// Keeps a wild output from overflowing the quantiles.
const LOG_SPREAD_LIMIT: f32 = 6.0;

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

/// Running sums over the passes of networks that read the same features.
pub(crate) struct Passes<'a> {
    windows: &'a [Window<'a>],
    compute: &'a Compute,
    features: Vec<Features>,
    sums: Vec<PerTarget<Sum>>,
}

impl<'a> Passes<'a> {
    /// The mean of the passes that `add` adds, which is called for each chunk of `windows`.
    pub fn average(
        windows: &'a [Window<'a>],
        compute: &'a Compute,
        add: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<Vec<Predictions>> {
        let mut predictions = Vec::with_capacity(windows.len());
        for windows in windows.chunks(CHUNK) {
            let sums = vec![PerTarget::default(); windows.len()];
            let mut passes = Self { windows, compute, features: Vec::new(), sums };
            add(&mut passes)?;
            predictions.extend(passes.sums.into_iter().map(|sums| sums.map(Sum::average)));
        }
        Ok(predictions)
    }

    /// Adds one clean pass and `tta` noisy ones.
    pub fn add(
        &mut self,
        design: &Design<'_>,
        weights: &Weights,
        tta: usize,
        key: Key,
    ) -> Result<()> {
        if self.features.is_empty() {
            self.features = self.windows.par_iter().map(|window| design.features(window)).collect();
        }
        let net = design.load(weights, self.compute)?;
        let rows = design.shard_rows(self.compute);
        let compute = self.compute;
        let add_shard = |((sums, features), windows): ((&mut [_], &[Features]), &[Window<'_>])| {
            (0..=tta).try_for_each(|pass| {
                watch::check()?;
                let batch = noisy_batch(design, features, windows, key, pass);
                add_pass(design, &*net, batch, compute, sums)
            })
        };
        if compute.is_accelerated() {
            let shards = self.sums.chunks_mut(rows).zip(self.features.chunks(rows));
            return shards
                .zip(self.windows.chunks(rows))
                .try_for_each(add_shard)
                .map_err(explain_gpu_error);
        }
        let shards = self.sums.par_chunks_mut(rows).zip(self.features.par_chunks(rows));
        shards.zip(self.windows.par_chunks(rows)).with_max_len(1).try_for_each(add_shard)
    }
}

/// Pass 0 has no noise.
fn noisy_batch(
    design: &Design<'_>,
    features: &[Features],
    windows: &[Window<'_>],
    key: Key,
    pass: usize,
) -> Batch {
    let noise = if pass == 0 { 0.0 } else { design.config.training.noise };
    if features.len() > PIECE_ROWS {
        let pieces = features.par_chunks(PIECE_ROWS).zip(windows.par_chunks(PIECE_ROWS));
        let pieces: Vec<_> = pieces
            .map(|(features, windows)| noisy_batch(design, features, windows, key, pass))
            .collect();
        return Batch::joined(&pieces);
    }
    let mut batch = Batch::for_windows(features);
    for (features, window) in features.iter().zip(windows) {
        batch.push(design, features, noise, window.key(key).with(pass as u64));
    }
    batch
}

fn add_pass(
    design: &Design<'_>,
    net: &dyn Net,
    mut batch: Batch,
    compute: &Compute,
    sums: &mut [PerTarget<Sum>],
) -> Result<()> {
    let output = net.forward(&batch.take_inputs(&compute.device)?, &Pass::inference())?;
    let means = output.mean.flatten_all()?.to_vec1::<f32>()?;
    let band = output.log_band.iter().flatten().map(|logs| logs.flatten_all()?.to_vec1::<f32>());
    let band = band.collect::<Result<Vec<_>, _>>()?;
    let horizon = design.config.window.horizon;
    let mut first = 0;
    for sums in sums {
        for &target in design.targets {
            let (sum, values) = (&mut sums[target], first..first + target.parts() * horizon);
            first = values.end;
            let scale = |index: usize| batch.scale[index / horizon];
            sum.count += 1.0;
            add_to(&mut sum.mean, values.clone().map(|i| batch.baseline[i] + scale(i) * means[i]));
            for (spread, logs) in sum.spreads.iter_mut().zip(&band).filter(|_| !target.is_angle()) {
                let limited = |index: usize| logs[index].clamp(-LOG_SPREAD_LIMIT, LOG_SPREAD_LIMIT);
                add_to(spread, values.clone().map(|i| scale(i) * limited(i).exp()));
            }
        }
    }
    Ok(())
}
