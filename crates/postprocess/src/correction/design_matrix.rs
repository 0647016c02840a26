//! A regression's predictors, held one after another so that sums over them run along the hours in
//! vector instructions.

use std::array;
use std::ops::Range;

use stationcast_core::stats::count;

use crate::series::or_zero;

/// So many predictors and so many hours are turned round in registers.
const LANES: usize = 4;

/// `[predictor][hour]`. They are equally long, and their number is a multiple of [`LANES`].
pub(crate) struct DesignMatrix<const N: usize>(pub [Vec<f32>; N]);

impl<const N: usize> DesignMatrix<N> {
    /// `[hour][predictor]`, of the first `hours`. A missing value becomes 0.
    pub fn rows(&self, hours: usize) -> Vec<[f32; N]> {
        let mut rows = vec![[0.0; N]; hours];
        for (group, columns) in self.0.as_chunks().0.iter().enumerate() {
            let (blocks, rest) = rows.as_chunks_mut::<LANES>();
            let put = |row: &mut [f32; N], values: [f32; LANES]| {
                row.as_chunks_mut().0[group] = values.map(or_zero)
            };
            for (rows, block) in blocks.iter_mut().zip(blocks_of(columns)) {
                rows.iter_mut().zip(block).for_each(|(row, values)| put(row, values));
            }
            for (hour, row) in (hours - rest.len()..).zip(rest) {
                put(row, columns.each_ref().map(|it| it[hour]));
            }
        }
        rows
    }

    /// For each predictor from `first` on, the mean and the variance of its known values.
    pub fn moments(&self, first: usize) -> [[f32; 2]; N] {
        let mut moments = [[f32::NAN; 2]; N];
        let groups = self.0.as_chunks().0.iter().zip(moments.as_chunks_mut::<LANES>().0);
        for (columns, moments) in groups.skip(first / LANES) {
            let counts = columns.each_ref().map(|it| count(it) as f32);
            let [mut sums, mut squares] = [[0.0; LANES]; 2];
            let mut add = |values: [f32; LANES]| {
                let known = values.map(or_zero);
                sums = array::from_fn(|at| sums[at] + known[at]);
                squares = array::from_fn(|at| squares[at] + known[at] * known[at]);
            };
            blocks_of(columns).for_each(|block| block.into_iter().for_each(&mut add));
            let hours = columns[0].len();
            (hours - hours % LANES..hours)
                .for_each(|hour| add(columns.each_ref().map(|it| it[hour])));
            *moments = array::from_fn(|at| {
                let mean = sums[at] / counts[at];
                [mean, squares[at] / counts[at] - mean.powi(2)]
            });
        }
        moments
    }

    /// For each of `hours`, its first predictors times their `coefficients`, as `dot` adds them up.
    pub fn times(&self, coefficients: &[f32], hours: Range<usize>) -> Vec<f32> {
        let mut sums = vec![-0.0; hours.len()];
        let (fours, rest) = coefficients.as_chunks::<LANES>();
        for (columns, [p, q, r, s]) in self.0.as_chunks::<LANES>().0.iter().zip(fours) {
            let [a, b, c, d] = columns.each_ref().map(|it| &it[hours.clone()]);
            for ((((sum, a), b), c), d) in sums.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *sum = *sum + a * p + b * q + c * r + d * s;
            }
        }
        for (column, factor) in self.0[LANES * fours.len()..].iter().zip(rest) {
            sums.iter_mut().zip(&column[hours.clone()]).for_each(|(sum, it)| *sum += it * factor);
        }
        sums
    }
}

/// `[hour][predictor]`, for each whole block of hours.
#[inline(always)]
fn blocks_of(columns: &[Vec<f32>; LANES]) -> impl Iterator<Item = [[f32; LANES]; LANES]> {
    let [a, b, c, d] = columns.each_ref().map(|it| it.as_chunks::<LANES>().0);
    let blocks = a.iter().zip(b).zip(c).zip(d);
    blocks.map(|(((a, b), c), d)| array::from_fn(|hour| [a[hour], b[hour], c[hour], d[hour]]))
}

#[test]
fn its_sums_are_those_of_its_rows_to_the_last_bit() {
    use crate::correction::ridge::dot;
    let draw = |at: usize| {
        (stationcast_core::random::Key::new(at as u64).bits() % 2001) as f32 / 7.0 - 140.0
    };
    for hours in [1, 15, 16, 50] {
        let column = |at: usize| (0..hours).map(|hour| draw(100 * at + hour)).collect();
        let mut matrix = DesignMatrix::<12>(array::from_fn(column));
        let (rows, coefficients) = (matrix.rows(hours), Vec::from_iter((5000..5007).map(draw)));
        assert!((0..hours).all(|hour| rows[hour] == matrix.0.each_ref().map(|it| it[hour])));
        let expected: Vec<_> =
            rows[hours / 2..].iter().map(|row| dot(row, &coefficients)).collect();
        assert_eq!(matrix.times(&coefficients, hours / 2..hours), expected);

        let known = matrix.0[9].clone();
        matrix.0.iter_mut().for_each(|column| column.insert(hours / 2, f32::NAN));
        let mean = known.iter().sum::<f32>() / hours as f32;
        assert_eq!(matrix.moments(7)[9], [mean, dot(&known, &known) / hours as f32 - mean * mean]);
    }
}
