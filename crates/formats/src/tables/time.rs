//! Which columns hold a row's time, and in which order its dates are written.

use std::ops::ControlFlow;

use anyhow::{Result, bail};
use stationcast_core::Setting;

use super::columns::Columns;
use super::header::Header;
use super::lead::LeadColumn;
use super::names::{self, MatchConfidence};
use super::rows::{OwnedRow, Row, Table};
use crate::text::stamp::{self, DAY, Day, Stamp, TimeOfDay};
use crate::{DateOrder, Role};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StampColumns {
    date: DateColumns,
    time: Option<TimeColumns>,
    /// Where the others give a run's start.
    lead: Option<LeadColumn>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum DateColumns {
    Stamp(usize),
    UnixTime(usize),
    /// Year, month and day.
    Parts([usize; 3]),
    /// The year, and the day of the year.
    Ordinal([usize; 2]),
    /// Minutes since a Unix time.
    Minutes(usize, i64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct TimeColumns {
    time: usize,
    minute: Option<usize>,
    /// Hours and minutes are one number without leading zeros.
    packed: bool,
}

impl StampColumns {
    pub fn stamp(column: usize) -> Self {
        Self { date: DateColumns::Stamp(column), time: None, lead: None }
    }

    pub fn unix(column: usize) -> Self {
        Self { date: DateColumns::UnixTime(column), time: None, lead: None }
    }

    pub fn after(self, lead: LeadColumn) -> Self {
        Self { lead: Some(lead), ..self }
    }

    pub fn parts(year_month_day: [usize; 3]) -> Self {
        Self { date: DateColumns::Parts(year_month_day), time: None, lead: None }
    }

    pub fn minutes(column: usize, since: i64) -> Self {
        Self { date: DateColumns::Minutes(column, since), time: None, lead: None }
    }

    /// With the hour or time of day, and perhaps the minute, in columns of their own.
    pub fn at(self, time: usize, minute: Option<usize>) -> Self {
        Self { time: Some(TimeColumns { time, minute, packed: false }), ..self }
    }

    pub fn columns(self) -> impl Iterator<Item = (usize, Role)> {
        let whole = match self {
            Self { lead: Some(_), .. } => Role::IssueTime,
            Self { time: Some(_), .. } => Role::Date,
            _ => Role::Time,
        };
        let date = match self.date {
            DateColumns::Stamp(column)
            | DateColumns::UnixTime(column)
            | DateColumns::Minutes(column, _) => vec![(column, whole)],
            DateColumns::Ordinal([year, day]) => vec![(year, Role::Year), (day, Role::DayOfYear)],
            DateColumns::Parts(parts) => {
                parts.into_iter().zip([Role::Year, Role::Month, Role::Day]).collect()
            }
        };
        let time = self.time.map(|time| (time.time, Role::Hour));
        let minute = self.time.and_then(|time| Some((time.minute?, Role::Minute)));
        date.into_iter()
            .chain(time)
            .chain(minute)
            .chain(self.lead.map(|it| (it.column, Role::Lead)))
    }

    /// A short cut to the day and time, where one cell of text has them in ISO's usual form.
    #[inline(always)]
    pub fn plain(self, row: &Row) -> Option<(i64, TimeOfDay)> {
        stamp::plain_iso(row.split_cell(self.lone_column()?)?.as_bytes())
    }

    /// The column that holds both the date and the time as text.
    #[inline]
    pub fn lone_column(self) -> Option<usize> {
        let Self { date: DateColumns::Stamp(column), time: None, lead: None } = self else {
            return None;
        };
        Some(column)
    }

    pub fn read(self, row: &Row) -> Option<Stamp> {
        let whole = |column: usize| {
            let cell = row.cell(column);
            cell.strip_suffix(".0").unwrap_or(cell).parse::<i32>().ok()
        };
        let mut stamp = match self.date {
            DateColumns::Stamp(column) => row.stamp(column)?,
            DateColumns::UnixTime(column) => stamp::unix_time(row.cell(column))?,
            DateColumns::Ordinal([year, day]) => {
                let year = stamp::full_year(whole(year)?);
                let (first, last) = (stamp::unix_day(year, 1, 1)?, stamp::unix_day(year, 12, 31)?);
                let day = first + i64::from(whole(day)?) - 1;
                Stamp { day: Day::Known((first..=last).contains(&day).then_some(day)?), time: None }
            }
            DateColumns::Minutes(column, since) => {
                let minutes = whole(column).filter(|it| (0..=366 * 24 * 60).contains(it))?;
                let seconds = since + 60 * i64::from(minutes);
                let time = TimeOfDay { seconds: seconds.rem_euclid(DAY), ..TimeOfDay::default() };
                Stamp { day: Day::Known(seconds.div_euclid(DAY)), time: Some(time) }
            }
            DateColumns::Parts([year, month, day]) => {
                let month = whole(month).or_else(|| stamp::month_named(row.cell(month)))?;
                let day = stamp::unix_day(stamp::full_year(whole(year)?), month, whole(day)?)?;
                Stamp { day: Day::Known(day), time: None }
            }
        };
        if let Some(columns) = self.time {
            // A spreadsheet gives a date the time 00:00; any other is not just a date.
            if stamp.time.is_some_and(|time| time.seconds != 0) {
                return None;
            }
            let mut time = stamp::time_of_day(row.cell(columns.time), columns.packed)?;
            if let Some(minute) = columns.minute.filter(|_| time.seconds % 3600 == 0) {
                time.seconds += 60 * i64::from(whole(minute).filter(|m| (0..60).contains(m))?);
            }
            time.offset = time.offset.or(stamp.time.and_then(|time| time.offset));
            stamp.time = Some(time);
        }
        if let Some(lead) = self.lead {
            stamp.time.get_or_insert_default().seconds += lead.seconds(row)?;
        }
        Some(stamp)
    }
}

/// The way of reading the time columns that suits most of the first rows.
pub fn choose(table: &Table, columns: &Columns, sample: &[OwnedRow]) -> Result<StampColumns> {
    let of = |role| {
        let mut found = columns.all(role);
        // Of local time and UTC side by side, the one that states its zone is certain.
        found.sort_by_key(|(_, meaning)| {
            (meaning.confidence.min(MatchConfidence::Exact), meaning.offset.is_none())
        });
        found.into_iter().map(|(column, _)| column).take(4).collect::<Vec<_>>()
    };
    let (times, hours) = (of(Role::Time), of(Role::Hour));
    let parts = [Role::Year, Role::Month, Role::Day].map(|role| columns.first(role));
    let mut dates: Vec<_> = of(Role::Date).into_iter().map(StampColumns::stamp).collect();
    match parts {
        [Some(year), Some(month), Some(day)] => dates.push(StampColumns::parts([year, month, day])),
        [_, _, Some(day)] => dates.push(StampColumns::stamp(day)),
        _ => {}
    }
    let ordinal = columns.first(Role::DayOfYear);
    if let Some((year, day)) = parts[0].zip(ordinal) {
        dates.push(StampColumns {
            date: DateColumns::Ordinal([year, day]),
            time: None,
            lead: None,
        });
    }
    let zone =
        |when: StampColumns| when.columns().find_map(|(c, _)| columns.meanings[c].as_ref()?.offset);
    let mut ways: Vec<_> = times.iter().copied().map(StampColumns::stamp).collect();
    for date in &dates {
        for &time in times.iter().chain(&hours) {
            let number = |row: &OwnedRow| row.row().cell(time).parse::<u16>().ok();
            let large = sample.iter().filter_map(number).filter(|&number| number >= 100).count();
            let packed = large * 4 > sample.len();
            let way = StampColumns {
                time: Some(TimeColumns { time, minute: columns.first(Role::Minute), packed }),
                ..*date
            };
            // A date in UTC does not go with a local time of day.
            if zone(*date).is_none()
                || zone(*date) == zone(StampColumns::stamp(time))
                || times.len() + hours.len() == 1
            {
                ways.push(way);
            }
        }
    }
    ways.extend(&dates);
    let stamps = times.iter().copied().chain(of(Role::Date));
    ways.extend(stamps.map(StampColumns::unix));

    let score = |when: &StampColumns| {
        let stamps: Vec<_> = sample.iter().filter_map(|row| when.read(&row.row())).collect();
        let timed = stamps.iter().any(|stamp| stamp.time.is_some());
        // Any ten digits are a Unix time, so that reading must not win by a few faulty rows.
        let weight = if matches!(when.date, DateColumns::UnixTime(_)) { 1 } else { 2 };
        let confidences =
            when.columns().filter_map(|(at, _)| Some(columns.meanings[at].as_ref()?.confidence));
        let named = confidences
            .min()
            .filter(|confidence| *confidence <= MatchConfidence::Profiled)
            .map(std::cmp::Reverse);
        // A column without a name is the index, whereas a named one may be the time of an upload.
        let is_index = when.columns().all(|(at, _)| names::is_nameless(&columns.header.names[at]));
        let has_offset = |it: &Stamp| it.time.is_some_and(|time| time.offset.is_some());
        let zoned = zone(*when).is_some() || is_index && stamps.iter().any(has_offset);
        // A time that is only known by its look must add something to be taken.
        let weak = when.columns().all(|(at, _)| {
            columns.meanings[at].as_ref().is_some_and(|it| it.confidence == MatchConfidence::Weak)
        });
        let share = (stamps.len() * weight * 4).div_ceil(sample.len());
        (timed, named.filter(|_| share > 0), share, zoned, !weak)
    };
    let first = table.quote(sample[0].row().start);
    match ways.into_iter().rev().max_by_key(score).map(|when| (when, score(&when))) {
        Some((when, (true, ..))) => Ok(when),
        Some((_, (false, _, 1.., ..))) => bail!(
            "{first}: the dates have no time of day, and hourly readings are needed; \
             if a column holds it, name it with {}",
            Setting::Column.of("hour", "NAME")
        ),
        _ => bail!(
            "{first}: no date and time between the years 1800 and 2100 can be read; \
             write it like 2024-01-31 13:00, or name its column with {}",
            Setting::Column.of("time", "NAME")
        ),
    }
}

/// The one order in which every date of the table exists.
pub fn date_order(
    table: &Table,
    header: &Header,
    whens: &[StampColumns],
    year_may_lead: bool,
) -> Result<DateOrder> {
    const ORDERS: [DateOrder; 3] =
        [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];
    let mut dates: Vec<(usize, [Option<i64>; 3])> = Vec::new();
    table.rows(header.body, header.separator, &mut |row| {
        for stamp in whens.iter().filter_map(|when| when.read(row)) {
            let days = ORDERS.map(|order| stamp.day.in_order(order));
            if matches!(stamp.day, Day::Unordered(_)) && days != [None; 3] {
                dates.push((row.start, days));
            }
        }
        Ok(ControlFlow::Continue(()))
    })?;
    let Some(&(first, _)) = dates.first() else { return Ok(DateOrder::DayFirst) };
    let against = |order: usize| dates.iter().find(|(_, days)| days[order].is_none());
    let span = |order: usize| {
        let days = dates.iter().filter(|(_, d)| d[0].is_some() && d[1].is_some());
        spread(days.filter_map(|(_, days)| days[order]))
    };
    let whole_span = |order: usize| spread(dates.iter().filter_map(|(_, days)| days[order]));
    let mut open: Vec<usize> =
        (0..2 + usize::from(year_may_lead)).filter(|&order| against(order).is_none()).collect();
    // With two-digit years, a wrong place for the year turns days into years.
    if let [others @ .., 2] = &open[..] {
        let year_last = others.iter().map(|&order| whole_span(order)).min().unwrap_or(0);
        if !others.is_empty() && whole_span(2) > 4 * year_last + 300 {
            open.pop();
        } else if year_last > 4 * whole_span(2) + 300 {
            open = vec![2];
        }
    }
    let flag = format!("set {} or {}", Setting::DateOrder.to("dmy"), Setting::DateOrder.to("mdy"));
    match open[..] {
        [] => {
            let [day, month] = [1, 0].map(|other| against(other).map_or(first, |(row, _)| *row));
            bail!(
                "{} has the day first, but {} has the month first; {flag}",
                table.quote(day),
                table.quote(month)
            )
        }
        [order @ (0 | 1)] => {
            // One mistyped date must not turn a run of days into a run of months.
            let proof = dates.iter().filter(|(_, days)| days[1 - order].is_none()).count();
            if proof * 50 < dates.len() && span(order) > 10 * span(1 - order).max(1) {
                let row = against(1 - order).map_or(first, |(row, _)| *row);
                bail!(
                    "{}: this date has day and month the other way round from how the others \
                     run; {flag}",
                    table.quote(row)
                );
            }
            Ok(ORDERS[order])
        }
        [order, ..] if dates.iter().all(|(_, d)| open.iter().all(|&o| d[o] == d[order])) => {
            Ok(ORDERS[order])
        }
        _ => bail!(
            "{}: no date in the file settles whether the day or the month comes first; {flag}{}",
            table.quote(first),
            if open.contains(&2) { ", or ymd if it is the year" } else { "" }
        ),
    }
}

fn spread(days: impl Iterator<Item = i64> + Clone) -> i64 {
    days.clone().max().unwrap_or(0) - days.min().unwrap_or(0)
}
