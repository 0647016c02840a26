//! Lets a live forecast use what has just been downloaded.
//!
//! A download is dated by its own time, which is later than the last observed hour. A hindcast must
//! not see it, but a forecast that is made now has it in hand. So the newest such run counts, in
//! memory alone, as published at the issue time, and the outputs give its true date.

use std::collections::BTreeMap;

use stationcast_data::{Dataset, Forecast, GuidanceSource, Hour, Target};

/// A run is not a live forecast's own if it was downloaded longer ago.
const FRESH_HOURS: i32 = 24;

/// The true dates of the newest downloads, by station and source.
#[derive(Default)]
pub(crate) struct Downloads(BTreeMap<(String, String), Hour>);

impl Downloads {
    /// Only a source without any delay of its own is dated by when it could be had.
    pub fn in_hand(data: &Dataset, now: Hour) -> Self {
        let mut dates = BTreeMap::new();
        for station in data.stations() {
            for source in station.guidance.sources().iter().filter(|it| it.delay_hours == Some(0)) {
                let newest =
                    source.runs().iter().filter_map(|run| run.issued).rfind(|&it| it <= now + 1);
                if let Some(date) = newest.filter(|&date| now - date <= FRESH_HOURS) {
                    dates.insert((station.id.clone(), source.name.to_string()), date);
                }
            }
        }
        Self(dates)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Makes each of them the newest run that a forecast from `issue` reads.
    pub fn publish_by(&mut self, issue: Hour, data: &mut Dataset) {
        self.0.retain(|(id, name), date| {
            let sources =
                data.position(id).map(|at| data.stations_mut()[at].guidance.sources_mut());
            let source = sources.into_iter().flatten().find(|source| *source.name == *name);
            source.is_some_and(|source| bring_forward(source, *date, issue))
        });
    }

    pub fn restore_dates(&self, forecast: &mut Forecast) {
        for case in &mut forecast.cases {
            for target in Target::ALL {
                for used in case.targets[target].iter_mut().flat_map(|it| &mut it.sources) {
                    let key = (case.station.clone(), used.source.clone());
                    used.run = self.0.get(&key).copied().or(used.run);
                }
            }
        }
    }
}

/// False if the run of `date` needs no help, or came too long after `issue` to reach its hours.
fn bring_forward(source: &mut GuidanceSource, date: Hour, issue: Hour) -> bool {
    let published = issue - i32::from(source.delay_hours.unwrap_or(0));
    let run = source.runs().iter().find(|run| run.issued == Some(date));
    let Some(mut run) = run.filter(|_| date > published && date - issue < 96).cloned() else {
        return false;
    };
    run.issued = Some(published);
    let earlier = source.runs().iter().filter(|run| run.issued < Some(published)).cloned();
    source.set_runs(earlier.chain([run]).collect());
    true
}
