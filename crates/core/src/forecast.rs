//! What forecasters hand on to writers and scores.

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use crate::{
    Hour, Location, PerTarget, PublishedSource, Quantiles, Rain, Target, Warning, WarningKind,
    Window,
};

/// One member's uncalibrated view of one target. Index 0 is lead 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Prediction {
    /// For an angle, the eastward parts of its vectors and then the northward ones.
    pub mean: Vec<f32>,
    /// A positive error scale for each lead, in the target's unit. Only its proportions matter:
    /// calibration turns it into quantiles.
    pub spread: Option<Vec<f32>>,
    /// The scale of errors below the mean, where it is not `spread`.
    pub spread_below: Option<Vec<f32>>,
}

/// `None` for a target that is not forecast.
pub type Predictions = PerTarget<Option<Prediction>>;

/// One target over the horizon, in its base unit. Index 0 is lead 1.
///
/// Only precipitation and cloud may hold NaN, at the leads that no guidance reaches.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    pub mean: Vec<f32>,
    /// `[lead][level]`, never crossing; empty for an angle, and for a model
    /// without calibration.
    pub quantiles: Vec<Quantiles>,
    /// The sources of guidance that reach the horizon, in order of name.
    pub sources: Vec<Contribution>,
    /// For precipitation alone, the chance of a wet hour. Quantiles cannot show a small one.
    pub wet: Vec<f32>,
}

impl Trajectory {
    /// `None` unless it is of precipitation, and forecasts that lead.
    #[inline]
    pub fn rain(&self, lead: usize) -> Option<Rain> {
        let chance = *self.wet.get(lead).filter(|chance| !chance.is_nan())?;
        Some(Rain::with_mean(chance, self.mean[lead]))
    }
}

/// What one source of guidance gave to a trajectory. Index 0 is lead 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contribution {
    pub source: String,
    /// The start of the newest run used; `None` for undated guidance.
    pub run: Option<Hour>,
    /// As the source has it; NaN where it does not reach.
    pub raw: Vec<f32>,
    /// What was added to `raw`; NaN where that is. Empty, like `weight`, for a model that reads
    /// guidance in its own way.
    pub correction: Vec<f32>,
    /// Its share of the forecast, 0 to 1. The rest of the sum is the forecast from observations.
    pub weight: Vec<f32>,
}

impl Contribution {
    /// What `source` says by itself. `None` if it has none of the hours ahead.
    pub fn as_published(
        source: &PublishedSource<'_>,
        window: &Window<'_>,
        target: Target,
        horizon: usize,
    ) -> Option<Self> {
        let variable = target.variable();
        let reaches = |(_, last)| last > window.issue();
        let mut runs = source.reaching(variable, window.issue()).rev();
        let newest = runs.find(|run| run.readings[variable].period().is_some_and(reaches))?;
        let raw = source.hourly(variable, 0, horizon);
        raw.iter().any(|value| !value.is_nan()).then(|| Self {
            source: source.name().to_owned(),
            run: newest.issued,
            raw,
            correction: Vec::new(),
            weight: Vec::new(),
        })
    }

    /// Its mean weight over the whole horizon, if weights are known.
    pub fn share(&self) -> Option<f32> {
        let weights = self.weight.iter().filter(|weight| !weight.is_nan());
        (!self.weight.is_empty()).then(|| weights.sum::<f32>() / self.weight.len() as f32)
    }
}

/// One station at one issue time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CaseForecast {
    pub station: String,
    pub issue: Hour,
    /// `None` for a variable that could not be forecast.
    pub targets: PerTarget<Option<Trajectory>>,
    /// How this forecast is degraded, such as a stale grid or a variable left out.
    pub warnings: Vec<Warning>,
}

impl CaseForecast {
    pub fn target(&self, target: Target) -> Option<&Trajectory> {
        self.targets[target].as_ref()
    }

    pub fn is_empty(&self) -> bool {
        self.targets.values().all(Option::is_none)
    }
}

/// A case that got no forecast.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Skipped {
    pub station: String,
    pub issue: Hour,
    pub reason: Warning,
}

impl Skipped {
    /// For a case in which nothing is forecast. Its warnings say why.
    pub fn of(case: CaseForecast) -> Self {
        let mut causes: Vec<_> = case.warnings.into_iter().filter(|it| !it.is_advice).collect();
        if causes.is_empty() {
            let message = "neither readings nor guidance have any of the variables";
            causes.push(Warning::new(WarningKind::MissingInput, message));
        }
        let codes: Vec<_> = causes.iter().map(Warning::cause).collect();
        let reason = Warning::new(causes[0].kind, Warning::joined(&causes))
            .coded("skipped", format!("{codes:?}"));
        Self { station: case.station, issue: case.issue, reason }
    }
}

/// A station that training read.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TrainingStation {
    /// The first and last hour read.
    pub period: (Hour, Hour),
    pub location: Option<Location>,
}

/// Which model forecast, and what it had seen.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ModelCard {
    /// The preset's or the config's name.
    pub name: String,
    /// A digest of the model's files and settings.
    pub id: String,
    /// By id.
    pub training: std::collections::BTreeMap<String, TrainingStation>,
    /// The built-in model, if this one is mixed with it wherever there is guidance.
    pub stacked_on: Option<Box<ModelCard>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Forecast {
    pub model: ModelCard,
    /// The model's, in the order of the outputs.
    pub targets: Vec<Target>,
    /// Leads in each trajectory.
    pub horizon: usize,
    /// In order of station, then issue time.
    pub cases: Vec<CaseForecast>,
    pub skipped: Vec<Skipped>,
    /// Those that concern every case.
    pub warnings: Vec<Warning>,
}

/// Why a case was skipped, or one way in which it is degraded.
#[derive(Clone, Copy, Debug)]
pub struct Shortfall<'a> {
    pub station: &'a str,
    pub issue: Hour,
    pub skipped: bool,
    pub cause: &'a Warning,
}

impl Forecast {
    /// Adds the cases of `more`, and those of its warnings that are new.
    pub fn append(&mut self, more: Self) {
        self.cases.extend(more.cases);
        self.skipped.extend(more.skipped);
        for warning in more.warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub fn shortfalls(&self) -> impl Iterator<Item = Shortfall<'_>> {
        let skipped = self.skipped.iter().map(|Skipped { station, issue, reason }| Shortfall {
            station,
            issue: *issue,
            skipped: true,
            cause: reason,
        });
        skipped.chain(self.cases.iter().flat_map(
            |CaseForecast { station, issue, warnings, .. }| {
                warnings.iter().map(|cause| Shortfall {
                    station,
                    issue: *issue,
                    skipped: false,
                    cause,
                })
            },
        ))
    }

    /// An error that gives the first reason, if every case was skipped.
    pub fn ensure_any(&self) -> Result<()> {
        match self.skipped.first().filter(|_| self.cases.is_empty()) {
            Some(Skipped { station, issue, reason }) => {
                bail!("nothing can be forecast: station {station} at {issue}: {reason}")
            }
            None => Ok(()),
        }
    }
}
