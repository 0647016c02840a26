//! Every setting of a model. `configs/default.toml` explains each key.
//!
//! Model folders store the whole config, so a key added later needs a `#[serde(default)]` that
//! keeps the old behaviour.

mod classical;
mod inputs;
mod limits;
mod load;
mod members;

use serde::{Deserialize, Serialize};
use stationcast_core::features::{Extent, FeatureConfig, Input};
use stationcast_core::filter::FilterConfig;
use stationcast_core::{Delays, PerTarget, Target};
use stationcast_nn::{NetworkConfig, Pgd};

pub use classical::{KalmanConfig, TreesConfig};
pub use load::{PRESETS, preset_text};
pub use members::{Cleaning, Family, MemberKind, Tasks};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    /// The preset's name, or the file's.
    #[serde(default)]
    pub name: String,
    /// Not written where it is the core, so that the digests of such configs stay what they are.
    #[serde(default = "core_targets", skip_serializing_if = "is_core")]
    pub targets: Vec<Target>,
    pub members: Vec<Family>,
    pub blend: Blend,
    pub window: Extent,
    pub delays: Delays,
    pub features: FeatureConfig,
    pub network: NetworkConfig,
    pub head: HeadConfig,
    pub training: TrainingConfig,
    pub validation: ValidationConfig,
    pub ensemble: EnsembleConfig,
    pub filter: FilterConfig,
    pub gru: GruConfig,
    pub trees: TreesConfig,
    pub kalman: KalmanConfig,
}

/// A key that is not written leaves older configs their digests.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

fn core_targets() -> Vec<Target> {
    Target::CORE.into()
}

fn is_core(targets: &[Target]) -> bool {
    targets == Target::CORE
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Blend {
    Mean,
    Weights,
    Switch,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeadConfig {
    pub linear_skip: bool,
    pub wide: usize,
    pub by_lead: usize,
    #[serde(default, skip_serializing_if = "is_default")]
    pub knots: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Schedule {
    Cosine,
    Halve,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TrainingConfig {
    pub epochs: usize,
    pub windows: usize,
    pub batch: usize,
    pub rate: f64,
    pub schedule: Schedule,
    pub weight_decay: f32,
    pub clip_norm: f32,
    pub mae_share: f32,
    /// Read it through [`Self::loss_weight`].
    pub loss_weights: PerTarget<Option<f32>>,
    pub noise: f32,
    pub withhold: f64,
    pub average: f32,
    pub half_life_days: f32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub balance: bool,
    pub pgd: Pgd,
}

impl TrainingConfig {
    pub fn loss_weight(&self, target: Target) -> f32 {
        self.loss_weights[target].unwrap_or(target.spec().loss_weight)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ValidationConfig {
    pub stations: f64,
    pub time: f64,
    pub by_seed: bool,
    pub cases: usize,
    #[serde(default, skip_serializing_if = "is_default")]
    pub hindcasts: usize,
    pub widen: PerTarget<Option<f32>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Keep {
    Best,
    Every,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct EnsembleConfig {
    pub folds: usize,
    pub seeds: Vec<u64>,
    pub tasks: Vec<Tasks>,
    pub data: Vec<Cleaning>,
    pub keep: Keep,
    pub tta: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GruConfig {
    pub hours: usize,
    pub width: usize,
    pub dropout: f32,
    pub spans: [usize; 2],
    pub auxiliary_weight: f32,
}

impl Config {
    /// Leaves out the secondary targets that its networks cannot forecast or may not read. `default`
    /// lists them all, and a config that extends it need not know of them.
    fn drop_unserved_targets(&mut self) {
        let neural = self.members.iter().any(|family| family.is_neural());
        let unserved = self.needs_grid() || (neural && !self.ensemble.tasks.contains(&Tasks::Both));
        if unserved || !self.features.uses(Input::Weather) {
            self.targets.retain(|target| target.is_core());
        }
    }

    /// Keeps the number of seeds and counts them up from `seed`.
    pub fn reseed(&mut self, seed: u64) {
        for (index, slot) in self.ensemble.seeds.iter_mut().enumerate() {
            *slot = seed.wrapping_add(index as u64);
        }
    }

    /// Takes everything that gives `base`'s weights their meaning, and keeps how to train.
    pub fn continuing(self, base: &Self) -> Self {
        self.warn_of_fixed_keys(base);
        let ensemble = EnsembleConfig { keep: Keep::Best, ..base.ensemble.clone() };
        let by_seed = self.validation.by_seed && base.validation.by_seed;
        Self {
            name: format!("{}, fine-tuned", base.name.trim_end_matches(", fine-tuned")),
            delays: self.delays,
            training: TrainingConfig { noise: base.training.noise, ..self.training },
            validation: ValidationConfig { by_seed, ..self.validation },
            ensemble,
            ..base.clone()
        }
    }

    /// Of the keys that a config sets for itself, although the `base` that it continues fixes them.
    fn warn_of_fixed_keys(&self, base: &Self) {
        let presets = ["default", "fine-tune"].map(|name| Self::preset(name).ok());
        let all = [Some(self), Some(base), presets[0].as_ref(), presets[1].as_ref()];
        let [own, others @ ..] = all.map(|it| serde_json::to_value(it).unwrap_or_default());
        let mut ignored = Vec::new();
        for table in ["window", "features", "network", "head", "filter", "gru", "trees", "kalman"] {
            let keys = own[table].as_object().into_iter().flatten();
            let is_set = |(key, value): &(&String, &_)| {
                others.iter().all(|other| other[table][key] != **value)
            };
            ignored.extend(keys.filter(is_set).map(|(key, _)| format!("{table}.{key}")));
        }
        if !ignored.is_empty() {
            log::warn!(
                "fine-tuning keeps the shape of the model that it starts from, so the config's {} had no effect",
                ignored.join(", ")
            );
        }
    }
}
