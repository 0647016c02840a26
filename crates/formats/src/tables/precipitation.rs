//! Settles what a table's column of precipitation is the total of, where its name does not say.

use stationcast_core::Setting;
use stationcast_core::Variable::{Precipitation, PrecipitationAccumulated};
use stationcast_core::WarningKind::Assumption;

use super::layout::TableLayout;
use crate::records::intervals;
use crate::records::parsed::{Origin, StationRecord};

/// The product's own name means an hour at most. Any other means the time since the row before.
pub fn settle(layout: &mut TableLayout, records: &mut [StationRecord]) {
    let Some(field) = layout.fields.iter().find(|field| field.variable == Precipitation) else {
        return;
    };
    let name = layout.name_of(field).to_owned();
    let (is_own, is_guidance) =
        (name == Precipitation.name(), records.iter().any(|it| it.origin != Origin::Observed));
    let has_totals = layout.fields.iter().any(|it| it.variable == PrecipitationAccumulated);
    // Screening judges a weather model's column of that name run by run.
    if !(has_totals || is_own && is_guidance) && intervals::looks_accumulated(records) {
        intervals::read_as_accumulated(records);
        let message = format!(
            "column {name:?} hardly ever falls, so it was read as a total that runs on until it is reset; {} states that",
            Setting::Column.of(PrecipitationAccumulated, "NAME")
        );
        layout.report.warn(Assumption, message);
    } else if !is_own {
        records.iter_mut().for_each(intervals::read_as_steps);
    } else if let Some(hours) = records.first().filter(|_| is_guidance).and_then(coarse_hours) {
        let message = format!(
            "the rows are {hours} hours apart, but {name:?} was read as the total of one hour; if it is that of the whole step, name it precipitation_{hours}h"
        );
        layout.report.warn(Assumption, message);
    }
}

/// The length of most of a record's steps, if they are long and have a column of their own.
fn coarse_hours(record: &StationRecord) -> Option<i64> {
    let steps = intervals::long_steps(record);
    let hours = steps.first()?.1.seconds / 3600;
    ([3, 6, 12].contains(&hours) && 2 * steps.len() > record.reports.len()).then_some(hours)
}
