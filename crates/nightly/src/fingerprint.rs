//! A digest of everything that decides a run, by which a repeat is recognised.

use rayon::prelude::*;
use stationcast_core::stored::digest;
use stationcast_core::{Case, CheckedData, Hour, Listing, Station};
use stationcast_model::Model;

use crate::NightlyConfig;
use crate::status::Status;

/// Raised when the job would forecast otherwise from the same inputs, so that a rerun revises.
const METHOD: u32 = 9;

pub(crate) fn fingerprint(
    config: &NightlyConfig,
    model: &Model,
    checked: &CheckedData,
    status: &Status,
) -> String {
    let (version, issue, problems) =
        (env!("CARGO_PKG_VERSION"), status.issue_time, status.problems.len());
    let (model_id, delays) = (model.card().id, config.options().delays(model));
    let mut text = format!("{version} {METHOD} {model_id} {issue} {problems} {}", config.canonical);
    // A file of later hours, for a station that is new, must not make an old night look changed.
    let stations = checked.data().stations().par_iter().zip(checked.removals()).enumerate();
    let counts = |it: &Station| it.readings.period().is_some() || it.listing != Listing::Observed;
    text.par_extend(stations.filter(|(_, (station, _))| counts(station)).map(
        |(at, (station, removals))| {
            // Nor must a run that was published after the issue time.
            let window = checked.window(Case::new(at, issue), delays);
            let removed = removals.between(Hour(i32::MIN), issue).len();
            format!("{:?}{}{removed}", station.name, station.digest_with(|run| window.shows(run)))
        },
    ));
    digest(text.as_bytes())[..32].to_owned()
}
