//! Holds the first week of a temperature without a unit against the climate of its place.

use std::collections::HashSet;
use std::ops::ControlFlow;

use anyhow::Result;
use stationcast_core::Hour;
use stationcast_core::quality::warmest_spell;

use super::layout::TableLayout;
use super::rows::Table;
use super::value::{self, CellValue, ValueField};
use crate::DateOrder;
use crate::text::stamp::DAY;

const ROWS: usize = 5000;
const WEEK_HOURS: usize = 7 * 24;
/// The south of Britain, which is where °C goes with mph.
const BRITISH_LATITUDE: f64 = 50.0;
/// West of this, mph goes with °F.
const MID_ATLANTIC: f64 = -30.0;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Climate {
    /// Most values are too warm to be °C at the table's place.
    RulesOutCelsius,
    /// They could be °C in Britain, and nothing puts them in America.
    CouldBeBritish,
    #[default]
    Open,
}

/// `field` is read as °C. `order` is that of the dates, if it is known yet.
pub fn judge(
    table: &Table,
    layout: &TableLayout,
    field: &ValueField,
    order: Option<DateOrder>,
) -> Result<Climate> {
    let orders = order.map_or([DateOrder::DayFirst, DateOrder::MonthFirst], |order| [order; 2]);
    let (mut readings, mut hours, mut rows) = (Vec::new(), HashSet::new(), 0);
    table.rows(layout.header.body, layout.header.separator, &mut |row| {
        if row.holds(field)
            && let CellValue::Value(value) = value::reading(row.cell(field.column), field)
            && let Some(stamp) = layout.when.read(row)
        {
            let seconds = stamp.time.unwrap_or_default().seconds;
            let times = orders.map(|it| Hour::nearest(stamp.day.in_order(it)? * DAY + seconds));
            let place = layout.site_columns.read(row).ok().and_then(|site| site.location);
            hours.insert(times);
            readings.push((value, times, place.or(layout.site.location)));
        }
        rows += 1;
        let is_enough = rows >= ROWS || hours.len() >= WEEK_HOURS;
        Ok(if is_enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    let is_placed = readings.iter().any(|(.., place)| place.is_some());
    readings.retain(|(.., place)| place.is_some() == is_placed);
    let (mut warm, mut american) = (0, false);
    for (value, times, place) in &readings {
        let latitude = place.map_or(BRITISH_LATITUDE, |it| it.latitude) as f32;
        let limits = times.iter().flatten().map(|&it| warmest_spell(latitude, it, hours.len()));
        warm += usize::from(limits.reduce(f32::max).is_some_and(|limit| *value > limit));
        american |= place.is_some_and(|it| it.longitude < MID_ATLANTIC);
    }
    Ok(match 2 * warm > readings.len() {
        true if is_placed => Climate::RulesOutCelsius,
        false if !american => Climate::CouldBeBritish,
        _ => Climate::Open,
    })
}
