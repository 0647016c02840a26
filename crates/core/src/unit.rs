//! The one table of units: how files and rules spell them, and how they convert.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, anyhow};
use serde::{Deserialize, Serialize};

use crate::spelling::squash;

/// What a unit measures. Variables of one dimension share their units and how they are shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Temperature,
    Speed,
    Angle,
    Pressure,
    /// Of precipitation, as water.
    Depth,
    /// The same in an hour.
    Rate,
    /// Of saturation, or of the sky.
    Share,
}

impl Dimension {
    /// The unit of every value in memory, and in files for programs.
    pub const fn base_unit(self) -> Unit {
        self.display_units()[0]
    }

    /// The units in which people may see it, from the base unit on.
    pub const fn display_units(self) -> &'static [Unit] {
        use Unit::*;
        match self {
            Self::Temperature => &[Celsius, Fahrenheit],
            Self::Speed => &[MetresPerSecond, KilometresPerHour, MilesPerHour, Knots],
            Self::Angle => &[Degrees],
            Self::Pressure => &[Hectopascals],
            Self::Depth => &[Millimetres, Inches],
            Self::Rate => &[MillimetresPerHour, InchesPerHour],
            Self::Share => &[Percent],
        }
    }

    /// The base unit, as the CF conventions spell it.
    pub const fn cf_unit(self) -> &'static str {
        match self {
            Self::Temperature => "degree_Celsius",
            Self::Speed => "m s-1",
            Self::Angle => "degree",
            Self::Pressure => "hPa",
            Self::Depth => "mm",
            Self::Rate => "mm h-1",
            Self::Share => "%",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Unit {
    Celsius,
    Fahrenheit,
    Kelvin,
    MetresPerSecond,
    KilometresPerHour,
    MilesPerHour,
    Knots,
    Degrees,
    Hectopascals,
    Pascals,
    Kilopascals,
    InchesOfMercury,
    MillimetresOfMercury,
    Millimetres,
    Centimetres,
    Inches,
    MillimetresPerHour,
    CentimetresPerHour,
    InchesPerHour,
    Percent,
    Fraction,
    Oktas,
}

struct Row {
    unit: Unit,
    dimension: Dimension,
    symbol: &'static str,
    /// A value in the base unit is `(value - zero) * factor`.
    zero: f64,
    factor: f64,
    /// As [`squash`] leaves them. The first is the abbreviation.
    spellings: &'static str,
}

/// In the order of [`Unit`].
#[rustfmt::skip]
const TABLE: [Row; 22] = {
    use Dimension::*;
    use Unit::*;
    const fn row(unit: Unit, dimension: Dimension, symbol: &'static str, zero: f64, factor: f64, spellings: &'static str) -> Row {
        Row { unit, dimension, symbol, zero, factor, spellings }
    }
    [
        row(Celsius, Temperature, "°C", 0.0, 1.0, "c oc celsius celcius centigrade"),
        row(Fahrenheit, Temperature, "°F", 32.0, 5.0 / 9.0, "f of fahrenheit"),
        row(Kelvin, Temperature, "K", 273.15, 1.0, "k kelvin"),
        row(MetresPerSecond, Speed, "m/s", 0.0, 1.0,
            "ms ms1 mps msec mpers meterssecond metersecond metressecond meterspersecond metrespersecond meterpersecond"),
        row(KilometresPerHour, Speed, "km/h", 0.0, 1.0 / 3.6, "kmh kmh1 kph kmph kmhr kmu kmperh kilometersperhour"),
        row(MilesPerHour, Speed, "mph", 0.0, 0.44704, "mph mih milesperhour mileshour"),
        row(Knots, Speed, "knots", 0.0, 1852.0 / 3600.0, "kt knots knot kts kn knoten nudos noeuds"),
        row(Degrees, Angle, "°", 0.0, 1.0,
            "deg degree degrees degreestrue degreetrue degt degn grad gr compass ø degreesnorth grados graus"),
        row(Hectopascals, Pressure, "hPa", 0.0, 1.0, "hpa mb mbar millibar millibars hectopascal hectopascals"),
        row(Pascals, Pressure, "Pa", 0.0, 0.01, "pa pascal pascals"),
        row(Kilopascals, Pressure, "kPa", 0.0, 10.0, "kpa"),
        row(InchesOfMercury, Pressure, "inHg", 0.0, 33.863_89, "inhg in inches inchhg incheshg hg"),
        row(MillimetresOfMercury, Pressure, "mmHg", 0.0, 1.333_224, "mmhg torr"),
        row(Millimetres, Depth, "mm", 0.0, 1.0, "mm millimeter millimeters millimetre millimetres kgm2 lm2"),
        row(Centimetres, Depth, "cm", 0.0, 10.0, "cm centimeters centimetres"),
        row(Inches, Depth, "inch", 0.0, 25.4, "inch"),
        row(MillimetresPerHour, Rate, "mm/h", 0.0, 1.0, "mmh mmh1 mmhr mmhour mmperhour"),
        row(CentimetresPerHour, Rate, "cm/h", 0.0, 10.0, "cmh cmhr"),
        row(InchesPerHour, Rate, "in/h", 0.0, 25.4, "inh inhr inchh inchhr inhour inperhour"),
        row(Percent, Share, "%", 0.0, 1.0, "percent pct perc prozent"),
        row(Fraction, Share, "fraction", 0.0, 100.0, "fraction"),
        row(Oktas, Share, "oktas", 0.0, 12.5, "oktas okta octas octa eighths achtel"),
    ]
};

impl Unit {
    #[inline]
    const fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    #[inline]
    pub fn dimension(self) -> Dimension {
        self.row().dimension
    }

    pub fn symbol(self) -> &'static str {
        self.row().symbol
    }

    /// The symbol beside a figure, where room is short.
    pub fn short_symbol(self) -> &'static str {
        match self {
            Self::Knots => self.abbreviation(),
            Self::Inches => "in",
            _ => self.symbol(),
        }
    }

    /// In lower-case letters alone, for the name of a column.
    pub fn abbreviation(self) -> &'static str {
        self.row().spellings.split(' ').next().unwrap_or_default()
    }

    /// The symbol as people type it in a setting.
    pub fn in_ascii(self) -> String {
        if self == Self::Degrees { "deg".into() } else { self.symbol().replace('°', "") }
    }

    #[inline]
    pub fn to_base(self, value: f64) -> f64 {
        (value - self.row().zero) * self.row().factor
    }

    /// A value in this unit is the factor times one in the base unit, plus the offset.
    pub fn factor_and_offset(self) -> (f32, f32) {
        (self.row().factor.recip() as f32, self.row().zero as f32)
    }

    /// Reads a spelling that [`squash`] has been through.
    pub fn from_squashed(word: &str) -> Option<Self> {
        let find = |word: &str| {
            let known = TABLE.iter().find(|row| row.spellings.split(' ').any(|it| it == word));
            known.map(|row| row.unit)
        };
        let scale = || {
            let prefixes = ["degrees", "degree", "deg", "grad"].iter();
            let mut units = prefixes.filter_map(|prefix| find(word.strip_prefix(prefix)?));
            units.find(|unit| unit.dimension() == Dimension::Temperature)
        };
        find(word).or_else(scale)
    }
}

