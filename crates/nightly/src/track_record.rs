//! Scores the earlier runs, as they were published, against the observations that have come since.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use rayon::prelude::*;
use stationcast_core::{Case, CaseForecast, Forecast, Warning, WarningKind};
use stationcast_publish::PackedRun;
use stationcast_verify::{Entry, Measure, Scorer, Scores, StationScores, Tally};

use crate::folder::{OutputFolder, RunName};
use crate::status::{SourceRecord, StationRecord, Status, TrackRecord};

const CASES_AT_A_TIME: usize = 512;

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
        let names = folder.lasting_runs(period)?;
        let open = |name| (name, PackedRun::open(&folder.folder(name)));
        let mut runs = Vec::new();
        for (name, found) in names.into_par_iter().map(open).collect::<Vec<_>>() {
            match found {
                Ok(run) if run.horizon == horizon => runs.push((name, run)),
                Ok(_) => status.warn(unscored(name, WarningKind::Unused, "it has another horizon")),
                Err(error) => {
                    status.warn(unscored(name, WarningKind::UnreadableFile, &format!("{error:#}")));
                }
            }
        }
        Ok(Self { horizon, runs })
    }

    /// Once for each run that has them.
    pub fn stations(&self) -> impl Iterator<Item = &String> {
        self.runs.iter().flat_map(|(_, run)| run.stations())
    }

    /// `None` until there is a record. Damaged runs are added to `warnings`.
    pub fn score(&self, scorer: Scorer<'_>, warnings: &mut Vec<Warning>) -> Option<Scores> {
        let entry = |cases| {
            let forecast = Forecast { horizon: self.horizon, cases, ..Forecast::default() };
            [Entry { name: "nightly".into(), forecast }]
        };
        let specimens = self.runs.iter().flat_map(|(_, run)| run.specimens());
        let mut tally = Tally::new(scorer, &entry(specimens.collect())).ok()?;
        // Station by station, so that each one's readings stay in the cache for all of its runs.
        let runs = self.runs.iter().flat_map(|(name, run)| {
            run.stations().enumerate().map(move |(index, station)| (station, name, run, index))
        });
        let (mut all, mut damaged) = (Vec::from_iter(runs), BTreeMap::new());
        all.sort_by_key(|&(station, ..)| station);
        for part in all.chunks(CASES_AT_A_TIME) {
            let unpacked = part.par_iter().map(|&(_, name, run, index)| (name, run.case_at(index)));
            let mut cases = Vec::new();
            for (name, case) in unpacked.collect::<Vec<_>>() {
                match case {
                    Ok(case) => cases.push(case),
                    Err(error) => _ = damaged.entry(name).or_insert(error),
                }
            }
            tally.add(&entry(cases), None).ok()?;
        }
        for (run, error) in damaged {
            let message = format!("run {run} is not scored in full: {error:#}");
            warnings.push(Warning::new(WarningKind::UnreadableFile, message));
        }
        let recall = |_, case: Case| {
            let mut cases =
                self.runs.iter().filter_map(|(_, run)| run.case(&scorer.checked.station(case).id));
            cases.find(|found| found.issue == case.issue).context("a scored forecast is gone")
        };
        tally.finish(&recall).ok()
    }
}

/// Whether a nightly job publishes into `path`.
pub fn is_output_folder(path: &Path) -> bool {
    OutputFolder { root: path.into() }.runs().is_ok_and(|runs| !runs.is_empty())
}

/// Every case of the last revision of each run in that folder.
pub fn published_forecasts(root: &Path) -> Result<Vec<CaseForecast>> {
    let (folder, mut cases) = (OutputFolder { root: root.into() }, Vec::new());
    for run in folder.lasting_runs(..)? {
        cases.extend(PackedRun::open(&folder.folder(run))?.unpack()?.0);
    }
    Ok(cases)
}

fn unscored(run: RunName, kind: WarningKind, cause: &str) -> Warning {
    Warning::new(kind, format!("run {run} is not scored: {cause}"))
}

/// An interim run scores nothing, and repeats the record of the `scored` run before it.
pub(crate) fn repeat_record(scored: Status, status: &mut Status) {
    status.track_record = scored.track_record;
    for (id, station) in scored.stations {
        status.stations.entry(id).and_modify(|it| it.track_record = station.track_record);
    }
    let warnings = scored.details.into_iter().map(|detail| detail.warning);
    warnings.filter(|it| it.kind == WarningKind::Losing).for_each(|it| status.warn(it));
}

/// Each variable's record, with a warning if it is a losing one.
pub(crate) fn note_record(scores: &Scores, status: &mut Status) {
    for (&target, variable) in &scores.variables {
        let model = &variable.models[0];
        let baseline = variable.usual().map(|it| &it.name);
        for (id, scores) in variable.stations.iter().filter(|it| it.1.skill.is_finite()) {
            let Some((station, baseline)) = status.stations.get_mut(id).zip(baseline.cloned())
            else {
                continue;
            };
            let &StationScores { n: hours, error, usual_error: baseline_error, skill, .. } = scores;
            station
                .track_record
                .insert(target, StationRecord { hours, error, baseline, baseline_error, skill });
        }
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
