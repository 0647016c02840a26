//! When the runs of a guidance table started. A start that is missed, or read too early, lets a
//! hindcast use forecasts from its future.

use stationcast_core::spelling::squash;

use super::columns::Columns;
use super::lead::LeadColumn;
use super::names::{self, MatchConfidence};
use super::rows::{OwnedRow, Row};
use super::time::StampColumns;
use crate::records::parsed::Purpose;
use crate::text::stamp;
use crate::vocabulary::RUN_NAME_PARTS;
use crate::{DateOrder, Role};

/// The columns that say when a row's run started.
#[derive(Clone, Copy)]
pub struct RunStart {
    pub column: usize,
    /// Where `column` holds a date, the one with its hour, as in `init_date,cycle`.
    pub hour: Option<usize>,
    /// Seconds east of UTC, if their headers state a zone of their own.
    pub offset: Option<i32>,
    /// Nothing gives a time of day, so midnight is assumed.
    pub lacks_hour: bool,
    /// Where no column has the valid time.
    pub lead: Option<LeadColumn>,
    is_unix: bool,
}

impl RunStart {
    /// Also gives the column its meaning, so that it is not taken for the valid time.
    pub fn find(columns: &mut Columns, sample: &[OwnedRow]) -> Option<Self> {
        let is_unix = |at| mostly(sample, at, |row| is_unix_time(row, at));
        let is_stamp = |at| is_unix(at) || mostly(sample, at, |row| row.stamp(at).is_some());
        let is_timed = |at| {
            is_unix(at)
                || mostly(sample, at, |row| row.stamp(at).is_some_and(|it| it.time.is_some()))
        };
        let is_hour = |at| {
            !is_stamp(at)
                && mostly(sample, at, |row| stamp::time_of_day(row.cell(at), false).is_some())
        };
        let named = named_like_a_run(columns);
        let confidence =
            |columns: &Columns, at: usize| columns.meanings[at].as_ref().map(|it| it.confidence);
        let known = |columns: &Columns| columns.best(Role::IssueTime).first().map(|(at, _)| *at);

        let is_settled = known(columns).is_some_and(|at| {
            is_stamp(at) || confidence(columns, at) <= Some(MatchConfidence::Profiled)
        });
        let stamps = named.iter().copied().filter(|&at| !is_settled && is_stamp(at));
        if let Some(column) = stamps.min_by_key(|&at| !is_timed(at)) {
            for meaning in &mut columns.meanings {
                meaning.take_if(|it| it.role == Role::IssueTime);
            }
            columns.assign(column, Role::IssueTime, MatchConfidence::Usual);
        }
        if !columns.has(Role::IssueTime)
            && let Some(time) = time_as_start(columns, sample)
        {
            columns.assign(time, Role::IssueTime, MatchConfidence::Exact);
        }
        let column = known(columns)?;
        // A spreadsheet gives a date the time 00:00, so its name counts too.
        let is_date = !is_timed(column) || squash(&columns.header.names[column]).ends_with("date");
        let hour = named.into_iter().find(|&at| is_date && is_hour(at));
        hour.into_iter().for_each(|at| columns.meanings[at] = None);
        let zone = |at: usize| {
            names::described(&columns.header.names[at], Role::Time, MatchConfidence::Usual).offset
        };
        let has_valid_time = [Role::Time, Role::Date, Role::Year].iter().any(|&it| columns.has(it));
        let lead = columns.first(Role::Lead).filter(|_| !has_valid_time);
        Some(Self {
            lead: lead.map(|at| LeadColumn::new(at, &columns.header.names[at], sample)),
            is_unix: is_unix(column),
            column,
            hour,
            offset: columns.meanings[column].as_ref()?.offset.or(hour.and_then(zone)),
            // pandas writes a column of midnights as dates, which under our own name are meant so.
            lacks_hour: hour.is_none()
                && is_stamp(column)
                && !is_timed(column)
                && confidence(columns, column) > Some(MatchConfidence::Exact),
        })
    }

    /// How to read the start in `row`, where a stamp with a time of its own needs no hour.
    pub fn when(self, row: &Row) -> StampColumns {
        let is_timed =
            || row.stamp(self.column).and_then(|it| it.time).is_some_and(|it| it.seconds != 0);
        let whole =
            if self.is_unix { StampColumns::unix } else { StampColumns::stamp }(self.column);
        self.hour.filter(|_| !is_timed()).map_or(whole, |hour| whole.at(hour, None))
    }
}