impl FromStr for Unit {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim() {
            "°" | "º" => return Ok(Self::Degrees),
            "%" | "％" => return Ok(Self::Percent),
            _ => {}
        }
        Self::from_squashed(&squash(text)).ok_or_else(|| {
            anyhow!("unknown unit {text:?}; use one of {}", TABLE.map(|row| row.symbol).join(", "))
        })
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.symbol())
    }
}

impl From<Unit> for String {
    fn from(unit: Unit) -> Self {
        unit.to_string()
    }
}

impl TryFrom<String> for Unit {
    type Error = anyhow::Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_convert_to_known_values() {
        for (text, value, expected) in [
            ("deg F", 212.0, 100.0),
            ("degrees Celsius", 3.0, 3.0),
            ("K", 273.15, 0.0),
            ("m s**-1", 2.0, 2.0),
            ("km/h", 36.0, 10.0),
            ("MPH", 100.0, 44.704),
            ("kt", 17.0, 8.7456),
            ("inHg", 29.92126, 1013.25),
            ("mmHg", 760.0, 1013.25),
            ("Pa", 101_325.0, 1013.25),
            ("kg m**-2", 2.0, 2.0),
            ("inch", 0.5, 12.7),
            ("in/hr", 1.0, 25.4),
            ("oktas", 6.0, 75.0),
        ] {
            let got = text.parse::<Unit>().unwrap().to_base(value);
            assert!((got - expected).abs() < 1e-3, "{text}: {got}");
        }
        for Row { unit, .. } in TABLE {
            assert_eq!(unit.to_string().parse::<Unit>().unwrap(), unit);
        }
    }
}
