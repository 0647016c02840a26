//! The recurrence of a GRU, with PyTorch's equations and gate order: reset, update, new.

use crate::{
    Dense, add_column_sums,
    lstm::four_gates,
    math::{flushed, sigmoid, tanh},
    matrix::{Matrix, Output, Start},
    raw::{Vector, dispatch, vectors},
};

pub struct Gru<'a> {
    pub recurrent: &'a Dense,
    pub bias: &'a [f32],
    pub steps: usize,
}

/// What the backward pass needs from the forward one.
#[derive(Default)]
pub struct GruTrace {
    /// `[steps, batch, hidden]`: the state that each step started from.
    states: Vec<f32>,
    /// `[steps, batch, 4 × hidden]`: reset, update, the state's term in the new value, and that value.
    gates: Vec<f32>,
}

impl Gru<'_> {
    /// From the projected inputs, `[batch, steps, 3 × hidden]`, to the states, `[batch, steps, hidden]`.
    pub fn forward(&self, projected: &[f32], mut trace: Option<&mut GruTrace>) -> Vec<f32> {
        let hidden = self.recurrent.inputs();
        let projected = Matrix::new(projected, self.steps * 3 * hidden);
        let size = projected.rows * hidden;
        let (mut out, mut state, mut gates) =
            (vec![0.0; self.steps * size], vec![0.0; size], vec![0.0; 4 * size]);
        if let Some(trace) = &mut trace {
            trace.states.reserve(out.len());
            trace.gates.reserve(4 * out.len());
        }
        for step in 0..self.steps {
            self.recurrent.forward(
                Matrix::new(&state, hidden),
                Output::new(&mut gates, 4 * hidden, Start::Bias(self.bias)),
            );
            if let Some(trace) = &mut trace {
                trace.states.extend_from_slice(&state);
            }
            let given = projected.columns(step * 3 * hidden, 3 * hidden);
            dispatch!(V => advance::<V>(given, &mut gates, &mut state, hidden));
            if let Some(trace) = &mut trace {
                trace.gates.extend_from_slice(&gates);
            }
            Matrix::new(&state, hidden).copy_to(&mut out[step * hidden..], self.steps * hidden);
        }
        out
    }

    /// Returns the gradient for the projected inputs, and adds to the weight's and the bias's.
    pub fn backward(
        &self,
        trace: &GruTrace,
        gradient: &[f32],
        for_weight: &mut [f32],
        for_bias: &mut [f32],
    ) -> Vec<f32> {
        let hidden = self.recurrent.inputs();
        let gradient = Matrix::new(gradient, self.steps * hidden);
        let size = gradient.rows * hidden;
        let mut out = vec![0.0; self.steps * 3 * size];
        let (mut for_state, mut for_gates) = (vec![0.0; size], vec![0.0; 4 * size]);
        let steps = trace.states.chunks_exact(size).zip(trace.gates.chunks_exact(4 * size));
        for (step, (states, gates)) in steps.enumerate().rev() {
            let given = gradient.columns(step * hidden, hidden);
            dispatch!(V => retreat::<V>(gates, states, given, &mut for_state, &mut for_gates));
            let slopes = Matrix::new(&for_gates, 4 * hidden);
            let (out, stride) = (&mut out[step * 3 * hidden..], self.steps * 3 * hidden);
            slopes.columns(0, 2 * hidden).copy_to(out, stride);
            slopes.columns(3 * hidden, hidden).copy_to(&mut out[2 * hidden..], stride);
            let carried = slopes.columns(0, 3 * hidden);
            self.recurrent.backward(carried, Output::new(&mut for_state, hidden, Start::Keep));
            self.recurrent.add_weight_gradient(carried, Matrix::new(states, hidden), for_weight);
            add_column_sums(carried, for_bias);
        }
        out
    }
}

/// Completes `gates`, whose first three quarters hold the state's terms, and moves the state on.
#[inline(always)]
fn advance<V: Vector>(given: Matrix, gates: &mut [f32], state: &mut [f32], hidden: usize) {
    for (row, gates) in gates.chunks_exact_mut(4 * hidden).enumerate() {
        let (given, gates) = (given.row(row), &mut gates[..2 * hidden]);
        for at in vectors(2 * hidden) {
            sigmoid(V::at(given, at) + V::at(gates, at)).put(gates, at);
        }
    }
    for (row, (gates, state)) in
        gates.chunks_exact_mut(4 * hidden).zip(state.chunks_exact_mut(hidden)).enumerate()
    {
        for at in vectors(hidden) {
            let [reset, update, carried, _] = four_gates::<V>(gates, hidden, at);
            let new = tanh(reset.mul_add(carried, V::at(given.row(row), 2 * hidden + at)));
            new.put(gates, 3 * hidden + at);
            update.mul_add(V::at(state, at) - new, new).put(state, at);
        }
    }
}

/// Writes the gradient for each quarter of `gates`, before activation, and leaves in `for_state`
/// the part that reaches the earlier state directly.
#[inline(always)]
fn retreat<V: Vector>(
    gates: &[f32],
    states: &[f32],
    given: Matrix,
    for_state: &mut [f32],
    for_gates: &mut [f32],
) {
    let (one, hidden) = (V::splat(1.0), given.columns);
    for (row, (for_state, out)) in
        for_state.chunks_exact_mut(hidden).zip(for_gates.chunks_exact_mut(4 * hidden)).enumerate()
    {
        for at in vectors(hidden) {
            let [reset, update, carried, new] =
                four_gates::<V>(&gates[4 * row * hidden..], hidden, at);
            let slope = flushed(V::at(for_state, at) + V::at(given.row(row), at));
            let for_new = slope * (one - update) * (one - new * new);
            let change = V::at(states, row * hidden + at) - new;
            (for_new * carried * reset * (one - reset)).put(&mut out[..hidden], at);
            (slope * change * update * (one - update)).put(&mut out[..2 * hidden], hidden + at);
            (for_new * reset).put(&mut out[..3 * hidden], 2 * hidden + at);
            for_new.put(out, 3 * hidden + at);
            (slope * update).put(for_state, at);
        }
    }
}
