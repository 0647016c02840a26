//! One night, from the lock to the metrics.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, bail};
use rayon::prelude::*;
use stationcast_core::{Forecast, Hour, Warning, WarningKind, atomic, set_wording};
use stationcast_engine::{BUILTIN, Observations, open_model};
use stationcast_model::Model;
use stationcast_publish::{
    Format, MOST_ON_A_PAGE, PackedRun, Product, SideTable, report_html, write_report,
};
use stationcast_verify::{Scorer, Scores, Settings};

use crate::adapted::tonights_model;
use crate::fetch::fetch;
use crate::fingerprint::fingerprint;
use crate::folder::{Busy, ONLINE, OutputFolder, RunName};
use crate::gather::gather;
use crate::monitor::{Monitor, note_failure};
use crate::online::OnlineLearner;
use crate::roster::expected_stations;
use crate::status::{Outcome, StationState, Status};
use crate::track_record::{EarlierRuns, note_record};
use crate::triage::Triage;
use crate::wording::as_config_key;
use crate::{NightlyConfig, revision};

/// The log gives this many warnings, and as many stations; `status.json` has them all.
const LOGGED: usize = 10;
const DAILY: &str = "daily.csv";
const REPORT: &str = "report.html";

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
    let (_lock, result) = match night.folder.lock() {
        Err(error) if error.is::<Busy>() => return Err(error),
        Err(error) => (None, Err(error)),
        Ok(lock) => (Some(lock), night.publish()),
    };
    let Night { folder, mut status, .. } = night;
    log_findings(&status);
    let monitor = Monitor::of(&config);
    match (&result, config.output.keep_days) {
        (Err(error), _) => status.fail(error),
        (Ok(()), Some(days))
            if monitor.as_ref().and_then(Monitor::present) <= Some(status.issue_time) =>
        {
            note_failure(folder.prune(status.issue_time - i32::from(days) * 24), &mut status);
        }
        _ => {}
    }
    monitor.inspect(|monitor| monitor.report(&mut status));
    result.map(|()| status.outcome)
}

/// `--quiet` leaves what cron should mail, so what a healthy network has every night is only info.
fn log_findings(status: &Status) {
    let (routine, mut unusual): (Vec<_>, Vec<_>) =
        status.details.iter().partition(|it| it.warning.kind == WarningKind::QualityControl);
    unusual.sort_by_key(|detail| !detail.problem);
    routine.iter().for_each(|detail| log::info!("{}", detail.warning));
    log_some(log::Level::Warn, unusual.iter().map(|detail| detail.warning.to_string()).collect());

    let troubled = status.stations.iter().filter(|(_, station)| station.state != StationState::Ok);
    let (routine, mut unusual): (Vec<_>, Vec<_>) =
        troubled.partition(|(_, it)| it.merely_lacks_a_sensor());
    unusual.sort_by_key(|(_, station)| station.state.is_whole());
    for (level, stations) in [(log::Level::Warn, unusual), (log::Level::Info, routine)] {
        log_some(level, stations.iter().map(|(id, station)| station.line(id)).collect());
    }
}

fn log_some(level: log::Level, lines: Vec<String>) {
    lines.iter().take(LOGGED).for_each(|line| log::log!(level, "{line}"));
    if lines.len() > LOGGED {
        log::log!(level, "and {} more, which status.json lists", lines.len() - LOGGED);
    }
}

pub(crate) struct Night<'a> {
    config: &'a NightlyConfig,
    pub folder: OutputFolder,
    pub status: Status,
}

impl<'a> Night<'a> {
    pub fn new(config: &'a NightlyConfig, issue: Option<Hour>) -> Self {
        let status = Status::new(issue.unwrap_or_else(|| config.issue_at(Hour::now())));
        Self {
            config,
            folder: OutputFolder { root: config.resolve(&config.output.folder) },
            status,
        }
    }

    /// The model, having refused a folder that a later release has written to.
    pub fn open(&self) -> Result<Model> {
        Status::read(&self.folder.root)?;
        let named =
            self.config.forecast.model.as_deref().filter(|path| path.as_os_str() != BUILTIN);
        open_model(named.map(|path| self.config.resolve(path)).as_deref())
    }

    fn publish(&mut self) -> Result<()> {
        let published = self.open().and_then(|model| self.publish_unless_repeated(model));
        // Also after a failure, in case the job before this one died between its two renames.
        published.and(self.folder.move_latest())
    }

    fn publish_unless_repeated(&mut self, model: Model) -> Result<()> {
        let (config, issue) = (self.config, self.status.issue_time);
        if let Some(script) = &config.inputs.fetch
            && let Err(error) =
                fetch(script, &config.home, issue, config.inputs.fetch_timeout_seconds)
        {
            let message = format!("the fetch command failed: {error:#}");
            self.status.problem(Warning::new(WarningKind::Fetch, message));
        }
        let observations = gather(config, &self.folder, &mut self.status, true)?;
        let fingerprint =
            fingerprint(config, &model.card().id, &observations.checked, &self.status);
        self.status.fingerprint = Some(fingerprint);

        let previous = self.folder.runs()?.into_iter().rfind(|run| run.issue == issue);
        if let Some(folder) = previous.map(|run| self.folder.folder(run))
            && let Some(same) =
                Status::read(&folder)?.filter(|old| old.fingerprint == self.status.fingerprint)
        {
            log::info!("{} is up to date", folder.display());
            self.status = same;
            return Ok(());
        }
        self.publish_anew(model, observations, previous)
    }

