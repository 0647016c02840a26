//! Hits, misses and false alarms at fixed thresholds.

use stationcast_core::{Event, Target, Threshold};

use crate::errors::share;
use crate::{Contingency, Outcomes};

const THRESHOLDS: [&str; 4] =
    ["frost", "fresh:wind_speed>=5", "strong:wind_speed>=10", "high:wind_speed>=15"];

/// Indexed `[forecast][observed]`.
pub(crate) type Counts = [[usize; 2]; 2];

/// For each event, a forecaster's counts and the first model's on the same hours.
pub(crate) struct ContingencyTables(Vec<(Event, [Counts; 2])>);

impl ContingencyTables {
    pub fn new(target: Target) -> Self {
        let events = THRESHOLDS.iter().filter_map(|rule| rule.parse::<Event>().ok());
        let events = events.filter(|event| event.target() == target);
        Self(events.map(|event| (event, Default::default())).collect())
    }

    /// Adds a forecaster's `own` values and the first `model`'s, and returns the former's counts.
    /// The latter's are `known` if both have the same hours. `observed` is NaN where not scored.
    pub fn add(
        &mut self,
        [own, model]: [&[f32]; 2],
        observed: &[f32],
        known: Option<&[Counts]>,
    ) -> Vec<Counts> {
        let of_event = |(index, (event, both)): (usize, &mut (Event, [Counts; 2]))| {
            let count = |values: &[f32]| {
                event
                    .threshold()
                    .map_or_else(Counts::default, |it| counts(it, values, own, observed))
            };
            let found: [Counts; 2] =
                [count(own), known.map_or_else(|| count(model), |it| it[index])];
            let cells = both.as_flattened_mut().as_flattened_mut().iter_mut();
            cells.zip(found.as_flattened().as_flattened()).for_each(|(sum, more)| *sum += more);
            found[0]
        };
        self.0.iter_mut().enumerate().map(of_event).collect()
    }

    pub fn finish(self) -> Vec<Contingency> {
        let table = |(event, [own, model]): (Event, [Counts; 2])| Contingency {
            condition: event.to_string(),
            outcomes: outcomes(own),
            model: outcomes(model),
        };
        self.0.into_iter().map(table).collect()
    }
}

/// Of `values`, on the scored hours that `covered` has.
fn counts(threshold: &Threshold, values: &[f32], covered: &[f32], observed: &[f32]) -> Counts {
    // Sums that need no branch: of hours, of forecasts, of events and of hits.
    let mut sums = [0_u32; 4];
    for ((&forecast, &covered), &observed) in values.iter().zip(covered).zip(observed) {
        let scored = !(covered - observed).is_nan();
        let [is_forecast, is_observed] =
            [forecast, observed].map(|it| scored & threshold.holds(it));
        let flags = [scored, is_forecast, is_observed, is_forecast & is_observed];
        sums = std::array::from_fn(|at| sums[at] + u32::from(flags[at]));
    }
    let [all, forecast, observed, hits] = sums.map(|sum| sum as usize);
    [[all + hits - forecast - observed, observed - hits], [forecast - hits, hits]]
}

pub(crate) fn outcomes(counts: Counts) -> Outcomes {
    let [[correct_negatives, misses], [false_alarms, hits]] = counts;
    let (observed, forecast) = (hits + misses, hits + false_alarms);
    let by_chance = observed as f64 * share(forecast, forecast + misses + correct_negatives);
    Outcomes {
        hits,
        misses,
        false_alarms,
        correct_negatives,
        probability_of_detection: share(hits, observed),
        false_alarm_ratio: share(false_alarms, forecast),
        frequency_bias: share(forecast, observed),
        equitable_threat_score: (hits as f64 - by_chance)
            / ((forecast + misses) as f64 - by_chance),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finleys_tornado_forecasts_get_their_textbook_scores() {
        let table = outcomes([[2680, 23], [72, 28]]);
        assert!((table.probability_of_detection - 0.549).abs() < 1e-3);
        assert!((table.false_alarm_ratio - 0.720).abs() < 1e-3);
        assert!((table.frequency_bias - 1.961).abs() < 1e-3);
        assert!((table.equitable_threat_score - 0.216).abs() < 1e-3);
    }
}
