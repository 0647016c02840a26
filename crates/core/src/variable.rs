//! The one table of variables: all that differs between one and another.
//!
//! Code elsewhere reads a variable's row or its [`Dimension`], and has no default for "the others".

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{Dimension, Unit};

/// A quantity that stations observe or weather models give. Stored lists follow this order, so a
/// new one goes at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Variable {
    Temperature,
    WindSpeed,
    WindDirection,
    DewPoint,
    /// Reduced to sea level.
    Pressure,
    StationPressure,
    /// The highest of the hour that ends at the stamp.
    WindGust,
    RelativeHumidity,
    /// The total of the hour that ends at the stamp.
    Precipitation,
    CloudCover,
    /// The totals of longer steps that end at the stamp.
    #[serde(rename = "precipitation_3h")]
    Precipitation3h,
    #[serde(rename = "precipitation_6h")]
    Precipitation6h,
    #[serde(rename = "precipitation_12h")]
    Precipitation12h,
    /// This and the next two are forms that files have. Reading turns them into totals.
    PrecipitationLastHour,
    PrecipitationAccumulated,
    PrecipitationRate,
}

/// A row of the table. Figures are in the base unit of its dimension.
pub struct VariableSpec {
    pub variable: Variable,
    /// The name of its column.
    pub name: &'static str,
    /// For headings.
    pub title: &'static str,
    /// Its standard name in the CF conventions.
    pub cf_name: &'static str,
    pub dimension: Dimension,
    /// No reading outside this is physically possible: it lies just beyond the world records.
    pub possible: RangeInclusive<f32>,
    /// The variable that this one never exceeds. It stands earlier in the table.
    pub ceiling: Option<Variable>,
    /// The largest believable change in one hour; it grows with the square root of a longer gap.
    pub largest_step: f32,
    /// How many equal readings in a row are believable.
    pub longest_run: usize,
    /// Below this value a sensor may rest for that many readings, as in a calm.
    pub longest_rest: Option<(f32, usize)>,
    /// `None` for a variable that is only an input.
    pub forecast: Option<TargetSpec>,
}

/// How a variable is forecast. A direction's figures are those of its vector, in m/s.
pub struct TargetSpec {
    /// `None` if models learn it. Otherwise it is derived from these forecasts, and from guidance.
    pub derived_from: Option<&'static [Variable]>,
    /// No forecast goes below this.
    pub floor: Option<f32>,
    /// No forecast goes above this.
    pub top: Option<f32>,
    /// A usual departure from the baseline.
    pub scale: f32,
    /// The monthly mean at a typical station, and how much stations and seasons differ from it.
    pub typical_level: (f32, f32),
    /// Whether the look-back's mean anomaly is expected to last. If not, the baseline is the
    /// smoothed climatology alone.
    pub anomalies_last: bool,
    /// The hours in which a day's mean anomaly, and an hour's departure from that, fall to 1/e.
    pub memory_hours: (f32, f32),
    /// The weight of its squared error in a network's loss, unless the config gives one.
    pub loss_weight: f32,
}

/// For a target that no model learns, so that only its scale matters.
const fn derived(from: &'static [Variable], top: Option<f32>, scale: f32) -> Option<TargetSpec> {
    Some(TargetSpec {
        derived_from: Some(from),
        floor: Some(0.0),
        top,
        scale,
        typical_level: (scale, scale),
        anomalies_last: false,
        memory_hours: (1.0, 1.0),
        loss_weight: 0.0,
    })
}

/// A form of precipitation, of which no reading is above `most`.
const fn rain(variable: Variable, name: &'static str, most: f32) -> VariableSpec {
    VariableSpec {
        variable,
        name,
        title: "Precipitation",
        cf_name: "lwe_thickness_of_precipitation_amount",
        dimension: Dimension::Depth,
        possible: 0.0..=most,
        ceiling: None,
        largest_step: f32::INFINITY,
        longest_run: 36,
        // A dry month is no stuck sensor.
        longest_rest: Some((0.05, usize::MAX)),
        forecast: None,
    }
}

