//! Open-Meteo's variables and units.

use stationcast_core::{Dimension, Target, Unit, stats};

use super::Field;
use crate::query::Query;
use crate::reply::Refusal;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Element {
    Forecast(Target),
    /// In %.
    ChanceOfRain,
    /// Of the WMO's table 4677.
    WeatherCode,
    IsDay,
    /// Clients ask for it as a matter of course. Open-Meteo too gives nulls where a model lacks one.
    Lacking,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Statistic {
    Min,
    Max,
    Mean,
    Sum,
    /// The direction of the mean wind.
    Dominant,
}

/// Each by its name and then its older one.
const NAMES: [(&[&str], Element); 11] = [
    (&["temperature_2m"], Element::Forecast(Target::TEMPERATURE)),
    (&["wind_speed_10m", "windspeed_10m"], Element::Forecast(Target::WIND_SPEED)),
    (&["wind_direction_10m", "winddirection_10m"], Element::Forecast(Target::WIND_DIRECTION)),
    (&["wind_gusts_10m", "windgusts_10m"], Element::Forecast(Target::WIND_GUST)),
    (&["dew_point_2m", "dewpoint_2m"], Element::Forecast(Target::DEW_POINT)),
    (
        &["relative_humidity_2m", "relativehumidity_2m"],
        Element::Forecast(Target::RELATIVE_HUMIDITY),
    ),
    (&["precipitation"], Element::Forecast(Target::PRECIPITATION)),
    (&["cloud_cover", "cloudcover"], Element::Forecast(Target::CLOUD_COVER)),
    (&["precipitation_probability"], Element::ChanceOfRain),
    (&["weather_code", "weathercode"], Element::WeatherCode),
    (&["is_day"], Element::IsDay),
];
const LACKING: &str = "apparent_temperature cloud_cover_high cloud_cover_low cloud_cover_mid \
    et0_fao_evapotranspiration pressure_msl rain shortwave_radiation showers snow_depth snowfall \
    sunshine_duration surface_pressure uv_index uv_index_clear_sky visibility";
const LACKING_DAILY: &str = "daylight_duration et0_fao_evapotranspiration precipitation_hours sunrise sunset sunshine_duration";

impl Element {
    pub fn named(name: &str) -> Option<Self> {
        let found =
            NAMES.iter().find(|(names, _)| names.contains(&name)).map(|&(_, element)| element);
        found.or_else(|| LACKING.split(' ').any(|it| it == name).then_some(Self::Lacking))
    }

    pub fn named_daily(name: &str) -> Option<(Self, Statistic)> {
        if LACKING_DAILY.split(' ').any(|it| it == name) {
            return Some((Self::Lacking, Statistic::Sum));
        }
        if Self::named(name) == Some(Self::WeatherCode) {
            return Some((Self::WeatherCode, Statistic::Max));
        }
        let (hourly, ending) = name.rsplit_once('_')?;
        let element = Self::named(hourly)?;
        let statistic = match (element, ending) {
            (Self::Forecast(Target::WIND_DIRECTION), "dominant") => Statistic::Dominant,
            (Self::Forecast(Target::PRECIPITATION) | Self::Lacking, "sum") => Statistic::Sum,
            (
                Self::Forecast(Target::WIND_DIRECTION | Target::PRECIPITATION)
                | Self::WeatherCode
                | Self::IsDay,
                _,
            ) => {
                return None;
            }
            (_, "min") => Statistic::Min,
            (_, "max") => Statistic::Max,
            (_, "mean") => Statistic::Mean,
            _ => return None,
        };
        Some((element, statistic))
    }
}

/// Each with Open-Meteo's symbol.
#[derive(Clone, Copy)]
pub(super) struct Units {
    temperature: (Unit, &'static str),
    speed: (Unit, &'static str),
    depth: (Unit, &'static str),
}

impl Units {
    pub fn parse(query: &Query) -> Result<Self, Refusal> {
        let temperatures =
            [("celsius", (Unit::Celsius, "°C")), ("fahrenheit", (Unit::Fahrenheit, "°F"))];
        let speeds = [
            ("kmh", (Unit::KilometresPerHour, "km/h")),
            ("ms", (Unit::MetresPerSecond, "m/s")),
            ("mph", (Unit::MilesPerHour, "mp/h")),
            ("kn", (Unit::Knots, "kn")),
        ];
        let depths = [("mm", (Unit::Millimetres, "mm")), ("inch", (Unit::Inches, "inch"))];
        let speed = if query.get("wind_speed_unit").is_some() {
            "wind_speed_unit"
        } else {
            "windspeed_unit"
        };
        Ok(Self {
            temperature: query.choice("temperature_unit", &temperatures)?,
            speed: query.choice(speed, &speeds)?,
            depth: query.choice("precipitation_unit", &depths)?,
        })
    }

    /// The unit is `None` for what Open-Meteo gives in whole numbers.
    fn of(self, element: Element) -> (Option<Unit>, &'static str) {
        let (unit, symbol) = match element {
            Element::Forecast(target) => match target.variable().dimension() {
                Dimension::Temperature => self.temperature,
                Dimension::Speed => self.speed,
                Dimension::Depth => self.depth,
                Dimension::Angle => return (None, "°"),
                _ => return (None, "%"),
            },
            Element::ChanceOfRain => return (None, "%"),
            Element::WeatherCode => return (None, "wmo code"),
            Element::IsDay => return (None, ""),
            Element::Lacking => return (None, "undefined"),
        };
        (Some(unit), symbol)
    }

    pub fn symbol(self, element: Element) -> &'static str {
        self.of(element).1
    }

    /// From the base unit, and to the thousandth like the job's tables.
    pub fn field(self, element: Element, value: Option<f32>) -> Field {
        match (value.map(f64::from), self.of(element).0) {
            (None, _) => Field::Null,
            (Some(value), None) => Field::Whole(value.round() as i64),
            (Some(value), Some(unit)) => {
                let (factor, offset) = unit.factor_and_offset();
                let converted = value * f64::from(factor) + f64::from(offset);
                Field::Decimal(stats::round(converted * 1000.0) / 1000.0 + 0.0)
            }
        }
    }
}
