//! Running sums of forecast errors.

use stationcast_data::Target;

use crate::{Errors, Measure};

impl Measure {
    pub fn of(target: Target) -> Self {
        if target.is_angle() { Self::Mae } else { Self::Mse }
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Mse => "MSE",
            Self::Mae => "MAE",
        }
    }

    pub fn pick(self, errors: &Errors) -> f64 {
        match self {
            Self::Mse => errors.mse,
            Self::Mae => errors.mae,
        }
    }

    pub(crate) fn loss(self, error: f64) -> f64 {
        match self {
            Self::Mse => error * error,
            Self::Mae => error.abs(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ErrorSums {
    count: usize,
    weight: f64,
    signed: f64,
    absolute: f64,
    squared: f64,
}

impl ErrorSums {
    /// `error` is the forecast less the observation.
    pub fn add(&mut self, error: f64, weight: f64) {
        self.count += 1;
        self.weight += weight;
        self.signed += weight * error;
        self.absolute += weight * error.abs();
        self.squared += weight * error * error;
    }

    pub fn finish(self) -> Errors {
        let mse = self.squared / self.weight;
        let (mae, bias) = (self.absolute / self.weight, self.signed / self.weight);
        Errors { n: self.count, mse, rmse: mse.sqrt(), mae, bias }
    }
}

/// NaN, and so `null` in JSON, when there is nothing to divide by.
pub(crate) fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole as f64
}
