//! Starts the job when it is due, and again soon if it has failed.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use anyhow::{Result, bail};
use jiff::Timestamp;
use stationcast_nightly::{Outcome, deliver_waiting, supervise};

use crate::site::Site;
use crate::token;

/// Until a failed job or alert command is tried again. It doubles with each failure.
const FIRST_PAUSE_SECONDS: i64 = 60;
const LONGEST_PAUSE_SECONDS: i64 = 3600;

pub(crate) struct Scheduler<'a> {
    /// This program, and its first arguments.
    pub launcher: Vec<OsString>,
    pub config_path: &'a Path,
    pub site: &'a Site,
    pub stop: &'a AtomicBool,
}

/// What a job has left to be done before the next is due.
#[derive(Clone, Copy)]
enum Task {
    Job,
    Alerts,
}

impl Scheduler<'_> {
    /// Goes by the wall clock, which runs on while a machine sleeps.
    pub fn run(&self) {
        let now = || Timestamp::now().as_second();
        let (mut begun, mut next, mut pause) = (None, None, 0);
        while !self.stop.load(Ordering::Relaxed) {
            let due = Some(self.site.due_at(now()));
            if due != begun {
                (begun, next, pause) = (due, Some((Task::Job, i64::MIN)), FIRST_PAUSE_SECONDS);
            }
            match next {
                Some((task, at)) if at <= now() => {
                    next = self.attempt(task).map(|task| (task, now() + pause));
                    pause = LONGEST_PAUSE_SECONDS.min(2 * pause);
                }
                _ => thread::sleep(crate::POLL),
            }
        }
    }

    /// Returns what is still to be done.
    fn attempt(&self, task: Task) -> Option<Task> {
        let result = match task {
            Task::Alerts => deliver_waiting(self.config_path, self.stop).map(|()| None),
            Task::Job => {
                let outcome = self.job();
                let (name, left) = match outcome {
                    Ok(Outcome::Complete) => ("complete", None),
                    Ok(_) => ("partial", Some(Task::Alerts)),
                    Err(_) => ("failed", None),
                };
                self.site.state().last_job = Some(name);
                outcome.map(|_| left)
            }
        };
        result.unwrap_or_else(|error| {
            if !self.stop.load(Ordering::Relaxed) {
                log::error!("{error:#}");
            }
            Some(task)
        })
    }

    /// An error unless it has published.
    fn job(&self) -> Result<Outcome> {
        let mut command = Command::new(&self.launcher[0]);
        command.args(&self.launcher[1..]).args(["nightly", "--config"]).arg(self.config_path);
        command.env_remove(token::VARIABLE);
        let cause =
            match supervise(command, Vec::new(), self.site.keys.job_timeout_seconds, self.stop) {
                Ok((status, _)) => {
                    let mut published = [Outcome::Complete, Outcome::Partial].into_iter();
                    if let Some(outcome) =
                        published.find(|it| status.code() == Some(it.exit_code().into()))
                    {
                        return Ok(outcome);
                    }
                    format!("it ended with {status}")
                }
                Err(error) => format!("{error:#}"),
            };
        bail!(
            "the job failed and will be tried again, and any earlier run is still served: {cause}"
        )
    }
}
