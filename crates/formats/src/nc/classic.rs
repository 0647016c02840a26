//! Checks that a classic (not HDF5) netCDF file is whole.
//!
//! The library reads zeros past the end of a cut-off file, and trusts the counts in its header.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

/// Bytes in a value of each external type, from 1.
const TYPE_BYTES: [u64; 11] = [1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8];
/// The library's own bounds on a name's length and a variable's dimensions.
const LONGEST_NAME: u64 = 256;
const MOST_DIMENSIONS: u64 = 1024;

/// False for a file of another kind, and an error for a damaged classic one.
pub fn is_whole_classic(path: &Path) -> Result<bool> {
    let mut file = BufReader::new(File::open(path)?);
    let size = file.get_ref().metadata()?.len();
    let mut magic = [0; 4];
    file.read_exact(&mut magic)?;
    let [b'C', b'D', b'F', version] = magic else { return Ok(false) };
    let needed = Header { file, size, version }.data_end();
    let needed = needed.context("the netCDF file's header is cut off or damaged")?;
    ensure!(size >= needed, "the netCDF file is cut off: it has {size} of its {needed} bytes");
    Ok(true)
}

struct Header {
    file: BufReader<File>,
    size: u64,
    version: u8,
}

impl Header {
    fn data_end(&mut self) -> Result<u64> {
        let records = self.count()?;
        let mut lengths = Vec::new();
        for _ in 0..self.list()? {
            self.name()?;
            lengths.push(self.count()?);
        }
        self.attributes()?;
        let (mut end, mut per_record) = (0_u64, Vec::new());
        for _ in 0..self.list()? {
            self.name()?;
            let rank = self.count()?;
            ensure!(rank <= MOST_DIMENSIONS, "a variable has {rank} dimensions");
            let (mut values, mut recorded) = (1_u64, false);
            for _ in 0..rank {
                match lengths.get(self.count()? as usize) {
                    Some(0) => recorded = true,
                    Some(&length) => values = values.saturating_mul(length),
                    None => bail!("a variable has an unknown dimension"),
                }
            }
            self.attributes()?;
            let bytes = values.saturating_mul(self.type_bytes()?);
            self.count()?;
            let start = self.number(if self.version == 1 { 4 } else { 8 })?;
            if recorded {
                per_record.push((start, bytes));
            } else {
                end = end.max(start.saturating_add(bytes));
            }
        }
        // Each variable's part of a record is padded to four bytes, unless there is only one.
        let padding = if per_record.len() > 1 { 4 } else { 1 };
        let parts =
            per_record.iter().map(|(_, bytes)| bytes.div_ceil(padding).saturating_mul(padding));
        let earlier = parts.fold(0, u64::saturating_add).saturating_mul(records.saturating_sub(1));
        let ends = per_record
            .iter()
            .map(|(start, bytes)| start.saturating_add(earlier).saturating_add(*bytes));
        Ok(ends.filter(|_| records > 0).fold(end, u64::max))
    }

    fn attributes(&mut self) -> Result<()> {
        for _ in 0..self.list()? {
            self.name()?;
            let bytes = self.type_bytes()?.saturating_mul(self.count()?);
            self.skip(bytes)?;
        }
        Ok(())
    }

    fn list(&mut self) -> Result<u64> {
        self.number(4)?;
        self.count()
    }

    fn name(&mut self) -> Result<()> {
        let length = self.count()?;
        ensure!((1..=LONGEST_NAME).contains(&length), "a name has {length} bytes");
        self.skip(length)
    }

    fn type_bytes(&mut self) -> Result<u64> {
        let known = &TYPE_BYTES[..if self.version == 5 { 11 } else { 6 }];
        known.get((self.number(4)? as usize).wrapping_sub(1)).copied().context("a type is unknown")
    }

    fn skip(&mut self, bytes: u64) -> Result<()> {
        ensure!(bytes <= self.size, "an entry is longer than the file");
        Ok(self.file.seek_relative(bytes.next_multiple_of(4) as i64)?)
    }

    fn count(&mut self) -> Result<u64> {
        self.number(if self.version == 5 { 8 } else { 4 })
    }

    fn number(&mut self, width: usize) -> Result<u64> {
        let mut bytes = [0; 8];
        self.file.read_exact(&mut bytes[8 - width..])?;
        Ok(u64::from_be_bytes(bytes))
    }
}
