//! How much each station and lead counts in a score.

use std::collections::BTreeMap;

use serde::Serialize;

/// Whatever is not listed weighs 1. An hour weighs its station's weight times its lead's.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ScoreWeights {
    pub stations: BTreeMap<String, f64>,
    /// By lead in hours, from 1.
    pub leads: BTreeMap<usize, f64>,
}

impl ScoreWeights {
    pub fn is_empty(&self) -> bool {
        self.stations.is_empty() && self.leads.is_empty()
    }

    /// The weights of leads 1 to `horizon` at a station.
    pub(crate) fn at(&self, station: &str, horizon: usize) -> Vec<f64> {
        let station = self.stations.get(station).unwrap_or(&1.0);
        (1..=horizon).map(|lead| station * self.leads.get(&lead).unwrap_or(&1.0)).collect()
    }
}
