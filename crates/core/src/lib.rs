//! Hourly station series, quality control, windows and features for stationcast.
//!
//! This crate knows no file format and no tensors. Forecasters see observations only through a
//! [`Window`], which cannot reach past its issue time.

pub mod atomic;
pub mod cholesky;
pub mod climatology;
pub mod features;
pub mod fill;
pub mod filter;
pub mod moisture;
pub mod quality;
pub mod quantiles;
pub mod random;
pub mod spelling;
pub mod stats;
pub mod stored;
pub mod totals;
pub mod watch;
pub mod wind;
pub mod yearly;

mod case;
mod checked;
mod completion;
mod convention;
mod credit;
mod distribution;
mod event;
mod forecast;
mod grid;
mod guidance;
mod history;
mod issue_time;
mod lead_run;
mod location;
mod neighbours;
mod published;
mod remedy;
mod series;
mod station;
mod target;
mod time;
mod unit;
mod unseen;
mod variable;
mod verdicts;
mod warning;
mod window;
mod withheld;
mod wording;

pub use case::{Case, Delays};
pub use checked::CheckedData;
pub use convention::Convention;
pub use credit::Credit;
pub use distribution::{Distribution, InverseCdf, Rain};
pub use event::{Call, CallRules, Condition, Event, Quantity, Spells, Threshold};
pub use forecast::{
    CaseForecast, Contribution, Forecast, ModelCard, Prediction, Predictions, Shortfall, Skipped,
    TrainingStation, Trajectory,
};
pub use grid::{CELLS, CENTRE_CELL, GridFrame, GridSeries, GridVariable, Interpolation};
pub use guidance::{
    Guidance, GuidanceRun, GuidanceSource, LONGEST_RUN_HOURS, LONGEST_STEP_HOURS, LiveClock,
    UNNAMED_SOURCE,
};
pub use history::{HISTORY_HOURS, LONGEST_HORIZON, MIN_OBSERVATIONS};
pub use issue_time::{LATE_HOURS, RecordEnds};
pub use lead_run::LeadRun;
pub use location::Location;
pub use neighbours::{NEIGHBOUR_FIELDS, NEIGHBOUR_PROBES, Probe};
pub use published::PublishedSource;
pub use quantiles::{BAND, QUANTILE_LEVELS, Quantiles};
pub use remedy::{Remedy, Setting, Wording, set_wording};
pub use series::{Readings, Series, hull};
pub use station::{Dataset, Listing, Station};
pub use target::{PerTarget, Target};
pub use time::Hour;
pub use unit::{Dimension, Unit};
pub use unseen::Unseen;
pub use variable::{TargetSpec, Variable, VariableSpec};
pub use verdicts::{SourceVerdicts, Verdicts};
pub use warning::{Code, Warning, WarningKind};
pub use window::Window;
pub use withheld::Withheld;
pub use wording::{counted, some_of};
