//! Layer normalisation, with the residual sum and the dropout that come before it.
//!
//! Rows go sixteen at a time, so that their sums fill one vector.

use crate::{
    Dropout,
    math::{first_lanes, lanes, totals},
    raw::{LANES, Vector, by_vectors, dispatch, vectors},
    scratch::Scratch,
};

/// The contest network's.
const USUAL_WIDTH: usize = 128;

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
        trace: Option<&mut NormTrace>,
    ) -> Vec<f32> {
        // At a known width the short loops over a row are unrolled.
        match self.weight.len() {
            USUAL_WIDTH => dispatch!(V => self.forward_with::<V>(USUAL_WIDTH, x, branch, trace)),
            width => dispatch!(V => self.forward_with::<V>(width, x, branch, trace)),
        }
    }

    #[inline(always)]
    fn forward_with<V: Vector>(
        &self,
        width: usize,
        x: &[f32],
        branch: Option<(&[f32], Dropout)>,
        mut trace: Option<&mut NormTrace>,
    ) -> Vec<f32> {
        let Self { weight, bias } = *self;
        let mut out = Vec::with_capacity(x.len());
        let mut sums = Scratch::new(branch.map_or(0, |_| LANES * width));
        if let Some(trace) = &mut trace {
            trace.standardised.resize(x.len(), 0.0);
        }
        for mut rows in x.chunks(LANES * width) {
            let start = out.len();
            if let Some((branch, dropout)) = branch {
                let (branch, sums) = (&branch[start..], &mut sums[..rows.len()]);
                if dropout.rate == 0.0 {
                    by_vectors!(rows.len(), [rows, branch], [sums], {
                        (V::load(rows) + V::load(branch)).store(sums)
                    });
                } else {
                    for at in vectors(rows.len()) {
                        (V::at(rows, at) + dropout.apply(V::at(branch, at), start + at))
                            .put(sums, at);
                    }
                }
                rows = sums;
            }
            let [means, inverses] = moments::<V>(rows, width);
            out.resize(start + rows.len(), 0.0);
            for (index, (row, out)) in
                rows.chunks_exact(width).zip(out[start..].chunks_exact_mut(width)).enumerate()
            {
                let (mean, inverse) = (V::splat(means[index]), V::splat(inverses[index]));
                if let Some(trace) = &mut trace {
                    let kept = &mut trace.standardised[start + index * width..];
                    by_vectors!(width, [row], [kept], {
                        ((V::load(row) - mean) * inverse).store(kept)
                    });
                }
                by_vectors!(width, [row, weight, bias], [out], {
                    ((V::load(row) - mean) * inverse)
                        .mul_add(V::load(weight), V::load(bias))
                        .store(out);
                });
            }
            if let Some(trace) = &mut trace {
                trace.inverses.push(inverses);
            }
        }
        out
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

/// Each row's mean, and one over its standard deviation.
#[inline(always)]
fn moments<V: Vector>(rows: &[f32], width: usize) -> [[f32; LANES]; 2] {
    let count = V::splat(width as f32);
    let mut sums = [V::zero(); LANES];
    for (row, slot) in rows.chunks_exact(width).zip(&mut sums) {
        let mut sum = V::zero();
        by_vectors!(width, [row], [], { sum = sum + V::load(row) });
        *slot = sum;
    }
    let means = lanes(totals(sums) / count);
    for ((row, slot), mean) in rows.chunks_exact(width).zip(&mut sums).zip(&means) {
        let mut squares = V::zero();
        by_vectors!(width, [row], [], {
            let centred = first_lanes(V::load(row) - V::splat(*mean), row.len());
            squares = centred.mul_add(centred, squares);
        });
        *slot = squares;
    }
    [means, lanes(V::splat(1.0) / (totals(sums) / count + V::splat(Norm::EPSILON)).sqrt())]
}
