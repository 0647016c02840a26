//! Readers of weather station and grid files for stationcast.
//!
//! [`read`] recognises each file by its content and merges them all into one `Dataset`. What a
//! file leaves open is refused or warned about, never guessed silently.

pub mod contest;

mod export;
mod grid;
mod harvest;
mod hints;
mod limits;
mod load;
mod merge;
mod nc;
mod producers;
mod recognise;
mod report;
mod sites;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod units;
mod unpack;

pub use export::write_ingest;
pub use hints::{DateOrder, Hints, Role, Zone};
pub use load::{Loaded, Sources, read, survey};
pub use nc::{create as create_netcdf, open as open_netcdf};
pub use report::{Column, Failure, FileReport};
pub use text::{read_config, read_text, spreadsheet_text};
pub use units::Unit;
