//! Scores.

use std::fmt;

use super::Variable;

/// How a forecast fared. It displays as the table that `stationcast evaluate` prints.
#[derive(Clone, Debug)]
pub struct Scores(pub(super) stationcast_verify::Scores);

/// Means over the observed hours of all leads. An error is the forecast less the observation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// Hours scored.
    pub count: usize,
    /// Mean squared error.
    pub mse: f64,
    /// Mean absolute error.
    pub mae: f64,
    /// Mean error.
    pub bias: f64,
}

impl Scores {
    /// `None` if no forecast hour of `variable` was observed.
    pub fn errors(&self, variable: Variable) -> Option<Errors> {
        let found = self.0.variables.get(&variable.target())?.models.first()?.errors.overall;
        Some(Errors { count: found.n, mse: found.mse, mae: found.mae, bias: found.bias })
    }

    /// What to know before trusting the figures, such as overlap with the training data.
    pub fn caveats(&self) -> impl Iterator<Item = &str> {
        self.0.caveats.iter().map(String::as_str)
    }
}

impl fmt::Display for Scores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&stationcast_publish::score_table(&self.0))
    }
}
