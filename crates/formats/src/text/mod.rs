//! Bytes to text, and text that is safe in a spreadsheet.

pub mod long;
pub mod number;
pub mod stamp;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Configs and id lists are small; this stops a device or a wrong path.
const SMALL_FILE_BYTES: u64 = 64 << 20;

/// What loggers leave after a power cut, and the DOS end-of-file mark.
pub(crate) const PADDING: [char; 2] = ['\0', '\x1a'];

/// Decodes UTF-8 and UTF-16, with or without a byte-order mark, and legacy code pages.
pub fn decode_text(bytes: &[u8]) -> String {
    decode(bytes.to_vec()).0
}

/// Reads a small text file in any encoding that [`decode_text`] knows.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let path = path.as_ref();
    let attempt = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(SMALL_FILE_BYTES + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= SMALL_FILE_BYTES, "it is larger than the limit of 64 MiB");
        Ok(decode(bytes).0)
    };
    attempt().with_context(|| format!("cannot read {}", path.display()))
}

/// Like [`read_text`], for TOML, which knows neither the old Mac's line ends nor a word
/// processor's spaces.
pub fn read_config(path: &Path) -> Result<String> {
    let text = read_text(path)?.replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ");
    ensure!(!text.trim().is_empty(), "{} is empty", path.display());
    Ok(text)
}

/// The text, and the encoding that it was in.
pub(crate) fn decode(bytes: Vec<u8>) -> (String, &'static Encoding) {
    let (encoding, bytes) = match marked_encoding(&bytes) {
        Some(encoding) => (encoding, bytes),
        None => match String::from_utf8(bytes) {
            Ok(text) => return (text, UTF_8),
            Err(error) => (code_page(error.as_bytes()), error.into_bytes()),
        },
    };
    if encoding != UTF_8 {
        return (encoding.decode_with_bom_removal(&bytes).0.into_owned(), encoding);
    }
    // Stray bytes in UTF-8 were mostly typed in by a Western program.
    let mut text = String::with_capacity(bytes.len());
    for part in bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes).utf8_chunks() {
        text += part.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(part.invalid()).0;
    }
    (text, UTF_8)
}

/// The encoding that a byte-order mark shows, or the zero bytes of mostly Latin UTF-16.
pub(crate) fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    let (pairs, _) = bytes[..bytes.len().min(512)].as_chunks::<2>();
    let latin = |low: usize| {
        pairs.iter().filter(|pair| pair[low] != 0 && pair[1 - low] == 0).count() * 3
            > pairs.len() * 2
    };
    [UTF_16LE, UTF_16BE].into_iter().enumerate().find(|(low, _)| latin(*low)).map(|found| found.1)
}

fn code_page(bytes: &[u8]) -> &'static Encoding {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.flatten().copied().take(1 << 16).collect();
    // One damaged line does not make a UTF-8 file a legacy one.
    let lossy = String::from_utf8_lossy(&sample);
    let damaged = lossy.matches(char::REPLACEMENT_CHARACTER).count();
    let sound = lossy.chars().filter(|c| !c.is_ascii()).count() - damaged;
    let western = lossy.contains(|c| ('\u{a0}'..='\u{ff}').contains(&c));
    if sound >= damaged * if western { 1 } else { 10 } {
        return UTF_8;
    }
    // A few lone accents and degree signs are too little for statistics, and mostly Western.
    let high = |byte: &u8| !byte.is_ascii();
    let mut distinct: Vec<u8> = sample.iter().copied().filter(high).collect();
    distinct.sort_unstable();
    distinct.dedup();
    if distinct.len() <= 3 && !sample.windows(2).any(|pair| pair.iter().all(high)) {
        return WINDOWS_1252;
    }
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(&sample, true);
    detector.guess(None, false)
}

/// Puts an apostrophe before text that a spreadsheet would run. Numbers stay numbers.
pub fn spreadsheet_text(text: &str) -> Cow<'_, str> {
    if is_formula(text) { format!("'{text}").into() } else { text.into() }
}

/// Undoes [`spreadsheet_text`].
pub(crate) fn plain_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| is_formula(text)).unwrap_or(cell)
}

fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches(['\'', ' ']);
    text.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse::<f64>().is_ok_and(f64::is_finite)
}

/// With `null` for each bare `nan` or `inf`. JSON has neither, but Python and Open-Meteo write them.
pub(crate) fn without_nans(text: &str) -> String {
    let (mut mended, mut is_quoted, mut is_escaped) = (String::new(), false, false);
    let is_end = |c: char| !c.is_ascii_alphabetic() && c != '-';
    for piece in text.split_inclusive(is_end) {
        let word = piece.strip_suffix(is_end).unwrap_or(piece);
        let end = &piece[word.len()..];
        let is_nan = word.len() > 2 && word.parse::<f64>().is_ok();
        mended.extend([if is_nan && !is_quoted { "null" } else { word }, end]);
        let is_literal = is_escaped && word.is_empty();
        is_quoted ^= end == "\"" && !is_literal;
        is_escaped = end == "\\" && !is_literal;
    }
    mended
}

/// At most a line's worth of `text`, quoted, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Lets serde store a type as the text that a flag takes.
macro_rules! as_text {
    ($name:ty) => {
        impl From<$name> for String {
            fn from(value: $name) -> Self {
                value.to_string()
            }
        }

        impl TryFrom<String> for $name {
            type Error = anyhow::Error;
            fn try_from(text: String) -> anyhow::Result<Self> {
                text.parse()
            }
        }
    };
}
pub(crate) use as_text;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "station,Temp (°C)\nZürich,1\n";
        let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
            format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            format!("\u{feff}{text}").into_bytes(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            utf16(u16::to_be_bytes, ""),
            WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode_text(&bytes), text);
        }
        assert_eq!(decode_text(b"Z\xc3\xbcrich,Z\xfcrich"), "Zürich,Zürich");
        let russian = "станция,время,температура\nМосква,1,2\n";
        assert_eq!(decode_text(&encoding_rs::WINDOWS_1251.encode(russian).0), russian);
    }

    #[test]
    fn formulas_are_neutralised_and_read_back() {
        for text in ["=1+1", "@SUM(A1)", "-x", "'=1", "+inf", "-12.5", "'tis", "plain"] {
            assert_eq!(plain_text(&spreadsheet_text(text)), text);
        }
        assert_eq!(spreadsheet_text("=1+1"), "'=1+1");
        assert_eq!(spreadsheet_text("-12.5"), "-12.5");
    }
}
