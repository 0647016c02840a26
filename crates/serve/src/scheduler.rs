//! Starts the job when it is due, and again soon if it has failed.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use anyhow::Context;
use jiff::Timestamp;
use stationcast_core::Hour;
use stationcast_nightly::{Outcome, follow_up, supervise};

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
            let due = self.site.due_at(now());
            if Some(due) != begun {
                (begun, next, pause) =
                    (Some(due), Some((Task::Job, i64::MIN)), FIRST_PAUSE_SECONDS);
            }
            match next {
                Some((task, at)) if at <= now() => {
                    next = self.attempt(task, due).map(|task| (task, now() + pause));
                    pause = LONGEST_PAUSE_SECONDS.min(2 * pause);
                }
                _ => thread::sleep(crate::POLL),
            }
        }
    }

    /// Returns what is still to be done.
    fn attempt(&self, task: Task, issue: Hour) -> Option<Task> {
        let ended = match task {
            Task::Job => {
                let outcome = self.job(issue);
                Ok((outcome, outcome == Outcome::Partial))
            }
            Task::Alerts => follow_up(self.config_path, None, self.stop),
        };
        let Ok((outcome, may_wait)) = ended.inspect_err(|error| log::error!("{error:#}")) else {
            return Some(task);
        };
        self.site.state().last_job = Some(outcome);
        if outcome == Outcome::Failed { Some(Task::Job) } else { may_wait.then_some(Task::Alerts) }
    }

    fn job(&self, issue: Hour) -> Outcome {
        let mut command = Command::new(&self.launcher[0]);
        command.args(&self.launcher[1..]).args(["nightly", "--config"]).arg(self.config_path);
        command.env_remove(token::VARIABLE);
        let timeout = self.site.keys.job_timeout_seconds;
        let ended = supervise(command, Vec::new(), timeout, self.stop).and_then(|(status, _)| {
            let mut outcomes = [Outcome::Complete, Outcome::Partial, Outcome::Failed].into_iter();
            let outcome = outcomes.find(|it| status.code() == Some(it.exit_code().into()));
            outcome.with_context(|| format!("it ended with {status}"))
        });
        ended.context("the job did not finish").unwrap_or_else(|error| {
            if !self.stop.load(Ordering::Relaxed) {
                log::error!("{error:#}");
                let reported = follow_up(self.config_path, Some((issue, &error)), self.stop);
                reported.err().inspect(|error| log::error!("{error:#}"));
            }
            Outcome::Failed
        })
    }
}
