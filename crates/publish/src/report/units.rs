//! The units in which scores are shown.

use stationcast_core::{Dimension, Target};

/// The units of an error and of its square.
pub(super) fn units(target: Target) -> (&'static str, String) {
    let unit = target.variable().unit().symbol();
    match target.variable().dimension() {
        Dimension::Angle => ("deg", "deg²".into()),
        Dimension::Speed => (unit, "m²/s²".into()),
        _ => (unit, format!("{unit}²")),
    }
}
