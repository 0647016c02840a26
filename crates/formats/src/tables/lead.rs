//! The time from a run's start to a row's hour, as data frames write it.

use stationcast_core::spelling::squash;

use super::rows::{OwnedRow, Row};
use crate::text::number;
use crate::text::stamp::DAY;

/// No forecast reaches further, in hours.
const LONGEST: f64 = 1000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LeadColumn {
    pub column: usize,
    /// What a bare number counts.
    unit_seconds: f64,
}

impl LeadColumn {
    /// Bare numbers are hours, unless the name or their size says otherwise: a frame's durations
    /// are saved as seconds, or as milli-, micro- or nanoseconds.
    pub fn new(column: usize, name: &str, sample: &[OwnedRow]) -> Self {
        let numbers = sample.iter().filter_map(|row| number::decimal(row.row().cell(column)));
        let most = numbers.fold(0.0, f64::max);
        let fits = |unit: &f64| most * unit < LONGEST * 3600.0;
        let unit_seconds = match squash(name).contains("min") {
            true => 60.0,
            false => [3600.0, 1.0, 1e-3, 1e-6].into_iter().find(fits).unwrap_or(1e-9),
        };
        Self { column, unit_seconds }
    }

    pub fn seconds(self, row: &Row) -> Option<i64> {
        let cell = row.cell(self.column);
        let seconds =
            number::decimal(cell).map(|it| it * self.unit_seconds).or_else(|| duration(cell))?;
        (0.0..=366.0 * DAY as f64).contains(&seconds).then(|| seconds.round() as i64)
    }
}

/// The seconds of `1 days 06:00:00`, `30:00:00`, `6h` or `PT6H`.
fn duration(text: &str) -> Option<f64> {
    let span = text.parse::<jiff::Span>().ok()?;
    span.total((jiff::Unit::Second, jiff::SpanRelativeTo::days_are_24_hours())).ok()
}
