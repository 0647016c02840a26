//! Numbers as short text, which keeps a page of thousands of stations small and quick to open.

use serde::Serialize;
use stationcast_core::stats::round;

use crate::product::thousandths;

/// The 90 printable characters from `#` on that need no escape in JSON or in a script element.
const DIGITS: &[u8; 90] =
    b"#$%&'()*+,-./0123456789:;=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[]^_`abcdefghijklmnopqrstuvwxyz{|}~";
/// So many of them end a number, and the others say that more of it follows.
const ENDINGS: u64 = 64;
const GOING_ON: u64 = DIGITS.len() as u64 - ENDINGS;

/// The number of decimal places, the order of the differences, and then each difference as a
/// variable-length integer, much as in Google's encoded polylines. `!` is a missing value.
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

    /// Second differences are the shorter for a smooth curve, and first ones for a rough one.
    fn of_counts(places: u8, counts: impl Iterator<Item = Option<i64>>) -> Self {
        let [mut first, mut second] = [1, 2].map(|order| format!("{places}{order}"));
        let (mut last, mut last_step) = (0, 0);
        for count in counts {
            let Some(count) = count else {
                first.push('!');
                second.push('!');
                continue;
            };
            let step = count - last;
            push_number(&mut first, step);
            push_number(&mut second, step - last_step);
            (last, last_step) = (count, step);
        }
        Self(if second.len() < first.len() { second } else { first })
    }
}

/// The least significant digit comes first, and the lowest bit is the sign.
fn push_number(text: &mut String, number: i64) {
    let mut rest = 2 * number.unsigned_abs() - u64::from(number < 0);
    while rest >= ENDINGS {
        rest -= ENDINGS;
        text.push(char::from(DIGITS[(ENDINGS + rest % GOING_ON) as usize]));
        rest /= GOING_ON;
    }
    text.push(char::from(DIGITS[rest as usize]));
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
    fn a_step_under_32_takes_one_character() {
        let Packed(text) = Packed::new(2, [0.0, 0.31, f32::NAN, -0.01, 0.31, 0.3]);
        assert_eq!(text, "21#c!de#$");
    }

    #[test]
    fn a_straight_line_takes_one_character_for_each_further_value() {
        assert_eq!(Packed::new(0, [100.0, 200.0, 300.0, 400.0]).0, "02k(###");
    }

    #[test]
    fn an_offset_is_that_between_the_rounded_values() {
        assert_eq!(Packed::offsets(0, [2.4], &[0.6]).0, Packed::new(0, [1.0]).0);
    }
}
