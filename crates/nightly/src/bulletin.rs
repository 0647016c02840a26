//! `stations.json`: each station of a run in brief, for the metrics and the server.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use anyhow::{Context, Result};
use jiff::fmt::temporal::DateTimePrinter;
use serde::{Deserialize, Serialize};
use stationcast_core::{Hour, Station, Target, atomic, stats};
use stationcast_publish::{Coming, PackedRun, Product};

use crate::status::{StationState, StationStatus, Status, read_state};

pub const BULLETIN: &str = "stations.json";
const FORMAT_VERSION: u32 = 1;
/// Enough to fill the local day of the issue time.
const RECENT_HOURS: usize = 24;

#[derive(Serialize, Deserialize)]
pub struct Bulletin {
    format_version: u32,
    pub model_id: String,
    pub credits: Vec<String>,
    /// In order of id.
    pub stations: Vec<StationBrief>,
    /// By station.
    pub readings: BTreeMap<String, RecentReadings>,
}

/// Those that passed quality control, by hour up to the issue time.
pub type RecentReadings = BTreeMap<Target, Vec<Option<f32>>>;

#[derive(Serialize, Deserialize)]
pub struct StationBrief {
    pub station: String,
    pub name: Option<String>,
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub elevation: Option<f32>,
    /// The clock of its days: an IANA name, or an offset such as `-05:00`.
    pub zone: Option<String>,
    pub issue_time: Hour,
    pub state: StationState,
    pub reason: Option<String>,
    pub last_observation: Option<Hour>,
    /// How many hours the next two cover; 0 without a forecast.
    pub coming_hours: usize,
    pub coming: BTreeMap<String, f64>,
    /// By event.
    pub probability: BTreeMap<String, f64>,
}

impl StationBrief {
    fn new(id: &str, status: &StationStatus, station: Option<&Station>, issue_time: Hour) -> Self {
        let place = station.and_then(|it| it.location);
        Self {
            station: id.to_owned(),
            name: station.and_then(|it| it.name.clone()),
            latitude: place.map(|it| it.latitude),
            longitude: place.map(|it| it.longitude),
            elevation: station.and_then(|it| it.elevation),
            zone: None,
            issue_time,
            state: status.state,
            reason: status.reason.clone(),
            last_observation: status.last_observation,
            coming_hours: 0,
            coming: BTreeMap::new(),
            probability: BTreeMap::new(),
        }
    }
}

impl Bulletin {
    /// With no figures.
    fn bare<'a>(status: &Status, station: impl Fn(&str) -> Option<&'a Station>) -> Self {
        let brief =
            |(id, it): (&String, _)| StationBrief::new(id, it, station(id), status.issue_time);
        Self {
            format_version: FORMAT_VERSION,
            model_id: status.model_id.clone().unwrap_or_default(),
            credits: Vec::new(),
            stations: status.stations.iter().map(brief).collect(),
            readings: BTreeMap::new(),
        }
    }

    /// `coming` is by case.
    pub(crate) fn new(product: &Product<'_>, coming: &[Coming], status: &Status) -> Self {
        let mut bulletin = Self::bare(status, |id| product.data.station(id));
        bulletin.credits = product.data.credits.iter().map(ToString::to_string).collect();
        for (case, coming) in product.forecast.cases.iter().zip(coming) {
            let at = bulletin.stations.binary_search_by(|it| it.station.cmp(&case.station));
            let (Ok(at), Some(station)) = (at, product.data.station(&case.station)) else {
                continue;
            };
            let (brief, zone) =
                (&mut bulletin.stations[at], product.display.zone(station, case.issue));
            brief.zone = DateTimePrinter::new().time_zone_to_string(&zone).ok();
            (brief.coming_hours, brief.coming) = (coming.hours, coming.figures.clone());
            let prospects = product.calls.events().iter().zip(&coming.prospects);
            brief.probability = prospects
                .filter_map(|(event, it)| Some((event.name().into(), it.as_ref()?.chance)))
                .collect();
            bulletin.readings.insert(case.station.clone(), recent_readings(station, case.issue));
        }
        bulletin
    }

    pub(crate) fn write(&self, run: &Path) -> Result<()> {
        atomic::write(&run.join(BULLETIN), &serde_json::to_vec(self)?)
    }

    pub(crate) fn read(run: &Path) -> Result<Option<Self>> {
        read_state(&run.join(BULLETIN), FORMAT_VERSION)
    }

    /// A run from an earlier release has no such file, and gets what its other files tell.
    pub fn open(run: &Path, packed: &PackedRun) -> Result<Self> {
        if let Some(bulletin) = Self::read(run)? {
            return Ok(bulletin);
        }
        let (status, (_, stations)) =
            (Status::read(run)?.context("it has no status")?, packed.unpack()?);
        let stations: HashMap<_, _> = stations.iter().map(|it| (it.id.as_str(), it)).collect();
        Ok(Self::bare(&status, |id| stations.get(id).copied()))
    }
}

fn recent_readings(station: &Station, issue: Hour) -> RecentReadings {
    let to_hundredths = |value: f32| (stats::round(f64::from(value) * 100.0) / 100.0) as f32;
    let of = |target: Target| {
        let values = station.readings[target.variable()]
            .slice(issue - (RECENT_HOURS as i32 - 1), RECENT_HOURS);
        let values: Vec<_> =
            values.into_iter().map(|it| (!it.is_nan()).then(|| to_hundredths(it))).collect();
        values.iter().any(Option::is_some).then_some((target, values))
    };
    Target::ALL.into_iter().filter_map(of).collect()
}
