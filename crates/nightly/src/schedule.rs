//! When the job is due.

use std::net::{Ipv4Addr, SocketAddr};
use std::str::FromStr;

use anyhow::{Error, Result, anyhow, ensure};
use serde::Deserialize;
use stationcast_core::Hour;

#[derive(Clone)]
pub struct Schedule {
    /// Of UTC. Their runs last, and are scored.
    pub(crate) issue_hours: Vec<usize>,
    /// Whether every other hour has an interim run.
    pub(crate) is_hourly: bool,
}

impl Schedule {
    /// The newest issue time that is not after `now`.
    pub fn issue_at(&self, now: Hour) -> Hour {
        if self.is_hourly { now } else { self.lasting_issue_at(now) }
    }

    pub(crate) fn lasting_issue_at(&self, now: Hour) -> Hour {
        let mut hours = (0..24).map(|ago| now - ago);
        hours.find(|hour| self.issue_hours.contains(&hour.of_day())).unwrap_or(now)
    }
}

/// The section of the config that only `serve` reads.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ServeKeys {
    pub listen: Address,
    pub token: Option<String>,
    /// From an issue time to the start of its job, so that the hour's readings can arrive.
    pub delay_minutes: u16,
    pub job_timeout_seconds: u32,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Address(pub SocketAddr);

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let address = text.trim().to_lowercase().replacen("localhost:", "127.0.0.1:", 1).parse();
        address.map(Self).map_err(|_| {
            anyhow!("{text:?} is not an address; write 127.0.0.1:8080 for this machine alone, or 0.0.0.0:8080 for your network")
        })
    }
}

impl TryFrom<String> for Address {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl Default for ServeKeys {
    fn default() -> Self {
        Self {
            listen: Address((Ipv4Addr::LOCALHOST, 8080).into()),
            token: None,
            delay_minutes: 10,
            job_timeout_seconds: 3600,
        }
    }
}

impl ServeKeys {
    pub(crate) fn check(&self) -> Result<()> {
        ensure!(
            !self.token.as_ref().is_some_and(|token| token.trim().is_empty()),
            "serve.token is empty; leave it out to ask for none"
        );
        ensure!(self.delay_minutes < 24 * 60, "serve.delay_minutes must be under 1440");
        ensure!(self.job_timeout_seconds > 0, "serve.job_timeout_seconds must be at least 1");
        Ok(())
    }
}
