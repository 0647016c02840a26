//! A forecast by day, for a terminal.

use std::io::Write;

use anyhow::Result;
use stationcast_data::Target;

use crate::Product;
use crate::days::{Alert, by_day};

/// User text that cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

pub(crate) fn write(product: &Product<'_>, out: &mut dyn Write) -> Result<()> {
    let units = crate::display::Units::of(product);
    let [degrees, speed] = Target::CORE.map(|target| units.symbol(target));
    let heads = [format!("low {degrees}"), format!("high {degrees}"), format!("top wind {speed}")];
    for (index, case) in product.forecast.cases.iter().enumerate() {
        let station = product.station(&case.station);
        let name = station.name.as_ref().map_or(String::new(), |name| format!(" ({name})"));
        let issued = product.display.clock(&station, case.issue).stamp(case.issue);
        let gap = if index > 0 { "\n" } else { "" };
        writeln!(out, "{gap}{}, issued {issued}", printable(&format!("{}{name}", station.id)))?;
        writeln!(out, "{:24}{:>8}{:>9}{:>15}", "", heads[0], heads[1], heads[2])?;
        for day in by_day(product, units, case) {
            let [low, high, wind] = [day.low, day.high, day.wind]
                .map(|value| value.map_or("-".into(), |value| format!("{value:.1}")));
            let alerts = day.alerts.iter().map(|Alert { event, call, percent }| {
                format!("  {event}: {} ({percent} %)", call.name())
            });
            let (date, part, alerts) = (&day.date, &day.part, alerts.collect::<String>());
            writeln!(out, "  {date:11}{part:11}{low:>8}{high:>9}{wind:>15}{alerts}")?;
        }
        for (target, trajectory) in case.targets.iter() {
            let weighed = trajectory.iter().flat_map(|it| &it.sources).filter_map(|given| {
                Some(format!("{} {:.0} %", printable(&given.source), 100.0 * given.share()?))
            });
            let weighed: Vec<_> = weighed.collect();
            if !weighed.is_empty() {
                writeln!(out, "  weights in {target}: {}", weighed.join(", "))?;
            }
        }
        for warning in product.warnings(case) {
            writeln!(out, "  note: {}", printable(&warning.message))?;
        }
    }
    product.data.credits.iter().try_for_each(|credit| writeln!(out, "{credit}"))?;
    Ok(())
}