/// In the order of [`Variable`].
pub(crate) const TABLE: &[VariableSpec] = &[
    VariableSpec {
        variable: Variable::Temperature,
        name: "temperature",
        title: "Temperature",
        cf_name: "air_temperature",
        dimension: Dimension::Temperature,
        possible: -90.0..=60.0,
        ceiling: None,
        largest_step: 15.0,
        longest_run: 36,
        longest_rest: None,
        forecast: Some(TargetSpec {
            derived_from: None,
            floor: None,
            top: None,
            scale: 4.0,
            typical_level: (14.0, 10.0),
            anomalies_last: true,
            memory_hours: (48.0, 10.0),
            loss_weight: 0.06,
        }),
    },
    VariableSpec {
        variable: Variable::WindSpeed,
        name: "wind_speed",
        title: "Wind speed",
        cf_name: "wind_speed",
        dimension: Dimension::Speed,
        possible: 0.0..=115.0,
        ceiling: None,
        largest_step: 25.0,
        longest_run: 36,
        longest_rest: Some((0.5, 72)),
        forecast: Some(TargetSpec {
            derived_from: None,
            floor: Some(0.0),
            top: None,
            scale: 2.0,
            typical_level: (3.5, 1.5),
            anomalies_last: false,
            memory_hours: (16.0, 5.0),
            loss_weight: 0.25,
        }),
    },
    VariableSpec {
        variable: Variable::WindDirection,
        name: "wind_direction",
        title: "Wind direction",
        cf_name: "wind_from_direction",
        dimension: Dimension::Angle,
        possible: 0.0..=360.0,
        ceiling: None,
        largest_step: f32::INFINITY,
        // Trade winds last.
        longest_run: 96,
        longest_rest: None,
        forecast: Some(TargetSpec {
            derived_from: None,
            floor: None,
            top: None,
            scale: 3.0,
            typical_level: (0.0, 1.5),
            anomalies_last: false,
            memory_hours: (24.0, 8.0),
            loss_weight: 0.04,
        }),
    },
    VariableSpec {
        variable: Variable::DewPoint,
        name: "dew_point",
        title: "Dew point",
        cf_name: "dew_point_temperature",
        dimension: Dimension::Temperature,
        possible: -100.0..=40.0,
        // Air holds no more water than saturates it.
        ceiling: Some(Variable::Temperature),
        largest_step: 20.0,
        longest_run: 72,
        longest_rest: None,
        forecast: Some(TargetSpec {
            derived_from: None,
            floor: None,
            top: None,
            scale: 5.0,
            typical_level: (8.0, 10.0),
            anomalies_last: true,
            memory_hours: (40.0, 14.0),
            loss_weight: 0.02,
        }),
    },
    VariableSpec {
        variable: Variable::Pressure,
        name: "pressure",
        title: "Sea-level pressure",
        cf_name: "air_pressure_at_mean_sea_level",
        dimension: Dimension::Pressure,
        possible: 860.0..=1090.0,
        ceiling: None,
        largest_step: 15.0,
        longest_run: 36,
        longest_rest: None,
        forecast: None,
    },
    VariableSpec {
        variable: Variable::StationPressure,
        name: "station_pressure",
        title: "Station pressure",
        cf_name: "surface_air_pressure",
        dimension: Dimension::Pressure,
        possible: 300.0..=1100.0,
        ceiling: None,
        largest_step: 15.0,
        longest_run: 36,
        longest_rest: None,
        forecast: None,
    },
    VariableSpec {
        variable: Variable::WindGust,
        name: "wind_gust",
        title: "Gust",
        cf_name: "wind_speed_of_gust",
        dimension: Dimension::Speed,
        possible: 0.0..=115.0,
        ceiling: None,
        largest_step: 40.0,
        longest_run: 36,
        longest_rest: Some((0.5, 72)),
        forecast: derived(&[Variable::WindSpeed], None, 3.0),
    },
    VariableSpec {
        variable: Variable::RelativeHumidity,
        name: "relative_humidity",
        title: "Humidity",
        cf_name: "relative_humidity",
        dimension: Dimension::Share,
        // A failed sensor reads 0, a fraction up to 1, and a wet sensor a little over 100.
        possible: 1.1..=105.0,
        ceiling: None,
        largest_step: f32::INFINITY,
        // Fog lasts.
        longest_run: 96,
        longest_rest: None,
        forecast: derived(&[Variable::Temperature, Variable::DewPoint], Some(100.0), 15.0),
    },
    VariableSpec {
        forecast: derived(&[], None, 1.0),
        ..rain(Variable::Precipitation, "precipitation", 400.0)
    },
    VariableSpec {
        variable: Variable::CloudCover,
        name: "cloud_cover",
        title: "Cloud",
        cf_name: "cloud_area_fraction",
        dimension: Dimension::Share,
        // Packing leaves a clear sky a little under 0, and an overcast one a little over 100.
        possible: -1.0..=101.0,
        ceiling: None,
        largest_step: f32::INFINITY,
        longest_run: usize::MAX,
        longest_rest: None,
        forecast: derived(&[], Some(100.0), 30.0),
    },
    rain(Variable::Precipitation3h, "precipitation_3h", 750.0),
    rain(Variable::Precipitation6h, "precipitation_6h", 900.0),
    rain(Variable::Precipitation12h, "precipitation_12h", 1200.0),
    rain(Variable::PrecipitationLastHour, "precipitation_last_hour", 400.0),
    rain(Variable::PrecipitationAccumulated, "precipitation_accumulated", 100_000.0),
    VariableSpec {
        cf_name: "lwe_precipitation_rate",
        dimension: Dimension::Rate,
        ..rain(Variable::PrecipitationRate, "precipitation_rate", 2500.0)
    },
];

