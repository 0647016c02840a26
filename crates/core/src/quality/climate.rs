//! The warmest weather that a latitude and a season allow. A cold day in °F passes for a mild one
//! in °C, unless it is held against this.

use std::f32::consts::TAU;

use crate::Hour;

/// Degrees from the equator, and °C above any day's median on record there in winter and in summer.
const WARMEST_DAYS: [(f32, f32, f32); 7] = [
    (0.0, 42.0, 46.0),
    (15.0, 42.0, 50.0),
    (25.0, 36.0, 50.0),
    (37.0, 29.0, 50.0),
    (50.0, 25.0, 43.0),
    (70.0, 18.0, 34.0),
    (90.0, 10.0, 20.0),
];
/// The middle of July, as a share of the year.
const NORTHERN_MIDSUMMER: f32 = 0.55;

/// °C.
pub fn warmest_day(latitude: f32, hour: Hour) -> f32 {
    let north = (TAU * (hour.year_fraction() - NORTHERN_MIDSUMMER)).cos();
    let summer = 0.5 + 0.5 * north * latitude.signum();
    let beyond = WARMEST_DAYS.partition_point(|row| row.0 < latitude.abs());
    let at = beyond.clamp(1, WARMEST_DAYS.len() - 1);
    let [(from, near), (to, far)] = [WARMEST_DAYS[at - 1], WARMEST_DAYS[at]]
        .map(|(latitude, least, most)| (latitude, least + summer * (most - least)));
    near + (far - near) * (latitude.abs() - from) / (to - from)
}

/// °C above the mean of any `hours` in a row. It is tighter than [`warmest_day`], for a caller that
/// says what it concludes.
pub fn warmest_spell(latitude: f32, hour: Hour, hours: usize) -> f32 {
    // An afternoon is warmer than its day, and a record day than its week.
    let margin = if hours < 18 { 4.0 } else { -2.5 - (hours as f32 / 48.0).min(3.5) };
    warmest_day(latitude, hour) + margin
}

#[test]
fn record_heat_is_within_the_limit_and_a_mild_winter_day_in_fahrenheit_is_not() {
    let limit = |latitude, day: &str| warmest_day(latitude, day.parse().unwrap());
    // Rough means of the day, rounded up.
    for (place, latitude, day, mean) in [
        ("Death Valley", 36.5, "2020-07-12", 48.0),
        ("Lytton", 50.2, "2021-06-29", 39.0),
        ("Verkhoyansk", 67.5, "2020-06-20", 30.0),
        ("Phoenix", 33.4, "2024-10-01", 39.0),
        ("Kayes", 14.4, "2024-04-03", 42.0),
        ("Oodnadatta", -27.6, "1960-01-02", 44.0),
        ("Sunndalsøra", 62.7, "2020-01-02", 17.0),
    ] {
        assert!(limit(latitude, day) > mean, "{place}");
        assert!(warmest_spell(latitude, day.parse().unwrap(), 18) > mean - 1.0, "{place}");
    }
    assert!(limit(40.8, "2025-01-15") < 32.0 && limit(-43.5, "2025-07-15") < 32.0);
}
