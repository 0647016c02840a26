//! The issue times to score when a call names none.

use anyhow::{Context, Result};
use stationcast_core::{Dataset, Hour, ModelCard, Station, hull};

use crate::overlap::{Periods, periods_read, touches};

/// History before the first issue time, so that the baselines have their week.
const WARM_UP_HOURS: i32 = 168;
/// A verdict needs four weeks of forecasts.
const ENOUGH_HOURS: usize = 28 * 24;

fn observed<'a>(stations: impl Iterator<Item = &'a Station>) -> Result<(Hour, Hour)> {
    let periods = stations.filter_map(|station| station.readings.period());
    hull(periods).context("there are no observations to score")
}

/// From midnight UTC at or after `earliest`, until a whole horizon is left. Where the data is too
/// short for that, a single issue time.
fn issues_from(earliest: Hour, last_observed: Hour, horizon: usize) -> (Hour, Hour) {
    let midnight = earliest + (24 - earliest.of_day() as i32) % 24;
    let last = last_observed - horizon as i32;
    if midnight <= last { (midnight, last) } else { (earliest, earliest) }
}

pub struct UnseenPeriod {
    /// In order; at least one.
    pub issues: Vec<Hour>,
    /// Which they are, and why, as a sentence.
    pub reason: String,
}

/// The issue times, `step` hours apart, whose hours no model's training read at or near `stations`.
/// Where those are few, the ones that it did not read at these very stations, and failing that, all.
pub fn unseen_period(
    data: &Dataset,
    stations: &[usize],
    models: &[ModelCard],
    horizon: usize,
    step: usize,
) -> Result<UnseenPeriod> {
    let chosen = || stations.iter().map(|&position| &data.stations()[position]);
    let (first, last) = observed(chosen())?;
    let (first, last) = issues_from(first + WARM_UP_HOURS.min((last - first) / 2), last, horizon);
    let all: Vec<_> = first.through(last, step).collect();
    let outside = |read: &Periods, issues: &[Hour]| -> Vec<Hour> {
        issues.iter().copied().filter(|&issue| !touches(read, issue, horizon)).collect()
    };
    let (mut issues, mut saw_nearby, mut saw_here) = (all.clone(), false, false);
    for card in models {
        let (mut read_here, mut read_nearby) = (Periods::new(), Periods::new());
        for station in chosen() {
            let (own, near) = periods_read(card, card.stacked_on.as_deref(), station, data);
            read_here.extend(own);
            read_nearby.extend(near);
        }
        let [here, nearby] = [read_here, read_nearby].map(|read| outside(&read, &issues));
        let is_enough = nearby.len() * step >= ENOUGH_HOURS || 2 * nearby.len() > here.len();
        // A model that leaves no hours unseen does not take the others' with it.
        (saw_nearby, saw_here) = (saw_nearby || !is_enough, saw_here || here.is_empty());
        issues = if is_enough {
            nearby
        } else if here.is_empty() {
            issues
        } else {
            here
        };
    }
    let which = match issues.len() == all.len() {
        true => "that is all the data after its first week",
        false => "the other days were in training",
    };
    let why = match (saw_here, saw_nearby) {
        (true, _) => "no days are left that every model's training missed at these stations",
        (false, true) => {
            "training did not see these at the scored stations, but too few are left that it did not see nearby"
        }
        (false, false) => "training saw none of these at or near the scored stations",
    };
    let spans = issues.chunk_by(|a, b| *b - *a == step as i32);
    let spans = spans.map(|span| {
        format!("{} to {}", span[0].civil().date(), span[span.len() - 1].civil().date())
    });
    let spans = Vec::from_iter(spans).join(" and ");
    Ok(UnseenPeriod {
        issues,
        reason: format!("No issue times were given, so they run from {spans}: {which}, and {why}."),
    })
}

/// The first and last issue times in the later half of the data.
pub fn later_half(data: &Dataset, horizon: usize) -> Result<(Hour, Hour)> {
    let (first, last) = observed(data.stations().iter())?;
    Ok(issues_from(first + (last - first) / 2, last, horizon))
}

#[cfg(test)]
mod tests {
    use stationcast_core::{Location, Series, TrainingStation, Variable};

    use super::*;

    /// The first and last day of each span, at a station on the equator. Each training station has
    /// its id, its latitude and its days.
    fn spans(days: usize, training: &[(&str, f64, [i32; 2])]) -> Vec<[i32; 2]> {
        let at = |latitude| Some(Location { latitude, longitude: 0.0 });
        let mut station = Station { location: at(0.0), ..Station::new("a") };
        station.readings[Variable::Temperature] = Series::new(Hour(0), vec![1.0; 24 * days + 1]);
        let training = training.iter().map(|&(id, latitude, [from, to])| {
            let period = (Hour(24 * from), Hour(24 * to));
            (id.to_owned(), TrainingStation { period, location: at(latitude) })
        });
        let card = ModelCard { training: training.collect(), ..ModelCard::default() };
        let found =
            unseen_period(&Dataset::new(vec![station]).unwrap(), &[0], &[card], 72, 24).unwrap();
        let spans = found.issues.chunk_by(|a, b| *b - *a == 24);
        spans.map(|span| [span[0], span[span.len() - 1]].map(|it| it.0 / 24)).collect()
    }

    #[test]
    fn all_is_scored_that_training_did_not_see_at_or_near_the_stations() {
        assert_eq!(spans(900, &[]), [[7, 897]]);
        assert_eq!(spans(900, &[("far", 60.0, [0, 896])]), [[7, 897]]);
        assert_eq!(spans(900, &[("near", 3.0, [300, 600])]), [[7, 296], [600, 897]]);
        assert_eq!(spans(900, &[("near", 3.0, [0, 890])]), [[7, 897]]);
        assert_eq!(spans(900, &[("near", 3.0, [0, 900]), ("a", 0.0, [0, 400])]), [[400, 897]]);
        assert_eq!(spans(900, &[("a", 0.0, [0, 900])]), [[7, 897]]);
        assert_eq!(spans(2, &[]), [[1, 1]]);
    }
}
