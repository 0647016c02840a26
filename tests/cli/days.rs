//! Days, nights and scenarios in the data files.

use stationcast_core::Target;
use stationcast_postprocess::days::Dependence;

use crate::evaluate::json;
use crate::support::{Scratch, column, numbers, repository, tiny_model, words};

const COOL: &str = "--event cool:temperature<41F";

fn call(flags: &str) -> Vec<&str> {
    [vec!["forecast", "obs.csv", "--model", tiny_model()], words(flags)].concat()
}

#[test]
fn the_daily_table_has_the_days_of_the_display_zone_and_no_stubs() {
    let scratch = Scratch::with_weather(&["A"], 20 * 24);
    for (zone, dates, hours, night_hours) in [
        ("UTC", ["2020-01-19", "2020-01-20", "2020-01-21"], ["23", "24", "24"], ["8", "15", "15"]),
        (
            "-06:00",
            ["2020-01-19", "2020-01-20", "2020-01-21"],
            ["24", "24", "19"],
            ["14", "15", "15"],
        ),
    ] {
        let flags = format!("--issue-time 2020-01-19 --display-zone {zone} --daily-out -");
        let table = scratch.ok(&call(&flags)).stdout;
        assert_eq!(
            table.lines().next().unwrap(),
            "station,issue_time,date,hours,temperature_min,temperature_max,wind_speed_max,\
             temperature_min_q10,temperature_min_q90,temperature_max_q10,temperature_max_q90,\
             wind_speed_max_q10,wind_speed_max_q90,frost_probability,heat_probability,\
             gale_probability,night_hours,frost_probability_night,heat_probability_night,\
             gale_probability_night,temperature_min_night,temperature_min_night_q10,\
             temperature_min_night_q90,wind_gust_max,wind_gust_max_q10,wind_gust_max_q90,\
             precipitation_sum,precipitation_sum_q10,precipitation_sum_q90,\
             precipitation_probability,cloud_cover,revision,model_id"
        );
        let found = ["date", "hours", "night_hours"].map(|name| column(&table, name));
        assert_eq!(found, [dates, hours, night_hours]);
    }
}

#[test]
fn days_agree_with_the_hours_the_json_and_the_scenarios() {
    let scratch = Scratch::with_weather(&["A"], 20 * 24);
    let files = "--out f.csv --out f.json --daily-out d.csv --scenarios-out s.csv";
    scratch.ok(&call(&format!("{COOL} {files} --temperature-unit F --display-zone UTC")));
    let [hours, days, scenarios] = ["f.csv", "d.csv", "s.csv"].map(|name| scratch.read(name));
    let case = &json(&scratch, "f.json")["forecasts"][0];
    assert_eq!(case["day_zone"], "UTC");
    assert_eq!(case["nights"][1]["start"], "2020-01-21T18:00:00Z");
    for (name, pointer) in [
        ("temperature_min", "/days/1/temperature_min/mean"),
        ("temperature_min_night_q10", "/nights/1/temperature_min/q10"),
        ("wind_speed_max_q90", "/days/1/wind_speed_max/q90"),
        ("cool_probability", "/days/1/probability/cool"),
        ("cool_probability_night", "/nights/1/probability/cool"),
    ] {
        assert_eq!(
            case.pointer(pointer).unwrap().as_f64().unwrap() as f32,
            numbers(&days, name)[1]
        );
    }

    // Leads 25 to 48 make the second day.
    let lowest = |values: &[f32]| values[24..48].iter().copied().fold(f32::MAX, f32::min);
    let [low, chance] = ["temperature_min", "cool_probability"].map(|name| numbers(&days, name)[1]);
    assert!(low < lowest(&numbers(&hours, "temperature")));
    assert!(numbers(&hours, "cool_probability")[24..48].iter().all(|&hourly| hourly <= chance));
    let temperatures = numbers(&scenarios, "temperature");
    let lows: Vec<_> = temperatures.chunks(72).map(lowest).collect();
    assert!((lows.iter().sum::<f32>() / 256.0 - low).abs() < 0.002);
    let share = lows.iter().filter(|&&low| low < 5.0).count() as f32 / 256.0;
    // A share stands for the chance that the band gives it, with lines between the band's ends.
    let tail = Dependence::of(Target::TEMPERATURE, false).band_percentile / 100.0;
    let knots = [(0.0, 0.0), (tail, 0.1), (1.0 - tail, 0.9), (1.0, 1.0)];
    let line = knots.windows(2).find(|line| share <= line[1].0).unwrap();
    let slope = (line[1].1 - line[0].1) / (line[1].0 - line[0].0);
    assert!((line[0].1 + slope * (share - line[0].0) - chance).abs() < 0.005, "{share} {chance}");
    assert!(
        numbers(&scenarios, "dew_point").iter().zip(temperatures).all(|(&dew, air)| dew <= air)
    );
}

