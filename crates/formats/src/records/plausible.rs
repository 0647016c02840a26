//! Holds what was read against the weather itself, to catch a wrong zone, unit or column.
//!
//! These checks only warn. Each looks at a station's last year, which is what a forecast rests on.

use std::collections::HashSet;
use std::f32::consts::TAU;
use std::sync::LazyLock;

use stationcast_core::WarningKind::Assumption;
use stationcast_core::quality::warmest_spell;
use stationcast_core::{Hour, Setting, Station, Variable, Warning, some_of};

const YEAR_HOURS: i32 = 366 * 24;
/// The solar hours within which a daily wave of temperature peaks, from coasts to deep valleys.
const USUAL_PEAK: std::ops::RangeInclusive<f32> = 11.0..=18.0;
const TYPICAL_PEAK: f32 = 14.5;
/// In °C. A weaker wave, as at sea or in the polar night, shows no hour.
const LEAST_AMPLITUDE: f32 = 1.5;
/// Hours of readings, and the mean wind in m/s that only the stormiest summits pass over that time.
const WINDIEST: [(usize, f32); 3] = [(30 * 24, 12.0), (5 * 24, 16.0), (6, 25.0)];
pub const STANDARD_PRESSURE: f32 = 1013.25;

/// What a station shows that is wrong, if anything.
type Check = fn(&Station) -> Option<String>;

/// `inferred` are the stations whose units are not a known producer's.
pub fn check(stations: &[Station], inferred: &HashSet<String>) -> Vec<Warning> {
    let checks: [(Check, bool, String); 5] = [
        (
            too_warm,
            false,
            format!(
                "the temperature is too high for °C at that latitude and season; \
                 check the coordinates, or set {}",
                Setting::Unit.of("temperature", "F")
            ),
        ),
        (
            peak_hour,
            true,
            format!(
                "the temperature peaks far from the early afternoon, \
                 so the zone or the longitude is probably wrong; check {}",
                Setting::TimeZone
            ),
        ),
        (
            mean_wind,
            false,
            format!(
                "the mean wind is far too high, so its unit is probably wrong; check {}",
                Setting::Unit.of("wind_speed", "UNIT")
            ),
        ),
        (
            directions,
            false,
            format!(
                "wind directions never pass 36, so they are probably tens of degrees; \
                 `scales.wind_direction = 10` in the file for {} converts them",
                Setting::Profile
            ),
        ),
        (
            unreduced_pressure,
            false,
            format!(
                "the pressure is too low for sea level; if it is the station's own, set {}",
                Setting::Column.of("station_pressure", "NAME")
            ),
        ),
    ];
    let warning = |(check, for_all, message): (Check, bool, String)| {
        let doubted = stations.iter().filter(|it| for_all || inferred.contains(&it.id));
        let found = doubted.filter_map(|it| Some((&it.id, format!("{} ({})", it.id, check(it)?))));
        let (ids, found): (Vec<_>, Vec<_>) = found.unzip();
        let message = format!("at {} {message}", some_of(found));
        (!ids.is_empty()).then(|| Warning::new(Assumption, message).at(ids))
    };
    checks.into_iter().filter_map(warning).collect()
}

/// Newest first.
fn last_year(station: &Station, variable: Variable) -> impl Iterator<Item = (Hour, f32)> {
    let (series, possible) = (&station.readings[variable], variable.possible());
    let last = series.period().map_or(Hour(0), |(_, last)| last);
    let recent = series.iter().rev().take_while(move |(hour, _)| last - *hour < YEAR_HOURS);
    recent.filter(move |(_, value)| possible.contains(value))
}

/// The count of readings, and their mean.
fn mean(station: &Station, variable: Variable) -> (usize, f32) {
    let (count, sum) =
        last_year(station, variable).fold((0, 0.0), |(n, sum), (_, value)| (n + 1, sum + value));
    (count, sum / count.max(1) as f32)
}

