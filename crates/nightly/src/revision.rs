//! A rerun of a night keeps every forecast that was published for it and cannot be made again.

use anyhow::{Result, ensure};
use stationcast_core::{CaseForecast, Forecast, Station, Target, Warning, WarningKind};
use stationcast_engine::is_from_guidance_alone;
use stationcast_publish::PackedRun;

use crate::folder::{OutputFolder, RunName};
use crate::status::Status;

/// Adds to `forecast` what the run `previous` has and it lacks, at the stations that `status`
/// expects. Returns that run's stations, some of which may now be in no file.
pub(crate) fn carry_over(
    folder: &OutputFolder,
    previous: RunName,
    forecast: &mut Forecast,
    status: &mut Status,
) -> Result<Vec<Station>> {
    let published = PackedRun::open(&folder.folder(previous));
    let (horizon, (cases, stations)) = match published.and_then(|it| Ok((it.horizon, it.unpack()?)))
    {
        Ok(found) => found,
        Err(error) => {
            let message = format!("nothing of run {previous} can be kept: {error:#}");
            status.warn(Warning::new(WarningKind::UnreadableFile, message));
            return Ok(Vec::new());
        }
    };
    for old in cases {
        let Some(station) = status.stations.get_mut(&old.station) else { continue };
        let position = forecast.cases.binary_search_by(|case| case.station.cmp(&old.station));
        let is_lost = |&target: &Target| {
            let is_poorer = |new: &CaseForecast| {
                new.target(target).is_none()
                    || (is_from_guidance_alone(new, target)
                        && !is_from_guidance_alone(&old, target))
            };
            old.target(target).is_some()
                && position.ok().is_none_or(|at| is_poorer(&forecast.cases[at]))
        };
        let lost: Vec<Target> = forecast.targets.iter().copied().filter(is_lost).collect();
        if lost.is_empty() {
            continue;
        }
        ensure!(
            horizon == forecast.horizon,
            "run {previous} stays: station {} can no longer be forecast, and its published forecast has another horizon",
            old.station
        );
        let at = position.unwrap_or_else(|at| {
            // What was doubtful then still is; an earlier revision's own note is replaced.
            let warnings =
                old.warnings.iter().filter(|it| !it.message.contains(KEPT)).cloned().collect();
            forecast
                .cases
                .insert(at, CaseForecast { targets: Default::default(), warnings, ..old.clone() });
            at
        });
        let case = &mut forecast.cases[at];
        for &target in &lost {
            case.targets[target] = old.target(target).cloned();
            for derived in Target::ALL.into_iter().filter(|it| it.basis().any(|it| it == target)) {
                case.targets[derived] = old.target(derived).cloned();
            }
            if target.basis().any(|basis| lost.contains(&basis)) {
                continue;
            }
            let message = format!("its forecast of {target} {KEPT} {previous}");
            station.reason = Some(
                station
                    .reason
                    .iter()
                    .cloned()
                    .chain([message.clone()])
                    .collect::<Vec<_>>()
                    .join("; "),
            );
            case.warnings.push(Warning::new(WarningKind::MissingInput, message));
        }
        station.guidance_only.retain(|target| !lost.contains(target));
        if station.guidance_only.is_empty() && !old.warnings.iter().any(is_mark) {
            case.warnings.retain(|warning| !is_mark(warning));
        }
        // The temperature and the dew point may now be from different runs.
        stationcast_postprocess::consistency::apply_ceilings(&mut case.targets);
        if lost.iter().any(|target| target.is_core()) {
            station.fall_short();
        }
        forecast.skipped.retain(|skipped| skipped.station != old.station);
    }
    Ok(stations)
}

fn is_mark(warning: &Warning) -> bool {
    warning.kind == WarningKind::GuidanceOnly
}

const KEPT: &str = "is kept from run";
