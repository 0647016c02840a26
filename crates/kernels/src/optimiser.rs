//! Arithmetic on whole parameters, and AdamW (Loshchilov and Hutter 2019, arXiv:1711.05101).

use crate::{
    math::{flushed, lanes, total},
    raw::{Vector, dispatch, vectors},
};

/// `sum += factor * values`
pub fn add_scaled(sum: &mut [f32], values: &[f32], factor: f32) {
    assert_eq!(sum.len(), values.len());
    dispatch!(V => for at in vectors(sum.len()) {
        V::at(values, at).mul_add(V::splat(factor), V::at(sum, at)).put(sum, at);
    });
}

pub fn sum_of_squares(values: &[f32]) -> f64 {
    let mut sum = 0.0;
    dispatch!(V => for chunk in values.chunks(1024) {
        let mut squares = V::zero();
        for at in vectors(chunk.len()) {
            squares = V::at(chunk, at).mul_add(V::at(chunk, at), squares);
        }
        sum += f64::from(lanes(total(squares))[0]);
    });
    sum
}

/// One update of AdamW, with PyTorch's default betas and epsilon.
#[derive(Clone, Copy, Debug)]
pub struct AdamW {
    pub rate: f32,
    pub weight_decay: f32,
    /// Counts from 1.
    pub step: u64,
    /// Multiplies the gradient first, to undo loss scaling or to clip.
    pub gradient_factor: f32,
}

impl AdamW {
    const BETAS: [f64; 2] = [0.9, 0.999];
    const EPSILON: f32 = 1e-8;

    /// Updates the weights and their first and second moments.
    pub fn update(
        self,
        weights: &mut [f32],
        gradient: &[f32],
        first: &mut [f32],
        second: &mut [f32],
    ) {
        let shares = Self::BETAS.map(|beta| (1.0 - beta) as f32);
        let corrections =
            Self::BETAS.map(|beta| (1.0 - beta.powf(self.step as f64)).recip() as f32);
        let (stride, decay) = (-self.rate * corrections[0], 1.0 - self.rate * self.weight_decay);
        dispatch!(V => for at in vectors(weights.len()) {
            let slope = V::at(gradient, at) * V::splat(self.gradient_factor);
            let (mean, square) = (V::at(first, at), V::at(second, at));
            let mean = flushed((slope - mean).mul_add(V::splat(shares[0]), mean));
            let square = flushed((slope * slope - square).mul_add(V::splat(shares[1]), square));
            let spread = (square * V::splat(corrections[1])).sqrt() + V::splat(Self::EPSILON);
            let decayed = flushed(V::at(weights, at) * V::splat(decay));
            (mean / spread).mul_add(V::splat(stride), decayed).put(weights, at);
            mean.put(first, at);
            square.put(second, at);
        });
    }
}
