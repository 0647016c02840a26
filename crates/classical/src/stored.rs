//! The stored form of a fitted forecaster: `stationcast KIND`, a zero byte, a format version byte,
//! then the fields in postcard's stable wire format.
//!
//! The version covers meaning as well as layout. Reordering a stored struct's fields, or changing
//! what a tree's input column holds, needs a new version and a reader for the old one.

use anyhow::{Context, Result, bail, ensure};
use serde::{Serialize, de::DeserializeOwned};
use stationcast_data::stored::check_version;

const FORMAT_VERSION: u8 = 1;

fn signature(kind: &str) -> Vec<u8> {
    format!("stationcast {kind}\0").into_bytes()
}

pub(crate) fn encode(kind: &str, fields: &impl Serialize) -> Vec<u8> {
    let mut bytes = signature(kind);
    bytes.push(FORMAT_VERSION);
    postcard::to_extend(fields, bytes).expect("plain structs of numbers always serialise")
}

/// `check` refuses values that decode but that no fit gives.
pub(crate) fn decode<T: DeserializeOwned>(
    kind: &str,
    bytes: &[u8],
    check: impl Fn(&T) -> Result<()>,
) -> Result<T> {
    let Some([version, body @ ..]) = bytes.strip_prefix(signature(kind).as_slice()) else {
        bail!("this is not a stored {kind} forecaster");
    };
    check_version((*version).into(), FORMAT_VERSION.into())?;
    let read = || {
        let (fields, rest) = postcard::take_from_bytes(body)?;
        ensure!(rest.is_empty(), "{} bytes follow its end", rest.len());
        check(&fields).map(|()| fields)
    };
    read().with_context(|| format!("the {kind} forecaster is damaged"))
}
