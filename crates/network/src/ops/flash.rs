//! Tiled attention through candle-flash-attn, which has no backward pass.

use anyhow::Result;
use candle_core::{DType, Tensor};

use super::{Attention, composed::split_heads};

/// The kernels take 16-bit floats, and heads whose width is a multiple of 8 up to 256.
pub fn applies(qkv: &Tensor, settings: &Attention) -> bool {
    settings.tile.is_some()
        && !qkv.track_op()
        && qkv.device().is_cuda()
        && matches!(qkv.dtype(), DType::F16 | DType::BF16)
        && settings.depth.is_multiple_of(8)
        && settings.depth <= 256
}

pub fn attention(qkv: &Tensor, settings: &Attention) -> Result<Tensor> {
    let [queries, keys, values] =
        split_heads(qkv, settings)?.map(|part| part.transpose(1, 2)?.contiguous());
    let scale = (settings.depth as f32).sqrt().recip();
    Ok(candle_flash_attn::flash_attn(&queries?, &keys?, &values?, scale, false)?.flatten_from(2)?)
}
