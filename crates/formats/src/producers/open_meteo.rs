//! Open-Meteo's CSV: a one-row table of the place and its offset from UTC, then the hours.

use anyhow::{Context, Result, ensure};

use crate::Hints;
use crate::table::header::Header;
use crate::table::infer;
use crate::table::layout::{Clock, Layout};
use crate::table::rows::Table;
use crate::table::stations::SiteColumns;

pub fn layout(table: &Table, hints: &Hints) -> Option<Result<Layout>> {
    let place = Header::with(table, &["latitude", "longitude", "utc_offset_seconds"])?;
    let offset = place.column("utc_offset_seconds")?;
    let describe = || {
        ensure!(place.column("location_id").is_none(), "download one place a file from Open-Meteo");
        let sample = table.sample(place.body, place.separator, 1)?;
        let row = sample.first().context("the file is cut off")?.row();
        let offset = row.cell(offset).parse::<i32>().ok().filter(|s| s.unsigned_abs() < 86_400);
        let mut layout = infer::layout(table, infer::header(table, hints)?, hints)?;
        layout.report.format = "Open-Meteo".into();
        layout.clock = Clock::Fixed(offset.context("utc_offset_seconds is not an offset")?);
        layout.site = SiteColumns::named_in(&place).read(&row)?;
        Ok(layout)
    };
    Some(describe())
}
