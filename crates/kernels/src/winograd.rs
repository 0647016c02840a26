//! An f32 product with a third fewer multiplications, for processors whose adders would stand idle.
//!
//! Winograd ("A New Algorithm for Inner Product", 1968, doi:10.1109/TC.1968.227420) takes two terms
//! with one multiplication: `a·u + b·v = (a + v)(b + u) - a·b - u·v`, where `a·b` belongs to the row
//! alone and `u·v` to the column. Taking every third term plainly gives adders and multipliers the
//! same work. Rows and columns are first scaled to one size, or the sums would lose digits.

use std::cell::RefCell;

use crate::{
    math::{lanes, totals},
    matrix::{Aligned, Matrix, Output, PANEL, Packed, Place, Start},
    raw::{LANES, Vector, by_vectors, dispatch, vectors},
};

/// The longest third of a row: a panel three times as deep fills the first-level cache.
const THIRD: usize = 64;
/// Rows of a tile.
const ROWS: usize = 4;
/// Rows that are scaled together, and then meet one panel after another.
const BLOCK: usize = 96;
const VECTORS: usize = PANEL / LANES;

/// A scaled row of the left factor.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Row {
    values: [f32; 3 * THIRD],
    /// Minus the sum of `a·b`.
    excess: f32,
    size: f32,
}

thread_local! {
    static SCALED: RefCell<Vec<Row>> =
        RefCell::new(vec![Row { values: [0.0; 3 * THIRD], excess: 0.0, size: 0.0 }; BLOCK]);
}

/// One value for each column of a panel.
type Line = [[f32; LANES]; VECTORS];

/// A right factor. Each panel holds its columns' sizes, their excesses, and then the scaled terms,
/// one from each third in turn.
pub(crate) struct Winograd {
    values: Aligned,
    depth: usize,
    columns: usize,
}

impl Winograd {
    /// Whether a right factor of this shape can be taken, and gains by it.
    pub fn suits(matrix: Matrix) -> bool {
        (THIRD..=3 * THIRD).contains(&matrix.rows) && matrix.columns.is_multiple_of(PANEL)
    }

    pub fn new(matrix: Matrix) -> Self {
        assert!(Self::suits(matrix));
        let (depth, columns, third) = (matrix.rows, matrix.columns, matrix.rows.div_ceil(3));
        let (plain, mut values) = (Packed::new(matrix), Aligned::zeros(columns * (2 + 3 * third)));
        let from = plain.panels().values.chunks_exact(depth * PANEL);
        dispatch!(V => for (from, to) in from.zip(values.chunks_exact_mut((2 + 3 * third) * PANEL)) {
            for at in vectors(PANEL) {
                let (mut squares, mut excess) = (V::zero(), V::zero());
                for term in from.chunks_exact(PANEL) {
                    squares = V::at(term, at).mul_add(V::at(term, at), squares);
                }
                let [size, scale] = size_and_scale(squares, depth);
                for (index, term) in from.chunks_exact(PANEL).enumerate() {
                    let place = 2 + 3 * (index % third) + index / third;
                    (V::at(term, at) * scale).put(to, place * PANEL + at);
                }
                for terms in to[2 * PANEL..].chunks_exact(3 * PANEL) {
                    excess = excess - V::at(terms, at) * V::at(terms, PANEL + at);
                }
                size.put(to, at);
                excess.put(to, PANEL + at);
            }
        });
        Self { values, depth, columns }
    }

    /// `out = start + left · self`
    pub fn multiply(&self, left: Matrix, out: Output) {
        assert_eq!(left.columns, self.depth);
        let (values, stride) = match out.place {
            Place::Rows(values, stride) => (values, stride),
            Place::Fresh(values) => {
                *values = vec![0.0; left.rows * self.columns];
                (&mut values[..], self.columns)
            }
        };
        SCALED.with_borrow_mut(|scaled| {
            for first in (0..left.rows).step_by(BLOCK) {
                let left = left.rows(first, BLOCK.min(left.rows - first));
                let values = &mut values[first * stride..];
                dispatch!(V => scale_rows::<V>(left, scaled));
                dispatch!(V => self.block::<V>(scaled, left.rows, values, stride, out.start));
            }
        });
    }

