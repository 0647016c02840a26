//! Raw METAR reports as a table (WMO code form FM 15, with the remarks of the United States).
//!
//! A report gives only the day of the month, so a date must stand before it or on a line above.

use anyhow::{Result, ensure};
use jiff::Timestamp;
use stationcast_core::Unit;
use stationcast_core::Variable::{
    self, DewPoint, PrecipitationLastHour, Pressure, Temperature, WindDirection, WindGust,
    WindSpeed,
};

use crate::DateOrder;
use crate::records::reports::{NO_VALUES, Values};
use crate::tables::rows::Table;
use crate::text::stamp::{self, DAY};

const READ: [Variable; 7] =
    [Temperature, WindSpeed, WindDirection, DewPoint, Pressure, WindGust, PrecipitationLastHour];
/// What follows one of these is a forecast.
const TRENDS: [&str; 5] = ["NOSIG", "TEMPO", "BECMG", "INTER", "RMK"];

/// `None` if the text holds no reports. Each row is on the line after its report's, below a header.
pub fn as_table(table: &Table) -> Result<Option<String>> {
    if !table.head().any(|(_, line)| start_of_report(&words(line)).is_some()) {
        return Ok(None);
    }
    let mut text = format!("station,time,{}\n", READ.map(Variable::name).join(","));
    // The days that the last date can mean.
    let mut days: Vec<i64> = Vec::new();
    let mut lines = table.lines(0)?.map(|(_, line)| line).peekable();
    while let Some(line) = lines.next() {
        let (mut groups, mut last, mut line_count) = (words(line), line, 1);
        let start = start_of_report(&groups);
        let before = groups[..start.unwrap_or(groups.len())].iter().filter(|it| it.len() >= 8);
        if let Some(date) = before.filter_map(|it| stamp::stamp(it)).next()
            && !line.starts_with('#')
        {
            let orders = [DateOrder::DayFirst, DateOrder::MonthFirst].into_iter();
            days = orders.filter_map(|order| date.day.in_order(order)).collect();
        }
        if let Some(start) = start {
            let goes_on =
                |next: &&str| next.starts_with(' ') && start_of_report(&words(next)).is_none();
            while let Some(next) = lines.next_if(|next| !last.contains('=') && goes_on(next)) {
                groups.extend(words(next));
                (last, line_count) = (next, line_count + 1);
            }
            // A file that is cut off may end within a group.
            if !last.contains(['=', '\n']) && groups.len() > start + 2 {
                groups.pop_if(|it| it.contains('/') && it.len() < 5);
            }
            ensure!(
                !days.is_empty(),
                "METAR reports give no year or month; \
                 put a date such as 202401311300 before each, or on a line above"
            );
            let time = instant(groups[start + 1], &mut days).map(|it| it.to_string());
            text += &format!("{},{}", groups[start], time.unwrap_or_default());
            let values = values(&groups[start + 2..]);
            for value in READ.map(|variable| values[variable as usize]) {
                text += &if value.is_nan() { ",".into() } else { format!(",{value}") };
            }
        }
        text.extend(std::iter::repeat_n('\n', line_count));
    }
    Ok(Some(text))
}

fn words(line: &str) -> Vec<&str> {
    let words = line.split(|c: char| c.is_whitespace() || ",;\"=".contains(c));
    words.filter(|word| !word.is_empty()).collect()
}

/// Exactly `count` digits.
fn digits(text: &str, count: usize) -> Option<i64> {
    text.parse().ok().filter(|_| text.len() == count && text.bytes().all(|it| it.is_ascii_digit()))
}

/// The place of a station's code that a time such as `160453Z` follows, unless it starts a TAF.
fn start_of_report(words: &[&str]) -> Option<usize> {
    let is_code = |word: &str| {
        word.len() == 4 && word.bytes().all(|it| it.is_ascii_uppercase() || it.is_ascii_digit())
    };
    let is_time = |word: &str| word.strip_suffix('Z').and_then(|it| digits(it, 6)).is_some();
    let start = words.windows(2).position(|pair| is_code(pair[0]) && is_time(pair[1]))?;
    let period = words.get(start + 2).and_then(|word| digits(word.split_once('/')?.0, 4));
    (period.is_none() && !words[..start].contains(&"TAF")).then_some(start)
}

