//! `stationcast nightly`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use clap::Args;

use stationcast_core::Hour;
use stationcast_nightly::{NightlyConfig, Outcome};

use crate::console::{self, WrongCall};

/// Fetch, forecast and publish, unattended
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast nightly --example > nightly.toml
  stationcast nightly --config nightly.toml --check
  stationcast nightly --config nightly.toml
  stationcast nightly --config nightly.toml --issue-time 2019-01-08
  stationcast nightly --config nightly.toml --from 2019-01-01 --to 2019-01-14

Exit codes: 0 published; 3 published, but a station or an input is missing; 1 nothing published.")]
pub struct Nightly {
    /// The job's settings; paths in it start from its folder
    #[arg(long, value_name = "FILE", required_unless_present = "example")]
    config: Option<PathBuf>,
    /// Print commented settings to start from
    #[arg(long, conflicts_with_all = ["config", "issue_time", "check", "from", "test_alert"])]
    example: bool,
    /// Read the config and the inputs and say what the job would do; fetch and publish nothing
    #[arg(long)]
    check: bool,
    /// Backfill this issue time [default: the newest of the config's issue hours]
    #[arg(long, value_name = "TIME")]
    issue_time: Option<Hour>,
    /// Replay the job at each of its issue times from this one on
    #[arg(long, value_name = "TIME", conflicts_with_all = ["issue_time", "check"])]
    from: Option<Hour>,
    /// The end of the replay, included [default: now]
    #[arg(long, value_name = "TIME", requires = "from")]
    to: Option<Hour>,
    /// Give a made-up alert to the config's command, and do nothing else
    #[arg(long, conflicts_with_all = ["issue_time", "check", "from"])]
    test_alert: bool,
}

impl Nightly {
    pub fn run(self) -> Result<u8> {
        let Some(path) = &self.config else {
            io::stdout().write_all(NightlyConfig::EXAMPLE.as_bytes())?;
            return Ok(0);
        };

        // A run from the future would stay `latest` until that day.
        let now = Hour::now();
        for (flag, time) in
            [("--issue-time", self.issue_time), ("--from", self.from), ("--to", self.to)]
        {
            if let Some(time) = time.filter(|&time| time > now) {
                bail!(WrongCall(format!("{flag} {time} has not come yet")));
            }
        }
        let outcome = if self.test_alert {
            stationcast_nightly::send_test(path)?;
            log::info!("alerts.command took the test");
            Outcome::Complete
        } else if let Some(from) = self.from {
            let to = self.to.unwrap_or(now);
            ensure!(from <= to, WrongCall(format!("--from {from} is after --to {to}")));
            stationcast_nightly::replay(path, from, to)?
        } else if self.check {
            let (outcome, findings) = stationcast_nightly::check(path, self.issue_time)?;
            writeln!(io::stdout(), "{}", console::inert(&findings))?;
            outcome
        } else {
            stationcast_nightly::run(path, self.issue_time)?
        };
        Ok(outcome.exit_code())
    }
}
