//! Checks the runs' gusts, precipitation and cloud. Each is held against its own run, since the
//! showers and squalls of one run differ from the next's as a broken feed would.

use stationcast_core::stats::percentile;
use stationcast_core::{
    GuidanceRun, HISTORY_HOURS, Hour, PublishedSource, Target, Variable, Window, totals,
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

/// The runs that are not to be used, oldest first. `window` is screened for the other variables.
pub(super) fn check(window: &Window<'_>, name: &str, variable: Variable) -> Vec<Finding> {
    let source = |window: Window<'_>| {
        window.sources().find(|source| source.name() == name).map(|source| {
            let first = window.first_of(HISTORY_HOURS);
            Target::CORE
                .map(|it| source.reaching(it.variable(), first).next_back().map(|run| run.issued))
        })
    };
    let Some(screened) = window.sources().find(|source| source.name() == name) else {
        return Vec::new();
    };
    let runs: Vec<_> = screened.reaching(variable, window.first_of(HISTORY_HOURS)).collect();
    let Some(newest) = runs.last() else { return Vec::new() };
    // Runs that have lost both their temperature and their wind are for another place or time.
    let (given, passed) =
        (source(window.unscreened()).unwrap_or_default(), source(*window).unwrap_or_default());
    let is_lost = |run: &GuidanceRun| {
        (0..2).all(|at| given[at] >= Some(run.issued) && passed[at] < Some(run.issued))
    };
    let too_gusty =
        if variable == Variable::WindGust { too_gusty(&screened, &runs) } else { Vec::new() };
    let values = |run: &GuidanceRun| Vec::from_iter(run.readings[variable].iter().map(|it| it.1));
    let since = |is_odd: fn(f32) -> bool| {
        let odd = runs
            .iter()
            .rev()
            .take_while(|run| run.readings[variable].iter().all(|it| is_odd(it.1)));
        odd.last().and_then(|run| run.issued)
    };
    let (dead, fault_of_dead) = match variable {
        Variable::Precipitation => {
            (since(|mm| mm == 0.0).filter(|&it| has_rained(window, it)), Fault::Zeros)
        }
        Variable::CloudCover => {
            let is_overcast = |run: &&&GuidanceRun| values(run).iter().any(|&it| it > 0.95);
            let is_sure = |&start: &Hour| {
                let overcast =
                    runs.iter().filter(|it| it.issued >= Some(start)).filter(is_overcast);
                let is_smooth = |run: &&GuidanceRun| values(run).iter().any(|it| it.fract() != 0.0);
                window.issue() - start >= 48
                    && overcast.clone().count() >= 2
                    && overcast.clone().any(is_smooth)
            };
            (since(|cover| cover <= 1.01).filter(is_sure), Fault::Fraction)
        }
        _ => (None, Fault::Zeros),
    };
    // Once a source has sent running totals, a run that never falls is another, however little it rains.
    let first_total = runs.iter().find(|run| {
        variable == Variable::Precipitation && is_running_total(&values(run), RISING_HOURS)
    });
    let is_total = |run: &GuidanceRun| {
        first_total.is_some_and(|first| first.issued <= run.issued)
            && is_running_total(&values(run), 3)
    };
    let fault = |run: &GuidanceRun| match variable {
        _ if is_lost(newest) && is_lost(run) => Some(Fault::WithItsRun),
        _ if run.readings[variable]
            .iter()
            .any(|(_, value)| !variable.possible().contains(&value)) =>
        {
            Some(Fault::Impossible)
        }
        Variable::WindGust if too_gusty.contains(&day_of(run)) => Some(Fault::Gusty),
        _ if is_total(run) => Some(Fault::Accumulated),
        _ if dead.is_some() && run.issued >= dead => Some(fault_of_dead),
        _ => None,
    };
    let mut began = None;
    let findings = runs.iter().filter_map(|run| {
        let fault = fault(run);
        began = fault.and(began.or(run.issued));
        Some(Finding { run: run.issued, since: began, fault: fault?, action: Action::Rejected })
    });
    findings.collect()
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

fn is_running_total(amounts: &[f32], least_wet_hours: usize) -> bool {
    let (mut last, mut rises, mut wet_hours) = (0.0, 0, 0);
    for &amount in amounts {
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
