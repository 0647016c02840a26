//! One issue time, from its inputs to its published run.

use std::fs;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use anyhow::{Result, bail};
use stationcast_core::{Forecast, Hour, Warning, WarningKind};
use stationcast_engine::{BUILTIN, Observations, open_model};
use stationcast_model::Model;
use stationcast_publish::Product;
use stationcast_verify::{Scorer, Scores, Settings};

use crate::adapted::tonights_model;
use crate::alerts::{ALERTS, Alerts, idle_rules, open_outbox};
use crate::bulletin::Bulletin;
use crate::findings::log_some;
use crate::fingerprint::fingerprint;
use crate::folder::{INTERIM, ONLINE, OutputFolder, RunName};
use crate::gather::gather;
use crate::online::OnlineLearner;
use crate::roster::expected_stations;
use crate::run_files::{REPORT, fitting, share_scores, write_run};
use crate::status::Status;
use crate::track_record::{EarlierRuns, note_record, repeat_record};
use crate::triage::Triage;
use crate::{NightlyConfig, revision};

pub(crate) struct Night<'a> {
    config: &'a NightlyConfig,
    pub folder: OutputFolder,
    pub status: Status,
}

impl<'a> Night<'a> {
    pub fn new(config: &'a NightlyConfig, issue: Option<Hour>) -> Self {
        let status = Status::new(issue.unwrap_or_else(|| config.schedule().issue_at(Hour::now())));
        Self { config, folder: config.folder(), status }
    }

    /// If this run is an interim one, the lasting run before it. The first run at or after one of
    /// the issue hours is a lasting one, so a missed hour costs no day of the track record.
    fn lasting_run_before(&self) -> Result<Option<RunName>> {
        let (schedule, issue) = (self.config.schedule(), self.status.issue_time);
        if !schedule.is_hourly || self.is_backfill()? {
            return Ok(None);
        }
        Ok(self.folder.lasting_runs(schedule.lasting_issue_at(issue)..issue)?.pop())
    }

    fn is_backfill(&self) -> Result<bool> {
        Ok(self.folder.runs()?.pop().is_some_and(|newest| newest.issue > self.status.issue_time))
    }

    /// The model, having refused a folder that a later release has written to.
    pub fn open(&self) -> Result<Model> {
        Status::read(&self.folder.root)?;
        let named =
            self.config.forecast.model.as_deref().filter(|path| path.as_os_str() != BUILTIN);
        open_model(named.map(|path| self.config.resolve(path)).as_deref())
    }

    pub fn publish(&mut self) -> Result<()> {
        let published = self.open().and_then(|model| self.publish_unless_repeated(model));
        // Also after a failure, in case the job before this one died between its two renames.
        published.and(self.folder.move_latest())
    }

    fn publish_unless_repeated(&mut self, model: Model) -> Result<()> {
        let (config, issue) = (self.config, self.status.issue_time);
        let script = |text| config.script(text, config.inputs.fetch_timeout_seconds);
        if let Some(script) = config.inputs.fetch.as_deref().map(script)
            && let Err(error) = script.run(issue, Vec::new(), &AtomicBool::new(false))
        {
            let message = format!("the fetch command failed: {error:#}");
            self.status.problem(Warning::new(WarningKind::Fetch, message));
        }
        let observations = gather(config, &self.folder, &mut self.status, true)?;
        let fingerprint = fingerprint(config, &model, &observations.checked, &self.status);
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
        let scored = self.lasting_run_before()?;
        let Self { config, folder, status } = self;
        let score_days = if scored.is_some() { 0 } else { config.output.score_days };
        let (checked, options, issue) =
            (&observations.checked, config.options(), status.issue_time);
        let horizon = config.forecast.horizon.unwrap_or(model.horizon());
        let earlier = EarlierRuns::read(folder, score_days, horizon, status)?;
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
        // The status already has what the readers found, with each file.
        forecast
            .warnings
            .iter()
            .filter(|it| !it.is_from_reading())
            .for_each(|it| status.warn(it.clone()));

        unscored.into_iter().for_each(|warning| status.warn(warning));
        scores.iter().for_each(|scores| note_record(scores, status));
        if let Some(scored) =
            scored.map(|run| Status::read(&folder.folder(run))).transpose()?.flatten()
        {
            repeat_record(scored, status);
        }
        if forecast.cases.is_empty() {
            let newest =
                status.stations.values().filter_map(|station| station.last_observation).max();
            let hint = newest.map_or(String::new(), |newest| format!("; the newest reading is from {newest}, and --issue-time forecasts from an earlier hour"));
            bail!("no station can be forecast at {issue}, so nothing is published{hint}");
        }
        idle_rules(settings.calls.events(), &forecast).into_iter().for_each(|it| status.warn(it));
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
        let scored = self.lasting_run_before()?.map(|run| self.folder.folder(run));
        let is_backfill = self.is_backfill()?;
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
        let mut product = Product::new(&forecast, &data, &calls, &config.display)
            .with_coming_hours(config.alerts.hours);
        product.revision = run.revision;
        let has_report =
            scores.is_some() || scored.as_ref().is_some_and(|it| it.join(REPORT).is_file());
        product.track_record = has_report.then_some(REPORT);
        let coming = product.coming();
        let mut alerts =
            Alerts::before(folder, run)?.renewed(run, &product, &coming, &config.alerts);
        if is_backfill {
            alerts.silence();
        }
        open_outbox(config)?;
        let write_state = |draft: &Path| {
            if let Some(scored) = &scored {
                share_scores(scored, draft)?;
                fs::write(draft.join(INTERIM), "")?;
            }
            Bulletin::new(&product, &coming, status).write(draft)?;
            alerts.write(draft)?;
            status.write(draft)
        };
        folder.publish(run, |draft| {
            let (results, state) = rayon::join(
                || write_run(draft, &product, &formats, scores.as_ref(), config.output.compact),
                || write_state(draft),
            );
            results.and(state)
        })?;
        let (count, all) = (forecast.cases.len(), status.stations.len());
        log::info!("published {count} of {all} stations in {}", folder.folder(run).display());
        log_some(log::Level::Info, alerts.news().map(|it| it.message.clone()).collect(), ALERTS);
        // Freeing millions of series takes a while, and the job need not wait for it.
        rayon::spawn(move || drop((data, forecast, scores)));
        Ok(())
    }
}
