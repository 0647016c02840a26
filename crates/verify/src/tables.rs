//! Errors by lead, station, month, season and hour of the day.

use std::collections::BTreeMap;

use stationcast_core::Dataset;

use crate::errors::ErrorSums;
use crate::sample::{ScoredCase, by_id};
use crate::{Contingency, Errors, ForecasterScores, Season};

pub(crate) struct ErrorTables {
    horizon: usize,
    /// By the issue time's hour of the day, and by lead. That also gives each error's own hour.
    leads: [Vec<ErrorSums>; 24],
    /// By position.
    stations: BTreeMap<u32, ErrorSums>,
    months: [ErrorSums; 12],
}

impl ErrorTables {
    pub fn new(horizon: usize) -> Self {
        let (leads, stations, months) = Default::default();
        Self { horizon, leads, stations, months }
    }

    /// Returns the sums of this case alone.
    pub fn add(&mut self, sample: &ScoredCase<'_>, forecaster: usize) -> ErrorSums {
        let (by_lead, mut total) =
            (&mut self.leads[sample.case.issue.of_day()], ErrorSums::default());
        by_lead.resize(self.horizon, ErrorSums::default());
        for (month, leads) in &sample.months {
            let mut sums = ErrorSums::default();
            for pair in sample.pairs_at(forecaster, leads.clone()) {
                let hour = ErrorSums::of([pair.error, pair.model_error], pair.weight);
                sums += hour;
                by_lead[pair.lead] += hour;
            }
            self.months[usize::from(*month)] += sums;
            total += sums;
        }
        *self.stations.entry(sample.case.station).or_default() += total;
        total
    }

    pub fn finish(
        self,
        [name, label]: [&str; 2],
        contingency: Vec<Contingency>,
        data: &Dataset,
    ) -> ForecasterScores {
        let mut overall = ErrorSums::default();
        let (mut leads, mut hours) = (vec![overall; self.horizon], [overall; 24]);
        let mut seasons = [overall; 4];
        self.stations.values().for_each(|&sums| overall += sums);
        for (issue_hour, by_lead) in self.leads.iter().enumerate() {
            for (lead, &sums) in by_lead.iter().enumerate() {
                leads[lead] += sums;
                hours[(issue_hour + lead + 1) % 24] += sums;
            }
        }
        (1..).zip(self.months).for_each(|(month, sums)| seasons[month % 12 / 3] += sums);
        ForecasterScores {
            name: name.to_owned(),
            label: label.to_owned(),
            overall: overall.finish(),
            by_lead: scored((1..).zip(leads)),
            by_station: scored(by_id(self.stations, data)),
            by_month: scored((1..).zip(self.months)),
            by_season: scored(Season::ALL.into_iter().zip(seasons)),
            by_hour: scored((0..).zip(hours)),
            contingency,
        }
    }
}

fn scored<K: Ord>(groups: impl IntoIterator<Item = (K, ErrorSums)>) -> BTreeMap<K, Errors> {
    let groups = groups.into_iter().map(|(key, sums)| (key, sums.finish()));
    groups.filter(|(_, errors)| errors.n > 0).collect()
}
