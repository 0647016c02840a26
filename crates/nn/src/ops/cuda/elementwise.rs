//! The operations of `source/elementwise.cu`.

use anyhow::Result;
use candle_core::Tensor;
use stationcast_kernels::{Activation, Dropout};

use super::launch::{Gpu, Kernel, Source, pack_for};
use super::memory::{LARGEST_PACK, Matrix, dense};
use super::with_backward;

/// Enough threads to keep a large GPU's memory busy while each sums many rows.
const FOLDING_THREADS: usize = 1 << 16;

/// Consecutive tokens of `[batch, tokens, width]`, in the order in which they are visited.
#[derive(Clone, Copy)]
pub struct Walk {
    pub first: usize,
    /// 1 or -1.
    pub direction: isize,
    pub steps: usize,
}

impl Gpu {
    /// For rows whose lengths and starts are multiples of `size`.
    fn elementwise(&self, name: &str, size: usize) -> Result<Kernel<'_>> {
        self.kernel(Source::Elementwise, pack_for(size, LARGEST_PACK), name)
    }

    /// `b` is repeated to the length of `a`, and `out` may be `a`.
    pub fn add(&self, a: Matrix<'_>, b: Matrix<'_>, out: Matrix<'_>) -> Result<()> {
        self.elementwise("add", b.count())?.over_values(a.count(), &[&a, &b, &b.count(), &out])
    }

    /// Copies tokens of `x`, with all of a window's in one row, to `[steps × batch, width]`.
    pub fn gather(&self, x: Matrix<'_>, walk: Walk, steps: Matrix<'_>) -> Result<()> {
        self.between_tokens_and_steps(x, walk, steps, false)
    }

    /// The reverse of [`Self::gather`], which adds to `x`.
    pub fn scatter(&self, x: Matrix<'_>, walk: Walk, steps: Matrix<'_>) -> Result<()> {
        self.between_tokens_and_steps(x, walk, steps, true)
    }

    fn between_tokens_and_steps(
        &self,
        x: Matrix<'_>,
        walk: Walk,
        steps: Matrix<'_>,
        back: bool,
    ) -> Result<()> {
        let (width, back) = (steps.columns, usize::from(back));
        self.elementwise("gather_tokens", width | steps.stride)?.over_values(
            steps.count(),
            &[&x, &walk.first, &walk.direction, &steps, &x.rows, &width, &back],
        )
    }

    /// Of a matrix without gaps between its rows, in f32.
    pub fn column_sums(&self, x: Matrix<'_>) -> Result<Tensor> {
        let threads_of_row = x.columns / pack_for(x.columns, LARGEST_PACK);
        let rows = (FOLDING_THREADS / threads_of_row).clamp(1, x.rows);
        let folded = self.wide_buffer((rows, x.columns))?;
        self.elementwise("fold", x.columns)?
            .over_values(rows * x.columns, &[&x, &x.count(), &folded])?;
        self.wide_column_sums(folded.matrix())
    }

    /// The same of a few thousand rows in f32.
    pub fn wide_column_sums(&self, x: Matrix<'_>) -> Result<Tensor> {
        let sums = self.wide_buffer(x.columns)?;
        let kernel = self.elementwise("sum_columns", LARGEST_PACK)?;
        kernel.launch(x.columns.div_ceil(8), 1024, &[&x, &x.rows, &x.columns, &sums])?;
        Ok(sums.into_tensor())
    }
}

pub fn add(a: &Tensor, b: &Tensor) -> Result<Tensor> {
    let gpu = Gpu::of(a)?;
    let sum = gpu.buffer(a.shape())?;
    gpu.add(Matrix::of(&dense(a)?)?, Matrix::of(&dense(b)?)?, sum.matrix())?;
    with_backward(&[a, b], false, sum, |gradient| Ok(vec![gradient.clone(); 2]))
}

pub fn activate(x: &Tensor, activation: Activation, dropout: Dropout) -> Result<Tensor> {
    let (gpu, given, count) = (Gpu::of(x)?, dense(x)?, x.elem_count());
    let out = gpu.buffer(x.shape())?;
    gpu.elementwise("activate", count)?
        .over_values(count, &[&Matrix::of(&given)?, &activation, &dropout, &out])?;

    let given = (activation != Activation::Identity).then_some(given);
    with_backward(&[x], false, out, move |gradient| {
        let (of_x, given) = (gpu.buffer(gradient.shape())?, given.as_ref().map(Matrix::of));
        gpu.elementwise("activate_back", count)?.over_values(
            count,
            &[&given.transpose()?, &Matrix::of(gradient)?, &activation, &dropout, &of_x],
        )?;
        Ok(vec![of_x.into_tensor()])
    })
}

pub fn token(x: &Tensor, index: usize) -> Result<Tensor> {
    let (gpu, (batch, tokens, width)) = (Gpu::of(x)?, x.dims3()?);
    anyhow::ensure!(index < tokens, "there is no token {index} among {tokens}");
    let (out, walk) = (gpu.buffer((batch, width))?, Walk { first: index, direction: 1, steps: 1 });
    gpu.gather(Matrix::of(&dense(x)?)?.reshaped(batch), walk, out.matrix())?;

    with_backward(&[x], false, out, move |gradient| {
        let of_x = gpu.zeros((batch, tokens, width))?;
        gpu.scatter(of_x.matrix().reshaped(batch), walk, Matrix::of(gradient)?)?;
        Ok(vec![of_x.into_tensor()])
    })
}

pub fn mix([first, second]: &[Tensor; 2], gate: &Tensor, dropout: Dropout) -> Result<Tensor> {
    let (gpu, rows) = (Gpu::of(gate)?, gate.dim(0)?);
    let (given, length) =
        ([dense(first)?, dense(second)?, dense(gate)?], first.elem_count() / rows);
    let out = gpu.buffer(first.shape())?;
    let [a, b, shares] = given.each_ref().map(Matrix::of);
    gpu.elementwise("mix", length)?
        .over_values(rows * length, &[&a?, &b?, &shares?, &dropout, &length, &out])?;

    with_backward(&[first, second, gate], false, out, move |gradient| {
        let [a, b, shares] = given.each_ref().map(Matrix::of);
        let [of_a, of_b, of_gate] = given.each_ref().map(|it| gpu.buffer(it.shape()));
        let (found, gradient) = ([of_a?, of_b?, of_gate?], Matrix::of(gradient)?);
        let [of_a, of_b, of_gate] = &found;
        gpu.elementwise("mix_back", length)?.over_warps(
            rows,
            &[&a?, &b?, &shares?, &gradient, &dropout, &length, of_a, of_b, of_gate, &rows],
        )?;
        Ok(found.map(|it| it.into_tensor()).into())
    })
}
