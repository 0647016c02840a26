//! Checks the runs' gusts, precipitation and cloud. Each is held against its own run, since the
//! showers and squalls of one run differ from the next's as a broken feed would.

use stationcast_core::stats::percentile;
use stationcast_core::{
    GuidanceRun, HISTORY_HOURS, Hour, PublishedSource, Series, Target, Variable, Window, totals,
};

use super::fault::{Action, Fault, Finding};
use crate::derived::gust::typical;

pub(super) const VARIABLES: [Variable; 3] =
    [Variable::WindGust, Variable::Precipitation, Variable::CloudCover];
/// No source's gusts are usually this many times the typical ones of its wind.
const MOST_GUSTY: f32 = 3.0;
/// Nor do a day's runs exceed the month's by this factor, and by so many m/s.
const GUSTIER: (f32, f32) = (2.0, 5.0);
/// Real rain falls off within so many wet hours.
const RISING_HOURS: usize = 18;
/// A source without a drop is broken once the gauge has had so many days of so many mm.
const MISSED_DAYS: (usize, f32) = (3, 4.0);

/// A run's fault in one variable, if it has one.
type Test = Box<dyn Fn(&GuidanceRun) -> Option<Fault>>;

/// The runs that are not to be used, oldest first. `source` is that of `window`, which is screened
/// for the other variables.
pub(super) fn check(
    window: &Window<'_>,
    source: &PublishedSource<'_>,
    variable: Variable,
) -> Vec<Finding> {
    let first = window.first_of(HISTORY_HOURS);
    let runs: Vec<_> = source.reaching(variable, first).collect();
    let Some(newest) = runs.last() else { return Vec::new() };
    // Runs that have lost both their temperature and their wind are for another place or time.
    let [given, passed] = [source.unscreened(), *source].map(|source| {
        Target::CORE
            .map(|it| source.reaching(it.variable(), first).next_back().map(|run| run.issued))
    });
    let is_lost = |run: &GuidanceRun| {
        (0..2).all(|at| given[at] >= Some(run.issued) && passed[at] < Some(run.issued))
    };
    let test = match variable {
        Variable::WindGust => gusts(source, &runs),
        Variable::Precipitation => precipitation(window, &runs),
        _ => cloud(window.issue(), &runs),
    };
    let fault = |run: &GuidanceRun| {
        if is_lost(newest) && is_lost(run) {
            Some(Fault::WithItsRun)
        } else if !is_all(run, variable, |value| variable.possible().contains(&value)) {
            Some(Fault::Impossible)
        } else {
            test(run)
        }
    };
    let mut began = None;
    let findings = runs.iter().filter_map(|run| {
        let fault = fault(run);
        began = fault.and(began.or(run.issued));
        Some(Finding { run: run.issued, since: began, fault: fault?, action: Action::Rejected })
    });
    findings.collect()
}

fn gusts(source: &PublishedSource<'_>, runs: &[&GuidanceRun]) -> Test {
    let days = too_gusty(source, runs);
    Box::new(move |run| days.contains(&day_of(run)).then_some(Fault::Gusty))
}

fn precipitation(window: &Window<'_>, runs: &[&GuidanceRun]) -> Test {
    let is_total =
        |run: &GuidanceRun, hours| is_running_total(&run.readings[Variable::Precipitation], hours);
    let first_total = runs.iter().find(|run| is_total(run, RISING_HOURS)).map(|run| run.issued);
    let dry =
        since(runs, Variable::Precipitation, |mm| mm == 0.0).filter(|&it| has_rained(window, it));
    Box::new(move |run| {
        // Once a source has sent running totals, a run that never falls is another, however little it rains.
        if first_total.is_some_and(|first| first <= run.issued) && is_total(run, 3) {
            return Some(Fault::Accumulated);
        }
        (dry.is_some() && run.issued >= dry).then_some(Fault::Zeros)
    })
}

