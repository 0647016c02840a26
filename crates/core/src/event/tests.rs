use super::*;
use crate::quantiles::STANDARD_NORMAL;
use crate::{Quantiles, Trajectory};

fn chance(rule: &str, quantiles: Quantiles) -> f32 {
    let trajectory =
        Trajectory { mean: vec![0.0], quantiles: vec![quantiles], ..Trajectory::default() };
    format!("x:{rule}")
        .parse::<Event>()
        .unwrap()
        .threshold()
        .unwrap()
        .probability(&trajectory, 0)
        .unwrap()
}

#[test]
fn probabilities_follow_a_normal_distribution_given_its_quantiles() {
    let normal = STANDARD_NORMAL;
    for (value, expected) in [(-3.0, 0.001), (-2.0, 0.023), (-1.0, 0.159), (0.5, 0.691)] {
        let below = chance(&format!("temperature<{value}"), normal);
        let above = chance(&format!("temperature>={value}"), normal);
        assert!((below - expected).abs() < 0.015, "{value}: {below}");
        assert!((below + above - 1.0).abs() < 0.0011, "{value}: {below} + {above}");
    }
    assert_eq!(chance("temperature>2", normal), chance("temperature<-2", normal));
}

#[test]
fn tied_quantiles_count_as_a_point_mass() {
    let calm = [0.0, 0.0, 0.0, 0.0, 1.0, 2.0, 3.0];
    assert_eq!(chance("wind_speed>0", calm), 0.5);
    assert_eq!(chance("wind_speed>=0", calm), 1.0);
    assert_eq!(chance("wind_speed>=5", [2.0; 7]), 0.0);
}

#[test]
fn the_impossible_has_no_chance() {
    for low in [0.0, 0.1, 1.0] {
        let quantiles = [0.0, 0.3, 1.0, 2.0, 3.0, 4.0, 5.0].map(|quantile| quantile + low);
        assert_eq!(chance("wind_speed<0", quantiles), 0.0);
        assert_eq!(chance("wind_speed>=0", quantiles), 1.0);
    }
    assert_eq!(chance("temperature>60", [40.0, 44.0, 48.0, 52.0, 56.0, 58.0, 60.0]), 0.0);
}

#[test]
fn calls_need_the_hit_rate_on_either_side() {
    let rules = CallRules::default();
    let calls = [0.2, 0.201, 0.799, 0.8].map(|probability| rules.call(probability));
    assert_eq!(calls, [Call::WillNot, Call::Undecided, Call::Undecided, Call::Will]);
    assert_eq!(rules.events().len(), 3);
}

#[test]
fn rules_take_units_and_name_themselves() {
    for (text, name, condition) in [
        ("temperature<28F", "temperature_below_28f", "< -2.22 °C (28 °F)"),
        ("ice: temperature <= 32 °F", "ice", "<= 0.00 °C (32 °F)"),
        ("temperature<=-2.5C", "temperature_at_most_minus_2_5c", "<= -2.5 °C"),
        ("wind_speed>40mph", "wind_speed_above_40mph", "> 17.88 m/s (40 mph)"),
        ("wind_speed>=34 knots", "wind_speed_at_least_34kt", ">= 17.49 m/s (34 kt)"),
        ("wind_speed>90km/h", "wind_speed_above_90kmh", "> 25.00 m/s (90 km/h)"),
        ("wind_speed<2", "wind_speed_below_2", "< 2 m/s"),
    ] {
        let event: Event = text.parse().unwrap();
        assert_eq!(event.name(), name);
        assert_eq!(event.to_string(), format!("{} {condition}", event.target()));
    }
}

#[test]
fn rules_are_read_or_refused_with_the_cause() {
    let event: Event = "Hard_Frost: temperature <= -5".parse().unwrap();
    assert_eq!((event.name(), &*event.to_string()), ("hard_frost", "temperature <= -5 °C"));
    for (text, cause) in [
        ("fog", "is not an event"),
        ("x:snow>1", "the variable must be"),
        ("cloud_cover<50", "has no band"),
        ("rain<1 for 0 hours", "from 1 to 240"),
        ("rain<1 for 5 hours from 8 to 12", "do not fit"),
        ("rain<1 from 8:30 to 12", "whole hours"),
        ("rain<1 for 2h for 3h", "twice"),
        ("temperature between 25 and 5", "lower end first"),
        ("wind from up", "is not a direction"),
        ("rain<1 or wind<3", "give two rules"),
        ("wind<3 and", "is not an event"),
        ("x:temperature>95", "not a possible temperature"),
        ("x:temperature>nan", "not a possible temperature"),
        ("=x:temperature>5", "starts with a letter"),
        ("temperature>150F", "150 °F is not a possible temperature"),
        ("temperature<5mph", "mph is not a unit of temperature"),
        ("wind_speed>8bft", "km/h, mph or knots"),
        ("wind_direction>180", "a direction goes round"),
    ] {
        assert!(text.parse::<Event>().unwrap_err().to_string().contains(cause), "{text}");
    }
}

