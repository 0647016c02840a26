//! The weather round a station, from whichever other stations reported.
//!
//! Departures at other stations are averaged at fixed probe points. The result has the same
//! meaning for any network, so it carries over to stations that training never saw.

mod departures;
pub(crate) mod surroundings;

use std::collections::HashMap;
use std::f64::consts::TAU;

use rstar::{RTree, primitives::GeomWithData};

use crate::location::EARTH_RADIUS_KM;
use crate::{Case, Location, Station, Variable};
use departures::DepartureCache;
pub use departures::NEIGHBOUR_FIELDS;

const BEARINGS: usize = 8;
const RINGS_KM: [f64; 2] = [500.0, 1200.0];
/// The width of the Gaussian weight round a probe.
const SIGMA_KM: f64 = 350.0;
const REACH_KM: f64 = 3.0 * SIGMA_KM;
/// A probe stops at this many reporting stations, which bounds the work in dense networks.
const MOST_REPORTS: usize = 16;
/// A probe gives up after this many stations, which bounds the work where most are silent.
const MOST_ASKED: usize = 512;
/// Of the stations on one spot, only this many serve as neighbours, since all equally near ones count.
const MOST_ON_ONE_SPOT: usize = 32;
const SPOT_KM: f64 = 0.001;
/// The nearest stations that are ever listed one by one.
const MOST_LISTED: usize = 16;

/// The station itself, then each ring clockwise from the poleward bearing.
///
/// South of the equator the compass is mirrored, so that weather turns the same way everywhere.
pub const NEIGHBOUR_PROBES: usize = 1 + BEARINGS * RINGS_KM.len();

/// Gaussian-weighted sums at one point, for each field.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Probe {
    sums: [f32; NEIGHBOUR_FIELDS],
    weights: [f32; NEIGHBOUR_FIELDS],
}

impl Probe {
    /// A station about 2.4 σ away has this weight; farther ones fade towards no anomaly.
    const PRIOR_WEIGHT: f32 = 0.05;

    /// The weighted means, shrunk to zero where stations are far or absent.
    pub fn means(&self) -> [f32; NEIGHBOUR_FIELDS] {
        std::array::from_fn(|field| self.sums[field] / (self.weights[field] + Self::PRIOR_WEIGHT))
    }

    /// As if no station observed the `hidden` variables.
    pub(crate) fn without(mut self, hidden: &[bool; Variable::ALL.len()]) -> Self {
        use Variable::{Pressure, Temperature, WindSpeed};
        let origins = [Temperature, Temperature, Pressure, Pressure, WindSpeed];
        for (field, origin) in origins.into_iter().enumerate() {
            if hidden[origin as usize] {
                (self.sums[field], self.weights[field]) = (0.0, 0.0);
            }
        }
        self
    }

    /// From 0 with no thermometer in reach towards 1 with one nearby.
    pub fn presence(&self) -> f32 {
        self.weights[0] / (self.weights[0] + Self::PRIOR_WEIGHT)
    }
}

/// Kilometres from the Earth's centre.
type Point = [f64; 3];
pub(crate) struct SpatialIndex {
    tree: RTree<GeomWithData<Point, usize>>,
    primary: DepartureCache,
    secondary: DepartureCache,
}

impl SpatialIndex {
    pub(crate) fn new(stations: &[Station]) -> Self {
        let mut crowds = HashMap::new();
        let located = stations.iter().enumerate().filter_map(|(position, station)| {
            let point = travel(station.readings.period().and(station.location)?, 0.0, 0.0);
            let crowd = crowds.entry(point.map(|km| (km / SPOT_KM).round() as i64)).or_insert(0);
            *crowd += 1;
            (*crowd <= MOST_ON_ONE_SPOT).then(|| GeomWithData::new(point, position))
        });
        Self {
            tree: RTree::bulk_load(located.collect()),
            primary: DepartureCache::new(stations, departures::primary),
            secondary: DepartureCache::new(stations, departures::secondary),
        }
    }

