//! What every reader yields, and how that becomes stations.

pub mod file_report;
pub mod intervals;
pub mod merge;
pub mod parsed;
pub mod plausible;
pub mod reports;
pub mod sites;
pub mod source;
