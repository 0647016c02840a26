//! Finds and words the overlap between scored cases and a model's training data.

use std::collections::BTreeSet;

use stationcast_data::{Hour, ModelCard};

use crate::Overlap;

impl Overlap {
    pub(crate) fn of(card: &ModelCard, cases: &BTreeSet<(&str, Hour)>, horizon: usize) -> Self {
        let periods: BTreeSet<_> = card.training.values().collect();
        let mut overlap = Self::default();
        for &(station, issue) in cases {
            let touches =
                |period: &(Hour, Hour)| issue < period.1 && period.0 <= issue + horizon as i32;
            let own = card.training.get(station);
            overlap.station += usize::from(own.is_some());
            overlap.period += usize::from(periods.iter().any(|period| touches(period)));
            overlap.both += usize::from(own.is_some_and(touches));
        }
        overlap
    }

    pub(crate) fn caveats(self, model: &str, cases: usize) -> Vec<String> {
        let caveats = [
            (
                self.both,
                "it was trained on these very stations and hours, so its scores are too good",
            ),
            (
                self.station - self.both,
                "it was trained on these stations at other times, so new stations may score worse",
            ),
            (
                self.period - self.both,
                "it was trained on this period at other stations, and nearby ones share the weather",
            ),
        ];
        let found = caveats.into_iter().filter(|(count, _)| *count > 0);
        let word = |(count, how)| {
            format!("{count} of {cases} cases overlap the training of {model}: {how}.")
        };
        found.map(word).collect()
    }
}
