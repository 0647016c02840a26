//! What a forecaster is fitted on.

use anyhow::{Result, ensure};
use rand::seq::SliceRandom;
use stationcast_data::random::Key;
use stationcast_data::{Case, Delays, Scene, Window, Withheld};

/// A year of hourly leads. It bounds what a damaged model file can make us allocate.
const LONGEST_HORIZON: usize = 8784;

/// The cases to learn from, and the scene that they index.
#[derive(Clone, Copy)]
pub struct Lessons<'a> {
    pub scene: &'a Scene,
    /// Shuffled, so that a prefix is a fair sample.
    pub training: &'a [Case],
    /// Recency weights, one for each training case.
    pub weights: &'a [f32],
    /// In any order; may be empty.
    pub validation: &'a [Case],
    pub delays: Delays,
    /// The inputs that the config leaves out.
    pub withheld: Withheld,
    /// Leads to forecast.
    pub horizon: usize,
    pub seed: u64,
}

impl<'a> Lessons<'a> {
    pub(crate) fn check(&self) -> Result<()> {
        ensure!(!self.training.is_empty(), "there are no training cases");
        let (weights, cases) = (self.weights.len(), self.training.len());
        ensure!(weights == cases, "{weights} weights were given for {cases} training cases");
        ensure!(
            self.weights.iter().all(|weight| (0.0..f32::INFINITY).contains(weight)),
            "a training weight is negative or not finite"
        );
        check_horizon(self.horizon)
    }

    pub(crate) fn window(&self, case: Case) -> Window<'a> {
        self.scene.window(case, self.delays).withholding(self.withheld)
    }

    pub(crate) fn shuffled_validation(&self) -> Vec<Case> {
        let mut cases = self.validation.to_vec();
        cases.shuffle(&mut Key::new(self.seed).named("validation").generator());
        cases
    }
}

pub(crate) fn check_horizon(horizon: usize) -> Result<()> {
    ensure!(
        (1..=LONGEST_HORIZON).contains(&horizon),
        "the horizon must be 1 to {LONGEST_HORIZON} hours, not {horizon}"
    );
    Ok(())
}
