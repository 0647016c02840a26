//! Keeps the HDF5 library, on which netCDF-4 rests, from ending the process or writing to it.

#![allow(unsafe_code)]

use std::path::Path;

use anyhow::Result;
use hdf5_metno_sys::LOCK;
use hdf5_metno_sys::h5e::{H5E_DEFAULT, H5Eset_auto2};

pub const DAMAGED: &str = "the netCDF file is cut off or damaged";

/// HDF5 prints a trace for every attribute that netCDF looks for in vain, and netCDF turns that
/// off only in the first thread that uses it.
pub fn silence() {
    let _lock = LOCK.lock();
    // SAFETY: no handler and no data are valid arguments, and the lock is the one netCDF holds.
    unsafe { H5Eset_auto2(H5E_DEFAULT, None, std::ptr::null_mut()) };
}

/// Some damage makes HDF5 free wild pointers or loop for ever, so a child process goes first.
/// If the trial cannot be made, the file is taken on trust.
pub fn try_in_child(path: &Path) -> Result<()> {
    // Held until the child ends, so that it inherits no half-made call and outlives no file lock.
    let _lock = LOCK.lock();
    // SAFETY: the child only reads the file and leaves by `_exit`. Should it meet a lock that
    // another thread held at the fork, its alarm ends it.
    let child = unsafe { libc::fork() };
    if child == 0 {
        trial::run(path);
    }
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    while child > 0 && unsafe { libc::waitpid(child, &raw mut status, 0) } < 0 {
        if std::io::Error::last_os_error().kind() != std::io::ErrorKind::Interrupted {
            break;
        }
    }
    let undecided = libc::WIFSIGNALED(status) && libc::WTERMSIG(status) == libc::SIGALRM;
    anyhow::ensure!(status == 0 || undecided, DAMAGED);
    Ok(())
}

mod trial {
    use netcdf::types::NcVariableType;

    use super::*;
    use crate::limits;

    /// A sound file's descriptions take milliseconds.
    const CPU_SECONDS: libc::rlim_t = if cfg!(test) { 1 } else { 10 };
    const WALL_SECONDS: u32 = 60;

    pub fn run(path: &Path) -> ! {
        let limit = |most| libc::rlimit { rlim_cur: most, rlim_max: most };
        // SAFETY: these calls take plain values, and change only this child.
        unsafe {
            libc::setrlimit(libc::RLIMIT_CPU, &limit(CPU_SECONDS));
            libc::setrlimit(libc::RLIMIT_CORE, &limit(0));
            libc::alarm(WALL_SECONDS);
            libc::dup2(libc::open(c"/dev/null".as_ptr(), libc::O_WRONLY), libc::STDERR_FILENO);
        }
        let sound = matches!(std::panic::catch_unwind(|| read_descriptions(path)), Ok(Ok(())));
        // SAFETY: the parent's exit handlers and buffers must not run twice.
        unsafe { libc::_exit(i32::from(!sound)) }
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
}
