//! Running sums of forecast errors.

use std::ops::AddAssign;

use stationcast_core::Target;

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

    /// What is quoted to readers, since it has the variable's unit.
    pub fn size_label(self) -> &'static str {
        match self {
            Self::Mse => "RMSE",
            Self::Mae => "MAE",
        }
    }

    /// In that, the first model's error on the hours of `errors`, and then their own.
    pub fn sizes(self, errors: &Errors) -> [f64; 2] {
        match self {
            Self::Mse => [errors.model_mse.sqrt(), errors.rmse],
            Self::Mae => [errors.model_mae, errors.mae],
        }
    }

    pub fn pick(self, errors: &Errors) -> f64 {
        match self {
            Self::Mse => errors.mse,
            Self::Mae => errors.mae,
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
    /// The first model's, on the same hours.
    model_absolute: f64,
    model_squared: f64,
}

impl ErrorSums {
    /// Of one hour. The errors are the forecast, and the first model's, less the observation.
    pub fn of([error, of_model]: [f64; 2], weight: f64) -> Self {
        Self {
            count: 1,
            weight,
            signed: weight * error,
            absolute: weight * error.abs(),
            squared: weight * error * error,
            model_absolute: weight * of_model.abs(),
            model_squared: weight * of_model * of_model,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The weighted sum of the errors' losses.
    pub fn loss(&self, measure: Measure) -> f64 {
        match measure {
            Measure::Mse => self.squared,
            Measure::Mae => self.absolute,
        }
    }

    pub fn finish(self) -> Errors {
        let mse = self.squared / self.weight;
        let (mae, bias) = (self.absolute / self.weight, self.signed / self.weight);
        let (model_mse, model_mae) =
            (self.model_squared / self.weight, self.model_absolute / self.weight);
        Errors { n: self.count, mse, rmse: mse.sqrt(), mae, bias, model_mse, model_mae }
    }
}

impl AddAssign for ErrorSums {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.weight += other.weight;
        self.signed += other.signed;
        self.absolute += other.absolute;
        self.squared += other.squared;
        self.model_absolute += other.model_absolute;
        self.model_squared += other.model_squared;
    }
}

/// NaN, and so `null` in JSON, when there is nothing to divide by.
pub(crate) fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole as f64
}
