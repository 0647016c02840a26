//! What every stored format shares: its version check and its checksums.

use std::fmt;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};

use crate::{Readings, Station, UNNAMED_SOURCE, Variable};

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
    #[derive(Deserialize)]
    struct Version {
        format_version: u32,
    }
    check_version(serde_json::from_slice::<Version>(bytes)?.format_version, newest)?;
    Ok(serde_json::from_slice(bytes)?)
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
        let mut hash = Sha256::new();
        hash.update(format!("{:?}", (&self.id, self.location, self.elevation)));
        add_readings(&mut hash, &self.readings);
        let times: Vec<i32> = self.grid.times().iter().map(|time| time.0).collect();
        hash.update(bytemuck::cast_slice(&times));
        hash.update(bytemuck::cast_slice(self.grid.frames().as_flattened().as_flattened()));
        for source in self.guidance.sources() {
            // Digests are stored, so a run adds only what the one before it did not say, and a
            // source that says nothing of itself adds nothing.
            let mut before = (UNNAMED_SOURCE, None, None, None);
            for run in source.runs() {
                let about = (&*source.name, run.delay_hours, run.location, run.elevation);
                if std::mem::replace(&mut before, about) != about {
                    hash.update(format!("{about:?}"));
                }
                hash.update(format!("{:?}", run.issued));
                add_readings(&mut hash, &run.readings);
                if run.spread.period().is_some() {
                    add_readings(&mut hash, &run.spread);
                }
            }
        }
        hexadecimal(&hash.finalize())
    }
}

fn add_readings(hash: &mut Sha256, readings: &Readings) {
    // Digests are stored, so a variable that came later adds nothing where it is absent.
    for variable in
        Variable::ALL.into_iter().filter(|&it| it.is_modelled() || !readings[it].is_empty())
    {
        let mut pairs = Vec::new();
        readings[variable].iter().for_each(|(hour, it)| pairs.push([hour.0 as u32, it.to_bits()]));
        hash.update(variable.name());
        hash.update(bytemuck::cast_slice(&pairs));
    }
}