/// From the daily harmonic of the changes between readings, which a slow trend does not move.
fn peak_hour(station: &Station) -> Option<String> {
    /// The sine and cosine of each half hour of the day.
    static PHASES: LazyLock<[(f32, f32); 48]> =
        LazyLock::new(|| std::array::from_fn(|half| (TAU * half as f32 / 48.0).sin_cos()));
    let longitude = station.location?.longitude as f32;
    // For each day of UTC: its number, the hours covered, and the harmonic's two parts.
    let mut days: Vec<(i32, i32, f32, f32)> = Vec::new();
    let mut readings = last_year(station, Variable::Temperature);
    let mut later = readings.next()?;
    for (hour, value) in readings {
        let (next, next_value) = std::mem::replace(&mut later, (hour, value));
        let day = hour.0.div_euclid(24);
        if days.last().is_none_or(|last| last.0 != day) {
            days.push((day, 0, 0.0, 0.0));
        }
        if let (Some(sums), gap @ ..=3) = (days.last_mut(), next - hour) {
            let (sine, cosine) = PHASES[(hour.0 + next.0).rem_euclid(48) as usize];
            let change = next_value - value;
            *sums = (day, sums.1 + gap, sums.2 + change * sine, sums.3 + change * cosine);
        }
    }
    days.retain(|day| day.1 >= 23);
    let count = days.len() as f32;
    let (sine, cosine) = days.iter().fold((0.0, 0.0), |sum, day| (sum.0 + day.2, sum.1 + day.3));
    let length = f32::hypot(sine, cosine);
    // Fronts pass at any hour, so the fewer the days, the better they must agree.
    let agreement = length / days.iter().map(|day| day.2.hypot(day.3)).sum::<f32>();
    let clear = days.len() >= 5
        && agreement >= 0.6 + 1.5 / count
        && length / count / (TAU / 2.0) >= LEAST_AMPLITUDE;
    // The warming is fastest a quarter of a day before the peak.
    let peak = (sine.atan2(cosine) / TAU * 24.0 + 6.0 + longitude / 15.0).rem_euclid(24.0);
    let late = (peak - TYPICAL_PEAK + 12.0).rem_euclid(24.0) - 12.0;
    let side = if late > 0.0 { "late" } else { "early" };
    (clear && !USUAL_PEAK.contains(&peak))
        .then(|| format!("{peak:.0} h solar time, about {:.0} h {side}", late.abs()))
}

/// A cold spell in °F passes for a mild one in °C, so a quarter of the weeks is enough.
fn too_warm(station: &Station) -> Option<String> {
    let latitude = station.location?.latitude as f32;
    let readings: Vec<_> = last_year(station, Variable::Temperature).collect();
    let weeks = readings.chunks(7 * 24);
    let warm = weeks.clone().filter_map(|week| {
        let mean = week.iter().map(|it| it.1).sum::<f32>() / week.len() as f32;
        (mean > warmest_spell(latitude, week[week.len() / 2].0, week.len())).then_some(mean)
    });
    let warm: Vec<_> = warm.collect();
    warm.first().filter(|_| 4 * warm.len() >= weeks.len()).map(|mean| format!("mean {mean:.0}"))
}

fn mean_wind(station: &Station) -> Option<String> {
    let (count, mean) = mean(station, Variable::WindSpeed);
    let too_high = WINDIEST.iter().any(|&(hours, most)| count >= hours && mean > most);
    too_high.then(|| format!("{mean:.0} m/s"))
}

fn directions(station: &Station) -> Option<String> {
    // One bit for each whole number met. In this code, 99 is a variable wind.
    let (mut met, mut count) = (0_u64, 0);
    for (_, value) in last_year(station, Variable::WindDirection).filter(|it| it.1 != 99.0) {
        if value > 36.0 {
            return None;
        }
        (met, count) = (met | 1 << value as u32, count + 1);
    }
    let highest = met.checked_ilog2()?;
    (count >= 6 && met.count_ones() >= 5).then(|| format!("at most {highest}"))
}

fn unreduced_pressure(station: &Station) -> Option<String> {
    let (count, mean) = mean(station, Variable::Pressure);
    let fits_height = station.elevation.is_some_and(|metres| is_at_height(mean, metres));
    // Only round Antarctica is a month's mean at sea level as low as this.
    let polar = station.location.is_some_and(|at| at.latitude < -55.0);
    let low = (count >= 3 * 24 && fits_height) || (count >= 30 * 24 && mean < 985.0 && !polar);
    low.then(|| format!("mean {mean:.0} hPa"))
}

/// Whether a typical pressure, in hPa, is that of the station's height and not of the sea's.
pub fn is_at_height(pressure: f32, metres: f32) -> bool {
    // The standard atmosphere. Lower down, the weather alone could make the difference.
    let expected = STANDARD_PRESSURE * (1.0 - 2.255_77e-5 * metres).powf(5.255_88);
    metres >= 250.0 && pressure < expected + (STANDARD_PRESSURE - expected) / 3.0
}
