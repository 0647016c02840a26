//! What has been asked for already, so that only what is new is asked for.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use stationcast_core::{Hour, Location};

/// Losing it costs only requests, so one that cannot be read counts as empty.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Ledger {
    /// By archive: the first and last hours for which it has answered, with or without data.
    pub answered: BTreeMap<String, (Hour, Hour)>,
    /// By request: until when its last reply holds, in Unix seconds.
    expires: BTreeMap<String, i64>,
    /// Of MET Norway's last reply.
    pub last_modified: Option<String>,
    /// The coordinates and the height for which forecasts were asked. Older ledgers lack it, so
    /// their forecasts, which have no dew point, are asked for again.
    point: String,
    /// The user has been told that their key does not open Open-Meteo's archive.
    pub knows_archive_is_closed: bool,
    /// The digest of the station's file when it was last written or read without fault. While it is
    /// the same, the file need not be tried in a child process.
    pub sound_file: Option<String>,
}

/// The entries about an airport's reports. All others are about forecasts.
pub const IEM: &str = "iem";
pub const METAR: &str = "metar";

/// No reply holds longer, whatever a service or a clock that was wrong has said.
const LONGEST_LIFE_SECONDS: i64 = 6 * 3600;

impl Ledger {
    /// Forecasts that were given for another point answer nothing about this one.
    pub fn move_to(&mut self, place: Location, elevation: Option<f32>) {
        let height = elevation.map_or(String::new(), |metres| format!(" {metres:.0}"));
        let point = format!("{:.4} {:.4}{height}", place.latitude, place.longitude);
        if self.point != point {
            self.answered.retain(|entry, _| entry == IEM);
            self.expires.retain(|entry, _| entry == IEM || entry == METAR);
            (self.point, self.last_modified) = (point, None);
        }
    }

    pub fn is_fresh(&self, request: &str, now: i64) -> bool {
        self.expires
            .get(request)
            .is_some_and(|until| (1..=LONGEST_LIFE_SECONDS).contains(&(until - now)))
    }

    pub fn hold(&mut self, request: &str, now: i64, seconds: i64) {
        self.expires.insert(request.to_owned(), now + seconds.clamp(0, LONGEST_LIFE_SECONDS));
    }

    /// The parts of `wanted` to ask `archive` for, each adjoining what has been answered before it.
    pub fn missing(
        &self,
        archive: &str,
        wanted: (Hour, Hour),
        most_hours: i32,
    ) -> Vec<(Hour, Hour)> {
        let (first, last) = wanted;
        let known = self.answered.get(archive).copied().filter(|&known| touch(known, wanted));
        let (start, end) = known.unwrap_or((last + 1, last));
        let later = (end + 1).through(last, most_hours as usize);
        let later = later.map(|from| (from, last.min(from + (most_hours - 1))));
        let ends = (0..).map(|step| start - 1 - step * most_hours).take_while(|&to| to >= first);
        later.chain(ends.map(|to| (first.max(to - (most_hours - 1)), to))).collect()
    }

    pub fn note(&mut self, archive: &str, part: (Hour, Hour)) {
        let known = self.answered.get(archive).filter(|&&known| touch(known, part));
        let whole = known.map_or(part, |known| (known.0.min(part.0), known.1.max(part.1)));
        self.answered.insert(archive.to_owned(), whole);
    }

    pub fn forget_before(&mut self, first: Hour) {
        self.answered.retain(|_, (_, last)| *last >= first);
        self.answered.values_mut().for_each(|(start, _)| *start = first.max(*start));
    }
}

fn touch(a: (Hour, Hour), b: (Hour, Hour)) -> bool {
    a.0 <= b.1 + 1 && b.0 <= a.1 + 1
}

#[cfg(test)]
mod tests {
    use stationcast_core::random::Key;

    use super::*;

    #[test]
    fn whatever_fails_no_hour_counts_as_answered_that_was_not() {
        for seed in 0..200 {
            let draw = |step: u64, below: u64| (Key::new(seed).with(step).bits() % below) as i32;
            let (mut ledger, mut had) = (Ledger::default(), [false; 200]);
            for round in 0..6 {
                let first = draw(3 * round, 100);
                let wanted = (Hour(first), Hour(first + draw(3 * round + 1, 100)));
                let parts = ledger.missing("a", wanted, 17);
                let successes =
                    if round == 5 { parts.len() } else { draw(3 * round + 2, 5) as usize };
                for (from, to) in parts.into_iter().take(successes) {
                    assert!(to - from < 17);
                    had[from.0 as usize..=to.0 as usize].fill(true);
                    ledger.note("a", (from, to));
                }
                if round == 5 {
                    assert!(
                        wanted.0.through(wanted.1, 1).all(|hour| had[hour.0 as usize]),
                        "{seed}"
                    );
                    assert_eq!(ledger.missing("a", wanted, 17), []);
                }
            }
        }
    }
}
