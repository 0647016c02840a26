//! Weighted least squares with a penalty on each coefficient.

use crate::series::or_zero;

/// Hours are added this many at a time, and rows are a multiple of it long, to fill vectors.
const LANES: usize = 4;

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
        let rows = rows.as_chunks::<LANES>().0.iter().zip(outcomes.as_chunks::<LANES>().0);
        for ((rows, outcomes), weights) in rows.zip(weights.as_chunks::<LANES>().0) {
            let weights: [f32; LANES] =
                std::array::from_fn(
                    |hour| if outcomes[hour].is_nan() { 0.0 } else { weights[hour] },
                );
            if weights == [0.0; LANES] {
                continue;
            }
            let outcomes = outcomes.map(or_zero);
            for index in 0..N {
                let weighted: [f32; LANES] =
                    std::array::from_fn(|hour| weights[hour] * rows[hour][index]);
                self.moments[index] += dot(&weighted, &outcomes);
                let [a, b, c, d] = weighted;
                for (i, sum) in
                    self.gram[index][..(index / LANES + 1) * LANES].iter_mut().enumerate()
                {
                    *sum += a * rows[0][i] + b * rows[1][i] + c * rows[2][i] + d * rows[3][i];
                }
            }
        }
    }

    /// The coefficients that fit all of `parts`, by Cholesky's method. `penalties` are positive.
    pub fn solve<'a>(parts: impl IntoIterator<Item = &'a Self>, penalties: &[f32; N]) -> [f32; N] {
        let Self { gram: mut lower, moments: mut solution } = Self::default();
        for part in parts {
            let sums = lower.as_flattened_mut().iter_mut().zip(part.gram.as_flattened());
            sums.chain(solution.iter_mut().zip(&part.moments)).for_each(|(sum, add)| *sum += add);
        }
        for row in 0..N {
            for column in 0..row {
                let rest =
                    lower[row][column] - dot(&lower[row][..column], &lower[column][..column]);
                lower[row][column] = rest / lower[column][column];
            }
            let before = &lower[row][..row];
            let pivot = (lower[row][row] + penalties[row] - dot(before, before)).sqrt();
            solution[row] = (solution[row] - dot(before, &solution[..row])) / pivot;
            lower[row][row] = pivot;
        }
        for row in (0..N).rev() {
            let later: f32 = (row + 1..N).map(|i| lower[i][row] * solution[i]).sum();
            solution[row] = (solution[row] - later) / lower[row][row];
        }
        solution
    }
}

pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
