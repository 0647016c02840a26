//! `stationcast serve`.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use stationcast_nightly::Address;

/// Run the job on its schedule, and serve what it has published
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast serve --config nightly.toml
  STATIONCAST_TOKEN=a-long-random-word stationcast serve --config nightly.toml --listen 0.0.0.0:8080")]
pub struct Serve {
    /// The job's settings, as for `nightly`
    #[arg(long, value_name = "FILE")]
    config: PathBuf,
    /// An IP address and a port [default: the config's, or else 127.0.0.1:8080]
    #[arg(long, value_name = "ADDRESS")]
    listen: Option<Address>,
    /// Only serve, because something else runs the job
    #[arg(long)]
    no_job: bool,
}

impl Serve {
    pub fn run(self, launcher: Vec<OsString>) -> Result<()> {
        stationcast_serve::serve(&self.config, self.listen, (!self.no_job).then_some(launcher))
    }
}
