//! A data set made ready for cutting windows.

use serde::{Deserialize, Serialize};

use crate::neighbours::SpatialIndex;
use crate::{Dataset, Hour, Station, Target, Window};

/// A station, by its position in the data set, at an issue time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Case {
    pub station: u32,
    pub issue: Hour,
}

impl Case {
    pub fn new(station: usize, issue: Hour) -> Self {
        Self { station: station as u32, issue }
    }
}

/// How many hours pass before a product is published.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Delays {
    /// From an analysis's valid time.
    pub grid_hours: u16,
    /// From the start of a weather model's run.
    pub guidance_hours: u16,
}

/// Stations and the index that finds their neighbours. Run quality control first.
pub struct Scene {
    data: Dataset,
    pub(crate) index: SpatialIndex,
}

impl Scene {
    pub fn new(data: Dataset) -> Self {
        Self { index: SpatialIndex::new(data.stations()), data }
    }

    pub fn data(&self) -> &Dataset {
        &self.data
    }

    pub fn station(&self, case: Case) -> &Station {
        &self.data.stations()[case.station as usize]
    }

    /// What could be known of `case` at its issue time.
    pub fn window(&self, case: Case, delays: Delays) -> Window<'_> {
        Window::new(self, case, delays)
    }

    /// What happened at leads 1 to `horizon`, NaN where unobserved. For losses, never for inputs.
    pub fn outcome(&self, case: Case, target: Target, horizon: usize) -> Vec<f32> {
        self.station(case).readings[target.variable()].slice(case.issue + 1, horizon)
    }
}
