//! Each operation in plain candle: the path for GPUs and f16, and the reference for the fused forms.
//!
//! candle's own layer norm, last-dimension softmax and RoPE have no backward pass, so none is used.

use anyhow::Result;
use candle_core::{D, DType, Device, Shape, Tensor};
use candle_nn::ops::{sigmoid, softmax};
use stationcast_kernels::{Activation, Attention, Dropout, Norm, Rope};

use crate::{LayerNorm, Linear, layers::Lstm};

pub fn add(a: &Tensor, b: &Tensor) -> Result<Tensor> {
    Ok((a + b)?)
}

pub fn transpose(x: &Tensor) -> Result<Tensor> {
    Ok(x.transpose(1, 2)?.contiguous()?)
}

pub fn linear(x: &Tensor, layer: &Linear) -> Result<Tensor> {
    let mut shape = x.dims().to_vec();
    shape[x.rank() - 1] = layer.outputs();
    let rows = x.contiguous()?.reshape(((), layer.inputs()))?;
    let product = rows.matmul(&layer.weight.tensor()?.t()?)?;
    Ok(product.broadcast_add(&layer.bias.tensor()?)?.reshape(shape)?)
}

pub fn linear_per_token(x: &Tensor, layers: &[Linear]) -> Result<Tensor> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    for layer in layers {
        tokens.push(linear(&x.narrow(1, start, layer.inputs())?, layer)?);
        start += layer.inputs();
    }
    Ok(Tensor::stack(&tokens, 1)?)
}

/// The factors that dropout multiplies by. A GPU draws its own, from the same key.
fn mask(shape: &Shape, dropout: Dropout, device: &Device) -> Result<Tensor> {
    if device.is_cpu() {
        return Ok(Tensor::from_vec(dropout.mask(shape.elem_count()), shape, device)?);
    }
    device.set_seed(dropout.key)?;
    let kept = Tensor::rand(0f32, 1f32, shape, device)?.ge(dropout.rate)?;
    Ok((kept.to_dtype(DType::F32)? / f64::from(1.0 - dropout.rate))?)
}

fn drop_out(x: &Tensor, dropout: Dropout) -> Result<Tensor> {
    if dropout.rate == 0.0 {
        return Ok(x.clone());
    }
    Ok((x * mask(x.shape(), dropout, x.device())?.to_dtype(x.dtype())?)?)
}

pub fn activate(x: &Tensor, activation: Activation, dropout: Dropout) -> Result<Tensor> {
    let y = match activation {
        Activation::Identity => x.clone(),
        Activation::Gelu => x.gelu_erf()?,
        Activation::LeakyRelu => x.maximum(&(x * f64::from(Activation::LEAK))?)?,
    };
    drop_out(&y, dropout)
}

pub fn layer_norm(
    x: &Tensor,
    branch: Option<(&Tensor, Dropout)>,
    norm: &LayerNorm,
) -> Result<Tensor> {
    let sum = match branch {
        Some((branch, dropout)) => (x + drop_out(branch, dropout)?)?,
        None => x.clone(),
    };
    // Squares overflow f16.
    let sum = sum.to_dtype(DType::F32)?;
    let centred = sum.broadcast_sub(&sum.mean_keepdim(D::Minus1)?)?;
    let deviation = (centred.sqr()?.mean_keepdim(D::Minus1)? + f64::from(Norm::EPSILON))?.sqrt()?;
    let y = centred
        .broadcast_div(&deviation)?
        .broadcast_mul(&norm.weight.tensor()?.to_dtype(DType::F32)?)?
        .broadcast_add(&norm.bias.tensor()?.to_dtype(DType::F32)?)?;
    Ok(y.to_dtype(x.dtype())?)
}

/// Queries, keys and values as `[batch, heads, tokens, depth]`, with RoPE applied.
pub fn split_heads(qkv: &Tensor, settings: &Attention) -> Result<[Tensor; 3]> {
    let (batch, tokens, _) = qkv.dims3()?;
    let parts = qkv.reshape((batch, tokens, 3, settings.heads, ()))?;
    let part = |index| parts.narrow(2, index, 1)?.squeeze(2)?.transpose(1, 2)?.contiguous();
    let (queries, keys, values) = (part(0)?, part(1)?, part(2)?);
    Ok(match &settings.rope {
        Some(rope) => [rotate(&queries, rope)?, rotate(&keys, rope)?, values],
        None => [queries, keys, values],
    })
}

fn rotate(x: &Tensor, rope: &Rope) -> Result<Tensor> {
    let (_, _, tokens, depth) = x.dims4()?;
    let half = depth / 2;
    let angles = Tensor::from_slice(rope.angles(), (tokens, half), x.device())?;
    let (cos, sin) = (angles.cos()?.to_dtype(x.dtype())?, angles.sin()?.to_dtype(x.dtype())?);
    let (low, high) = (x.narrow(3, 0, half)?, x.narrow(3, half, half)?);
    let new_low = (low.broadcast_mul(&cos)? - high.broadcast_mul(&sin)?)?;
    let new_high = (high.broadcast_mul(&cos)? + low.broadcast_mul(&sin)?)?;
    Ok(Tensor::cat(&[new_low, new_high], 3)?.contiguous()?)
}

