//! Multi-head self-attention, whole or in tiles with a running softmax (FlashAttention: Dao et al.
//! 2022, arXiv:2205.14135).
//!
//! Scores are held as `[keys, queries]`, so a vector's lanes are queries: the softmax needs no sum
//! across lanes, and narrow heads fill the vectors as well as wide ones do.

mod direct;

use std::sync::Arc;

use crate::{
    Dropout, Products, Rope,
    math::exp,
    matrix::{Aligned, Matrix, Output, Start},
    raw::{LANES, Vector, dispatch, product::multiply, vectors},
    scratch::Scratch,
};

/// Attention over `[batch, tokens, 3 × width]`: each token's query, key and value, side by side.
#[derive(Clone)]
pub struct Attention {
    pub tokens: usize,
    pub heads: usize,
    /// The width of one head.
    pub depth: usize,
    pub rope: Option<Arc<Rope>>,
    /// Take this many keys at a time, with a running softmax, instead of all at once.
    /// It matters only with dropout, or with scores far from zero.
    pub tile: Option<usize>,
    /// Applies to the weights, numbered as `[batch, heads, keys, queries]`.
    pub dropout: Dropout,
    /// For the forward pass, without dropout and with scores near zero. All else is in f32.
    pub products: Products,
}

/// One sample's queries, keys and values, `[tokens, width]` each, after RoPE.
struct Sample<'a> {
    queries: Matrix<'a>,
    keys: Matrix<'a>,
    values: Matrix<'a>,
}

impl Attention {
    fn width(&self) -> usize {
        self.heads * self.depth
    }

    /// The length of a row of queries, in whole vectors.
    fn padded(&self) -> usize {
        self.tokens.next_multiple_of(LANES)
    }

    fn scale(&self) -> f32 {
        (self.depth as f32).sqrt().recip()
    }

    fn sample<'a>(&self, qkv: &'a [f32], scratch: &'a mut Vec<f32>) -> Sample<'a> {
        let width = self.width();
        let rotated = self.rope.as_ref().map_or(qkv, |rope| {
            scratch.resize(qkv.len(), 0.0);
            rope.rotate(qkv, 1.0, scratch);
            scratch
        });
        let part =
            |values, index: usize| Matrix::new(values, 3 * width).columns(index * width, width);
        Sample { queries: part(rotated, 0), keys: part(rotated, 1), values: part(qkv, 2) }
    }

    /// `[batch, tokens, width]`
    pub fn forward(&self, qkv: &[f32]) -> Vec<f32> {
        let (tokens, width, padded) = (self.tokens, self.width(), self.padded());
        let (mut out, mut rotated) = (vec![0.0; qkv.len() / 3], Vec::new());
        // Both `[width, queries]`.
        let [mut queries, mut sums] = [width * padded; 2].map(Scratch::new);
        queries.fill(0.0);

        let samples =
            qkv.chunks_exact(3 * tokens * width).zip(out.chunks_exact_mut(tokens * width));
        for (index, (qkv, out)) in samples.enumerate() {
            let sample = self.sample(qkv, &mut rotated);
            if self.dropout.rate > 0.0 || !self.attend_directly(&sample, &mut queries, &mut sums) {
                self.attend(index, &sample, &mut queries, &mut sums);
            }
            Matrix::new(&sums, padded).columns(0, tokens).t().copy_to(out, width);
        }
        out
    }

    /// Writes the result for the sample at `index` to `sums`, whatever its scores.
    fn attend(&self, index: usize, sample: &Sample, queries: &mut [f32], sums: &mut [f32]) {
        let Self { tokens, heads, depth, .. } = *self;
        let (padded, tile) = (self.padded(), self.tile.unwrap_or(tokens).min(tokens));
        let [mut scores, mut largest, mut totals] =
            [tile * padded, padded, padded].map(Scratch::new);
        sample.queries.t().copy_to(queries, padded);
        let by_head =
            queries.chunks_exact(depth * padded).zip(sums.chunks_exact_mut(depth * padded));
        for (head, (queries, sums)) in by_head.enumerate() {
            for first in (0..tokens).step_by(tile) {
                let count = tile.min(tokens - first);
                let [keys, values] = [sample.keys, sample.values]
                    .map(|all| all.columns(head * depth, depth).rows(first, count));
                let scores = &mut scores[..count * padded];
                multiply(
                    keys,
                    Matrix::new(queries, padded).panels(),
                    Output::new(scores, padded, Start::Zero),
                );
                let position = ((index * heads + head) * tokens + first) * tokens;
                let running = (first > 0).then_some(&mut *sums);
                dispatch!(V => self.soften::<V>(scores, position, &mut largest, &mut totals, running));
                let start = if first > 0 { Start::Keep } else { Start::Zero };
                multiply(
                    values.t(),
                    Matrix::new(scores, padded).panels(),
                    Output::new(sums, padded, start),
                );
            }
            divide_columns(sums, &totals);
        }
    }

    /// Turns a tile of scores into weights relative to each query's `largest` score so far, and
    /// fades the `totals` and `running` sums of earlier tiles to match.
    #[inline(always)]
    fn soften<V: Vector>(
        &self,
        scores: &mut [f32],
        position: usize,
        largest: &mut [f32],
        totals: &mut [f32],
        mut running: Option<&mut [f32]>,
    ) {
        let (padded, scale, dropout) = (self.padded(), V::splat(self.scale()), self.dropout);
        for at in vectors(padded) {
            let (mut raised, mut total) = (column_max::<V>(scores, padded, at) * scale, V::zero());
            if let Some(sums) = &mut running {
                raised = raised.max(V::at(largest, at));
                let fade = exp(V::at(largest, at) - raised);
                total = V::at(totals, at) * fade;
                scale_column(sums, padded, at, fade);
            }
            let shift = V::zero() - raised;
            for (key, row) in scores.chunks_exact_mut(padded).enumerate() {
                let row = &mut row[at..at + LANES];
                let weight = exp(V::load(row).mul_add(scale, shift));
                total = total + weight;
                dropout.apply(weight, position + key * self.tokens + at).store(row);
            }
            raised.put(largest, at);
            total.put(totals, at);
        }
    }

