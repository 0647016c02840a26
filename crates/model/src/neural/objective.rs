//! The loss of one batch.

use std::ops::Range;
use std::sync::OnceLock;

use anyhow::Result;
use candle_core::{Device, Tensor};
use rayon::prelude::*;
use stationcast_core::Case;
use stationcast_core::random::Key;
use stationcast_nn::{Objective, Parameters, Pass};

use crate::TrainingSet;
use crate::neural::batch::{Batch, PIECE_ROWS, join};
use crate::neural::design::Design;
use crate::neural::nets::net::{InputTensors, Net};
use crate::neural::withhold;

/// The band's loss is kept small, so that it does not pull the shared layers away from the mean.
const BAND_WEIGHT: f64 = 0.25;
/// The share of outcomes beyond each side of the band.
const TAIL_SHARE: f64 = 0.1;
/// Keeps the logarithm of an error finite.
const SMALLEST_ERROR: f32 = 1e-3;

pub(crate) struct TrainingBatch<'a> {
    pub design: Design<'a>,
    pub set: &'a TrainingSet<'a>,
    pub cases: &'a [Case],
    /// Leaves out the band's and the auxiliary losses.
    pub main_loss_only: bool,

    pub key: Key,
}

/// Beside the batch, each vector is `[rows, tasks, horizon]` and 0 where there is no outcome.
#[derive(Default)]
pub(crate) struct Shard {
    batch: Batch,
    inputs: OnceLock<InputTensors>,
    /// In the units of the network's output.
    outcomes: Vec<f32>,
    /// Each outcome's share of the batch.
    shares: Vec<f32>,
    /// The same, where the target has a band.
    banded: Vec<f32>,
    /// What multiplies squared and absolute errors to give the loss in physical units.
    squared: Vec<f32>,
    absolute: Vec<f32>,
}

impl Shard {
    fn joined(mut pieces: Vec<Self>) -> Self {
        let batches: Vec<_> = pieces.iter_mut().map(|it| std::mem::take(&mut it.batch)).collect();
        Self {
            batch: Batch::joined(&batches),
            inputs: OnceLock::new(),
            outcomes: join(&pieces, |piece| &piece.outcomes),
            shares: join(&pieces, |piece| &piece.shares),
            banded: join(&pieces, |piece| &piece.banded),
            squared: join(&pieces, |piece| &piece.squared),
            absolute: join(&pieces, |piece| &piece.absolute),
        }
    }

    /// They go to the device once, for all the passes of PGD.
    fn inputs(&self, device: &Device) -> Result<&InputTensors> {
        if let Some(inputs) = self.inputs.get() {
            return Ok(inputs);
        }
        let inputs = self.batch.inputs(device)?;
        Ok(self.inputs.get_or_init(|| inputs))
    }
}

impl TrainingBatch<'_> {
    fn gather(&self, cases: &[Case]) -> Shard {
        let config = self.design.config;
        let (training, horizon) = (&config.training, config.window.horizon);
        let mut shard = Shard::default();
        for &case in cases {
            let window = self.set.window(case);
            let key = window.key(self.key);
            let window = window.withholding(withhold::draw(
                training.withhold,
                horizon,
                key.named("withhold"),
            ));
            let first_series = shard.batch.scale.len();
            shard.batch.push(&self.design, &self.design.features(&window), training.noise, key);
            let share = (self.set.weight)(case) / (self.cases.len() * horizon) as f32;
            let outcomes = self.design.targets.iter().flat_map(|&target| {
                let mut outcome = self.set.outcome(case, target);
                if !window.can_forecast(target) {
                    outcome.fill(f32::NAN);
                }
                outcome
            });
            let outcomes: Vec<f32> = outcomes.collect();
            let tasks = self.design.tasks().zip(outcomes.chunks(horizon));
            for (series, (target, outcomes)) in (first_series..).zip(tasks) {
                let (scale, baseline) =
                    (shard.batch.scale[series], &shard.batch.baseline[series * horizon..]);
                let weight = training.loss_weight(target);
                for (outcome, baseline) in outcomes.iter().zip(baseline) {
                    let counts = !outcome.is_nan();
                    let share = if counts { share } else { 0.0 };
                    shard.outcomes.push(if counts { (outcome - baseline) / scale } else { 0.0 });
                    shard.shares.push(share);
                    shard.banded.push(if target.is_angle() { 0.0 } else { share });
                    shard.squared.push(share * weight * (1.0 - training.mae_share) * scale * scale);
                    shard.absolute.push(share * weight * training.mae_share * scale.abs());
                }
            }
        }
        shard
    }
}

