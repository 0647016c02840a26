//! Reads whatever has arrived.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use stationcast_data::Dataset;
use stationcast_formats::InputFiles;

use crate::Config;
use crate::fetch::fetch;
use crate::status::Status;

/// Fetches and reads the inputs up to the issue time. What goes wrong is noted in `status`.
pub(crate) fn gather(config: &Config, status: &mut Status) -> Result<Dataset> {
    let inputs = &config.inputs;
    if let Some(script) = &inputs.fetch
        && let Err(error) =
            fetch(script, &config.home, status.issue_time, inputs.fetch_timeout_seconds)
    {
        status.problem(format!("the fetch command failed: {error:#}"));
    }
    let mut find = |patterns: &[String], note: fn(&mut Status, String)| {
        let mut paths = Vec::new();
        for pattern in patterns {
            let found = matches(config, pattern)?;
            if found.is_empty() {
                note(status, format!("no file matches {pattern}"));
            }
            paths.extend(found);
        }
        paths.sort();
        paths.dedup();
        anyhow::Ok(paths)
    };
    let sources = InputFiles {
        observations: find(&inputs.observations, Status::problem)?,
        stations: inputs.stations.as_deref().map(|path| config.resolve(path)),
        grids: find(&inputs.grids, Status::warn)?,
        guidance: find(&inputs.guidance, Status::warn)?.into_iter().map(Into::into).collect(),
        hints: inputs.hints.clone(),
        skip_bad_files: true,
        now: None,
    };
    ensure!(!sources.observations.is_empty(), "there are no observation files");
    let mut loaded = stationcast_formats::read(&sources)?;
    stationcast_formats::log_warnings(&loaded.warnings);
    for failure in loaded.failures {
        status.problem(format!("{}: {}", failure.path.display(), failure.reason));
    }
    loaded.data.drop_after(status.issue_time);
    Ok(loaded.data)
}

/// The paths that `pattern` matches, but for hidden files and the job's own output.
fn matches(config: &Config, pattern: &str) -> Result<Vec<PathBuf>> {
    let literal = config.resolve(Path::new(pattern));
    if literal.exists() {
        return Ok(vec![literal]);
    }
    let home = glob::Pattern::escape(&config.home.to_string_lossy());
    let pattern = Path::new(&home).join(pattern);
    let options =
        glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    // A folder that cannot be listed is passed on, for the reader to report.
    let found = glob::glob_with(&pattern.to_string_lossy(), options)?;
    let found = found.map(|entry| entry.unwrap_or_else(|error| error.path().to_owned()));
    let output = config.resolve(&config.output.folder);
    Ok(found.filter(|path| !path.starts_with(&output)).collect())
}
