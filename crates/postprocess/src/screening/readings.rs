//! What a station's own record says against its latest readings.

use stationcast_core::quality::{Cause, RemovalCounts};
use stationcast_core::{Target, Variable, Warning, WarningKind, Window};

use crate::screening::level_shift::level_shifts;

/// A forecast leans most on the readings of this many hours.
const RECENT_HOURS: usize = 24;

/// Readings that quality control has just removed, and shifts that it let pass.
pub fn doubtful_readings(window: &Window<'_>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    for target in Target::CORE.into_iter().chain([Target::RELATIVE_HUMIDITY]) {
        let removed = window.removals(RECENT_HOURS).iter();
        let removed: Vec<_> = removed.filter(|it| it.variable == target.variable()).collect();
        let Some(last) = removed.last() else { continue };
        let recent = window.history(target.variable(), (window.issue() - last.hour) as usize);
        // A lone spike that good readings have followed does no harm.
        if removed.len() == 1 && recent.iter().any(|value| !value.is_nan()) {
            continue;
        }
        let shifted = removed.iter().any(|removal| removal.cause == Cause::Shifted);
        let (kind, advice) = match shifted {
            true => (WarningKind::LevelShift, "; check the sensor, and that the unit is not °F"),
            false => (WarningKind::QualityControl, ""),
        };
        let counts = RemovalCounts::of(removed);
        let message = format!(
            "quality control removed readings of the last {RECENT_HOURS} hours ({counts}){advice}"
        );
        warnings.push(
            Warning::new(kind, message).coded(if shifted { "shifted" } else { "removed" }, target),
        );
    }
    warnings.extend(frozen_thermometer(&window.in_full()));
    warnings.extend(level_shifts(&window.in_full()));
    warnings
}

/// Fog can hold the air still for a day, so this is said before quality control removes anything.
fn frozen_thermometer(window: &Window<'_>) -> Option<Warning> {
    let mut day = window.history(Variable::Temperature, RECENT_HOURS);
    day.retain(|value| !value.is_nan());
    let frozen = day.len() >= RECENT_HOURS * 3 / 4 && day.iter().all(|&value| value == day[0]);
    let message = || {
        format!(
            "the temperature has not moved from {} °C in {RECENT_HOURS} hours; check the sensor",
            day[0]
        )
    };
    frozen.then(|| {
        Warning::new(WarningKind::QualityControl, message()).coded("frozen_thermometer", "")
    })
}
