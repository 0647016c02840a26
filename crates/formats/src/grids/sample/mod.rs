//! Gathers the fields of many files into each station's reanalysis or guidance.

mod ensemble;
mod guidance;
mod precipitation;
mod reanalysis;
mod sampler;
mod sea_level;
mod wind;

pub use guidance::guidance;
pub use reanalysis::reanalysis;
