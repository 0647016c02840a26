//! A forecast's first hours in a few figures, for alerts and dashboards.

use std::collections::BTreeMap;

use rayon::prelude::*;
use stationcast_core::{CaseForecast, Hour};
use stationcast_postprocess::days::{Aggregate, Period, Summary};

use crate::Product;
use crate::product::thousandths;

/// An event's hours are those with at least this share of its likeliest hour's chance.
const SHARE_OF_PEAK: f32 = 0.5;

pub struct Coming {
    /// How many hours it covers.
    pub hours: usize,
    /// The expected extremes and the total of rain, by their names in tables.
    pub figures: BTreeMap<String, f64>,
    /// By event; `None` where a variable that it needs is not forecast.
    pub prospects: Vec<Option<Prospect>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prospect {
    /// That the event happens in any of the hours.
    pub chance: f64,
    /// The first and the last hour of the first spell in which it is likeliest.
    pub spell: [Hour; 2],
}

impl Prospect {
    /// Without a chance for the whole period, which needs every hour, the likeliest hour's stands in.
    fn new(chance: Option<f32>, hourly: &[f32], issue: Hour) -> Option<Self> {
        let peak = hourly.iter().copied().fold(f32::NAN, f32::max);
        let is_likely = |&chance: &f32| chance >= SHARE_OF_PEAK * peak;
        let first = hourly.iter().position(is_likely)?;
        let hours = hourly[first..].iter().take_while(|it| is_likely(it)).count();
        let spell = [first + 1, first + hours].map(|lead| issue + lead as i32);
        Some(Self { chance: thousandths(chance.unwrap_or(peak)), spell })
    }
}

impl Product<'_> {
    /// For each case, its first `hours` or as many as it has.
    pub fn coming(&self, hours: usize) -> Vec<Coming> {
        let hours = hours.min(self.forecast.horizon);
        self.forecast.cases.par_iter().map(|case| self.coming_at(case, hours)).collect()
    }

    fn coming_at(&self, case: &CaseForecast, hours: usize) -> Coming {
        let (events, clock) = (self.calls.events(), self.clock(case));
        let period = Period::first_hours(clock.local(case.issue + 1).date(), hours);
        let summary = Summary::over(period, case, events, &clock.zone);
        let figure =
            |it: Aggregate| Some((it.name().to_owned(), thousandths(summary.estimate(it)?.mean)));
        let prospect = |event| {
            Prospect::new(summary.chances[event], &self.chances(event, case)?[..hours], case.issue)
        };
        Coming {
            hours,
            figures: Aggregate::ALL.into_iter().filter_map(figure).collect(),
            prospects: (0..events.len()).map(prospect).collect(),
        }
    }

    /// What people call each event, in the units that they read.
    pub fn event_labels(&self) -> Vec<String> {
        let units = self.units();
        self.calls.events().iter().map(|event| units.label(event)).collect()
    }

    /// Such as `from Tue 8 Jan 02:00 to 08:00 EST`, on the station's clock.
    pub fn spell_in_words(&self, case: &CaseForecast, [first, last]: [Hour; 2]) -> String {
        let clock = self.clock(case);
        let (from, to, zone) = (clock.local(first), clock.local(last), clock.name(last));
        let start = from.strftime("%a %-d %b %H:%M");
        let end = to.strftime(if from.date() == to.date() { "%H:%M" } else { "%a %H:%M" });
        if first == last {
            format!("at {start} {zone}")
        } else {
            format!("from {start} to {end} {zone}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spell_is_the_first_run_of_likely_hours() {
        let hourly = [0.1, 0.3, 0.5, 0.4, 0.1, 0.8, f32::NAN];
        let found = Prospect::new(None, &hourly, Hour(10));
        assert_eq!(found, Some(Prospect { chance: 0.8, spell: [Hour(13), Hour(14)] }));
        assert_eq!(Prospect::new(Some(0.9), &hourly, Hour(10)).unwrap().chance, 0.9);
        assert_eq!(Prospect::new(None, &[f32::NAN], Hour(10)), None);
    }
}
