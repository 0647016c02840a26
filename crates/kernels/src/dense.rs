//! The three matrix products of a linear layer.

use std::sync::{Arc, OnceLock};

use crate::{
    Level,
    matrix::{Matrix, Output, Packed, Start},
    paired::Paired,
    raw::{
        Vector, dispatch,
        product::{multiply, multiply_pairs},
        vectors,
    },
    winograd::Winograd,
};

/// The operands of a layer's products. Sums are always f32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Products {
    F32,
    /// Rounded to bf16 where the processor has an instruction for that, and f32 elsewhere.
    Bf16,
}

/// A weight matrix `[outputs, inputs]`, packed for each direction when that is first used.
pub struct Dense {
    weight: Arc<Vec<f32>>,
    inputs: usize,
    bf16: bool,
    forward: OnceLock<Packed>,
    /// Takes the place of `forward` where it is faster.
    winograd: Option<OnceLock<Winograd>>,
    backward: OnceLock<Packed>,
}

impl Dense {
    pub fn new(weight: Arc<Vec<f32>>, inputs: usize, products: Products) -> Self {
        let bf16 = products == Products::Bf16 && Level::current().has_bf16();
        let suits = Winograd::suits(Matrix::new(&weight, inputs).t());
        let winograd = (suits && !bf16 && Level::current().has_spare_adders()).then(OnceLock::new);
        Self { weight, inputs, bf16, winograd, forward: OnceLock::new(), backward: OnceLock::new() }
    }

    pub(crate) fn inputs(&self) -> usize {
        self.inputs
    }

    /// What the products' operands are on this processor.
    pub fn products(&self) -> Products {
        if self.bf16 { Products::Bf16 } else { Products::F32 }
    }

    /// `x · weightᵀ`
    pub fn forward(&self, x: Matrix, out: Output) {
        if let Some(winograd) = &self.winograd {
            return winograd.get_or_init(|| Winograd::new(self.matrix().t())).multiply(x, out);
        }
        self.multiply(x, self.forward.get_or_init(|| self.pack(self.matrix().t())), out);
    }

    /// `gradient · weight`: the gradient for the input.
    pub fn backward(&self, gradient: Matrix, out: Output) {
        self.multiply(gradient, self.backward.get_or_init(|| self.pack(self.matrix())), out);
    }

    /// `sum += gradientᵀ · x`
    pub fn add_weight_gradient(&self, gradient: Matrix, x: Matrix, sum: &mut [f32]) {
        if !self.bf16 {
            return add_cross_products(gradient, x, sum);
        }
        let (gradient, x) = (Paired::down(gradient), Paired::down(x));
        let out = Output::new(sum, self.inputs, Start::Keep);
        multiply_pairs(gradient.matrix().t(), x.matrix().panels(), out);
    }

    fn matrix(&self) -> Matrix<'_> {
        Matrix::new(&self.weight, self.inputs)
    }

    fn pack(&self, matrix: Matrix) -> Packed {
        match (self.bf16, matrix.strides[1]) {
            (false, _) => Packed::new(matrix),
            (true, 1) => Packed::new(Paired::down(matrix).matrix()),
            (true, _) => Packed::new(Paired::across(matrix.t()).matrix().t()),
        }
    }

    fn multiply(&self, left: Matrix, right: &Packed, out: Output) {
        if self.bf16 {
            multiply_pairs(Paired::across(left).matrix(), right.panels(), out);
        } else {
            multiply(left, right.panels(), out);
        }
    }
}

/// `sum += leftᵀ · right`
pub fn add_cross_products(left: Matrix, right: Matrix, sum: &mut [f32]) {
    multiply(left.t(), right.panels(), Output::new(sum, right.columns, Start::Keep));
}

/// Adds every row of `matrix` to `sum`: the gradient for a bias.
pub fn add_column_sums(matrix: Matrix, sum: &mut [f32]) {
    /// Rows summed in a register before `sum` is touched.
    const ROWS: usize = 16;
    dispatch!(V => for first in (0..matrix.rows).step_by(ROWS) {
        for at in vectors(matrix.columns) {
            let mut total = V::zero();
            for row in first..matrix.rows.min(first + ROWS) {
                total = total + V::at(matrix.row(row), at);
            }
            (V::at(sum, at) + total).put(sum, at);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The layer's three products.
    fn products(sizes: [usize; 3], products: Products, round: fn(f32) -> f32) -> Vec<f32> {
        let [rows, inputs, outputs] = sizes;
        let waves = |count, rate: f32| -> Vec<f32> {
            (0..count).map(|index| round((index as f32 * rate).sin())).collect()
        };
        let dense = Dense::new(waves(outputs * inputs, 0.7).into(), inputs, products);
        let (x, gradient) = (waves(rows * inputs, 1.9), waves(rows * outputs, 2.3));
        let (x, gradient) = (Matrix::new(&x, inputs), Matrix::new(&gradient, outputs));
        let [mut y, mut for_x, mut for_weight] =
            [rows * outputs, rows * inputs, outputs * inputs].map(|count| vec![0.0; count]);
        dense.forward(x, Output::new(&mut y, outputs, Start::Zero));
        dense.backward(gradient, Output::new(&mut for_x, inputs, Start::Zero));
        dense.add_weight_gradient(gradient, x, &mut for_weight);
        [y, for_x, for_weight].concat()
    }

    #[test]
    fn bf16_products_equal_f32_products_of_rounded_operands() {
        let to_bf16 =
            |x: f32| f32::from_bits((x.to_bits() + 0x7fff + (x.to_bits() >> 16 & 1)) & 0xffff_0000);
        for level in Level::available() {
            for sizes in [[1, 1, 1], [2, 2, 1], [7, 1, 3], [9, 33, 2], [8, 50, 47], [13, 601, 77]] {
                let found = level.run(|| products(sizes, Products::Bf16, |x| x));
                let expected =
                    products(sizes, Products::F32, if level.has_bf16() { to_bf16 } else { |x| x });
                assert!(
                    found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 2e-5),
                    "{sizes:?} at {level:?}"
                );
            }
        }
    }
}
