//! Scores against those of the Python package `scores`, which `scripts/check/scores_peer.py` stored.

use serde_json::Value;
use stationcast_core::{
    CaseForecast, CheckedData, Dataset, Forecast, Hour, PerTarget, Series, Station, Target,
    Trajectory,
};

use crate::pit::LEVELS;
use crate::{Entry, Scorer, Settings};

const ISSUE: Hour = Hour(23);
const TARGETS: [Target; 3] = [Target::TEMPERATURE, Target::WIND_SPEED, Target::WIND_DIRECTION];

fn read<T: serde::de::DeserializeOwned>(value: &Value) -> T {
    serde_json::from_value(value.clone()).unwrap()
}

/// Gives how many numbers it compared.
fn assert_agrees(path: &str, ours: &Value, theirs: &Value) -> usize {
    match theirs {
        Value::Object(all) => all
            .iter()
            .map(|(key, it)| assert_agrees(&format!("{path}.{key}"), &ours[key], it))
            .sum(),
        Value::Array(all) => (0..)
            .zip(all)
            .map(|(at, it)| assert_agrees(&format!("{path}.{at}"), &ours[at], it))
            .sum(),
        _ => {
            let gap = read::<f64>(ours) - read::<f64>(theirs);
            assert!(gap.abs() < 1e-5, "{path}: {ours}, not {theirs}");
            1
        }
    }
}

#[test]
fn crps_pit_brier_skill_warnings_and_angles_agree_with_the_package_scores() {
    let stored: Value = serde_json::from_str(include_str!("../tests/scores.json")).unwrap();
    let (mut stations, mut cases) = (Vec::new(), Vec::new());
    for (index, id) in ["a", "b"].into_iter().enumerate() {
        let (mut station, mut targets) = (Station::new(id), PerTarget::default());
        for target in TARGETS {
            let name = target.variable().name();
            let observed = [vec![5.0; 24], read(&stored["observed"][name][index])].concat();
            station.readings[target.variable()] = Series::new(Hour(0), observed);
            let quantiles: Option<Vec<[f32; LEVELS]>> = read(&stored["quantiles"][name][index]);
            let mean = match &quantiles {
                Some(quantiles) => quantiles.iter().map(|it| it[LEVELS / 2]).collect(),
                None => read(&stored["directions"][index]),
            };
            let quantiles = quantiles.unwrap_or_default();
            targets[target] = Some(Trajectory { mean, quantiles, ..Trajectory::default() });
        }
        stations.push(station);
        cases.push(CaseForecast { station: id.into(), issue: ISSUE, targets, warnings: vec![] });
    }
    let checked = &CheckedData::exempt_from_checks(Dataset::new(stations).unwrap());
    let forecast = Forecast { horizon: 48, cases, ..Forecast::default() };
    let scorer = Scorer { checked, truth: checked, settings: &Settings::default() };
    let scores = scorer.score(&[Entry { name: "m".into(), forecast }]).unwrap();
    let compared = TARGETS.map(|target| {
        let ours = serde_json::to_value(&scores.variables[&target].models[0]).unwrap();
        assert_agrees("", &ours, &stored["expected"][target.variable().name()])
    });
    assert_eq!(compared, [32, 3, 3]);
}
