//! The days and hours that a request asks for, and how they are written.

use jiff::ToSpan;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use stationcast_core::Hour;

use super::Field;
use crate::query::Query;
use crate::reply::Refusal;

/// These three are Open-Meteo's.
const USUAL_DAYS: i32 = 7;
const MOST_DAYS: i32 = 16;
const MOST_PAST_DAYS: i32 = 92;

/// As at Open-Meteo, one offset holds for a whole reply, even across a change of the clocks.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub offset: Offset,
    pub is_unix: bool,
}

pub(super) struct Day {
    pub date: Date,
    pub first: Hour,
}

impl Clock {
    pub fn unit(self) -> &'static str {
        if self.is_unix { "unixtime" } else { "iso8601" }
    }

    pub fn hour(self, hour: Hour) -> Field {
        if self.is_unix {
            return Field::Whole(hour.unix_seconds());
        }
        let mut text = self.offset.to_datetime(hour.timestamp()).to_string();
        text.truncate("2019-01-08T00:00".len());
        Field::Text(text)
    }

    pub fn day(self, date: Date) -> Field {
        if self.is_unix {
            Field::Whole(self.seconds(date.into()))
        } else {
            Field::Text(date.to_string())
        }
    }

    fn seconds(self, local: DateTime) -> i64 {
        local.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_secs()
            - i64::from(self.offset.seconds())
    }

    /// The first whole hour of UTC from then on.
    fn first_hour(self, local: DateTime) -> Hour {
        Hour((self.seconds(local) + 3599).div_euclid(3600) as i32)
    }
}

/// A range is given by its ends, both included, or by so many steps before and from the present.
enum Range<T> {
    Ends(T, T),
    Round { past: i32, coming: i32 },
}

pub(super) struct Period {
    days: Range<Date>,
    /// By default, those of the days.
    hours: Option<Range<DateTime>>,
}

impl<T: std::str::FromStr + PartialOrd> Range<T> {
    /// `step` is `days` or `hours`, `end` is `date` or `hour`, and `example` shows an end.
    fn parse(
        query: &Query,
        [step, end, example]: [&str; 3],
        per_day: i32,
        usual: i32,
    ) -> Result<Option<Self>, Refusal> {
        let count = |name: &str, most: i32| {
            query.parsed(&format!("{name}_{step}"), &format!("from 0 to {most}"), |it| {
                (0..=most).contains(it)
            })
        };
        let (past, coming) =
            (count("past", MOST_PAST_DAYS * per_day)?, count("forecast", MOST_DAYS * per_day)?);
        let time = |name: &str| {
            query.parsed::<T>(&format!("{name}_{end}"), &format!("like {example}"), |_| true)
        };
        let reason = match (time("start")?, time("end")?) {
            (None, None) => {
                let round =
                    Self::Round { past: past.unwrap_or(0), coming: coming.unwrap_or(usual) };
                return Ok(past.or(coming).map(|_| round));
            }
            _ if past.max(coming) > Some(0) => {
                format!(
                    "Parameters 'past_{step}' and 'forecast_{step}' cannot go with 'start_{end}' and 'end_{end}'."
                )
            }
            (Some(first), Some(last)) if first <= last => return Ok(Some(Self::Ends(first, last))),
            _ => format!(
                "Parameters 'start_{end}' and 'end_{end}' must both be set, and in that order."
            ),
        };
        Err(Refusal::bad_request(reason))
    }
}

impl Period {
    pub fn parse(query: &Query) -> Result<Self, Refusal> {
        let days = Range::parse(query, ["days", "date", "2019-01-08"], 1, USUAL_DAYS)?;
        Ok(Self {
            days: days.unwrap_or(Range::Round { past: 0, coming: USUAL_DAYS }),
            hours: Range::parse(query, ["hours", "hour", "2019-01-08T06:00"], 24, MOST_DAYS * 24)?,
        })
    }

    pub fn days_and_hours(
        &self,
        clock: Clock,
        present: Hour,
    ) -> Result<(Vec<Day>, Vec<Hour>), Refusal> {
        let today = clock.offset.to_datetime(present.timestamp()).date();
        let [earliest, latest] =
            [-MOST_PAST_DAYS, MOST_DAYS].map(|days| today.saturating_add(days.days()));
        let allow = |first: Date, last: Date| match earliest <= first && last <= latest {
            true => Ok(()),
            false => Err(Refusal::bad_request(format!(
                "The start and the end must lie from {earliest} to {latest}."
            ))),
        };
        let (first, last) = match self.days {
            Range::Ends(first, last) => allow(first, last).map(|()| (first, last))?,
            Range::Round { past, coming } => {
                (today.saturating_sub(past.days()), today.saturating_add((coming - 1).days()))
            }
        };
        let dates = first.series(1.day()).take_while(|&date| date <= last);
        let days: Vec<_> =
            dates.map(|date| Day { date, first: clock.first_hour(date.into()) }).collect();
        let (first, last) = match self.hours {
            Some(Range::Ends(first, last)) => {
                allow(first.date(), last.date())?;
                (clock.first_hour(first), clock.first_hour(last))
            }
            Some(Range::Round { past, coming }) => (present - past, present + (coming - 1)),
            None => (clock.first_hour(first.into()), clock.first_hour(last.into()) + 23),
        };
        Ok((days, first.through(last, 1).collect()))
    }
}
