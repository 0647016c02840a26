//! Wind as a vector. South of the equator the compass is mirrored, so that weather turns the same
//! way everywhere.

use crate::Location;

/// 1 in the north or without coordinates, −1 in the south.
pub fn poleward(location: Option<Location>) -> f32 {
    if location.is_some_and(|location| location.latitude < 0.0) { -1.0 } else { 1.0 }
}

/// The eastward and poleward parts of a wind of 1 m/s from `degrees`; NaN if that is unknown.
pub fn heading(degrees: f32, poleward: f32) -> [f32; 2] {
    let (sin, cos) = degrees.to_radians().sin_cos();
    [-sin, -cos * poleward]
}

/// m/s. A direction's vector is no longer than this, so that gales do not outweigh all other hours.
const LONGEST_VECTOR: f32 = 6.0;
/// m/s; the length of a direction that has no speed beside it.
const USUAL_VECTOR: f32 = 3.0;

/// The eastward and northward parts of the vectors as which directions are forecast. A calm is
/// zero, and any other hour without a direction is NaN.
pub fn vectors(speeds: &[f32], directions: &[f32]) -> [Vec<f32>; 2] {
    let parts = speeds.iter().zip(directions).map(|(&speed, &from)| {
        let length = if speed.is_nan() { USUAL_VECTOR } else { speed.min(LONGEST_VECTOR) };
        let [east, north] = if speed == 0.0 { [0.0; 2] } else { heading(from, 1.0) };
        (east * length, north * length)
    });
    <(Vec<_>, Vec<_>)>::into(parts.unzip())
}

/// Where a wind with these parts comes from, in degrees from 0 to below 360.
pub fn bearing(east: f32, north: f32) -> f32 {
    // The sum is rounded first, so that a tiny negative angle is 0 and not 360.
    ((-east).atan2(-north).to_degrees() + 360.0) % 360.0
}

/// m/s. Anemometers differ in the least speed that they report, up to about this.
const HIGHEST_THRESHOLD: f32 = 2.0;

/// The least speed above a calm among `speeds`, if they hold a calm; otherwise 0. An anemometer that
/// reports whole numbers, or that stalls in light air, reports nothing in between.
pub fn threshold(speeds: &[f32]) -> f32 {
    let least = speeds.iter().copied().filter(|&speed| speed > 0.0).reduce(f32::min);
    least.filter(|_| speeds.contains(&0.0)).map_or(0.0, |least| least.min(HIGHEST_THRESHOLD))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_direction_comes_back_from_its_vector_whatever_the_speed() {
        let directions = [0.0, 45.0, 180.0, 359.0, 360.0];
        let [east, north] = vectors(&[1.0, 30.0, f32::NAN, 2.0, 2.0], &directions);
        for (index, expected) in [0.0, 45.0, 180.0, 359.0, 0.0].into_iter().enumerate() {
            assert!((bearing(east[index], north[index]) - expected).abs() < 1e-3);
        }
        assert!((east[1].hypot(north[1]) - LONGEST_VECTOR).abs() < 1e-5);
        let [east, _] = vectors(&[0.0, 2.0], &[f32::NAN; 2]);
        assert!(east[0] == 0.0 && east[1].is_nan());
    }
}
