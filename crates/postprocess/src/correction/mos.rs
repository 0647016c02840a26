//! Model output statistics (MOS): a ridge regression of one source's errors at one station on the
//! hour of the day and on the weather that the source forecast.

use std::f32::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use stationcast_core::stats::slice_mean;
use stationcast_core::wind;

use crate::correction::design_matrix::DesignMatrix;
use crate::correction::ridge::NormalEquations;
use crate::history::StationHistory;
use crate::series::{
    DAY, changes, difference, every_day, or_zero, product, running_mean, running_means,
};
use crate::targets::MosPredictors;

const PREDICTORS: usize = 28;
/// The first predictors, which the hour alone gives: a constant and three harmonics of the day.
const DIURNAL: usize = 7;
/// The day's mean anomaly.
const LEVEL: usize = DIURNAL;
/// The departure from the day's mean, with and without the station's usual cycle.
const CYCLE: Range<usize> = 8..10;
/// Peaks, and the rate of change, which shows a source that is early or late.
const SHAPE: Range<usize> = 10..12;
/// Two harmonics of the wind's direction.
const DIRECTION: Range<usize> = 16..20;
/// Cross-validation splits the past into this many folds, in blocks of [`BLOCK_HOURS`].
const FOLDS: usize = 4;
/// Long enough that most of one block's errors say little of the next one's.
const BLOCK_HOURS: usize = 2 * DAY;
/// Standard deviations beyond which a predictor is not extrapolated.
const REACH: f32 = 3.5;

type Row = [f32; PREDICTORS];

/// What a source forecast, over the whole timeline.
pub(crate) struct MosInputs<'a> {
    pub values: &'a [f32],
    pub covariate: &'a [f32],
    /// Degrees.
    pub direction: &'a [f32],
    pub predictors: MosPredictors,
}

/// For each predictor, the hours of prior evidence that it has no effect.
fn penalties(predictors: MosPredictors) -> Row {
    let is_wind = predictors == MosPredictors::Wind;
    let mut hours = [200.0; PREDICTORS];
    hours[..DIURNAL].copy_from_slice(&[12.0, 25.0, 25.0, 50.0, 50.0, 100.0, 100.0]);
    // A warm spell's errors take weeks to tell from chance; a wind's scale shows in days.
    hours[LEVEL] = if is_wind { 50.0 } else { 300.0 };
    hours[CYCLE].fill(60.0);
    hours[SHAPE].fill(150.0);
    hours[DIRECTION].fill(if is_wind { 70.0 } else { 100.0 });
    hours
}

/// The sine and the cosine of three harmonics, by hour of the day.
static HARMONICS: LazyLock<[[f32; DAY]; DIURNAL - 1]> = LazyLock::new(|| {
    let wave = |index: usize, hour: usize| {
        let (sin, cos) = ((index / 2 + 1) as f32 * TAU * hour as f32 / DAY as f32).sin_cos();
        [sin, cos][index % 2]
    };
    std::array::from_fn(|index| std::array::from_fn(|hour| wave(index, hour)))
});

/// Each in its own unit, and NaN where it is missing.
fn design_matrix(inputs: &MosInputs<'_>, history: &StationHistory) -> DesignMatrix<PREDICTORS> {
    let MosInputs { values, covariate, direction, predictors } = *inputs;
    let is_wind = predictors == MosPredictors::Wind;
    let centred = |values: &[f32]| {
        let mean = slice_mean(values);
        Vec::from_iter(values.iter().map(|value| value - mean))
    };
    let [s1, c1, s2, c2, s3, c3] = HARMONICS.each_ref().map(|day| every_day(day, values.len()));
    let level = slice_mean(&history.climatology.0);
    let anomalies = history.anomalies(values);
    let [slow, smooth] = running_means(&anomalies, [DAY / 2, 3]);
    let cycle: Vec<f32> = values.iter().zip(&slow).map(|(v, slow)| v - slow - level).collect();
    let anomaly = centred(&anomalies);

    let (sin, cos): (Vec<f32>, Vec<f32>) = direction.iter().map(|&it| wind::sin_cos(it)).unzip();
    let sin2: Vec<f32> = sin.iter().zip(&cos).map(|(sin, cos)| 2.0 * sin * cos).collect();
    let cos2: Vec<f32> = sin.iter().zip(&cos).map(|(sin, cos)| cos * cos - sin * sin).collect();
    // Shelter scales with the wind; a change of air does so far less.
    let force = match is_wind {
        true => values.to_vec(),
        false => covariate.iter().map(|speed| speed.max(0.0).sqrt()).collect(),
    };
    let [east, north] = [&sin, &cos].map(|it| product(&force, it));
    let (other, last) = if is_wind {
        // Obstacles in narrow sectors, the mixing that cold air brings, gales, and sea breezes.
        let sin3 = product(&sin2, &cos).into_iter().zip(product(&cos2, &sin)).map(|(a, b)| a + b);
        let cos3 = difference(&product(&cos2, &cos), &product(&sin2, &sin));
        let covariate_day = running_mean(covariate, DAY / 2);
        let last = [
            product(&force, &Vec::from_iter(sin3)),
            product(&force, &cos3),
            changes(&covariate_day, -6, 6),
            product(&anomaly, &anomaly),
            product(&east, &s1),
            product(&east, &c1),
            product(&north, &s1),
            product(&north, &c1),
        ];
        (difference(covariate, &covariate_day), last)
    } else {
        // The daily cycle depends on the wind, and on how clear the sky is, which its swing shows.
        let sizes: Vec<f32> = cycle.iter().map(|it| it.abs()).collect();
        let (other, swing) = (centred(covariate), centred(&running_mean(&sizes, DAY / 2)));
        let last = [
            product(&other, &s1),
            product(&other, &c1),
            product(&swing, &s2),
            product(&swing, &c2),
            product(&swing, &s1),
            product(&swing, &c1),
            product(&east, &cycle),
            product(&north, &cycle),
        ];
        (other, last)
    };
    let (peak, tendency) = (difference(&anomalies, &smooth), changes(values, -2, 1));
    let groups = [
        [vec![1.0; values.len()], s1.clone(), c1.clone(), s2],
        [c2, s3, c3, slow.clone()],
        [cycle, difference(&anomalies, &slow), peak, tendency],
        [changes(&slow, 0, -12), other, product(&anomaly, &s1), product(&anomaly, &c1)],
        [east, north, product(&force, &sin2), product(&force, &cos2)],
    ];
    let mut columns = groups.into_iter().flatten().chain(last);
    DesignMatrix(std::array::from_fn(|_| columns.next().unwrap_or_default()))
}

