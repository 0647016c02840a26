//! The course of one station's alert for one event, from run to run.

use serde::{Deserialize, Serialize};
use stationcast_core::Hour;
use stationcast_publish::Prospect;

/// Hysteresis: an alert stands until its chance is under this share of the one that raises it.
const CLEARS_UNDER: f64 = 0.5;
/// Spells that are no further apart than this are the same piece of weather.
const SAME_SPELL_HOURS: i32 = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AlertState {
    New,
    Continuing,
    Cleared,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Course {
    pub state: AlertState,
    /// Whether it is news: it is new, it is cleared, or it now concerns other hours than were told.
    pub notify: bool,
    /// `None` if the event is no longer forecast.
    pub chance: Option<f64>,
    /// The first and the last hour of the event's next spell.
    pub start: Hour,
    pub end: Hour,
    /// The issue time at which it was new.
    pub since: Hour,
    /// From the first to the last hour that news has been given of.
    told: [Hour; 2],
}

impl Course {
    /// What the run of `issue` makes of the alert that stood `before` it, or of none.
    pub fn next(
        before: Option<Self>,
        now: Option<Prospect>,
        threshold: f64,
        issue: Hour,
    ) -> Option<Self> {
        let Some(before) = before else {
            let Prospect { chance, spell } = now.filter(|it| it.chance >= threshold)?;
            let (state, chance, [start, end]) = (AlertState::New, Some(chance), spell);
            return Some(Self {
                state,
                notify: true,
                chance,
                start,
                end,
                since: issue,
                told: spell,
            });
        };
        let chance = now.map(|it| it.chance);
        let cleared = Self { state: AlertState::Cleared, notify: true, chance, ..before };
        let continuing = Self { state: AlertState::Continuing, notify: false, chance, ..before };
        let Some(Prospect { chance, spell: [start, end] }) = now else {
            // A logger that stops is no reason to uncover the plants.
            return Some(if issue < before.told[1] { continuing } else { cleared });
        };
        if chance < CLEARS_UNDER * threshold {
            return Some(cleared);
        }
        let [first, last] = before.told;
        let is_told = start - last <= SAME_SPELL_HOURS && first - end <= SAME_SPELL_HOURS;
        let notify = !is_told && chance >= threshold;
        let told = if is_told || notify { [first.min(start), last.max(end)] } else { before.told };
        Some(Self { notify, start, end, told, ..continuing })
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use stationcast_core::random::Key;

    use super::AlertState::*;
    use super::*;

    /// The news of hourly runs, each with its chance and the first hour of a spell of six.
    fn news(runs: impl IntoIterator<Item = Option<(f64, i32)>>) -> Vec<(i32, AlertState)> {
        let (mut standing, mut news) = (None, Vec::new());
        for (issue, run) in (0..).zip(runs) {
            let now = run
                .map(|(chance, first)| Prospect { chance, spell: [Hour(first), Hour(first + 5)] });
            let next = Course::next(standing, now, 0.5, Hour(issue));
            news.extend(next.filter(|it| it.notify).map(|it| (issue, it.state)));
            standing = next.filter(|it| it.state != Cleared);
        }
        news
    }

    #[test]
    fn a_chance_and_hours_that_wobble_alert_once() {
        for seed in 0..200 {
            let mut random = Key::new(seed).generator();
            let wobble = |_| Some((random.random_range(0.3..0.7), random.random_range(30..38)));
            let states: Vec<_> = news((0..28).map(wobble)).into_iter().map(|it| it.1).collect();
            assert_eq!(states, [New], "seed {seed}");
        }
    }

    #[test]
    fn it_clears_at_half_the_chance_and_can_then_be_raised_again() {
        let chances = [0.49, 0.5, 0.25, 0.24, 0.4, 0.6];
        assert_eq!(news(chances.map(|it| Some((it, 30)))), [(1, New), (3, Cleared), (5, New)]);
    }

    #[test]
    fn each_night_of_a_cold_spell_is_told_once() {
        let nights = (0..50).map(|issue| {
            Some((
                0.9,
                if issue < 15 {
                    10
                } else if issue < 39 {
                    34
                } else {
                    58
                },
            ))
        });
        assert_eq!(news(nights), [(0, New), (15, Continuing), (39, Continuing)]);
        let sooner = [34, 10, 34, 10].map(|first| Some((0.9, first)));
        assert_eq!(news(sooner), [(0, New), (1, Continuing)]);
    }

    #[test]
    fn without_a_forecast_it_stands_until_its_hours_have_passed() {
        assert_eq!(news([Some((0.9, 3)), None, None, Some((0.9, 4))]), [(0, New)]);
        let silence = (0..12).map(|issue| (issue == 0).then_some((0.9, 3)));
        assert_eq!(news(silence), [(0, New), (8, Cleared)]);
    }
}
