//! The unattended job: fetch, forecast, score earlier runs, publish.

pub mod online;

mod adapted;
mod config;
mod fetch;
mod fingerprint;
mod gather;
mod job;
mod metrics;
mod site;
mod status;
mod track_record;
mod triage;

pub use config::Config;
pub use job::run;
pub use status::Outcome;