/// The time of `group` on the day nearest to one of `days`, which then becomes the only one.
fn instant(group: &str, days: &mut Vec<i64>) -> Option<Timestamp> {
    let number = digits(&group[..6], 6)?;
    let (of_month, hour, minute) = (number / 10_000, number / 100 % 100, number % 100);
    let is_it = |day: &i64| {
        let time = Timestamp::from_second(day * DAY);
        time.is_ok_and(|it| i64::from(jiff::tz::Offset::UTC.to_datetime(it).day()) == of_month)
    };
    let near = (0..=15).flat_map(|by| days.iter().flat_map(move |day| [day - by, day + by]));
    let day = { near }.find(is_it).filter(|_| hour <= 24 && minute < 60)?;
    *days = vec![day];
    Timestamp::from_second(day * DAY + hour * 3600 + minute * 60).ok()
}

fn values(groups: &[&str]) -> Values {
    let mut values = NO_VALUES;
    let mut set = |variable: Variable, value: Option<f64>| {
        value.into_iter().for_each(|value| values[variable as usize] = value as f32);
    };
    let is_trend = |group: &str| TRENDS.contains(&group) || group.starts_with("FM");
    let observed = || groups.iter().copied().take_while(|group| !is_trend(group));
    set(PrecipitationLastHour, precipitation(groups));
    if let Some((direction, speed, gust)) = observed().find_map(wind) {
        set(WindGust, gust);
        set(WindSpeed, Some(speed));
        set(WindDirection, direction.filter(|_| speed > 0.0));
    }
    let whole = |text: &str| match text.strip_prefix('M') {
        Some(rest) => digits(rest, 2).map(|it| -it as f64),
        None => digits(text, 2).map(|it| it as f64),
    };
    let mut pairs = observed().filter_map(|group| group.split_once('/'));
    if let Some((air, dew)) = pairs.find(|(air, dew)| whole(air).is_some() && dew.len() <= 3) {
        set(Temperature, whole(air));
        set(DewPoint, whole(dew));
    }
    // A sign, and then tenths of a degree.
    let tenths = |text: Option<&str>| match digits(text?, 4)? {
        number @ ..1000 => Some(number as f64 / 10.0),
        number @ ..2000 => Some((1000 - number) as f64 / 10.0),
        _ => None,
    };
    for group in groups.iter().skip_while(|group| **group != "RMK") {
        if let Some(number) = group.strip_prefix("SLP").and_then(|it| digits(it, 3)) {
            set(Pressure, Some(number as f64 / 10.0 + if number < 550 { 1000.0 } else { 900.0 }));
        } else if let Some(both) = group.strip_prefix('T').filter(|it| matches!(it.len(), 4 | 8)) {
            set(Temperature, tenths(both.get(..4)));
            set(DewPoint, tenths(both.get(4..)));
        }
    }
    values
}

/// In mm since the last routine report, from a remark such as `P0012`. An automatic station with a
/// working gauge leaves that out when none has fallen.
pub fn precipitation(groups: &[&str]) -> Option<f64> {
    let remarks = || groups.iter().copied().skip_while(|group| *group != "RMK");
    let hundredths = remarks().find_map(|group| digits(group.strip_prefix('P')?, 4));
    let has_gauge = remarks().any(|it| it.starts_with("AO2")) && !remarks().any(|it| it == "PNO");
    Some(Unit::Inches.to_base(hundredths.or(has_gauge.then_some(0))? as f64 / 100.0))
}

/// The direction, unless it varies, the mean speed and any gust in m/s, of a group such as `16010G25KT`.
fn wind(group: &str) -> Option<(Option<f64>, f64, Option<f64>)> {
    let units =
        [("KT", Unit::Knots), ("MPS", Unit::MetresPerSecond), ("KMH", Unit::KilometresPerHour)];
    let (rest, unit) =
        units.iter().find_map(|(end, unit)| Some((group.strip_suffix(end)?, unit)))?;
    let (mean, gust) = rest.split_once('G').unwrap_or((rest, ""));
    let (direction, mean) = mean.split_at_checked(3)?;
    let speed = |text| Some(unit.to_base(digits(text, 2).or(digits(text, 3))? as f64));
    Some((digits(direction, 3).map(|it| it as f64), speed(mean)?, speed(gust)))
}
