//! Released commands, flags, config keys and output names must stay. Later releases may add to them.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::evaluate::json;
use crate::support::{Scratch, repository, words};

fn released(name: &str) -> String {
    fs::read_to_string(repository().join("tests/frozen/interface-1").join(name)).unwrap()
}

#[test]
fn every_released_flag_preset_and_config_key_is_still_taken() {
    let scratch = Scratch::new();
    for (command, flags) in released("flags.txt").lines().map(|line| line.split_once(':').unwrap())
    {
        let help = scratch.ok(&[words(command), vec!["--help"]].concat()).stdout;
        let listed = help.lines().flat_map(|line| line.split_whitespace().take(2));
        let listed: BTreeSet<_> = listed.collect();
        for flag in words(flags) {
            assert!(listed.contains(flag), "{command} has lost {flag}");
        }
    }
    scratch.write("all.toml", released("config.toml"));
    for config in
        words("all.toml default quick network gru trees kalman fine-tune contest contest-small")
    {
        assert!(!scratch.ok(&["train", "--config", config, "--dry-run"]).stdout.is_empty());
    }
}

/// Such as `scores.json.variables.temperature.models.by_lead.*.mse`; `*` is a number or a time.
fn add_names(path: &str, value: &Value, names: &mut BTreeSet<String>) {
    match value {
        Value::Array(items) if !items.is_empty() => {
            items.iter().for_each(|item| add_names(path, item, names))
        }
        Value::Object(fields) if !fields.is_empty() => {
            for (key, value) in fields {
                let key = if key.starts_with(|c: char| c.is_ascii_digit()) { "*" } else { key };
                add_names(&format!("{path}.{key}"), value, names);
            }
        }
        _ => drop(names.insert(path.to_owned())),
    }
}

#[test]
fn every_released_output_still_has_its_names() {
    let scratch = Scratch::with_weather(&["A", "B"], 20 * 24);
    scratch.write("n.toml", released("nightly.toml"));
    for day in ["2020-01-12", "2020-01-16"] {
        let night = scratch.run(&["nightly", "--config", "n.toml", "--issue-time", day]);
        assert_eq!(night.code, Some(3), "{}", night.stderr);
    }
    let mut names = BTreeSet::new();
    for file in ["forecast.json", "status.json", "scores.json"] {
        add_names(file, &json(&scratch, &format!("out/latest/{file}")), &mut names);
    }
    for file in ["forecast.csv", "predictions.csv"] {
        let table = scratch.read(&format!("out/latest/{file}"));
        names.extend(table.lines().next().unwrap().split(',').map(|name| format!("{file}.{name}")));
    }
    let netcdf = stationcast_formats::open_netcdf(&scratch.path("out/latest/forecast.nc")).unwrap();
    names.extend(netcdf.variables().map(|variable| format!("forecast.nc.{}", variable.name())));
    let metrics = scratch.read("metrics.prom");
    let gauges = metrics.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next());
    names.extend(gauges.map(|gauge| format!("metrics.prom.{gauge}")));
    let expected = released("outputs.txt");
    let lost: Vec<_> = expected.lines().filter(|name| !names.contains(*name)).collect();
    assert!(lost.is_empty(), "{lost:#?}");
}
