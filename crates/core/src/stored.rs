//! What every stored format shares: its version check and its checksums.

use std::fmt;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::random::Key;
use crate::{GuidanceRun, Hour, Readings, Station, Variable, stats};

/// A stored file from a later release.
#[derive(Debug)]
pub struct NewerFormat {
    found: u32,
    newest: u32,
}

impl fmt::Display for NewerFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { found, newest } = self;
        write!(
            f,
            "it has format version {found}, and this stationcast reads up to {newest}; upgrade it"
        )
    }
}

impl std::error::Error for NewerFormat {}

/// Versions count from 1, and every one up to `newest` must stay readable.
pub fn check_version(found: u32, newest: u32) -> Result<()> {
    ensure!(found > 0, "it has format version 0, which never existed");
    ensure!(found <= newest, NewerFormat { found, newest });
    Ok(())
}

/// Reads a JSON document, checking its `format_version` before anything else.
pub fn read_json<T: DeserializeOwned>(bytes: &[u8], newest: u32) -> Result<T> {
    check_json_version(bytes, newest)?;
    Ok(serde_json::from_slice(bytes)?)
}

fn check_json_version(bytes: &[u8], newest: u32) -> Result<()> {
    #[derive(Deserialize)]
    struct Version {
        format_version: u32,
    }
    check_version(serde_json::from_slice::<Version>(bytes)?.format_version, newest)
}

/// SHA-256, in hexadecimal.
pub fn digest(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Station {
    /// A digest of all that a model can read of this station, which leaves out its name.
    pub fn digest(&self) -> String {
        self.digest_with(|_| true)
    }

    /// The same, with only the runs that count.
    pub fn digest_with(&self, counts: impl Fn(&GuidanceRun) -> bool) -> String {
        let mut hash = Sha256::new();
        hash.update(format!("{:?}", (&self.id, self.location, self.elevation)));
        add_readings(&mut hash, &self.readings);
        let times: Vec<i32> = self.grid.times().iter().map(|time| time.0).collect();
        hash.update(bytemuck::cast_slice(&times));
        hash.update(bytemuck::cast_slice(self.grid.frames().as_flattened().as_flattened()));
        for source in self.guidance.sources() {
            let mut before = None;
            for run in source.runs().iter().filter(|run| counts(run)) {
                // Most runs say of themselves what the one before did.
                let about = (&*source.name, run.delay_hours, run.location, run.elevation);
                if before.replace(about) != Some(about) {
                    hash.update(format!("{about:?}"));
                }
                hash.update(run.issued.map_or(i64::MIN, Hour::unix_seconds).to_le_bytes());
                add_readings(&mut hash, &run.readings);
                add_readings(&mut hash, &run.spread);
            }
        }
        hexadecimal(&hash.finalize())
    }
}

/// A month of runs is gigabytes, and many small processors have no instructions for SHA-256. So the
/// values are first mixed down to 64 bits, in four lanes that a processor works on side by side.
fn add_readings(hash: &mut Sha256, readings: &Readings) {
    let mut key = Key::new(0);
    for variable in Variable::ALL {
        let Some((first, last)) = readings[variable].period() else { continue };
        let mut lanes = [key; 4];
        let (chunks, rest) = readings[variable].values().as_chunks::<8>();
        let padded = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(f32::NAN));
        for chunk in chunks.iter().chain([&padded]) {
            let bits = chunk.map(|value| u64::from(stats::or(value, f32::NAN).to_bits()));
            lanes = std::array::from_fn(|at| lanes[at].with(bits[at] << 32 | bits[at + 4]));
        }
        let place = [variable as u64, first.0 as u64, last.0 as u64];
        key = place.into_iter().chain(lanes.map(Key::bits)).fold(key, Key::with);
    }
    hash.update(key.bits().to_le_bytes());
}

#[test]
fn a_station_s_digest_changes_with_any_value_its_hour_or_its_variable() {
    let of = |variable, start, values: Vec<f32>| {
        let mut station = Station::new("a");
        station.readings[variable] = crate::Series::new(Hour(start), values);
        station.digest()
    };
    let usual = vec![1.0; 21];
    let mut digests = vec![
        of(Variable::Temperature, 0, usual.clone()),
        of(Variable::Temperature, 1, usual.clone()),
        of(Variable::DewPoint, 0, usual.clone()),
    ];
    for (at, value) in (0..usual.len()).flat_map(|at| [(at, -1.0), (at, f32::NAN)]) {
        let mut values = usual.clone();
        values[at] = value;
        digests.push(of(Variable::Temperature, 0, values));
    }
    assert_eq!(std::collections::BTreeSet::from_iter(&digests).len(), digests.len());
}
