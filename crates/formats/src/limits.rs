//! Bounds on input, set above real use. `docs/inputs.md` states them.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};

/// A table is held in memory while it is read.
pub const TABLE_BYTES: u64 = 4 << 30;
pub const LINE_BYTES: usize = 1 << 20;
pub const ARCHIVE_MEMBERS: usize = 100_000;
/// Archives within archives.
pub const ARCHIVE_DEPTH: usize = 3;
pub const YEARS: RangeInclusive<i32> = 1800..=2100;
pub const STATIONS: usize = 200_000;
/// Cells of one field of a grid; a global 0.05° grid has 26 million.
pub const GRID_CELLS: usize = 100_000_000;
/// Entries of one netCDF coordinate; two centuries have 1.8 million hours.
pub const AXIS_LENGTH: usize = 50_000_000;
/// Stations times grid times, at 144 bytes each.
pub const GRID_FRAMES: usize = 250_000_000;

/// How many bytes a compressed file may expand to. Weather tables expand 5 to 40 times.
pub fn expanded_bytes(packed: u64) -> u64 {
    packed.saturating_mul(250).clamp(64 << 20, 256 << 30)
}

/// Series store every hour between their ends, so a few stray stamps could claim any memory.
pub fn check_span(hours: u64, reports: u64) -> Result<()> {
    let most = 10_000_000 + 200 * reports;
    ensure!(
        hours <= most,
        "{reports} reports are spread over {hours} station-hours, more than the limit of {most}; look for stray time stamps"
    );
    Ok(())
}
