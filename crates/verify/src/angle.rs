//! Wind direction, which is scored round the compass.

use std::sync::LazyLock;

use stationcast_core::{Variable, Window, stats, wind};

/// A vane in lighter wind than this, in m/s, points almost anywhere, so such hours are not scored.
pub const STEADY_WIND: f32 = 3.0;

/// The shorter turn from `observed` to `forecast` in degrees, positive clockwise.
#[inline]
pub fn turn(forecast: f32, observed: f32) -> f64 {
    let difference = f64::from(forecast) - f64::from(observed);
    // `floor` would be a call to the C library.
    let turns = (difference + 180.0) / 360.0;
    let whole = turns as i64 as f64;
    difference - 360.0 * (whole - f64::from(whole > turns))
}

/// A sum of winds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Resultant {
    east: f64,
    north: f64,
    is_known: bool,
}

impl Resultant {
    /// Passes over an unknown direction.
    pub fn add(&mut self, degrees: f32, speed: f32) {
        let (sin, cos) = wind::sin_cos(degrees);
        self.east += f64::from(stats::or(sin * speed, 0.0));
        self.north += f64::from(stats::or(cos * speed, 0.0));
        self.is_known |= !degrees.is_nan();
    }

    /// The direction of one wind alone, from 0 to below 360. Whole degrees are looked up.
    pub fn direction_of(degrees: f32) -> f32 {
        fn alone(degrees: f32) -> f32 {
            let mut sum = Resultant::default();
            sum.add(degrees, 1.0);
            sum.direction()
        }
        static WHOLE: LazyLock<[f32; 361]> =
            LazyLock::new(|| std::array::from_fn(|at| alone(at as f32)));
        let whole = Some(degrees as u16).filter(|&it| f32::from(it).to_bits() == degrees.to_bits());
        whole.and_then(|it| WHOLE.get(usize::from(it)).copied()).unwrap_or_else(|| alone(degrees))
    }

    /// NaN if no wind is known.
    pub fn direction(self) -> f32 {
        match self.is_known {
            true => self.east.atan2(self.north).to_degrees().rem_euclid(360.0) as f32,
            false => f32::NAN,
        }
    }
}

/// The directions and the speeds of the last `hours`. A calm has no direction, whatever was reported
/// for it, and an unknown speed counts as 1.
pub(crate) fn winds(window: &Window<'_>, hours: usize) -> [Vec<f32>; 2] {
    let [mut directions, mut speeds] =
        [Variable::WindDirection, Variable::WindSpeed].map(|it| window.history(it, hours));
    for (degrees, speed) in directions.iter_mut().zip(&mut speeds) {
        *degrees = if *speed == 0.0 { f32::NAN } else { *degrees };
        *speed = stats::or(*speed, 1.0);
    }
    [directions, speeds]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn north_is_no_edge() {
        assert_eq!([turn(10.0, 350.0), turn(350.0, 10.0), turn(0.0, 360.0)], [20.0, -20.0, 0.0]);
        assert_eq!([turn(180.0, 0.0), turn(0.0, 180.0), turn(-700.0, 0.0)], [-180.0, -180.0, 20.0]);
        let mut sum = Resultant::default();
        sum.add(f32::NAN, 9.0);
        assert!(sum.direction().is_nan());
        sum.add(350.0, 2.0);
        sum.add(30.0, 2.0);
        assert!(turn(sum.direction(), 10.0).abs() < 1e-3);
    }
}
