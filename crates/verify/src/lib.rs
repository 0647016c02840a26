//! Scores forecasts against observations, beside simple baselines on identical cases.
//!
//! A [`Judge`] turns forecasts into [`Scores`], which serialise as `scores.json`.

mod band;
mod baseline;
mod calls;
mod cases;
mod comparison;
mod contingency;
mod errors;

mod folds;
mod judge;
mod overlap;
mod period;
mod sample;
mod scores;
mod tables;

mod weights;

pub use baseline::Baseline;

pub use folds::{FoldPlan, HoldOut};
pub use judge::{Entry, Judge, Settings};
pub use period::{later_half, unseen_period};
pub use scores::*;

pub use weights::Weights;

#[cfg(test)]
mod tests;
