//! Checks a station's hygrometer, gusts and rain gauge against its own other readings.

use std::ops::Range;

use stationcast_core::stats::{self, percentile};
use stationcast_core::{Variable, Warning, WarningKind, Window};

use super::Screening;
use crate::derived::gust::typical;

const HOURS: usize = 90 * 24;
/// Fog lasts so many hours, but not while the temperature spans so many °C.
const STUCK_HUMIDITY: (usize, f32) = (48, 6.0);
/// Gusts in knots read 1.94 times too high, and in km/h 3.6 times. One day is enough for the second.
const GUSTIER: [f32; 2] = [1.7, 2.6];
/// A spell goes on through days that are only this much gustier.
const RAISED: f32 = 1.4;
/// No station's gusts are usually this many times the typical ones of its wind.
const MOST_GUSTY: f32 = 1.5;
/// Real rain does not bring the same amount for so many hours, if that is so many mm.
const PLATEAU: (usize, f32) = (6, 1.0);

impl Screening {
    pub(super) fn check_derived_sensors(&mut self, window: &Window<'_>) {
        let history = |variable| match window.has_sensor(variable) {
            true => window.history(variable, HOURS),
            false => Vec::new(),
        };
        let [humidity, gusts, rain] =
            [Variable::RelativeHumidity, Variable::WindGust, Variable::Precipitation].map(history);
        let mut reject = |variables: &[Variable], spells: Vec<Range<usize>>, what: &str| {
            let hour = |index: usize| window.first_of(HOURS) + index as i32;
            for spell in &spells {
                let hours = hour(spell.start)..=hour(spell.end - 1);
                self.verdicts.readings.extend(variables.iter().map(|&it| (it, hours.clone())));
            }
            self.warnings.extend(spells.last().filter(|it| it.end + 24 > HOURS).map(|spell| {
                let (since, variable) = (hour(spell.start), variables[0]);
                let message =
                    format!("since {since} the {variable} {what}; those readings are not used");
                Warning::new(WarningKind::QualityControl, message)
                    .coded("derived_sensor", variable.name())
            }));
        };
        reject(
            &[Variable::RelativeHumidity, Variable::DewPoint],
            stuck_humidity(&humidity, || history(Variable::Temperature)),
            "has stood at one value while the temperature moved",
        );
        if !gusts.is_empty() {
            let spells = too_gusty(&gusts, &window.history(Variable::WindSpeed, HOURS));
            reject(
                &[Variable::WindGust],
                spells,
                "has been far above the wind, as if in another unit",
            );
        }
        reject(
            &[Variable::Precipitation],
            Vec::from_iter(running_total(&rain)),
            "has repeated itself like a running total, whose column should be named precipitation_accumulated",
        );
    }
}

/// Each run of equal values. A gap ends one.
fn plateaus(values: &[f32]) -> impl Iterator<Item = Range<usize>> + '_ {
    values.chunk_by(|a, b| a == b).scan(0, |end, run| {
        *end += run.len();
        Some(*end - run.len()..*end)
    })
}

fn stuck_humidity(humidity: &[f32], temperatures: impl Fn() -> Vec<f32>) -> Vec<Range<usize>> {
    let has_moved = |spell: &Range<usize>| {
        let hours = temperatures().into_iter().take(spell.end).skip(spell.start);
        hours.clone().fold(f32::NAN, f32::max) - hours.fold(f32::NAN, f32::min) >= STUCK_HUMIDITY.1
    };
    plateaus(humidity).filter(|it| it.len() >= STUCK_HUMIDITY.0).filter(has_moved).collect()
}

/// Whole days, counted back from the issue time.
fn too_gusty(gusts: &[f32], winds: &[f32]) -> Vec<Range<usize>> {
    let ratio = |(gusts, winds): (&[f32], &[f32])| {
        let hours = gusts.iter().zip(winds).filter(|(gust, wind)| !(*gust + *wind).is_nan());
        let [seen, usual, count] = hours.fold([0.0; 3], |sums, (gust, &wind)| {
            [sums[0] + gust, sums[1] + typical(wind), sums[2] + 1.0]
        });
        if count >= 6.0 { seen / usual } else { f32::NAN }
    };
    let days: Vec<_> = gusts.chunks(24).zip(winds.chunks(24)).map(ratio).collect();
    let mut known: Vec<_> = days.iter().copied().filter(|it| !it.is_nan()).collect();
    // A low rank, so that a slip is still known when it has lasted for two months.
    let own = percentile(&mut known, 25.0).clamp(0.6, MOST_GUSTY);
    let (mut spells, mut end) = (Vec::new(), 0);
    for run in days.chunk_by(|a, b| [a, b].iter().all(|it| it.is_nan() || **it > RAISED * own)) {
        let start = end;
        end += 24 * run.len();
        let factor = stats::slice_mean(run) / own;
        let is_high = factor > GUSTIER[1] || (factor > GUSTIER[0] && stats::count(run) >= 3);
        // Gusts that have not risen are sound, and it is the wind that reads low.
        let has_risen =
            || stats::slice_mean(&gusts[start..end]) > RAISED * stats::slice_mean(&gusts[..start]);
        if is_high && has_risen() {
            // The day before holds the slip itself.
            let start = start + 24 * run.iter().take_while(|it| it.is_nan()).count();
            let gaps = run.iter().rev().take_while(|it| it.is_nan()).count();
            spells.push(start.saturating_sub(24)..end - 24 * gaps);
        }
    }
    spells
}

/// From the rain before the first plateau, until a week after the last. A total that is reset each
/// day looks sound in between.
fn running_total(rain: &[f32]) -> Option<Range<usize>> {
    let mut found =
        plateaus(rain).filter(|it| it.len() >= PLATEAU.0 && rain[it.start] >= PLATEAU.1);
    let first = found.next()?;
    let start = rain[..first.start].iter().rposition(|&mm| mm == 0.0).map_or(0, |dry| dry + 1);
    // A service that shares a long step's total among its hours has no shorter runs.
    let varies = plateaus(rain).any(|it| it.len() == 1 && rain[it.start] > 0.0);
    varies.then(|| start..rain.len().min(found.last().unwrap_or(first).end + 7 * 24))
}
