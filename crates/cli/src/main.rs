//! The `stationcast` command.

use std::process::ExitCode;

// Tensor operations allocate their results, and the system allocator returns large ones to the kernel.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let program = std::env::current_exe().unwrap_or_else(|_| "stationcast".into());
    stationcast::run_command(vec![program.into()], std::env::args_os().collect()).into()
}