    /// The product of the first `count` rows. The last tile may sum stale rows, but stores none.
    #[inline(always)]
    fn block<V: Vector>(
        &self,
        rows: &[Row],
        count: usize,
        out: &mut [f32],
        stride: usize,
        start: Start,
    ) {
        let lines: &[Line] = self.values.as_chunks().0.as_chunks().0;
        let panels = lines.chunks_exact(2 + 3 * self.depth.div_ceil(3));
        for (panel, column) in panels.zip((0..).step_by(PANEL)) {
            for (rows, first) in rows.as_chunks::<ROWS>().0.iter().zip((0..count).step_by(ROWS)) {
                let sums = tile::<V>(rows, &panel[1], panel[2..].as_chunks().0);
                let sizes = line::<V>(panel[0].as_flattened());
                for row in 0..ROWS {
                    if first + row < count {
                        let out = &mut out[(first + row) * stride + column..][..PANEL];
                        let start = match start {
                            Start::Zero => [V::zero(); VECTORS],
                            Start::Bias(bias) => line(&bias[column..]),
                            Start::Keep => line(out),
                        };
                        for at in 0..VECTORS {
                            let size = sizes[at] * V::splat(rows[row].size);
                            sums[row][at].mul_add(size, start[at]).put(out, at * LANES);
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn line<V: Vector>(values: &[f32]) -> [V; VECTORS] {
    let values = &values[..PANEL];
    [V::load(values), V::at(values, LANES), V::at(values, 2 * LANES), V::at(values, 3 * LANES)]
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "the index also addresses the rows")]
fn tile<V: Vector>(rows: &[Row; ROWS], excess: &Line, terms: &[[Line; 3]]) -> [[V; VECTORS]; ROWS] {
    let mut sums = [line::<V>(excess.as_flattened()); ROWS];
    for (sums, row) in sums.iter_mut().zip(rows) {
        for sum in sums {
            *sum = *sum + V::splat(row.excess);
        }
    }
    let third = terms.len().min(THIRD);
    for term in 0..third {
        let [u, v, w] = &terms[term];
        let (u, v) = (line::<V>(u.as_flattened()), line::<V>(v.as_flattened()));
        for (sums, row) in sums.iter_mut().zip(rows) {
            let (a, b) = (V::splat(row.values[term]), V::splat(row.values[third + term]));
            for at in 0..VECTORS {
                sums[at] = sums[at].add_product(a + v[at], b + u[at]);
            }
        }
        let w = line::<V>(w.as_flattened());
        for (sums, row) in sums.iter_mut().zip(rows) {
            for at in 0..VECTORS {
                sums[at] = sums[at].add_product(V::splat(row.values[2 * third + term]), w[at]);
            }
        }
    }
    sums
}

/// The root mean square, and its inverse. A size of zero makes the product exactly zero.
#[inline(always)]
fn size_and_scale<V: Vector>(squares: V, count: usize) -> [V; 2] {
    let size = (squares / V::splat(count as f32)).sqrt();
    [size, V::splat(1.0) / size.max(V::splat(1e-30))]
}

/// Rows go sixteen at a time, so that their sums fill one vector.
#[inline(always)]
fn scale_rows<V: Vector>(left: Matrix, scaled: &mut [Row]) {
    let (depth, third) = (left.columns, left.columns.div_ceil(3));
    for (first, scaled) in vectors(left.rows).zip(scaled.chunks_mut(LANES)) {
        let count = LANES.min(left.rows - first);
        let [mut squares, mut products] = [[V::zero(); LANES]; 2];
        for index in 0..count {
            let (row, [mut square, mut product]) = (left.row(first + index), [V::zero(); 2]);
            by_vectors!(depth, [row], [], { square = V::load(row).mul_add(V::load(row), square) });
            let (a, b) = row.split_at(third);
            by_vectors!(third, [a, b], [], { product = V::load(a).mul_add(V::load(b), product) });
            (squares[index], products[index]) = (square, product);
        }
        let [size, scale] = size_and_scale(totals(squares), depth);
        let excesses = lanes(V::zero() - totals(products) * scale * scale);
        let (sizes, scales) = (lanes(size), lanes(scale));
        for (index, scaled) in scaled[..count].iter_mut().enumerate() {
            let (row, values) = (left.row(first + index), &mut scaled.values);
            (scaled.excess, scaled.size) = (excesses[index], sizes[index]);
            // The last third may be two terms short.
            values[3 * third - 2..3 * third].fill(0.0);
            by_vectors!(depth, [row], [values], {
                (V::load(row) * V::splat(scales[index])).store(values)
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Level;

    /// Each row has a size of its own, from a millionth to a million, or is zero.
    fn waves(rows: usize, depth: usize, rate: f32) -> Vec<f32> {
        let size = |row: usize| [1.0, 1e-6, 0.0, 1e6, 0.03][row % 5];
        (0..rows * depth).map(|at| size(at / depth) * (0.3 + (at as f32 * rate).sin())).collect()
    }

    fn product(left: &[f32], weight: &[f32], depth: usize) -> Vec<f32> {
        let mut found = Vec::new();
        Winograd::new(Matrix::new(weight, depth).t())
            .multiply(Matrix::new(left, depth), Output::fresh(&mut found, Start::Zero));
        found
    }

    #[test]
    fn the_error_is_relative_to_the_sizes_of_the_row_and_the_column() {
        let dot = |a: &[f32], b: &[f32]| -> f64 {
            a.iter().zip(b).map(|(a, b)| f64::from(*a) * f64::from(*b)).sum()
        };
        for level in Level::available() {
            for [rows, depth, columns] in
                [[1, 64, 64], [7, 97, 64], [101, 128, 128], [18, 168, 64], [5, 192, 192]]
            {
                let (left, weight) = (waves(rows, depth, 1.9), waves(columns, depth, 0.7));
                let found = level.run(|| product(&left, &weight, depth));
                assert_eq!(found.len(), rows * columns);
                for (row, found) in left.chunks(depth).zip(found.chunks(columns)) {
                    for (column, found) in weight.chunks(depth).zip(found) {
                        let error = (f64::from(*found) - dot(row, column)).abs();
                        let bound = 1e-6 * (dot(row, row) * dot(column, column)).sqrt();
                        assert!(error <= bound, "{error} > {bound}: {depth} at {level:?}");
                    }
                }
            }
        }
    }

    #[test]
    fn a_row_gives_the_same_bits_whatever_is_beside_it_or_came_before() {
        let (mut left, weight) = (waves(101, 128, 1.9), waves(64, 128, 0.7));
        left[..128].fill(f32::NAN);
        let whole = product(&left, &weight, 128);
        assert!(whole[..64].iter().all(|value| value.is_nan()));
        for (row, expected) in left.chunks(128).zip(whole.chunks(64)).skip(1) {
            assert_eq!(product(row, &weight, 128), expected);
        }
    }

    #[test]
    fn the_product_joins_a_bias_or_the_output_and_leaves_the_gaps() {
        let (left, weight, bias) =
            (waves(1, 70, 1.9).repeat(5), waves(128, 70, 0.7), waves(1, 128, 2.3));
        let (right, plain) =
            (Winograd::new(Matrix::new(&weight, 70).t()), product(&left, &weight, 70));
        let mut found = vec![7.0; 5 * 130];
        for start in [Start::Bias(&bias), Start::Keep] {
            right.multiply(Matrix::new(&left, 70), Output::new(&mut found, 130, start));
        }
        for (found, plain) in found.chunks(130).zip(plain.chunks(128)) {
            assert_eq!(found[128..], [7.0; 2]);
            for ((found, plain), bias) in found.iter().zip(plain).zip(&bias) {
                assert!((found - (bias + 2.0 * plain)).abs() <= 1e-6 * found.abs().max(2.0));
            }
        }
    }
}
