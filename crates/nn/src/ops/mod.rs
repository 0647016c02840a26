//! The operations that networks are written in.
//!
//! Each has a fused form, for f32 tensors on the CPU, and a composed form for everything else.
//! Those of the contest network also have kernels for a GPU.

mod composed;
#[cfg(feature = "cuda")]
pub(crate) mod cuda;
#[cfg(feature = "flash-attn")]
mod flash;
mod fused;
mod node;
#[cfg(test)]
pub(crate) mod tests;

use anyhow::{Result, ensure};
use candle_core::{DType, Tensor};
pub(crate) use stationcast_kernels::{Activation, Attention, Dropout, Products, Rope};

pub(crate) use self::composed::concatenate;
use crate::{Gru, LayerNorm, Linear, Pass, layers::Lstm};

fn fuses(x: &Tensor) -> bool {
    #[cfg(test)]
    if tests::COMPOSED_ONLY.get() {
        return false;
    }
    x.device().is_cpu() && x.dtype() == DType::F32 && x.elem_count() > 0
}

/// Calls the form of an operation that suits the tensor `$x`.
macro_rules! either_form {
    ($x:expr, $operation:ident $arguments:tt) => {
        if fuses($x) { fused::$operation $arguments } else { composed::$operation $arguments }
    };
}

/// The same for an operation that also has kernels for a GPU.
macro_rules! any_form {
    ($x:expr, $operation:ident $arguments:tt) => {{
        #[cfg(feature = "cuda")]
        if cuda::applies($x) {
            return cuda::$operation $arguments;
        }
        either_form!($x, $operation $arguments)
    }};
}

/// Whether operations on `x` are a GPU's kernels, whose dropout is the same as a CPU's.
pub(crate) fn uses_gpu_kernels(x: &Tensor) -> bool {
    #[cfg(feature = "cuda")]
    return cuda::applies(x);
    #[cfg(not(feature = "cuda"))]
    x.device().is_cuda()
}

/// The exact, erf, form of GELU.
pub fn gelu(x: &Tensor) -> Result<Tensor> {
    activate(x, Activation::Gelu, Dropout::NONE)
}

/// In training, zeroes a share `rate` of the values and scales up the rest.
pub fn dropout(x: &Tensor, rate: f32, pass: &Pass) -> Result<Tensor> {
    activate(x, Activation::Identity, pass.dropout(rate))
}

/// Of two tensors of one shape.
pub fn add(a: &Tensor, b: &Tensor) -> Result<Tensor> {
    ensure!(a.dims() == b.dims(), "cannot add {:?} to {:?}", b.dims(), a.dims());
    any_form!(a, add(a, b))
}

/// `[batch, rows, columns] -> [batch, columns, rows]`, contiguous.
pub fn transpose(x: &Tensor) -> Result<Tensor> {
    either_form!(x, transpose(x))
}

/// An activation, then dropout.
pub(crate) fn activate(x: &Tensor, activation: Activation, dropout: Dropout) -> Result<Tensor> {
    if activation == Activation::Identity && dropout.rate == 0.0 {
        return Ok(x.clone());
    }
    any_form!(x, activate(x, activation, dropout))
}

/// `[.., inputs] -> [.., outputs]`
pub(crate) fn linear(x: &Tensor, layer: &Linear) -> Result<Tensor> {
    any_form!(x, linear(x, layer))
}

/// `[batch, all the layers' inputs] -> [batch, layers, outputs]`
pub(crate) fn linear_per_token(x: &Tensor, layers: &[Linear]) -> Result<Tensor> {
    either_form!(x, linear_per_token(x, layers))
}

/// Normalises `x + dropout(branch)` over the last dimension.
pub(crate) fn layer_norm(
    x: &Tensor,
    branch: Option<(&Tensor, Dropout)>,
    norm: &LayerNorm,
) -> Result<Tensor> {
    any_form!(x, layer_norm(x, branch, norm))
}

/// `[batch, tokens, 3 × width] -> [batch, tokens, width]`
pub(crate) fn attention(qkv: &Tensor, settings: Attention) -> Result<Tensor> {
    #[cfg(feature = "cuda")]
    if cuda::applies(qkv) && cuda::fits_a_block(&settings) {
        return cuda::attention(qkv, settings);
    }
    #[cfg(feature = "flash-attn")]
    if flash::applies(qkv, &settings) {
        return flash::attention(qkv, &settings);
    }
    either_form!(qkv, attention(qkv, settings))
}

/// `[batch, tokens, width] -> [batch, width]`
pub(crate) fn token(x: &Tensor, index: usize) -> Result<Tensor> {
    any_form!(x, token(x, index))
}

/// Weights two `[batch, tokens, width]` by the softmax of `gate`, `[batch, 2]`; then dropout.
pub(crate) fn mix(experts: &[Tensor; 2], gate: &Tensor, dropout: Dropout) -> Result<Tensor> {
    any_form!(gate, mix(experts, gate, dropout))
}

/// A BiLSTM, its `[batch, tokens, width]`, and the token at which its output is read.
pub(crate) struct BiLstmInput<'a> {
    pub x: &'a Tensor,
    pub directions: [&'a Lstm; 2],
    pub at: usize,
}

/// Each BiLSTM's output at its token, `[batch, 2 × hidden]`. Each direction stops there, since
/// nothing reads its later steps. There must be at least one, and all of one size.
pub(crate) fn bilstms_at(inputs: &[BiLstmInput<'_>]) -> Result<Vec<Tensor>> {
    #[cfg(feature = "cuda")]
    if cuda::applies(inputs[0].x) {
        return inputs.iter().map(|it| cuda::bilstm_at(it.x, it.directions, it.at)).collect();
    }
    match fuses(inputs[0].x) {
        true => inputs.iter().map(|it| fused::bilstm_at(it.x, it.directions, it.at)).collect(),
        false => composed::bilstms_at(inputs),
    }
}

/// A GRU's states from its projected inputs: `[batch, steps, 3 × hidden] -> [batch, steps, hidden]`.
pub(crate) fn gru(projected: &Tensor, recurrent: &Linear) -> Result<Tensor> {
    either_form!(projected, gru(projected, recurrent))
}

impl Linear {
    /// Computes in the compute precision, and answers in the element type of `x`.
    pub fn forward(&self, x: &Tensor) -> Result<Tensor> {
        check_last(x, self.inputs())?;
        Ok(linear(&x.to_dtype(self.weight.dtype())?, self)?.to_dtype(x.dtype())?)
    }
}

impl LayerNorm {
    pub fn forward(&self, x: &Tensor) -> Result<Tensor> {
        check_last(x, self.weight.shape()[0])?;
        layer_norm(x, None, self)
    }
}

impl Gru {
    /// `[batch, steps, inputs] -> [batch, steps, hidden]`, from a state of zeros.
    pub fn forward(&self, x: &Tensor) -> Result<Tensor> {
        let projected = self.input.forward(&x.to_dtype(self.input.weight.dtype())?)?;
        Ok(gru(&projected, &self.recurrent)?.to_dtype(x.dtype())?)
    }
}

fn check_last(x: &Tensor, expected: usize) -> Result<()> {
    let shape = x.dims();
    ensure!(shape.last() == Some(&expected), "a layer of {expected} inputs was given {shape:?}");
    Ok(())
}