fn cloud(issue: Hour, runs: &[&GuidanceRun]) -> Test {
    let cover = Variable::CloudCover;
    let is_sure = |&start: &Hour| {
        let later = runs.iter().filter(|run| run.issued >= Some(start));
        let mut overcast = later.filter(|run| !is_all(run, cover, |it| it <= 0.95));
        issue - start >= 48
            && overcast.clone().count() >= 2
            && overcast.any(|run| !is_all(run, cover, |it| it.fract() == 0.0))
    };
    let start = since(runs, cover, |it| it <= 1.01).filter(is_sure);
    Box::new(move |run| (start.is_some() && run.issued >= start).then_some(Fault::Fraction))
}

/// Whether `holds` of every value that `run` has. Counting, unlike stopping early, is vectorised.
fn is_all(run: &GuidanceRun, variable: Variable, holds: impl Fn(f32) -> bool) -> bool {
    let values = run.readings[variable].values().iter();
    values.map(|&it| u32::from(!it.is_nan() & !holds(it))).sum::<u32>() == 0
}

/// The start of the last runs in a row whose values are all odd.
fn since(runs: &[&GuidanceRun], variable: Variable, is_odd: impl Fn(f32) -> bool) -> Option<Hour> {
    runs.iter().rev().take_while(|run| is_all(run, variable, &is_odd)).last()?.issued
}

fn day_of(run: &GuidanceRun) -> Option<i32> {
    run.issued.map(|Hour(hour)| hour.div_euclid(24))
}

/// The days whose runs have gusts far above their own wind, as in another unit.
fn too_gusty(source: &PublishedSource<'_>, runs: &[&GuidanceRun]) -> Vec<Option<i32>> {
    let means = |runs: &[&GuidanceRun]| {
        let (mut gusts, mut usual, mut count) = (0.0, 0.0, 0.0);
        for run in runs.iter().filter(|run| !source.rejects(run, Variable::WindSpeed)) {
            for (hour, gust) in run.readings[Variable::WindGust].iter() {
                let Some(wind) = run.readings[Variable::WindSpeed].get(hour) else { continue };
                (gusts, usual, count) = (gusts + gust, usual + typical(wind), count + 1.0);
            }
        }
        (count > 0.0).then(|| (day_of(runs[0]), gusts / count, usual / count))
    };
    let days: Vec<_> = runs.chunk_by(|a, b| day_of(a) == day_of(b)).filter_map(means).collect();
    let mut ratios: Vec<_> = days.iter().map(|(_, gusts, usual)| gusts / usual).collect();
    // A low rank, so that a slip is still known when it has lasted for most of the month.
    let own = percentile(&mut ratios, 30.0).clamp(0.8, MOST_GUSTY / 1.5);
    let limit = |usual: f32| {
        (GUSTIER.0 * own * usual).max(own * usual + GUSTIER.1).min(MOST_GUSTY * usual + GUSTIER.1)
    };
    days.into_iter().filter(|&(_, gusts, usual)| gusts > limit(usual)).map(|it| it.0).collect()
}

/// Whether the gauge has had more wet days since `start` than any weather model could miss.
fn has_rained(window: &Window<'_>, start: Hour) -> bool {
    // The runs may hold none of their first day.
    let hours = (window.issue() - start - 24).clamp(0, HISTORY_HOURS as i32) as usize;
    let gauge = totals::hourly(|variable| window.history(variable, hours));
    let days = gauge.chunks(24).map(|day| day.iter().filter(|it| !it.is_nan()).sum::<f32>());
    days.filter(|&mm| mm >= MISSED_DAYS.1).count() >= MISSED_DAYS.0
}

fn is_running_total(amounts: &Series, least_wet_hours: usize) -> bool {
    let (mut last, mut rises, mut wet_hours) = (0.0, 0, 0);
    for (_, amount) in amounts.iter() {
        if amount < last - 0.011 {
            return false;
        }
        (rises, wet_hours) =
            (rises + usize::from(amount > last), wet_hours + usize::from(amount >= 0.1));
        last = amount;
    }
    rises > 1
        && wet_hours >= least_wet_hours
        && last >= least_wet_hours as f32 / RISING_HOURS as f32
}
