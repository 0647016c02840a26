//! The `stationcast` command.

use std::process::ExitCode;

// Tensor operations allocate their results, and the system allocator returns large ones to the kernel.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    stationcast::run_command(std::env::args_os().collect()).into()
}
