//! Errors by lead, station, month and hour of the day.

use std::collections::BTreeMap;

use crate::errors::ErrorSums;
use crate::sample::ScoredCase;
use crate::{Contingency, Errors, ForecasterScores};

pub(crate) struct ErrorTables {
    overall: ErrorSums,
    leads: Vec<ErrorSums>,
    stations: BTreeMap<String, ErrorSums>,
    months: [ErrorSums; 12],
    hours: [ErrorSums; 24],
}

impl ErrorTables {
    pub fn new(horizon: usize) -> Self {
        Self {
            overall: ErrorSums::default(),
            leads: vec![ErrorSums::default(); horizon],
            stations: BTreeMap::new(),
            months: Default::default(),
            hours: Default::default(),
        }
    }

    pub fn add(&mut self, sample: &ScoredCase<'_>, forecaster: usize) {
        let station = self.stations.entry(sample.station.to_owned()).or_default();
        for pair in sample.pairs(forecaster) {
            let month = &mut self.months[usize::from(sample.months[pair.lead])];
            let hour = &mut self.hours[sample.valid(pair.lead).of_day()];
            for sums in [&mut self.overall, &mut self.leads[pair.lead], station, month, hour] {
                sums.add(pair.error, pair.weight);
            }
        }
    }

    pub fn finish(
        self,
        name: &str,
        label: &str,
        contingency: Vec<Contingency>,
    ) -> ForecasterScores {
        ForecasterScores {
            name: name.to_owned(),
            label: label.to_owned(),
            overall: self.overall.finish(),
            by_lead: scored((1..).zip(self.leads)),
            by_station: scored(self.stations),
            by_month: scored((1..).zip(self.months)),
            by_hour: scored((0..).zip(self.hours)),
            contingency,
        }
    }
}

fn scored<K: Ord>(groups: impl IntoIterator<Item = (K, ErrorSums)>) -> BTreeMap<K, Errors> {
    let groups = groups.into_iter().map(|(key, sums)| (key, sums.finish()));
    groups.filter(|(_, errors)| errors.n > 0).collect()
}
