//! Where stations are, before their readings are merged.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use anyhow::{Result, ensure};
use stationcast_core::{Listing, Setting, Station};

use crate::records::parsed::{Origin, StationRecord};
use crate::records::sites::{self, SiteInfo, SiteTable};
use crate::{InputFiles, Place};

/// The id of a site that is given only by its coordinates.
const LONE_SITE: &str = "site";

/// The places that the user has described or asked for, beside what observation files say.
pub struct GivenPlaces {
    /// The station table, which only lends coordinates.
    pub stations: SiteTable,
    sites: SiteTable,
    /// Sites, and stations that were asked for by name.
    pub listings: BTreeMap<String, Listing>,
    /// Those of them that no file of observations has.
    pub unobserved: BTreeSet<String>,
}

impl GivenPlaces {
    pub fn new(
        inputs: &InputFiles,
        [stations, sites]: [SiteTable; 2],
        observed: &[StationRecord],
    ) -> Self {
        let observed: HashSet<_> = observed.iter().map(|record| &record.station).collect();
        let respelt: HashMap<_, _> = observed.iter().map(|&id| (sites::loose_id(id), id)).collect();
        let as_observed = |id: &String| {
            let similar = || {
                respelt.get(&sites::loose_id(id)).filter(|_| id.chars().any(char::is_alphanumeric))
            };
            observed.get(id).or_else(similar).map(|&id| id.clone())
        };
        let named = inputs.named.iter().filter(|id| as_observed(id).is_none());
        let mut listings: BTreeMap<_, _> = named.map(|id| (id.clone(), Listing::Named)).collect();
        for id in sites.rows.keys() {
            listings.insert(as_observed(id).unwrap_or_else(|| id.clone()), Listing::Site);
        }
        let unobserved = listings.keys().filter(|id| !observed.contains(id)).cloned().collect();
        Self { stations, sites, listings, unobserved }
    }

    /// Makes the lone place a site, for a call that has no observations.
    pub fn add_lone_site(&mut self, inputs: &InputFiles) -> Result<()> {
        let Some(place) = inputs.place else { return Ok(()) };
        let id = inputs.hints.station_id.as_deref().unwrap_or(LONE_SITE);
        self.sites.rows.insert(id.to_owned(), Ok(described(place)?));
        self.listings.insert(id.to_owned(), Listing::Site);
        self.unobserved.insert(id.to_owned());
        Ok(())
    }

    /// A table that gives `place` to the only station that has observations, or whose file is lost.
    pub fn lone_station(
        &self,
        place: Option<Place>,
        records: &[StationRecord],
    ) -> Result<SiteTable> {
        let ids = records.iter().map(|record| &record.station);
        let mut ids: HashSet<_> = ids.filter(|id| !self.unobserved.contains(*id)).collect();
        if ids.is_empty() && self.listings.values().eq([&Listing::Named]) {
            ids.extend(self.listings.keys());
        }
        let mut table = SiteTable::default();
        let Some(place) = place.filter(|_| !ids.is_empty()) else { return Ok(table) };
        ensure!(
            ids.len() == 1,
            "{} place one station, but there are {}; set {}",
            Setting::Place,
            ids.len(),
            Setting::Stations
        );
        let site = described(place)?;
        table.rows.extend(ids.into_iter().map(|id| (id.clone(), Ok(site.clone()))));
        Ok(table)
    }

    /// Each takes precedence over those before it.
    pub fn tables(&self) -> [&SiteTable; 2] {
        [&self.stations, &self.sites]
    }

    /// A record without reports for each place that no file of observations has.
    pub fn records(&self) -> impl Iterator<Item = StationRecord> {
        self.unobserved.iter().map(StationRecord::empty)
    }

    /// The only station, which guidance that names none is meant for.
    pub fn lone<'a>(&self, known: &'a HashSet<String>) -> Option<&'a String> {
        let counts =
            |id: &&String| known.len() == 1 || self.listings.get(*id) != Some(&Listing::Named);
        let mut ids = known.iter().filter(counts);
        ids.next().filter(|_| ids.next().is_none())
    }
}

fn described(place: Place) -> Result<SiteInfo> {
    let location = Some(sites::location(place.latitude, place.longitude)?);
    Ok(SiteInfo { name: None, location, elevation: place.elevation.and_then(sites::elevation) })
}

/// The stations of `records`, without their readings, where they will be once all is merged.
pub fn places<'a>(
    records: impl IntoIterator<Item = &'a StationRecord>,
    tables: impl Iterator<Item = &'a SiteTable>,
) -> Vec<Station> {
    let mut stations = BTreeMap::new();
    for record in records {
        let station =
            stations.entry(&record.station).or_insert_with(|| Station::new(&record.station));
        if record.origin == Origin::Observed {
            record.site.apply(station);
        }
    }
    let mut stations: Vec<_> = stations.into_values().collect();
    // A faulty row is reported when the tables are applied for good.
    tables.for_each(|table| drop(table.apply(&mut stations)));
    stations
}
