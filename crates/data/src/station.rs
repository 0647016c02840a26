//! Stations and everything known about them.

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use crate::series::hull;
use crate::{GridSeries, Guidance, HISTORY_HOURS, Hour, Readings, Target, some_of};

/// Degrees north and east.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location {
    pub latitude: f64,
    pub longitude: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Station {
    pub id: String,
    pub name: Option<String>,
    pub location: Option<Location>,
    /// Metres above sea level.
    pub elevation: Option<f32>,
    pub readings: Readings,
    /// Analyses round the station; empty without a grid.
    pub grid: GridSeries,
    pub guidance: Guidance,
}

impl Station {
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), ..Self::default() }
    }

    /// The last hour with a temperature or a wind speed.
    pub fn last_observation(&self) -> Option<Hour> {
        let periods =
            Target::ALL.iter().filter_map(|target| self.readings[target.variable()].period());
        periods.map(|(_, last)| last).max()
    }
}

/// Stations with distinct ids, in order of id.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dataset {
    stations: Vec<Station>,
}

impl Dataset {
    pub fn new(mut stations: Vec<Station>) -> Result<Self> {
        stations.sort_by(|a, b| a.id.cmp(&b.id));
        if let Some(pair) = stations.windows(2).find(|pair| pair[0].id == pair[1].id) {
            bail!("station {:?} is given twice", pair[0].id);
        }
        Ok(Self { stations })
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

    /// Forgets every station but `ids`.
    pub fn keep_only(&mut self, ids: &[String]) -> Result<()> {
        let wanted = self.select(Some(ids))?;
        let mut positions = 0..;
        self.stations
            .retain(|_| positions.next().is_some_and(|p| wanted.binary_search(&p).is_ok()));
        Ok(())
    }

    /// Forgets observations and analyses after `last`, and guidance runs started after it.
    pub fn drop_after(&mut self, last: Hour) {
        for station in &mut self.stations {
            station.readings.drop_after(last);
            station.grid.drop_after(last);
            station.guidance.drop_after(last);
        }
    }

    /// The issue time to use when none is named: the last hour with a temperature or a wind speed
    /// anywhere, or at the `chosen` stations if all of them ended a month or more before that.
    pub fn latest_issue(&self, chosen: &[usize]) -> Result<Hour> {
        let ours =
            chosen.iter().filter_map(|&position| self.stations[position].last_observation()).max();
        let ours = ours
            .context("the observations hold no temperature and no wind speed to forecast from")?;
        let anywhere =
            self.stations.iter().filter_map(Station::last_observation).max().unwrap_or(ours);
        Ok(if anywhere - ours < HISTORY_HOURS as i32 { anywhere } else { ours })
    }

    /// The first and last hours at which any station observed anything.
    pub fn period(&self) -> Option<(Hour, Hour)> {
        hull(self.stations.iter().filter_map(|station| station.readings.period()))
    }
}
