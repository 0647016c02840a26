//! What the readers of grids find.

use stationcast_data::CELLS;

use crate::source::GribModel;

/// The first four are `GridVariable`'s, in its order and units. The others serve guidance only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Quantity {
    U10,
    V10,
    T2m,
    Msl,
    Speed,
    Direction,
}

impl Quantity {
    pub const ALL: [Self; 6] =
        [Self::U10, Self::V10, Self::T2m, Self::Msl, Self::Speed, Self::Direction];

    pub fn name(self) -> &'static str {
        ["u10", "v10", "t2m", "msl", "wind_speed", "wind_direction"][self as usize]
    }
}

/// One quantity at one time. Times are Unix seconds.
#[derive(Clone, Copy, Debug)]
pub struct GridField {
    pub quantity: Quantity,
    pub valid: i64,
    /// When its run started, if the file says.
    pub issued: Option<i64>,
    /// ERA5's early release, which gives way to the final one.
    pub preliminary: bool,
    pub model: Option<GribModel>,
}

/// Takes a field's number, a station's number and cells, NaN where there is no value.
pub type Sink<'a> = dyn FnMut(usize, usize, &[f32; CELLS]) + 'a;

pub const IRREGULAR: &str =
    "it is not on a regular latitude-longitude grid; regrid it, for example with `cdo remapbil`";
pub const MONTHLY: &str =
    "the file holds monthly means; hourly, 3-hourly or 6-hourly fields are needed";
