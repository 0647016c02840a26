//! Kalman and boosted-tree forecasters for stationcast, and the mathematics of blending.

pub mod blend;

mod handover;
mod kalman;
mod lessons;
mod stats;
mod stored;
#[cfg(test)]
mod tests;
mod trees;

pub use kalman::{Kalman, KalmanConfig};
pub use lessons::Lessons;
pub use trees::{Trees, TreesConfig};
