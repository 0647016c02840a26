//! Scores the earlier runs, as they were published, against the observations that have come since.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use rayon::prelude::*;
use stationcast_data::{Case, Forecast, Hour, Warning, WarningKind};
use stationcast_verify::{Entry, Measure, Scorer, Scores, Tally};

use crate::folder::{OutputFolder, RunName};
use crate::packed::PackedRun;
use crate::status::{SourceRecord, Status, TrackRecord};

/// The last revision of each recent run, oldest first.
pub(crate) struct EarlierRuns {
    horizon: usize,
    runs: Vec<(RunName, PackedRun)>,
}

impl EarlierRuns {
    /// Those of the `days` before the issue time.
    pub fn read(
        folder: &OutputFolder,
        days: u32,
        horizon: usize,
        status: &mut Status,
    ) -> Result<Self> {
        let period = status.issue_time - days as i32 * 24..status.issue_time;
        let names = folder.runs()?.into_iter().filter(|run| period.contains(&run.issue));
        let names: BTreeMap<Hour, _> = names.map(|run| (run.issue, run)).collect();
        let open = |(_, name)| (name, PackedRun::open(&folder.folder(name)));
        let mut runs = Vec::new();
        for (name, found) in names.into_par_iter().map(open).collect::<Vec<_>>() {
            match found {
                Ok(run) if run.horizon == horizon => runs.push((name, run)),
                Ok(_) => status.warn(unscored(name, WarningKind::Unused, "it has another horizon")),
                Err(error) => status.warn(unreadable(name, &error)),
            }
        }
        Ok(Self { horizon, runs })
    }

    /// Once for each run that has them.
    pub fn stations(&self) -> impl Iterator<Item = &String> {
        self.runs.iter().flat_map(|(_, run)| run.stations())
    }

    /// Notes the record in `status`. `None` until there is one.
    pub fn score(&self, scorer: Scorer<'_>, status: &mut Status) -> Option<Scores> {
        let entry = |cases| {
            let forecast = Forecast { horizon: self.horizon, cases, ..Forecast::default() };
            [Entry { name: "nightly".into(), forecast }]
        };
        let specimens = self.runs.iter().flat_map(|(_, run)| run.specimens());
        let mut tally = Tally::new(scorer, &entry(specimens.collect())).ok()?;
        for (name, run) in &self.runs {
            match run.unpack() {
                Ok((cases, _)) => tally.add(&entry(cases)),
                Err(error) => status.warn(unreadable(*name, &error)),
            }
        }
        let recall = |_, case: Case| {
            let mut cases =
                self.runs.iter().filter_map(|(_, run)| run.case(&scorer.checked.station(case).id));
            cases.find(|found| found.issue == case.issue).context("a scored forecast is gone")
        };
        tally.finish(recall).ok().inspect(|scores| note(scores, status))
    }
}

fn unscored(run: RunName, kind: WarningKind, cause: &str) -> Warning {
    Warning::new(kind, format!("run {run} is not scored: {cause}"))
}

fn unreadable(run: RunName, error: &anyhow::Error) -> Warning {
    unscored(run, WarningKind::UnreadableFile, &format!("{error:#}"))
}

/// Each variable's record, with a warning if it is a losing one.
fn note(scores: &Scores, status: &mut Status) {
    for (&target, variable) in &scores.variables {
        let model = &variable.models[0];
        let Some(best) = model.against_best() else { continue };
        let losing = best.clearly_worse;
        if losing {
            let (own, rival) = match best.measure {
                Measure::Mse => (best.mse, best.rival_mse),
                Measure::Mae => (best.mae, best.rival_mae),
            };
            let message = format!(
                "the {target} forecasts issued since {} are losing to a baseline: {} {own:.2} against {rival:.2} ({})",
                scores.first_issue,
                best.measure.label(),
                best.rival_label
            );
            status.warn(Warning::new(WarningKind::Losing, message));
        }
        let (baseline, baseline_mse) = (best.rival.clone(), best.rival_mse);
        let sources = model.against_baselines.iter().filter_map(|it| {
            let rmse_reduction = Some(it.rmse_reduction).filter(|share| share.is_finite());
            Some((
                it.source.clone()?,
                SourceRecord { hours: it.n, mse: it.mse, raw_mse: it.rival_mse, rmse_reduction },
            ))
        });
        let (sources, best_source) = (
            sources.collect(),
            model.against_best_source.as_ref().and_then(|it| it.source.clone()),
        );
        let record = TrackRecord {
            hours: best.n,
            mse: best.mse,
            baseline,
            baseline_mse,
            losing,
            sources,
            best_source,
            mae: Some(best.mae),
            baseline_mae: Some(best.rival_mae),
        };
        status.track_record.insert(target, record);
    }
}
