//! One published run, held open so that it can be served even while it is being removed.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use anyhow::{Context, Result};
use hyper::body::Bytes;
use jiff::tz::{Offset, TimeZone};
use stationcast_core::{
    CallRules, CaseForecast, Dataset, Forecast, Location, ModelCard, Station, Target,
};
use stationcast_formats::Zone;
use stationcast_nightly::{
    ALERTS, Alerts, BULLETIN, Bulletin, DAILY, REPORT, RunName, SCORES, StationBrief,
};
use stationcast_postprocess::days::{Outlook, Summary};
use stationcast_publish::{Display, Format, PackedRun, Product};

use crate::reply::{JSON, Pieces};

const HTML: &str = "text/html; charset=utf-8";
const CSV: &str = "text/csv; charset=utf-8";
/// No other is ever opened. The status is left out, since it has paths and commands' output.
const FILES: [(&str, &str); 12] = [
    (Format::Html.file_name(), HTML),
    (Format::Csv.file_name(), CSV),
    (Format::Predictions.file_name(), CSV),
    (Format::Json.file_name(), JSON),
    (Format::Netcdf.file_name(), "application/x-netcdf"),
    (Format::Parquet.file_name(), "application/vnd.apache.parquet"),
    (Format::Summary.file_name(), "text/plain; charset=utf-8"),
    (DAILY, CSV),
    (REPORT, HTML),
    (SCORES, JSON),
    (ALERTS, JSON),
    (BULLETIN, JSON),
];
const KM_PER_DEGREE: f64 = 111.0;

pub(crate) struct Run {
    pub name: RunName,
    /// Differs between two runs even of one name, such as after the folder was emptied.
    pub tag: String,
    pub bulletin: Bulletin,
    /// Their list as JSON, for while the run is fresh and for when it is stale.
    pub stations: [Bytes; 2],
    pub alerts: Bytes,
    packed: PackedRun,
    /// For each of the bulletin's stations, its case if it has one.
    cases: Vec<Option<Case>>,
    /// By name, each with its media type.
    files: HashMap<&'static str, (&'static str, Pieces)>,
}

struct Case {
    /// Among the packed ones.
    index: usize,
    /// Those that were last asked for, and their clock. They take far longer than all else in a reply.
    days: Mutex<Option<(Offset, Arc<[Summary]>)>>,
}

/// A station that has a forecast.
#[derive(Clone, Copy)]
pub(crate) struct Forecasted<'a> {
    pub run: &'a Run,
    pub brief: &'a StationBrief,
    case: &'a Case,
}

impl Run {
    pub fn open(name: RunName, folder: &Path) -> Result<Self> {
        let packed = PackedRun::open(folder)?;
        let bulletin = Bulletin::open(folder, &packed)?;
        let indices: HashMap<_, _> = packed.stations().zip(0..).collect();
        let case = |it: &StationBrief| {
            Some(Case { index: *indices.get(&it.station)?, days: Mutex::default() })
        };
        let mut files = HashMap::new();
        for (name, kind) in FILES {
            let path = folder.join(name);
            // A link could lead anywhere.
            if fs::symlink_metadata(&path).is_ok_and(|it| it.is_file()) {
                let pieces = File::open(&path).and_then(Pieces::new);
                files.insert(
                    name,
                    (kind, pieces.with_context(|| format!("cannot open {}", path.display()))?),
                );
            }
        }
        Ok(Self {
            name,
            tag: tag(name, folder).context("its folder is gone")?,
            stations: [listed(&bulletin.stations, false)?, listed(&bulletin.stations, true)?],
            alerts: serde_json::to_vec(&Alerts::read(folder)?.unwrap_or_default().alerts)?.into(),
            cases: bulletin.stations.iter().map(case).collect(),
            packed,
            bulletin,
            files,
        })
    }

    pub fn horizon(&self) -> usize {
        self.packed.horizon
    }

    pub fn file(&self, name: &str) -> Option<(&'static str, Pieces)> {
        self.files.get(name).cloned()
    }

