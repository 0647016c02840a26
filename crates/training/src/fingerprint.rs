//! Digests that tell whether saved training belongs to this config and data.

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use stationcast_data::{Dataset, Readings, Station, Variable};
use stationcast_model::{Config, digest};

use crate::Training;

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    config: String,
    data: String,
    /// The precision, the starting model and the program's version.
    setup: String,
}

impl Fingerprint {
    pub fn new(config: &Config, data: &Dataset, training: &Training<'_>) -> Result<Self> {
        let stations: Vec<Vec<u8>> = data.stations().par_iter().map(of_station).collect();
        let start = training.from.map(|model| model.card().id);
        let setup = (training.compute.precision, start, env!("CARGO_PKG_VERSION"));
        Ok(Self {
            // Renaming a config file changes nothing that is learnt.
            config: digest(&serde_json::to_vec(&Config { name: String::new(), ..config.clone() })?),
            data: digest(&stations.concat()),
            setup: digest(&serde_json::to_vec(&setup)?),
        })
    }

    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let parts = [
            (self.data != other.data, "different data"),
            (self.config != other.config, "a different config or seed"),
            (self.setup != other.setup, "a different precision, starting model or version"),
        ];
        parts.into_iter().find_map(|(differs, name)| differs.then_some(name))
    }

    pub fn combined(&self) -> String {
        digest([&*self.config, &self.data, &self.setup].concat().as_bytes())
    }
}

fn of_station(station: &Station) -> Vec<u8> {
    let mut hash = Sha256::new();
    hash.update(format!("{:?}", (&station.id, station.location, station.elevation)));
    add_readings(&mut hash, &station.readings);
    let times: Vec<i32> = station.grid.times().iter().map(|time| time.0).collect();
    hash.update(bytemuck::cast_slice(&times));
    hash.update(bytemuck::cast_slice(station.grid.frames().as_flattened().as_flattened()));
    for run in station.guidance.runs() {
        hash.update(format!("{:?}", run.issued));
        add_readings(&mut hash, &run.readings);
    }
    hash.finalize().to_vec()
}

fn add_readings(hash: &mut Sha256, readings: &Readings) {
    for variable in Variable::ALL {
        let pairs =
            readings[variable].iter().flat_map(|(hour, value)| [hour.0 as u32, value.to_bits()]);
        hash.update(variable.name());
        hash.update(bytemuck::cast_slice(&pairs.collect::<Vec<u32>>()));
    }
}
