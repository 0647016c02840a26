//! The matrix product: bounds are checked once, then tiles of the result are summed in registers.
//!
//! Every element is its starting value plus its terms in order, whatever tile it falls in. That is
//! why a row's result does not depend on the other rows.

use std::{ptr, slice};

use super::{Bf16Vector, LANES, Vector, dispatch, dispatch_bf16};
use crate::matrix::{Matrix, Output, PANEL, Panels, Place, Start};

/// A block of the right factor this large stays in the second-level cache.
const BLOCK_DEPTH: usize = 256;
const BLOCK_COLUMNS: usize = 4 * PANEL;
/// A panel this shallow stays in the first-level cache, and so is a block by itself.
const SHALLOW: usize = 96;

/// How a term joins a sum.
pub(crate) trait Term<V> {
    /// Terms in each value of the operands.
    const COUNT: usize;

    fn add(a: V, b: V, sum: V) -> V;
    /// The first `COUNT` of some terms, as an operand.
    fn operand(terms: &[V]) -> V;
}

pub(crate) struct Floats;

impl<V: Vector> Term<V> for Floats {
    const COUNT: usize = 1;

    #[inline(always)]
    fn add(a: V, b: V, sum: V) -> V {
        a.mul_add(b, sum)
    }

    #[inline(always)]
    fn operand(terms: &[V]) -> V {
        terms[0]
    }
}

pub(crate) struct Pairs;

impl<V: Bf16Vector> Term<V> for Pairs {
    const COUNT: usize = 2;

    #[inline(always)]
    fn add(a: V, b: V, sum: V) -> V {
        a.dot_pairs(b, sum)
    }

    #[inline(always)]
    fn operand(terms: &[V]) -> V {
        terms[0].pair_with(terms[1])
    }
}

/// `out = start + a · b`
pub(crate) fn multiply(a: Matrix, b: Panels, out: Output) {
    // SAFETY: `with_product` checks the product and keeps its operands borrowed.
    with_product(a, b, out, |product| dispatch!(V => unsafe { product.run::<V, Floats>() }));
}

/// The same, where each value of `a` and `b` holds two bf16 terms.
pub(crate) fn multiply_pairs(a: Matrix, b: Panels, out: Output) {
    // SAFETY: as in `multiply`.
    with_product(a, b, out, |product| dispatch_bf16!(V => unsafe { product.run::<V, Pairs>() }));
}

/// `run` must write every element of the result.
#[inline(always)]
fn with_product(a: Matrix, b: Panels, out: Output, run: impl FnOnce(Product)) {
    let (start, length) = (out.start, a.rows * b.columns);
    let (values, stride, fresh) = match out.place {
        Place::Rows(values, stride) => (ptr::from_mut(values), stride, None),
        Place::Fresh(values) => {
            assert!(!matches!(start, Start::Keep));
            *values = Vec::with_capacity(length);
            (ptr::slice_from_raw_parts_mut(values.as_mut_ptr(), length), b.columns, Some(values))
        }
    };
    run(Product::checked(a, b, stride, start, values));
    if let Some(values) = fresh {
        // SAFETY: the rows lie end to end, so all `length` values were written. None was read
        // before that, since the sums did not start from the output.
        unsafe { values.set_len(length) };
    }
}

/// The operands as pointers and strides. A tile's operands are the same, moved to its corner.
#[derive(Clone, Copy)]
struct Product {
    rows: usize,
    depth: usize,
    columns: usize,
    a: *const f32,
    a_strides: [usize; 2],
    b: *const f32,
    b_stride: usize,
    b_panel_stride: usize,
    out: *mut f32,
    out_stride: usize,
    /// Rows of starting values, or null for zeros.
    start: *const f32,
    start_stride: usize,
}

impl Product {
    /// Panics unless every element of every operand lies within its slice.
    #[inline(always)]
    fn checked(a: Matrix, b: Panels, out_stride: usize, start: Start, out: *mut [f32]) -> Self {
        let (rows, depth, columns) = (a.rows, a.columns, b.columns);
        assert!(rows > 0 && depth > 0 && columns > 0 && b.rows == depth);
        let last = |count: usize, stride: usize| (count as u128 - 1) * stride as u128;
        assert!(last(rows, a.strides[0]) + last(depth, a.strides[1]) < a.values.len() as u128);
        let last_column =
            last(columns.div_ceil(PANEL), b.panel_stride) + ((columns - 1) % PANEL) as u128;
        assert!(b.panel_stride >= PANEL || columns <= PANEL);
        assert!(last(depth, b.stride) + last_column < b.values.len() as u128);
        assert!(last(rows, out_stride) + last(columns, 1) < out.len() as u128);
        let out = out.cast::<f32>();
        let (start, start_stride) = match start {
            Start::Zero => (ptr::null(), 0),
            Start::Bias(bias) => (bias[..columns].as_ptr(), 0),
            Start::Keep => (out.cast_const(), out_stride),
        };
        Self {
            rows,
            depth,
            columns,
            a: a.values.as_ptr(),
            a_strides: a.strides,
            b: b.values.as_ptr(),
            b_stride: b.stride,
            b_panel_stride: b.panel_stride,
            out,
            out_stride,
            start,
            start_stride,
        }
    }

