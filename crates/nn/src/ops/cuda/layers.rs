//! Linear layers and layer normalisation.

use anyhow::Result;
use candle_core::Tensor;
use stationcast_kernels::Dropout;

use super::launch::Factor::{Plain, Transposed};
use super::launch::{Gpu, Source, WARP, pack_for};
use super::memory::{Matrix, dense};
use super::{is_tracked, with_backward};
use crate::{LayerNorm, Linear};

/// Enough warps to fill a large GPU, and few enough that their shares are quickly summed.
const NORM_BACK_WARPS: usize = 8192;

pub fn linear(x: &Tensor, layer: &Linear) -> Result<Tensor> {
    let (gpu, given, weight) = (Gpu::of(x)?, dense(x)?, layer.weight.tensor()?);
    let out = gpu.buffer([&x.dims()[..x.rank() - 1], &[layer.outputs()]].concat())?;
    gpu.multiply(Plain(Matrix::of(&given)?), Transposed(Matrix::of(&weight)?), out.matrix())?;
    gpu.add(out.matrix(), Matrix::of(&layer.bias.tensor()?)?, out.matrix())?;

    let (layer, reaches_x) = (layer.clone(), x.track_op());
    with_backward(&[x], layer.weight.trains(), out, move |gradient| {
        let (gradient, of_weight) = (Matrix::of(gradient)?, gpu.wide_buffer(weight.shape())?);
        gpu.multiply(Transposed(gradient), Plain(Matrix::of(&given)?), of_weight.matrix())?;
        layer.weight.add_gradient_on_device(of_weight.into_tensor())?;
        layer.bias.add_gradient_on_device(gpu.column_sums(gradient)?)?;
        if !reaches_x {
            return Ok(Vec::new());
        }
        let of_x = gpu.buffer(given.shape())?;
        gpu.multiply(Plain(gradient), Plain(Matrix::of(&weight)?), of_x.matrix())?;
        Ok(vec![of_x.into_tensor()])
    })
}

pub fn layer_norm(
    x: &Tensor,
    branch: Option<(&Tensor, Dropout)>,
    norm: &LayerNorm,
) -> Result<Tensor> {
    let (gpu, given, width) = (Gpu::of(x)?, dense(x)?, norm.weight.shape()[0]);
    let (branch, dropout) = (branch.map(|it| it.0), branch.map_or(Dropout::NONE, |it| it.1));
    let inputs: Vec<_> = [x].into_iter().chain(branch).collect();
    let (source, pack) = (Source::Norm { width }, pack_for(width, width / WARP));
    // A norm between layers of the compute precision may be given f32.
    let in_type = |values: Tensor| values.detach().to_dtype(x.dtype());
    let (weight, bias) = (in_type(norm.weight.tensor()?)?, in_type(norm.bias.tensor()?)?);

    let (rows, keeps) = (x.elem_count() / width, is_tracked(&inputs, norm.weight.trains()));
    let (out, added) = (gpu.buffer(x.shape())?, branch.map(dense).transpose()?);
    let standard = keeps.then(|| gpu.buffer(x.shape())).transpose()?;
    let scales = keeps.then(|| gpu.wide_buffer(rows)).transpose()?;
    gpu.kernel(source, pack, "layer_norm")?.over_warps(
        rows,
        &[
            &Matrix::of(&given)?,
            &added.as_ref().map(Matrix::of).transpose()?,
            &dropout,
            &Matrix::of(&weight)?,
            &Matrix::of(&bias)?,
            &out,
            &standard,
            &scales,
            &rows,
        ],
    )?;

    let (norm, has_branch) = (norm.clone(), branch.is_some());
    with_backward(&inputs, norm.weight.trains(), out, move |gradient| {
        let warps = rows.min(NORM_BACK_WARPS);
        let (of_x, shares) = (gpu.buffer(gradient.shape())?, gpu.wide_buffer((warps, 2 * width))?);
        let of_branch = has_branch.then(|| gpu.buffer(gradient.shape())).transpose()?;
        gpu.kernel(source, pack, "layer_norm_back")?.over_warps(
            warps,
            &[
                &Matrix::of(gradient)?,
                &standard,
                &scales,
                &Matrix::of(&weight)?,
                &dropout,
                &of_x,
                &of_branch,
                &shares,
                &warps,
                &rows,
            ],
        )?;
        let sums = gpu.wide_column_sums(shares.matrix())?;
        norm.weight.add_gradient_on_device(sums.narrow(0, 0, width)?)?;
        norm.bias.add_gradient_on_device(sums.narrow(0, width, width)?)?;
        Ok([of_x].into_iter().chain(of_branch).map(|it| it.into_tensor()).collect())
    })
}
