//! What the user says about tables that do not say it themselves.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use stationcast_core::{Unit, Variable};

use crate::text::stamp::DateOrder;
use crate::{Role, Zone};

/// Each applies only where a file leaves the matter open.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Hints {
    /// For stamps that state no zone.
    pub time_zone: Option<Zone>,
    /// For dates such as 01/02/2024.
    pub date_order: Option<DateOrder>,
    /// For tables with no station column; otherwise the file's name is the id.
    pub station_id: Option<String>,
    /// The header of a column, or its number from 1.
    pub columns: BTreeMap<Role, String>,
    pub units: BTreeMap<Variable, Unit>,
    /// A profile's file, or the name of a built-in one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<PathBuf>,
}

impl Hints {
    /// With the profile's path as `resolve` gives it, unless it is only a built-in profile's name.
    pub fn with_profile_at(self, resolve: impl Fn(&Path) -> PathBuf) -> Self {
        let is_name =
            |path: &Path| !resolve(path).is_file() && crate::options::profile::is_built_in(path);
        Self {
            profile: self.profile.map(|it| if is_name(&it) { it } else { resolve(&it) }),
            ..self
        }
    }

    /// Refuses hints that no file could satisfy.
    pub fn check(&self) -> Result<()> {
        for (variable, unit) in &self.units {
            ensure!(unit.meant_for(*variable).is_some(), "{unit} is not a unit of {variable}");
        }
        let blank = self.station_id.as_ref().is_some_and(|id| id.trim().is_empty());
        ensure!(!blank, "the station id is empty");
        Ok(())
    }
}