    /// Forecasts the expected stations and scores the earlier runs, all in memory unless it may `learn`.
    pub fn forecast(
        &mut self,
        mut model: Model,
        observations: &Observations,
        learn: bool,
    ) -> Result<(Forecast, Option<Scores>)> {
        let Self { config, folder, status } = self;
        let (checked, options, issue) =
            (&observations.checked, config.options(), status.issue_time);
        let horizon = config.forecast.horizon.unwrap_or(model.horizon());
        let earlier = EarlierRuns::read(folder, config.output.score_days, horizon, status)?;
        let expected = expected_stations(config, folder, observations, &earlier, status)?;
        let mut triage =
            Triage::new(observations, expected, issue, config.forecast.stale_after_hours);
        if learn && !triage.fresh.is_empty() {
            let learner = OnlineLearner { checked, options: &options, rate: config.online.rate };
            model =
                tonights_model(&folder.root.join(ONLINE), model, &learner, &triage.fresh, status)?;
        }
        let calls = config.rules()?;
        // Scenarios take long, and only a rule's track record needs them.
        let has_rules = calls.events().iter().any(|event| event.threshold().is_none());
        let settings = Settings {
            calls,
            days: has_rules.then(|| stationcast_publish::day_clock(config.display.clone())),
            delays: options.delays(&model),
            ..Settings::default()
        };
        let (scorer, mut unscored) =
            (Scorer { checked, truth: checked, settings: &settings }, Vec::new());
        // Each fills the moments in which the other has work for only one thread.
        let (forecast, scores) = rayon::join(
            || triage.forecast(&model, &options, horizon),
            || earlier.score(scorer, &mut unscored),
        );
        let forecast = forecast?;
        status.stations = triage.states;
        (status.model_name, status.model_id) = (Some(model.card().name), Some(model.card().id));
        // The status already has what the readers assumed, with each file.
        forecast
            .warnings
            .iter()
            .filter(|it| !it.is_readers_assumption())
            .for_each(|it| status.warn(it.clone()));

        unscored.into_iter().for_each(|warning| status.warn(warning));
        scores.iter().for_each(|scores| note_record(scores, status));
        if forecast.cases.is_empty() {
            let newest =
                status.stations.values().filter_map(|station| station.last_observation).max();
            let hint = newest.map_or(String::new(), |newest| format!("; the newest reading is from {newest}, and --issue-time forecasts from an earlier hour"));
            bail!("no station can be forecast at {issue}, so nothing is published{hint}");
        }
        Ok((forecast, scores))
    }

    fn publish_anew(
        &mut self,
        model: Model,
        observations: Observations,
        previous: Option<RunName>,
    ) -> Result<()> {
        let (mut forecast, scores) =
            self.forecast(model, &observations, self.config.online.enabled)?;
        let Self { config, folder, status } = self;
        let mut data = observations.checked.into_data();
        let mut run = RunName::first(status.issue_time);
        if let Some(previous) = previous {
            run.revision = previous.revision.saturating_add(1);
            data.add_absent(revision::carry_over(folder, previous, &mut forecast, status)?);
        }
        let formats = fitting(config.output.formats(), forecast.cases.len(), |it| status.warn(it));
        status.conclude();
        status.run = Some(run.to_string());

        let calls = config.rules()?;
        let mut product = Product::new(&forecast, &data, &calls, &config.display);
        product.revision = run.revision;
        product.track_record = scores.as_ref().map(|_| REPORT);
        folder.publish(run, |draft| {
            write_run(draft, &product, &formats, scores.as_ref(), config.output.compact)?;
            status.write(draft)
        })?;
        let (forecast, all) = (forecast.cases.len(), status.stations.len());
        log::info!("published {forecast} of {all} stations in {}", folder.folder(run).display());
        Ok(())
    }
}

/// All of a run's files but its status.
fn write_run(
    folder: &Path,
    product: &Product<'_>,
    formats: &BTreeSet<Format>,
    scores: Option<&Scores>,
    compact: bool,
) -> Result<()> {
    let forecasts = || {
        let save = if compact { Product::save_compact } else { Product::save };
        let saved = formats.par_iter().map(|&it| save(product, it, &folder.join(it.file_name())));
        // The first failure in order of format, whichever thread meets one first.
        saved.collect::<Vec<_>>().into_iter().collect::<Result<()>>()?;
        atomic::write_with(&folder.join(DAILY), |out| {
            product.write_table(SideTable::Daily, None, out)
        })?;
        PackedRun::new(product.forecast, product.data)?.write(folder)
    };
    // With its tables by station, `scores.json` would be half of a compact run.
    let report = |scores| match compact {
        true => atomic::write(&folder.join(REPORT), report_html(scores)?.as_bytes()),
        false => write_report(folder, scores),
    };
    let (forecasts, report) = rayon::join(forecasts, || scores.map_or(Ok(()), report));
    forecasts.and(report)
}

/// A network that outgrows the page must not lose its night.
fn fitting(
    mut formats: BTreeSet<Format>,
    cases: usize,
    warn: impl FnOnce(Warning),
) -> BTreeSet<Format> {
    if cases > MOST_ON_A_PAGE && formats.remove(&Format::Html) {
        let message = format!(
            "the page is left out, since it holds at most {MOST_ON_A_PAGE} forecasts; remove html from output.formats"
        );
        warn(Warning::new(WarningKind::Unused, message));
    }
    formats
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_page_that_would_be_too_large_is_left_out_and_with_a_warning() {
        for (cases, kept) in [(MOST_ON_A_PAGE, true), (MOST_ON_A_PAGE + 1, false)] {
            let mut warned = false;
            let formats = fitting([Format::Csv, Format::Html].into(), cases, |_| warned = true);
            assert_eq!((formats.contains(&Format::Html), warned), (kept, !kept));
            assert!(formats.contains(&Format::Csv));
        }
    }
}
