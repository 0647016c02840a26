//! `/v1/forecast`.

use rand::seq::IndexedRandom;
use serde_json::{Value, json};
use stationcast_core::random::Key;

use super::{Server, published};
use crate::support::{Scratch, numbers, words};

const NOW: &str = "2020-02-05 03:30:00";

fn values(list: &Value) -> Vec<Option<f32>> {
    list.as_array().unwrap().iter().map(|it| it.as_f64().map(|it| it as f32)).collect()
}

/// Station A's.
fn table(scratch: &Scratch, file: &str, name: &str) -> Vec<f32> {
    let mut all = numbers(&scratch.read(&format!("out/latest/{file}.csv")), name);
    all.truncate(all.len() / 2);
    all
}

#[test]
fn hours_are_the_readings_then_the_table_then_null() {
    let scratch = published("");
    let server = Server::at(&scratch, NOW);
    let place = "/v1/forecast?latitude=50.05&longitude=8.05";
    let reply = server.json(&format!(
        "{place}&hourly=temperature_2m,wind_speed_10m&hourly=uv_index&current=temperature_2m"
    ));
    let units = json!({"time": "iso8601", "temperature_2m": "°C", "wind_speed_10m": "km/h", "uv_index": "undefined"});
    assert_eq!(
        (&reply["hourly_units"], &reply["timezone"], &reply["latitude"]),
        (&units, &json!("GMT"), &json!(50.0))
    );
    assert_eq!(
        (&reply["hourly"]["time"][0], &reply["hourly"]["time"][167]),
        (&json!("2020-02-05T00:00"), &json!("2020-02-11T23:00"))
    );
    let forecast = table(&scratch, "forecast", "temperature");
    let mut expected = vec![Some(numbers(&scratch.read("obs.csv"), "temperature")[35 * 24])];
    expected.extend(forecast.iter().copied().map(Some));
    expected.resize(168, None);
    assert_eq!(values(&reply["hourly"]["temperature_2m"]), expected);
    assert_eq!(values(&reply["hourly"]["uv_index"]), [None; 168]);
    assert_eq!(
        (&reply["current"]["time"], reply["current"]["temperature_2m"].as_f64().unwrap() as f32),
        (&json!("2020-02-05T03:00"), forecast[2])
    );

    let wind = table(&scratch, "forecast", "wind_speed")[2];
    for (query, name, expected) in [
        ("", "wind_speed_10m", wind * 3.6),
        ("wind_speed_unit=ms", "wind_speed_10m", wind),
        ("windspeed_unit=mph", "windspeed_10m", wind / 0.44704),
        ("wind_speed_unit=kn", "wind_speed_10m", wind * 3600.0 / 1852.0),
        ("temperature_unit=fahrenheit", "temperature_2m", forecast[2] * 1.8 + 32.0),
    ] {
        let found = values(
            &server.json(&format!("{place}&hourly={name}&forecast_hours=1&{query}"))["hourly"]
                [name],
        );
        assert!(
            found.len() == 1 && (found[0].unwrap() - expected).abs() < 6e-4,
            "{query}: {found:?}"
        );
    }
    let daylight =
        values(&server.json(&format!("{place}&hourly=is_day&forecast_days=1"))["hourly"]["is_day"]);
    assert_eq!([6, 8, 15, 17].map(|hour| daylight[hour].unwrap()), [0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn days_are_those_of_the_daily_table_on_the_station_s_clock() {
    let scratch = published("display.zone = 'America/New_York'");
    let server = Server::at(&scratch, NOW);
    let names =
        ["temperature_2m_min", "temperature_2m_max", "wind_speed_10m_max", "wind_gusts_10m_max"];
    let ask = |zone| {
        server.json(&format!(
            "/v1/forecast?station=A&wind_speed_unit=ms&timezone={zone}&daily={}",
            names.join(",")
        ))
    };
    let (other, reply) = (ask("Asia/Tokyo"), ask("auto"));
    assert_ne!(other["daily"], reply["daily"]);
    assert_eq!(
        (&reply["timezone"], &reply["timezone_abbreviation"]),
        (&json!("America/New_York"), &json!("GMT-5"))
    );
    assert_eq!(
        (&reply["daily"]["time"][0], &reply["utc_offset_seconds"]),
        (&json!("2020-02-04"), &json!(-18000))
    );
    for (name, column) in names.into_iter().zip([
        "temperature_min",
        "temperature_max",
        "wind_speed_max",
        "wind_gust_max",
    ]) {
        let (found, expected) = (values(&reply["daily"][name]), table(&scratch, "daily", column));
        assert!(found[0].is_some() && found[1 + expected.len()].is_none());
        for (found, expected) in found[1..].iter().zip(expected) {
            // The server starts from quantiles that are rounded to the thousandth.
            assert!((found.unwrap() - expected).abs() < 0.005, "{name}: {found:?} for {expected}");
        }
    }
    let readings = &numbers(&scratch.read("obs.csv"), "temperature")[34 * 24 + 5..=35 * 24];
    assert_eq!(values(&reply["daily"][names[1]])[0], readings.iter().copied().reduce(f32::max));
}

#[test]
fn rain_and_cloud_give_totals_and_weather_codes() {
    let scratch = Scratch::with_weather(&["A", "B"], 40 * 24);
    let mut guidance =
        "station,issue_time,time,temperature,wind_speed,precipitation,cloud_cover\n".to_owned();
    for (station, hour) in ["A", "B"].into_iter().flat_map(|id| (0..96).map(move |hour| (id, hour)))
    {
        let (time, is_wet) =
            (crate::support::START + 34 * 24 + 13 + hour, (40..52).contains(&hour));
        let (rain, cloud) = if is_wet { (6, 100) } else { (0, 5 + hour % 3) };
        guidance += &format!(
            "{station},2020-02-04T12:00Z,{time},{},{},{rain},{cloud}\n",
            6 + hour % 5,
            2 + hour % 3
        );
    }
    scratch.write("gfs.csv", guidance);
    scratch.write(
        "n.toml",
        format!("{}\ninputs.guidance = ['gfs.csv']\ndisplay.zone = 'UTC'", super::CONFIG),
    );
    scratch.ok(&words("nightly --config n.toml --issue-time 2020-02-05"));
    let server = Server::at(&scratch, "2020-02-05 00:20:00");
    let reply = server.json("/v1/forecast?station=A&forecast_days=3&daily=precipitation_sum,weather_code&current_weather=true");
    for (found, expected) in values(&reply["daily"]["precipitation_sum"]).iter().zip(table(
        &scratch,
        "daily",
        "precipitation_sum",
    )) {
        assert!((found.unwrap() - expected).abs() <= 24.0 * 0.0005, "{found:?} for {expected}");
    }
    let codes = values(&reply["daily"]["weather_code"]);
    assert!(codes[0] == Some(0.0) && [61.0, 63.0].contains(&codes[1].unwrap()), "{codes:?}");
    let reading = numbers(&scratch.read("obs.csv"), "temperature")[35 * 24];
    let current = &reply["current_weather"];
    assert!(
        current["weathercode"] == 0 && current["temperature"].as_f64().unwrap() as f32 == reading,
        "{current}"
    );
}

#[test]
fn periods_and_times_follow_open_meteo() {
    let server = Server::at(&published(""), NOW);
    for (query, first, count) in [
        ("forecast_days=2&past_days=1", json!("2020-02-04T00:00"), 72),
        ("forecast_days=0", Value::Null, 0),
        ("past_hours=2&forecast_hours=3&past_days=0", json!("2020-02-05T01:00"), 5),
        ("start_date=2020-02-06&end_date=2020-02-06", json!("2020-02-06T00:00"), 24),
        (
            "start_hour=2020-02-06T05:00&end_hour=2020-02-06T06:00&timezone=Asia/Tokyo",
            json!("2020-02-06T05:00"),
            2,
        ),
        ("timezone=Asia%2FKolkata&forecast_days=1", json!("2020-02-05T00:30"), 24),
        ("timezone=Europe/Berlin&timeformat=unixtime&forecast_days=1", json!(1_580_857_200), 24),
    ] {
        let times =
            server.json(&format!("/v1/forecast?station=A&hourly=temperature_2m&{query}"))["hourly"]
                ["time"]
                .take();
        assert_eq!((&times[0], times.as_array().unwrap().len()), (&first, count), "{query}");
    }
    let both = server.json("/v1/forecast?latitude=50.25,50&longitude=8.25,8");
    assert_eq!(
        (&both[0]["stationcast"]["station"], &both[1]["location_id"]),
        (&json!("B"), &json!(1))
    );
}

#[test]
fn a_wrong_request_gets_its_reason_and_none_fails_the_server() {
    let server = Server::at(&published(""), NOW);
    for (query, cause) in [
        ("", "'latitude' and 'longitude'"),
        ("latitude=91&longitude=8", "from -90 to 90"),
        ("latitude=nan&longitude=8", "from -90 to 90"),
        ("latitude=50.1&longitude=8", "within 10 km"),
        ("station=Z", "no station"),
        ("station=A&hourly=tempreature_2m", "tempreature_2m"),
        ("station=A&daily=temperature_2m", "temperature_2m_min"),
        ("station=A&forecast_days=17", "from 0 to 16"),
        ("station=A&timezone=Mars", "Europe/Berlin"),
        ("station=A&wind_speed_unit=m/s", "kmh or ms"),
        ("station=A&start_date=2020-02-06", "both be set"),
        ("station=A&start_date=1990-01-01&end_date=2020-02-06", "must lie from"),
        ("station=A&minutely_15=temperature_2m", "not supported"),
        ("station=A&format=csv", "json"),
    ] {
        let reply = server.get(&format!("/v1/forecast?{query}"));
        assert!(
            reply.status == 400 && reply.json()["reason"].as_str().unwrap().contains(cause),
            "{query}: {}",
            reply.body
        );
    }
    let names = words(
        "current timezone past_days forecast_days past_hours forecast_hours start_date end_date start_hour end_hour daily",
    );
    let texts = words(
        "0 1 -1 16 92 384 9999999999 auto %2B25:59 -25:59 Pacific/Kiritimati 9999-12-31 -009999-01-01 2020-02-05 \
        2020-02-05T23:59 %ff%00 ../x is_day weather_code wind_direction_10m_dominant cloud_cover_mean",
    );
    let mut random = Key::new(1).generator();
    for _ in 0..1500 {
        let mut pair = || {
            format!(
                "&{}={}",
                names.choose(&mut random).unwrap(),
                texts.choose(&mut random).unwrap()
            )
        };
        let target =
            format!("/v1/forecast?station=A&hourly=temperature_2m,is_day{}{}", pair(), pair());
        assert!([200, 400].contains(&server.get(&target).status), "{target}");
    }
}
