//! Matrices in bf16.

use crate::{
    matrix::Matrix,
    raw::{Bf16Vector, LANES, Vector, by_vectors, dispatch_bf16},
    scratch::Scratch,
};

/// Along the summed dimension, each two neighbours share 32 bits. An odd one out is paired with zero.
pub(crate) struct Paired {
    values: Scratch,
    columns: usize,
}

impl Paired {
    /// Pairs neighbouring columns.
    pub fn across(matrix: Matrix) -> Self {
        let columns = matrix.columns.div_ceil(2);
        let mut values = Scratch::new(matrix.rows * columns);
        dispatch_bf16!(V => for (row, out) in values.chunks_exact_mut(columns).enumerate() {
            let (whole, rest) = matrix.row(row).as_chunks::<{ 2 * LANES }>();
            for (from, to) in whole.iter().zip(out.as_chunks_mut::<LANES>().0) {
                V::load(from).narrow(V::at(from, LANES)).store(to);
            }
            if !rest.is_empty() {
                V::load(rest).narrow(V::at(rest, rest.len().min(LANES))).put(out, whole.len() * LANES);
            }
        });
        Self { values, columns }
    }

    /// Pairs neighbouring rows.
    pub fn down(matrix: Matrix) -> Self {
        let Matrix { rows, columns, .. } = matrix;
        let mut values = Scratch::new(rows.div_ceil(2) * columns);
        dispatch_bf16!(V => for (row, out) in (0..).step_by(2).zip(values.chunks_exact_mut(columns)) {
            let upper = matrix.row(row);
            if row + 1 < rows {
                let lower = matrix.row(row + 1);
                by_vectors!(columns, [upper, lower], [out], { V::load(upper).pair_with(V::load(lower)).store(out) });
            } else {
                by_vectors!(columns, [upper], [out], { V::load(upper).pair_with(V::zero()).store(out) });
            }
        });
        Self { values, columns }
    }

    pub fn matrix(&self) -> Matrix<'_> {
        Matrix::new(&self.values, self.columns)
    }
}
