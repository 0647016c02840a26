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
