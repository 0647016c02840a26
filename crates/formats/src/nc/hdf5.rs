//! Keeps the HDF5 library, on which netCDF-4 rests, from ending the process or writing to it,
//! and hands it strings in bulk.

#![allow(unsafe_code)]

use std::ffi::{CString, c_char};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use hdf5_metno_sys::LOCK;
use hdf5_metno_sys::h5::H5dont_atexit;
use hdf5_metno_sys::h5e::{H5E_DEFAULT, H5Eset_auto2};
use netcdf::VariableMut;
use netcdf::types::{NcTypeDescriptor, NcVariableType};

use super::child;
use crate::limits;

pub const DAMAGED: &str = "the netCDF file is cut off or damaged";

/// HDF5 prints a trace for every attribute that netCDF looks for in vain, and netCDF turns that
/// off only in the first thread that uses it. Its clean-up at exit crashes on a file that could
/// not be written, as on a full disk, and every other file is closed by then.
pub fn silence() {
    let _lock = LOCK.lock();
    // SAFETY: it only sets a flag, which counts because this is the first call into the library.
    unsafe { H5dont_atexit() };
    // SAFETY: no handler and no data are valid arguments, and the lock is the one netCDF holds.
    unsafe { H5Eset_auto2(H5E_DEFAULT, None, std::ptr::null_mut()) };
}

/// Some damage makes HDF5 free wild pointers or loop for ever, so a child process goes first.
pub fn try_in_child(path: &Path) -> Result<()> {
    // Held until the child ends, so that it inherits no half-made call and outlives no file lock.
    let _lock = LOCK.lock();
    let sound = child::passes(path, &|| read_descriptions(path).is_ok());
    ensure!(sound.context("the netCDF file could not be checked in a child process")?, DAMAGED);
    Ok(())
}

/// Everything but the arrays of numbers, whose damage the library reports safely.
/// No `anyhow` here: capturing a backtrace takes a lock that another thread may have held.
fn read_descriptions(path: &Path) -> netcdf::Result<()> {
    let file = netcdf::open(path)?;
    // An attribute of a type that the crate lacks is no damage.
    file.attributes().for_each(|attribute| drop(attribute.value()));
    for variable in file.variables() {
        variable.attributes().for_each(|attribute| drop(attribute.value()));
        if variable.vartype() == NcVariableType::String
            && (1..=limits::STATIONS).contains(&variable.len())
        {
            variable.get_raw_values(..)?;
        }
    }
    file.close()
}

/// Fills a variable of strings in one call, since HDF5 clears a megabyte for each. None holds a NUL.
pub fn put_strings<T: Into<Vec<u8>>>(
    variable: &mut VariableMut<'_>,
    texts: impl IntoIterator<Item = T>,
) -> Result<()> {
    #[repr(transparent)]
    struct Text(*const c_char);
    // SAFETY: netCDF's string is a pointer to a C string. These are only written, while `texts` lives.
    unsafe impl NcTypeDescriptor for Text {
        fn type_descriptor() -> NcVariableType {
            NcVariableType::String
        }
    }
    let texts = texts.into_iter().map(CString::new).collect::<Result<Vec<_>, _>>()?;
    let pointers: Vec<_> = texts.iter().map(|text| Text(text.as_ptr())).collect();
    if !pointers.is_empty() {
        variable.put_values(&pointers, 0..pointers.len())?;
    }
    Ok(())
}
