//! Activations and the mixing of experts, each with the dropout that follows it.

use crate::{
    Dropout,
    math::{lanes, normal_cdf_and_density, total},
    raw::{Vector, by_vectors, dispatch, vectors},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activation {
    Identity,
    /// The exact, erf, form.
    Gelu,
    LeakyRelu,
}

impl Activation {
    /// The leaky ReLU's slope below zero.
    pub const LEAK: f32 = 0.01;

    /// The function's value and slope.
    #[inline(always)]
    fn at<V: Vector>(self, x: V) -> (V, V) {
        match self {
            Self::Identity => (x, V::splat(1.0)),
            Self::Gelu => {
                let (cdf, density) = normal_cdf_and_density(x);
                (x * cdf, x.mul_add(density, cdf))
            }
            Self::LeakyRelu => {
                let slope = V::zero().below(x, V::splat(1.0), V::splat(Self::LEAK));
                (x * slope, slope)
            }
        }
    }

    pub fn forward(self, x: &[f32], dropout: Dropout) -> Vec<f32> {
        let mut out = vec![0.0; x.len()];
        if self == Self::Gelu && dropout.rate == 0.0 {
            // Inference spends much of its time here, so this gets a loop without any choices.
            dispatch!(V => by_vectors!(x.len(), [x], [out], { Self::Gelu.at(V::load(x)).0.store(out) }));
            return out;
        }
        dispatch!(V => for at in vectors(x.len()) {
            dropout.apply(self.at(V::at(x, at)).0, at).put(&mut out, at);
        });
        out
    }

    pub fn backward(self, x: &[f32], dropout: Dropout, gradient: &[f32]) -> Vec<f32> {
        let mut out = vec![0.0; x.len()];
        dispatch!(V => for at in vectors(x.len()) {
            dropout.apply(self.at(V::at(x, at)).1 * V::at(gradient, at), at).put(&mut out, at);
        });
        out
    }
}

/// Two experts' outputs, weighted row by row by the softmax of a gate.
pub struct Mix<'a> {
    /// `[rows, length]` each.
    pub experts: [&'a [f32]; 2],
    /// `[rows, 2]`
    pub gate: &'a [f32],
    pub dropout: Dropout,
}

impl Mix<'_> {
    fn length(&self) -> usize {
        self.experts[0].len() / (self.gate.len() / 2)
    }

    /// The first expert's share of a row, and both experts' values for it.
    fn row(&self, row: usize) -> (f32, [&[f32]; 2]) {
        let share = 1.0 / (1.0 + (self.gate[2 * row + 1] - self.gate[2 * row]).exp());
        (share, self.experts.map(|expert| &expert[row * self.length()..][..self.length()]))
    }

    pub fn forward(&self) -> Vec<f32> {
        let (length, dropout) = (self.length(), self.dropout);
        let mut mixed = vec![0.0; self.experts[0].len()];
        dispatch!(V => for (row, out) in mixed.chunks_exact_mut(length).enumerate() {
            let (share, [first, second]) = self.row(row);
            for at in vectors(length) {
                let (first, second) = (V::at(first, at), V::at(second, at));
                dropout.apply((first - second).mul_add(V::splat(share), second), row * length + at).put(out, at);
            }
        });
        mixed
    }

    /// The gradients for the two experts and the gate.
    pub fn backward(&self, gradient: &[f32]) -> [Vec<f32>; 3] {
        let (length, dropout) = (self.length(), self.dropout);
        let (mut for_first, mut for_second) =
            (vec![0.0; gradient.len()], vec![0.0; gradient.len()]);
        let mut for_gate = Vec::with_capacity(self.gate.len());
        dispatch!(V => for (row, gradient) in gradient.chunks_exact(length).enumerate() {
            let (share, [first, second]) = self.row(row);
            let span = row * length..(row + 1) * length;
            let (for_first, for_second) = (&mut for_first[span.clone()], &mut for_second[span]);
            let mut for_share = V::zero();
            for at in vectors(length) {
                let slope = dropout.apply(V::at(gradient, at), row * length + at);
                (slope * V::splat(share)).put(for_first, at);
                (slope * V::splat(1.0 - share)).put(for_second, at);
                for_share = slope.mul_add(V::at(first, at) - V::at(second, at), for_share);
            }
            let slope = lanes(total(for_share))[0] * share * (1.0 - share);
            for_gate.extend([slope, -slope]);
        });
        [for_first, for_second, for_gate]
    }
}
