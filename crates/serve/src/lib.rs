//! Runs the job on its schedule, and serves what it has published.
//!
//! The job is another process, so nothing that it does can take the server down. Each request is
//! answered from one [`run::Run`], which is swapped whole when the output folder has a newer one.

mod connections;
mod open_meteo;
mod query;
mod reply;
mod routes;
mod run;
mod scheduler;
mod site;
mod token;

use std::ffi::OsString;
use std::net::TcpListener;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use stationcast_nightly::{Address, NightlyConfig};

use crate::scheduler::Scheduler;
use crate::site::Site;

/// How often the output folder and the clock are looked at.
const POLL: Duration = Duration::from_millis(100);

/// Serves until SIGTERM or SIGINT. `launcher` starts this program again, for the job; without
/// one, no job is run.
pub fn serve(
    config_path: &Path,
    listen: Option<Address>,
    launcher: Option<Vec<OsString>>,
) -> Result<()> {
    let config = NightlyConfig::load(config_path)?;
    let Address(address) = listen.unwrap_or(config.serve.listen);
    let listener =
        TcpListener::bind(address).with_context(|| format!("cannot listen on {address}"))?;
    let site = Arc::new(Site::new(&config)?);
    if !address.ip().is_loopback() && site.token.is_none() {
        log::warn!(
            "anyone who can reach {address} can read the forecasts and the stations' places; set serve.token or {} to ask for a token",
            token::VARIABLE
        );
    }
    site.refresh();
    let stop = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !stop.load(Ordering::Relaxed) {
                thread::sleep(POLL);
                site.refresh();
            }
        });
        if let Some(launcher) = launcher {
            let scheduler = Scheduler { launcher, config_path, site: &site, stop: &stop };
            scope.spawn(move || scheduler.run());
        }
        let served = connections::accept_until_signal(listener, Arc::clone(&site));
        stop.store(true, Ordering::Relaxed);
        served
    })
}
