//! A rehearsal of the job that fetches and publishes nothing.

use std::path::Path;

use anyhow::{Context, Result};
use stationcast_core::{Hour, atomic, counted, set_wording};

use crate::NightlyConfig;
use crate::gather::gather;
use crate::night::Night;
use crate::status::{Outcome, StationState};
use crate::wording::as_config_key;

/// The outcome that the job would have with the files as they are, and its findings for people.
pub fn check(config_path: &Path, issue: Option<Hour>) -> Result<(Outcome, String)> {
    set_wording(as_config_key);
    let config = NightlyConfig::load(config_path)?;
    let mut night = Night::new(&config, issue);
    let metrics = config.metrics_path();
    let (mut awaits_download, mut hours) = (false, config.alerts.hours);
    let mut rehearse = || {
        let folders = metrics.parent().into_iter();
        folders.chain([night.folder.root.as_path()]).try_for_each(try_writing)?;
        let model = night.open()?;
        let downloads = config
            .plan(None)
            .filter(|plan| !plan.airports.is_empty() || config.inputs.observations.is_empty());
        awaits_download = downloads.is_some_and(|plan| !plan.folder.exists());
        if !awaits_download {
            let observations = gather(&config, &night.folder, &mut night.status, false)?;
            hours = hours.min(night.forecast(model, &observations, false)?.0.horizon);
        }
        anyhow::Ok(())
    };
    let failure = rehearse().err();
    if awaits_download {
        let verdict = "the config, the model and the folders are fine; the stations can be checked once the job has downloaded them";
        return Ok((Outcome::Complete, verdict.to_owned()));
    }
    let Night { mut status, folder, .. } = night;
    status.conclude();

    let mut lines = vec![format!("issue time {}", status.issue_time)];
    lines.extend(config.inputs.fetch.iter().map(|_| "inputs.fetch was not run".to_owned()));
    lines.extend(
        config
            .plan(None)
            .map(|_| "nothing was downloaded: this is with what earlier runs have left".to_owned()),
    );
    lines.extend(config.rules()?.events().iter().map(|event| {
        let (name, percent) = (event.name(), (100.0 * config.alerts.threshold(event)).round());
        format!("alert for {name} ({event}) at a {percent} % chance within {hours} hours")
    }));
    lines.extend(status.problems.iter().map(|problem| format!("problem: {problem}")));
    lines.extend(status.warnings.iter().map(|warning| format!("warning: {warning}")));
    let (well, troubled): (Vec<_>, Vec<_>) =
        status.stations.iter().partition(|(_, it)| it.state == StationState::Ok);
    lines.extend(troubled.iter().map(|(id, station)| station.line(id)));
    lines.push(format!("{} of {} ok", well.len(), counted(status.stations.len(), "station")));
    let (outcome, verdict) = match failure {
        Some(error) => (Outcome::Failed, format!("fail: {error}")),
        None => (status.outcome, format!("publish in {}", folder.root.display())),
    };
    lines.push(format!("the job would exit with {} and {verdict}", outcome.exit_code()));
    Ok((outcome, lines.join("\n")))
}

/// Fails unless `folder` could be made and written to. It leaves nothing behind.
fn try_writing(folder: &Path) -> Result<()> {
    let nearest = folder.ancestors().find(|path| path.exists()).unwrap_or(folder);
    let scratch = atomic::scratch_beside(&nearest.join("trial"));
    scratch.map(drop).with_context(|| format!("cannot write to {}", folder.display()))
}
