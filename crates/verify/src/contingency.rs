//! Hits, misses and false alarms at fixed thresholds.

use stationcast_core::{Event, Target};

use crate::errors::share;
use crate::sample::ScoredCase;
use crate::{Contingency, Outcomes};

const THRESHOLDS: [&str; 4] =
    ["frost", "fresh:wind_speed>=5", "strong:wind_speed>=10", "high:wind_speed>=15"];

/// Indexed `[forecast][observed]`.
pub(crate) type Counts = [[usize; 2]; 2];

pub(crate) struct ContingencyTables(Vec<(Event, Counts)>);

impl ContingencyTables {
    pub fn new(target: Target) -> Self {
        let events = THRESHOLDS.iter().filter_map(|rule| rule.parse::<Event>().ok());
        let events = events.filter(|event| event.target() == target);
        Self(events.map(|event| (event, Default::default())).collect())
    }

    pub fn add(&mut self, sample: &ScoredCase<'_>, forecaster: usize) {
        for (event, counts) in &mut self.0 {
            let Some(threshold) = event.threshold() else { continue };
            // Sums that need no branch: of hours, of forecasts, of events and of hits.
            let mut sums = [0_u32; 4];
            let hours = sample.values(forecaster).iter().zip(&sample.observed).zip(&sample.weights);
            for ((&forecast, &observed), &weight) in hours {
                let scored = (weight > 0.0) & !(forecast - observed).is_nan();
                let [is_forecast, is_observed] =
                    [forecast, observed].map(|it| scored & threshold.holds(it));
                let flags = [scored, is_forecast, is_observed, is_forecast & is_observed];
                sums = std::array::from_fn(|at| sums[at] + u32::from(flags[at]));
            }
            let [all, forecast, observed, hits] = sums.map(|sum| sum as usize);
            counts[0][0] += all + hits - forecast - observed;
            counts[0][1] += observed - hits;
            counts[1][0] += forecast - hits;
            counts[1][1] += hits;
        }
    }

    pub fn finish(self) -> Vec<Contingency> {
        let table = |(event, counts): (Event, _)| Contingency {
            condition: event.to_string(),
            outcomes: outcomes(counts),
        };
        self.0.into_iter().map(table).collect()
    }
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
