//! The hour's highest gust, by a gust factor that the station's last month corrects.
//!
//! A ridge regression gives the observed gusts from the observed wind, its direction, the hour of
//! the day and the sources' own gusts. It is linear in the wind, so the forecast wind can stand in.

use std::array;

use stationcast_core::quantiles::{STANDARD_NORMAL, departures, standard_deviation};
use stationcast_core::stats::{self, normal_cdf, normal_density, or};
use stationcast_core::wind::sin_cos;
use stationcast_core::{
    CaseForecast, HISTORY_HOURS, Hour, PublishedSource, Target, Trajectory, Variable, Window,
};

use super::{mean_of, sources, trust};
use crate::correction::ridge::{NormalEquations, dot};
use crate::days::direction_error;
use crate::series::or_zero;

const PREDICTORS: usize = 12;
/// Those of [`predictors`] at a station that has no record: an open mast's gust factor, and some of
/// what the sources add to it.
const TYPICAL: [f32; PREDICTORS] = [1.2, 1.45, 0., 0., 0., 0., 0., 0., 0., 0., 0.3, 0.];
/// Each holds its coefficient near the typical one, as so many hours with a predictor of 1 would.
const PENALTIES: [f32; PREDICTORS] = [3., 10., 60., 60., 100., 100., 20., 20., 30., 30., 60., 60.];
/// The weight of an hour falls to 1/e over this many.
const MEMORY_HOURS: f32 = 500.0;
/// The sources' gustiness keeps half of its worth for this many hours.
const HALF_TRUST_HOURS: f32 = 100.0;
/// In m/s. A source's own gustiness counts for no more, since it may be a fault.
const MOST_GUSTINESS: f32 = 8.0;
/// The variance about the regression for each m/s of gust, until the station's own is known.
const TYPICAL_VARIANCE: f32 = 0.3;
const TYPICAL_VARIANCE_HOURS: f32 = 24.0;
/// Part of the wind's error is the noise of a short mean, which the hour's highest gust lacks.
const BAND_FACTOR: f32 = 0.92;
/// A METAR states a gust that is 10 knots above the wind (ICAO Annex 3).
const REPORTED_EXCESS: f32 = 5.1;

/// The usual gust in a wind of so many m/s.
pub(crate) fn typical(wind: f32) -> f32 {
    TYPICAL[0] + TYPICAL[1] * wind
}

/// Whether a station, like an airport, states a gust only when it is gusty.
pub fn reports_only_strong_gusts(gusts: &[f32], winds: &[f32]) -> bool {
    let Some(first) = gusts.iter().position(|gust| !gust.is_nan()) else { return false };
    let is_sparse = 10 * stats::count(gusts) < 7 * stats::count(&winds[first..]);
    is_sparse && !gusts.iter().any(|&gust| gust < 5.0)
}

/// `sureness` is the mean cosine of the direction's error. `guided` is from [`gustiness`].
fn predictors(
    wind: f32,
    direction: f32,
    sureness: f32,
    hour: Hour,
    guided: [f32; 2],
) -> [f32; PREDICTORS] {
    let harmonics = |degrees: f32| {
        let (sine, cosine) = sin_cos(degrees);
        [sine, cosine, 2.0 * sine * cosine, cosine * cosine - sine * sine].map(or_zero)
    };
    let [a, b, c, d] = harmonics(direction).map(|it| it * wind * sureness);
    let [e, f, g, h] = harmonics(15.0 * hour.of_day() as f32);
    [1.0, wind, a, b, c * sureness, d * sureness, e, f, g, h, guided[0], guided[1]]
}

