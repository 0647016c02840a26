//! Wind as a vector. South of the equator the compass is mirrored, so that weather turns the same
//! way everywhere.

use std::sync::LazyLock;

use crate::{Location, stats};

/// Below this many m/s, a wind has no direction.
pub const CALM: f32 = 0.3;
/// Clockwise from north.
pub const COMPASS: [&str; 16] = [
    "n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw",
    "nnw",
];

/// Of an angle in degrees. Vanes report whole ones, which are looked up.
#[inline]
pub fn sin_cos(degrees: f32) -> (f32, f32) {
    static WHOLE: LazyLock<[(f32, f32); 361]> =
        LazyLock::new(|| std::array::from_fn(|degrees| (degrees as f32).to_radians().sin_cos()));
    // Calms and gaps come at random, so an unknown angle takes no branch of its own.
    let (known, nan_if_unknown) = (stats::or(degrees, 0.0), 0.0 * degrees.abs());
    let whole = known as u16;
    let (sin, cos) = match WHOLE.get(usize::from(whole)) {
        Some(&found) if f32::from(whole).to_bits() == known.to_bits() => found,
        _ => known.to_radians().sin_cos(),
    };
    (sin - nan_if_unknown, cos - nan_if_unknown)
}

/// 1 in the north or without coordinates, −1 in the south.
pub fn poleward(location: Option<Location>) -> f32 {
    if location.is_some_and(|location| location.latitude < 0.0) { -1.0 } else { 1.0 }
}

/// The eastward and poleward parts of a wind of 1 m/s from `degrees`; NaN if that is unknown.
#[inline]
pub fn heading(degrees: f32, poleward: f32) -> [f32; 2] {
    let (sin, cos) = sin_cos(degrees);
    [-sin, -cos * poleward]
}

/// m/s. A direction's vector is no longer than this, so that gales do not outweigh all other hours.
const LONGEST_VECTOR: f32 = 6.0;
/// m/s; the length of a direction that has no speed beside it.
const USUAL_VECTOR: f32 = 3.0;

/// The eastward and northward parts of the vectors as which directions are forecast. A calm is
/// zero, and any other hour without a direction is NaN.
pub fn vectors(speeds: &[f32], directions: &[f32]) -> [Vec<f32>; 2] {
    let (mut easts, mut norths) = (speeds.to_vec(), directions.to_vec());
    for (east, north) in easts.iter_mut().zip(&mut norths) {
        let (speed, from) = (*east, *north);
        let length = if speed.is_nan() { USUAL_VECTOR } else { speed.min(LONGEST_VECTOR) };
        let unit = if speed == 0.0 { [0.0; 2] } else { heading(from, 1.0) };
        (*east, *north) = (unit[0] * length, unit[1] * length);
    }
    [easts, norths]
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
    // Positive numbers are in the order of their bits, whose least is found with vector instructions.
    let none = f32::INFINITY.to_bits() as i32;
    let bits = speeds.iter().map(|&speed| if speed > 0.0 { speed.to_bits() as i32 } else { none });
    let least = f32::from_bits(bits.fold(none, i32::min) as u32);
    if least.is_finite() && speeds.contains(&0.0) { least.min(HIGHEST_THRESHOLD) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_angle_that_is_looked_up_has_the_same_bits() {
        for degrees in (-8..1500).map(|quarters| quarters as f32 / 4.0).chain([-0.0, 1e9, f32::NAN])
        {
            let expected = degrees.to_radians().sin_cos();
            assert_eq!(format!("{:?}", sin_cos(degrees)), format!("{expected:?}"));
        }
    }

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
