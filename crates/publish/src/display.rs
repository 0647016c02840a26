//! Units and clocks for people. Files for programs always hold °C, m/s and UTC.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::str::FromStr;

use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};
use stationcast_core::{
    Condition, Dimension, Event, Hour, Quantity, Station, Target, Unit, Variable,
};

/// What the user asked for. Whatever is `Auto` follows the observations' files.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Display {
    pub temperature_unit: TemperatureUnit,
    pub wind_unit: WindUnit,
    pub rain_unit: RainUnit,
    pub zone: Zone,
}

/// `None` is `auto`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "String")]
pub struct TemperatureUnit(Option<Unit>);

/// `None` is `auto`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "String")]
pub struct WindUnit(Option<Unit>);

/// `None` is `auto`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "String")]
pub struct RainUnit(Option<Unit>);

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "String")]
pub enum Zone {
    /// Each station's own if its files show one, or else solar.
    #[default]
    Auto,
    Everywhere(TimeZone),
    /// At each station, the whole hours from UTC that its longitude implies; UTC without one.
    Solar,
}

impl Display {
    /// The clock of one forecast, by which its days are cut.
    pub fn zone(&self, station: &Station, issue: Hour) -> TimeZone {
        self.clock(station, issue).zone
    }

    pub(crate) fn clock(&self, station: &Station, issue: Hour) -> Clock {
        let stated = match &self.zone {
            Zone::Auto => station.convention.zone_at(issue),
            Zone::Everywhere(zone) => Some(zone.clone()),
            Zone::Solar => None,
        };
        let solar = station.location.filter(|_| stated.is_none()).map(|place| {
            let hours = ((place.longitude + 180.0).rem_euclid(360.0) - 180.0) / 15.0;
            TimeZone::fixed(Offset::from_hours(hours.round() as i8).unwrap_or(Offset::UTC))
        });
        Clock { is_solar: solar.is_some(), zone: stated.or(solar).unwrap_or(TimeZone::UTC) }
    }
}

pub(crate) struct Clock {
    pub zone: TimeZone,
    is_solar: bool,
}

impl Clock {
    pub fn local(&self, hour: Hour) -> DateTime {
        self.zone.to_datetime(hour.timestamp())
    }

    /// Such as `CST`, `UTC+05:30` or `solar time (UTC-06)`.
    pub fn name(&self, hour: Hour) -> String {
        let info = self.zone.to_offset_info(hour.timestamp());
        let prefix = if info.abbreviation().starts_with(['+', '-']) { "UTC" } else { "" };
        let name = format!("{prefix}{}", info.abbreviation());
        if self.is_solar { format!("solar time ({name})") } else { name }
    }

    /// Such as `Tue 8 Jan 2019, 00:00 UTC`.
    pub fn stamp(&self, hour: Hour) -> String {
        format!("{} {}", self.local(hour).strftime("%a %-d %b %Y, %H:%M"), self.name(hour))
    }
}

/// The units of one page or summary.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    temperature: Unit,
    speed: Unit,
    depth: Unit,
}

impl Default for Units {
    fn default() -> Self {
        Self { temperature: Unit::Celsius, speed: Unit::MetresPerSecond, depth: Unit::Millimetres }
    }
}

impl Units {
    /// Those asked for, or else those of most of the `stations`.
    pub fn of(display: &Display, stations: &[&Station]) -> Self {
        let Display { temperature_unit, wind_unit, rain_unit, .. } = *display;
        let or_commonest = |asked: Option<_>, of: Variable| {
            asked.or_else(|| commonest(stations, of)).unwrap_or(of.unit())
        };
        let temperature = or_commonest(temperature_unit.0, Variable::Temperature);
        // Rain is forecast without a gauge too, and those who read °F read inches.
        let usual = if temperature == Unit::Fahrenheit { Unit::Inches } else { Unit::Millimetres };
        Self {
            temperature,
            depth: rain_unit
                .0
                .or_else(|| commonest(stations, Variable::Precipitation))
                .unwrap_or(usual),
            speed: or_commonest(wind_unit.0, Variable::WindSpeed),
        }
    }

    /// From the base unit.
    pub fn convert(self, target: Target, value: f32) -> f32 {
        let Scale { factor, offset, .. } = self.scale(target);
        value * factor + offset
    }

    pub fn symbol(self, target: Target) -> &'static str {
        self.scale(target).symbol
    }

    /// An event's name, or for one that was given none its condition, such as `wind > 40 mph`.
    pub fn label(self, event: &Event) -> String {
        if !event.is_unnamed() {
            return event.name().replace('_', " ");
        }
        let words = |condition: &Condition| {
            let Condition::Beyond(threshold) = condition else { return condition.to_string() };
            let target = threshold.quantity.target();
            let steps = if target == Target::PRECIPITATION { 1000.0 } else { 10.0 };
            let value = (self.convert(target, threshold.value) * steps).round() / steps + 0.0;
            format!(
                "{} {} {value} {}",
                quantity_title(threshold.quantity),
                threshold.operator(),
                self.symbol(target)
            )
        };
        Vec::from_iter(event.conditions().iter().map(words)).join(" and ") + &event.timing()
    }

    /// An amount of rain, to the places that a gauge has.
    pub fn rain(self, mm: f32) -> String {
        let places = if self.depth == Unit::Inches { 2 } else { usize::from(mm < 9.95) };
        format!("{:.places$}", self.convert(Target::PRECIPITATION, mm))
    }

    fn scale(self, target: Target) -> Scale {
        Scale::of(match target.variable().dimension() {
            Dimension::Temperature => self.temperature,
            Dimension::Speed => self.speed,
            Dimension::Depth => self.depth,
            fixed => fixed.base_unit(),
        })
    }
}

