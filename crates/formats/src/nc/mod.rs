//! netCDF: what its grids, station series and `ingest` files share.

pub mod hdf5;
pub mod series;
pub mod store;

mod classic;
mod packing;
mod time;
mod values;

use std::path::Path;

use anyhow::{Context, Result};
use netcdf::{File, FileMut};

pub use packing::Packing;
pub use time::{durations, is_time, times};
pub use values::*;

/// `path` is absolute and names a regular file, so the library never takes it for an address.
pub fn open(path: &Path) -> Result<File> {
    if !classic::is_whole_classic(path)? {
        hdf5::try_in_child(path)?;
    }
    reopen(path)
}

/// For a file that [`open`] has found sound.
pub fn reopen(path: &Path) -> Result<File> {
    hdf5::silence();
    netcdf::open(path).context(hdf5::DAMAGED)
}

/// Makes a netCDF-4 file at `path`, which the library must not take for an address.
pub fn create(path: &Path) -> Result<FileMut> {
    hdf5::silence();
    Ok(netcdf::create(std::path::absolute(path)?)?)
}