impl Objective for TrainingBatch<'_> {
    type Net = Box<dyn Net>;
    type Shard = Shard;

    fn build(&self, parameters: &Parameters) -> Result<Self::Net> {
        self.design.build(parameters)
    }

    fn prepare(&self, rows: Range<usize>) -> Result<Shard> {
        let cases = &self.cases[rows];
        if cases.len() <= PIECE_ROWS {
            return Ok(self.gather(cases));
        }
        let pieces: Vec<_> = cases.par_chunks(PIECE_ROWS).map(|cases| self.gather(cases)).collect();
        Ok(Shard::joined(pieces))
    }

    fn loss(&self, net: &Self::Net, shard: &Shard, pass: &Pass) -> Result<Tensor> {
        let (config, device) = (self.design.config, &self.set.compute.device);
        let output = net.forward(shard.inputs(device)?, pass)?;
        let tensor = |values: &[f32]| Tensor::from_slice(values, output.mean.shape(), device);
        let squared = tensor(&shard.squared)?;
        let errors = (&output.mean - tensor(&shard.outcomes)?)?;
        let mut loss = (errors.sqr()? * &squared)?;
        if config.training.mae_share > 0.0 {
            loss = (loss + (errors.abs()? * tensor(&shard.absolute)?)?)?;
        }
        if self.main_loss_only {
            return Ok(loss.sum_all()?);
        }
        if let Some([below, above]) = &output.log_band {
            // The pinball loss on a logarithmic scale, so that calm and stormy cases count alike.
            let pinball = |log_distance: &Tensor, overshoot: Tensor| {
                let beyond = (overshoot.maximum(SMALLEST_ERROR)?.log()? - log_distance)?.relu()?;
                beyond + (log_distance * TAIL_SHARE)?
            };
            let band =
                (pinball(below, errors.detach())? + pinball(above, errors.detach().neg()?)?)?;
            loss = (loss + (band * (tensor(&shard.banded)? * BAND_WEIGHT)?)?)?;
        }
        for (span, forecast) in &output.auxiliary {
            let means = running_means(&shard.outcomes, &shard.shares, config.window.horizon, *span);
            let misses = ((forecast - tensor(&means)?)?.sqr()? * &squared)?;
            loss = (loss + (misses * f64::from(config.gru.auxiliary_weight))?)?;
        }
        Ok(loss.sum_all()?)
    }
}

/// Centred means over `span` leads of the outcomes that count, within each series of `horizon`.
fn running_means(outcomes: &[f32], shares: &[f32], horizon: usize, span: usize) -> Vec<f32> {
    let series = outcomes.chunks(horizon).zip(shares.chunks(horizon));
    let means = series.flat_map(|(outcomes, shares)| {
        (0..horizon).map(move |lead| {
            let leads = lead.saturating_sub(span / 2)..horizon.min(lead + span.div_ceil(2));
            let count = shares[leads.clone()].iter().filter(|&&share| share > 0.0).count();
            outcomes[leads].iter().sum::<f32>() / count.max(1) as f32
        })
    });
    means.collect()
}

#[cfg(test)]
mod tests {
    use crate::{Config, Run};
    use stationcast_core::{CheckedData, Dataset, Hour, Series, Station, Variable};

    use super::*;
    use crate::neural::nets::net::NetOutput;

    /// Forecasts the baseline.
    struct Silent;

    impl Net for Silent {
        fn forward(&self, _: &InputTensors, _: &Pass) -> Result<NetOutput> {
            let mean = Tensor::zeros((1, 2, 4), candle_core::DType::F32, &Device::Cpu)?;
            Ok(NetOutput { mean, log_band: None, auxiliary: Vec::new() })
        }
    }

    #[test]
    fn the_loss_mixes_mse_and_mae_in_physical_units_over_observed_hours_only() {
        let text = "targets = ['temperature', 'wind_speed']
            window = { lookback = 24, horizon = 4 }
            training = { mae_share = 0.3, loss_weights = [1.0, 1.0], withhold = 0.0 }";
        let config = Config::parse(text, "test").unwrap();
        let mut station = Station::new("a");
        let values = [10.0; 24].into_iter().chain([12.0, f32::NAN, 7.0, 10.0]);
        station.readings[Variable::Temperature] = Series::new(Hour(0), values.collect());
        station.readings[Variable::WindSpeed] = Series::new(Hour(24), vec![9.0; 4]);
        let set = TrainingSet {
            config: &config,
            run: Run::plan(&config)[0],
            checked: &CheckedData::new(Dataset::new(vec![station]).unwrap()),
            withheld: Default::default(),
            training: vec![Case::new(0, Hour(23))],
            weight: &|_| 1.0,
            validation: Vec::new(),
            start: None,
            compute: &Default::default(),
        };
        let (design, key) = (Design::new(&config, &set.run), Key::new(0));
        let batch =
            TrainingBatch { design, set: &set, cases: &set.training, main_loss_only: false, key };
        let net: Box<dyn Net> = Box::new(Silent);
        let loss = batch.loss(&net, &batch.prepare(0..1).unwrap(), &Pass::inference()).unwrap();
        let expected = (0.7 * (4.0 + 9.0) + 0.3 * (2.0 + 3.0)) / 4.0;
        assert!((loss.to_scalar::<f32>().unwrap() - expected).abs() < 1e-5, "{loss}");
    }

    #[test]
    fn running_means_skip_missing_outcomes() {
        let means = running_means(&[3.0, 0.0, 6.0, 9.0], &[1.0, 0.0, 1.0, 1.0], 4, 3);
        assert_eq!(means, [3.0, 4.5, 7.5, 7.5]);
    }
}
