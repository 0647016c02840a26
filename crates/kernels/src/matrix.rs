//! Views of slices as the operands of a matrix product.

use std::ops::{Deref, DerefMut};

use crate::{
    math::transposed,
    raw::{LANES, Vector, dispatch, vectors},
};

/// Columns of a right factor that the product takes together.
pub(crate) const PANEL: usize = 4 * LANES;

/// A strided view, in which either the rows or the columns are contiguous.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    pub(crate) values: &'a [f32],
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// From one row to the next, and from one column to the next.
    pub(crate) strides: [usize; 2],
}

impl<'a> Matrix<'a> {
    /// All of `values`, as rows of `columns` each.
    pub fn new(values: &'a [f32], columns: usize) -> Self {
        Self { values, rows: values.len() / columns, columns, strides: [columns, 1] }
    }

    /// `count` columns from `first`.
    pub fn columns(self, first: usize, count: usize) -> Self {
        Self { values: &self.values[first * self.strides[1]..], columns: count, ..self }
    }

    /// `count` rows from `first`.
    pub(crate) fn rows(self, first: usize, count: usize) -> Self {
        self.t().columns(first, count).t()
    }

    /// The transpose, as a view.
    pub fn t(self) -> Self {
        let [down, across] = self.strides;
        Self {
            values: self.values,
            rows: self.columns,
            columns: self.rows,
            strides: [across, down],
        }
    }

    /// One row, where rows are contiguous.
    #[inline(always)]
    pub(crate) fn row(self, index: usize) -> &'a [f32] {
        &self.values[index * self.strides[0]..][..self.columns]
    }

    fn has_contiguous_rows(self) -> bool {
        self.strides[1] == 1
    }

    /// As the right factor of a product, where rows are contiguous.
    pub(crate) fn panels(self) -> Panels<'a> {
        assert!(self.has_contiguous_rows());
        let Self { values, rows, columns, strides } = self;
        Panels { values, rows, columns, stride: strides[0], panel_stride: PANEL }
    }

    /// Writes the matrix to `out` in rows `stride` apart.
    pub fn copy_to(self, out: &mut [f32], stride: usize) {
        dispatch!(V => self.copy_with::<V>(out, stride));
    }

    #[inline(always)]
    fn copy_with<V: Vector>(self, out: &mut [f32], stride: usize) {
        if self.has_contiguous_rows() {
            for row in 0..self.rows {
                let (from, to) = (self.row(row), &mut out[row * stride..][..self.columns]);
                for column in vectors(self.columns) {
                    V::at(from, column).put(to, column);
                }
            }
            return;
        }
        for column in vectors(self.columns) {
            for row in vectors(self.rows) {
                let (from, to) = (
                    &self.values[column * self.strides[1] + row..],
                    &mut out[row * stride + column..],
                );
                let (from, to) = ((from, self.strides[1]), (to, stride));
                // Constant sizes let the compiler keep a whole block in registers.
                match (self.rows - row, self.columns - column) {
                    (LANES.., LANES..) => transpose::<V>(from, to, LANES, LANES),
                    (rows, LANES..) => transpose::<V>(from, to, rows, LANES),
                    (rows, columns) => transpose::<V>(from, to, rows.min(LANES), columns),
                }
            }
        }
    }
}

/// Transposes one block between strided slices. `rows` and `columns` are those of the result.
#[inline(always)]
fn transpose<V: Vector>(
    (from, from_stride): (&[f32], usize),
    (to, to_stride): (&mut [f32], usize),
    rows: usize,
    columns: usize,
) {
    let mut block = [V::zero(); LANES];
    for (column, vector) in block.iter_mut().enumerate() {
        // Loading past the block's edge is harmless: those lanes are not stored.
        *vector = V::at(from, column.min(columns - 1) * from_stride);
    }
    for (row, vector) in transposed(block).iter().enumerate().take(rows) {
        vector.store(&mut to[row * to_stride..][..columns]);
    }
}

/// A right factor whose element (r, c) is at `c / PANEL * panel_stride + r * stride + c % PANEL`.
#[derive(Clone, Copy)]
pub(crate) struct Panels<'a> {
    pub values: &'a [f32],
    pub rows: usize,
    pub columns: usize,
    pub stride: usize,
    pub panel_stride: usize,
}

/// A right factor laid out in the order in which the product reads it.
pub(crate) struct Packed {
    values: Aligned,
    rows: usize,
    columns: usize,
    stride: usize,
}

impl Packed {
    pub fn new(matrix: Matrix) -> Self {
        let Matrix { rows, columns, .. } = matrix;
        let stride = columns.next_multiple_of(LANES).min(PANEL);
        let mut values = Aligned::zeros(columns.div_ceil(PANEL) * rows * stride);
        for (panel, first) in values.chunks_mut(rows * stride).zip((0..columns).step_by(PANEL)) {
            matrix.columns(first, PANEL.min(columns - first)).copy_to(panel, stride);
        }
        Self { values, rows, columns, stride }
    }

    pub fn panels(&self) -> Panels<'_> {
        let Self { rows, columns, stride, .. } = *self;
        Panels { values: &self.values, rows, columns, stride, panel_stride: rows * stride }
    }
}

/// Values that start on a cache line.
#[derive(Default)]
pub(crate) struct Aligned {
    storage: Vec<f32>,
    start: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        let mut storage = vec![0.0; length + LANES];
        let start = storage.as_ptr().align_offset(LANES * size_of::<f32>()).min(LANES);
        storage.truncate(start + length);
        Self { storage, start }
    }
}

impl Deref for Aligned {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        &self.storage[self.start..]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..]
    }
}

/// What a product is added to.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    Zero,
    /// The same row for every row.
    Bias(&'a [f32]),
    /// What the output already holds.
    Keep,
}

/// Where a product goes.
pub struct Output<'a> {
    pub(crate) place: Place<'a>,
    pub(crate) start: Start<'a>,
}

pub(crate) enum Place<'a> {
    Rows(&'a mut [f32], usize),
    Fresh(&'a mut Vec<f32>),
}

impl<'a> Output<'a> {
    /// Rows of the result begin `stride` apart in `values`.
    pub fn new(values: &'a mut [f32], stride: usize, start: Start<'a>) -> Self {
        Self { place: Place::Rows(values, stride), start }
    }

    /// The result replaces `values`, with no pass to clear the memory first.
    pub fn fresh(values: &'a mut Vec<f32>, start: Start<'a>) -> Self {
        Self { place: Place::Fresh(values), start }
    }
}
