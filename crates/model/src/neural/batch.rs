//! Windows' features, with their noise, stacked for a network.

use std::borrow::Cow;

use anyhow::Result;
use candle_core::{Device, Tensor};
use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use stationcast_core::features::Features;
use stationcast_core::random::Key;
use stationcast_nn::standardise;

use crate::neural::design::Design;
use crate::neural::nets::net::InputTensors;

/// The most windows that one thread stacks. A CPU's shard has no more, and a GPU's has thousands.
pub const PIECE_ROWS: usize = 96;

#[derive(Default)]
pub struct Batch {
    rows: usize,
    values: Vec<f32>,
    by_lead: Vec<f32>,
    guidance: Vec<f32>,
    /// `[rows, tasks, horizon]`, where each part of a target is a task. A forecast is `baseline + scale × output`.
    pub baseline: Vec<f32>,
    /// `[rows, tasks]`.
    pub scale: Vec<f32>,
}

impl Batch {
    /// With room for these windows.
    pub fn for_windows(features: &[Features]) -> Self {
        let room =
            |length: fn(&Features) -> usize| Vec::with_capacity(features.iter().map(length).sum());
        let (values, by_lead) = (room(|it| it.values.len()), room(|it| it.by_lead.len()));
        Self { values, by_lead, ..Self::default() }
    }

    /// The windows of one piece after those of another.
    pub fn joined(pieces: &[Self]) -> Self {
        Self {
            rows: pieces.iter().map(|piece| piece.rows).sum(),
            values: join(pieces, |piece| &piece.values),
            by_lead: join(pieces, |piece| &piece.by_lead),
            guidance: join(pieces, |piece| &piece.guidance),
            baseline: join(pieces, |piece| &piece.baseline),
            scale: join(pieces, |piece| &piece.scale),
        }
    }

    /// Adds a window, with Gaussian noise of `noise` times each input's scale.
    pub fn push(&mut self, design: &Design<'_>, features: &Features, noise: f32, key: Key) {
        self.rows += 1;
        let start = self.values.len();
        self.values.extend_from_slice(&features.values);
        let row = &mut self.values[start..];
        if design.standardises() {
            let hours = design.config.window.lookback;
            let series = features.values.chunks(hours).zip(row.chunks_mut(hours)).zip(0..);
            let moments = series
                .map(|((raw, out), index)| standardise(raw, noise, key.with(index).bits(), out));
            let moments: Vec<(f32, f32)> = moments.collect();
            for &target in design.targets {
                let (mean, scale) = moments[features.token_of(target)];
                self.baseline.extend(std::iter::repeat_n(mean, design.config.window.horizon));
                self.scale.push(scale);
            }
            return;
        }
        if noise > 0.0 {
            let mut random = key.generator();
            row.iter_mut()
                .for_each(|value| *value += noise * random.sample::<f32, _>(StandardNormal));
        }
        self.by_lead.extend_from_slice(&features.by_lead);
        for &target in design.targets {
            self.baseline.extend_from_slice(&features.baseline[target]);
            let signs = [1.0, if features.mirrored { -1.0 } else { 1.0 }];
            self.scale.extend(signs[..target.parts()].iter().map(|it| it * features.scale[target]));
            self.guidance.extend_from_slice(&features.guidance[target]);
        }
        // The secondary targets get their guidance from the correction.
        if !self.guidance.is_empty() {
            self.guidance.resize(self.baseline.len(), f32::NAN);
        }
    }

    pub fn inputs(&self, device: &Device) -> Result<InputTensors> {
        self.inputs_with([&self.values, &self.by_lead].map(Cow::from), device)
    }

    /// The same without a copy, once. The baseline and the scale stay.
    pub fn take_inputs(&mut self, device: &Device) -> Result<InputTensors> {
        let taken = [&mut self.values, &mut self.by_lead].map(std::mem::take);
        self.inputs_with(taken.map(Cow::from), device)
    }

    fn inputs_with(
        &self,
        [values, by_lead]: [Cow<'_, [f32]>; 2],
        device: &Device,
    ) -> Result<InputTensors> {
        let tensor = |values: Cow<'_, [f32]>| {
            let shape = (self.rows, values.len() / self.rows);
            match values {
                Cow::Owned(values) => Tensor::from_vec(values, shape, device),
                Cow::Borrowed(values) => Tensor::from_slice(values, shape, device),
            }
        };
        let matrix =
            |values: Cow<'_, [f32]>| (!values.is_empty()).then(|| tensor(values)).transpose();
        let split = |value: &f32| if value.is_nan() { (1.0, 0.0) } else { (0.0, *value) };
        let (absent, guidance): (Vec<f32>, Vec<f32>) = self.guidance.iter().map(split).unzip();
        Ok(InputTensors {
            values: tensor(values)?,
            by_lead: matrix(by_lead)?,
            guidance: matrix(absent.into())?.zip(matrix(guidance.into())?),
        })
    }
}

/// One `part` of each piece, end to end. All threads copy, since a GPU's shard has hundreds of MB.
pub fn join<T>(pieces: &[T], part: impl Fn(&T) -> &Vec<f32>) -> Vec<f32> {
    let parts: Vec<_> = pieces.iter().map(part).collect();
    let mut all = vec![0.0; parts.iter().map(|part| part.len()).sum()];
    let mut rest = &mut all[..];
    let places: Vec<_> = parts.iter().filter_map(|part| rest.split_off_mut(..part.len())).collect();
    places.into_par_iter().zip(parts).for_each(|(place, part)| place.copy_from_slice(part));
    all
}
