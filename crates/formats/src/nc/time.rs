//! CF's times: a count of some unit since an origin.

use anyhow::{Context, Result, bail};
use jiff::civil::Date;
use jiff::tz::Offset;
use netcdf::Variable;
use stationcast_core::stats;

use super::attributes::text;
use super::values::numbers;
use crate::text::stamp::{self, DAY};

/// The standard calendar is Julian before this date.
const FIRST_GREGORIAN: (i16, i8, i8) = (1582, 10, 15);

pub fn is_time(variable: &Variable) -> bool {
    text(variable, "units").is_some_and(|units| units.to_lowercase().contains(" since "))
}

/// Unix seconds, from units such as `hours since 1900-1-1`; NaN where a time is missing.
pub fn times(variable: &Variable) -> Result<Vec<f64>> {
    let (name, units) = (variable.name(), text(variable, "units").unwrap_or_default());
    let calendar = text(variable, "calendar").unwrap_or_default().to_lowercase();
    let proleptic = match calendar.as_str() {
        "" | "standard" | "gregorian" | "utc" => false,
        "proleptic_gregorian" => true,
        _ => {
            bail!("variable {name} has the {calendar} calendar, and only the Gregorian one is read")
        }
    };
    let lower = units.to_lowercase();
    let parts = lower.split_once(" since ");
    let parts =
        parts.and_then(|(unit, since)| seconds_in(unit).zip(origin(since.trim(), proleptic)));
    let (step, origin) =
        parts.with_context(|| format!("variable {name}: cannot read time units {units:?}"))?;
    let mut times = numbers(variable)?;
    times.iter_mut().for_each(|time| *time = stats::round(*time * step) + origin as f64);
    Ok(times)
}

/// The Unix time of lower-case `1-1-1`, `1800-01-01 00:00:0.0` or `2020-01-02t06:00+01:00`.
fn origin(text: &str, proleptic: bool) -> Option<i64> {
    let (date, rest) = text.split_once([' ', 't']).unwrap_or((text, ""));
    let date = date.trim_end_matches('z');
    let parts = match date.split(['-', '/']).collect::<Vec<_>>()[..] {
        [year, month, day] => [year, month, day],
        [packed] if packed.len() == 8 => [packed.get(..4)?, packed.get(4..6)?, packed.get(6..)?],
        _ => return None,
    };
    let (year, month, day) =
        (parts[0].parse().ok()?, parts[1].parse().ok()?, parts[2].parse().ok()?);
    let midnight =
        Offset::UTC.to_timestamp(Date::new(year, month, day).ok()?.at(0, 0, 0, 0)).ok()?;
    let julian = !proleptic && (year, month, day) < FIRST_GREGORIAN;
    let century = i64::from(year - i16::from(month <= 2)).div_euclid(100);
    let days_behind = if julian { century - century.div_euclid(4) - 2 } else { 0 };

    let rest = rest.trim();
    let (clock, zone) =
        rest.split_at(rest.find(|c: char| !"0123456789:.".contains(c)).unwrap_or(rest.len()));
    let mut seconds = 0.0;
    for (part, unit) in clock.split_terminator(':').zip([3600.0, 60.0, 1.0]) {
        seconds += unit * part.parse::<f64>().ok().filter(|number| *number <= 60.0)?;
    }
    let zone = zone.trim();
    let east = match zone {
        "" => 0,
        // UDUNITS lets an offset go without its plus sign.
        _ => stamp::numeric_offset(zone)
            .or(stamp::abbreviation(zone))
            .or(stamp::numeric_offset(&format!("+{zone}")))?,
    };
    Some(midnight.as_second() + days_behind * DAY + seconds as i64 - i64::from(east))
}

/// Seconds, from a variable whose unit is a length of time.
pub fn durations(variable: &Variable) -> Result<Vec<f64>> {
    let units = text(variable, "units").unwrap_or_default();
    let step = seconds_in(&units.to_lowercase());
    let step = step
        .with_context(|| format!("variable {}: {units:?} is no unit of time", variable.name()))?;
    Ok(numbers(variable)?.into_iter().map(|count| (count * step).round()).collect())
}

fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit.trim().trim_end_matches('s') {
        "day" | "d" => 86_400.0,
        "hour" | "hr" | "h" => 3600.0,
        "minute" | "min" => 60.0,
        "second" | "sec" => 1.0,
        "" if unit.trim() == "s" => 1.0,
        "millisecond" | "msec" => 1e-3,
        "m" if unit.trim() == "ms" => 1e-3,
        "microsecond" => 1e-6,
        "nanosecond" => 1e-9,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The expected times are cftime's.
    #[test]
    fn origins_are_read_as_writers_spell_them() {
        for (text, proleptic, expected) in [
            ("1800-01-01 00:00:0.0", false, -5_364_662_400),
            ("2020-1-2 6:0:0", false, 1_577_944_800),
            ("2020-01-02 utc", false, 1_577_923_200),
            ("2020-01-02t06:00:00z", false, 1_577_944_800),
            ("2020-01-02 07:00 +01:00", false, 1_577_944_800),
            ("2020-01-02 06:00:00 0:00", false, 1_577_944_800),
            ("1601-01-01", false, -11_644_473_600),
            ("0001-01-01", true, -62_135_596_800),
            ("1-1-1 00:00:0.0", false, -62_135_769_600),
            ("1582-10-04", false, -12_219_379_200),
        ] {
            assert_eq!(origin(text, proleptic), Some(expected), "{text}");
        }
        for text in ["", "2020-13-01", "2020-01-02 25:99", "2020-01-02 soon"] {
            assert_eq!(origin(text, false), None, "{text}");
        }
    }
}
