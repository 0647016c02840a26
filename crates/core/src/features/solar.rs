//! The sun and the season at a station.

use std::f32::consts::TAU;

use crate::{Hour, Location};

/// Of the Earth's axis, in radians.
const TILT: f32 = 0.4091;
/// Degrees of latitude over which the seasons fade in from the equator.
const TROPICS: f32 = 30.0;
/// The June solstice, as a share of the year.
const MIDSUMMER: f32 = 0.47;

/// Every quantity is NaN for a station without coordinates.
pub(super) struct Sun {
    /// Sine and cosine of the time since local midsummer.
    pub season: [f32; 2],
    /// Degrees from the equator.
    pub latitude: f32,
    /// For each hour of the day from lead 1: sine and cosine of the hour angle, and the sine of
    /// the sun's elevation.
    pub day: [[f32; 3]; 24],
}

impl Sun {
    pub fn new(location: Option<Location>, issue: Hour) -> Self {
        let (north, east) =
            location.map_or((f32::NAN, f32::NAN), |l| (l.latitude as f32, l.longitude as f32));
        let since_june = TAU * (issue.year_fraction() - MIDSUMMER);
        let season = [since_june.sin(), since_june.cos()].map(|part| part * north.signum());
        let (sin_lat, cos_lat) = north.abs().to_radians().sin_cos();
        let (sin_dec, cos_dec) = (TILT * season[1]).sin_cos();
        let day = std::array::from_fn(|lead| {
            let solar_hour = (issue + 1 + lead as i32).of_day() as f32 + east / 15.0;
            let (sin, cos) = (TAU * (solar_hour - 12.0) / 24.0).sin_cos();
            [sin, cos, sin_lat * sin_dec + cos_lat * cos_dec * cos]
        });
        Self { season, latitude: north.abs(), day }
    }

    /// The season, faded out towards the equator, where the hemispheres meet.
    pub fn felt_season(&self) -> [f32; 2] {
        self.season.map(|part| part * (self.latitude / TROPICS).tanh())
    }
}

/// Whether the sun is above the horizon, to within a quarter of an hour or so.
pub fn is_daylight(location: Location, hour: Hour) -> bool {
    Sun::new(Some(location), hour - 1).day[0][2] > 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sun_is_overhead_at_noon_on_each_tropic_at_its_midsummer() {
        for (latitude, longitude, before_noon) in
            [(23.44, 90.0, "2021-06-21T05"), (-23.44, -45.0, "2021-12-21T14")]
        {
            let sun =
                Sun::new(Some(Location { latitude, longitude }), before_noon.parse().unwrap());
            assert!(sun.day[0][2] > 0.999 && sun.season[1] > 0.999, "{:?}", sun.day[0]);
            assert!(sun.day[12][2] < -0.6);
        }
    }
}
