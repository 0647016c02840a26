//! The operations that the network is written in.

mod composed;

use std::sync::Arc;

use anyhow::Result;
use candle_core::Tensor;
pub(crate) use composed::*;
use stationcast_kernels::Dropout;

use crate::Pass;

#[derive(Clone, Copy)]
pub(crate) enum Activation {
    Identity,
    Gelu,
    Relu,
    LeakyRelu,
}

pub(crate) struct Rope(Vec<f32>);

impl Rope {
    pub fn new(tokens: usize, _heads: usize, depth: usize) -> Self {
        let half = depth / 2;
        Self(
            (0..tokens * half)
                .map(|i| (i / half) as f32 * 1e4f32.powf(-((i % half) as f32) / half as f32))
                .collect(),
        )
    }

    pub fn angles(&self) -> &[f32] {
        &self.0
    }
}

/// The settings of multi-head self-attention.
#[derive(Clone)]
pub(crate) struct Attention {
    pub heads: usize,
    pub rope: Option<Arc<Rope>>,
    /// Take this many keys at a time, with a running softmax.
    pub tile: Option<usize>,
    /// Dropout on the attention weights.
    pub dropout: f32,
}

pub(crate) fn attention(qkv: &Tensor, settings: &Attention, pass: &Pass) -> Result<Tensor> {
    composed::attention(qkv, settings, pass.dropout(settings.dropout))
}

/// The exact, erf, form.
pub fn gelu(x: &Tensor) -> Result<Tensor> {
    activate(x, Activation::Gelu, Dropout::NONE)
}

pub fn relu(x: &Tensor) -> Result<Tensor> {
    activate(x, Activation::Relu, Dropout::NONE)
}

/// In training, zeroes a share `rate` of the values and scales up the rest.
pub fn dropout(x: &Tensor, rate: f32, pass: &Pass) -> Result<Tensor> {
    activate(x, Activation::Identity, pass.dropout(rate))
}
