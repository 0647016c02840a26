//! Each operation in plain candle: the reference for the kernels, and the path where none applies.
//!
//! candle's own layer norm, last-dimension softmax and RoPE have no backward pass, so they may only
//! be given detached tensors.

mod attention;
mod backward;
mod lstm;

use anyhow::Result;
use candle_core::{D, DType, Shape, Tensor};
use candle_nn::ops::{sigmoid, softmax};
use stationcast_kernels::{Activation, Dropout, Norm};

#[cfg(feature = "flash-attn")]
pub use self::attention::Heads;
use self::backward::with_backward;
pub use self::{attention::attention, lstm::bilstms_at};
use crate::{LayerNorm, Linear};

/// Each part is a launch of its own, which the count of operations must know.
pub fn concatenate(parts: &[Tensor], dimension: usize) -> Result<Tensor> {
    #[cfg(test)]
    crate::counting::add_operations(parts.len() - 1);
    Ok(Tensor::cat(parts, dimension)?)
}

fn stack(parts: &[Tensor], dimension: usize) -> Result<Tensor> {
    let parts: Result<Vec<_>, _> = parts.iter().map(|part| part.unsqueeze(dimension)).collect();
    concatenate(&parts?, dimension)
}

pub fn add(a: &Tensor, b: &Tensor) -> Result<Tensor> {
    Ok((a + b)?)
}

pub fn transpose(x: &Tensor) -> Result<Tensor> {
    Ok(x.transpose(1, 2)?.contiguous()?)
}

pub fn linear(x: &Tensor, layer: &Linear) -> Result<Tensor> {
    affine(x, &layer.weight.tensor()?, &layer.bias.tensor()?)
}

/// `weight` is `[outputs, inputs]`.
fn affine(x: &Tensor, weight: &Tensor, bias: &Tensor) -> Result<Tensor> {
    let (inputs, given) = ([x, weight, bias], x.shape().clone());
    let (reaches_x, weight) = (x.track_op(), weight.detach());
    let (outputs, width) = weight.dims2()?;
    let rows = x.detach().reshape(((), width))?;
    let shape = [&given.dims()[..x.rank() - 1], &[outputs]].concat();
    let result = rows.matmul(&weight.t()?)?.broadcast_add(&bias.detach())?.reshape(shape)?;
    with_backward(inputs, result, move |gradient| {
        let gradient = gradient.reshape(((), outputs))?;
        let of_x = reaches_x.then(|| gradient.matmul(&weight)?.reshape(&given)).transpose()?;
        Ok([of_x, Some(gradient.t()?.matmul(&rows)?), Some(column_sums(&gradient)?)])
    })
}

/// Over all but the last dimension. A product adds in f32, and candle's sum in the element type.
fn column_sums(x: &Tensor) -> Result<Tensor> {
    let rows = x.reshape(((), x.dim(D::Minus1)?))?;
    let ones = Tensor::ones((1, rows.dim(0)?), x.dtype(), x.device())?;
    Ok(ones.matmul(&rows)?.squeeze(0)?)
}

pub fn linear_per_token(x: &Tensor, layers: &[Linear]) -> Result<Tensor> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    for layer in layers {
        tokens.push(linear(&x.narrow(1, start, layer.inputs())?, layer)?);
        start += layer.inputs();
    }
    stack(&tokens, 1)
}

/// The factors that dropout multiplies by, in the element type of `like`; `None` without dropout.
/// A GPU draws its own, from the seed that the step has set.
fn mask(shape: &Shape, dropout: Dropout, like: &Tensor) -> Result<Option<Tensor>> {
    if dropout.rate == 0.0 {
        return Ok(None);
    }
    // The fused form's factors are 0 or at least 1, so they pass for draws.
    let draws = match like.device().is_cpu() {
        true => Tensor::from_vec(dropout.mask(shape.elem_count()), shape, like.device())?,
        false => Tensor::rand(0f32, 1f32, shape, like.device())?,
    };
    Ok(Some((draws.ge(dropout.rate)?.to_dtype(like.dtype())? / f64::from(1.0 - dropout.rate))?))
}

fn drop_out(x: &Tensor, dropout: Dropout) -> Result<Tensor> {
    let Some(factors) = mask(x.shape(), dropout, x)? else { return Ok(x.clone()) };
    with_backward([x], (x.detach() * &factors)?, move |gradient| Ok([Some((gradient * &factors)?)]))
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
    let (weight, bias, dtype) = (norm.weight.tensor()?, norm.bias.tensor()?, x.dtype());
    // Squares overflow f16.
    let wide = sum.detach().to_dtype(DType::F32)?;
    let centred = wide.broadcast_sub(&wide.mean_keepdim(D::Minus1)?)?;
    let deviation = (centred.sqr()?.mean_keepdim(D::Minus1)? + f64::from(Norm::EPSILON))?.sqrt()?;
    let standard = centred.broadcast_div(&deviation)?.to_dtype(dtype)?;
    let gain = weight.detach().to_dtype(dtype)?;
    let result = standard.broadcast_mul(&gain)?.broadcast_add(&bias.detach().to_dtype(dtype)?)?;
    let stored = weight.dtype();
    with_backward([&sum, &weight, &bias], result, move |gradient| {
        let of_standard = gradient.broadcast_mul(&gain)?.to_dtype(DType::F32)?;
        let wide = standard.to_dtype(DType::F32)?;
        let along = wide.broadcast_mul(&(&of_standard * &wide)?.mean_keepdim(D::Minus1)?)?;
        let across = (of_standard.broadcast_sub(&of_standard.mean_keepdim(D::Minus1)?)? - along)?;
        Ok([
            Some(across.broadcast_div(&deviation)?.to_dtype(dtype)?),
            Some(column_sums(&(gradient * &standard)?)?.to_dtype(stored)?),
            Some(column_sums(gradient)?.to_dtype(stored)?),
        ])
    })
}

pub fn token(x: &Tensor, index: usize) -> Result<Tensor> {
    Ok(x.narrow(1, index, 1)?.squeeze(1)?)
}

pub fn mix(experts: &[Tensor; 2], gate: &Tensor, dropout: Dropout) -> Result<Tensor> {
    let shares = softmax(gate, 1)?.unsqueeze(2)?;
    let part = |index: usize| experts[index].broadcast_mul(&shares.narrow(1, index, 1)?);
    drop_out(&(part(0)? + part(1)?)?, dropout)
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
    stack(&states, 1)
}
