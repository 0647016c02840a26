//! The chance and amount of precipitation in each hour, by model output statistics in two parts: a
//! logistic regression for whether the hour is wet, and a log-linear one for how much it then gets.
//!
//! Models time showers badly, so both read the hours around (the neighbourhood method, in time).
//! The station's gauge then corrects how often, and how much, it rains there.

use std::ops::Range;

use stationcast_core::{
    HISTORY_HOURS, Rain, Target, Trajectory, Variable, Warning, WarningKind, Window, totals,
};

use super::{sources, trust};
use crate::correction::ridge::dot;

const PREDICTORS: usize = 5;
/// The log odds of a wet hour, from [`predictors`].
const OCCURRENCE: [f32; PREDICTORS] = [-5.39, 3.38, 0.13, 0.55, 0.41];
/// The logarithm of a wet hour's mean, in mm beyond [`Rain::WET_HOUR`].
const AMOUNT: [f32; PREDICTORS] = [0.33, 0.30, 0.09, 0.17, -0.12];
/// The hours on each side that the three neighbourhoods take in.
const REACHES: [usize; 3] = [1, 3, 12];
/// In mm an hour. Each neighbourhood's mean counts by its logarithm from here on.
const KNEES: [f32; 3] = [0.02, 0.02, 0.002];
/// Guidance keeps half of its worth for this many hours.
const HALF_TRUST_HOURS: f32 = 150.0;
/// That of the runs for the hours that have passed.
const PAST_LEAD: usize = 11;
/// The gauge is set against so many wet hours, and so many mm, on which the forecast was right.
const PRIOR_WET_HOURS: f32 = 12.0;
const PRIOR_MM: f32 = 80.0;
/// It changes the odds, and the mean, by no greater factor.
const MOST_CORRECTION: f32 = 3.0;
/// A gauge is taken for blocked if it stayed dry while so many likely wet hours passed, over so many days.
const BLOCKED_HOURS: f32 = 12.0;
const BLOCKED_DAYS: usize = 3;
/// From so many on, it teaches nothing until it next shows rain.
const SUSPECT_HOURS: f32 = 2.0;
/// An hour counts towards that from this chance on.
const LIKELY: f32 = 0.25;

/// The mean of the hours within `reach`. NaN where the hour itself is.
fn neighbourhood(amounts: &[f32], reach: usize) -> Vec<f32> {
    let mut running = vec![(0.0, 0.0)];
    for &amount in amounts {
        let (sum, count) = running[running.len() - 1];
        running.push(if amount.is_nan() {
            (sum, count)
        } else {
            (sum + f64::from(amount), count + 1.0)
        });
    }
    let mean = |(at, own): (usize, &f32)| {
        let (from, to) =
            (running[at.saturating_sub(reach)], running[amounts.len().min(at + reach + 1)]);
        ((to.0 - from.0) / (to.1 - from.1)) as f32 + 0.0 * own
    };
    amounts.iter().enumerate().map(mean).collect()
}

/// `near` has each source's neighbourhoods. In the widest, the mean is of each source's logarithm,
/// so that it is high only if they agree.
fn predictors(near: &[[Vec<f32>; 3]], hour: usize, lead: usize) -> [f32; PREDICTORS] {
    let of = |index: usize| near.iter().map(move |source| source[index][hour]);
    let log = |index: usize, amount: f32| {
        if amount == 0.0 { 0.0 } else { (amount / KNEES[index]).ln_1p() }
    };
    let [closest, close] = [0, 1].map(|index| log(index, stationcast_core::stats::mean(of(index))));
    let agreed = stationcast_core::stats::mean(of(2).map(|amount| log(2, amount)));
    let trust = trust(lead, HALF_TRUST_HOURS);
    [1.0, 1.0 - trust, trust * closest, trust * close, trust * agreed]
}

/// The odds of a wet hour, and its mean in mm.
fn regress(row: &[f32; PREDICTORS]) -> (f32, f32) {
    (dot(row, &OCCURRENCE).exp(), Rain::WET_HOUR + dot(row, &AMOUNT).exp())
}

fn chance(odds: f32) -> f32 {
    odds / (1.0 + odds)
}

