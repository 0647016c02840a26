//! How each station's weather departs from its usual, at an hour. Only that hour and earlier ones are read.

use std::sync::OnceLock;

use super::NEIGHBOUR_FIELDS;
use crate::wind::heading;
use crate::{Hour, Station, Variable};

/// A late neighbour still counts if its last report is at most this many hours old.
const LATEST_HOURS: i32 = 3;
/// Anomalies are departures from the mean at the same hour over this many earlier days.
const ANOMALY_DAYS: i32 = 14;
const FEWEST_ANOMALY_DAYS: usize = 2;

/// NaN where a field is unknown.
pub(super) type Departures = [f32; NEIGHBOUR_FIELDS];
type Day = OnceLock<Box<[Departures; 24]>>;

/// Departures are worked out a day at a time when first needed, then shared by all windows.
pub(super) struct Memo {
    of: fn(&Station, Hour) -> Departures,
    /// By station: its first hour, and the days from then.
    days: Vec<(Hour, Vec<Day>)>,
}

impl Memo {
    pub fn new(stations: &[Station], of: fn(&Station, Hour) -> Departures) -> Self {
        let days = stations.iter().map(|station| {
            let period = station.location.and(station.readings.period());
            let days = period.map_or(0, |(first, last)| (last - first + LATEST_HOURS) / 24 + 1);
            (period.unwrap_or_default().0, (0..days).map(|_| OnceLock::new()).collect())
        });
        Self { of, days: days.collect() }
    }

    /// `None` where no field is known.
    pub fn get(&self, stations: &[Station], position: usize, hour: Hour) -> Option<Departures> {
        let (first, days) = &self.days[position];
        let offset = usize::try_from(hour - *first).ok()?;
        let midnight = hour - (offset % 24) as i32;
        let day = days.get(offset / 24)?.get_or_init(|| {
            Box::new(std::array::from_fn(|h| (self.of)(&stations[position], midnight + h as i32)))
        });
        Some(day[offset % 24]).filter(|fields| fields.iter().any(|value| !value.is_nan()))
    }
}

/// The fields of [`NEIGHBOUR_FIELDS`].
pub(super) fn basic(station: &Station, hour: Hour) -> Departures {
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
pub(super) fn further(station: &Station, hour: Hour) -> Departures {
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
