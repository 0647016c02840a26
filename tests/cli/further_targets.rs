//! Wind direction and dew point.

use std::fmt::Write;

use crate::support::{START, Scratch, column, numbers, observations, words};

const HOURS: i32 = 30 * 24;

/// [`observations`] of one station, in which `change` rewrites each row's cells.
fn changed(change: impl Fn(i32, &mut Vec<String>)) -> String {
    let table = observations(&["A"], HOURS);
    let mut lines = table.lines();
    let mut out = format!("{}\n", lines.next().unwrap());
    for (line, hour) in lines.zip(0..) {
        let mut cells = line.split(',').map(str::to_owned).collect();
        change(hour, &mut cells);
        writeln!(out, "{}", cells.join(",")).unwrap();
    }
    out
}

fn apart(a: f32, b: f32) -> f32 {
    ((a - b + 540.0) % 360.0 - 180.0).abs()
}

#[test]
fn a_wind_that_wavers_about_north_is_forecast_from_the_north_in_both_hemispheres() {
    let scratch = Scratch::new();
    scratch.write(
        "obs.csv",
        changed(|hour, cells| cells[4] = ["350", "10"][hour as usize % 2].into()),
    );
    for latitude in [45, -45] {
        scratch.write("stations.csv", format!("station,latitude,longitude\nA,{latitude},10\n"));
        let table = scratch.ok(&words("forecast obs.csv --stations stations.csv")).stdout;
        for direction in &numbers(&table, "wind_direction")[..6] {
            assert!(
                (0.0..=360.0).contains(direction) && apart(*direction, 0.0) < 30.0,
                "{direction}"
            );
        }
    }
}

#[test]
fn the_dew_point_of_saturated_air_never_exceeds_the_temperature() {
    let scratch = Scratch::new();
    scratch.write(
        "obs.csv",
        changed(|hour, cells| {
            // A humidity that never moved at all would be a broken sensor.
            cells[5] =
                (cells[2].parse::<f32>().unwrap() - f32::from(hour % 24 == 0) / 10.0).to_string();
        }),
    );
    let table = scratch.ok(&["forecast", "obs.csv"]).stdout;
    for level in ["", "_q05", "_q50", "_q95"] {
        let [air, dew] =
            ["temperature", "dew_point"].map(|it| numbers(&table, &format!("{it}{level}")));
        assert!(air.iter().zip(&dew).all(|(air, dew)| dew <= air && air - dew < 5.0), "{level}");
    }
}

#[test]
fn a_station_without_a_vane_or_a_hygrometer_gets_empty_columns_and_no_warning_of_them() {
    let scratch = Scratch::new();
    scratch.write("obs.csv", changed(|_, cells| cells[4..6].fill(String::new())));
    let done = scratch.ok(&["forecast", "obs.csv"]);
    for name in ["wind_direction", "dew_point"] {
        assert!(column(&done.stdout, name).iter().all(String::is_empty));
        assert!(!done.stderr.contains(&format!("{name} is not forecast")), "{}", done.stderr);
    }
}

#[test]
fn guidance_is_turned_and_shifted_by_its_earlier_errors() {
    let scratch = Scratch::new();
    let table = observations(&["A"], HOURS + 72);
    let rows: Vec<Vec<&str>> =
        table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    let value = |hour: i32, cell: usize| rows[hour as usize][cell].parse::<f32>().unwrap();
    let mut guidance = "station,issue_time,time,wind_speed,wind_direction,dew_point\n".to_owned();
    for start in (0..HOURS - 12).step_by(24).map(|hour| hour + 12) {
        for hour in start..(start + 96).min(HOURS + 72) {
            let (direction, dew_point) = ((value(hour, 4) + 50.0) % 360.0, value(hour, 5) - 3.0);
            let times = format!("{},{}", START + start, START + hour);
            writeln!(guidance, "A,{times},{},{direction},{dew_point}", value(hour, 3)).unwrap();
        }
    }
    scratch.write("guidance.csv", guidance);
    scratch.write("obs.csv", observations(&["A"], HOURS));
    let errors = |call: &str| {
        let table = scratch.ok(&words(call)).stdout;
        [("wind_direction", 4), ("dew_point", 5)].map(|(name, cell)| {
            let errors = numbers(&table, name).into_iter().zip(HOURS..).take(48);
            errors.map(|(forecast, hour)| apart(forecast, value(hour, cell))).sum::<f32>() / 48.0
        })
    };
    let (alone, guided) =
        (errors("forecast obs.csv"), errors("forecast obs.csv --guidance guidance.csv"));
    assert!(guided[0] < 20.0 && alone[0] > 40.0, "{guided:?} {alone:?}");
    assert!(guided[1] < 1.0 && guided[1] < alone[1] / 2.0, "{guided:?} {alone:?}");
}
