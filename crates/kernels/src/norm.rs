//! Layer normalisation, with the residual sum and the dropout that come before it.
//!
//! Rows go sixteen at a time, so that their sums fill one vector.

use crate::{
    Dropout,
    math::{first_lanes, lanes, totals},
    raw::{LANES, Vector, dispatch, vectors},
};

pub struct Norm<'a> {
    pub weight: &'a [f32],
    pub bias: &'a [f32],
}

/// What the backward pass needs from the forward one.
#[derive(Default)]
pub struct NormTrace {
    standardised: Vec<f32>,
    /// One over each row's standard deviation.
    inverses: Vec<[f32; LANES]>,
}

impl Norm<'_> {
    pub const EPSILON: f32 = 1e-5;

    /// Normalises the rows of `x + dropout(branch)`.
    pub fn forward(
        &self,
        x: &[f32],
        branch: Option<(&[f32], Dropout)>,
        mut trace: Option<&mut NormTrace>,
    ) -> Vec<f32> {
        let block = LANES * self.weight.len();
        let mut out = Vec::with_capacity(x.len());
        if let Some(trace) = &mut trace {
            trace.standardised.reserve(x.len());
        }
        dispatch!(V => for rows in x.chunks(block) {
            let start = out.len();
            out.extend_from_slice(rows);
            let rows = &mut out[start..];
            if let Some((branch, dropout)) = branch {
                for at in vectors(rows.len()) {
                    (V::at(rows, at) + dropout.apply(V::at(branch, start + at), start + at)).put(rows, at);
                }
            }
            let inverses = self.standardise::<V>(rows);
            if let Some(trace) = &mut trace {
                trace.standardised.extend_from_slice(rows);
                trace.inverses.push(inverses);
            }
            for row in rows.chunks_exact_mut(self.weight.len()) {
                for at in vectors(row.len()) {
                    V::at(row, at).mul_add(V::at(self.weight, at), V::at(self.bias, at)).put(row, at);
                }
            }
        });
        out
    }

    #[inline(always)]
    fn standardise<V: Vector>(&self, rows: &mut [f32]) -> [f32; LANES] {
        let width = self.weight.len();
        let count = V::splat(width as f32);
        let mut sums = [V::zero(); LANES];
        for (row, slot) in rows.chunks_exact(width).zip(&mut sums) {
            let mut sum = V::zero();
            for at in vectors(width) {
                sum = sum + V::at(row, at);
            }
            *slot = sum;
        }
        let means = lanes(totals(sums) / count);
        for ((row, slot), mean) in rows.chunks_exact(width).zip(&mut sums).zip(&means) {
            let mut squares = V::zero();
            for at in vectors(width) {
                let centred = first_lanes(V::at(row, at) - V::splat(*mean), width - at);
                squares = centred.mul_add(centred, squares);
            }
            *slot = squares;
        }
        let inverses =
            lanes(V::splat(1.0) / (totals(sums) / count + V::splat(Self::EPSILON)).sqrt());
        for ((row, mean), inverse) in rows.chunks_exact_mut(width).zip(&means).zip(&inverses) {
            for at in vectors(width) {
                ((V::at(row, at) - V::splat(*mean)) * V::splat(*inverse)).put(row, at);
            }
        }
        inverses
    }

    /// Returns the gradient for the sum that was normalised, and adds the weight's to `for_weight`.
    pub fn backward(
        &self,
        trace: &NormTrace,
        gradient: &[f32],
        for_weight: &mut [f32],
    ) -> Vec<f32> {
        let block = LANES * self.weight.len();
        let mut out = Vec::with_capacity(gradient.len());
        let blocks =
            gradient.chunks(block).zip(trace.standardised.chunks(block)).zip(&trace.inverses);
        dispatch!(V => for ((gradient, standardised), inverses) in blocks {
            let start = out.len();
            out.extend_from_slice(gradient);
            self.pull_back::<V>(&mut out[start..], standardised, inverses, for_weight);
        });
        out
    }

    #[inline(always)]
    fn pull_back<V: Vector>(
        &self,
        gradient: &mut [f32],
        standardised: &[f32],
        inverses: &[f32; LANES],
        for_weight: &mut [f32],
    ) {
        let width = self.weight.len();
        let (mut sums, mut products) = ([V::zero(); LANES], [V::zero(); LANES]);
        for (index, (row, x)) in
            gradient.chunks_exact_mut(width).zip(standardised.chunks_exact(width)).enumerate()
        {
            let (mut sum, mut product) = (V::zero(), V::zero());
            for at in vectors(width) {
                let (slope, x) = (V::at(row, at), V::at(x, at));
                slope.mul_add(x, V::at(for_weight, at)).put(for_weight, at);
                let slope = slope * V::at(self.weight, at);
                slope.put(row, at);
                (sum, product) = (sum + slope, slope.mul_add(x, product));
            }
            (sums[index], products[index]) = (sum, product);
        }
        let count = V::splat(width as f32);
        let (means, tilts) = (lanes(totals(sums) / count), lanes(totals(products) / count));
        for (index, (row, x)) in
            gradient.chunks_exact_mut(width).zip(standardised.chunks_exact(width)).enumerate()
        {
            for at in vectors(width) {
                let explained =
                    V::at(x, at).mul_add(V::splat(tilts[index]), V::splat(means[index]));
                ((V::at(row, at) - explained) * V::splat(inverses[index])).put(row, at);
            }
        }
    }
}
