//! Configuration, members and model folders for stationcast. It knows no weather file format.

pub mod config;

mod batch;
mod design;
mod folder;
mod import;
mod manifest;
mod model;
mod nets;
mod run;
mod summary;

pub use batch::{Batch, Inputs};
pub use config::Config;
pub use design::Design;
pub use folder::{MANIFEST, UNFINISHED};
pub use import::import;
pub use manifest::{Calibration, Checkpoint, Combination, Manifest, Validation};
pub use model::{Member, Model};
pub use nets::{Net, Output};
pub use run::{Cleaning, Family, Kind, Run, Tasks};
pub use summary::describe_mse;
