//! Tells monitoring how the job ended, by whatever way is still open.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Result};
use stationcast_core::{Hour, Warning, WarningKind};
use stationcast_formats::read_config;
use toml::de::{DeTable, DeValue};

use crate::alerts::Alerts;
use crate::bulletin::Bulletin;
use crate::config::{home_of, resolve};
use crate::folder::{METRICS, OutputFolder, STATUS, write_if_changed};
use crate::metrics::Published;
use crate::status::Status;
use crate::{NightlyConfig, metrics};

/// A misspelt key is taken for the right one if it is this many edits from it.
const MOST_TYPOS: usize = 2;

pub(crate) struct Monitor {
    folder: Option<OutputFolder>,
    metrics: PathBuf,
    site: Option<String>,
    /// What the last job left. It is read only once, since a large network's takes long.
    earlier: OnceLock<Result<Option<Status>>>,
}

impl Monitor {
    /// A file of metrics that `is_named` in the config may share its collector with other jobs', so
    /// the `root` then stands in for a missing `site`.
    fn new(root: Option<PathBuf>, metrics: PathBuf, is_named: bool, site: Option<String>) -> Self {
        let site = site.or_else(|| Some(root.as_ref().filter(|_| is_named)?.display().to_string()));
        let folder = root.map(|root| OutputFolder { root });
        Self { folder, metrics, site, earlier: OnceLock::new() }
    }

    pub fn of(config: &NightlyConfig) -> Self {
        let (root, output) = (Some(config.folder().root), &config.output);
        Self::new(root, config.metrics_path(), output.metrics.is_some(), output.site.clone())
    }

    /// From what can still be made out of a config that does not load. It leads only to files that
    /// an earlier job wrote, since the paths may be the very thing that is wrong.
    pub fn of_broken_config(path: &Path) -> Option<Self> {
        let (text, home) = (read_config(path).ok()?, home_of(path).ok()?);
        let path = |key| Some(resolve(&home, Path::new(&salvage(&text, key)?)));
        let root = path("folder").filter(|root| root.join(STATUS).is_file());
        let named = path("metrics");
        let metrics = named.clone().or_else(|| Some(root.as_ref()?.join(METRICS)))?;
        metrics.is_file().then(|| Self::new(root, metrics, named.is_some(), salvage(&text, "site")))
    }

    /// The newest issue time that any job has published or attempted.
    pub fn present(&self) -> Option<Hour> {
        let attempted =
            self.earlier_status().iter().flatten().next().map(|status| status.issue_time);
        let measured = self.earlier_metrics().and_then(|text| metrics::job_issue(&text));
        self.latest().max(attempted).max(measured)
    }

    fn latest(&self) -> Option<Hour> {
        Some(self.folder.as_ref()?.runs().ok()?.pop()?.issue)
    }

    fn earlier_status(&self) -> &Result<Option<Status>> {
        let read = || self.folder.as_ref().map_or(Ok(None), |folder| Status::read(&folder.root));
        self.earlier.get_or_init(read)
    }

    fn earlier_metrics(&self) -> Option<String> {
        self.metrics.is_file().then(|| fs::read_to_string(&self.metrics).ok())?
    }

    /// Writes `status.json` and the metrics. What cannot be written becomes a problem of `status`.
    pub fn report(self, status: &mut Status) {
        if self.present() > Some(status.issue_time) {
            // A backfill is not the present, but it may be the newest run.
            let earlier = self.earlier_metrics().zip(self.latest());
            if let Some(text) =
                earlier.and_then(|(text, latest)| metrics::with_latest(&text, latest))
            {
                note_failure(self.write_metrics(&text), status);
            }
            return;
        }
        let earlier = self.earlier_status();
        // A job that failed before it saw its stations has failed them all.
        if let (Ok(Some(earlier)), Some(error)) = (earlier, status.error.clone())
            && status.stations.is_empty()
        {
            status.stations = earlier.stations.clone();
            status.fail(&anyhow::Error::msg(error));
        }
        // A later release's file is left alone.
        let folder = self.folder.as_ref().filter(|_| earlier.is_ok());
        let write_status = |status: &Status| folder.map_or(Ok(()), |it| status.write(&it.root));
        let (written, published) = rayon::join(|| write_status(status), || self.published());
        note_failure(written, status);
        let measured =
            self.write_metrics(&metrics::render(status, &published, self.site.as_deref()));
        if note_failure(measured, status) {
            let _ = write_status(status);
        }
    }

    fn published(&self) -> Published {
        let newest = self.folder.as_ref().and_then(|it| Some((it, it.runs().ok()?.pop()?)));
        let run = newest.map(|(folder, run)| folder.folder(run));
        Published {
            issue: newest.map(|(_, run)| run.issue),
            bulletin: run.as_ref().and_then(|run| Bulletin::read(run).ok()?),
            alerts: run.as_ref().and_then(|run| Alerts::read(run).ok()?),
        }
    }

    /// On a full disk or in a read-only folder, old figures that say all is well must still go.
    fn write_metrics(&self, text: &str) -> Result<()> {
        let path = &self.metrics;
        write_if_changed(path, text.as_bytes()).or_else(|error| {
            if path.is_file() && fs::write(path, text).is_ok() {
                return Ok(());
            }
            let removed = path.is_file() && fs::remove_file(path).is_ok();
            Err(error).context(if removed {
                "the old metrics were removed"
            } else {
                "the metrics are out of date"
            })
        })
    }
}

/// Whether `outcome` is a failure, which is then logged and counted as a problem.
pub(crate) fn note_failure(outcome: Result<()>, status: &mut Status) -> bool {
    let Err(error) = outcome else { return false };
    status.late_problem(Warning::new(WarningKind::Other, format!("{error:#}")));
    true
}

/// The text of the key that is spelt most like `wanted`, in any table, from any line that parses.
fn salvage(config: &str, wanted: &str) -> Option<String> {
    fn texts(table: &DeTable<'_>, found: &mut Vec<(String, String)>) {
        for (key, value) in table {
            match value.get_ref() {
                DeValue::String(text) => {
                    found.push((key.get_ref().to_lowercase(), text.to_string()))
                }
                DeValue::Table(inner) => texts(inner, found),
                _ => {}
            }
        }
    }
    let mut found = Vec::new();
    config.lines().for_each(|line| texts(DeTable::parse_recoverable(line).0.get_ref(), &mut found));
    let typos = |key: &str| strsim::osa_distance(key, wanted);
    let near = found.into_iter().filter(|(key, _)| typos(key) <= MOST_TYPOS.min(wanted.len() / 3));
    near.min_by_key(|(key, _)| typos(key)).map(|(_, text)| text)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_output_folder_is_found_in_a_config_with_any_one_slip() {
        for config in [
            "inputs.observations = ['obs'\noutput.folder = 'out'",
            "[ouput]\nfolder = 'out'",
            "[output\nfolder = 'out' # here",
            "[forecast]\nmodel = 'm'\n[output]\nfoldr = 'out'",
            "output = { folder = 'out', keep_day = 3 }",
        ] {
            assert_eq!(super::salvage(config, "folder").as_deref(), Some("out"), "{config}");
        }
        assert_eq!(super::salvage("# folder = 'out'\nmodel = 'm'", "folder"), None);
    }
}
