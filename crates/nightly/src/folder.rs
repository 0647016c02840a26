//! The output folder: dated runs that never change, and `latest`, a link to the newest.
//!
//! A run is built under a temporary name and renamed, and only then is the link swapped. A crash
//! at any point leaves `latest` whole, and the next job tidies up and moves it.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::{self, File, TryLockError};
use std::ops::RangeBounds;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};
use stationcast_core::Hour;
use stationcast_core::atomic::{self, TEMPORARY_PREFIX};

const RUNS: &str = "runs";
const LATEST: &str = "latest";
const LOCK: &str = ".lock";
pub(crate) const ONLINE: &str = "online";
pub(crate) const DOWNLOADS: &str = "downloads";
pub(crate) const STATUS: &str = "status.json";
pub(crate) const METRICS: &str = "metrics.prom";
pub(crate) const OUTBOX: &str = "outbox.json";
/// All that the job keeps in the folder.
pub(crate) const OWN_NAMES: [&str; 7] = [RUNS, LATEST, LOCK, ONLINE, STATUS, METRICS, OUTBOX];
/// An empty file in each run that only stands until the next hours' runs replace it.
pub(crate) const INTERIM: &str = ".interim";
/// An interim run stays this long, for whoever is still reading it.
const INTERIM_HOURS: i32 = 3;

/// `2019-01-08T00Z`, or `2019-01-08T00Z.2` when the inputs changed and the night was run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct RunName {
    pub issue: Hour,
    pub revision: u32,
}

impl RunName {
    pub fn first(issue: Hour) -> Self {
        Self { issue, revision: 1 }
    }

    /// Accepts only the exact spelling, so that nobody's own folder is taken for a run.
    pub fn parse(text: &str) -> Option<Self> {
        let (issue, revision) = text.split_once('.').unwrap_or((text, "1"));
        let name = Self { issue: issue.parse().ok()?, revision: revision.parse().ok()? };
        (name.to_string() == text).then_some(name)
    }
}

impl fmt::Display for RunName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.issue.civil().strftime("%Y-%m-%dT%HZ"))?;
        if self.revision > 1 { write!(f, ".{}", self.revision) } else { Ok(()) }
    }
}

impl From<RunName> for String {
    fn from(run: RunName) -> Self {
        run.to_string()
    }
}

impl TryFrom<String> for RunName {
    type Error = anyhow::Error;
    fn try_from(text: String) -> Result<Self> {
        Self::parse(&text).with_context(|| format!("{text:?} is not the name of a run"))
    }
}

/// Another job holds the lock, and will report for itself.
#[derive(Debug)]
pub(crate) struct Busy(PathBuf);

impl fmt::Display for Busy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "another job is running: it holds {}", self.0.display())
    }
}

impl std::error::Error for Busy {}

#[derive(Clone)]
pub struct OutputFolder {
    pub root: PathBuf,
}

