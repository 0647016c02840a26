//! Scores forecasts against observations, beside simple baselines on identical cases.
//!
//! A [`Scorer`] turns forecasts into [`Scores`], which serialise as `scores.json`. A [`Tally`] does
//! so chunk by chunk.

mod angle;
mod band;
mod baseline;
mod calls;
mod cases;
mod caveats;
mod chances;
mod comparison;
mod contingency;
mod days;
mod errors;
mod folds;
mod occurrence;
mod overlap;
mod pairs;
mod past;
mod period;
mod pit;
mod references;
mod rival;
mod sample;
mod scorer;
mod scores;
mod stations;
mod tables;
mod tally;
mod variable;
mod weights;

pub use angle::{STEADY_WIND, turn};
pub use band::NOMINAL_COVERAGE;
pub use baseline::Baseline;
pub use days::DayClock;
pub use folds::{FoldPlan, HoldOut};
pub use pairs::{PairSink, Pairs};
pub use period::{UnseenPeriod, later_half, unseen_period};
pub use rival::Rival;
pub use scorer::{Entry, Scorer, Settings, observed};
pub use scores::*;
pub use tally::Tally;
pub use weights::ScoreWeights;

#[cfg(test)]
mod peer_tests;
#[cfg(test)]
mod tests;
