//! Remedies as the keys of a nightly config.

use stationcast_core::{Remedy, Setting};

/// Such as `inputs.hints.units.temperature = "F"`.
pub fn as_config_key(remedy: &Remedy) -> Option<String> {
    let path = match remedy.setting {
        Setting::Column => "inputs.hints.columns",
        Setting::Coordinates => "inputs.stations, or inputs.latitude and inputs.longitude",
        Setting::Stations => "inputs.stations",
        Setting::DateOrder => "inputs.hints.date_order",
        Setting::Grid => "inputs.grids",
        Setting::Guidance => "inputs.guidance",
        Setting::Place => "inputs.latitude and inputs.longitude",
        Setting::Profile => "inputs.hints.profile",
        Setting::Sites => "inputs.sites",
        Setting::Fetch => "a [download] section",
        Setting::StationId => "inputs.hints.station_id",
        Setting::TimeZone => "inputs.hints.time_zone",
        Setting::Unit => "inputs.hints.units",
        Setting::Out | Setting::Restart | Setting::Run | Setting::Until => return None,
    };
    Some(match (&remedy.key, &remedy.value) {
        // Guidance is a list of paths, each of which may start with its source's name.
        (Some(source), Some(file)) if remedy.setting == Setting::Guidance => {
            format!("{path} = [\"{source}={file}\"]")
        }
        (Some(key), Some(value)) => format!("{path}.{key} = {value:?}"),
        (None, Some(value)) => format!("{path} = {value:?}"),
        (_, None) => path.to_owned(),
    })
}

#[test]
fn a_remedy_can_be_pasted_into_a_config() {
    for remedy in [
        Setting::Unit.of("wind_speed", "km/h"),
        Setting::Column.of("time", "Date \"local\""),
        Setting::DateOrder.to("dmy"),
        Setting::TimeZone.to("UTC"),
        Setting::Guidance.of("gfs", "gfs.csv"),
    ] {
        let line = as_config_key(&remedy).unwrap();
        let config = format!("output.folder = 'out'\ninputs.observations = ['a']\n{line}");
        assert!(toml::from_str::<crate::NightlyConfig>(&config).is_ok(), "{line}");
    }
}
