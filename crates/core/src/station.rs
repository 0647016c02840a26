//! Stations and everything known about them.

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};

use crate::series::hull;
use crate::{
    Convention, Credit, GridSeries, Guidance, Hour, LiveClock, Location, Readings, Target, some_of,
};

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Station {
    pub id: String,
    pub name: Option<String>,
    pub location: Option<Location>,
    /// Metres above sea level.
    pub elevation: Option<f32>,
    pub readings: Readings,
    /// Analyses round the station; empty without a grid.
    /// It is left behind when results travel, since no output or score reads it.
    #[serde(skip)]
    pub grid: GridSeries,
    pub guidance: Guidance,
    pub convention: Convention,
    pub listing: Listing,
}

/// Why a station is in a data set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Listing {
    /// A file of observations has it.
    #[default]
    Observed,
    /// The table of sites has it, so it is forecast with or without readings.
    Site,
    /// It was asked for by name, and no file of observations has it.
    Named,
}

/// The same weather is equal, whatever clock and units it was written in.
impl PartialEq for Station {
    fn eq(&self, other: &Self) -> bool {
        let Self { id, name, location, elevation, readings, grid, guidance, .. } = other;
        (&self.id, &self.name, &self.location, &self.elevation) == (id, name, location, elevation)
            && (&self.readings, &self.grid, &self.guidance) == (readings, grid, guidance)
    }
}

impl Station {
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), ..Self::default() }
    }

    /// Whether it was added only to be forecast, and has no readings.
    pub fn is_unobserved(&self) -> bool {
        self.listing != Listing::Observed && self.readings.period().is_none()
    }

    /// The last hour with a temperature or a wind speed.
    pub fn last_observation(&self) -> Option<Hour> {
        let periods =
            Target::CORE.iter().filter_map(|target| self.readings[target.variable()].period());
        periods.map(|(_, last)| last).max()
    }
}

/// Stations with distinct ids, in order of id.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Dataset {
    stations: Vec<Station>,
    pub credits: BTreeSet<Credit>,
}

impl Dataset {
    pub fn new(mut stations: Vec<Station>) -> Result<Self> {
        stations.sort_by(|a, b| a.id.cmp(&b.id));
        if let Some(pair) = stations.windows(2).find(|pair| pair[0].id == pair[1].id) {
            bail!("station {:?} is given twice", pair[0].id);
        }
        Ok(Self { stations, credits: BTreeSet::new() })
    }

    pub fn stations(&self) -> &[Station] {
        &self.stations
    }

    /// Callers leave the ids as they are.
    pub fn stations_mut(&mut self) -> &mut [Station] {
        &mut self.stations
    }

    pub fn into_stations(self) -> Vec<Station> {
        self.stations
    }

    pub fn position(&self, id: &str) -> Option<usize> {
        self.stations.binary_search_by(|station| station.id.as_str().cmp(id)).ok()
    }

    pub fn station(&self, id: &str) -> Option<&Station> {
        self.position(id).map(|index| &self.stations[index])
    }

    /// The positions of `ids` in order of id, or of every station for `None`.
    pub fn select(&self, ids: Option<&[String]>) -> Result<Vec<usize>> {
        let Some(ids) = ids else {
            return Ok((0..self.stations.len()).collect());
        };
        ensure!(!ids.is_empty(), "the list of stations is empty");
        let mut positions = Vec::with_capacity(ids.len());
        for id in ids {
            let Some(position) = self.position(id) else {
                let known: Vec<&str> = self.stations.iter().map(|s| s.id.as_str()).collect();
                bail!("unknown station {id:?}: the observations hold {}", some_of(&known));
            };
            positions.push(position);
        }
        positions.sort_unstable();
        positions.dedup();
        Ok(positions)
    }

    /// The ids `only` with the sites beside them, unless `only` itself picks among the sites.
    pub fn with_sites(&self, only: Option<Vec<String>>) -> Option<Vec<String>> {
        let (mut ids, is_site) = (only?, |station: &&Station| station.listing == Listing::Site);
        if !ids.iter().filter_map(|id| self.station(id)).any(|it| is_site(&it)) {
            ids.extend(self.stations.iter().filter(is_site).map(|site| site.id.clone()));
        }
        Some(ids)
    }

    pub fn has_guidance(&self) -> bool {
        self.stations.iter().any(|station| !station.guidance.is_empty())
    }

    /// Adds those of `stations`, whose ids are distinct, that are not here yet.
    pub fn add_absent(&mut self, mut stations: Vec<Station>) {
        stations.retain(|station| self.position(&station.id).is_none());
        self.stations.extend(stations);
        self.stations.sort_by(|a, b| a.id.cmp(&b.id));
    }

    pub fn retain(&mut self, keep: impl FnMut(&Station) -> bool) {
        self.stations.retain(keep);
    }

    /// Forgets every station but `ids`.
    pub fn keep_only(&mut self, ids: &[String]) -> Result<()> {
        let wanted = self.select(Some(ids))?;
        let mut positions = 0..;
        self.stations
            .retain(|_| positions.next().is_some_and(|p| wanted.binary_search(&p).is_ok()));
        Ok(())
    }

    /// Forgets observations and analyses after `last`, and the runs started after it that no `live`
    /// forecast holds.
    pub fn drop_after(&mut self, last: Hour, live: Option<LiveClock>) {
        let is_held = |run: &_| live.is_some_and(|live| live.holds(run));
        for station in &mut self.stations {
            station.readings.drop_after(last);
            station.grid.drop_after(last);
            station.guidance.retain(|run| run.issued <= Some(last) || is_held(run));
        }
    }

    /// The first and last hours at which any station observed anything.
    pub fn period(&self) -> Option<(Hour, Hour)> {
        hull(self.stations.iter().filter_map(|station| station.readings.period()))
    }
}
