//! Where stations are, and how a station finds its row in a station table.

use std::cell::OnceCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use stationcast_core::spelling::squash;
use stationcast_core::{Location, Station};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SiteInfo {
    pub name: Option<String>,
    pub location: Option<Location>,
    pub elevation: Option<f32>,
}

impl SiteInfo {
    pub fn of(station: &Station) -> Self {
        Self {
            name: station.name.clone(),
            location: station.location,
            elevation: station.elevation,
        }
    }

    /// Takes whatever `newer` knows.
    pub fn update(&mut self, newer: &Self) {
        self.name = newer.name.clone().or(self.name.take());
        self.location = newer.location.or(self.location);
        self.elevation = newer.elevation.or(self.elevation);
    }

    pub fn apply(&self, station: &mut Station) {
        let mut site = Self::of(station);
        site.update(self);
        (station.name, station.location, station.elevation) =
            (site.name, site.location, site.elevation);
    }
}

/// Checks the ranges, and brings the longitude into -180 to 180.
pub fn location(latitude: f64, longitude: f64) -> Result<Location> {
    ensure!((-90.0..=90.0).contains(&latitude), "latitude {latitude} is not within -90 to 90");
    ensure!(
        (-180.0..=360.0).contains(&longitude),
        "longitude {longitude} is not within -180 to 360"
    );
    Ok(Location { latitude, longitude: longitude - if longitude > 180.0 { 360.0 } else { 0.0 } })
}

/// Producers write -999 or 9999 for an unknown height.
pub fn elevation(metres: f64) -> Option<f32> {
    (-500.0..=9000.0).contains(&metres).then_some(metres as f32)
}

/// The rows of a station table. A faulty row matters only when its station is used.
#[derive(Clone, Debug, Default)]
pub struct SiteTable {
    pub path: PathBuf,
    pub rows: BTreeMap<String, Result<SiteInfo, String>>,
    /// Other ids that a row answers to, such as an airport's code.
    pub aliases: HashMap<String, String>,
}

/// `None` where several rows share a loose id.
type LooseIds<'a> = HashMap<String, Option<&'a String>>;

impl SiteTable {
    /// Describes each of `stations` that has a sound row, and then fails if any had a faulty one.
    pub fn apply(&self, stations: &mut [Station]) -> Result<()> {
        let (loose, mut first_fault) = (OnceCell::new(), None);
        for station in stations {
            match self.row_of(&station.id, &loose).map(|(_, row)| row) {
                Some(Ok(site)) => site.apply(station),
                Some(Err(fault)) => first_fault = first_fault.or(Some(fault)),
                None => {}
            }
        }
        first_fault.map_or(Ok(()), |fault| bail!("{fault}"))
    }

    /// The ids of the rows that none of `stations` has, unless those are many more than the others.
    pub fn unused(&self, stations: &[Station]) -> Vec<String> {
        const FEW: usize = 20;
        if self.rows.len() > stations.len() + FEW.max(stations.len()) {
            return Vec::new();
        }
        let loose = OnceCell::new();
        let used = stations.iter().filter_map(|station| self.row_of(&station.id, &loose));
        let used: HashSet<_> = used.map(|(id, _)| id).collect();
        self.rows.keys().filter(|id| !used.contains(id)).cloned().collect()
    }

    fn row_of<'a>(
        &'a self,
        id: &str,
        loose: &OnceCell<LooseIds<'a>>,
    ) -> Option<(&'a String, &'a Result<SiteInfo, String>)> {
        self.rows.get_key_value(id).or_else(|| {
            let similar = loose.get_or_init(|| self.loose_ids()).get(&loose_id(id));
            self.rows.get_key_value(similar.copied().flatten().or_else(|| self.aliases.get(id))?)
        })
    }

    fn loose_ids(&self) -> LooseIds<'_> {
        let mut ids = HashMap::new();
        for id in self.rows.keys() {
            ids.entry(loose_id(id)).and_modify(|shared| *shared = None).or_insert(Some(id));
        }
        ids.remove("");
        ids
    }
}

/// Spreadsheets drop leading zeros, and people change case and punctuation.
pub fn loose_id(id: &str) -> String {
    squash(id).trim_start_matches('0').to_owned()
}