    /// # Safety
    /// `self` comes from `checked`, and the slices given to that are still borrowed.
    #[inline(always)]
    unsafe fn run<V: Vector, T: Term<V>>(mut self) {
        let depth = self.depth;
        for term in (0..depth).step_by(BLOCK_DEPTH) {
            self.depth = BLOCK_DEPTH.min(depth - term);
            let block = if self.depth <= SHALLOW { PANEL } else { BLOCK_COLUMNS };
            for first in (0..self.columns).step_by(block) {
                let end = self.columns.min(first + block);
                let mut row = 0;
                while row < self.rows {
                    // SAFETY: each strip lies within the rows, columns and terms that were checked.
                    row += unsafe {
                        match self.rows - row {
                            1 => self.strip::<V, T, 1>(row, term, first, end),
                            2 | 3 => self.strip::<V, T, 2>(row, term, first, end),
                            4 | 5 | 8 => self.strip::<V, T, 4>(row, term, first, end),
                            _ => self.strip::<V, T, 6>(row, term, first, end),
                        }
                    };
                }
            }
            (self.start, self.start_stride) = (self.out, self.out_stride);
        }
    }

    /// Computes `ROWS` rows from column `first` to `end`, and returns `ROWS`.
    ///
    /// # Safety
    /// Those rows and columns, and `self.depth` terms from `term`, are within the operands.
    #[inline(always)]
    unsafe fn strip<V: Vector, T: Term<V>, const ROWS: usize>(
        &self,
        row: usize,
        term: usize,
        first: usize,
        end: usize,
    ) -> usize {
        let width = if V::WIDE_TILES { PANEL } else { LANES };
        for column in (first..end).step_by(width) {
            // SAFETY: the corner is an element of each operand, and a tile stays in one panel.
            unsafe {
                let corner = column / PANEL * self.b_panel_stride + column % PANEL;
                let tile = Self {
                    columns: width.min(end - column),
                    a: self.a.add(row * self.a_strides[0] + term * self.a_strides[1]),
                    b: self.b.add(term * self.b_stride + corner),
                    out: self.out.add(row * self.out_stride + column),
                    start: if self.start.is_null() {
                        self.start
                    } else {
                        self.start.add(row * self.start_stride + column)
                    },
                    ..*self
                };
                match tile.columns {
                    LANES => tile.tile::<V, T, ROWS, 1>(LANES),
                    PANEL if V::WIDE_TILES => tile.tile::<V, T, ROWS, 4>(LANES),
                    49.. if V::WIDE_TILES => tile.tile::<V, T, ROWS, 4>(tile.columns - 48),
                    33.. if V::WIDE_TILES => tile.tile::<V, T, ROWS, 3>(tile.columns - 32),
                    17.. if V::WIDE_TILES => tile.tile::<V, T, ROWS, 2>(tile.columns - 16),
                    _ => tile.tile::<V, T, ROWS, 1>(tile.columns),
                }
            }
        }
        ROWS
    }

    /// # Safety
    /// `ROWS` rows of `VECTORS` vectors, the last of `last` lanes, are within the operands.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "the indices also address the operands")]
    unsafe fn tile<V: Vector, T: Term<V>, const ROWS: usize, const VECTORS: usize>(
        &self,
        last: usize,
    ) {
        let mut lanes = [LANES; VECTORS];
        lanes[VECTORS - 1] = last;
        let mut sums = [[V::zero(); VECTORS]; ROWS];
        // SAFETY: every access is to the tile's own rows, terms and lanes.
        unsafe {
            if !self.start.is_null() {
                for row in 0..ROWS {
                    for vector in 0..VECTORS {
                        let start = self.start.add(row * self.start_stride + vector * LANES);
                        sums[row][vector] = V::load(slice::from_raw_parts(start, lanes[vector]));
                    }
                }
            }
            for term in 0..self.depth {
                let mut b = [V::zero(); VECTORS];
                for vector in 0..VECTORS {
                    let values = self.b.add(term * self.b_stride + vector * LANES);
                    b[vector] = V::load(slice::from_raw_parts(values, lanes[vector]));
                }
                for row in 0..ROWS {
                    let a =
                        V::splat(*self.a.add(row * self.a_strides[0] + term * self.a_strides[1]));
                    for vector in 0..VECTORS {
                        sums[row][vector] = T::add(a, b[vector], sums[row][vector]);
                    }
                }
            }
            for row in 0..ROWS {
                for vector in 0..VECTORS {
                    let out = self.out.add(row * self.out_stride + vector * LANES);
                    sums[row][vector].store(slice::from_raw_parts_mut(out, lanes[vector]));
                }
            }
        }
    }
}
