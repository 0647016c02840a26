//! Events: rules about the weather, of which forecasts give the chance.

mod calls;
mod condition;
mod syntax;
#[cfg(test)]
mod tests;

use std::fmt;
use std::ops::Range;
use std::sync::LazyLock;

use jiff::tz::TimeZone;
use serde::Deserialize;

pub use self::calls::{Call, CallRules};
pub use self::condition::{Condition, Quantity, Threshold};
use crate::{Hour, LeadRun, Rain, Target};

/// Conditions that hold together, such as `spray: wind < 10 km/h and dry for 4 hours`.
///
/// It happens in an hour that is part of a spell: enough hours in a row in which they all hold.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Event {
    name: String,
    /// The name was made from the rule.
    is_unnamed: bool,
    /// At least one.
    conditions: Vec<Condition>,
    /// The fewest hours of a spell.
    hours: usize,
    /// Only the hours that end after the first of these on the local clock, and by the second, count.
    time_of_day: Option<[u8; 2]>,
}

/// By lead, for each of `N` courses of the weather.
pub struct Spells<const N: usize> {
    /// Whether the conditions hold in the event's hours from this one on.
    pub starts: Vec<[bool; N]>,
    /// Whether the event happens.
    pub within: Vec<[bool; N]>,
    /// The hours of a spell that starts here.
    pub lengths: Vec<u16>,
}

impl Event {
    /// Frost, heat and gale.
    pub fn standard() -> Vec<Self> {
        static EVENTS: LazyLock<Vec<Event>> = LazyLock::new(|| {
            ["frost", "heat", "gale"].iter().filter_map(|name| name.parse().ok()).collect()
        });
        EVENTS.clone()
    }

    /// Its chance is part of every forecast of precipitation.
    pub fn wet_hour() -> &'static Self {
        static EVENT: LazyLock<Event> = LazyLock::new(|| {
            let rule = format!("precipitation: precipitation >= {}", Rain::WET_HOUR);
            rule.parse().expect("the rule is well formed")
        });
        &EVENT
    }

    /// Lower-case letters, digits and underscores, so it is safe in a column or variable name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether its name was made from its rule.
    pub fn is_unnamed(&self) -> bool {
        self.is_unnamed
    }

    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// The fewest hours of a spell.
    pub fn hours(&self) -> usize {
        self.hours
    }

    /// The forecasts that it needs.
    pub fn targets(&self) -> impl Iterator<Item = Target> {
        self.conditions.iter().flat_map(Condition::targets)
    }

    /// The one beside which it is shown and scored. It is no angle.
    pub fn target(&self) -> Target {
        self.conditions[0].targets()[0]
    }

    /// If it is only one forecast beyond a threshold, so that an hour's own distribution gives its
    /// chance. Any other event takes scenarios.
    pub fn threshold(&self) -> Option<&Threshold> {
        match (&self.conditions[..], self.hours, self.time_of_day) {
            ([Condition::Beyond(only)], ..=1, None) if only.quantity != Quantity::WetBulb => {
                Some(only)
            }
            _ => None,
        }
    }

    /// Whether its hours of the day leave out midnight, and are not all at night.
    pub fn is_for_daytime(&self) -> bool {
        self.time_of_day.is_some_and(|[from, to]| from < to && from < 18 && to > 9)
    }

    /// Such as ` for 4 hours between 08:00 and 18:00`, or nothing.
    pub fn timing(&self) -> String {
        let length = (self.hours > 1).then(|| format!(" for {} hours", self.hours));
        let clock =
            self.time_of_day.map(|[from, to]| format!(" between {from:02}:00 and {to:02}:00"));
        length.into_iter().chain(clock).collect()
    }

    /// From whether all the conditions hold at each lead after `issue`.
    pub fn spells<const N: usize>(
        &self,
        mut holds: Vec<[bool; N]>,
        issue: Hour,
        zone: &TimeZone,
    ) -> Spells<N> {
        let mut lengths = vec![0; holds.len()];
        for (leads, needed) in self.stretches(holds.len(), issue, zone) {
            lengths[leads.clone()].fill(needed);
            let mut counts = [0_u16; N];
            for holds in holds[leads].iter_mut().rev() {
                for (holds, ahead) in holds.iter_mut().zip(&mut counts) {
                    *ahead = (*ahead + 1) * u16::from(*holds);
                    *holds = *ahead >= needed && needed > 0;
                }
            }
        }
        let (starts, mut left) = (holds, [0_u16; N]);
        let within = starts.iter().zip(&lengths).map(|(starts, &needed)| {
            for (left, &starts) in left.iter_mut().zip(starts) {
                *left = if starts { needed } else { left.saturating_sub(1) };
            }
            left.map(|hours| hours > 0)
        });
        Spells { within: within.collect(), starts, lengths }
    }

    /// The runs of leads that no spell may leave, each with the hours of a spell in it; 0 outside its
    /// time of day.
    fn stretches(&self, horizon: usize, issue: Hour, zone: &TimeZone) -> Vec<(Range<usize>, u16)> {
        const DAY: i64 = 24 * 3600;
        let Some([from, to]) = self.time_of_day.map(|ends| ends.map(|hour| 3600 * i64::from(hour)))
        else {
            return vec![(0..horizon, self.hours as u16)];
        };
        let last = (to - from - 1).rem_euclid(DAY);
        let day = |hour: Hour| {
            let offset = i64::from(zone.to_offset(hour.timestamp()).seconds());
            let since = hour.unix_seconds() + offset - from - 1;
            (since.rem_euclid(DAY) <= last).then(|| since.div_euclid(DAY))
        };
        let stretch = |LeadRun { key, leads, whole, .. }: LeadRun<Option<i64>>| {
            // When the clocks change, a spell that fills its time of day still fills it.
            let is_filled = whole && 3600 * self.hours as i64 == last + 1;
            let needed = if is_filled { leads.len() } else { self.hours };
            (leads, key.map_or(0, |_| needed as u16))
        };
        LeadRun::split(issue, horizon, day).into_iter().map(stretch).collect()
    }
}

/// The rule without its name.
impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let conditions: Vec<_> = self.conditions.iter().map(Condition::to_string).collect();
        write!(f, "{}{}", conditions.join(" and "), self.timing())
    }
}

impl TryFrom<String> for Event {
    type Error = anyhow::Error;
    fn try_from(text: String) -> anyhow::Result<Self> {
        text.parse()
    }
}
