//! How a forecast is degraded by what its window lacks.

use std::collections::BTreeSet;

use stationcast_data::{HISTORY_HOURS, Hour, MIN_OBSERVATIONS, Target, Variable, Window};
use stationcast_model::{Config, Model};

const DAYS_IN_YEAR: usize = 365;
/// The weather this near to the days of training counts as the same season.
const SEASON_REACH_HOURS: i32 = 30 * 24;
/// Observations or analyses later than this are worth a warning.
const LATE_HOURS: usize = 6;

/// Why `target` cannot be forecast, if it cannot.
pub(crate) fn too_little_history(window: &Window<'_>, target: Target) -> Option<String> {
    let count = window.observations(target);
    (count < MIN_OBSERVATIONS).then(|| {
        let days = HISTORY_HOURS / 24;
        format!("too little history of {target}: {count} hours in the last {days} days, and {MIN_OBSERVATIONS} are needed")
    })
}

/// The days of the year that lie near one that training read.
pub(crate) struct Seasons([bool; DAYS_IN_YEAR]);

impl Seasons {
    pub fn of(model: &Model) -> Self {
        let training = &model.manifest().training;
        // An imported model does not say what it saw.
        let mut known = [training.is_empty(); DAYS_IN_YEAR];
        for &(first, last) in training.values().collect::<BTreeSet<_>>() {
            let near = (first - SEASON_REACH_HOURS).through(last + SEASON_REACH_HOURS, 12);
            near.take(2 * DAYS_IN_YEAR + 2).for_each(|hour| known[day_of_year(hour)] = true);
        }
        Self(known)
    }
}

fn day_of_year(hour: Hour) -> usize {
    (hour.year_fraction() * DAYS_IN_YEAR as f32) as usize % DAYS_IN_YEAR
}

pub(crate) fn degradations(config: &Config, seasons: &Seasons, window: &Window<'_>) -> Vec<String> {
    let mut warnings = Vec::new();
    if !seasons.0[day_of_year(window.issue())] {
        warnings.push(
            "training never saw this season, so expect larger errors than the quantiles show"
                .to_owned(),
        );
    }
    for target in Target::ALL.into_iter().filter(|&target| window.can_forecast(target)) {
        if let Some(age) = window.age(target.variable()).filter(|&age| age > LATE_HOURS) {
            warnings.push(format!("the last {target} observation is {age} hours old"));
        }
    }
    if config.reads_grid() {
        let newest = window.grid_since(window.first_of(config.window.lookback)).0.last();
        match newest.map(|&time| (window.grid_horizon() - time) as usize) {
            None => warnings
                .push("the grid has nothing in the look-back; forecast without it".to_owned()),
            Some(late) if late > LATE_HOURS => {
                warnings.push(format!("the grid is stale by {late} hours"))
            }
            Some(_) => {}
        }
    }
    if config.reads_guidance() {
        let horizon = config.window.horizon;
        let covered = |variable: Variable| {
            window.guidance(variable, 0, horizon).iter().filter(|value| !value.is_nan()).count()
        };
        match Target::ALL.map(|target| covered(target.variable())).into_iter().max() {
            Some(0) => warnings.push("no guidance was available; forecast from the observations".to_owned()),
            Some(hours) if hours < horizon => warnings.push(format!(
                "guidance covers {hours} of {horizon} hours; the rest is forecast from the observations"
            )),
            _ => {}
        }
    }
    warnings
}
