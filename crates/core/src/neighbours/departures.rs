//! How each station's weather departs from its usual, at an hour. Only that hour and earlier ones are read.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::wind::heading;
use crate::{Hour, Station, Variable};

/// A late neighbour still counts if its last report is at most this many hours old.
const LATEST_HOURS: i32 = 3;
/// Anomalies are departures from the mean at the same hour over this many earlier days.
const ANOMALY_DAYS: i32 = 14;
const FEWEST_ANOMALY_DAYS: usize = 2;
/// Station-days that a cache keeps, at 480 bytes each. Training on more seldom meets a day twice.
const MOST_KEPT_DAYS: usize = 1 << 19;

/// Temperature anomaly and 24-hour change (°C), pressure anomaly and 12-hour change (hPa), and
/// wind speed anomaly (m/s).
pub const NEIGHBOUR_FIELDS: usize = 5;

/// NaN where a field is unknown.
pub(super) type Departures = [f32; NEIGHBOUR_FIELDS];
type Day = OnceLock<Box<[Departures; 24]>>;

/// Departures are worked out a day at a time when first needed, then shared by all windows.
/// Once it is full, any other hour is worked out each time, to the same bits.
pub(super) struct DepartureCache {
    of: fn(&Station, Hour) -> Departures,
    stations: Vec<StationCache>,
    /// How many more days may be kept.
    room: AtomicUsize,
}

struct StationCache {
    first: Hour,
    day_count: usize,
    /// The hour that was asked for first. A forecast from one issue time needs no other.
    lone: OnceLock<(Hour, Departures)>,
    days: OnceLock<Box<[Day]>>,
}

impl DepartureCache {
    pub fn new(stations: &[Station], of: fn(&Station, Hour) -> Departures) -> Self {
        let caches = stations.iter().map(|station| {
            let period = station.location.and(station.readings.period());
            let days = period.map_or(0, |(first, last)| (last - first + LATEST_HOURS) / 24 + 1);
            let first = period.unwrap_or_default().0;
            StationCache {
                first,
                day_count: days as usize,
                lone: OnceLock::new(),
                days: OnceLock::new(),
            }
        });
        Self { of, stations: caches.collect(), room: MOST_KEPT_DAYS.into() }
    }

    /// `None` where no field is known.
    pub fn get(&self, stations: &[Station], position: usize, hour: Hour) -> Option<Departures> {
        let StationCache { first, day_count, lone, days } = &self.stations[position];
        let offset = usize::try_from(hour - *first).ok().filter(|it| it / 24 < *day_count)?;
        let at = |hour| (self.of)(&stations[position], hour);
        let &(lone_hour, mut fields) = lone.get_or_init(|| (hour, at(hour)));
        if hour != lone_hour {
            let days = days.get_or_init(|| (0..*day_count).map(|_| OnceLock::new()).collect());
            let (day, midnight) = (&days[offset / 24], hour - (offset % 24) as i32);
            let whole_day = || Box::new(std::array::from_fn(|h| at(midnight + h as i32)));
            let is_kept = day.get().is_some() || self.take_room();
            fields = if is_kept { day.get_or_init(whole_day)[offset % 24] } else { at(hour) };
        }
        Some(fields).filter(|fields| fields.iter().any(|value| !value.is_nan()))
    }

    fn take_room(&self) -> bool {
        self.room.fetch_update(Relaxed, Relaxed, |days| days.checked_sub(1)).is_ok()
    }
}

/// The fields of [`NEIGHBOUR_FIELDS`].
pub(super) fn primary(station: &Station, hour: Hour) -> Departures {
    let anomaly_and_change = |variable: Variable, span: i32| {
        let read = |hour| station.readings[variable].get(hour);
        let (at, value) = latest(read, hour)?;
        Some([anomaly(read, at), value - read(at - span).unwrap_or(f32::NAN)])
    };
    let temperature = anomaly_and_change(Variable::Temperature, 24);
    let pressure = anomaly_and_change(Variable::Pressure, 12)
        .or_else(|| anomaly_and_change(Variable::StationPressure, 12));
    let wind = anomaly_and_change(Variable::WindSpeed, 24);
    let [t, p, w] = [temperature, pressure, wind].map(|pair| pair.unwrap_or([f32::NAN; 2]));
    [t[0], t[1], p[0], p[1], w[0]]
}

/// The change of the temperature's anomaly in six hours (°C), the dew point's anomaly (°C), the
/// change of the pressure's in three hours (hPa), and the eastward and northward wind's (m/s).
pub(super) fn secondary(station: &Station, hour: Hour) -> Departures {
    let reader = |variable: Variable| move |hour| station.readings[variable].get(hour);
    let trend = |variable, span: i32| {
        let (at, _) = latest(reader(variable), hour)?;
        Some(anomaly(reader(variable), at) - anomaly(reader(variable), at - span))
    };
    let wind = |part: usize| {
        let read = |hour| match reader(Variable::WindSpeed)(hour)? {
            0.0 => Some(0.0),
            speed => Some(speed * heading(reader(Variable::WindDirection)(hour)?, 1.0)[part]),
        };
        let has_vane = !station.readings[Variable::WindDirection]
            .within(hour - 24..hour + 1)
            .1
            .iter()
            .all(|it| it.is_nan());
        latest(read, hour).filter(|_| has_vane).map(|(at, _)| anomaly(read, at))
    };
    let dew_point = reader(Variable::DewPoint);
    [
        trend(Variable::Temperature, 6),
        latest(dew_point, hour).map(|(at, _)| anomaly(dew_point, at)),
        trend(Variable::Pressure, 3).or_else(|| trend(Variable::StationPressure, 3)),
        wind(0),
        wind(1),
    ]
    .map(|field| field.unwrap_or(f32::NAN))
}

fn latest(read: impl Fn(Hour) -> Option<f32>, hour: Hour) -> Option<(Hour, f32)> {
    (0..=LATEST_HOURS).find_map(|age| Some((hour - age, read(hour - age)?)))
}

fn anomaly(read: impl Fn(Hour) -> Option<f32>, at: Hour) -> f32 {
    let earlier = (1..=ANOMALY_DAYS).filter_map(|day| read(at - 24 * day));
    let (sum, days) = earlier.fold((0.0, 0), |(sum, days), value| (sum + value, days + 1));
    let usual = if days >= FEWEST_ANOMALY_DAYS { sum / days as f32 } else { f32::NAN };
    read(at).unwrap_or(f32::NAN) - usual
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Location, Series};

    #[test]
    fn a_full_cache_keeps_no_more_and_gives_the_same_bits() {
        let mut station = Station::new("a");
        station.location = Some(Location { latitude: 50.0, longitude: 8.0 });
        for variable in Variable::ALL {
            let value = |at: i32| if at % 17 < 5 { f32::NAN } else { 2.0 + (at as f32).sin() };
            station.readings[variable] = Series::new(Hour(7), (0..500).map(value).collect());
        }
        let stations = [station];
        for of in [primary, secondary] {
            let (roomy, small) =
                (DepartureCache::new(&stations, of), DepartureCache::new(&stations, of));
            small.room.store(3, Relaxed);
            for hour in (0..600).map(Hour) {
                let bits =
                    |cache: &DepartureCache| Some(cache.get(&stations, 0, hour)?.map(f32::to_bits));
                assert_eq!(bits(&small), bits(&roomy), "{hour}");
            }
            let kept = |cache: &DepartureCache| {
                cache.stations[0].days.get().unwrap().iter().filter_map(OnceLock::get).count()
            };
            assert_eq!([kept(&small), kept(&roomy)], [3, 21]);
        }
    }
}