    /// The positions of the few stations nearest to `home`, in order of distance and then of id.
    pub(crate) fn nearest(&self, home: Location, reach_km: f64) -> Vec<usize> {
        let all = self.tree.nearest_neighbor_iter_with_distance_2(travel(home, 0.0, 0.0));
        let within = all.take_while(|found| found.1 <= reach_km * reach_km);
        let mut found: Vec<(f64, usize)> = Vec::with_capacity(MOST_LISTED);
        for (other, squared) in within.take(MOST_LISTED + MOST_ON_ONE_SPOT) {
            if found.get(MOST_LISTED - 1).is_some_and(|last| squared > last.0) {
                break;
            }
            found.push((squared, other.data));
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        found.into_iter().take(MOST_LISTED).map(|(_, position)| position).collect()
    }

    /// The first `N` probes.
    pub(crate) fn probe<const N: usize>(&self, stations: &[Station], case: Case) -> [Probe; N] {
        let Some(home) = stations[case.station as usize].location else {
            return [Probe::default(); N];
        };
        let mut reports = Vec::with_capacity(MOST_REPORTS + 1);
        std::array::from_fn(|probe| {
            reports.clear();
            let nearest = self.tree.nearest_neighbor_iter_with_distance_2(probe_point(home, probe));
            let within = nearest.take_while(|found| found.1 <= REACH_KM * REACH_KM);
            for (other, squared) in within.take(MOST_ASKED) {
                // Equally distant stations all count, so the tree's layout decides nothing.
                if reports.len() >= MOST_REPORTS
                    && reports.last().is_some_and(|&(d, _, _)| squared > d)
                {
                    break;
                }
                if other.data != case.station as usize
                    && let Some(found) = self.primary.get(stations, other.data, case.issue)
                {
                    reports.push((squared, other.data, found));
                }
            }
            reports.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            let mut total = Probe::default();
            for (squared, _, departures) in &reports {
                let weight = ((-squared / (2.0 * SIGMA_KM * SIGMA_KM)) as f32).exp();
                for (field, value) in departures.iter().enumerate().filter(|(_, v)| !v.is_nan()) {
                    total.sums[field] += weight * value;
                    total.weights[field] += weight;
                }
            }
            total
        })
    }
}

fn probe_point(home: Location, probe: usize) -> Point {
    let Some(on_ring) = probe.checked_sub(1) else {
        return travel(home, 0.0, 0.0);
    };
    let bearing = TAU * (on_ring % BEARINGS) as f64 / BEARINGS as f64;
    let mirrored = if home.latitude < 0.0 { TAU / 2.0 - bearing } else { bearing };
    travel(home, mirrored, RINGS_KM[on_ring / BEARINGS])
}

/// The end of a great-circle journey; `bearing` is in radians from north.
fn travel(from: Location, bearing: f64, kilometres: f64) -> Point {
    let (sin_lat, cos_lat) = from.latitude.to_radians().sin_cos();
    let (sin_lon, cos_lon) = from.longitude.to_radians().sin_cos();
    let up = [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat];
    let north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat];
    let east = [-sin_lon, cos_lon, 0.0];
    let (along, stay) = (kilometres / EARTH_RADIUS_KM).sin_cos();
    let (eastward, northward) = bearing.sin_cos();
    std::array::from_fn(|axis| {
        EARTH_RADIUS_KM
            * (stay * up[axis] + along * (northward * north[axis] + eastward * east[axis]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CheckedData, Dataset, Delays, Hour, Series};

    /// Steady at 10 °C until the last hour, which is `jump` warmer.
    pub(super) fn station(id: &str, latitude: f64, longitude: f64, jump: f32) -> Station {
        let mut station = Station::new(id);
        station.location = Some(Location { latitude, longitude });
        let mut values = vec![10.0; 100];
        values[99] += jump;
        station.readings[Variable::Temperature] = Series::new(Hour(0), values);
        station
    }

    #[test]
    fn a_crowd_on_one_spot_costs_a_probe_no_more_than_a_few_stations() {
        let crowd = (0..3000).map(|id| station(&format!("{id:04}"), 50.0, 8.0, 1.0));
        let checked = CheckedData::exempt_from_checks(Dataset::new(crowd.collect()).unwrap());
        let probes = checked.window(Case::new(2999, Hour(99)), Delays::default()).neighbours();
        assert_eq!(probes[0].weights[0], MOST_ON_ONE_SPOT as f32);
        assert!((probes[0].means()[0] - 1.0).abs() < 0.01);
    }

    #[test]
    fn a_warm_station_shows_at_the_poleward_probe_in_both_hemispheres_and_across_the_date_line() {
        for sign in [1.0, -1.0] {
            let stations = vec![
                station("home", 40.0 * sign, 179.99, -9.0),
                station("poleward", 50.8 * sign, -179.99, 4.2),
            ];
            let checked = CheckedData::exempt_from_checks(Dataset::new(stations).unwrap());
            let probes = checked.window(Case::new(0, Hour(99)), Delays::default()).neighbours();
            let [anomaly, change, ..] = probes[1 + BEARINGS].means();
            assert!((anomaly - 4.0).abs() < 0.01 && (change - 4.0).abs() < 0.01, "{anomaly}");
            assert_eq!(probes[0], Probe::default(), "a station is not its own neighbour");
        }
    }
}
