//! All that the server knows: the newest run that can be read, the metrics, and how the job fares.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use hyper::body::Bytes;
use jiff::Timestamp;
use serde::Serialize;
use stationcast_core::{CallRules, Hour};
use stationcast_nightly::{NightlyConfig, Outcome, OutputFolder, RunName, Schedule, ServeKeys};

use crate::run::{Run, tag};
use crate::token::Token;

/// A run is stale once the job that should have replaced it is this late.
const GRACE_SECONDS: i64 = 2 * 3600;
/// A run that could not be opened is tried again after this long.
const REOPEN: Duration = Duration::from_secs(30);

pub(crate) struct Site {
    pub token: Option<Token>,
    pub calls: CallRules,
    pub keys: ServeKeys,
    schedule: Schedule,
    folder: OutputFolder,
    metrics_path: PathBuf,
    state: Mutex<State>,
}

#[derive(Clone, Default)]
pub(crate) struct State {
    pub run: Option<Arc<Run>>,
    /// With the time at which the file was written.
    pub metrics: Option<(SystemTime, Bytes)>,
    /// How the last job that this server ran has ended.
    pub last_job: Option<Outcome>,
    /// The tag of `latest` when runs were last opened, and when that was.
    tried: Option<(Option<String>, Instant)>,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Age {
    pub run: RunName,
    pub issue_time: Hour,
    /// Since the issue time.
    pub age_seconds: i64,
    pub stale: bool,
}

impl Site {
    pub fn new(config: &NightlyConfig) -> Result<Self> {
        Ok(Self {
            token: Token::new(config.serve.token.as_deref()),
            calls: config.rules()?,
            keys: config.serve.clone(),
            schedule: config.schedule(),
            folder: config.folder(),
            metrics_path: config.metrics_path(),
            state: Mutex::default(),
        })
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The newest issue time whose job should have started by `unix_seconds`.
    pub fn due_at(&self, unix_seconds: i64) -> Hour {
        let hours = (unix_seconds - 60 * i64::from(self.keys.delay_minutes)).div_euclid(3600);
        self.schedule.issue_at(Hour(hours as i32))
    }

    pub fn age(&self, run: RunName, now: Timestamp) -> Age {
        Age {
            run,
            issue_time: run.issue,
            age_seconds: now.as_second() - run.issue.unix_seconds(),
            stale: run.issue < self.due_at(now.as_second() - GRACE_SECONDS),
        }
    }

    /// Takes up what the job has written since the last call. Requests go on meanwhile.
    pub fn refresh(&self) {
        let State { run, metrics, tried, .. } = self.state().clone();
        let (latest, served) =
            (self.folder.latest().and_then(|it| self.tag(it)), run.as_ref().map(|it| &it.tag));
        let is_tried = tried.is_some_and(|(name, when)| name == latest && when.elapsed() < REOPEN);
        if (latest.as_ref() != served || latest.is_none()) && !is_tried {
            let run = self.newest_readable(run.as_ref()).or(run);
            let mut state = self.state();
            (state.run, state.tried) = (run, Some((latest, Instant::now())));
        }
        let written = fs::metadata(&self.metrics_path).and_then(|it| it.modified()).ok();
        if written != metrics.map(|(written, _)| written) {
            let text = fs::read(&self.metrics_path).ok().map(Bytes::from);
            self.state().metrics = written.zip(text);
        }
    }

    fn tag(&self, run: RunName) -> Option<String> {
        tag(run, &self.folder.folder(run))
    }

    fn newest_readable(&self, served: Option<&Arc<Run>>) -> Option<Arc<Run>> {
        let names = self.folder.runs().inspect_err(|error| log::warn!("{error:#}")).ok()?;
        names.into_iter().rev().find_map(|name| {
            served.filter(|run| Some(&run.tag) == self.tag(name).as_ref()).cloned().or_else(|| {
                let opened = Run::open(name, &self.folder.folder(name));
                opened
                    .inspect_err(|error| log::warn!("run {name} is not served: {error:#}"))
                    .ok()
                    .map(Arc::new)
            })
        })
    }
}
