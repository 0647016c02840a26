//! A digest of everything that decides a run, by which a repeat is recognised.

use sha2::{Digest, Sha256};
use stationcast_data::{Dataset, Readings, Variable};

use crate::Config;
use crate::status::Status;

pub(crate) fn fingerprint(
    config: &Config,
    model_id: &str,
    data: &Dataset,
    status: &Status,
) -> String {
    let mut hasher = Sha256::new();
    let (version, issue) = (env!("CARGO_PKG_VERSION"), status.issue_time);
    hasher.update(format!(
        "{version} {model_id} {issue} {} {}",
        status.problems.len(),
        config.canonical
    ));
    // A file of later hours, for a station that is new, must not make an old night look changed.
    for station in data.stations().iter().filter(|station| station.readings.period().is_some()) {
        let description = (&station.id, &station.name, station.location, station.elevation);
        hasher.update(format!("{description:?}"));
        add_readings(&mut hasher, &station.readings);
        for run in station.guidance.runs() {
            hasher.update(format!("{:?}", run.issued));
            add_readings(&mut hasher, &run.readings);
        }
        for (time, frame) in station.grid.times().iter().zip(station.grid.frames()) {
            hasher.update(time.0.to_le_bytes());
            frame.as_flattened().iter().for_each(|value| hasher.update(value.to_le_bytes()));
        }
    }
    hasher.finalize().iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}

fn add_readings(hasher: &mut Sha256, readings: &Readings) {
    for variable in Variable::ALL {
        hasher.update(variable.name());
        for (hour, value) in readings[variable].iter() {
            hasher.update([hour.0.to_le_bytes(), value.to_le_bytes()].as_flattened());
        }
    }
}
