//! One direction of an LSTM, read only at its last step.

use std::f32::consts::LOG2_E;

use crate::{
    Dense, add_scaled,
    math::{exp2, flushed, sigmoid, tanh},
    matrix::{Matrix, Output, Start},
    raw::{Vector, by_vectors, dispatch, vectors},
};

/// Gates are in PyTorch's order: input, forget, cell, output.
pub struct Lstm<'a> {
    pub input: &'a Dense,
    pub recurrent: &'a Dense,
    pub biases: [&'a [f32]; 2],
    /// The tokens to visit, in order.
    pub order: &'a [usize],
}

/// The values of each step, `[steps, batch, ..]`. Inference holds one step only.
pub struct LstmTrace {
    inputs: Vec<f32>,
    /// The state and the cell that each step started from.
    states: Vec<f32>,
    cells: Vec<f32>,
    /// After their activations.
    gates: Vec<f32>,
}

/// Makes room for one more step if steps are kept, and returns the newest step.
fn next_step(steps: &mut Vec<f32>, length: usize, keep: bool) -> &mut [f32] {
    let start = if keep { steps.len() } else { 0 };
    steps.resize(start + length, 0.0);
    &mut steps[start..]
}

impl Lstm<'_> {
    /// Takes `x` as `[batch, tokens × inputs]` and returns the last state, `[batch, hidden]`.
    /// With `keep`, the trace serves for a backward pass.
    pub fn forward(&self, x: Matrix, keep: bool) -> (Vec<f32>, LstmTrace) {
        let (batch, width, hidden) = (x.rows, self.input.inputs(), self.recurrent.inputs());
        let kept = if keep { self.order.len() * batch } else { 0 };
        let [inputs, states, cells, gates] =
            [width, hidden, hidden, 4 * hidden].map(|row| Vec::with_capacity(kept * row));
        let mut trace = LstmTrace { inputs, states, cells, gates };
        let mut bias = self.biases[0].to_vec();
        add_scaled(&mut bias, self.biases[1], 1.0);
        let (mut state, mut cell) = (vec![0.0; batch * hidden], vec![0.0; batch * hidden]);

        // Projecting one step at a time keeps the gates in the first-level cache.
        for (step, token) in self.order.iter().enumerate() {
            let input = x.columns(token * width, width);
            let gates = next_step(&mut trace.gates, batch * 4 * hidden, keep);
            self.input.forward(input, Output::new(gates, 4 * hidden, Start::Bias(&bias)));
            if step > 0 {
                self.recurrent.forward(
                    Matrix::new(&state, hidden),
                    Output::new(gates, 4 * hidden, Start::Keep),
                );
            }
            if keep {
                input.copy_to(next_step(&mut trace.inputs, batch * width, keep), width);
                trace.states.extend_from_slice(&state);
                trace.cells.extend_from_slice(&cell);
                dispatch!(V => advance::<V>(gates, &mut cell, &mut state, hidden));
            } else {
                dispatch!(V => advance_untraced::<V>(gates, &mut cell, &mut state, hidden));
            }
        }
        (state, trace)
    }

    /// Takes the last state's gradient. Adds to `for_x`, `[batch, tokens × inputs]`, and to the
    /// gradients for the input and recurrent weights. Returns the gradient for either bias.
    pub fn backward(
        &self,
        trace: &LstmTrace,
        gradient: Matrix,
        for_x: &mut [f32],
        for_weights: [&mut [f32]; 2],
    ) -> Vec<f32> {
        let (batch, width, hidden) = (gradient.rows, self.input.inputs(), self.recurrent.inputs());
        let (mut for_state, mut for_cell) = (vec![0.0; batch * hidden], vec![0.0; batch * hidden]);
        gradient.copy_to(&mut for_state, hidden);
        let (mut for_bias, x_stride) = (vec![0.0; 4 * hidden], for_x.len() / batch);
        let [for_input, for_recurrent] = for_weights;

        // The weights' gradients are summed over a few steps at once, while those are in the cache.
        let span = (128 / batch).max(1);
        let mut for_gates = vec![0.0; span.min(self.order.len()) * batch * 4 * hidden];
        for (index, tokens) in self.order.chunks(span).enumerate().rev() {
            for (offset, token) in tokens.iter().enumerate().rev() {
                let (step, size) = (index * span + offset, batch * hidden);
                let (gates, cells) = (&trace.gates[4 * step * size..], &trace.cells[step * size..]);
                let slopes = &mut for_gates[4 * offset * size..][..4 * size];
                dispatch!(V => retreat::<V>(gates, cells, &for_state, &mut for_cell, slopes, hidden));
                let slopes = Matrix::new(slopes, 4 * hidden);
                self.input.backward(
                    slopes,
                    Output::new(&mut for_x[token * width..], x_stride, Start::Keep),
                );
                if step > 0 {
                    self.recurrent
                        .backward(slopes, Output::new(&mut for_state, hidden, Start::Zero));
                }
            }
            let (first, rows) = (index * span * batch, tokens.len() * batch);
            let slopes = Matrix::new(&for_gates, 4 * hidden).rows(0, rows);
            self.input.add_weight_gradient(
                slopes,
                Matrix::new(&trace.inputs, width).rows(first, rows),
                for_input,
            );
            self.recurrent.add_weight_gradient(
                slopes,
                Matrix::new(&trace.states, hidden).rows(first, rows),
                for_recurrent,
            );
            crate::add_column_sums(slopes, &mut for_bias);
        }
        for_bias
    }
}

