//! The unattended job: fetch, forecast, score earlier runs, publish, and send alerts.

pub mod online;

mod adapted;
mod alerts;
mod bulletin;
mod check;
mod child;
mod config;
mod findings;
mod fingerprint;
mod folder;
mod gather;
mod job;
mod metrics;
mod monitor;
mod night;
mod revision;
mod roster;
mod run_files;
mod schedule;
mod status;
mod track_record;
mod triage;
mod wording;

pub use alerts::{ALERTS, Alerts, send_test};
pub use bulletin::{BULLETIN, Bulletin, RecentReadings, StationBrief};
pub use check::check;
pub use child::supervise;
pub use config::NightlyConfig;
pub use folder::{OutputFolder, RunName};
pub use job::{follow_up, replay, run};
pub use run_files::{DAILY, REPORT, SCORES};
pub use schedule::{Address, Schedule, ServeKeys};
pub use status::Outcome;
pub use track_record::{is_output_folder, published_forecasts};
