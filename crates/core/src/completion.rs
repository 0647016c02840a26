//! Derives what a station's files leave implied. A value rests on its own hour, or on its own run,
//! so none tells of a later time.

use crate::Variable::{self, DewPoint, Precipitation, RelativeHumidity, Temperature};
use crate::{Readings, Series, Station, hull, moisture, totals};

pub(crate) fn complete(station: &mut Station) {
    fill(&mut station.readings, DewPoint, RelativeHumidity, moisture::dew_point);
    fill(&mut station.readings, RelativeHumidity, DewPoint, moisture::relative_humidity);
    for run in station.guidance.sources_mut().iter_mut().flat_map(|source| source.runs_mut()) {
        fill(&mut run.readings, DewPoint, RelativeHumidity, moisture::dew_point);
        share_totals(&mut run.readings);
    }
}

/// Fills the gaps of one measure of moisture from the temperature and the `other`.
fn fill(readings: &mut Readings, wanted: Variable, other: Variable, formula: fn(f32, f32) -> f32) {
    let Some(period) = readings[other].period() else { return };
    let sound = |variable: Variable, hour| {
        readings[variable].get(hour).filter(|value| variable.possible().contains(value))
    };
    let filled = readings[wanted].filled_from(period, |hour| {
        let given = sound(Temperature, hour).zip(sound(other, hour));
        given.map_or(f32::NAN, |(temperature, other)| formula(temperature, other))
    });
    readings.set(wanted, filled);
}

fn share_totals(run: &mut Readings) {
    let periods = Variable::TOTALS.map(|(variable, hours)| {
        run[variable].period().map(|(first, last)| (first - (hours as i32 - 1), last))
    });
    let has_longer = periods[1..].iter().any(Option::is_some);
    if let Some((first, last)) = hull(periods.into_iter().flatten()).filter(|_| has_longer) {
        let hours =
            totals::hourly(|variable| run[variable].slice(first, (last - first + 1) as usize));
        run[Precipitation] = Series::new(first, hours);
    }
}
