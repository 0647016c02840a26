//! A digest of everything that decides a run, by which a repeat is recognised.

use stationcast_data::Dataset;
use stationcast_data::stored::digest;

use crate::Config;
use crate::status::Status;

pub(crate) fn fingerprint(
    config: &Config,
    model_id: &str,
    data: &Dataset,
    status: &Status,
) -> String {
    let (version, issue, problems) =
        (env!("CARGO_PKG_VERSION"), status.issue_time, status.problems.len());
    let mut text = format!("{version} {model_id} {issue} {problems} {}", config.canonical);
    // A file of later hours, for a station that is new, must not make an old night look changed.
    let observing = data.stations().iter().filter(|station| station.readings.period().is_some());
    text.extend(observing.map(|station| format!("{:?}{}", station.name, station.digest())));
    digest(text.as_bytes())[..32].to_owned()
}
