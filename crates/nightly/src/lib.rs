//! The unattended job: fetch, forecast, score earlier runs, publish.

pub mod online;

mod adapted;
mod check;
mod config;
mod fetch;
mod fingerprint;
mod folder;
mod gather;
mod job;
mod metrics;
mod monitor;
mod revision;
mod roster;
mod status;
mod track_record;
mod triage;
mod wording;

pub use check::check;
pub use config::NightlyConfig;
pub use job::run;
pub use status::Outcome;
pub use track_record::{is_output_folder, published_forecasts};
