//! Attention whose scores go from the registers straight into the exponential.
//!
//! A softmax takes each query's largest score from the others only to keep the powers in range.
//! This leaves that out, and sees from the weights' totals whether they stayed in range.

use std::f32::consts::LOG2_E;

use super::{Attention, Sample, divide_columns};
use crate::{
    Products,
    math::{POWER_LIMIT, exp2},
    matrix::{Matrix, Output, PANEL, Start},
    paired::Paired,
    raw::{
        LANES, Vector, dispatch, dispatch_bf16,
        product::{Floats, Pairs, Term, multiply, multiply_pairs},
    },
    scratch::Scratch,
};

/// Keys whose scores are in the registers together.
const KEYS: usize = 4;

impl Attention {
    /// Writes a sample's result to `sums`, or returns false if its scores are too far from zero.
    pub(super) fn attend_directly(
        &self,
        sample: &Sample,
        queries: &mut [f32],
        sums: &mut [f32],
    ) -> bool {
        let (tokens, depth, padded) = (self.tokens, self.depth, self.padded());
        let paired = (self.products == Products::Bf16 && depth.is_multiple_of(2)).then(|| {
            [
                Paired::across(sample.queries),
                Paired::across(sample.keys),
                Paired::down(sample.values),
            ]
        });
        let [all_queries, keys, values] = match &paired {
            Some(paired) => paired.each_ref().map(Paired::matrix),
            None => [sample.queries, sample.keys, sample.values],
        };
        all_queries.t().copy_to(queries, padded);
        let [mut weights, mut totals] = [values.rows * padded, padded].map(Scratch::new);
        let terms = keys.columns / self.heads;
        // Within these no weight met its upper limit, and any that met the lower counts for nothing.
        let (least, most) = ((-0.5 * POWER_LIMIT).exp2(), (POWER_LIMIT - 1.0).exp2());
        for (head, sums) in sums.chunks_exact_mut(depth * padded).enumerate() {
            let scores = Scores {
                keys: keys.columns(head * terms, terms),
                queries: Matrix::new(queries, padded).rows(head * terms, terms),
                scale: self.scale() * LOG2_E,
            };
            let product = if paired.is_some() {
                dispatch_bf16!(V => scores.weigh::<V, Pairs>(&mut weights, &mut totals));
                multiply_pairs
            } else {
                dispatch!(V => scores.weigh::<V, Floats>(&mut weights, &mut totals));
                multiply
            };
            if !totals[..tokens].iter().fold(true, |all, &it| all & (least < it) & (it < most)) {
                return false;
            }
            product(
                values.columns(head * depth, depth).t(),
                Matrix::new(&weights, padded).panels(),
                Output::new(sums, padded, Start::Zero),
            );
            divide_columns(sums, &totals);
        }
        true
    }
}

/// One head's scores, as powers of two: `scale × keys · queries`.
#[derive(Clone, Copy)]
struct Scores<'a> {
    keys: Matrix<'a>,
    queries: Matrix<'a>,
    scale: f32,
}

impl Scores<'_> {
    /// Writes the weights, `[keys, queries]` as an operand of `T`, and each query's total.
    #[inline(always)]
    fn weigh<V: Vector, T: Term<V>>(&self, weights: &mut [f32], totals: &mut [f32]) {
        let padded = self.queries.columns;
        let wide = if V::WIDE_TILES { padded / PANEL * PANEL } else { 0 };
        for at in (0..wide).step_by(PANEL) {
            self.weigh_some::<V, T, { PANEL / LANES }>(at, weights, totals);
        }
        for at in (wide..padded).step_by(LANES) {
            self.weigh_some::<V, T, 1>(at, weights, totals);
        }
    }

    /// The same for `VECTORS` vectors of queries from `at`.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "the indices address several arrays")]
    fn weigh_some<V: Vector, T: Term<V>, const VECTORS: usize>(
        &self,
        at: usize,
        weights: &mut [f32],
        totals: &mut [f32],
    ) {
        let (Self { keys, queries, scale }, padded) = (*self, self.queries.columns);
        let mut sums = [V::zero(); VECTORS];
        for first in (0..keys.rows).step_by(KEYS) {
            let mut rows = [&[][..]; KEYS];
            for key in 0..KEYS {
                rows[key] = keys.row((first + key).min(keys.rows - 1));
            }
            let mut scores = [[V::zero(); KEYS]; VECTORS];
            for term in 0..keys.columns {
                let queries = &queries.values[term * padded + at..][..VECTORS * LANES];
                for key in 0..KEYS {
                    for vector in 0..VECTORS {
                        let (own, query) =
                            (V::splat(rows[key][term]), V::at(queries, vector * LANES));
                        scores[vector][key] = T::add(own, query, scores[vector][key]);
                    }
                }
            }
            for key in 0..KEYS {
                if first + key < keys.rows {
                    for vector in 0..VECTORS {
                        scores[vector][key] = exp2(scores[vector][key] * V::splat(scale));
                        sums[vector] = sums[vector] + scores[vector][key];
                    }
                }
            }
            for row in 0..KEYS / T::COUNT {
                if first + row * T::COUNT < keys.rows {
                    let out =
                        &mut weights[(first / T::COUNT + row) * padded + at..][..VECTORS * LANES];
                    for vector in 0..VECTORS {
                        T::operand(&scores[vector][row * T::COUNT..]).put(out, vector * LANES);
                    }
                }
            }
        }
        for vector in 0..VECTORS {
            sums[vector].put(totals, at + vector * LANES);
        }
    }
}
