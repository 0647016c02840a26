//! The days of a long forecast side by side, to be read at a glance.

use stationcast_core::{Event, Target};
use stationcast_postprocess::days::Aggregate;

use super::compass::compass;
use crate::Product;
use crate::days::{Likelihood, Span, percent};
use crate::display::Units;

/// So many days and their labels fit into 80 columns.
pub(super) const MOST_DAYS: usize = 11;
const WIDTH: usize = 6;
const LABEL_WIDTH: usize = 11;

pub(super) fn draw(product: &Product<'_>, units: Units, days: &[&Span]) -> Vec<String> {
    let row = |label: &str, cell: &dyn Fn(&Span) -> Option<String>| {
        let cells: Vec<_> = days.iter().map(|day| cell(day)).collect();
        cells.iter().flatten().next()?;
        let cells = cells.into_iter().map(|it| format!("{:>WIDTH$}", it.unwrap_or_default()));
        // A long label takes a line of its own, so that the columns stay in place.
        let label = match label.chars().count() > LABEL_WIDTH {
            true => format!("{label}\n  {:LABEL_WIDTH$}", ""),
            false => format!("{label:LABEL_WIDTH$}"),
        };
        Some(format!("  {label}{}", cells.collect::<String>()))
    };
    let date = |format: &'static str| {
        row("", &|day| Some(day.summary.period.date.strftime(format).to_string()))
    };
    let extreme = |name: &str, extreme: Aggregate| {
        let target = extreme.target();
        row(&format!("{name} {}", units.symbol(target)), &|day| {
            let whole = units.convert(target, day.summary.estimate(extreme)?.mean).round() as i32;
            Some(format!("{whole}{}", if day.part.is_empty() { "" } else { "*" }))
        })
    };
    let chance = |(index, event): (usize, &Event)| {
        row(&format!("{} %", units.label(event)), &|day| {
            let chance = day.summary.chances[index]?;
            let is_notable = Likelihood::of(chance, product.calls) > Likelihood::Remote;
            is_notable.then(|| percent(chance).to_string())
        })
    };
    let rows = [
        date("%a"),
        date("%-d"),
        extreme("high", Aggregate::High),
        extreme("low", Aggregate::Low),
        extreme("wind", Aggregate::TopWind),
        row("from", &|day| day.direction.map(|degrees| compass(degrees).to_owned())),
        extreme("gust", Aggregate::TopGust),
        row(&format!("rain {}", units.symbol(Target::PRECIPITATION)), &|day| {
            day.summary.wet.map(|_| day.rain().map_or("dry".into(), |(mm, _)| units.rain(mm)))
        }),
        row("rain %", &|day| day.rain().map(|(_, chance)| percent(chance).to_string())),
        row("cloud %", &|day| day.summary.cloud.map(|cover| format!("{cover:.0}"))),
    ];
    let chances = product.calls.events().iter().enumerate().map(chance);
    let has_part = days.iter().any(|day| !day.part.is_empty());
    let key = has_part.then(|| "  * only part of that day is forecast".to_owned());
    rows.into_iter().chain(chances).chain([key]).flatten().collect()
}
