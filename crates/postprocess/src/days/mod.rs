//! From a forecast's hours to its days and nights.
//!
//! A day's low is not the low of the mean line, and its chance of frost is not that of any one
//! hour. Both depend on how the errors of the hours go together. [`Scenarios`] joins the hourly
//! quantiles by a Gaussian copula, and an [`Outlook`] reads the days off those scenarios.

mod copula;
mod dependence;
mod extremes;
mod outlook;
mod period;
mod rule;
mod scenarios;
#[cfg(test)]
mod tests;

pub use copula::{Copula, SCENARIOS};
pub(crate) use dependence::direction_error;
pub use dependence::{
    Component, Dependence, ErrorComponents, FITTED_LEADS, FittedDependence, Provenance,
    SpreadToSignalBin,
};
pub use outlook::{Aggregate, Estimate, FullOutlook, Outlook, Summary};
pub use period::Period;
pub use rule::BestWindow;
pub use scenarios::{JointScenarios, Scenarios};
