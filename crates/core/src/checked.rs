//! A data set made ready for cutting windows.

use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::neighbours::SpatialIndex;
use crate::quality::{self, Cause, Removals};
use crate::{
    Case, Dataset, Hour, LiveClock, Readings, Station, Target, Variable, completion, wind,
};

/// Stations that have passed quality control, and the index that finds their neighbours.
///
/// Every forecaster reads through a [`crate::Window`], and only this gives one.
pub struct CheckedData {
    data: Dataset,
    /// By station.
    removals: Vec<Removals>,
    pub(crate) index: SpatialIndex,
    pub(crate) live: Option<LiveClock>,
}

/// It travels between processes as it is, without being checked again.
impl Serialize for CheckedData {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        (&self.data, &self.removals).serialize(to)
    }
}

impl<'de> Deserialize<'de> for CheckedData {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (data, removals): (Dataset, _) = Deserialize::deserialize(from)?;
        Ok(Self { index: SpatialIndex::new(data.stations()), data, removals, live: None })
    }
}

impl CheckedData {
    /// Runs quality control, and then derives what the files leave implied.
    pub fn new(mut data: Dataset) -> Self {
        let removals = quality::check(&mut data);
        data.stations_mut().par_iter_mut().for_each(completion::complete);
        Self { index: SpatialIndex::new(data.stations()), data, removals, live: None }
    }

    /// For the contest's arrays, which its method takes as they are, and for made-up series.
    pub fn exempt_from_checks(data: Dataset) -> Self {
        let removals = vec![Removals::default(); data.stations().len()];
        Self { index: SpatialIndex::new(data.stations()), data, removals, live: None }
    }

    /// Lets the windows at the issue time of a `live` forecast read its downloads.
    pub fn with_clock(self, live: Option<LiveClock>) -> Self {
        Self { live, ..self }
    }

    /// The stations whose position is `kept`, up to `last`. A verdict of quality control rests on the
    /// station's own earlier readings alone, so it holds in any such part.
    pub fn part(&self, kept: impl Fn(usize) -> bool, last: Hour) -> Self {
        let all = self.data.stations().iter().zip(&self.removals).enumerate();
        let chosen = all.filter(|(position, _)| kept(*position));
        let (stations, removals) = chosen.map(|(_, (a, b))| (a.clone(), b.clone())).unzip();
        let mut data = Dataset::new(stations).unwrap_or_default();
        data.drop_after(last, None);
        Self { index: SpatialIndex::new(data.stations()), data, removals, live: None }
    }

    /// A copy whose stations are changed by `remove`, which may only take values away.
    pub fn changed(&self, remove: impl FnOnce(&mut [Station])) -> Self {
        let (mut data, removals) = (self.data.clone(), self.removals.clone());
        remove(data.stations_mut());
        Self { index: SpatialIndex::new(data.stations()), data, removals, live: self.live }
    }

    /// A copy in which the `hidden` stations have never reported.
    pub fn without_readings(&self, hidden: impl Fn(&Station) -> bool) -> Self {
        let mut copy = self.changed(|stations| {
            stations
                .iter_mut()
                .filter(|it| hidden(it))
                .for_each(|it| it.readings = Readings::default());
        });
        for (removals, station) in copy.removals.iter_mut().zip(self.data.stations()) {
            if hidden(station) {
                *removals = Removals::default();
            }
        }
        copy
    }

    /// What quality control removed, by station.
    pub fn removals(&self) -> &[Removals] {
        &self.removals
    }

    pub fn into_data(self) -> Dataset {
        self.data
    }

    pub fn data(&self) -> &Dataset {
        &self.data
    }

    pub fn station(&self, case: Case) -> &Station {
        &self.data.stations()[case.station as usize]
    }

    /// `hours` readings from `first` as they were reported, less only the impossible ones; NaN where
    /// there is none. Scores use them: quality control also removes real extremes, which would flatter.
    pub fn reported(&self, id: &str, target: Target, first: Hour, hours: usize) -> Vec<f32> {
        let Some(position) = self.data.position(id) else { return vec![f32::NAN; hours] };
        let mut values =
            self.data.stations()[position].readings[target.variable()].slice(first, hours);
        for removal in self.removals[position].between(first, first + (hours as i32 - 1)) {
            if removal.variable == target.variable() && removal.cause != Cause::OutOfRange {
                values[(removal.hour - first) as usize] = removal.value;
            }
        }
        values
    }

    /// What happened at leads 1 to `horizon`, NaN where unobserved. For losses, never for inputs.
    /// It is laid out as a [`crate::Prediction`] is.
    pub fn outcome(&self, case: Case, target: Target, horizon: usize) -> Vec<f32> {
        let ahead = |variable| self.station(case).readings[variable].slice(case.issue + 1, horizon);
        let values = ahead(target.variable());
        match target.is_angle() {
            true => wind::vectors(&ahead(Variable::WindSpeed), &values).concat(),
            false => values,
        }
    }
}
