//! `stationcast nightly`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::Args;
use jiff::Timestamp;
use stationcast_data::Hour;
use stationcast_nightly::Config;

use crate::console::WrongCall;

/// Fetch, forecast and publish, unattended
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast nightly --example > nightly.toml
  stationcast nightly --config nightly.toml
  stationcast nightly --config nightly.toml --issue-time 2019-01-08

Exit codes: 0 published; 3 published, but a station or an input is missing; 1 nothing published.")]
pub struct Nightly {
    /// The job's settings; paths in it start from its folder
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    config: Option<PathBuf>,
    /// Print commented settings to start from
    #[arg(long, conflicts_with_all = ["config", "issue_time"])]
    example: bool,
    /// Backfill this issue time [default: the newest of the config's issue hours]
    #[arg(long, value_name = "TIME")]
    issue_time: Option<Hour>,
}

impl Nightly {
    pub fn run(self) -> Result<ExitCode> {
        let Some(path) = &self.config else {
            io::stdout().write_all(Config::EXAMPLE.as_bytes())?;
            return Ok(ExitCode::SUCCESS);
        };
        let now = Hour(Timestamp::now().as_second().div_euclid(3600).try_into()?);
        // A run from the future would stay `latest` until that day.
        if let Some(issue) = self.issue_time.filter(|&issue| issue > now) {
            bail!(WrongCall(format!("--issue-time {issue} has not come yet")));
        }
        let config = Config::load(path)?;
        let issue = self.issue_time.unwrap_or_else(|| config.issue_at(now));
        Ok(stationcast_nightly::run(&config, issue)?.exit_code().into())
    }
}
