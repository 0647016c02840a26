//! Checks a station's hygrometer, gusts and rain gauge against its own other readings.

use std::ops::Range;

use stationcast_core::Variable::{
    self, DewPoint, Precipitation, RelativeHumidity, Temperature, WindGust, WindSpeed,
};
use stationcast_core::stats::{self, percentile};
use stationcast_core::{Warning, WarningKind, Window};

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
        // Whole days, from one before the sensor's first reading.
        let hours = |variable| HOURS.min(window.record_hours(variable).next_multiple_of(24) + 24);
        let mut reject =
            |variables: &[Variable], hours: usize, spells: Vec<Range<usize>>, what: &str| {
                let hour = |index: usize| window.first_of(hours) + index as i32;
                for spell in &spells {
                    let hours = hour(spell.start)..=hour(spell.end - 1);
                    self.verdicts.readings.extend(variables.iter().map(|&it| (it, hours.clone())));
                }
                self.warnings.extend(spells.last().filter(|it| it.end + 24 > hours).map(|spell| {
                    let (since, variable) = (hour(spell.start), variables[0]);
                    let message =
                        format!("since {since} the {variable} {what}; those readings are not used");
                    Warning::new(WarningKind::QualityControl, message)
                        .coded("derived_sensor", variable.name())
                }));
            };
        let [humid, gusty, wet] = [RelativeHumidity, WindGust, Precipitation].map(hours);
        reject(
            &[RelativeHumidity, DewPoint],
            humid,
            stuck_humidity(window, humid),
            "has stood at one value while the temperature moved",
        );
        reject(
            &[WindGust],
            gusty,
            too_gusty(&window.history(WindGust, gusty), &window.history(WindSpeed, gusty)),
            "has been far above the wind, as if in another unit",
        );
        reject(
            &[Precipitation],
            wet,
            Vec::from_iter(running_total(&window.history(Precipitation, wet))),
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

/// Over the last `hours`.
fn stuck_humidity(window: &Window<'_>, hours: usize) -> Vec<Range<usize>> {
    let has_moved = |spell: &Range<usize>| {
        let hours = window.history(Temperature, hours - spell.start).into_iter().take(spell.len());
        hours.clone().fold(f32::NAN, f32::max) - hours.fold(f32::NAN, f32::min) >= STUCK_HUMIDITY.1
    };
    let humidity = window.history(RelativeHumidity, hours);
    plateaus(&humidity).filter(|it| it.len() >= STUCK_HUMIDITY.0).filter(has_moved).collect()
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
