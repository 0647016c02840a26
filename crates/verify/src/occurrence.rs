//! Whether an event happened, by a station's readings.

use jiff::tz::TimeZone;
use stationcast_core::moisture::wet_bulb;
use stationcast_core::wind::CALM;
use stationcast_core::{CheckedData, Event, HISTORY_HOURS, Hour, Quantity, Target, stats};
use stationcast_postprocess::derived::reports_only_strong_gusts;

/// By lead; `None` where the readings cannot tell.
pub(crate) type Occurrences = Vec<Option<bool>>;

/// The readings of the hours that one forecast covers.
pub(crate) struct Outcome<'a> {
    pub truth: &'a CheckedData,
    pub station: &'a str,
    pub issue: Hour,
    pub horizon: usize,
}

impl Outcome<'_> {
    fn readings(&self, target: Target) -> Vec<f32> {
        self.truth.reported(self.station, target, self.issue + 1, self.horizon)
    }

    /// Whether the station has lately stated a gust only when it was gusty.
    pub fn has_only_strong_gusts(&self) -> bool {
        let lately = |target| {
            let first = self.issue - HISTORY_HOURS as i32;
            self.truth.reported(self.station, target, first, HISTORY_HOURS + self.horizon)
        };
        reports_only_strong_gusts(&lately(Target::WIND_GUST), &lately(Target::WIND_SPEED))
    }

    /// NaN where it is not known. A calm's direction is known, and infinite, which is in no sector.
    fn values(&self, quantity: Quantity) -> Vec<f32> {
        let with = |other, combine: fn(f32, f32) -> f32| {
            let hours = self.readings(quantity.target()).into_iter().zip(self.readings(other));
            hours.map(|(own, other)| combine(own, other)).collect()
        };
        match quantity {
            Quantity::WetBulb => with(Target::DEW_POINT, wet_bulb),
            Quantity::Forecast(Target::WIND_DIRECTION) => with(
                Target::WIND_SPEED,
                |from, speed| if speed < CALM { f32::INFINITY } else { from },
            ),
            Quantity::Forecast(Target::WIND_GUST) if self.has_only_strong_gusts() => {
                with(Target::WIND_SPEED, stats::or)
            }
            Quantity::Forecast(target) => self.readings(target),
        }
    }

    /// An hour counts only if every spell that could hold it was observed whole. To count it
    /// whenever the readings settle it would favour the hours in which nothing happened.
    pub fn of(&self, event: &Event, zone: &TimeZone) -> Occurrences {
        if let Some(threshold) = event.threshold() {
            let values = self.values(threshold.quantity).into_iter();
            return values.map(|it| (!it.is_nan()).then_some(threshold.holds(it))).collect();
        }
        let (mut holds, mut is_known) = (vec![[true]; self.horizon], vec![true; self.horizon]);
        for condition in event.conditions() {
            for (lead, value) in self.values(condition.quantity()).into_iter().enumerate() {
                is_known[lead] &= !value.is_nan();
                holds[lead][0] &= condition.holds(value);
            }
        }
        let hours = event.spells(holds, self.issue, zone).within.into_iter().enumerate();
        let around = |lead: usize| {
            (lead + 1).saturating_sub(event.hours())..self.horizon.min(lead + event.hours())
        };
        hours.map(|(lead, [it])| (!is_known[around(lead)].contains(&false)).then_some(it)).collect()
    }
}
