//! The command line: one file for each command.

mod backtest;
mod contest;
mod evaluate;
mod fetch;
mod forecast;
mod forecasting;
mod import;
mod ingest;
mod inputs;
mod inspect;
mod nightly;
mod output;
mod preset;
mod scoring;
mod selection;
mod serve;
mod stream;
mod train;
mod training;
mod weights;

use std::ffi::OsString;
use std::io::{self, Write};

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

pub use training::load_config;

/// Hourly temperature and wind forecasts for weather stations, 72 hours ahead.
#[derive(Parser)]
#[command(name = "stationcast", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print only results, warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Threads to compute with; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Forecast(forecast::Forecast),
    Train(train::Train),
    Evaluate(evaluate::Evaluate),
    Backtest(backtest::Backtest),
    Nightly(nightly::Nightly),
    Serve(serve::Serve),
    Fetch(fetch::Fetch),
    Ingest(ingest::Ingest),
    Inspect(inspect::Inspect),
    #[command(subcommand)]
    Contest(contest::Contest),
    Import(import::Import),
    Preset(preset::Preset),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  stationcast completions bash > ~/.local/share/bash-completion/completions/stationcast"
    )]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Cli {
    /// Returns the exit code. `launcher` starts this program again.
    pub fn run(self, mut launcher: Vec<OsString>) -> Result<u8> {
        if let Some(threads) = self.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
            launcher.push(format!("--threads={threads}").into());
        }
        launcher.extend(self.quiet.then(|| "--quiet".into()));
        match self.command {
            Command::Forecast(command) => command.run()?,
            Command::Train(command) => command.run()?,
            Command::Evaluate(command) => command.run()?,
            Command::Backtest(command) => command.run()?,
            Command::Nightly(command) => return command.run(),
            Command::Serve(command) => command.run(launcher)?,
            Command::Fetch(command) => command.run()?,
            Command::Ingest(command) => command.run()?,
            Command::Inspect(command) => command.run()?,
            Command::Contest(command) => command.run()?,
            Command::Import(command) => command.run()?,
            Command::Preset(command) => command.run()?,
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "stationcast", &mut script);
                io::stdout().write_all(&script)?;
            }
        }
        Ok(0)
    }
}
