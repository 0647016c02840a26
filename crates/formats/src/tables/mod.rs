//! Tables of any producer: text, a workbook, JSON, Parquet or a frame in, reports or sites out.
//!
//! [`convert`] makes rows and columns of a file. One of the [`producers`], or else [`infer`] with
//! any profile, describes the table as a [`layout::TableLayout`]. One loop, in [`body`], then reads
//! the rows of them all.

pub mod ambiguities;
pub mod columns;
pub mod header;
pub mod infer;
pub mod layout;
pub mod names;
pub mod producers;
pub mod rows;
pub mod search;
pub mod stations;
pub mod value;

mod aligned;
mod body;
mod climate;
mod clock;
pub(crate) mod convert;
mod describe;
mod fields;
mod lead;
mod partition;
mod precipitation;
mod reader;
mod run_start;
mod runs;
mod shapes;
mod shared_hints;
mod time;
mod unit_cells;
mod units;
mod unstated;

pub use reader::{TableReader, read_stations};