    /// The gradient for `qkv`. The weights are computed again, one head at a time.
    pub fn backward(&self, qkv: &[f32], gradient: &[f32]) -> Vec<f32> {
        let Self { tokens, heads, depth, .. } = *self;
        let (width, padded) = (self.width(), self.padded());
        let (mut out, mut rotated) = (vec![0.0; qkv.len()], Vec::new());
        let [mut queries, mut slopes, mut for_queries] = [width * padded; 3].map(Aligned::zeros);
        let [mut scores, mut weights, mut for_weights] = [tokens * padded; 3].map(Aligned::zeros);

        let samples =
            qkv.chunks_exact(3 * tokens * width).zip(out.chunks_exact_mut(3 * tokens * width));
        for (index, ((qkv, out), gradient)) in
            samples.zip(gradient.chunks_exact(tokens * width)).enumerate()
        {
            let (sample, gradient) = (self.sample(qkv, &mut rotated), Matrix::new(gradient, width));
            sample.queries.t().copy_to(&mut queries, padded);
            gradient.t().copy_to(&mut slopes, padded);
            for head in 0..heads {
                let first = head * depth;
                let [own_queries, keys, values, gradient] =
                    [sample.queries, sample.keys, sample.values, gradient]
                        .map(|all| all.columns(first, depth));
                let [queries, slopes] =
                    [&queries, &slopes].map(|all| Matrix::new(all, padded).rows(first, depth));
                multiply(keys, queries.panels(), Output::new(&mut scores, padded, Start::Zero));
                multiply(
                    values,
                    slopes.panels(),
                    Output::new(&mut for_weights, padded, Start::Zero),
                );
                let position = (index * heads + head) * tokens * tokens;
                dispatch!(V => self.pull_back::<V>(&mut scores, &mut weights, &for_weights, position));

                let (for_scores, weights) =
                    (Matrix::new(&scores, padded), Matrix::new(&weights, padded));
                let for_queries =
                    Output::new(&mut for_queries[first * padded..], padded, Start::Zero);
                multiply(keys.t(), for_scores.panels(), for_queries);
                let for_keys = Output::new(&mut out[width + first..], 3 * width, Start::Zero);
                multiply(for_scores.columns(0, tokens), own_queries.panels(), for_keys);
                let for_values = Output::new(&mut out[2 * width + first..], 3 * width, Start::Zero);
                multiply(weights.columns(0, tokens), gradient.panels(), for_values);
            }
            Matrix::new(&for_queries, padded).columns(0, tokens).t().copy_to(out, 3 * width);
            if let Some(rope) = &self.rope {
                rotated.copy_from_slice(out);
                rope.rotate(&rotated, -1.0, out);
            }
        }
        out
    }

    /// Fills `weights` as they were after dropout, and replaces `scores` by their gradient.
    #[inline(always)]
    fn pull_back<V: Vector>(
        &self,
        scores: &mut [f32],
        weights: &mut [f32],
        for_weights: &[f32],
        position: usize,
    ) {
        let (padded, scale, dropout) = (self.padded(), V::splat(self.scale()), self.dropout);
        for at in vectors(padded) {
            let shift = V::zero() - column_max::<V>(scores, padded, at) * scale;
            let (mut total, mut expected) = (V::zero(), V::zero());
            for key in 0..self.tokens {
                let lanes = key * padded + at..key * padded + at + LANES;
                let weight = exp(V::load(&scores[lanes.clone()]).mul_add(scale, shift));
                let kept = dropout.apply(weight, position + key * self.tokens + at);
                (total, expected) =
                    (total + weight, kept.mul_add(V::load(&for_weights[lanes.clone()]), expected));
                weight.store(&mut scores[lanes.clone()]);
                kept.store(&mut weights[lanes]);
            }
            let inverse = V::splat(1.0) / total;
            let expected = expected * inverse * inverse;
            for key in 0..self.tokens {
                let lanes = key * padded + at..key * padded + at + LANES;
                let kept = V::load(&weights[lanes.clone()]) * inverse;
                let slope = kept * V::load(&for_weights[lanes.clone()])
                    - V::load(&scores[lanes.clone()]) * expected;
                (slope * scale).store(&mut scores[lanes.clone()]);
                kept.store(&mut weights[lanes]);
            }
        }
    }
}

fn divide_columns(rows: &mut [f32], totals: &[f32]) {
    dispatch!(V => for at in vectors(totals.len()) {
        scale_column(rows, totals.len(), at, V::splat(1.0) / V::at(totals, at));
    });
}

#[inline(always)]
fn column_max<V: Vector>(rows: &[f32], stride: usize, at: usize) -> V {
    let mut largest = V::splat(f32::MIN);
    for row in rows.chunks_exact(stride) {
        largest = largest.max(V::load(&row[at..at + LANES]));
    }
    largest
}

#[inline(always)]
fn scale_column<V: Vector>(rows: &mut [f32], stride: usize, at: usize, factor: V) {
    for row in rows.chunks_exact_mut(stride) {
        let lanes = &mut row[at..at + LANES];
        (V::load(lanes) * factor).store(lanes);
    }
}
