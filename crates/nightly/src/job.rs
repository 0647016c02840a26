//! The job, from the lock to the metrics.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Error, Result, bail};
use stationcast_core::{Hour, set_wording};

use crate::NightlyConfig;
use crate::alerts::send_alerts;
use crate::findings::log_findings;
use crate::folder::Busy;
use crate::monitor::{Monitor, note_failure};
use crate::night::Night;
use crate::status::{Outcome, Status};
use crate::wording::as_config_key;

/// Publishes the forecast for `issue`, by default the newest that is due. After an error the last
/// good run is still `latest`, and monitoring has been told.
pub fn run(config_path: &Path, issue: Option<Hour>) -> Result<Outcome> {
    set_wording(as_config_key);
    let config = NightlyConfig::load(config_path).inspect_err(|error| {
        if let Some(monitor) = Monitor::of_broken_config(config_path) {
            let mut status = Status::new(issue.or(monitor.present()).unwrap_or_else(Hour::now));
            status.fail(error);
            monitor.report(&mut status);
        }
    })?;
    let mut night = Night::new(&config, issue);
    let (lock, result) = match night.folder.lock() {
        Err(error) if error.is::<Busy>() => return Err(error),
        Err(error) => (None, Err(error)),
        Ok(lock) => (Some(lock), night.publish()),
    };
    let Night { folder, mut status, .. } = night;
    log_findings(&status);
    let monitor = Monitor::of(&config);
    if let Err(error) = &result {
        status.fail(error);
    }
    // Also after a failure, since earlier alerts may be waiting. A run goes only once its alerts are safe.
    if lock.is_some()
        && send_alerts(&config, &mut status, &AtomicBool::new(false))
        && result.is_ok()
        && monitor.present() <= Some(status.issue_time)
    {
        note_failure(folder.prune(status.issue_time, config.output.keep_days), &mut status);
    }
    monitor.report(&mut status);
    result.map(|()| status.outcome)
}

/// Runs the job for each of its issue times from `first` to `last`. One that fails stops no other.
pub fn replay(config_path: &Path, first: Hour, last: Hour) -> Result<Outcome> {
    let config = NightlyConfig::load(config_path)?;
    let (schedule, newest) = (config.schedule(), config.folder().runs()?.pop());
    // An interim run behind the newest one would be of use to nobody.
    let is_due = |&hour: &Hour| match newest.is_some_and(|run| hour < run.issue) {
        true => schedule.lasting_issue_at(hour) == hour,
        false => schedule.issue_at(hour) == hour,
    };
    let mut outcomes = Vec::new();
    for issue in first.through(last, 1).filter(is_due) {
        outcomes.push(match run(config_path, Some(issue)) {
            Err(error) if !error.is::<Busy>() => {
                log::error!("the job for {issue} failed: {error:#}");
                Outcome::Failed
            }
            outcome => outcome?,
        });
    }
    match outcomes[..] {
        [] => bail!("none of forecast.issue_hours lies from {first} to {last}"),
        [one, ..] if outcomes.iter().all(|&other| other == one) => Ok(one),
        _ => Ok(Outcome::Partial),
    }
}

/// Between jobs, tries the alerts' command again and tells monitoring how that went. `lost` is the
/// issue time and the fate of a job that could not report for itself. Returns the last job's
/// outcome as it now is, and whether the command is still to be tried again.
pub fn follow_up(
    config_path: &Path,
    lost: Option<(Hour, &Error)>,
    stop: &AtomicBool,
) -> Result<(Outcome, bool)> {
    let config = NightlyConfig::load(config_path)?;
    let folder = config.folder();
    let _lock = folder.lock()?;
    let mut status = match lost {
        None => Status::read(&folder.root)?.context("no job has left its status")?,
        Some((issue, error)) => {
            let mut status = Status::new(issue);
            status.fail(error);
            status
        }
    };
    if status.forget_failed_alerts() || lost.is_some() {
        send_alerts(&config, &mut status, stop);
        Monitor::of(&config).report(&mut status);
    }
    Ok((status.outcome, status.has_failed_alerts()))
}