/// The dry spells in which the gauge may not have worked, each with whether that is sure.
fn blocked_spells(gauge: &[f32], expected: &[(f32, f32)]) -> Vec<(Range<usize>, bool)> {
    let mut start = 0;
    let spells = gauge.split(|&mm| mm > 0.0).map(|spell| {
        let hours = start..start + spell.len();
        start = hours.end + 1;
        hours
    });
    let is_blocked = |spell: Range<usize>| {
        let likely = |&at: &usize| !gauge[at].is_nan() && chance(expected[at].0) >= LIKELY;
        let mut days: Vec<_> = spell.clone().filter(likely).map(|at| at / 24).collect();
        days.dedup();
        let hours: f32 = spell.clone().filter(likely).map(|at| chance(expected[at].0)).sum();
        let is_sure = days.len() >= BLOCKED_DAYS && hours >= BLOCKED_HOURS;
        (is_sure || (spell.end == gauge.len() && hours >= SUSPECT_HOURS))
            .then_some((spell, is_sure))
    };
    spells.filter_map(is_blocked).collect()
}

/// The factors for the odds and for a wet hour's amount, from the month that was `expected`.
fn corrections(
    window: &Window<'_>,
    expected: &[(f32, f32)],
    warnings: &mut Vec<Warning>,
) -> (f32, f32) {
    let hourly = window.history(Variable::Precipitation, HISTORY_HOURS);
    let mut gauge = totals::hourly(|variable| window.history(variable, HISTORY_HOURS));
    for (spell, is_sure) in blocked_spells(&gauge, expected) {
        if is_sure && spell.end == HISTORY_HOURS {
            let message = format!(
                "the rain gauge has shown nothing for {} days, although rain was likely on several; \
                 check whether it is blocked or frozen. Those days are not learnt from",
                spell.len() / 24
            );
            warnings.push(
                Warning::advice(WarningKind::QualityControl, message).coded("blocked_gauge", ""),
            );
        }
        gauge[spell].fill(f32::NAN);
    }
    let (mut wet_hours, mut mm) = ([PRIOR_WET_HOURS; 2], [PRIOR_MM; 2]);
    for ((&hour, &amount), &(odds, mean)) in hourly.iter().zip(&gauge).zip(expected) {
        if (amount + odds).is_nan() {
            continue;
        }
        // One cloudburst, or one false reading, must not set the month's factor.
        mm = [mm[0] + amount.min(20.0), mm[1] + chance(odds) * mean];
        // Totals of several hours do not tell which of them were wet.
        if !hour.is_nan() {
            let is_wet = hour >= 0.999 * Rain::WET_HOUR;
            wet_hours = [wet_hours[0] + f32::from(is_wet), wet_hours[1] + chance(odds)];
        }
    }
    let [often, much] = [wet_hours, mm].map(|[seen, forecast]| seen / forecast);
    let limited = |factor: f32| factor.clamp(MOST_CORRECTION.recip(), MOST_CORRECTION);
    let (often, much) = (limited(often), much / often.sqrt());
    (often, limited(often * much) / often)
}

pub(super) fn forecast(
    window: &Window<'_>,
    horizon: usize,
    warnings: &mut Vec<Warning>,
) -> Option<Trajectory> {
    let (published, sources) = sources(window, Target::PRECIPITATION, horizon);
    published.first()?;
    let has_gauge = Variable::TOTALS.iter().any(|&(variable, _)| window.has_sensor(variable));
    let past = if has_gauge { HISTORY_HOURS } else { REACHES[2] };
    // Beyond the horizon too, so that its length changes no hour.
    let amounts =
        published.iter().map(|it| it.hourly(Variable::Precipitation, past, horizon + REACHES[2]));
    let near: Vec<_> = amounts.map(|it| REACHES.map(|reach| neighbourhood(&it, reach))).collect();
    let (often, much) = match has_gauge {
        true => {
            let expected: Vec<_> =
                (0..past).map(|at| regress(&predictors(&near, at, PAST_LEAD))).collect();
            corrections(window, &expected, warnings)
        }
        false => (1.0, 1.0),
    };
    let mut rain = Trajectory { sources, ..Trajectory::default() };
    for lead in 0..horizon {
        let (odds, amount) = regress(&predictors(&near, past + lead, lead));
        let wet = chance(often * odds);
        let mean = wet * (Rain::WET_HOUR + much * (amount - Rain::WET_HOUR));
        rain.wet.push(wet);
        rain.mean.push(mean);
        rain.quantiles.push(rain.rain(lead).map_or([f32::NAN; _], Rain::quantiles));
    }
    Some(rain)
}
