//! A BiLSTM as one product and one kernel for each step, forward and back.
//!
//! A step's input and the state before it lie side by side, and so do the two weight matrices.
//! One product then gives the gates, and they are read again while they are still in the cache.

use anyhow::{Result, ensure};
use candle_core::Tensor;

use super::elementwise::Walk;
use super::launch::Factor::{Plain, Transposed};
use super::launch::{Gpu, Kernel, Source, pack_for};
use super::memory::{Buffer, Matrix, dense};
use super::{is_tracked, with_backward};
use crate::layers::Lstm;

/// A step has few values, so smaller packs keep more of the GPU busy.
const PACK: usize = 4;

pub fn bilstm_at(x: &Tensor, [onward, reverse]: [&Lstm; 2], at: usize) -> Result<Tensor> {
    let (gpu, given, (batch, tokens, width)) = (Gpu::of(x)?, dense(x)?, x.dims3()?);
    ensure!(at < tokens, "there is no token {at} among {tokens}");
    let (hidden, trains) = (onward.recurrent.inputs(), onward.input.weight.trains());
    let walks = [
        (onward, Walk { first: 0, direction: 1, steps: at + 1 }),
        (reverse, Walk { first: tokens - 1, direction: -1, steps: tokens - at }),
    ];
    let (out, mut directions) = (gpu.buffer((batch, 2 * hidden))?, Vec::new());
    for ((layer, walk), start) in walks.into_iter().zip([0, hidden]) {
        let direction = Direction::new(&gpu, layer, walk, batch, is_tracked(&[x], trains))?;
        let state = out.matrix().with_columns(start..start + hidden);
        direction.forward(Matrix::of(&given)?.reshaped(batch), state)?;
        directions.push((direction, start));
    }

    with_backward(&[x], trains, out, move |gradient| {
        let of_x = gpu.zeros((batch, tokens, width))?;
        for (direction, start) in directions {
            let of_state = Matrix::of(gradient)?.with_columns(start..start + hidden);
            direction.backward(of_state, of_x.matrix().reshaped(batch))?;
        }
        Ok(vec![of_x.into_tensor()])
    })
}

/// One direction, and what its steps leave behind.
struct Direction {
    gpu: Gpu,
    layer: Lstm,
    walk: Walk,
    batch: usize,
    width: usize,
    hidden: usize,
    /// `[4 × hidden, width + hidden]`
    weights: Tensor,
    bias: Tensor,
    /// `[steps × batch, width + hidden]`. The first step has no state, and leaves its place unread.
    joined: Buffer,
    /// `[steps × batch, 4 × hidden]`, or one step's if no backward pass follows.
    gates: Buffer,
    /// Likewise, `hidden` wide and in f32.
    cells: Buffer,
}

impl Direction {
    fn new(gpu: &Gpu, layer: &Lstm, walk: Walk, batch: usize, keeps: bool) -> Result<Self> {
        let Lstm { input, recurrent } = layer;
        let (width, hidden) = (input.inputs(), recurrent.inputs());
        let weights = [input.weight.tensor()?.detach(), recurrent.weight.tensor()?.detach()];
        let kept_rows = if keeps { walk.steps * batch } else { batch };
        Ok(Self {
            weights: Tensor::cat(&weights, 1)?.contiguous()?,
            bias: super::add(&input.bias.tensor()?.detach(), &recurrent.bias.tensor()?.detach())?,
            joined: gpu.buffer((walk.steps * batch, width + hidden))?,
            gates: gpu.buffer((kept_rows, 4 * hidden))?,
            cells: gpu.wide_buffer((kept_rows, hidden))?,
            gpu: gpu.clone(),
            layer: layer.clone(),
            walk,
            batch,
            width,
            hidden,
        })
    }

