//! The local days and nights that a forecast covers.

use std::ops::Range;

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use stationcast_core::{Hour, LeadRun};

/// A day with fewer forecast hours than this is a stub.
const SHORTEST_DAY: usize = 12;
/// On the local clock. A night lasts until after a winter's dawn, when it is coldest.
const NIGHT_STARTS: i8 = 18;
const NIGHT_ENDS: i8 = 9;

/// The forecast hours of one day or one night.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Period {
    /// A night has the date of the morning in which it ends.
    pub date: Date,
    /// Index 0 is lead 1.
    pub leads: Range<usize>,
    /// Those whose hours end in it, and so the next midnight's but not the last one's.
    pub ending_leads: Range<usize>,
    /// Whether every one of its hours is forecast.
    pub whole: bool,
}

impl Period {
    /// A night with fewer forecast hours than this is a stub.
    pub const SHORTEST_NIGHT: usize = 3;

    /// The first `hours` of a forecast, under `date`.
    pub fn first_hours(date: Date, hours: usize) -> Self {
        Self { date, leads: 0..hours, ending_leads: 0..hours, whole: false }
    }

    /// The calendar days of which at least 12 hours are forecast, or half of a shorter horizon.
    pub fn days(issue: Hour, horizon: usize, zone: &TimeZone) -> Vec<Self> {
        let mut days = Self::split(issue, horizon, zone, |time| Some(time.date()));
        days.retain(|day| day.leads.len() >= SHORTEST_DAY.min(horizon / 2).max(1));
        days
    }

    /// The nights, from 18:00 until 09:00, of which at least the last three hours are forecast.
    pub fn nights(issue: Hour, horizon: usize, zone: &TimeZone) -> Vec<Self> {
        let unfinished = morning_after(issue, horizon, zone);
        let mut nights = Self::split(issue, horizon, zone, morning);
        nights.retain(|it| it.leads.len() >= Self::SHORTEST_NIGHT && Some(it.date) != unfinished);
        nights
    }

    /// The forecast hours of a night that goes on beyond the horizon.
    pub fn unfinished_night(issue: Hour, horizon: usize, zone: &TimeZone) -> Option<Self> {
        let date = morning_after(issue, horizon, zone)?;
        let last = Self::split(issue, horizon, zone, morning).pop();
        last.filter(|night| night.date == date && !night.leads.is_empty())
    }

    /// Each run of leads to which `date_of` gives the same date.
    fn split(
        issue: Hour,
        horizon: usize,
        zone: &TimeZone,
        date_of: impl Fn(DateTime) -> Option<Date>,
    ) -> Vec<Self> {
        let runs =
            LeadRun::split(issue, horizon, |hour| date_of(zone.to_datetime(hour.timestamp())));
        let period = |LeadRun { key, leads, ending_leads, whole }: LeadRun<Option<Date>>| {
            Some(Self { date: key?, leads, ending_leads, whole })
        };
        runs.into_iter().filter_map(period).collect()
    }
}

/// The date of the night that `time` lies in, if any.
fn morning(time: DateTime) -> Option<Date> {
    match time.hour() {
        ..NIGHT_ENDS => Some(time.date()),
        NIGHT_STARTS.. => time.date().tomorrow().ok(),
        _ => None,
    }
}

/// The same for the first hour beyond the horizon.
fn morning_after(issue: Hour, horizon: usize, zone: &TimeZone) -> Option<Date> {
    morning(zone.to_datetime((issue + 1 + horizon as i32).timestamp()))
}
