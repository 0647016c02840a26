//! A Kalman filter run over each station's own recent hours.
//!
//! Fitting chooses only the variances, which all stations share, so any station can be forecast.

mod filter;
mod problem;
mod tuning;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use stationcast_data::yearly::LONG_HISTORY_HOURS;
use stationcast_data::{HISTORY_HOURS, Prediction, Target, Window};

use crate::lessons::check_horizon;
use crate::{Lessons, handover, stats, stored};
use filter::Dynamics;
use problem::Problem;

const KIND: &str = "kalman";

/// Settings of the [`Kalman`] forecaster.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KalmanConfig {
    /// Hours that the filter runs over; at least 720. The yearly harmonic reads three years.
    pub lookback_hours: usize,
    /// The share of the trend that is left after an hour.
    pub trend_damping: f64,
    /// Validation cases on which the variances are chosen.
    pub tuning_cases: usize,
}

#[cfg(test)]
impl Default for KalmanConfig {
    fn default() -> Self {
        Self { lookback_hours: 1440, trend_damping: 0.95, tuning_cases: 1000 }
    }
}

impl KalmanConfig {
    pub fn validate(&self) -> Result<()> {
        check_lookback(self.lookback_hours)?;
        check_damping(self.trend_damping)?;
        ensure!(self.tuning_cases > 0, "tuning_cases must be at least 1");
        Ok(())
    }
}

fn check_lookback(hours: usize) -> Result<()> {
    ensure!(
        (HISTORY_HOURS..=LONG_HISTORY_HOURS).contains(&hours),
        "lookback_hours must be {HISTORY_HOURS} to {LONG_HISTORY_HOURS}, not {hours}"
    );
    Ok(())
}

fn check_damping(damping: f64) -> Result<()> {
    ensure!((0.0..=0.999).contains(&damping), "trend_damping must be 0 to 0.999, not {damping}");
    Ok(())
}

/// A fitted Kalman forecaster.
#[derive(Clone, Debug, PartialEq)]
pub struct Kalman(Fitted);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Fitted {
    horizon: usize,
    lookback_hours: usize,
    targets: [Tuned; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tuned {
    plain: Dynamics,
    guided: Option<Guided>,
}

/// A second filter, on the guidance's errors.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Guided {
    dynamics: Dynamics,
    /// The lead at which its share of the forecast has fallen to 1/e. The filter learns from short
    /// leads only, so it cannot see that guidance gets worse with lead.
    trust_hours: f32,
}

impl Guided {
    fn steer(&self, plain: &mut Prediction, corrected: &Prediction) {
        handover::follow(plain, corrected, |lead| (-(lead as f32) / self.trust_hours).exp());
    }
}

impl Kalman {
    /// Chooses the variances on the validation cases, so recency weights play no part.
    pub fn fit(lessons: &Lessons, config: &KalmanConfig) -> Result<Self> {
        config.validate()?;
        lessons.check()?;
        let targets = Target::ALL.map(|target| {
            log::info!("kalman: choosing the variances for {target}");
            tuning::tune(lessons, config, target)
        });
        Ok(Self(Fitted {
            horizon: lessons.horizon,
            lookback_hours: config.lookback_hours,
            targets,
        }))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        stored::encode(KIND, &self.0)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        stored::decode(KIND, bytes, Fitted::check).map(Self)
    }

    /// Indexed by [`Target`]; `None` for one that the window cannot forecast.
    pub fn predict(&self, window: &Window) -> [Option<Prediction>; 2] {
        Target::ALL.map(|target| window.can_forecast(target).then(|| self.one(window, target)))
    }

    fn one(&self, window: &Window, target: Target) -> Prediction {
        let (past, horizon) = (self.0.lookback_hours, self.0.horizon);
        let tuned = &self.0.targets[target as usize];
        let mut prediction = Problem::plain(window, target, past, horizon).solve(&tuned.plain);
        if let Some(guided) = tuned.guided.filter(|_| stats::has_guidance(window, target, horizon))
        {
            let corrected = Problem::guided(window, target, past, horizon).solve(&guided.dynamics);
            guided.steer(&mut prediction, &corrected);
        }
        stats::keep_possible(&mut prediction, target);
        prediction
    }
}

impl Fitted {
    fn check(&self) -> Result<()> {
        check_horizon(self.horizon)?;
        check_lookback(self.lookback_hours)?;
        for Tuned { plain, guided } in &self.targets {
            ensure!(
                guided.is_none_or(|g| g.trust_hours >= 1.0),
                "its trust in guidance is invalid"
            );
            for d in std::iter::once(plain).chain(guided.as_ref().map(|g| &g.dynamics)) {
                check_damping(d.trend_damping)?;
                let variances = [d.noise, d.level, d.trend, d.daily, d.regressor, d.prior];
                ensure!(
                    variances.iter().all(|variance| tuning::VARIANCES.contains(variance))
                        && tuning::ANOMALY_HOURS.contains(&d.anomaly_hours),
                    "a variance is out of range"
                );
            }
        }
        Ok(())
    }
}
