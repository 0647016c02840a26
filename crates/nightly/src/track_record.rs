//! Scores the earlier runs, as they were published, against the observations that have come since.

use std::collections::BTreeMap;

use anyhow::Result;
use stationcast_data::{Forecast, Hour, ModelCard};
use stationcast_publish::{Format, read_forecast};
use stationcast_verify::{Entry, Judge, Scores};

use crate::site::Site;
use crate::status::{Record, Status};

/// One or two bad nights are weather, not a reason for alarm.
const FEWEST_HOURS_TO_JUDGE: i32 = 48;

/// The last revision of each run in the `days` before the issue time, as one forecast.
pub(crate) fn earlier_runs(
    site: &Site,
    days: u32,
    horizon: usize,
    status: &mut Status,
) -> Result<Forecast> {
    let period = status.issue_time - days as i32 * 24..status.issue_time;
    let runs = site.runs()?.into_iter().filter(|run| period.contains(&run.issue));
    let runs: BTreeMap<Hour, _> = runs.map(|run| (run.issue, run)).collect();
    let mut cases = Vec::new();
    for run in runs.into_values() {
        match read_forecast(&site.folder(run).join(Format::Json.file_name())) {
            Ok(forecast) if forecast.horizon == horizon => cases.extend(forecast.cases),
            Ok(_) => status.warn(format!("run {run} has another horizon and is not scored")),
            Err(error) => status.warn(format!("run {run} is not scored: {error:#}")),
        }
    }
    Ok(Forecast { model: ModelCard::default(), horizon, cases, skipped: Vec::new() })
}

/// Notes the record in `status`, with a warning if it is a losing one. `None` until there is one.
pub(crate) fn score(judge: &Judge<'_>, earlier: Forecast, status: &mut Status) -> Option<Scores> {
    let entry = Entry { name: "nightly".into(), forecast: earlier };
    let scores = judge.score(&[entry]).ok()?;
    let long_enough = scores.last_issue - scores.first_issue >= FEWEST_HOURS_TO_JUDGE;
    for (&target, variable) in &scores.variables {
        let Some(best) = variable.models[0].against_best() else { continue };
        let losing = long_enough && best.mse > best.rival_mse;
        if losing {
            status.warn(format!(
                "the {target} forecasts issued since {} are losing to a baseline: MSE {:.2} against {:.2} ({})",
                scores.first_issue, best.mse, best.rival_mse, best.rival_label
            ));
        }
        let (baseline, baseline_mse) = (best.rival.clone(), best.rival_mse);
        let record = Record { hours: best.n, mse: best.mse, baseline, baseline_mse, losing };
        status.track_record.insert(target, record);
    }
    Some(scores)
}