impl OutputFolder {
    /// Takes the lock, which the kernel releases however the process ends, and clears what a crash left.
    pub(crate) fn lock(&self) -> Result<File> {
        let (root, path) = (&self.root, self.root.join(LOCK));
        let lock = fs::create_dir_all(root.join(RUNS))
            .and_then(|()| File::options().create(true).append(true).open(&path))
            .with_context(|| format!("cannot write to {}", root.display()))?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => bail!(Busy(path)),
            locked => locked.with_context(|| format!("cannot lock {}", path.display()))?,
        }
        let leftover = |name: &str| name.starts_with(TEMPORARY_PREFIX);
        remove_folders(root, leftover)?;
        remove_folders(&root.join(RUNS), leftover)?;
        Ok(lock)
    }

    pub fn folder(&self, run: RunName) -> PathBuf {
        self.root.join(RUNS).join(run.to_string())
    }

    /// Oldest first. It takes no lock, since a run appears whole.
    pub fn runs(&self) -> Result<Vec<RunName>> {
        let folder = self.root.join(RUNS);
        let names = if folder.exists() { names_in(&folder)? } else { Vec::new() };
        let mut runs: Vec<_> = names.iter().filter_map(|name| RunName::parse(name)).collect();
        runs.sort();
        Ok(runs)
    }

    /// The last revision of each of the `issues`, but for the interim runs. Oldest first.
    pub(crate) fn lasting_runs(&self, issues: impl RangeBounds<Hour>) -> Result<Vec<RunName>> {
        let runs = self.runs()?.into_iter();
        let runs = runs.filter(|&run| issues.contains(&run.issue) && !self.is_interim(run));
        Ok(BTreeMap::from_iter(runs.map(|run| (run.issue, run))).into_values().collect())
    }

    fn is_interim(&self, run: RunName) -> bool {
        self.folder(run).join(INTERIM).exists()
    }

    /// Where `latest` leads, which is quicker to find than the newest of the [`Self::runs`].
    pub fn latest(&self) -> Option<RunName> {
        RunName::parse(fs::read_link(self.root.join(LATEST)).ok()?.file_name()?.to_str()?)
    }

    /// Makes `run` appear with all that `fill` writes into a folder, or not at all.
    pub(crate) fn publish(
        &self,
        run: RunName,
        fill: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<()> {
        let folder = self.folder(run);
        let attempt = || {
            let scratch = atomic::scratch_beside(&folder)?;
            let draft = scratch.path().join("run");
            fs::create_dir(&draft)?;
            fill(&draft)?;
            atomic::rename(&draft, &folder)
        };
        attempt().with_context(|| format!("cannot publish {}", folder.display()))
    }

    /// Points `latest` at the newest run, so a backfill never moves it back.
    pub(crate) fn move_latest(&self) -> Result<()> {
        let Some(newest) = self.runs()?.pop() else { return Ok(()) };
        let (link, target) = (self.root.join(LATEST), Path::new(RUNS).join(newest.to_string()));
        if fs::read_link(&link).is_ok_and(|current| current == target) {
            return Ok(());
        }
        let attempt = || {
            let scratch = atomic::scratch_beside(&link)?;
            symlink(&target, scratch.path().join(LATEST))?;
            atomic::rename(&scratch.path().join(LATEST), &link)
        };
        attempt().with_context(|| format!("cannot move the link {}", link.display()))
    }

    /// Removes the runs that are too old at `present`. Each vanishes whole.
    pub(crate) fn prune(&self, present: Hour, keep_days: Option<u16>) -> Result<()> {
        let is_too_old = |&run: &RunName| {
            let age = present - run.issue;
            keep_days.is_some_and(|days| age >= i32::from(days) * 24)
                || (age >= INTERIM_HOURS && self.is_interim(run))
        };
        for run in self.runs()?.into_iter().filter(is_too_old) {
            let folder = self.folder(run);
            let bin = atomic::scratch_beside(&folder)?;
            fs::rename(&folder, bin.path().join("run"))
                .with_context(|| format!("cannot prune {}", folder.display()))?;
        }
        Ok(())
    }
}

fn names_in(folder: &Path) -> Result<Vec<String>> {
    let list = || -> std::io::Result<_> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
    };
    list().with_context(|| format!("cannot list {}", folder.display()))
}

/// Removes the subfolders whose names are `unwanted`. One that will not go does no harm.
pub(crate) fn remove_folders(parent: &Path, unwanted: impl Fn(&str) -> bool) -> Result<()> {
    for name in names_in(parent)?.into_iter().filter(|name| unwanted(name)) {
        let path = parent.join(name);
        if let Err(error) = fs::remove_dir_all(&path) {
            log::warn!("cannot remove {}: {error}", path.display());
        }
    }
    Ok(())
}

/// Leaves the file and its time stamp alone if it already holds `bytes`.
pub(crate) fn write_if_changed(path: &Path, bytes: &[u8]) -> Result<()> {
    let same = path.is_file() && fs::read(path).is_ok_and(|old| old == bytes);
    if same { Ok(()) } else { atomic::write(path, bytes) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_exact_names_are_runs_and_revisions_sort_by_number() {
        let run = |name| RunName::parse(name);
        assert!(run("2019-01-08T00Z") < run("2019-01-08T00Z.2"));
        assert!(run("2019-01-08T00Z.2") < run("2019-01-08T00Z.10"));
        for other in ["2019-01-08", "2019-01-08T00Z.bak", "2019-01-08T00Z.1", "notes"] {
            assert_eq!(run(other), None, "{other}");
        }
    }
}
