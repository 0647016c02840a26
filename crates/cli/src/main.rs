//! The `stationcast` command.

mod commands;
mod console;

use std::process::ExitCode;

use clap::Parser;

// Tensor operations allocate their results, and the system allocator returns large ones to the kernel.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    stationcast_network::keep_candle_on_calling_threads();
    let cli = commands::Cli::parse();
    console::start(cli.quiet);
    cli.run().unwrap_or_else(|error| console::fail(&error))
}