    fn kernel(&self, name: &str) -> Result<Kernel<'_>> {
        self.gpu.kernel(Source::Lstm, pack_for(self.width | self.hidden, PACK), name)
    }

    /// The rows of a step. A buffer that holds only one step's serves every step.
    fn rows<'a>(&self, buffer: &'a Buffer, step: usize) -> Matrix<'a> {
        let first = step * self.batch % buffer.matrix().rows;
        buffer.matrix().with_rows(first..first + self.batch)
    }

    fn inputs<'a>(&self, joined: Matrix<'a>) -> Matrix<'a> {
        joined.with_columns(0..self.width)
    }

    fn states<'a>(&self, joined: Matrix<'a>) -> Matrix<'a> {
        joined.with_columns(self.width..self.width + self.hidden)
    }

    /// The columns of the joined matrices that `step` has.
    fn used<'a>(&self, joined: Matrix<'a>, step: usize) -> Matrix<'a> {
        if step == 0 { self.inputs(joined) } else { joined }
    }

    fn last_cell(&self, step: usize) -> Option<Matrix<'_>> {
        step.checked_sub(1).map(|last| self.rows(&self.cells, last))
    }

    /// `x` has a row for each window, and `last_state` is `[batch, hidden]`.
    fn forward(&self, x: Matrix<'_>, last_state: Matrix<'_>) -> Result<()> {
        let Self { gpu, walk, joined, hidden, .. } = self;
        let (weights, bias) = (Matrix::of(&self.weights)?, Matrix::of(&self.bias)?);
        let kernel = self.kernel("lstm_step")?;
        gpu.gather(x, *walk, self.inputs(joined.matrix()))?;
        for step in 0..walk.steps {
            let (gates, cell) = (self.rows(&self.gates, step), self.rows(&self.cells, step));
            let given = self.used(self.rows(joined, step), step);
            gpu.multiply(Plain(given), Transposed(self.used(weights, step)), gates)?;
            let state = match step + 1 < walk.steps {
                true => self.states(self.rows(joined, step + 1)),
                false => last_state,
            };
            kernel.over_values(
                cell.count(),
                &[&gates, &bias, &self.last_cell(step), &cell, &state, hidden],
            )?;
        }
        Ok(())
    }

    /// Backpropagation through time. It adds to `of_x`, and overwrites the gates and the cells.
    fn backward(self, of_last_state: Matrix<'_>, of_x: Matrix<'_>) -> Result<()> {
        let Self { gpu, walk, hidden, .. } = &self;
        let (weights, bias) = (Matrix::of(&self.weights)?, Matrix::of(&self.bias)?);
        let kernel = self.kernel("lstm_step_back")?;
        let of_joined = gpu.buffer((walk.steps * self.batch, weights.columns))?;
        for step in (0..walk.steps).rev() {
            let (gates, cell) = (self.rows(&self.gates, step), self.rows(&self.cells, step));
            let next = Some(step + 1).filter(|&next| next < walk.steps);
            let carried = next.map(|next| self.rows(&self.cells, next));
            let of_state =
                next.map_or(of_last_state, |next| self.states(self.rows(&of_joined, next)));
            kernel.over_values(
                cell.count(),
                &[&gates, &bias, &self.last_cell(step), &cell, &carried, &of_state, hidden],
            )?;
            let of_given = self.used(self.rows(&of_joined, step), step);
            gpu.multiply(Plain(gates), Plain(self.used(weights, step)), of_given)?;
        }
        gpu.scatter(of_x, *walk, self.inputs(of_joined.matrix()))?;
        self.add_gradients()
    }

    /// Of the parameters, once the gates hold their own gradient.
    fn add_gradients(&self) -> Result<()> {
        let (of_gates, joined) = (self.gates.matrix(), self.joined.matrix());
        let of_bias = self.gpu.column_sums(of_gates)?;
        let Lstm { input, recurrent } = &self.layer;
        for (layer, given, first) in
            [(input, self.inputs(joined), 0), (recurrent, self.states(joined), self.batch)]
        {
            layer.bias.add_gradient_on_device(of_bias.clone())?;
            if first < joined.rows {
                let [of_gates, given] =
                    [of_gates, given].map(|it| it.with_rows(first..joined.rows));
                let of_weight = self.gpu.wide_buffer(layer.weight.shape())?;
                self.gpu.multiply(Transposed(of_gates), Plain(given), of_weight.matrix())?;
                layer.weight.add_gradient_on_device(of_weight.into_tensor())?;
            }
        }
        Ok(())
    }
}
