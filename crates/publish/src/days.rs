//! A forecast by local day, in display units.

use std::ops::Range;

use jiff::civil::DateTime;
use serde::Serialize;
use stationcast_data::{Call, CaseForecast, Target};

use crate::Product;
use crate::display::Units;
use crate::product::probabilities;

#[derive(Serialize)]
pub(crate) struct Day {
    /// Such as `Tue 8 Jan`.
    pub date: String,
    /// `from 13:00` or `until 12:00` when the forecast covers only part of the day.
    pub part: String,
    pub low: Option<f32>,
    pub high: Option<f32>,
    pub wind: Option<f32>,
    /// The events that cannot be ruled out, each at its likeliest hour.
    pub alerts: Vec<Alert>,
}

#[derive(Serialize)]
pub(crate) struct Alert {
    pub event: String,
    pub call: Call,
    pub percent: u8,
}

pub(crate) fn by_day(product: &Product<'_>, units: Units, case: &CaseForecast) -> Vec<Day> {
    let clock = product.display.clock(&product.station(&case.station), case.issue);
    let leads = 1..=product.forecast.horizon as i32;
    let times: Vec<_> = leads.map(|lead| clock.local(case.issue + lead)).collect();
    let events = product.calls.events().iter();
    let chances: Vec<_> =
        events.filter_map(|e| Some((e.name(), probabilities(e, case)?))).collect();

    let day = |times: &[DateTime], leads: Range<usize>| {
        let extreme = |target, pick: fn(f32, f32) -> f32| {
            let value = case.target(target)?.mean[leads.clone()].iter().copied().reduce(pick)?;
            Some((units.convert(target, value) * 10.0).round() / 10.0 + 0.0)
        };
        let alerts = chances.iter().filter_map(|(event, chances)| {
            let chance = chances[leads.clone()].iter().copied().reduce(f32::max)?;
            let (call, percent) = (product.calls.call(chance), (chance * 100.0).round() as u8);
            (call != Call::WillNot).then(|| Alert { event: event.replace('_', " "), call, percent })
        });
        let (first, last) = (&times[0], &times[times.len() - 1]);
        let part = if leads.start == 0 && first.hour() > 0 {
            first.strftime("from %H:%M").to_string()
        } else if leads.end == product.forecast.horizon && last.hour() < 23 {
            last.strftime("until %H:%M").to_string()
        } else {
            String::new()
        };
        Day {
            date: first.strftime("%a %-d %b").to_string(),
            part,
            low: extreme(Target::Temperature, f32::min),
            high: extreme(Target::Temperature, f32::max),
            wind: extreme(Target::WindSpeed, f32::max),
            alerts: alerts.collect(),
        }
    };
    let mut start = 0;
    let days = times.chunk_by(|a, b| a.date() == b.date()).map(|times| {
        start += times.len();
        day(times, start - times.len()..start)
    });
    days.collect()
}
