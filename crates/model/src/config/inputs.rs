//! Which of the optional files a config reads.

use anyhow::{Result, ensure};
use stationcast_data::features::{FeatureSet, Input};
use stationcast_data::{Dataset, Warning, WarningKind};

use super::Config;
use crate::Family;

impl Config {
    fn has_network_on(&self, set: FeatureSet) -> bool {
        self.features.set == set && self.members.contains(&Family::Network)
    }

    /// Whether forecasts are impossible without analyses.
    pub fn needs_grid(&self) -> bool {
        self.has_network_on(FeatureSet::Recipe)
    }

    pub fn reads_grid(&self) -> bool {
        self.needs_grid()
            || (self.has_network_on(FeatureSet::Station) && self.features.uses(Input::Grid))
    }

    pub fn reads_guidance(&self) -> bool {
        let classical = self.members.iter().any(|family| !family.is_neural());
        self.features.uses(Input::Guidance)
            && (classical || self.has_network_on(FeatureSet::Station))
    }

    /// Refuses data without a grid that is needed, and warns of files that would go unread.
    pub fn check_inputs(&self, data: &Dataset) -> Result<Vec<Warning>> {
        let name = &self.name;
        ensure!(
            Input::Grid.is_in(data) || !self.needs_grid(),
            "{name:?} reads the recipe's features, which need a grid; pass --grid and --stations"
        );
        let inputs = [
            (Input::Grid, self.reads_grid(), "grid"),
            (Input::Guidance, self.reads_guidance(), "guidance"),
        ];
        let unread = inputs.into_iter().filter(|(input, read, _)| input.is_in(data) && !read);
        let warn = |(_, _, flag)| {
            let message = format!(
                "{name:?} has no input for --{flag}, so it is ignored; train `default` with such files to use them"
            );
            Warning::new(WarningKind::Unused, message)
        };
        Ok(unread.map(warn).collect())
    }
}
