//! Wind direction, which is scored round the compass.

use stationcast_data::{Variable, Window};

/// A vane in lighter wind than this, in m/s, points almost anywhere, so such hours are not scored.
pub const STEADY_WIND: f32 = 3.0;

/// The shorter turn from `observed` to `forecast` in degrees, positive clockwise.
pub fn turn(forecast: f32, observed: f32) -> f64 {
    let difference = f64::from(forecast) - f64::from(observed);
    difference - 360.0 * ((difference + 180.0) / 360.0).floor()
}

/// The direction of the sum of winds, each a direction and a speed; NaN if none is known.
pub(crate) fn resultant(winds: impl IntoIterator<Item = [f32; 2]>) -> f32 {
    let known = winds.into_iter().filter(|[degrees, _]| !degrees.is_nan());
    let parts = known.map(|[degrees, speed]| {
        let (east, north) = degrees.to_radians().sin_cos();
        [east, north].map(|part| f64::from(part * speed))
    });
    let sum = parts.reduce(|a, b| [a[0] + b[0], a[1] + b[1]]);
    sum.map_or(f32::NAN, |[east, north]| east.atan2(north).to_degrees().rem_euclid(360.0) as f32)
}

/// The directions and speeds of the last `hours`. A calm has no direction, whatever was reported
/// for it, and an unknown speed counts as 1.
pub(crate) fn winds(window: &Window<'_>, hours: usize) -> Vec<[f32; 2]> {
    let [directions, speeds] =
        [Variable::WindDirection, Variable::WindSpeed].map(|it| window.history(it, hours));
    let wind = |(degrees, speed): (f32, f32)| match speed {
        0.0 => [f32::NAN, 0.0],
        _ => [degrees, if speed.is_nan() { 1.0 } else { speed }],
    };
    directions.into_iter().zip(speeds).map(wind).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn north_is_no_edge() {
        assert_eq!([turn(10.0, 350.0), turn(350.0, 10.0), turn(0.0, 360.0)], [20.0, -20.0, 0.0]);
        assert!(turn(resultant([[350.0, 2.0], [30.0, 2.0], [f32::NAN, 9.0]]), 10.0).abs() < 1e-3);
        assert!(resultant([[f32::NAN, 1.0]]).is_nan());
    }
}
