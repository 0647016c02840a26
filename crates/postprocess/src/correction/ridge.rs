//! Ridge regression: weighted least squares with a penalty on each coefficient.

use stationcast_kernels::{Matrix, add_cross_products};

use crate::series::or_zero;

/// The sums that a fit of `N` predictors needs.
#[derive(Clone)]
pub(crate) struct NormalEquations<const N: usize> {
    /// Only the lower triangle is read.
    gram: [[f32; N]; N],
    moments: [f32; N],
}

impl<const N: usize> Default for NormalEquations<N> {
    fn default() -> Self {
        Self { gram: [[0.0; N]; N], moments: [0.0; N] }
    }
}

impl<const N: usize> NormalEquations<N> {
    /// `rows` are finite, and an hour whose outcome is NaN is skipped.
    pub fn add(&mut self, rows: &[[f32; N]], outcomes: &[f32], weights: &[f32]) {
        let (mut weighted, mut moments) = (Vec::with_capacity(rows.len()), self.moments);
        for ((row, &outcome), &weight) in rows.iter().zip(outcomes).zip(weights) {
            let weight = if outcome.is_nan() { 0.0 } else { weight };
            let row = row.map(|value| weight * value);
            moments.iter_mut().zip(row).for_each(|(sum, value)| *sum += value * or_zero(outcome));
            weighted.push(row);
        }
        self.moments = moments;
        if !weighted.is_empty() {
            let [left, right] =
                [&weighted, &rows[..weighted.len()]].map(|it| Matrix::new(it.as_flattened(), N));
            add_cross_products(left, right, self.gram.as_flattened_mut());
        }
    }

    /// The coefficients that fit all of `parts`, by Cholesky's method. `penalties` are positive.
    pub fn solve<'a>(parts: impl IntoIterator<Item = &'a Self>, penalties: &[f32; N]) -> [f32; N] {
        let Self { mut gram, moments: mut solution } = Self::default();
        for part in parts {
            let sums = gram.as_flattened_mut().iter_mut().zip(part.gram.as_flattened());
            sums.for_each(|(sum, add)| *sum += add);
            solution.iter_mut().zip(&part.moments).for_each(|(sum, add)| *sum += add);
        }
        // The lower triangle by columns, each of which is found whole in vector instructions.
        let (mut columns, mut solved) = ([[0.0; N]; N], [-0.0; N]);
        for at in 0..N {
            let mut sums = [-0.0; N];
            for earlier in &columns[..at] {
                sums.iter_mut().zip(earlier).for_each(|(sum, it)| *sum += it * earlier[at]);
            }
            let pivot = (gram[at][at] + penalties[at] - sums[at]).sqrt();
            solution[at] = (solution[at] - solved[at]) / pivot;
            columns[at][at] = pivot;
            for row in at + 1..N {
                columns[at][row] = (gram[row][at] - sums[row]) / pivot;
                solved[row] += columns[at][row] * solution[at];
            }
        }
        for (at, column) in columns.iter().enumerate().rev() {
            solution[at] =
                (solution[at] - dot(&column[at + 1..], &solution[at + 1..])) / column[at];
        }
        solution
    }
}

pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
