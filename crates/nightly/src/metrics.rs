//! A job's status in Prometheus's text format, for the node exporter's textfile collector.

use stationcast_data::Hour;

use crate::status::{Record, State, Status};

type Samples = Vec<(String, f64)>;

/// `latest` is the issue time of the newest published run.
pub(crate) fn render(status: &Status, latest: Option<Hour>) -> String {
    let plain = |value: f64| vec![(String::new(), value)];
    let stations = || status.stations.iter().map(|(id, station)| (label("station", id), station));
    let record = |value: fn(&Record) -> f64| -> Samples {
        let records = status.track_record.iter();
        records
            .map(|(target, record)| (label("variable", &target.to_string()), value(record)))
            .collect()
    };
    let counts = State::ALL.map(|state| {
        let count = status.stations.values().filter(|station| station.state == state).count();
        (label("state", &state.name()), count as f64)
    });
    let seconds = |hour: Hour| hour.unix_seconds() as f64;
    let gauges: [(&str, &str, Samples); 9] = [
        ("exit_code", "The last job's exit code.", plain(status.outcome.exit_code().into())),
        (
            "latest_issue_timestamp_seconds",
            "The issue time of the newest published run; 0 before the first.",
            plain(latest.map_or(0.0, seconds)),
        ),
        (
            "input_problems",
            "Inputs that could not be fetched or read.",
            plain(status.problems.len() as f64),
        ),
        ("stations", "Stations in each state.", counts.into()),
        (
            "station_up",
            "Whether the station got its whole forecast.",
            stations().map(|(id, station)| (id, station.state.is_whole().into())).collect(),
        ),
        (
            "station_last_observation_timestamp_seconds",
            "The station's newest usable reading.",
            stations().filter_map(|(id, s)| Some((id, seconds(s.last_observation?)))).collect(),
        ),
        ("mse", "The mean squared error of the recent runs.", record(|record| record.mse)),
        (
            "baseline_mse",
            "The best baseline's, on the same hours.",
            record(|record| record.baseline_mse),
        ),
        (
            "losing",
            "Whether the recent runs lose to a baseline.",
            record(|record| record.losing.into()),
        ),
    ];
    let mut text = String::new();
    for (name, help, samples) in gauges.into_iter().filter(|(.., samples)| !samples.is_empty()) {
        text += &format!("# HELP stationcast_{name} {help}\n# TYPE stationcast_{name} gauge\n");
        text.extend(
            samples.iter().map(|(labels, value)| format!("stationcast_{name}{labels} {value}\n")),
        );
    }
    text
}

fn label(name: &str, value: &str) -> String {
    let value = value.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
    format!("{{{name}=\"{value}\"}}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_station_id_cannot_leave_its_label() {
        assert_eq!(super::label("station", "a\"} 1\nb\\"), r#"{station="a\"} 1\nb\\"}"#);
    }
}
