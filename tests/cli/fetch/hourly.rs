//! An hourly job's downloads.

use super::services::OPEN_METEO;
use super::{NOW, Online};
use crate::evaluate::json;

#[test]
fn a_place_alone_is_forecast_every_hour_from_models_that_are_asked_every_six() {
    let online = Online::new();
    let config =
        "inputs = { latitude = 52.5, longitude = 13.4 }\ndownload = {}\nforecast.hourly = true";
    online.scratch.write("n.toml", format!("{config}\noutput.folder = 'out'"));
    let mut asking = Vec::new();
    for hour in 0..8 {
        online.services.state().now = NOW + hour;
        online.exits("nightly --config n.toml", 0);
        let status = json(&online.scratch, "out/latest/status.json");
        assert_eq!(status["issue_time"], (NOW + hour).to_string());
        asking.extend(
            online.services.take_asked().iter().any(|it| it.host == OPEN_METEO).then_some(hour),
        );
    }
    assert_eq!(asking, [0, 6]);
}
