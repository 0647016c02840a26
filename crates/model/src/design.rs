//! From a run's settings to its inputs and its network.

use anyhow::{Result, bail};
use stationcast_data::features::{Extent, FeatureSet, Features, recipe, sequence, station};
use stationcast_data::{Case, Dataset, Hour, Scene, Station, Target, Window};
use stationcast_network::{Compute, Parameters, Weights};

use crate::nets::{GruNet, RecipeNet, StationNet};
use crate::{Config, Family, Kind, Net, Run};

/// The shape of one neural run.
#[derive(Clone, Copy)]
pub struct Design<'a> {
    pub config: &'a Config,
    kind: Kind,
    pub targets: &'static [Target],
}

impl<'a> Design<'a> {
    pub fn new(config: &'a Config, run: &Run) -> Self {
        Self { config, kind: run.kind, targets: run.tasks.targets() }
    }

    /// The same for every run of a family.
    pub fn features(&self, window: &Window<'_>) -> Features {
        features(self.config, self.kind.family(), window)
    }

    /// Whether each series is standardised by itself, as in the recipe.
    pub(crate) fn standardises(&self) -> bool {
        self.kind == Kind::Network && self.config.features.set == FeatureSet::Recipe
    }

    pub fn build(&self, parameters: &Parameters) -> Result<Box<dyn Net>> {
        let shape = blank_features(self.config, self.kind.family());
        Ok(match self.kind {
            Kind::Network if self.standardises() => {
                Box::new(RecipeNet::new(self, &shape, parameters)?)
            }
            Kind::Network => Box::new(StationNet::new(self, &shape, parameters)?),
            Kind::DeepGru => Box::new(GruNet::new(self, &shape, true, parameters)?),
            Kind::ShallowGru => Box::new(GruNet::new(self, &shape, false, parameters)?),
            Kind::Trees | Kind::Kalman => bail!("{} is not a network", self.kind.family().name()),
        })
    }

    pub fn load(&self, weights: &Weights, compute: &Compute) -> Result<Box<dyn Net>> {
        self.build(&Parameters::from_weights(weights, compute))
    }

    pub fn initial_weights(&self, seed: u64) -> Result<Weights> {
        let parameters = Parameters::fresh(seed);
        self.build(&parameters)?;
        Ok(parameters.into_weights())
    }

    /// Windows that one thread takes through the network at a time.
    pub fn shard_rows(&self, compute: &Compute) -> usize {
        let (tokens, width) = self.activations();
        compute.shard_rows(tokens, width)
    }

    pub fn training_shard_rows(&self, compute: &Compute) -> usize {
        let (tokens, width) = self.activations();
        compute.training_shard_rows(self.config.training.batch, tokens, width)
    }

    /// The tokens and width of one window inside the network.
    fn activations(&self) -> (usize, usize) {
        let Config { network, gru, window, head, .. } = self.config;
        match self.kind {
            Kind::Network if self.standardises() => (recipe::SERIES, network.width),
            Kind::Network => (window.horizon, head.by_lead),
            _ => (gru.hours, gru.width),
        }
    }
}

fn features(config: &Config, family: Family, window: &Window<'_>) -> Features {
    match (family, config.features.set) {
        (Family::Gru, _) => {
            sequence::features(window, Extent { lookback: config.gru.hours, ..config.window })
        }
        (_, FeatureSet::Recipe) => {
            recipe::features(window, config.window, config.features.interpolation)
        }
        (_, FeatureSet::Station) => station::features(window, config.window, &config.features),
    }
}

/// The features of a station with no data: every window's have this shape.
fn blank_features(config: &Config, family: Family) -> Features {
    let data = Dataset::new(vec![Station::default()]).unwrap_or_default();
    features(
        config,
        family,
        &Scene::exempt_from_checks(data).window(Case::new(0, Hour(0)), config.delays),
    )
}

/// The names of the network's tokens, in order.
pub(crate) fn variables(config: &Config) -> Vec<String> {
    if !config.members.contains(&Family::Network) {
        return Vec::new();
    }
    blank_features(config, Family::Network)
        .tokens
        .iter()
        .map(|(name, _)| (*name).to_owned())
        .collect()
}
