//! Reads whatever has arrived.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use stationcast_core::quality::RemovalCounts;
use stationcast_core::yearly::LONG_HISTORY_HOURS;
use stationcast_core::{HISTORY_HOURS, Hour, Listing, Station, Warning, WarningKind, some_of};
use stationcast_engine::{Live, Observations, Scope};
use stationcast_fetch::{fetch_for, use_kept};
use stationcast_formats::{GuidanceFile, InputFiles, PendingRead, Recent};

use crate::config::{ForecastKeys, with_home};
use crate::folder::{OWN_NAMES, OutputFolder};
use crate::status::Status;
use crate::{NightlyConfig, roster};

/// A file that loses more than this share of its rows is a problem, and not only worth a warning.
const TOLERATED_LOSS: f64 = 0.1;

/// Reads the inputs up to the issue time, offline unless it may `download`. What goes wrong is noted
/// in `status`.
pub(crate) fn gather(
    config: &NightlyConfig,
    folder: &OutputFolder,
    status: &mut Status,
    download: bool,
) -> Result<Observations> {
    let (inputs, issue) = (&config.inputs, status.issue_time);
    let since = first_hour_of_use(issue, config.output.score_days);
    let mut find = |patterns: &[String], note: fn(&mut Status, Warning)| {
        let mut paths = Vec::new();
        for pattern in patterns {
            let mut found = Vec::new();
            for pattern in for_each_year(pattern, since, issue) {
                found.extend(matches(config, &pattern)?);
            }
            if found.is_empty() {
                note(
                    status,
                    Warning::new(WarningKind::MissingInput, format!("no file matches {pattern}")),
                );
            }
            paths.extend(found);
        }
        paths.sort();
        paths.dedup();
        anyhow::Ok(paths)
    };
    let mut guidance = Vec::new();
    for GuidanceFile { name, path } in config.guidance()? {
        let found = find(&[path.display().to_string()], Status::warn)?;
        guidance.extend(found.into_iter().map(|path| GuidanceFile { name: name.clone(), path }));
    }
    guidance.sort();
    guidance.dedup();
    let files = InputFiles {
        observations: find(&inputs.observations, Status::problem)?,
        stations: inputs.stations.as_deref().map(|path| config.resolve(path)),
        place: config.place()?,
        sites: inputs.sites.as_deref().map(|path| config.resolve(path)),
        named: roster::wanted_by_name(config, folder, issue)?,
        grids: find(&inputs.grids, Status::warn)?,
        guidance,
        hints: inputs.hints.clone().with_profile_at(|path| config.resolve(path)),
        skip_bad_files: true,
        recent: Some(Recent { first: since, last: issue }),
        ..InputFiles::default()
    };
    let mut reading = PendingRead::start(&files)?;
    if inputs.observations.is_empty() {
        reading = reading.with_lone_site()?;
    }
    let now = Hour::now();
    let is_tonight = issue == config.schedule().issue_at(now);
    if let Some(plan) = config.plan((!is_tonight).then_some(issue)) {
        let ForecastKeys { only, exclude, .. } = &config.forecast;
        let wanted = |Station { id, listing, .. }: &Station| {
            let is_chosen = only.as_ref().is_none_or(|ids| ids.contains(id));
            (is_chosen || *listing == Listing::Site) && !exclude.contains(id)
        };
        if download {
            let fetched = fetch_for(&plan, &mut reading, wanted)?;
            fetched.failures.into_iter().for_each(|failure| status.problem(failure));
            fetched.warnings.into_iter().for_each(|warning| status.warn(warning));
        } else {
            use_kept(&plan, &mut reading, wanted)?;
        }
    }
    ensure!(reading.has_stations(), "there are no observation files");
    let live = is_tonight.then_some(Live { stations: None, now });
    let observations = Observations::finish(
        reading,
        &Scope { until: Some(issue), stations: None, delays: config.delays(), live },
    )?;
    note_doubts(&observations, status);
    Ok(observations)
}

fn note_doubts(observations: &Observations, status: &mut Status) {
    for failure in &observations.failures {
        status.problem(
            Warning::new(WarningKind::UnreadableFile, &failure.reason).in_file(&failure.path),
        );
    }
    let files = observations.files.iter();
    status.rows_lost = files.clone().map(|file| file.bad_rows).sum();
    let spoilt =
        files.filter(|it| it.bad_rows > 1 && it.bad_rows as f64 > TOLERATED_LOSS * it.rows as f64);
    let spoilt: HashSet<_> = spoilt.map(|file| &file.path).collect();
    for warning in observations.warnings.iter().cloned() {
        let in_spoilt_file = warning.file.as_ref().is_some_and(|file| spoilt.contains(file));
        if in_spoilt_file && matches!(warning.kind, WarningKind::LostRows | WarningKind::StrayTime)
        {
            status.problem(warning);
        } else {
            status.warn(warning);
        }
    }

    let (first, last) = (status.issue_time - (HISTORY_HOURS as i32 - 1), status.issue_time);
    let stations = observations.data().stations().iter().zip(observations.checked.removals());
    let losses = stations.map(|(station, removals)| (&station.id, removals.between(first, last)));
    let (ids, removals): (Vec<_>, Vec<_>) = losses.filter(|(_, lost)| !lost.is_empty()).unzip();
    if !ids.is_empty() {
        let (counts, days) =
            (RemovalCounts::of(removals.into_iter().flatten()), HISTORY_HOURS / 24);
        let message = format!(
            "quality control removed readings of the last {days} days at {} ({counts})",
            some_of(&ids)
        );
        status.warn(Warning::new(WarningKind::QualityControl, message).at(ids));
    }
}

/// The forecasts read three years. Quality control, and the runs that are scored, start earlier.
fn first_hour_of_use(issue: Hour, score_days: u32) -> Hour {
    issue - (LONG_HISTORY_HOURS + HISTORY_HOURS) as i32 - score_days as i32 * 24
}

/// `pattern` with each year from `first` to `issue` in place of `{year}`.
fn for_each_year(pattern: &str, first: Hour, issue: Hour) -> BTreeSet<String> {
    // East of Greenwich, a logger begins its new year's file early.
    let years = first.civil().year()..=(issue + 24).civil().year();
    years.map(|year| pattern.replace("{year}", &year.to_string())).collect()
}

/// The paths that `pattern` matches, but for hidden files and the job's own output.
fn matches(config: &NightlyConfig, pattern: &str) -> Result<Vec<PathBuf>> {
    let literal = config.resolve(Path::new(pattern));
    if literal.exists() {
        return Ok(vec![literal]);
    }
    let home = glob::Pattern::escape(&config.home.to_string_lossy());
    let pattern = Path::new(&home).join(with_home(Path::new(pattern)));
    let options =
        glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
    // A folder that cannot be listed is passed on, for the reader to report.
    let found = glob::glob_with(&pattern.to_string_lossy(), options)?;
    let found = found.map(|entry| entry.unwrap_or_else(|error| error.path().to_owned()));
    let output = config.resolve(&config.output.folder);
    let metrics = config.output.metrics.as_deref().map(|path| config.resolve(path));
    let downloads = config.plan(None).map(|plan| plan.folder);
    let own = OWN_NAMES.iter().map(|name| output.join(name));
    let own: Vec<_> = own.chain(metrics).chain(downloads).collect();
    let is_own = |path: &PathBuf| *path == output || own.iter().any(|own| path.starts_with(own));
    Ok(found.filter(|path| !is_own(path)).collect())
}
