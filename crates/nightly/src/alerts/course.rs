//! The course of one station's alert for one event, from run to run.

use serde::{Deserialize, Serialize};
use stationcast_core::Hour;
use stationcast_publish::Prospect;

/// Hysteresis: an alert stands until its chance is under this share of the one that raises it.
const CLEARS_UNDER: f64 = 0.5;
/// A shorter spell's timing is too unsure to tell it from one a few hours away.
const SHORTEST_SPELL_HOURS: i32 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AlertState {
    New,
    Continuing,
    Cleared,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Course {
    pub state: AlertState,
    /// Whether it is news: it is new, it is cleared, or it has come to a spell that was not told.
    pub notify: bool,
    /// `None` if the event is no longer forecast.
    pub chance: Option<f64>,
    /// The first and the last hour of the event's next spell.
    pub start: Hour,
    pub end: Hour,
    /// The issue time at which it was new.
    pub since: Hour,
    /// The spells that news has been given of, but for those that are long past.
    told: Vec<[Hour; 2]>,
}

impl Course {
    pub fn new(Prospect { chance, spell: [start, end] }: Prospect, issue: Hour) -> Self {
        let (state, chance, told) = (AlertState::New, Some(chance), vec![[start, end]]);
        Self { state, notify: true, chance, start, end, since: issue, told }
    }

    /// What the run of `issue` makes of an alert that stood before it.
    pub fn next(&self, now: Option<Prospect>, threshold: f64, issue: Hour) -> Self {
        let chance = now.map(|it| it.chance);
        let cleared = Self { state: AlertState::Cleared, notify: true, chance, ..self.clone() };
        let mut next =
            Self { state: AlertState::Continuing, notify: false, chance, ..self.clone() };
        let Some(Prospect { chance, spell: [start, end] }) = now else {
            // A logger that stops is no reason to uncover the plants.
            let is_ahead = issue < self.end || self.told.iter().any(|&[_, last]| issue < last);
            return if is_ahead { next } else { cleared };
        };
        if chance < CLEARS_UNDER * threshold {
            return cleared;
        }
        let [from, to] = widened([start, end]);
        let is_told =
            self.told.iter().copied().map(widened).any(|[first, last]| from <= last && to >= first);
        // Such as a frost that lingers into the morning.
        let is_ending = start == issue + 1 && end - issue < SHORTEST_SPELL_HOURS;
        let has_begun = self.told.iter().any(|&[first, _]| first <= issue);
        (next.start, next.end) = (start, end);
        next.notify = chance >= threshold && !is_told && !(is_ending && has_begun);
        if next.notify {
            next.told.retain(|&[_, last]| issue - last < SHORTEST_SPELL_HOURS);
            next.told.push([start, end]);
        }
        next
    }
}

fn widened([first, last]: [Hour; 2]) -> [Hour; 2] {
    let margin = (SHORTEST_SPELL_HOURS - (last - first)).max(0) / 2;
    [first - margin, last + margin]
}

#[cfg(test)]
mod tests {
    use rand::Rng;
    use stationcast_core::random::Key;

    use super::AlertState::*;
    use super::*;

    /// The news of hourly runs, each with its chance and the ends of its spell.
    fn news(runs: impl IntoIterator<Item = Option<(f64, [i32; 2])>>) -> Vec<(i32, AlertState)> {
        let (mut standing, mut news) = (None::<Course>, Vec::new());
        for (issue, run) in (0..).zip(runs) {
            let now = run.map(|(chance, spell)| Prospect { chance, spell: spell.map(Hour) });
            let raised =
                || now.filter(|it| it.chance >= 0.5).map(|it| Course::new(it, Hour(issue)));
            let next = standing.map(|it| it.next(now, 0.5, Hour(issue))).or_else(raised);
            news.extend(next.as_ref().filter(|it| it.notify).map(|it| (issue, it.state)));
            standing = next.filter(|it| it.state != Cleared);
        }
        news
    }

    #[test]
    fn a_chance_and_hours_that_wobble_alert_once() {
        for seed in 0..200 {
            let mut random = Key::new(seed).generator();
            let wobble = |_| {
                let first = random.random_range(30..36);
                Some((random.random_range(0.3..0.7), [first, first + random.random_range(0..10)]))
            };
            let states: Vec<_> = news((0..28).map(wobble)).into_iter().map(|it| it.1).collect();
            assert_eq!(states, [New], "seed {seed}");
        }
    }

    #[test]
    fn it_clears_at_half_the_chance_and_can_then_be_raised_again() {
        let chances = [0.49, 0.5, 0.25, 0.24, 0.4, 0.6];
        assert_eq!(
            news(chances.map(|it| Some((it, [30, 35])))),
            [(1, New), (3, Cleared), (5, New)]
        );
    }

    #[test]
    fn each_night_of_a_cold_spell_is_told_once_even_if_the_thaws_are_short() {
        // The first frost lasts ten hours longer than it was first said to.
        let nights = (0..60).map(|issue| {
            let spells = [[10, if issue == 0 { 20 } else { 30 }], [34, 54], [58, 70]];
            let [first, last] = spells.into_iter().find(|&[_, last]| last > issue)?;
            Some((0.9, [first.max(issue + 1), last]))
        });
        assert_eq!(news(nights), [(0, New), (30, Continuing), (54, Continuing)]);
    }

    #[test]
    fn a_spell_before_or_between_those_that_were_told_is_news_too() {
        let spells = [58, 10, 58, 34, 10, 34].map(|first| Some((0.9, [first, first + 5])));
        assert_eq!(news(spells), [(0, New), (1, Continuing), (3, Continuing)]);
    }

    #[test]
    fn without_a_forecast_it_stands_until_its_hours_have_passed() {
        assert_eq!(news([Some((0.9, [3, 8])), None, None, Some((0.9, [4, 9]))]), [(0, New)]);
        let silence = (0..12).map(|issue| (issue == 0).then_some((0.9, [3, 8])));
        assert_eq!(news(silence), [(0, New), (8, Cleared)]);
    }
}
