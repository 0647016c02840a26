//! Shows a dependency a setting that it takes from the environment only.

use std::ffi::{CStr, c_char};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

/// The C library's list of `NAME=value` entries, which ends with a null pointer.
fn environment() -> &'static AtomicPtr<*const c_char> {
    #[cfg(target_vendor = "apple")]
    let address = {
        unsafe extern "C" {
            safe fn _NSGetEnviron() -> *mut *mut *const c_char;
        }
        _NSGetEnviron()
    };
    #[cfg(not(target_vendor = "apple"))]
    let address = {
        unsafe extern "C" {
            static mut environ: *mut *const c_char;
        }
        &raw mut environ
    };
    // SAFETY: it is an aligned pointer that lives as long as the process.
    unsafe { AtomicPtr::from_ptr(address) }
}

/// Runs `read` while the environment starts with `entry`, which is like `NAME=value`.
///
/// `setenv` may free the list while another thread reads it. This swaps in a longer copy and frees
/// neither, so a reader always has a whole list. Each call leaks its copy.
pub fn with_variable(entry: &'static CStr, read: impl FnOnce()) {
    let usual = environment().load(SeqCst);
    let mut entries = vec![entry.as_ptr()];
    if !usual.is_null() {
        // SAFETY: the list ends with a null pointer. As for every reader of the environment, no
        // other thread may be changing it.
        let listed = (0..).map(|index| unsafe { *usual.add(index) });
        entries.extend(listed.take_while(|entry| !entry.is_null()));
    }
    entries.push(ptr::null());
    let longer = entries.leak().as_mut_ptr();
    environment().store(longer, SeqCst);
    read();
    // If `read` has set a variable, the list is the C library's again.
    let _ = environment().compare_exchange(longer, usual, SeqCst, SeqCst);
}

#[test]
fn the_variable_is_there_meanwhile_beside_the_others() {
    let seen = || (std::env::var("STATIONCAST_SHOWN").ok(), std::env::vars_os().count());
    let (_, count) = seen();
    with_variable(c"STATIONCAST_SHOWN=1", || assert_eq!(seen(), (Some("1".into()), count + 1)));
    assert_eq!(seen(), (None, count));
}
