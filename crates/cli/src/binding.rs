//! What a binding for another language needs beyond the library. It makes no promise of stability.

pub use stationcast_core::watch::Watch;
pub use stationcast_core::{Remedy, Setting, Target, set_wording};
pub use stationcast_formats::open_netcdf;
pub use stationcast_nn::start_candle_alone;

pub use crate::api::portable::{Hindcast, merge_forecasts, pack_forecast};
