//! What can be said of one hour: a quantity beyond a threshold, or a wind from a sector.

use std::fmt;

use crate::{Distribution, Target, Trajectory, Variable, stats};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Forecast(Target),
    /// From the temperature and the dew point.
    WetBulb,
}

impl Quantity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Forecast(target) => target.variable().name(),
            Self::WetBulb => "wet_bulb",
        }
    }

    /// The target whose unit it has, and beside which it is shown and scored.
    pub fn target(self) -> Target {
        match self {
            Self::Forecast(target) => target,
            Self::WetBulb => Target::TEMPERATURE,
        }
    }

    pub fn variable(self) -> Variable {
        self.target().variable()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Threshold {
    pub quantity: Quantity,
    /// In the base unit.
    pub value: f32,
    /// Whether it holds above the value, and not below.
    pub is_above: bool,
    pub(super) inclusive: bool,
    /// The value as it was written, if that was in another unit.
    pub(super) written: Option<String>,
}

impl Threshold {
    /// `<`, `<=`, `>` or `>=`.
    pub fn operator(&self) -> &'static str {
        [["<", "<="], [">", ">="]][usize::from(self.is_above)][usize::from(self.inclusive)]
    }

    #[inline]
    pub fn holds(&self, value: f32) -> bool {
        // Without branches, which the weather would make unpredictable.
        let is_at = value == self.value;
        (is_at & self.inclusive) | (!is_at & ((value > self.value) == self.is_above))
    }

    /// The probability at index `lead` of its target's trajectory, if that has a distribution there.
    /// It is rounded as it is published, so that a call never contradicts the figure beside it.
    #[inline]
    pub fn probability(&self, trajectory: &Trajectory, lead: usize) -> Option<f32> {
        let (target, excludes_value) = (self.quantity.target(), self.inclusive == self.is_above);
        let below = if target == Target::PRECIPITATION {
            1.0 - trajectory.rain(lead)?.exceedance(self.value, excludes_value)
        } else {
            let distribution = Distribution::of(target, trajectory.quantiles.get(lead)?);
            if excludes_value {
                distribution.below(self.value)
            } else {
                distribution.cdf(self.value)
            }
        };
        let per_mille = if self.is_above { 1.0 - below } else { below } * 1000.0;
        Some(stats::round(per_mille.into()) as f32 / 1000.0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Beyond(Threshold),
    /// Clockwise, in degrees from north. A calm is in no sector.
    Sector {
        from: f32,
        to: f32,
    },
}

impl Condition {
    pub fn quantity(&self) -> Quantity {
        match self {
            Self::Beyond(threshold) => threshold.quantity,
            Self::Sector { .. } => Quantity::Forecast(Target::WIND_DIRECTION),
        }
    }

    /// The forecasts that it needs, each with a distribution unless it is an angle.
    pub fn targets(&self) -> Vec<Target> {
        match self.quantity() {
            Quantity::WetBulb => vec![Target::TEMPERATURE, Target::DEW_POINT],
            Quantity::Forecast(angle) if angle.is_angle() => vec![Target::WIND_SPEED, angle],
            Quantity::Forecast(target) => vec![target],
        }
    }

    /// `value` is of its quantity.
    #[inline]
    pub fn holds(&self, value: f32) -> bool {
        match self {
            Self::Beyond(threshold) => threshold.holds(value),
            Self::Sector { from, to } => {
                (value - from).rem_euclid(360.0) <= (to - from).rem_euclid(360.0)
            }
        }
    }
}

/// Such as `temperature < 0 °C` or `temperature < -2.22 °C (28 °F)`.
impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let threshold = match self {
            Self::Beyond(threshold) => threshold,
            Self::Sector { from, to } => return write!(f, "wind from {from}° to {to}°"),
        };
        let (value, unit) = (threshold.value, threshold.quantity.variable().unit());
        write!(f, "{} {} ", threshold.quantity.name(), threshold.operator())?;
        match &threshold.written {
            Some(written) => write!(f, "{value:.2} {unit} ({written})"),
            None => write!(f, "{value} {unit}"),
        }
    }
}
