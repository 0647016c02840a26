//! One case as small whole numbers, which take few bytes.

use std::{array, mem};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use stationcast_core::{
    CaseForecast, Contribution, Dataset, Forecast, Hour, Location, PerTarget, QUANTILE_LEVELS,
    Station, Target, Trajectory, Warning, stats,
};

/// Of a base unit, a weight or a chance.
type Thousandths = i32;
/// Stands for NaN, from version 2 on.
const UNKNOWN: Thousandths = Thousandths::MIN;

#[derive(Serialize, Deserialize)]
struct PackedCase {
    name: Option<String>,
    /// Latitude and longitude.
    place: Option<(f64, f64)>,
    elevation: Option<f32>,
    issue: i32,
    /// Each one's kind, by name, and its message.
    warnings: Vec<(String, String)>,
    targets: Vec<(Target, PackedTrajectory)>,
}

/// Means and quantiles are each stored as the change since the lead before.
#[derive(Serialize, Deserialize)]
struct PackedTrajectory {
    mean: Vec<Thousandths>,
    /// Of each one's step from the one below it, and of the lowest's from the mean.
    quantiles: Vec<[Thousandths; QUANTILE_LEVELS.len()]>,
    sources: Vec<PackedSource>,
}

#[derive(Serialize, Deserialize)]
struct PackedSource {
    name: String,
    run: Option<i32>,
    /// Raw, correction and weight.
    columns: [Vec<Option<Thousandths>>; 3],
}

fn pack(value: f32) -> Thousandths {
    if value.is_nan() { UNKNOWN } else { stats::round(f64::from(value) * 1000.0) as Thousandths }
}

fn unpack(value: Thousandths) -> f32 {
    if value == UNKNOWN { f32::NAN } else { (f64::from(value) / 1000.0) as f32 }
}

/// How far `value` is from `last`, which it then replaces.
fn change(last: &mut Thousandths, value: Thousandths) -> Thousandths {
    value.wrapping_sub(mem::replace(last, value))
}

/// Undoes [`change`].
fn advance(last: &mut Thousandths, change: Thousandths) -> Thousandths {
    *last = last.wrapping_add(change);
    *last
}

/// A [`PackedCase`] and, where it has precipitation, the chances of a wet hour. Version 1 has none.
pub(super) fn encode(case: &CaseForecast, forecast: &Forecast, data: &Dataset) -> Result<Vec<u8>> {
    let bytes = postcard::to_extend(&PackedCase::new(case, forecast, data), Vec::new())?;
    let Some(rain) = case.target(Target::PRECIPITATION) else { return Ok(bytes) };
    Ok(postcard::to_extend(&Vec::from_iter(rain.wet.iter().copied().map(pack)), bytes)?)
}

pub(super) fn decode(
    bytes: &[u8],
    station: &str,
    horizon: usize,
) -> Result<(CaseForecast, Station)> {
    let (packed, rest) = postcard::take_from_bytes::<PackedCase>(bytes)?;
    let (mut case, station) = packed.unpack(station.to_owned(), horizon)?;
    if let Some(rain) = &mut case.targets[Target::PRECIPITATION] {
        rain.wet = postcard::from_bytes::<Vec<_>>(rest)?.into_iter().map(unpack).collect();
        ensure!(rain.wet.len() == horizon, "the chance of rain does not hold {horizon} leads");
    }
    Ok((case, station))
}

impl PackedCase {
    fn new(case: &CaseForecast, forecast: &Forecast, data: &Dataset) -> Self {
        let station = data.station(&case.station);
        let warnings = forecast.warnings.iter().chain(&case.warnings);
        let packed = |&target: &Target| Some((target, PackedTrajectory::new(case.target(target)?)));
        Self {
            name: station.and_then(|it| it.name.clone()),
            place: station.and_then(|it| it.location).map(|it| (it.latitude, it.longitude)),
            elevation: station.and_then(|it| it.elevation),
            issue: case.issue.0,
            warnings: warnings.map(|it| (it.kind.name(), it.message.clone())).collect(),
            targets: forecast.targets.iter().filter_map(packed).collect(),
        }
    }

    fn unpack(self, station: String, horizon: usize) -> Result<(CaseForecast, Station)> {
        let Self { name, place, elevation, issue, .. } = self;
        let mut targets = PerTarget::default();
        for (target, packed) in self.targets {
            ensure!(packed.holds(horizon), "{target} at {station} does not hold {horizon} leads");
            targets[target] = Some(packed.unpack());
        }
        let warning = |(kind, message): (String, String)| {
            Ok(Warning::new(serde_json::from_value(kind.into())?, message))
        };
        let warnings = self.warnings.into_iter().map(warning).collect::<Result<_>>()?;
        let location = place.map(|(latitude, longitude)| Location { latitude, longitude });
        let described = Station { name, location, elevation, ..Station::new(&station) };
        Ok((CaseForecast { station, issue: Hour(issue), targets, warnings }, described))
    }
}

impl PackedTrajectory {
    fn new(trajectory: &Trajectory) -> Self {
        let (mut last_mean, mut last_steps) = (0, [0; QUANTILE_LEVELS.len()]);
        let mean = trajectory.mean.iter().map(|&mean| change(&mut last_mean, pack(mean))).collect();
        let quantiles =
            trajectory.quantiles.iter().zip(&trajectory.mean).map(|(quantiles, &mean)| {
                let mut below = pack(mean);
                array::from_fn(|at| {
                    change(&mut last_steps[at], change(&mut below, pack(quantiles[at])))
                })
            });
        let sources = trajectory.sources.iter().map(|given| PackedSource {
            name: given.source.clone(),
            run: given.run.map(|run| run.0),
            columns: [&given.raw, &given.correction, &given.weight]
                .map(|values| values.iter().map(|&it| (!it.is_nan()).then(|| pack(it))).collect()),
        });
        Self { quantiles: quantiles.collect(), sources: sources.collect(), mean }
    }

    fn holds(&self, horizon: usize) -> bool {
        self.mean.len() == horizon
            && [0, horizon].contains(&self.quantiles.len())
            && self.sources.iter().all(|source| source.columns[0].len() == horizon)
    }

    fn unpack(self) -> Trajectory {
        let (mut last_mean, mut steps) = (0, [0; QUANTILE_LEVELS.len()]);
        let mean: Vec<_> = self.mean.into_iter().map(|it| advance(&mut last_mean, it)).collect();
        let quantiles = self.quantiles.into_iter().zip(&mean).map(|(changes, &mean)| {
            let mut below = mean;
            array::from_fn(|at| unpack(advance(&mut below, advance(&mut steps[at], changes[at]))))
        });
        let sources = self.sources.into_iter().map(|PackedSource { name, run, columns }| {
            let [raw, correction, weight] =
                columns.map(|values| values.iter().map(|it| it.map_or(f32::NAN, unpack)).collect());
            Contribution { source: name, run: run.map(Hour), raw, correction, weight }
        });
        let (quantiles, sources) = (quantiles.collect(), sources.collect());
        Trajectory {
            mean: mean.into_iter().map(unpack).collect(),
            quantiles,
            sources,
            wet: Vec::new(),
        }
    }
}