/// For the last month and the hours ahead: how far the sources' gusts exceed the typical ones of
/// their own winds, and how far those winds exceed `winds`. NaN where no source has both.
fn gustiness(sources: &[PublishedSource<'_>], winds: &[f32], has_record: bool) -> [Vec<f32>; 2] {
    let (mut gusty, mut windy) = (Vec::new(), Vec::new());
    for source in sources {
        let [gusts, own] = [Variable::WindGust, Variable::WindSpeed]
            .map(|it| source.hourly(it, HISTORY_HOURS, winds.len() - HISTORY_HOURS));
        let excess = gusts.iter().zip(&own).map(|(gust, &wind)| gust - typical(wind));
        for (all, mut values) in
            [(&mut gusty, excess.collect()), (&mut windy, stats::difference(&own, winds))]
        {
            // The station's record gives the level, so a source's own bias must not move it.
            let level = if has_record { stats::slice_mean(&values) } else { 0.0 };
            values
                .iter_mut()
                .for_each(|it| *it = (*it - level).clamp(-MOST_GUSTINESS, MOST_GUSTINESS));
            all.push(values);
        }
    }
    [gusty, windy].map(|all| (0..winds.len()).map(|hour| mean_of(&all, hour)).collect())
}

/// The coefficients, and the variance about them for each m/s of gust.
fn fit(rows: &[[f32; PREDICTORS]], gusts: &[f32], winds: &[f32]) -> ([f32; PREDICTORS], f32) {
    let is_censored = reports_only_strong_gusts(gusts, winds);
    let departure = |((row, &gust), &wind): ((&[f32; PREDICTORS], &f32), &f32)| {
        let usual = dot(row, &TYPICAL);
        if !(gust.is_nan() && is_censored) {
            return gust - usual + 0.0 * wind;
        }
        // An hour without a gust had one below the limit: its mean in a Tobit model.
        let spread = (TYPICAL_VARIANCE * usual.max(1.0)).sqrt();
        let room = ((wind + REPORTED_EXCESS - usual) / spread).max(-3.0) + 0.0 * wind;
        -spread * normal_density(room) / normal_cdf(room)
    };
    let outcomes: Vec<_> = rows.iter().zip(gusts).zip(winds).map(departure).collect();
    let fading = (-MEMORY_HOURS.recip()).exp();
    let mut weights: Vec<_> =
        std::iter::successors(Some(1.0), |it| Some(it * fading)).take(rows.len()).collect();
    weights.reverse();
    let mut equations = NormalEquations::default();
    equations.add(rows, &outcomes, &weights);
    let change = NormalEquations::solve([&equations], &PENALTIES);
    let coefficients = array::from_fn(|at| TYPICAL[at] + change[at]);

    let (mut sum, mut hours) = (TYPICAL_VARIANCE * TYPICAL_VARIANCE_HOURS, TYPICAL_VARIANCE_HOURS);
    for (row, outcome) in rows.iter().zip(outcomes).filter(|it| !it.1.is_nan() && !is_censored) {
        sum += (outcome - dot(row, &change)).powi(2) / dot(row, &coefficients).max(1.0);
        hours += 1.0;
    }
    (coefficients, sum / hours)
}

/// `None` where neither the station nor its guidance has gusts.
pub(super) fn forecast(window: &Window<'_>, case: &CaseForecast) -> Option<Trajectory> {
    let wind = case.target(Target::WIND_SPEED)?;
    let horizon = wind.mean.len();
    let (published, sources) = sources(window, Target::WIND_GUST, horizon);
    if published.is_empty() && !window.has_sensor(Variable::WindGust) {
        return None;
    }
    let [gusts, mut winds, directions] =
        [Variable::WindGust, Variable::WindSpeed, Variable::WindDirection]
            .map(|variable| window.history(variable, HISTORY_HOURS));
    winds.extend(&wind.mean);
    let [gusty, windy] = gustiness(&published, &winds, stats::count(&gusts) > 0);
    let row = |at: usize, direction, sureness, trust: f32| {
        let guided = [gusty[at], windy[at]].map(|it| trust * or_zero(it));
        predictors(
            or_zero(winds[at]),
            direction,
            sureness,
            window.first_of(HISTORY_HOURS) + at as i32,
            guided,
        )
    };
    let rows: Vec<_> =
        directions.iter().enumerate().map(|(at, &it)| row(at, it, 1.0, 1.0)).collect();
    let (coefficients, variance) = fit(&rows, &gusts, &winds[..HISTORY_HOURS]);

    let mut gust = Trajectory { sources, ..Trajectory::default() };
    for (lead, &speed) in wind.mean.iter().enumerate() {
        let band = wind.quantiles.get(lead);
        let direction = case.target(Target::WIND_DIRECTION).map_or(f32::NAN, |it| it.mean[lead]);
        let scale = direction_error(speed, band.map_or(f32::NAN, standard_deviation));
        let sureness = or((1.0 - scale) / (1.0 + scale), 0.5);
        let row = row(HISTORY_HOURS + lead, direction, sureness, trust(lead, HALF_TRUST_HOURS));
        let mean = dot(&row, &coefficients).max(speed);
        gust.mean.push(mean);
        gust.quantiles.extend(band.map(|band| {
            let from_wind = departures(band, speed).map(|it| coefficients[1].max(1.0) * it);
            let own = (variance * mean.max(1.0)).sqrt();
            // The spreads of independent errors add in squares. The median keeps the wind's skew.
            let centre = from_wind[stationcast_core::quantiles::MEDIAN];
            array::from_fn(|at| {
                let distance = (from_wind[at] - centre).hypot(own * STANDARD_NORMAL[at]);
                let departure = centre + distance.copysign(STANDARD_NORMAL[at]);
                (mean + BAND_FACTOR * departure).max(band[at])
            })
        }));
    }
    Some(gust)
}