/// Activates the gates in place, and moves the cell and the state one step on.
#[inline(always)]
fn advance<V: Vector>(gates: &mut [f32], cell: &mut [f32], state: &mut [f32], hidden: usize) {
    // Short loops, so that the processor overlaps their long chains of dependent operations.
    for (index, gate) in gates.chunks_exact_mut(hidden).enumerate() {
        for at in vectors(hidden) {
            let x = V::at(gate, at);
            if index % 4 == 2 { tanh(x) } else { sigmoid(x) }.put(gate, at);
        }
    }
    let rows = cell.chunks_exact_mut(hidden).zip(state.chunks_exact_mut(hidden));
    for ((cell, state), gates) in rows.zip(gates.chunks_exact(4 * hidden)) {
        for at in vectors(hidden) {
            let [input, forget, fresh, output] = four_gates::<V>(gates, hidden, at);
            let next = forget.mul_add(V::at(cell, at), input * fresh);
            next.put(cell, at);
            (output * tanh(next)).put(state, at);
        }
    }
}

/// The same step where nothing reads the gates again, so that two of them can share a division.
#[inline(always)]
fn advance_untraced<V: Vector>(gates: &[f32], cell: &mut [f32], state: &mut [f32], hidden: usize) {
    for (cell, gates) in cell.chunks_exact_mut(hidden).zip(gates.chunks_exact(4 * hidden)) {
        let (input, forget, fresh) = (gates, &gates[hidden..], &gates[2 * hidden..]);
        by_vectors!(hidden, [input, forget, fresh], [cell], {
            let added = sigmoid_by_tanh(V::load(input), V::load(fresh));
            sigmoid(V::load(forget)).mul_add(V::load(cell), added).store(cell);
        });
    }
    let rows = cell.chunks_exact(hidden).zip(state.chunks_exact_mut(hidden));
    for ((cell, state), gates) in rows.zip(gates.chunks_exact(4 * hidden)) {
        let output = &gates[3 * hidden..];
        by_vectors!(hidden, [output, cell], [state], {
            sigmoid_by_tanh(V::load(output), V::load(cell)).store(state);
        });
    }
}

/// `sigmoid(gate) * tanh(x)`
#[inline(always)]
fn sigmoid_by_tanh<V: Vector>(gate: V, x: V) -> V {
    let one = V::splat(1.0);
    let (gate, x) = (one + exp2(gate * V::splat(-LOG2_E)), exp2(x * V::splat(-2.0 * LOG2_E)));
    (one - x) / gate.mul_add(x, gate)
}

/// Writes the gradient for one step's gates, before activation, and moves `for_cell` one step back.
#[inline(always)]
fn retreat<V: Vector>(
    gates: &[f32],
    cells: &[f32],
    for_state: &[f32],
    for_cell: &mut [f32],
    for_gates: &mut [f32],
    hidden: usize,
) {
    let one = V::splat(1.0);
    for (row, (for_cell, out)) in
        for_cell.chunks_exact_mut(hidden).zip(for_gates.chunks_exact_mut(4 * hidden)).enumerate()
    {
        for at in vectors(hidden) {
            let [input, forget, fresh, output] =
                four_gates::<V>(&gates[4 * row * hidden..], hidden, at);
            let (before, slope) =
                (V::at(cells, row * hidden + at), V::at(for_state, row * hidden + at));
            let squashed = tanh(forget.mul_add(before, input * fresh));
            let carried =
                flushed((slope * output).mul_add(one - squashed * squashed, V::at(for_cell, at)));
            (carried * forget).put(for_cell, at);
            (carried * fresh * input * (one - input)).put(&mut out[..hidden], at);
            (carried * before * forget * (one - forget)).put(&mut out[..2 * hidden], hidden + at);
            (carried * input * (one - fresh * fresh)).put(&mut out[..3 * hidden], 2 * hidden + at);
            flushed(slope * squashed * output * (one - output)).put(out, 3 * hidden + at);
        }
    }
}

/// The vector at `at` of each quarter of a row. Lanes past a quarter's end mean nothing.
#[inline(always)]
pub(crate) fn four_gates<V: Vector>(row: &[f32], hidden: usize, at: usize) -> [V; 4] {
    [
        V::at(row, at),
        V::at(row, hidden + at),
        V::at(row, 2 * hidden + at),
        V::at(row, 3 * hidden + at),
    ]
}