/// Ten digits may also be a year, month, day and hour, but no run is from before 1940.
fn is_unix_time(row: &Row, column: usize) -> bool {
    let is_date = |it: stamp::Stamp| !matches!(it.day, stamp::Day::Known(day) if day < -30 * 365);
    stamp::unix_time(row.cell(column)).is_some() && !row.stamp(column).is_some_and(is_date)
}

/// xarray calls a run's start `time`, and puts `valid_time` or `step` beside it.
fn time_as_start(columns: &Columns, sample: &[OwnedRow]) -> Option<usize> {
    let time =
        columns.header.column("time").filter(|_| columns.purpose != Purpose::Observations)?;
    columns.meanings[time]
        .as_ref()
        .filter(|it| it.role == Role::Time && it.confidence == MatchConfidence::Exact)?;
    let step = columns.all(Role::Lead).into_iter().find(|(at, it)| {
        it.confidence <= MatchConfidence::Profiled
            || squash(&columns.header.names[*at]).starts_with("step")
    });
    let step = step.map(|(at, _)| at);
    let is_valid = |(at, _): &(usize, _)| squash(&columns.header.names[*at]).starts_with("valid");
    let is_start = match columns.all(Role::Time).into_iter().find(is_valid) {
        Some((valid, _)) => {
            let seconds = |row: &Row, at| {
                let stamp = row.stamp(at).or_else(|| stamp::unix_time(row.cell(at)))?;
                let time = stamp.time.unwrap_or_default();
                let day = stamp
                    .day
                    .in_order(DateOrder::DayFirst)
                    .or(stamp.day.in_order(DateOrder::MonthFirst))?;
                Some(day * stamp::DAY + time.seconds - i64::from(time.offset.unwrap_or(0)))
            };
            let lead =
                |row: &OwnedRow| Some(seconds(&row.row(), valid)? - seconds(&row.row(), time)?);
            let leads: Vec<_> = sample.iter().filter_map(lead).collect();
            let is_ahead = leads.iter().any(|&it| it > 0)
                || step.is_some() && columns.purpose == Purpose::Guidance;
            is_ahead && 2 * leads.iter().filter(|&&it| it < 0).count() < leads.len()
        }
        None => {
            let step = step?;
            let rows: Vec<_> =
                sample.iter().map(|it| [time, step].map(|at| it.row().cell(at))).collect();
            let mut changes = rows.windows(2).filter(|pair| pair[0][1] != pair[1][1]).peekable();
            // A valid time moves on with its step. A counter or a constant is no lead.
            match changes.peek() {
                Some(_) => changes.any(|pair| pair[0][0] == pair[1][0]),
                None => rows.first().is_some_and(|[_, step]| step.contains("day")),
            }
        }
    };
    is_start.then_some(time)
}

/// Whether most of the sample's filled cells in `column` pass `test`.
fn mostly(sample: &[OwnedRow], column: usize, test: impl Fn(&Row) -> bool) -> bool {
    let filled = || sample.iter().map(OwnedRow::row).filter(|row| !row.cell(column).is_empty());
    2 * filled().filter(|row| test(row)).count() > filled().count()
}

/// In observations such names mean other things, as a logger's `cycle` does.
fn named_like_a_run(columns: &Columns) -> Vec<usize> {
    let is_time =
        |at| [Role::Time, Role::Date, Role::Year].iter().any(|&role| columns.is(at, role));
    let is_named = |&at: &usize| is_run_name(&columns.header.names[at]);
    let all = 0..columns.meanings.len();
    let has_valid_time =
        columns.has(Role::Lead) || all.clone().any(|at| is_time(at) && !is_named(&at));
    let is_open = |&at: &usize| match &columns.meanings[at] {
        Some(meaning) if meaning.role == Role::IssueTime => true,
        Some(meaning) => {
            meaning.confidence == MatchConfidence::Weak && has_valid_time && is_named(&at)
        }
        None => is_named(&at),
    };
    all.filter(|_| matches!(columns.purpose, Purpose::Guidance | Purpose::Inspection))
        .filter(is_open)
        .collect()
}

fn is_run_name(name: &str) -> bool {
    fn consists_of(text: &str, words: &str) -> bool {
        let mut rests = words.split(' ').filter_map(|word| text.strip_prefix(word));
        text.is_empty() || rests.any(|rest| consists_of(rest, words))
    }
    let [before, stems, after] = RUN_NAME_PARTS;
    let name = squash(&names::split_zone(&names::without_brackets(name)).0);
    let mut found =
        stems.split(' ').filter(|_| name.len() < 50).filter_map(|stem| name.split_once(stem));
    found.any(|(start, end)| consists_of(start, before) && consists_of(end, after))
}
