//! The config's section on alerts.

use std::collections::BTreeMap;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde::de::IgnoredAny;
use stationcast_core::{Event, LONGEST_HORIZON};

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AlertKeys {
    /// How far ahead alerts and the metrics look.
    pub hours: usize,
    chance: f64,
    event_chance: BTreeMap<String, f64>,
    pub command: Option<String>,
    pub timeout_seconds: u32,
    /// Only so that the error can say where they belong.
    events: Option<IgnoredAny>,
}

impl Default for AlertKeys {
    fn default() -> Self {
        Self {
            hours: 48,
            chance: 0.5,
            event_chance: BTreeMap::new(),
            command: None,
            timeout_seconds: 60,
            events: None,
        }
    }
}

impl AlertKeys {
    pub fn check(&self, events: &[Event]) -> Result<()> {
        ensure!(
            self.events.is_none(),
            "the events that raise alerts go under [calls], not under [alerts]"
        );
        let is_chance = |chance: f64| chance > 0.0 && chance <= 1.0;
        ensure!(is_chance(self.chance), "alerts.chance must be above 0 and at most 1, such as 0.5");
        let names: Vec<_> = events.iter().map(Event::name).collect();
        for (name, &chance) in &self.event_chance {
            ensure!(
                names.contains(&name.as_str()),
                "alerts.event_chance names {name:?}, but calls.events has {}",
                names.join(", ")
            );
            ensure!(
                is_chance(chance),
                "alerts.event_chance.{name} must be above 0 and at most 1, such as 0.5"
            );
        }
        ensure!(
            (1..=LONGEST_HORIZON).contains(&self.hours),
            "alerts.hours must be from 1 to {LONGEST_HORIZON}"
        );
        ensure!(self.timeout_seconds > 0, "alerts.timeout_seconds must be at least 1");
        ensure!(
            !self.command.as_ref().is_some_and(|it| it.trim().is_empty()),
            "alerts.command is empty, so alerts would be taken and lost; leave it out to run none"
        );
        Ok(())
    }

    /// The chance at which `event` raises an alert.
    pub fn threshold(&self, event: &Event) -> f64 {
        self.event_chance.get(event.name()).copied().unwrap_or(self.chance)
    }
}
