//! Units and clocks for people. Files for programs always hold °C, m/s and UTC.

use std::str::FromStr;

use jiff::ZonedDateTime;
use jiff::tz::{Offset, TimeZone};
use serde::Deserialize;
use stationcast_data::{Hour, Station, Target};
use stationcast_formats::Unit;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Display {
    pub temperature_unit: TemperatureUnit,
    pub wind_unit: WindUnit,
    pub zone: Zone,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "String")]
pub enum TemperatureUnit {
    #[default]
    Celsius,
    Fahrenheit,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "String")]
pub enum WindUnit {
    #[default]
    MetresPerSecond,
    KilometresPerHour,
    MilesPerHour,
    Knots,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub enum Zone {
    Everywhere(TimeZone),
    /// At each station, the whole hours from UTC that its longitude implies.
    Solar,
}

impl Default for Zone {
    fn default() -> Self {
        Self::Everywhere(TimeZone::UTC)
    }
}

impl Display {
    /// From °C or m/s.
    pub(crate) fn convert(&self, target: Target, value: f32) -> f32 {
        let (_, scale, offset) = self.scale(target);
        value * scale + offset
    }

    pub(crate) fn unit(&self, target: Target) -> &'static str {
        self.scale(target).0
    }

    fn scale(&self, target: Target) -> (&'static str, f32, f32) {
        match (target.variable().unit(), self.temperature_unit, self.wind_unit) {
            ("°C", TemperatureUnit::Fahrenheit, _) => ("°F", 1.8, 32.0),

            ("m/s", _, WindUnit::KilometresPerHour) => ("km/h", 3.6, 0.0),
            ("m/s", _, WindUnit::MilesPerHour) => ("mph", 3600.0 / 1609.344, 0.0),
            ("m/s", _, WindUnit::Knots) => ("kt", 3600.0 / 1852.0, 0.0),
            (unit, ..) => (unit, 1.0, 0.0),
        }
    }

    pub(crate) fn local(&self, station: &Station, hour: Hour) -> ZonedDateTime {
        let zone = match &self.zone {
            Zone::Everywhere(zone) => zone.clone(),
            Zone::Solar => {
                let east = station.location.map_or(0.0, |place| place.longitude);
                let hours = ((east + 180.0).rem_euclid(360.0) - 180.0) / 15.0;
                TimeZone::fixed(Offset::from_hours(hours.round() as i8).unwrap_or(Offset::UTC))
            }
        };
        hour.timestamp().to_zoned_datetime(zone)
    }

    /// Such as `Tue 8 Jan 2019, 00:00 UTC`.
    pub(crate) fn stamp(&self, station: &Station, hour: Hour) -> String {
        let local = self.local(station, hour);
        let zone = local.strftime("%Z").to_string();
        let prefix = if zone.starts_with(['+', '-']) { "UTC" } else { "" };
        format!("{} {prefix}{zone}", local.strftime("%a %-d %b %Y, %H:%M"))
    }
}

impl FromStr for TemperatureUnit {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(Unit::Celsius) => Ok(Self::Celsius),
            Ok(Unit::Fahrenheit) => Ok(Self::Fahrenheit),
            _ => Err(format!("{text:?} is not a temperature unit; choose C or F")),
        }
    }
}

impl FromStr for WindUnit {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(Unit::MetresPerSecond) => Ok(Self::MetresPerSecond),
            Ok(Unit::KilometresPerHour) => Ok(Self::KilometresPerHour),
            Ok(Unit::MilesPerHour) => Ok(Self::MilesPerHour),
            Ok(Unit::Knots) => Ok(Self::Knots),
            _ => Err(format!("{text:?} is not a wind unit; choose m/s, km/h, mph or knots")),
        }
    }
}

impl FromStr for Zone {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("solar") {
            return Ok(Self::Solar);
        }
        text.parse().map(|zone: stationcast_formats::Zone| Self::Everywhere(zone.rules)).map_err(
            |_| {
                format!(
                    "{text:?} is not a time zone; write it like America/Chicago, -05:00 or solar"
                )
            },
        )
    }
}

macro_rules! read_from_text {
    ($($name:ty),*) => {$(
        impl TryFrom<String> for $name {
            type Error = String;
            fn try_from(text: String) -> Result<Self, String> {
                text.parse()
            }
        }
    )*};
}
read_from_text!(TemperatureUnit, WindUnit, Zone);

#[cfg(test)]
mod tests {
    use stationcast_data::Location;

    use super::*;

    fn display(temperature: &str, wind: &str, zone: &str) -> Display {
        let (temperature_unit, wind_unit) = (temperature.parse().unwrap(), wind.parse().unwrap());
        Display { temperature_unit, wind_unit, zone: zone.parse().unwrap() }
    }

    #[test]
    fn units_convert_from_celsius_and_metres_a_second() {
        for (unit, expected) in [("km/h", 36.0), ("knots", 19.438), ("mph", 22.369)] {
            let display = display("°F", unit, "UTC");
            assert!((display.convert(Target::WindSpeed, 10.0) - expected).abs() < 1e-3);
            assert_eq!(display.convert(Target::Temperature, -40.0), -40.0);
        }
    }

    #[test]
    fn stamps_follow_the_zone_or_the_longitude() {
        let location = Some(Location { latitude: 0.0, longitude: 270.0 });
        let station = Station { location, ..Station::new("a") };
        for (zone, expected) in [
            ("UTC", "Mon 1 Jul 2019, 00:00 UTC"),
            ("America/New_York", "Sun 30 Jun 2019, 20:00 EDT"),
            ("+05:30", "Mon 1 Jul 2019, 05:30 UTC+05:30"),
            ("solar", "Sun 30 Jun 2019, 18:00 UTC-06"),
        ] {
            let stamp = display("C", "m/s", zone).stamp(&station, "2019-07-01".parse().unwrap());
            assert_eq!(stamp, expected);
        }
    }
}
