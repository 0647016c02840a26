//! Readers of weather station and grid files for stationcast.
//!
//! [`read`] recognises each file by its content and merges them all into one `Dataset`. What a
//! file leaves open is refused or warned about, never guessed silently.
//!
//! | Module | Job |
//! |---|---|
//! | `load` | From paths and frames to a dataset, by way of `unpack` and the readers |
//! | `tables`, `grids`, `services`, `nc` | The readers; `nc` has netCDF's station series |
//! | `vocabulary` | What files and services call each variable |
//! | `records` | What readers yield, and how it is merged |
//! | `options` | Hints and profiles |
//! | `text` | Encodings, numbers and time stamps |
//! | `write` | CSV, Parquet and the files of `ingest` |

pub mod contest;

mod frame;
mod grids;
mod limits;
mod load;
mod nc;
mod options;
mod records;
mod services;
mod tables;
#[cfg(test)]
mod tests;
mod text;
mod unpack;
mod vocabulary;
mod write;

pub use frame::{ColumnData, Frame};
pub use load::{
    DecodedFile, Frames, InputFiles, Loaded, PendingRead, Place, Recent, read, survey, survey_all,
};
pub use nc::hdf5::put_strings;
pub use nc::{OpenNetCdf, create as create_netcdf, open as open_netcdf};
pub use options::hints::Hints;
pub use options::role::Role;
pub use options::zone::Zone;
pub use records::file_report::{Column, Failure, FileReport, log_warnings};
pub use records::source::{GuidanceFile, source_name};
pub use services::EmptyReply;
pub use tables::ambiguities::Ambiguities;
pub use text::stamp::DateOrder;
pub use text::{read_config, read_text, spreadsheet_text};
pub use vocabulary::open_meteo_name;
pub use write::cells::{Cell, ColumnType, FrameBuilder, Visit};
pub use write::ingest::{write_guidance, write_ingest};
pub use write::parquet::ParquetWriter;
pub use write::table::ends_in;