pub fn attention(qkv: &Tensor, settings: Attention) -> Result<Tensor> {
    let [queries, keys, values] = split_heads(qkv, &settings)?;
    let (batch, _, tokens, depth) = queries.dims4()?;
    let queries = (queries / (depth as f64).sqrt())?;
    let attended = match settings.tile {
        Some(tile) => attend_in_tiles(&queries, &keys, &values, tile)?,
        None => {
            // Key-major, as the fused form numbers the weights for dropout.
            let scores = keys.matmul(&queries.t()?)?.to_dtype(DType::F32)?;
            let weights = drop_out(&softmax(&scores, 2)?, settings.dropout)?;
            weights.to_dtype(values.dtype())?.t()?.matmul(&values)?
        }
    };
    Ok(attended.transpose(1, 2)?.reshape((batch, tokens, ()))?)
}

/// Keeps, for each query, the largest score so far and the sums taken relative to it.
fn attend_in_tiles(
    queries: &Tensor,
    keys: &Tensor,
    values: &Tensor,
    tile: usize,
) -> Result<Tensor> {
    let (batch, heads, tokens, _) = queries.dims4()?;
    let mut total = Tensor::zeros((batch, heads, tokens, 1), DType::F32, queries.device())?;
    let mut largest = (&total + f64::from(f32::MIN))?;
    let mut sum = Tensor::zeros(queries.shape(), DType::F32, queries.device())?;
    for start in (0..tokens).step_by(tile) {
        let part = |x: &Tensor| x.narrow(2, start, tile.min(tokens - start))?.contiguous();
        let scores = queries.matmul(&part(keys)?.t()?)?.to_dtype(DType::F32)?;
        // The shift cancels in the quotient, so it needs no gradient.
        let raised = largest.maximum(&scores.detach().max_keepdim(3)?)?;
        let fade = (largest - &raised)?.exp()?;
        let weights = scores.broadcast_sub(&raised)?.exp()?;
        let added = weights.to_dtype(values.dtype())?.matmul(&part(values)?)?;
        sum = (sum.broadcast_mul(&fade)? + added.to_dtype(DType::F32)?)?;
        total = ((total * fade)? + weights.sum_keepdim(3)?)?;
        largest = raised;
    }
    Ok(sum.broadcast_div(&total)?.to_dtype(values.dtype())?)
}

pub fn token(x: &Tensor, index: usize) -> Result<Tensor> {
    Ok(x.narrow(1, index, 1)?.squeeze(1)?)
}

pub fn mix(experts: &[Tensor; 2], gate: &Tensor, dropout: Dropout) -> Result<Tensor> {
    let shares = softmax(gate, 1)?.unsqueeze(2)?;
    let part = |index: usize| experts[index].broadcast_mul(&shares.narrow(1, index, 1)?);
    drop_out(&(part(0)? + part(1)?)?, dropout)
}

pub fn bilstm_at(x: &Tensor, [onward, reverse]: [&Lstm; 2], at: usize) -> Result<Tensor> {
    let rest = x.dim(1)? - at;
    let before = lstm(&x.narrow(1, 0, at + 1)?, onward, 0..=at)?;
    let after = lstm(&x.narrow(1, at, rest)?, reverse, (0..rest).rev())?;
    Ok(Tensor::cat(&[before, after], 1)?)
}

/// The state after visiting the tokens of `x` in the given order.
fn lstm(x: &Tensor, layer: &Lstm, order: impl Iterator<Item = usize>) -> Result<Tensor> {
    let mut state = Tensor::zeros((x.dim(0)?, layer.recurrent.inputs()), x.dtype(), x.device())?;
    let mut cell = state.clone();
    for step in order {
        // Projected step by step: candle's gradient of a slice is as large as the whole tensor.
        let gates = (linear(&token(x, step)?, &layer.input)? + linear(&state, &layer.recurrent)?)?;
        let gates = gates.chunk(4, 1)?;
        cell = ((sigmoid(&gates[1])? * cell)? + (sigmoid(&gates[0])? * gates[2].tanh()?)?)?;
        state = (sigmoid(&gates[3])? * cell.tanh()?)?;
    }
    Ok(state)
}

pub fn gru(projected: &Tensor, recurrent: &Linear) -> Result<Tensor> {
    let (batch, steps, _) = projected.dims3()?;
    let mut state =
        Tensor::zeros((batch, recurrent.inputs()), projected.dtype(), projected.device())?;
    let mut states = Vec::with_capacity(steps);
    for step in 0..steps {
        let given = token(projected, step)?.chunk(3, 1)?;
        let carried = linear(&state, recurrent)?.chunk(3, 1)?;
        let reset = sigmoid(&(&given[0] + &carried[0])?)?;
        let update = sigmoid(&(&given[1] + &carried[1])?)?;
        let new = (&given[2] + (reset * &carried[2])?)?.tanh()?;
        state = (&new + (update * (state - &new)?)?)?;
        states.push(state.clone());
    }
    Ok(Tensor::stack(&states, 1)?)
}
