//! The units in which scores are shown.

use stationcast_core::Target;

pub(super) fn unit(target: Target) -> &'static str {
    if target.is_angle() { "deg" } else { target.variable().unit().symbol() }
}
