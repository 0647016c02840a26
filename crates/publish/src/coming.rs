//! A forecast's first hours in a few figures, for alerts and dashboards.

use std::collections::BTreeMap;

use rayon::prelude::*;
use stationcast_core::{CaseForecast, Event, Hour, Target, counted};
use stationcast_postprocess::days::Aggregate;

use crate::Product;
use crate::display::Units;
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
    /// For the first `hours`, beyond which its spell may last. Without a chance for them all, which
    /// needs every one to be forecast, the likeliest hour's stands in.
    fn new(chance: Option<f32>, hourly: &[f32], hours: usize, issue: Hour) -> Option<Self> {
        let peak = hourly[..hours].iter().copied().fold(f32::NAN, f32::max);
        let is_likely = |&chance: &f32| chance >= SHARE_OF_PEAK * peak;
        let first = hourly.iter().position(is_likely)?;
        let length = hourly[first..].iter().take_while(|it| is_likely(it)).count();
        let spell = [first + 1, first + length].map(|lead| issue + lead as i32);
        Some(Self { chance: thousandths(chance.unwrap_or(peak)), spell })
    }
}

impl Product<'_> {
    /// For each case, its coming hours or else all that it has.
    pub fn coming(&self) -> Vec<Coming> {
        self.forecast.cases.par_iter().map(|case| self.coming_at(case)).collect()
    }

    fn coming_at(&self, case: &CaseForecast) -> Coming {
        let (events, periods) = (self.calls.events(), self.periods(case));
        let summary = periods.coming.as_ref().unwrap_or(&periods.horizon);
        let hours = summary.period.leads.len();
        let figure =
            |it: Aggregate| Some((it.name().to_owned(), thousandths(summary.estimate(it)?.mean)));
        let prospect = |event| {
            Prospect::new(summary.chances[event], &self.chances(event, case)?, hours, case.issue)
        };
        Coming {
            hours,
            figures: Aggregate::ALL.into_iter().filter_map(figure).collect(),
            prospects: (0..events.len()).map(prospect).collect(),
        }
    }

    pub fn alert_wording(&self) -> AlertWording<'_> {
        AlertWording { product: self, units: self.units() }
    }
}

/// The parts of alerts' messages, in the units and on the clocks that people read.
pub struct AlertWording<'a> {
    product: &'a Product<'a>,
    units: Units,
}

impl AlertWording<'_> {
    pub fn label(&self, event: &Event) -> String {
        self.units.label(event)
    }

    /// Such as `72 % chance within 48 hours, with a low near -2 °C. Watch from Tue 8 Jan 02:00 to 08:00 EST`.
    pub fn outlook(
        &self,
        case: &CaseForecast,
        event: &Event,
        coming: &Coming,
        prospect: Prospect,
    ) -> String {
        let (clock, [first, last]) = (self.product.clock(case), prospect.spell);
        let (from, to) = (clock.local(first), clock.local(last));
        let start = from.strftime("%a %-d %b %H:%M");
        let end = to.strftime(if from.date() == to.date() { "%H:%M" } else { "%a %H:%M" });
        let spell = if first == last {
            format!("around {start}")
        } else {
            format!("from {start} to {end}")
        };
        let extreme = self.extreme(event, coming).unwrap_or_default();
        format!(
            "{}{extreme}. Watch {spell} {}",
            chance_in_words(coming, prospect),
            clock.name(last)
        )
    }

    /// `has_come` if the hours that were to be watched have.
    pub fn all_clear(&self, coming: &Coming, prospect: Prospect, has_come: bool) -> String {
        let verdict = if has_come { "over for now" } else { "no longer expected" };
        format!("{verdict}, with a {}", chance_in_words(coming, prospect))
    }

    /// How far beyond its threshold the weather may go.
    fn extreme(&self, event: &Event, coming: &Coming) -> Option<String> {
        let (aggregate, name) = match (event.target(), event.threshold()?.is_above) {
            (Target::TEMPERATURE, false) => (Aggregate::Low, "a low"),
            (Target::TEMPERATURE, true) => (Aggregate::High, "a high"),
            (Target::WIND_SPEED, true) => (Aggregate::TopWind, "a top wind"),
            (Target::WIND_GUST, true) => (Aggregate::TopGust, "a top gust"),
            _ => return None,
        };
        let value =
            self.units.convert(event.target(), *coming.figures.get(aggregate.name())? as f32);
        Some(format!(
            ", with {name} near {} {}",
            value.round() + 0.0,
            self.units.symbol(event.target())
        ))
    }
}

/// Nothing is certain, so it is never 0 or 100.
fn chance_in_words(coming: &Coming, prospect: Prospect) -> String {
    let percent = (100.0 * prospect.chance).round().clamp(1.0, 99.0);
    format!("{percent} % chance within {}", counted(coming.hours, "hour"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spell_is_the_first_run_of_likely_hours() {
        let hourly = [0.1, 0.3, 0.5, 0.4, 0.1, 0.8, f32::NAN];
        let found = Prospect::new(None, &hourly, 7, Hour(10));
        assert_eq!(found, Some(Prospect { chance: 0.8, spell: [Hour(13), Hour(14)] }));
        assert_eq!(
            Prospect::new(Some(0.9), &hourly, 3, Hour(10)),
            Some(Prospect { chance: 0.9, spell: [Hour(12), Hour(14)] })
        );
        assert_eq!(Prospect::new(None, &[f32::NAN], 1, Hour(10)), None);
    }
}