#[test]
fn a_rule_may_be_written_as_a_grower_would() {
    for (text, condition) in [
        ("s: wind<10 km/h and dry", "wind_speed < 2.78 m/s (10 km/h) and precipitation < 0.1 mm"),
        (
            "s: temp between 41 and 77 F",
            "temperature >= 5.00 °C (41 °F) and temperature <= 25.00 °C (77 °F)",
        ),
        ("s: temperature -2..5", "temperature >= -2 °C and temperature <= 5 °C"),
        ("s: wind speed 3 to 8", "wind_speed >= 3 m/s and wind_speed <= 8 m/s"),
        ("s: 40% < humidity <= 90%", "relative_humidity > 40 % and relative_humidity <= 90 %"),
        ("s: gusts above 25 kt", "wind_gust > 12.86 m/s (25 kt)"),
        ("s: rain >= 0.1 in", "precipitation >= 2.54 mm (0.1 in)"),
        ("s: wet bulb < -2 for 3 hours", "wet_bulb < -2 °C for 3 hours"),
        ("s: wind from SW", "wind from 202.5° to 247.5°"),
        ("s: wind from NW to NE and frost", "wind from 315° to 45° and temperature < 0 °C"),
        ("s: wind_direction between 200 and 300", "wind from 200° to 300°"),
        ("s: wind < 2 from 8 to 12", "wind_speed < 2 m/s for 4 hours between 08:00 and 12:00"),
        ("s: wind < 2 between 10pm and 6am", "wind_speed < 2 m/s between 22:00 and 06:00"),
        (
            "wind < 2 during 08:00-12:00 for 2h",
            "wind_speed < 2 m/s for 2 hours between 08:00 and 12:00",
        ),
        (
            "s: wind from 200 to 300 from 6 to 9",
            "wind from 200° to 300° for 3 hours between 06:00 and 09:00",
        ),
    ] {
        let event: Event = text.parse().unwrap_or_else(|error| panic!("{error:#}"));
        assert_eq!(event.to_string(), condition, "{text}");
    }
    assert_eq!(
        "wind<2 and dry for 3h".parse::<Event>().unwrap().name(),
        "wind_speed_below_2_and_precipitation_below_0_1_for_3h"
    );
}

#[test]
fn a_spell_needs_its_hours_in_a_row_and_within_the_hours_of_the_day() {
    let within = |rule: &str, calm: &str| -> String {
        let holds: Vec<_> = calm.chars().map(|it| [it == '#']).collect();
        // The first lead ends at 01:00.
        let spells =
            rule.parse::<Event>().unwrap().spells(holds, crate::Hour(0), &jiff::tz::TimeZone::UTC);
        spells.within.iter().map(|&[it]| if it { '#' } else { '.' }).collect()
    };
    assert_eq!(within("wind<2 for 3h", "##.###.####"), "...###.####");
    assert_eq!(within("wind<2 between 2 and 5", "#####.####."), "..###......");
    assert_eq!(within("wind<2 from 5 to 10", "#####.####."), "...........");
    assert_eq!(within("wind<2 from 7 to 10", "#####.####."), ".......###.");
    assert_eq!(within("wind<2 for 2h between 22 and 3", "#.#########"), "...........");
    let (calm, whole_day) = (format!(".{}.", "#".repeat(53)), [".", "#"].map(|it| it.repeat(24)));
    assert_eq!(within("wind<2 from 0 to 24", &calm), format!("{}.......", whole_day.concat()));
}

#[test]
fn a_night_on_which_the_clocks_change_is_still_whole() {
    let (zone, rule) =
        (jiff::tz::TimeZone::get("America/New_York").unwrap(), "wind<2 from 22 to 6");
    for (issue, hours) in [("2024-03-09T12", 7), ("2024-11-02T12", 9), ("2024-06-01T12", 8)] {
        let spells =
            rule.parse::<Event>().unwrap().spells(vec![[true]; 30], issue.parse().unwrap(), &zone);
        assert_eq!(spells.within.iter().filter(|it| it[0]).count(), hours, "{issue}");
        assert_eq!(spells.starts.iter().filter(|it| it[0]).count(), 1, "{issue}");
    }
}
