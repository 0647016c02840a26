//! The one setting that a dependency takes from the environment only.

use std::{env, fs};

/// Stops candle from splitting large element-wise operations over a thread pool of its own.
///
/// Our threads already have a shard each, and that pool takes one caller at a time and spins while
/// it waits. Call this first in `main`. It does nothing if `CANDLE_NUM_THREADS` is set, or if other
/// threads may exist, which only Linux can rule out.
pub fn keep_candle_on_calling_threads() {
    const NAME: &str = "CANDLE_NUM_THREADS";
    let alone = fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1);
    if alone && env::var_os(NAME).is_none() {
        // SAFETY: no other thread exists to read the environment.
        unsafe { env::set_var(NAME, "1") };
    }
}
