//! The variables that are forecast, and a value for each.

use std::fmt;
use std::ops::{Index, IndexMut};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::variable::TABLE;
use crate::{Dimension, TargetSpec, Variable};

/// A [`Variable`] whose row in the table says how it is forecast.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct Target(Variable);

/// How many of the table's first `rows` are forecast.
const fn targets_among(rows: usize) -> usize {
    let (mut count, mut row) = (0, 0);
    while row < rows {
        count += TABLE[row].forecast.is_some() as usize;
        row += 1;
    }
    count
}

impl Target {
    pub const TEMPERATURE: Self = Self(Variable::Temperature);
    pub const WIND_SPEED: Self = Self(Variable::WindSpeed);
    pub const WIND_DIRECTION: Self = Self(Variable::WindDirection);
    pub const DEW_POINT: Self = Self(Variable::DewPoint);
    pub const WIND_GUST: Self = Self(Variable::WindGust);
    pub const RELATIVE_HUMIDITY: Self = Self(Variable::RelativeHumidity);
    pub const PRECIPITATION: Self = Self(Variable::Precipitation);
    pub const CLOUD_COVER: Self = Self(Variable::CloudCover);

    pub const ALL: [Self; targets_among(TABLE.len())] = {
        let (mut all, mut row) = ([Self::TEMPERATURE; _], 0);
        while row < TABLE.len() {
            if TABLE[row].forecast.is_some() {
                all[targets_among(row)] = Self(TABLE[row].variable);
            }
            row += 1;
        }
        all
    };
    /// Every model forecasts these, before any others. The contest has no others.
    pub const CORE: [Self; 2] = [Self::TEMPERATURE, Self::WIND_SPEED];

    /// `None` for a variable that is only an input.
    pub fn of(variable: Variable) -> Option<Self> {
        variable.spec().forecast.as_ref().map(|_| Self(variable))
    }

    pub fn named(name: &str) -> Option<Self> {
        Variable::named(name).and_then(Self::of)
    }

    /// Its place in [`Self::ALL`].
    #[inline]
    pub const fn index(self) -> usize {
        targets_among(self.0 as usize)
    }

    #[inline]
    pub const fn spec(self) -> &'static TargetSpec {
        self.0.spec().forecast.as_ref().expect("a target is made only of such a row")
    }

    #[inline]
    pub const fn variable(self) -> Variable {
        self.0
    }

    /// The target that this one never exceeds.
    pub fn ceiling(self) -> Option<Self> {
        self.0.spec().ceiling.and_then(Self::of)
    }

    /// The others are forecast only where a station observes them, and their absence is no fault.
    #[inline]
    pub fn is_core(self) -> bool {
        Self::CORE.contains(&self)
    }

    /// Whether models learn it. The others are derived from their forecasts, and from guidance.
    #[inline]
    pub const fn is_learnt(self) -> bool {
        self.spec().derived_from.is_none()
    }

    /// The forecasts without which a derived target has none.
    pub fn basis(self) -> impl Iterator<Item = Self> {
        self.spec().derived_from.into_iter().flatten().copied().filter_map(Self::of)
    }

    /// An angle is published in degrees, without quantiles.
    #[inline]
    pub fn is_angle(self) -> bool {
        self.0.dimension() == Dimension::Angle
    }

    /// How many series members forecast for it: an angle is a vector's eastward and northward parts.
    #[inline]
    pub fn parts(self) -> usize {
        1 + usize::from(self.is_angle())
    }

    /// NaN stays NaN, so that it is caught and not published as a calm.
    #[inline]
    pub fn floored(self, value: f32) -> f32 {
        self.spec().floor.filter(|&floor| value <= floor).unwrap_or(value)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.0, f)
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Binary formats store the variable by its number.
        let variable = Variable::deserialize(deserializer)?;
        Self::of(variable).ok_or_else(|| {
            let known = Self::ALL.map(|target| target.0.name()).join(", ");
            de::Error::custom(format!("{variable} is not forecast; choose among {known}"))
        })
    }
}

/// A value for each [`Target`]. It is stored as a list, which may lack the newer targets.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerTarget<T>([T; Target::ALL.len()]);

impl<T> PerTarget<T> {
    pub fn from_fn(value: impl FnMut(Target) -> T) -> Self {
        Self(Target::ALL.map(value))
    }

    pub fn map<U>(self, change: impl FnMut(T) -> U) -> PerTarget<U> {
        PerTarget(self.0.map(change))
    }

    pub fn iter(&self) -> impl Iterator<Item = (Target, &T)> {
        Target::ALL.into_iter().zip(&self.0)
    }

    pub fn values(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }
}

impl<T> Index<Target> for PerTarget<T> {
    type Output = T;

    fn index(&self, target: Target) -> &T {
        &self.0[target.index()]
    }
}

impl<T> IndexMut<Target> for PerTarget<T> {
    fn index_mut(&mut self, target: Target) -> &mut T {
        &mut self.0[target.index()]
    }
}

/// Unused newer targets are left off, so that a model without them is written as it always was.
impl<T: Serialize + Default + PartialEq> Serialize for PerTarget<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let used = self.0.iter().rposition(|value| *value != T::default()).map_or(0, |at| at + 1);
        self.0[..used.max(Target::CORE.len())].serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de> + Default> Deserialize<'de> for PerTarget<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut values = Vec::deserialize(deserializer)?.into_iter();
        if !(Target::CORE.len()..=Target::ALL.len()).contains(&values.len()) {
            return Err(de::Error::invalid_length(values.len(), &"one value for each target"));
        }
        Ok(Self::from_fn(|_| values.next().unwrap_or_default()))
    }
}
