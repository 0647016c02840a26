//! The observations that forecasts are judged against.

use std::collections::BTreeMap;

use stationcast_data::{Dataset, Hour, Series, Target};

/// Raw observations less the physically impossible ones.
///
/// Take it before quality control, which also removes real extremes and would flatter the scores.
pub struct Truth(BTreeMap<String, [Series; 2]>);

impl Truth {
    pub fn of(raw: &Dataset) -> Self {
        let stations = raw.stations().iter().map(|station| {
            let possible = Target::ALL.map(|target| {
                let mut series = station.readings[target.variable()].clone();
                series.retain(|_, value| target.variable().possible().contains(&value));
                series
            });
            (station.id.clone(), possible)
        });
        Self(stations.collect())
    }

    /// `len` hours from `first`; NaN where nothing was observed.
    pub fn slice(&self, station: &str, target: Target, first: Hour, len: usize) -> Vec<f32> {
        match self.0.get(station) {
            Some(series) => series[target as usize].slice(first, len),
            None => vec![f32::NAN; len],
        }
    }
}
