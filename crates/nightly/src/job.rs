//! One night, from the lock to the metrics.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, bail};
use stationcast_data::{Dataset, Forecast, Hour, Scene, quality};
use stationcast_model::Model;
use stationcast_publish::{Format, Product, write_report};
use stationcast_verify::{Judge, Settings, Truth};

use crate::adapted::tonights_model;
use crate::fingerprint::fingerprint;
use crate::gather::gather;
use crate::online::Learner;
use crate::site::{RunName, Site, write_if_changed};
use crate::status::{Outcome, Status};
use crate::triage::Triage;
use crate::{Config, metrics, track_record};

/// The log names this many stations; `status.json` has them all.
const LOGGED_STATIONS: usize = 10;

/// Publishes the forecast for `issue`. After an error the last good run is still `latest`.
pub fn run(config: &Config, issue: Hour) -> Result<Outcome> {
    let site = Site::lock(config.resolve(&config.output.folder))?;
    // Refuses a folder that a later release has written to.
    Status::read(&site.root)?;
    let mut status = Status::new(issue);
    let published = publish(config, &site, &mut status);
    // Also after a failure, in case the job before this one died between its two renames.
    let result = published.and(site.move_latest());
    if let Err(error) = &result {
        (status.outcome, status.run, status.error) =
            (Outcome::Failed, None, Some(format!("{error:#}")));
    }
    let stations = status.shortfalls().take(LOGGED_STATIONS);
    for line in status.problems.iter().chain(&status.warnings).cloned().chain(stations) {
        log::warn!("{line}");
    }
    if let Err(error) = wind_up(config, &site, &status) {
        log::warn!("{error:#}");
        status.outcome = Outcome::Partial;
    }
    result.map(|()| status.outcome)
}

fn publish(config: &Config, site: &Site, status: &mut Status) -> Result<()> {
    let issue = status.issue_time;
    let model = match config.forecast.model.as_deref().filter(|&path| path != Path::new("builtin"))
    {
        Some(path) => Model::open(&config.resolve(path))?,
        None => Model::builtin()?,
    };
    let data = gather(config, status)?;
    status.fingerprint = Some(fingerprint(config, &model.card().id, &data, status));
    let mut run = RunName::first(issue);
    if let Some(previous) = site.runs()?.into_iter().rfind(|run| run.issue == issue) {
        let folder = site.folder(previous);
        if let Some(same) =
            Status::read(&folder)?.filter(|old| old.fingerprint == status.fingerprint)
        {
            log::info!("{} is up to date", folder.display());
            *status = same;
            return Ok(());
        }
        run.revision = previous.revision.saturating_add(1);
    }
    publish_anew(config, site, run, model, data, status)
}

fn publish_anew(
    config: &Config,
    site: &Site,
    run: RunName,
    mut model: Model,
    mut data: Dataset,
    status: &mut Status,
) -> Result<()> {
    let earlier =
        track_record::earlier_runs(site, config.output.score_days, model.horizon(), status)?;
    let expected = expected_stations(config, &data, &earlier);
    let truth = Truth::of(&data);
    log::info!("quality control removed {}", quality::check(&mut data));
    let (scene, options) = (Scene::new(data), config.options());

    let mut triage = Triage::new(&scene, expected, run.issue, config.forecast.stale_after_hours);
    if config.online.enabled && !triage.fresh.is_empty() {
        let learner = Learner { scene: &scene, options: &options, rate: config.online.rate };
        model = tonights_model(&site.root.join("online"), model, &learner, &triage.fresh, status)?;
    }
    let forecast = triage.forecast(&model, &options)?;
    status.stations = triage.states;
    (status.model_name, status.model_id) = (Some(model.card().name), Some(model.card().id));
    let settings =
        Settings { calls: config.rules()?, delays: options.delays(&model), ..Settings::default() };
    let judge = Judge { scene: &scene, truth: &truth, settings: &settings };
    let scores = track_record::score(&judge, earlier, status);
    if forecast.cases.is_empty() {
        let newest = status.stations.values().filter_map(|station| station.last_observation).max();
        let hint = newest.map_or(String::new(), |newest| format!("; the newest reading is from {newest}, and --issue-time forecasts from an earlier hour"));
        bail!("no station can be forecast at {}, so nothing is published{hint}", run.issue);
    }

    let complete = status.problems.is_empty() && status.shortfalls().next().is_none();
    status.outcome = if complete { Outcome::Complete } else { Outcome::Partial };
    status.run = Some(run.to_string());
    let (calls, display) = (&settings.calls, &config.display);
    let product = Product { forecast: &forecast, data: scene.data(), calls, display };
    site.publish(run, |folder| {
        // Later nights score this one from its JSON.
        let others = config.output.formats.iter().copied().filter(|&format| format != Format::Json);
        for format in others.chain([Format::Json]) {
            product.save(format, &folder.join(format.file_name()))?;
        }
        scores.iter().try_for_each(|scores| write_report(folder, scores))?;
        status.write(folder)
    })?;
    let (forecast, all) = (forecast.cases.len(), status.stations.len());
    log::info!("published {forecast} of {all} stations in {}", site.folder(run).display());
    Ok(())
}

/// Recently forecast stations count too, so that one whose file has vanished is noticed.
fn expected_stations(config: &Config, data: &Dataset, earlier: &Forecast) -> BTreeSet<String> {
    let mut expected: BTreeSet<_> = match &config.forecast.only {
        Some(ids) => ids.iter().cloned().collect(),
        None => {
            let observing = data.stations().iter().filter(|s| s.readings.period().is_some());
            let recent = earlier.cases.iter().map(|case| &case.station);
            observing.map(|station| &station.id).chain(recent).cloned().collect()
        }
    };
    for id in &config.forecast.exclude {
        expected.remove(id);
    }
    expected
}

/// Reports the job to monitoring and prunes. A backfill does neither: it is not the present.
fn wind_up(config: &Config, site: &Site, status: &Status) -> Result<()> {
    let latest = site.runs()?.pop().map(|run| run.issue);
    if latest > Some(status.issue_time) {
        return Ok(());
    }
    let path = config.output.metrics.as_deref().map(|path| config.resolve(path));
    let path = path.unwrap_or_else(|| site.root.join("metrics.prom"));
    let measured = write_if_changed(&path, metrics::render(status, latest).as_bytes());
    let pruned = match config.output.keep_days.filter(|_| status.outcome != Outcome::Failed) {
        Some(days) => site.prune(status.issue_time - i32::from(days) * 24),
        None => Ok(()),
    };
    status.write(&site.root).and(measured).and(pruned)
}
