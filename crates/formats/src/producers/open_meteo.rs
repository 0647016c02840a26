//! Open-Meteo's CSV: a one-row table of the place and its offset from UTC, then a table for each of
//! the current, 15-minute, hourly and daily values that were asked for.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use crate::DateOrder;
use crate::Hints;
use crate::stamp::{self, DAY};
use crate::table::header::Header;
use crate::table::infer;
use crate::table::layout::{Clock, TableLayout};
use crate::table::rows::Table;
use crate::table::stations::SiteColumns;

const HOUR: i64 = 3600;

pub fn layout(table: &Table, hints: &Hints) -> Option<Result<TableLayout>> {
    let place = Header::with(table, &["latitude", "longitude", "utc_offset_seconds"])?;
    let offset = place.column("utc_offset_seconds")?;
    let describe = || {
        ensure!(place.column("location_id").is_none(), "download one place a file from Open-Meteo");
        let sample = table.sample(place.body, place.separator, 1)?;
        let row = sample.first().context("the file is cut off")?.row();
        let offset = row.cell(offset).parse::<i32>().ok().filter(|s| s.unsigned_abs() < 86_400);
        let section = hourly_section(table, &place, row.end)?;
        let hours = table.only(section.clone());
        let mut layout = infer::layout(&hours, infer::header(&hours, hints)?, hints)?;
        layout.end = Some(section.end);
        layout.report.format = "Open-Meteo".into();
        layout.clock = Clock::Fixed(offset.context("utc_offset_seconds is not an offset")?);
        layout.site = SiteColumns::named_in(&place).read(&row)?;
        Ok(layout)
    };
    Some(describe())
}

/// Of the tables after the offset `from`, the one whose step is nearest to an hour.
fn hourly_section(table: &Table, place: &Header, from: usize) -> Result<Range<usize>> {
    let (mut bounds, mut end) = (vec![from], from);
    for (start, line) in table.lines(from) {
        if line
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .any(|word| word.eq_ignore_ascii_case("time"))
        {
            bounds.push(start);
        }
        end = start + line.len();
    }
    if bounds.len() > 1 {
        bounds.remove(0);
    }
    bounds.push(end);
    let sections = bounds.windows(2).map(|pair| pair[0]..pair[1]);
    let stepped = sections.map(|section| (step_seconds(table, place, &section), section));
    let usable = stepped.filter(|(step, _)| *step != Some(DAY));
    let nearest = usable.min_by_key(|(step, _)| step.map_or(i64::MAX, |step| (step - HOUR).abs()));
    Ok(nearest.context("these are Open-Meteo's daily values; hourly ones are needed")?.1)
}

/// Between the first two rows of a section; `None` if it has only one.
fn step_seconds(table: &Table, place: &Header, section: &Range<usize>) -> Option<i64> {
    let rows = table.sample(section.start, place.separator, 3).ok()?;
    let column = rows.first()?.row().cells().position(|name| name.eq_ignore_ascii_case("time"))?;
    let mut times = rows.iter().skip(1).filter(|row| row.row().start < section.end).map(|row| {
        let cell = row.row().cell(column);
        let stamp = stamp::unix_time(cell).or_else(|| stamp::stamp(cell))?;
        Some((stamp.day.in_order(DateOrder::YearFirst)?, stamp.time))
    });
    let (day, Some(time)) = times.next()?? else { return Some(DAY) };
    let (next_day, next_time) = times.next()??;
    Some(((next_day - day) * DAY + next_time?.seconds - time.seconds).abs())
}
