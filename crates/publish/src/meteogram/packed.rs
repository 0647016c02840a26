//! Numbers as short text, which keeps a page of thousands of stations small and quick to open.

use serde::Serialize;
use stationcast_core::stats::round;

use crate::product::thousandths;

/// The number of decimal places, and then the values in Google's encoded polyline format: each is
/// the step from the last, in five bits a character from `?` on. A dot is a missing value.
/// `unpack` in `basics.js` reads it.
#[derive(Default, Serialize)]
pub(super) struct Packed(String);

impl Packed {
    /// A value that the page converts or rounds needs all three `places` of the files. With two,
    /// 13.497 would become 13.50 and then 14.
    pub fn new(places: u8, values: impl IntoIterator<Item = f32>) -> Self {
        Self::of_counts(places, values.into_iter().map(|value| count(places, value)))
    }

    /// `values` less `base`, which takes smaller steps. Adding the packed `base` gives them exactly.
    pub fn offsets(places: u8, values: impl IntoIterator<Item = f32>, base: &[f32]) -> Self {
        let offset = |(value, &base)| Some(count(places, value)? - count(places, base)?);
        Self::of_counts(places, values.into_iter().zip(base).map(offset))
    }

    fn of_counts(places: u8, counts: impl Iterator<Item = Option<i64>>) -> Self {
        let (mut text, mut last) = (places.to_string(), 0);
        for count in counts {
            let Some(count) = count else {
                text.push('.');
                continue;
            };
            let step = count - std::mem::replace(&mut last, count);
            let mut bits = if step < 0 { !(step << 1) } else { step << 1 };
            while bits >= 32 {
                text.push(char::from(b'?' + 32 + (bits % 32) as u8));
                bits /= 32;
            }
            text.push(char::from(b'?' + bits as u8));
        }
        Self(text)
    }
}

/// The value that the files hold, in units of its last place.
fn count(places: u8, value: f32) -> Option<i64> {
    let scale = [1.0, 10.0, 100.0, 1000.0][usize::from(places)];
    value.is_finite().then(|| i64::from(round(thousandths(value) * scale) as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_take_a_character_for_each_five_bits() {
        let Packed(text) = Packed::new(2, [0.0, 0.15, f32::NAN, -0.01, 0.15, -9.85]);
        assert_eq!(text, "2?].^_@n}@");
    }

    #[test]
    fn an_offset_is_that_between_the_rounded_values() {
        assert_eq!(Packed::offsets(0, [2.4], &[0.6]).0, Packed::new(0, [1.0]).0);
    }
}
