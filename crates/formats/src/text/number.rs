//! Numbers as people and loggers write them.

use stationcast_core::spelling::{narrow, squash};

/// Spellings of "no value", squashed. Dashes, dots and question marks squash to nothing.
const MISSING: &str = "na nan nat null nil none m mm missing nd nodata nv x inf err error value div0 vrb var variable calm \
    mq unavailable unknown calma calme windstill vr 静穏";

pub fn is_missing(text: &str) -> bool {
    let word = squash(text);
    word.is_empty() || MISSING.split(' ').any(|missing| missing == word)
}

/// Whether the only mark in a number could separate thousands.
pub fn may_be_grouped(text: &str) -> bool {
    text.split_once(['.', ',']).is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3
    })
}

/// Reads either decimal mark, any minus sign, and separated thousands.
pub fn decimal(text: &str) -> Option<f64> {
    if let Some(number) = plain_decimal(text.as_bytes()) {
        return Some(number);
    }
    if !text.contains(char::is_numeric) {
        return None;
    }
    let text = with_plain_signs(text);
    let is_mark = |c: char| matches!(c, '.' | ',');
    let (whole, fraction) = text.rsplit_once(is_mark).unwrap_or((&text, ""));
    let mut groups = whole.split(|c: char| is_mark(c) || c.is_whitespace() || "'’".contains(c));
    let mut digits = groups.next()?.to_owned();
    let mark = text[whole.len()..].chars().next();
    for group in groups {
        if group.len() != 3 || mark.is_some_and(|mark| whole.contains(mark)) {
            return None;
        }
        digits.push_str(group);
    }
    let number = if mark.is_some() { format!("{digits}.{fraction}") } else { digits };
    number.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Turns full-width characters into ASCII, and an accountant's `(1.5)` or `1.5-` into `-1.5`.
fn with_plain_signs(text: &str) -> String {
    let plain = |c: char| if matches!(c, '−' | '–') { '-' } else { narrow(c) };
    let text: String = text.trim_start_matches('\'').chars().map(plain).collect();
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    bracketed.or(text.strip_suffix('-')).map(|digits| format!("-{digits}")).unwrap_or(text)
}

/// The common case, exactly: up to 15 digits fit a double, and so does their power of ten.
#[inline(always)]
pub fn plain_decimal(bytes: &[u8]) -> Option<f64> {
    let (sign, bytes) = match bytes {
        [b'-', rest @ ..] => (-1.0, rest),
        [b'+', rest @ ..] => (1.0, rest),
        _ => (1.0, bytes),
    };
    if bytes.len() > 15 {
        return None;
    }
    let (mut digits, mut divisor, mut marks) = (0_i64, 1_i64, 0);
    for &byte in bytes {
        match byte {
            b'0'..=b'9' => {
                digits = digits * 10 + i64::from(byte - b'0');
                divisor *= 1 + 9 * marks;
            }
            b'.' | b',' if marks == 0 => marks = 1,
            _ => return None,
        }
    }
    (bytes.len() as i64 > marks).then(|| sign * digits as f64 / divisor as f64)
}

/// What [`plain_decimal`] gives of a number of up to seven characters at the start of `text`, and its
/// length. The decimal mark is a point or `mark`. Numbers differ in length, so it takes no branch on that.
#[inline(always)]
pub fn leading_decimal(text: &[u8], mark: u8) -> Option<(f64, usize)> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    const DIVISORS: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];
    let word = u64::from_le_bytes(*text.first_chunk()?);
    let sign_bits = 8 * u32::from(word as u8 == b'-');
    let values = (word >> sign_bits) ^ (EACH * u64::from(b'0'));
    // The highest bit of each byte that is no digit, and of the last.
    let others = ((values.wrapping_add(EACH * 0x76) | values) & (EACH * 0x80)) | 1 << 63;
    let whole_bits = others.trailing_zeros() - 7;
    let after = (values >> whole_bits) as u8 ^ b'0';
    let has_mark = (after == b'.') | (after == mark);
    let end_bits = (others & (others - u64::from(has_mark))).trailing_zeros() - 7;
    let digit_bits = end_bits - 8 * u32::from(has_mark);
    if digit_bits == 0 || end_bits + sign_bits > 56 {
        return None;
    }
    let whole = (1 << whole_bits) - 1;
    let digits = ((values & whole) | ((values >> 8) & !whole)) << (64 - digit_bits);
    // Neighbours are joined into pairs, fours and then all eight.
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    let all = (fours.wrapping_mul(1 + (10_000 << 32)) >> 32) as i32;
    let size = f64::from(all) / DIVISORS[(digit_bits - whole_bits) as usize / 8 % 8];
    let number = f64::from_bits(size.to_bits() | u64::from(sign_bits) << 60);
    Some((number, (end_bits + sign_bits) as usize / 8))
}

/// Decimal degrees, or degrees, minutes and seconds, with a sign or a hemisphere's letter.
pub fn degrees(text: &str, [positive, negative]: [char; 2]) -> Option<f64> {
    if let Some(number) = decimal(text) {
        return Some(number);
    }
    let upper = text.to_uppercase();
    let bare = upper.trim_matches([positive, negative]).trim();
    let unsigned = bare.trim_start_matches(['-', '−']);
    let parts = unsigned.split(|c: char| c.is_whitespace() || "°º'\"′″:".contains(c));
    let parts: Vec<_> =
        parts.filter(|part| !part.is_empty()).map(decimal).collect::<Option<_>>()?;
    let sexagesimal = parts.iter().skip(1).all(|part| (0.0..60.0).contains(part));
    let sum: f64 = parts.iter().zip([1.0, 60.0, 3600.0]).map(|(part, per)| part / per).sum();
    let south = upper.contains(negative) || unsigned.len() < bare.len();
    ((1..=3).contains(&parts.len()) && sexagesimal).then_some(if south { -sum } else { sum })
}

#[test]
fn a_leading_number_is_read_as_it_would_be_alone() {
    let (characters, mut found) = ("0123456789012345678901..,--+ :/ü;".as_bytes(), 0);
    for seed in 0..200_000 {
        let key = stationcast_core::random::Key::new(seed);
        let text = Vec::from_iter(
            (0..10).map(|at| characters[key.with(at).bits() as usize % characters.len()]),
        );
        let Some((number, length)) = leading_decimal(&text, b',') else { continue };
        assert_eq!(
            Some(number.to_bits()),
            plain_decimal(&text[..length]).map(f64::to_bits),
            "{text:?}"
        );
        found += 1;
    }
    assert!(found > 100_000, "{found}");
    assert_eq!(leading_decimal(b"-1013.5,7", b'.'), Some((-1013.5, 7)));
}
