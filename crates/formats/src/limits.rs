//! Bounds on input, set above real use. `docs/reference/inputs.md` states them.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};

/// Some kinds of table are held in memory while they are read.
pub const TABLE_BYTES: u64 = 4 << 30;
/// A forecast service's reply is held in memory many times over. MOSMIX for all stations has 650 MB.
pub const REPLY_BYTES: usize = 1 << 30;
pub const REPLY_VALUES: usize = 20_000_000;
pub const LINE_BYTES: usize = 1 << 20;
/// How far down a header may be.
pub const HEAD_LINES: usize = 300;
/// A logger's preamble has more lines than that, but short ones.
pub const HEAD_BYTES: usize = 32 << 10;
/// Long lines count for more, so that a wide table without a header is soon refused.
pub const FARTHEST_HEADER_BYTES: usize = 256 << 10;
/// JSON is held as a tree, at up to 20 times its size.
pub const JSON_BYTES: usize = 256 << 20;
/// Of JSON and Parquet, and the parameters of a long table.
pub const COLUMNS: usize = 5000;
pub const PROFILE_BYTES: usize = 64 << 10;
pub const ARCHIVE_MEMBERS: usize = 100_000;
/// Archives within archives.
pub const ARCHIVE_DEPTH: usize = 3;
pub const YEARS: RangeInclusive<i32> = 1800..=2100;
/// How far a logger's clock may run ahead: as far as a report may lie from its hour.
pub const FAST_CLOCK_SECONDS: i64 = 1800;
pub const STATIONS: usize = 200_000;
/// Sources of guidance; Open-Meteo offers about 50.
pub const SOURCES: usize = 100;
pub const SOURCE_NAME_CHARACTERS: usize = 64;
/// Cells of one field of a grid; a global 0.05° grid has 26 million.
pub const GRID_CELLS: usize = 100_000_000;
/// Times of one variable of a grid; two centuries have 1.8 million hours.
pub const GRID_FIELDS: usize = 5_000_000;
/// Different grids in one GRIB file, which seldom has two.
pub const GRIB_GRIDS: usize = 1000;
/// Different grids in all files; each station may have its own cut-out.
pub const GRIDS: usize = 65_535;
/// Members of ensembles; the largest in daily use has 101.
pub const ENSEMBLE_MEMBERS: usize = 1000;
/// Values of one netCDF coordinate or station variable, which is read whole.
pub const VARIABLE_VALUES: usize = 250_000_000;
/// Stations times grid times, at 144 bytes each.
pub const GRID_FRAMES: usize = 250_000_000;

/// Whether a Unix time lies within [`YEARS`].
pub fn is_in_years(seconds: f64) -> bool {
    let start = |year: i32| f64::from(year - 1970) * 365.2425 * 86_400.0;
    // The mean year is up to two days from the calendar's.
    (start(*YEARS.start()) - 2e5..start(YEARS.end() + 1) + 2e5).contains(&seconds)
}

/// How many bytes a compressed file may expand to. Weather tables expand 5 to 40 times.
pub fn expanded_bytes(packed: u64) -> u64 {
    packed.saturating_mul(250).clamp(64 << 20, 256 << 30)
}

/// Series store every hour between their ends, so a few stray stamps could claim any memory.
pub fn check_span(hours: u64, reports: u64) -> Result<()> {
    let most = 10_000_000 + 200 * reports;
    ensure!(
        hours <= most,
        "{reports} reports are spread over {hours} station-hours, more than the limit of {most}; \
         look for stray time stamps"
    );
    Ok(())
}
