//! How the errors of a forecast's hours go together. `scripts/fit_days.py` fits the constants.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use serde::Deserialize;
use stationcast_data::Target;

/// By variable, then `unguided` or `guided`.
static FITTED: LazyLock<BTreeMap<String, BTreeMap<String, Dependence>>> = LazyLock::new(|| {
    serde_json::from_str(include_str!("dependence.json")).expect("the tests read this file")
});

/// An hour's error, as a normal score, is the sum of four independent parts.
#[derive(Deserialize)]
pub(crate) struct Dependence {
    /// The air mass.
    slow: Part,
    /// The timing of fronts and clouds.
    fast: Part,
    /// The size of the daily cycle: what makes the night too warm makes the afternoon too cold.
    diurnal: Part,
    /// Gusts, and the instrument's rounding.
    noise: Part,
    /// The correlation with the temperature's error at the same hour.
    pub with_temperature: f64,
    /// The built-in model's standard error at long leads, in °C or m/s.
    typical_error: f64,
}

#[derive(Deserialize)]
struct Part {
    /// Its share at long leads.
    variance: f64,
    /// The lead at which the variance is within 1/e of that.
    rise_hours: f64,
    /// The time in which the correlation falls to 1/e.
    memory_hours: f64,
}

impl Part {
    fn covariance(&self, a: f64, b: f64) -> f64 {
        let risen = |lead: f64| 1.0 - (-lead / self.rise_hours).exp();
        self.variance * (risen(a) * risen(b)).sqrt() * (-(a - b).abs() / self.memory_hours).exp()
    }
}

impl Dependence {
    /// A variable that has not been fitted takes the temperature's.
    pub fn of(target: Target, guided: bool) -> &'static Self {
        let kind = if guided { "guided" } else { "unguided" };
        let own = FITTED.get(target.variable().name());
        let own = own.and_then(|kinds| kinds.get(kind).or(kinds.get("unguided")));
        own.unwrap_or(&FITTED["temperature"][kind])
    }

    /// In °C or m/s, where index 0 is lead 1.
    pub fn typical_error(&self, lead: usize) -> f32 {
        (self.typical_error * self.covariance(lead, lead).sqrt()) as f32
    }

    /// Between two leads, of which index 0 is lead 1.
    pub fn covariance(&self, a: usize, b: usize) -> f64 {
        let (a, b) = (a as f64 + 1.0, b as f64 + 1.0);
        let steady = [&self.slow, &self.fast, &self.noise].map(|part| part.covariance(a, b));
        steady.iter().sum::<f64>() + self.diurnal.covariance(a, b) * (TAU * (a - b) / 24.0).cos()
    }
}