#[test]
fn a_station_s_days_depend_on_no_other_case_and_no_thread() {
    let scratch = Scratch::with_weather(&["A", "B"], 20 * 24);
    let days = |flags: &str| scratch.ok(&call(&format!("{COOL} --daily-out - {flags}"))).stdout;
    let all = days("--from 2020-01-12 --to 2020-01-15 --threads 2");
    let alone = days("--only B --issue-time 2020-01-15 --threads 1");
    assert_eq!(alone.lines().count(), 4);
    assert!(all.ends_with(alone.split_once('\n').unwrap().1), "{all}{alone}");
}

#[test]
fn models_of_release_1_give_days_and_keep_their_columns() {
    let frozen = |name: &str| format!("{}/tests/frozen/models/{name}", repository().display());
    for model in ["station-1", "recipe-1"] {
        let (scratch, inputs, model) = (Scratch::new(), frozen("inputs.nc"), frozen(model));
        let hours =
            scratch.ok(&["forecast", &inputs, "--model", &model, "--daily-out", "d.csv"]).stdout;
        assert!(hours.lines().next().unwrap().contains(",gale_call,wind_gust,"));
        let days = scratch.read("d.csv");
        let [lows, highs] = ["temperature_min", "temperature_max"].map(|it| numbers(&days, it));
        assert!(!lows.is_empty() && lows.iter().zip(highs).all(|(&low, high)| low < high));
        let uncalibrated = column(&hours, "temperature_q10")[0].is_empty();
        for name in ["temperature_min_q10", "frost_probability"] {
            assert_eq!(column(&days, name)[0].is_empty(), uncalibrated, "{model}");
        }
    }
}

#[test]
fn direction_and_dew_point_follow_the_events_and_agree_in_every_format() {
    let scratch = Scratch::with_weather(&["A"], 20 * 24);
    scratch.ok(&call("--event dew_point>40F --out f.csv --out f.json --out f.nc"));
    let table = scratch.read("f.csv");
    assert!(table.lines().next().unwrap().contains(
        "wind_speed_q95,dew_point_above_40f_probability,dew_point_above_40f_call,wind_direction,\
         dew_point,dew_point_q10,dew_point_q90,dew_point_q05,dew_point_q25,dew_point_q50,\
         dew_point_q75,dew_point_q95,wind_gust,"
    ));
    let case = &json(&scratch, "f.json")["forecasts"][0];
    let file = stationcast_formats::open_netcdf(&scratch.path("f.nc")).unwrap();
    for (name, pointer) in [
        ("wind_direction", "/wind_direction/mean"),
        ("dew_point", "/dew_point/mean"),
        ("dew_point_q90", "/dew_point/q90"),
        ("dew_point_above_40f_probability", "/events/dew_point_above_40f/probability"),
    ] {
        let expected = numbers(&table, name);
        let found: Vec<f32> =
            serde_json::from_value(case.pointer(pointer).unwrap().clone()).unwrap();
        assert_eq!(found, expected);
        assert_eq!(file.variable(name).unwrap().get_values::<f32, _>(..).unwrap(), expected);
    }
}

#[test]
fn a_wrong_table_or_rule_is_refused() {
    let scratch = Scratch::with_weather(&["A"], 48);
    for (flags, cause) in [
        ("--daily-out d.json", "end the name in .csv"),
        ("--scenarios-out .", "folder"),
        ("--out f.csv --daily-out ./f.csv", "same file"),
        ("--out - --daily-out -", "same file"),
        ("--daily-out obs.csv", "also an input"),
        ("--event calm:wind<3,dry", "a comma starts another event"),
        ("--event wind_direction>180", "a direction goes round"),
    ] {
        scratch.fails(&call(flags), 2, &[cause]);
    }
}
