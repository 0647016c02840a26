//! Events: rules about the weather, of which forecasts give the chance.

mod calls;
mod condition;
mod syntax;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::LazyLock;

use jiff::tz::TimeZone;
use serde::Deserialize;

pub use self::calls::{Call, CallRules};
pub use self::condition::{Condition, Quantity, Threshold};
use crate::{Hour, Rain, Target};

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
}

impl Event {
    /// Frost, heat and gale.
    pub fn standard() -> Vec<Self> {
        ["frost", "heat", "gale"].iter().filter_map(|name| name.parse().ok()).collect()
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
        match &self.conditions[..] {
            [Condition::Beyond(only)]
                if self.timing().is_empty() && only.quantity != Quantity::WetBulb =>
            {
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
        const DAY: i32 = 24 * 60;
        if let Some([from, to]) = self.time_of_day.map(|ends| ends.map(|hour| 60 * i32::from(hour)))
        {
            for (holds, lead) in holds.iter_mut().zip(1..) {
                let time = zone.to_datetime((issue + lead).timestamp());
                let minute = 60 * i32::from(time.hour()) + i32::from(time.minute());
                if (minute - from - 1).rem_euclid(DAY) > (to - from - 1).rem_euclid(DAY) {
                    *holds = [false; N];
                }
            }
        }
        let (needed, mut counts) = (self.hours as u16, [0_u16; N]);
        for holds in holds.iter_mut().rev() {
            for (holds, ahead) in holds.iter_mut().zip(&mut counts) {
                *ahead = (*ahead + 1) * u16::from(*holds);
                *holds = *ahead >= needed;
            }
        }
        let (starts, mut left) = (holds, [0_u16; N]);
        let within = starts.iter().map(|starts| {
            for (left, &starts) in left.iter_mut().zip(starts) {
                *left = if starts { needed } else { left.saturating_sub(1) };
            }
            left.map(|hours| hours > 0)
        });
        Spells { within: within.collect(), starts }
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
