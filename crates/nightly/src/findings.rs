//! What a job tells its log.

use stationcast_core::WarningKind;

use crate::folder::STATUS;
use crate::status::{StationState, Status};

/// The log gives this many lines of each kind. The run's files have them all.
const LOGGED: usize = 10;

/// `--quiet` leaves what cron should mail, so what a healthy network has every night is only info.
pub(crate) fn log_findings(status: &Status) {
    let (routine, mut unusual): (Vec<_>, Vec<_>) =
        status.details.iter().partition(|it| it.warning.kind == WarningKind::QualityControl);
    unusual.sort_by_key(|detail| !detail.problem);
    routine.iter().for_each(|detail| log::info!("{}", detail.warning));
    log_some(
        log::Level::Warn,
        unusual.iter().map(|detail| detail.warning.to_string()).collect(),
        STATUS,
    );

    let troubled = status.stations.iter().filter(|(_, station)| station.state != StationState::Ok);
    let (routine, mut unusual): (Vec<_>, Vec<_>) =
        troubled.partition(|(_, it)| it.merely_lacks_a_sensor());
    unusual.sort_by_key(|(_, station)| station.state.is_whole());
    for (level, stations) in [(log::Level::Warn, unusual), (log::Level::Info, routine)] {
        log_some(level, stations.iter().map(|(id, station)| station.line(id)).collect(), STATUS);
    }
}

pub(crate) fn log_some(level: log::Level, lines: Vec<String>, file: &str) {
    lines.iter().take(LOGGED).for_each(|line| log::log!(level, "{line}"));
    if lines.len() > LOGGED {
        log::log!(level, "and {} more, which {file} lists", lines.len() - LOGGED);
    }
}
