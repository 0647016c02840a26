//! What the readers of grids find.

use stationcast_core::CELLS;

use super::mesh::Patch;
use crate::records::parsed::Purpose;
use crate::records::source::GribModel;

/// The first four are `GridVariable`'s, in its order and units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum GridParameter {
    U10,
    V10,
    T2m,
    Msl,
    Speed,
    Direction,
    Gust,
    DewPoint,
    /// This and the cloud are in %.
    Humidity,
    Cloud,
    /// In mm, over an interval.
    Precipitation,
    /// The model's terrain in metres. It has no time.
    Orography,
    /// In Pa. It is read only where sea-level pressure is to be derived.
    SurfacePressure,
}

impl GridParameter {
    pub const WEATHER: [Self; 6] =
        [Self::U10, Self::V10, Self::T2m, Self::Msl, Self::Speed, Self::Direction];

    /// Only guidance is searched for these, and a file does without one that cannot be read.
    pub const LESSER: [Self; 5] =
        [Self::Gust, Self::DewPoint, Self::Humidity, Self::Cloud, Self::Precipitation];

    /// How many, from the first, have one value for each hour.
    pub const INSTANT: usize = Self::Precipitation as usize;

    pub const COUNT: usize = Self::SurfacePressure as usize + 1;

    /// Those that a file is searched for.
    pub fn sought(purpose: Purpose) -> Vec<Self> {
        let surface = purpose == Purpose::Reanalysis { surface_pressure: true };
        let further = [Some(Self::Orography), surface.then_some(Self::SurfacePressure)];
        let is_for_guidance = matches!(purpose, Purpose::Guidance | Purpose::Inspection);
        let lesser = Self::LESSER.into_iter().filter(|_| is_for_guidance);
        Self::WEATHER.into_iter().chain(lesser).chain(further.into_iter().flatten()).collect()
    }

    pub fn name(self) -> &'static str {
        [
            "u10",
            "v10",
            "t2m",
            "msl",
            "wind_speed",
            "wind_direction",
            "wind_gust",
            "dew_point",
            "relative_humidity",
            "cloud_cover",
            "precipitation",
            "orography",
            "sp",
        ][self as usize]
    }

    /// Whether a fault in it leaves the rest of its file usable.
    pub fn is_optional(self) -> bool {
        self == Self::Orography || Self::LESSER.contains(&self)
    }

    pub fn is_pressure(self) -> bool {
        matches!(self, Self::Msl | Self::SurfacePressure)
    }

    pub fn is_component(self) -> bool {
        matches!(self, Self::U10 | Self::V10)
    }
}

/// What a field is of an ensemble.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EnsemblePart {
    Member(u32),
    Mean,
    /// The members' standard deviation.
    Spread,
}

impl EnsemblePart {
    /// A forecast or analysis on its own. Many files number it so, and others not at all.
    pub const SINGLE: Self = Self::Member(0);
}

/// One quantity at one time. Times are Unix seconds.
#[derive(Clone, Copy, Debug)]
pub struct GridField {
    pub parameter: GridParameter,
    pub valid: i64,
    /// For precipitation, the start of its interval, if the file says.
    pub since: Option<i64>,
    /// When its run started, if the file says.
    pub issued: Option<i64>,
    /// It gives way to a field that is not, as ERA5's early release does to the final one.
    pub second_choice: bool,
    pub model: Option<GribModel>,
    pub part: EnsemblePart,
    /// A wind component that follows the grid's axes, not the compass.
    pub along_grid: bool,
    /// Its number among the file's meshes.
    pub mesh: usize,
}

impl GridField {
    /// A single field without a time, on the file's first mesh.
    pub fn new(parameter: GridParameter, model: Option<GribModel>) -> Self {
        Self {
            parameter,
            valid: 0,
            since: None,
            issued: None,
            second_choice: false,
            model,
            part: EnsemblePart::SINGLE,
            along_grid: false,
            mesh: 0,
        }
    }

    pub fn is_weather(&self) -> bool {
        self.parameter != GridParameter::Orography
    }
}

/// What a reader is asked for.
pub struct FieldSelection<'a> {
    /// For each of the file's fields.
    pub wanted: &'a [bool],
    /// For each of the file's meshes.
    pub patches: &'a [&'a [Patch]],
}

/// Takes a field's number, a station's patch and its values, NaN where there is none.
/// A patch may come in several pieces.
pub type Sink<'a> = dyn FnMut(usize, &Patch, &[f32; CELLS]) + 'a;

/// In m/s², to turn geopotential into height.
pub const GRAVITY: f64 = 9.806_65;

pub const IRREGULAR: &str = "its grid has no rows and columns, or a projection that is not read; \
    regrid it, for example with `cdo remapbil`";
pub const MONTHLY: &str =
    "the file holds monthly means; hourly, 3-hourly or 6-hourly fields are needed";
