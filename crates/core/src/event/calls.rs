//! The calls that are made from an event's chances.

use anyhow::{Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::Event;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Call {
    WillNot,
    Undecided,
    Will,
}

impl Call {
    pub const ALL: [Self; 3] = [Self::WillNot, Self::Undecided, Self::Will];

    pub fn name(self) -> &'static str {
        match self {
            Self::WillNot => "will_not",
            Self::Undecided => "undecided",
            Self::Will => "will",
        }
    }
}

/// Which events are called, how sure a call must be, and what a correct one earns.
#[derive(Clone, Debug, PartialEq)]
pub struct CallRules {
    events: Vec<Event>,
    hit_rate: f64,
    reward: f64,
}

impl CallRules {
    pub const DEFAULT_HIT_RATE: f64 = 0.8;

    /// Without a `reward`, calls that are right at exactly the required rate break even.
    pub fn new(events: Vec<Event>, hit_rate: f64, reward: Option<f64>) -> Result<Self> {
        ensure!(
            hit_rate > 0.5 && hit_rate < 1.0,
            "the hit rate is {hit_rate}; it must lie between 0.5 and 1, such as 0.8"
        );
        let reward = reward.unwrap_or(1.0 / hit_rate);
        ensure!(reward.is_finite() && reward > 0.0, "the reward is {reward}; it must be positive");
        for (index, event) in events.iter().enumerate() {
            if events[..index].iter().any(|earlier| earlier.name == event.name) {
                bail!("the event {} is given twice", event.name);
            }
        }
        Ok(Self { events, hit_rate, reward })
    }

    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// [`Event::wet_hour`], unless one of the events has taken its name.
    pub fn wet_hour(&self) -> Option<&'static Event> {
        Some(Event::wet_hour()).filter(|wet| self.events.iter().all(|it| it.name != wet.name))
    }

    pub fn hit_rate(&self) -> f64 {
        self.hit_rate
    }

    pub fn reward(&self) -> f64 {
        self.reward
    }

    #[inline]
    pub fn call(&self, probability: f32) -> Call {
        if probability >= self.hit_rate as f32 {
            Call::Will
        } else if probability <= (1.0 - self.hit_rate) as f32 {
            Call::WillNot
        } else {
            Call::Undecided
        }
    }
}

impl Default for CallRules {
    fn default() -> Self {
        let hit_rate = Self::DEFAULT_HIT_RATE;
        Self { events: Event::standard(), hit_rate, reward: 1.0 / hit_rate }
    }
}
