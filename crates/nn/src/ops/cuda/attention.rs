//! Attention as one kernel in each direction. Its tiles are the kernel's own, for both experts.

use anyhow::Result;
use candle_core::Tensor;
use stationcast_kernels::Attention;

use super::launch::{Gpu, Source, pack_for};
use super::memory::{LARGEST_PACK, Matrix, dense};
use super::with_backward;

/// A block has a thread for each token, and 48 kB for a head's keys and values in f32.
pub fn fits_a_block(&Attention { tokens, depth, .. }: &Attention) -> bool {
    tokens <= 256 && depth <= 64 && tokens * (depth + 1) * 2 * size_of::<f32>() <= 48 << 10
}

/// RoPE's cosines and sines, `[depth / 2, tokens, 2]`, so that neighbouring threads read neighbours.
fn turns(settings: &Attention, beside: &Tensor) -> Result<Option<Tensor>> {
    let (Some(rope), half) = (&settings.rope, settings.depth / 2) else { return Ok(None) };
    let angles = (0..half).flat_map(|pair| rope.angles()[pair..].iter().step_by(half));
    let turns: Vec<f32> = angles.flat_map(|angle| [angle.cos(), angle.sin()]).collect();
    Ok(Some(Tensor::new(turns, beside.device())?))
}

pub fn attention(qkv: &Tensor, settings: Attention) -> Result<Tensor> {
    let Attention { tokens, heads, depth, dropout, .. } = settings;
    let (gpu, batch) = (Gpu::of(qkv)?, qkv.dim(0)?);
    let given = dense(qkv)?.reshape((batch, tokens, 3 * heads * depth))?;
    let (source, pack) = (Source::Attention { tokens, depth }, pack_for(depth, LARGEST_PACK));
    let turns = turns(&settings, qkv)?;
    let out = gpu.buffer((batch, tokens, heads * depth))?;
    let log_totals = gpu.wide_buffer((batch, heads, tokens))?;
    let rope = turns.as_ref().map(Matrix::of).transpose()?;
    gpu.kernel(source, pack, "attend")?.launch(
        batch * heads,
        tokens,
        &[&Matrix::of(&given)?, &rope, &dropout, &heads, &out, &log_totals],
    )?;

    with_backward(&[qkv], false, out, move |gradient| {
        let (gradient, of_qkv) = (Matrix::of(gradient)?, gpu.buffer(given.shape())?);
        let rope = turns.as_ref().map(Matrix::of).transpose()?;
        gpu.kernel(source, pack, "attend_back")?.launch(
            batch * heads,
            tokens,
            &[&Matrix::of(&given)?, &rope, &dropout, &heads, &log_totals, &gradient, &of_qkv],
        )?;
        Ok(vec![of_qkv.into_tensor()])
    })
}
