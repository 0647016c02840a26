//! The clock and the units in which a station's files were written.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};

use crate::{Hour, Unit, Variable};

/// What its people are used to. Only what is shown to them depends on it, and no hourly value.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Convention {
    /// Named by a file or by the user.
    #[serde(with = "zone_as_text")]
    pub zone: Option<TimeZone>,
    /// From which Unix time on the stamps stated each offset, in seconds east of UTC.
    offsets: Vec<(i64, i32)>,
    /// Indexed by [`Variable`].
    pub units: [Option<Unit>; Variable::ALL.len()],
}

impl Convention {
    /// Notes the offset that a stamp stated. Rows may run forwards or backwards in time.
    pub fn note_offset(&mut self, unix_seconds: i64, offset: i32) {
        match self.offsets.last_mut() {
            Some((from, last)) if *last == offset => *from = unix_seconds.min(*from),
            _ => self.offsets.push((unix_seconds, offset)),
        }
    }

    /// Adds another file's, which wins where both have something to say.
    pub fn update(&mut self, newer: &Self) {
        self.zone = newer.zone.clone().or(self.zone.take());
        self.units = std::array::from_fn(|at| newer.units[at].or(self.units[at]));
        // Stamps in UTC are the same everywhere, so they tell nothing of the local clock.
        if newer.offsets.iter().any(|&(_, offset)| offset != 0) {
            self.offsets.extend(&newer.offsets);
            self.offsets.sort_unstable();
            self.offsets.dedup_by_key(|(_, offset)| *offset);
        }
    }

    /// Takes the user's zone, unless the files name one or their stamps belong to another.
    pub fn suggest(&mut self, zone: &TimeZone) {
        let fits = |&(from, offset): &(i64, i32)| {
            Timestamp::from_second(from).is_ok_and(|at| zone.to_offset(at).seconds() == offset)
        };
        if self.zone.is_none() && self.offsets.iter().all(fits) {
            self.zone = Some(zone.clone());
        }
    }

    /// The named zone, or else the offset that the stamps had at `hour`.
    pub fn zone_at(&self, hour: Hour) -> Option<TimeZone> {
        self.zone.clone().or_else(|| {
            let begun = self.offsets.partition_point(|&(from, _)| from <= hour.unix_seconds());
            let (_, seconds) = self.offsets.get(begun.saturating_sub(1))?;
            Offset::from_seconds(*seconds).ok().map(TimeZone::fixed)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(files: &[&[(i32, i32)]]) -> Convention {
        let mut merged = Convention::default();
        for stamps in files {
            let mut file = Convention::default();
            stamps.iter().for_each(|&(at, east)| file.note_offset(Hour(at).unix_seconds(), east));
            merged.update(&file);
        }
        merged
    }

    fn offset(convention: &Convention, hour: i32) -> Option<i32> {
        Some(convention.zone_at(Hour(hour))?.to_offset(Hour(hour).timestamp()).seconds())
    }

    #[test]
    fn the_offset_is_that_of_the_hour_in_any_order_of_rows() {
        let mut london = [(0, 0), (1, 0), (2, 3600), (3, 3600), (4, 0)];
        for _ in 0..2 {
            let convention = of(&[&london, &[(3, 0)]]);
            let found = [-1, 1, 2, 3, 9].map(|hour| offset(&convention, hour).unwrap());
            assert_eq!(found, [0, 0, 3600, 3600, 0]);
            london.reverse();
        }
        assert_eq!(offset(&of(&[&[(0, 0), (1, 0)]]), 1), None);
    }

    #[test]
    fn the_user_s_zone_yields_to_stamps_from_elsewhere() {
        for (stated, expected) in [(0, -18_000), (3600, 3600)] {
            let mut convention = of(&[&[(0, stated)]]);
            convention.suggest(&TimeZone::fixed(Offset::constant(-5)));
            assert_eq!(offset(&convention, 0), Some(expected));
        }
    }
}

mod zone_as_text {
    use jiff::fmt::temporal::{DateTimeParser, DateTimePrinter};
    use jiff::tz::TimeZone;
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

    pub fn serialize<S: Serializer>(zone: &Option<TimeZone>, to: S) -> Result<S::Ok, S::Error> {
        let text = zone.as_ref().map(|it| DateTimePrinter::new().time_zone_to_string(it));
        text.transpose().map_err(ser::Error::custom)?.serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<TimeZone>, D::Error> {
        let text = Option::<String>::deserialize(from)?;
        text.map(|it| DateTimeParser::new().parse_time_zone(it))
            .transpose()
            .map_err(de::Error::custom)
    }
}
