//! Hourly series with gaps.

use std::ops::{Index, IndexMut, Range};

use crate::{Hour, Variable};

/// One variable, hour by hour. NaN is the mask: a missing hour is never a zero.
///
/// The first and last stored hours always hold a value.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Series {
    start: Hour,
    values: Vec<f32>,
}

impl Series {
    /// Consecutive hours from `start`; any value that is not finite is missing.
    pub fn new(start: Hour, mut values: Vec<f32>) -> Self {
        let Some(first) = values.iter().position(|value| value.is_finite()) else {
            return Self::default();
        };
        let last = values.iter().rposition(|value| value.is_finite()).unwrap_or(first);
        values.truncate(last + 1);
        values.drain(..first);
        for value in &mut values {
            *value = if value.is_infinite() { f32::NAN } else { *value };
        }
        Self { start: start + first as i32, values }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Every hour of its [`Self::period`]; NaN where nothing was observed.
    #[inline]
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The first and last observed hours.
    pub fn period(&self) -> Option<(Hour, Hour)> {
        (!self.is_empty()).then(|| (self.start, self.start + (self.values.len() as i32 - 1)))
    }

    #[inline]
    pub fn get(&self, hour: Hour) -> Option<f32> {
        let index = usize::try_from(hour - self.start).ok()?;
        self.values.get(index).copied().filter(|value| !value.is_nan())
    }

    /// The observed hours, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Hour, f32)> + '_ {
        let observed = self.values.iter().enumerate().filter(|(_, value)| !value.is_nan());
        observed.map(|(index, &value)| (self.start + index as i32, value))
    }

    /// The stored part of `hours`, not copied, and its first hour. NaN where nothing was observed.
    pub fn within(&self, hours: Range<Hour>) -> (Hour, &[f32]) {
        let index = |hour: Hour| ((hour - self.start).max(0) as usize).min(self.values.len());
        let from = index(hours.start);
        (self.start + from as i32, &self.values[from..index(hours.end).max(from)])
    }

    /// `len` hours from `first`, with NaN where nothing was observed.
    pub fn slice(&self, first: Hour, len: usize) -> Vec<f32> {
        let (start, stored) = self.within(first..first + len as i32);
        let mut out = Vec::with_capacity(len);
        if !stored.is_empty() {
            out.resize((start - first) as usize, f32::NAN);
            out.extend_from_slice(stored);
        }
        out.resize(len, f32::NAN);
        out
    }

    /// Fills the gaps within `period` from `other`, which gives NaN where it has nothing either.
    pub fn filled_from(&self, (first, last): (Hour, Hour), other: impl Fn(Hour) -> f32) -> Self {
        let (start, end) =
            self.period().map_or((first, last), |own| (own.0.min(first), own.1.max(last)));
        let value = |hour| self.get(hour).unwrap_or_else(|| other(hour));
        Self::new(start, start.through(end, 1).map(value).collect())
    }

    /// Keeps the observations that `keep` accepts. It sees them in order of time.
    pub fn retain(&mut self, mut keep: impl FnMut(Hour, f32) -> bool) {
        let mut values = std::mem::take(&mut self.values);
        for (index, value) in values.iter_mut().enumerate() {
            if !value.is_nan() && !keep(self.start + index as i32, *value) {
                *value = f32::NAN;
            }
        }
        *self = Self::new(self.start, values);
    }
}

impl PartialEq for Series {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

/// One series for each [`Variable`]; empty where it was never observed.
///
/// Each of millions of runs has one, so it holds no series after the last that was written to.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Readings(Vec<Series>);

static EMPTY: Series = Series { start: Hour(0), values: Vec::new() };

impl Readings {
    /// Like assigning to an index, but it makes no room for an empty series.
    pub fn set(&mut self, variable: Variable, series: Series) {
        if !series.is_empty() || !self[variable].is_empty() {
            self[variable] = series;
        }
    }

    /// The first and last hours at which anything was observed.
    pub fn period(&self) -> Option<(Hour, Hour)> {
        hull(self.0.iter().filter_map(Series::period))
    }

    pub fn drop_after(&mut self, last: Hour) {
        self.keep_within(Hour(i32::MIN)..last + 1);
    }

    pub fn drop_before(&mut self, first: Hour) {
        self.keep_within(first..Hour(i32::MAX));
    }

    fn keep_within(&mut self, hours: Range<Hour>) {
        for series in &mut self.0 {
            let (first, kept) = series.within(hours.clone());
            if kept.len() < series.values.len() {
                *series = Series::new(first, kept.to_vec());
            }
        }
    }
}

impl Index<Variable> for Readings {
    type Output = Series;
    #[inline]
    fn index(&self, variable: Variable) -> &Series {
        self.0.get(variable as usize).unwrap_or(&EMPTY)
    }
}

impl PartialEq for Readings {
    fn eq(&self, other: &Self) -> bool {
        Variable::ALL.into_iter().all(|variable| self[variable] == other[variable])
    }
}

impl IndexMut<Variable> for Readings {
    fn index_mut(&mut self, variable: Variable) -> &mut Series {
        let count = self.0.len().max(variable as usize + 1);
        self.0.reserve_exact(count - self.0.len());
        self.0.resize_with(count, Series::default);
        &mut self.0[variable as usize]
    }
}

/// The shortest period that holds all of `periods`.
pub fn hull(periods: impl Iterator<Item = (Hour, Hour)>) -> Option<(Hour, Hour)> {
    periods.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn missing_hours_are_absent_and_never_zero() {
        let series = Series::new(Hour(10), vec![f32::NAN, 0.0, f32::INFINITY, 2.0, f32::NAN]);
        assert_eq!(series.period(), Some((Hour(11), Hour(13))));
        assert_eq!(series.iter().collect::<Vec<_>>(), [(Hour(11), 0.0), (Hour(13), 2.0)]);
        for first in 5..18 {
            for (index, value) in series.slice(Hour(first), 4).into_iter().enumerate() {
                let expected = series.get(Hour(first + index as i32));
                assert_eq!(Some(value).filter(|value| !value.is_nan()), expected);
            }
        }
    }
}