impl Variable {
    pub const ALL: [Self; TABLE.len()] = {
        let (mut all, mut row) = ([Self::Temperature; TABLE.len()], 0);
        while row < TABLE.len() {
            assert!(TABLE[row].variable as usize == row, "the table is in the enum's order");
            all[row] = TABLE[row].variable;
            row += 1;
        }
        all
    };

    /// Those that models read. A table without the others lacks nothing, so a doubt about one of
    /// those leaves it out, and never stops a job.
    pub const MODELLED: [Self; 6] = [
        Self::Temperature,
        Self::WindSpeed,
        Self::WindDirection,
        Self::DewPoint,
        Self::Pressure,
        Self::StationPressure,
    ];

    /// Each total of precipitation with its hours, the shortest first.
    pub const TOTALS: [(Self, usize); 4] = [
        (Self::Precipitation, 1),
        (Self::Precipitation3h, 3),
        (Self::Precipitation6h, 6),
        (Self::Precipitation12h, 12),
    ];

    #[inline]
    pub const fn is_modelled(self) -> bool {
        (self as usize) < Self::MODELLED.len()
    }

    #[inline]
    pub const fn spec(self) -> &'static VariableSpec {
        &TABLE[self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|variable| variable.name() == name)
    }

    #[inline]
    pub const fn name(self) -> &'static str {
        self.spec().name
    }

    #[inline]
    pub const fn dimension(self) -> Dimension {
        self.spec().dimension
    }

    #[inline]
    pub const fn unit(self) -> Unit {
        self.dimension().base_unit()
    }

    #[inline]
    pub fn possible(self) -> RangeInclusive<f32> {
        self.spec().possible.clone()
    }
}

impl Unit {
    #[inline]
    pub fn suits(self, variable: Variable) -> bool {
        self.dimension() == variable.dimension()
    }

    /// The unit of `variable` that is spelt like this one, if any: `in` is mercury or rain.
    pub fn meant_for(self, variable: Variable) -> Option<Self> {
        let is_rain = self == Self::InchesOfMercury && variable.dimension() == Dimension::Depth;
        Some(if is_rain { Self::Inches } else { self }).filter(|unit| unit.suits(variable))
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
