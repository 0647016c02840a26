//! Scores forecasts against observations, beside simple baselines on identical cases.
//!
//! A [`Scorer`] turns forecasts into [`Scores`], which serialise as `scores.json`.

mod band;
mod baseline;
mod calls;
mod cases;
mod comparison;
mod contingency;
mod errors;

mod folds;
mod overlap;
mod period;
mod rival;
mod sample;
mod scorer;
mod scores;
mod tables;

mod weights;

pub use baseline::Baseline;

pub use folds::{FoldPlan, HoldOut};
pub use period::{later_half, unseen_period};
pub use scorer::{Entry, Scorer, Settings};
pub use scores::*;

pub use weights::ScoreWeights;

#[cfg(test)]
mod tests;
