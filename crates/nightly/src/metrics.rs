//! A job's status in Prometheus's text format, for the node exporter's textfile collector.

use std::collections::BTreeMap;

use stationcast_core::Hour;
use stationcast_postprocess::days::Aggregate;

use crate::alerts::Alerts;
use crate::bulletin::Bulletin;
use crate::status::{StationState, Status, TrackRecord};

const LATEST_ISSUE: &str = "latest_issue_timestamp_seconds";
const JOB_ISSUE: &str = "job_issue_timestamp_seconds";

/// Each with its labels, if any.
type Samples = Vec<(String, f64)>;

/// The newest run, which still stands after a job that failed.
pub(crate) struct Published {
    pub issue: Option<Hour>,
    pub bulletin: Option<Bulletin>,
    pub alerts: Option<Alerts>,
}

impl Published {
    fn gauges(&self) -> [(&'static str, &'static str, Samples); 7] {
        let stations = || self.bulletin.iter().flat_map(|it| &it.stations);
        let coming = |aggregate: Aggregate| -> Samples {
            let figures =
                stations().filter_map(|it| Some((&it.station, it.coming.get(aggregate.name())?)));
            figures.map(|(id, &value)| (label("station", id), value)).collect()
        };
        let of = |station, event| [label("station", station), label("event", event)].join(",");
        let chances = stations().flat_map(|station| {
            station.probability.iter().map(|(event, &chance)| (of(&station.station, event), chance))
        });
        let mut raised = BTreeMap::from_iter(chances.clone().map(|(labels, _)| (labels, 0.0)));
        let alerts = self.alerts.iter().flat_map(Alerts::standing);
        raised.extend(alerts.map(|alert| (of(&alert.station, &alert.event), 1.0)));
        [
            ("forecast_temperature_min", "The coming low, in °C.", coming(Aggregate::Low)),
            ("forecast_temperature_max", "The coming high, in °C.", coming(Aggregate::High)),
            ("forecast_wind_speed_max", "The coming top wind, in m/s.", coming(Aggregate::TopWind)),
            ("forecast_wind_gust_max", "The coming top gust, in m/s.", coming(Aggregate::TopGust)),
            ("forecast_precipitation", "The coming rain, in mm.", coming(Aggregate::Rain)),
            ("forecast_probability", "The event's chance in the coming hours.", chances.collect()),
            ("alert", "Whether an alert for the event stands.", raised.into_iter().collect()),
        ]
    }
}

pub(crate) fn render(status: &Status, published: &Published, site: Option<&str>) -> String {
    let plain = |value: f64| vec![(String::new(), value)];
    let stations = || status.stations.iter().map(|(id, station)| (label("station", id), station));
    let record = |value: fn(&TrackRecord) -> Option<f64>| -> Samples {
        let records = status.track_record.iter();
        records
            .filter_map(|(target, it)| Some((label("variable", &target.to_string()), value(it)?)))
            .collect()
    };
    let reductions = status.track_record.iter().flat_map(|(target, record)| {
        record.sources.iter().filter_map(move |(name, source)| {
            let labels = [label("variable", &target.to_string()), label("source", name)];
            Some((labels.join(","), source.rmse_reduction?))
        })
    });
    let counts = StationState::ALL.map(|state| {
        let count = status.stations.values().filter(|station| station.state == state).count();
        (label("state", &state.name()), count as f64)
    });
    let seconds = |hour: Hour| hour.unix_seconds() as f64;
    let mut kinds = BTreeMap::new();
    for detail in &status.details {
        *kinds.entry(label("kind", &detail.warning.kind.name())).or_insert(0.0) += 1.0;
    }
    let gauges: [(&str, &str, Samples); _] = [
        ("exit_code", "The last job's exit code.", plain(status.outcome.exit_code().into())),
        (JOB_ISSUE, "The last job's issue time.", plain(seconds(status.issue_time))),
        (
            LATEST_ISSUE,
            "The issue time of the newest published run; 0 before the first.",
            plain(published.issue.map_or(0.0, seconds)),
        ),
        (
            "input_problems",
            "Inputs that could not be fetched or read.",
            plain(status.problems.len() as f64),
        ),
        (
            "alerts_waiting",
            "Alerts that their command has yet to take.",
            plain(status.alerts_waiting as f64),
        ),
        ("warnings", "Problems and warnings of each kind.", kinds.into_iter().collect()),
        (
            "rows_lost",
            "Rows of the inputs that could not be read in full.",
            plain(status.rows_lost as f64),
        ),
        (
            "station_readings_removed",
            "Readings of the last 30 days that quality control removed.",
            stations().map(|(id, station)| (id, station.readings_removed as f64)).collect(),
        ),
        (
            "station_degraded",
            "Whether the station's forecast carries a warning.",
            stations()
                .map(|(id, station)| (id, (station.state == StationState::Degraded).into()))
                .collect(),
        ),
        (
            "station_guidance_only",
            "Whether the station's temperature or wind was forecast from guidance alone.",
            stations()
                .map(|(id, it)| (id, it.guidance_only.iter().any(|it| it.is_core()).into()))
                .collect(),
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
        ("mse", "The mean squared error of the recent runs.", record(|it| Some(it.mse))),
        (
            "baseline_mse",
            "The best baseline's, on the same hours.",
            record(|it| Some(it.baseline_mse)),
        ),
        ("mae", "The mean absolute error of the recent runs.", record(|it| it.mae)),
        ("baseline_mae", "The best baseline's, on the same hours.", record(|it| it.baseline_mae)),
        (
            "source_rmse_reduction",
            "The share of a raw source's RMSE that the recent runs took off.",
            reductions.collect(),
        ),
        (
            "losing",
            "Whether the recent runs lose to a baseline.",
            record(|it| Some(it.losing.into())),
        ),
    ];
    let (mut text, site) = (String::new(), site.map(|site| label("site", site)));
    let gauges = gauges.into_iter().chain(published.gauges());
    for (name, help, samples) in gauges.filter(|(.., samples)| !samples.is_empty()) {
        text += &format!("# HELP stationcast_{name} {help}\n# TYPE stationcast_{name} gauge\n");
        for (own, value) in samples {
            let labels = [own].into_iter().filter(|own| !own.is_empty()).chain(site.clone());
            let labels = labels.collect::<Vec<_>>().join(",");
            let labels = if labels.is_empty() { labels } else { format!("{{{labels}}}") };
            text += &format!("stationcast_{name}{labels} {value}\n");
        }
    }
    text
}

/// The line of a gauge without its value, and the value.
fn sample<'a>(text: &'a str, gauge: &str) -> Option<(&'a str, &'a str)> {
    let start = format!("stationcast_{gauge}");
    text.lines().find(|line| line.starts_with(&start))?.rsplit_once(' ')
}

/// The issue time of the job that wrote `text`.
pub(crate) fn job_issue(text: &str) -> Option<Hour> {
    Hour::nearest(sample(text, JOB_ISSUE)?.1.parse().ok()?)
}

/// `text` with another newest run, and all else as it is.
pub(crate) fn with_latest(text: &str, latest: Hour) -> Option<String> {
    let (series, old) = sample(text, LATEST_ISSUE)?;
    Some(text.replace(&format!("{series} {old}"), &format!("{series} {}", latest.unix_seconds())))
}

fn label(name: &str, value: &str) -> String {
    let value = value.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n");
    format!("{name}=\"{value}\"")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_station_id_cannot_leave_its_label() {
        assert_eq!(super::label("station", "a\"} 1\nb\\"), r#"station="a\"} 1\nb\\""#);
    }
}
