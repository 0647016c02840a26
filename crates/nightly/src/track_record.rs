//! Scores the earlier runs, as they were published, against the observations that have come since.

use std::collections::BTreeMap;

use anyhow::Result;
use stationcast_data::{Forecast, Hour, Warning, WarningKind};
use stationcast_publish::{Format, read_forecast};
use stationcast_verify::{Entry, Scorer, Scores};

use crate::folder::OutputFolder;
use crate::status::{SourceRecord, Status, TrackRecord};

/// The last revision of each run in the `days` before the issue time, as one forecast.
pub(crate) fn earlier_runs(
    folder: &OutputFolder,
    days: u32,
    horizon: usize,
    status: &mut Status,
) -> Result<Forecast> {
    let period = status.issue_time - days as i32 * 24..status.issue_time;
    let runs = folder.runs()?.into_iter().filter(|run| period.contains(&run.issue));
    let runs: BTreeMap<Hour, _> = runs.map(|run| (run.issue, run)).collect();
    let mut cases = Vec::new();
    for run in runs.into_values() {
        let (kind, cause) = match read_forecast(&folder.folder(run).join(Format::Json.file_name()))
        {
            Ok((forecast, _)) if forecast.horizon == horizon => {
                cases.extend(forecast.cases);
                continue;
            }
            Ok(_) => (WarningKind::Unused, "it has another horizon".to_owned()),
            Err(error) => (WarningKind::UnreadableFile, format!("{error:#}")),
        };
        status.warn(Warning::new(kind, format!("run {run} is not scored: {cause}")));
    }
    Ok(Forecast { horizon, cases, ..Forecast::default() })
}

/// Notes the record in `status`, with a warning if it is a losing one. `None` until there is one.
pub(crate) fn score(scorer: &Scorer<'_>, earlier: Forecast, status: &mut Status) -> Option<Scores> {
    let entry = Entry { name: "nightly".into(), forecast: earlier };
    let scores = scorer.score(&[entry]).ok()?;
    for (&target, variable) in &scores.variables {
        let model = &variable.models[0];
        let Some(best) = model.against_best() else { continue };
        let losing = best.clearly_worse;
        if losing {
            status.warn(Warning::new(WarningKind::Losing, format!("the {target} forecasts issued since {} are losing to a baseline: MSE {:.2} against {:.2} ({})",
                scores.first_issue, best.mse, best.rival_mse, best.rival_label)));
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
        };
        status.track_record.insert(target, record);
    }
    Some(scores)
}