/// `Wind` for `Wind speed`, since its unit stands beside it.
pub(crate) fn short_title(target: Target) -> &'static str {
    match target {
        Target::PRECIPITATION => "Rain",
        _ => target.variable().spec().title.trim_end_matches(" speed"),
    }
}

/// As it stands in a rule's label, such as `wind`.
pub(crate) fn quantity_title(quantity: Quantity) -> String {
    match quantity {
        Quantity::WetBulb => "wet bulb".into(),
        Quantity::Forecast(target) => short_title(target).to_lowercase(),
    }
}

/// A unit for people: `factor` times the value in the base unit, plus `offset`.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Scale {
    symbol: &'static str,
    factor: f32,
    offset: f32,
}

impl Scale {
    fn of(unit: Unit) -> Self {
        let (factor, offset) = unit.factor_and_offset();
        Self { symbol: unit.short_symbol(), factor, offset }
    }

    /// Those that a page offers.
    pub fn all(target: Target) -> Vec<Self> {
        target.variable().dimension().display_units().iter().copied().map(Self::of).collect()
    }
}

/// The unit of most stations' files, or the base unit if people do not read that one.
fn commonest(stations: &[&Station], of: Variable) -> Option<Unit> {
    let mut counts = BTreeMap::<_, usize>::new();
    for unit in stations.iter().filter_map(|station| station.convention.units[of as usize]) {
        *counts.entry(unit).or_default() += 1;
    }
    let shown =
        |unit| if of.dimension().display_units().contains(&unit) { unit } else { of.unit() };
    let units = counts.into_iter().map(|(unit, count)| (Reverse(count), shown(unit)));
    units.min().map(|(_, unit)| unit)
}

/// `Some(None)` for `auto`.
fn display_unit(text: &str, of: Variable) -> Option<Option<Unit>> {
    let unit = text.parse().ok().and_then(|unit: Unit| unit.meant_for(of));
    let unit = unit.filter(|unit| of.dimension().display_units().contains(unit));
    (unit.is_some() || is_auto(text)).then_some(unit)
}

fn is_auto(text: &str) -> bool {
    text.trim().eq_ignore_ascii_case("auto")
}

impl FromStr for TemperatureUnit {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let unit = display_unit(text, Variable::Temperature).map(Self);
        unit.ok_or_else(|| format!("{text:?} is not a temperature unit; choose C, F or auto"))
    }
}

impl FromStr for WindUnit {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        display_unit(text, Variable::WindSpeed).map(Self).ok_or_else(|| {
            format!("{text:?} is not a wind unit; choose m/s, km/h, mph, knots or auto")
        })
    }
}

impl FromStr for RainUnit {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let unit = display_unit(text, Variable::Precipitation).map(Self);
        unit.ok_or_else(|| format!("{text:?} is not a unit of rain; choose mm, in or auto"))
    }
}

impl FromStr for Zone {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        if is_auto(text) {
            return Ok(Self::Auto);
        }
        if text.trim().eq_ignore_ascii_case("solar") {
            return Ok(Self::Solar);
        }
        text.parse().map(|zone: stationcast_formats::Zone| Self::Everywhere(zone.rules)).map_err(
            |_| {
                format!(
                    "{text:?} is not a time zone; write it like America/Chicago, -05:00, solar or auto"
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
read_from_text!(TemperatureUnit, WindUnit, RainUnit, Zone);

#[cfg(test)]
mod tests {
    use stationcast_core::Location;

    use super::*;

    #[test]
    fn units_convert_from_celsius_and_metres_a_second() {
        for (unit, expected) in [("km/h", 36.0), ("knots", 19.438), ("mph", 22.369)] {
            let units = Units {
                temperature: Unit::Fahrenheit,
                speed: unit.parse().unwrap(),
                ..Units::default()
            };
            assert!((units.convert(Target::WIND_SPEED, 10.0) - expected).abs() < 1e-3);
            assert_eq!(units.convert(Target::TEMPERATURE, -40.0), -40.0);
        }
    }

    #[test]
    fn an_event_without_a_name_is_shown_as_its_condition() {
        let units =
            Units { temperature: Unit::Fahrenheit, speed: Unit::MilesPerHour, depth: Unit::Inches };
        for (rule, expected) in [
            ("hard_frost:temperature<-5", "hard frost"),
            ("temperature<28F", "temperature < 28 °F"),
            ("dew_point>=20.5", "dew point >= 68.9 °F"),
            ("wind_speed>40mph", "wind > 40 mph"),
            (
                "rain > 2.54 and gust < 9 mph for 2 hours",
                "rain > 0.1 in and gust < 9 mph for 2 hours",
            ),
        ] {
            assert_eq!(units.label(&rule.parse().unwrap()), expected);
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
            ("solar", "Sun 30 Jun 2019, 18:00 solar time (UTC-06)"),
            ("auto", "Sun 30 Jun 2019, 18:00 solar time (UTC-06)"),
        ] {
            let display = Display { zone: zone.parse().unwrap(), ..Display::default() };
            let issue = "2019-07-01".parse().unwrap();
            assert_eq!(display.clock(&station, issue).stamp(issue), expected);
        }
    }
}