/// Gives the predictors after the diurnal ones a mean of 0 and a variance of 1, over the hours that
/// have `values`. What is missing becomes 0.
fn standardise(matrix: &mut DesignMatrix<PREDICTORS>, values: &[f32]) {
    /// Keeps rounding errors in a constant predictor from being blown up.
    const SMALLEST_VARIANCE: f32 = 0.01;
    for hour in (0..values.len()).filter(|&hour| values[hour].is_nan()) {
        matrix.0.iter_mut().for_each(|column| column[hour] = f32::NAN);
    }
    let moments = matrix.moments(DIURNAL);
    for (index, (column, [mean, variance])) in matrix.0.iter_mut().zip(moments).enumerate() {
        let (mean, scale) = match index {
            ..DIURNAL => (0.0, 1.0),
            _ => (mean, 1.0 / (variance.max(0.0) + SMALLEST_VARIANCE).sqrt()),
        };
        column.iter_mut().for_each(|it| *it = or_zero((*it - mean) * scale).clamp(-REACH, REACH));
    }
}

/// What to add to a source.
pub(crate) struct Mos {
    /// Over the past. Each hour's comes from a fit that left out its block, so it shows how much
    /// the regression really helps.
    pub held_out: Vec<f32>,
    /// Over the whole timeline, from the fit to all of the past.
    pub fitted: Vec<f32>,
    /// Over the future: the part of `fitted` that the hour of the day gives.
    pub diurnal: Vec<f32>,
}

impl Mos {
    /// `errors` is observed less forecast, over the past.
    pub fn new(inputs: &MosInputs<'_>, errors: &[f32], history: &StationHistory) -> Self {
        let mut matrix = design_matrix(inputs, history);
        standardise(&mut matrix, inputs.values);
        let rows = matrix.rows(history.past);
        let fold_of = |hour: usize| (history.past - 1 - hour) / BLOCK_HOURS % FOLDS;
        let mut folds: [NormalEquations<PREDICTORS>; FOLDS] = Default::default();
        // Oldest first. They are counted from the issue time, so the oldest may be short.
        let ends =
            (0..history.past.div_ceil(BLOCK_HOURS)).rev().map(|it| history.past - it * BLOCK_HOURS);
        let blocks = ends.map(|end| end.saturating_sub(BLOCK_HOURS)..end);
        for block in blocks.clone() {
            let (first, weights) = (block.start, &history.slow_weights);
            folds[fold_of(first)].add(&rows[block], &errors[first..], &weights[first..]);
        }
        let penalties = penalties(inputs.predictors);
        let all = NormalEquations::solve(folds.iter(), &penalties);
        let without: [Row; FOLDS] = std::array::from_fn(|left_out| {
            let others = folds.iter().enumerate().filter(|(fold, _)| *fold != left_out);
            NormalEquations::solve(others.map(|(_, sums)| sums), &penalties)
        });
        let held_out = blocks.map(|block| matrix.times(&without[fold_of(block.start)], block));
        Self {
            held_out: Vec::from_iter(held_out).concat(),
            fitted: matrix.times(&all, 0..history.hours),
            diurnal: matrix.times(&all[..DIURNAL], history.past..history.hours),
        }
    }
}