    fn forecasted(&self, at: usize) -> Option<Forecasted<'_>> {
        Some(Forecasted {
            run: self,
            brief: &self.bulletin.stations[at],
            case: self.cases[at].as_ref()?,
        })
    }

    /// The error is a sentence.
    pub fn station(&self, id: &str) -> Result<Forecasted<'_>, String> {
        let stations = &self.bulletin.stations;
        let at = stations.binary_search_by(|it| it.station.as_str().cmp(id));
        let at = at.map_err(|_| format!("There is no station {id:?}. /v1/stations lists them."))?;
        let reason = stations[at].reason.as_deref().unwrap_or("no reason is known");
        self.forecasted(at)
            .ok_or_else(|| format!("Station {id:?} has no forecast in this run: {reason}."))
    }

    pub fn nearest(&self, place: Location, reach_km: f64) -> Option<Forecasted<'_>> {
        let near = self.bulletin.stations.iter().enumerate().filter_map(|(at, station)| {
            let latitude = station
                .latitude
                .filter(|it| (it - place.latitude).abs() * KM_PER_DEGREE <= reach_km)?;
            let km = place.distance_km(Location { latitude, longitude: station.longitude? });
            Some((km, self.forecasted(at).filter(|_| km <= reach_km)?))
        });
        near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, station)| station)
    }
}

/// Many clients see only the body, and must not take an old forecast for the coming one.
fn listed(stations: &[StationBrief], stale: bool) -> Result<Bytes> {
    #[derive(serde::Serialize)]
    struct Record<'a> {
        #[serde(flatten)]
        brief: &'a StationBrief,
        stale: bool,
    }
    let records: Vec<_> = stations.iter().map(|brief| Record { brief, stale }).collect();
    Ok(serde_json::to_vec(&records)?.into())
}

pub(crate) fn tag(name: RunName, folder: &Path) -> Option<String> {
    let made = fs::metadata(folder).ok()?.modified().ok()?;
    Some(format!("{name}-{}", made.duration_since(UNIX_EPOCH).ok()?.as_millis()))
}

impl Forecasted<'_> {
    pub fn forecast(self) -> Result<CaseForecast> {
        self.run.packed.case_at(self.case.index).with_context(|| format!("run {}", self.run.name))
    }

    pub fn location(self) -> Option<Location> {
        Some(Location { latitude: self.brief.latitude?, longitude: self.brief.longitude? })
    }

    /// As far as the writers of forecasts need it.
    fn described(self) -> Station {
        let mut station =
            Station { location: self.location(), ..Station::new(&self.brief.station) };
        station.convention.zone =
            self.brief.zone.as_ref().and_then(|it| Some(it.parse::<Zone>().ok()?.rules));
        station
    }

    /// The clock by which the job cut its days.
    pub fn zone(self) -> TimeZone {
        Display::default().zone(&self.described(), self.run.name.issue)
    }

    /// Of its `forecast`, as in the daily table.
    pub fn days(self, forecast: &CaseForecast, offset: Offset) -> Arc<[Summary]> {
        let mut kept = self.case.days.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        kept.take_if(|(other, _)| *other != offset);
        let days = || (offset, Outlook::new(forecast, &[], &TimeZone::fixed(offset)).days.into());
        Arc::clone(&kept.get_or_insert_with(days).1)
    }

    /// Its rows of the hourly table, as JSON.
    pub fn records(self, calls: &CallRules) -> Result<Vec<u8>> {
        let forecast = Forecast {
            model: ModelCard { id: self.run.bulletin.model_id.clone(), ..ModelCard::default() },
            targets: Target::ALL.into(),
            horizon: self.run.horizon(),
            cases: vec![self.forecast()?],
            ..Forecast::default()
        };
        let (data, display) = (Dataset::new(vec![self.described()])?, Display::default());
        let (mut product, mut text) = (Product::new(&forecast, &data, calls, &display), Vec::new());
        product.revision = self.run.name.revision;
        product.write_records(&mut text)?;
        Ok(text)
    }
}
