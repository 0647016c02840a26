//! Gradient-boosted trees that correct a simple reference forecast, with the lead as an input.

mod boost;
mod features;
mod forest;
mod rhythm;
mod table;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use stationcast_data::random::Key;
use stationcast_data::{Prediction, Target, Window};

use crate::lessons::check_horizon;
use crate::{Lessons, handover, stats, stored};
use features::Features;
use forest::Forest;
use table::Sampler;

const KIND: &str = "trees";
/// Nodes are numbered in 16 bits.
const GREATEST_DEPTH: usize = 14;
const TRAINING_ROWS_PER_VALIDATION_ROW: usize = 5;

/// Settings of the [`Trees`] forecaster. Each applies to each forest.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TreesConfig {
    /// The most pairs of case and lead to learn from. Each takes about 2 kB while training.
    pub rows: usize,
    /// The most trees; validation may stop earlier.
    pub trees: usize,
    /// The most splits from a tree's root to a leaf.
    pub depth: usize,
    /// The fewest rows in a leaf.
    pub leaf_rows: usize,
    /// The share of each tree's correction that is kept.
    pub learning_rate: f64,
}

#[cfg(test)]
impl Default for TreesConfig {
    fn default() -> Self {
        Self { rows: 300_000, trees: 600, depth: 6, leaf_rows: 200, learning_rate: 0.04 }
    }
}

impl TreesConfig {
    pub fn validate(&self) -> Result<()> {
        let Self { rows, trees, depth, leaf_rows, learning_rate } = *self;
        ensure!(trees > 0, "trees must be at least 1");
        ensure!(leaf_rows > 0, "leaf_rows must be at least 1");
        ensure!(
            rows / 4 >= leaf_rows,
            "rows ({rows}) must be at least 4 × leaf_rows ({leaf_rows})"
        );
        ensure!(
            (1..=GREATEST_DEPTH).contains(&depth),
            "depth must be 1 to {GREATEST_DEPTH}, not {depth}"
        );
        ensure!(
            learning_rate > 0.0 && learning_rate <= 1.0,
            "learning_rate must be above 0 and at most 1, not {learning_rate}"
        );
        Ok(())
    }
}

/// A fitted boosted-tree forecaster.
#[derive(Clone, Debug, PartialEq)]
pub struct Trees(Fitted);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Fitted {
    horizon: usize,
    targets: [Forests; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Forests {
    plain: Forest,
    /// Takes over at the leads that guidance reaches.
    guided: Option<Forest>,
}

impl Trees {
    pub fn fit(lessons: &Lessons, config: &TreesConfig) -> Result<Self> {
        config.validate()?;
        lessons.check()?;
        let forests = |target| -> Result<Forests> {
            let forest = |guided| fit_forest(Sampler { lessons, target, guided }, config);
            Ok(Forests { plain: forest(false)?.unwrap_or_default(), guided: forest(true)? })
        };
        let targets = [forests(Target::Temperature)?, forests(Target::WindSpeed)?];
        Ok(Self(Fitted { horizon: lessons.horizon, targets }))
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        stored::encode(KIND, &self.0)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        stored::decode(KIND, bytes, Fitted::check).map(Self)
    }

    /// Indexed by [`Target`]; `None` for one that the window cannot forecast.
    pub fn predict(&self, window: &Window) -> [Option<Prediction>; 2] {
        Target::ALL.map(|target| window.can_forecast(target).then(|| self.one(window, target)))
    }

    fn one(&self, window: &Window, target: Target) -> Prediction {
        let horizon = self.0.horizon;
        let run = |forest: &Forest, guided| {
            let features = Features::new(window, target, horizon, guided);
            let rows: Vec<_> = (1..=horizon).map(|lead| features.row(lead)).collect();
            let corrections = (1..).zip(forest.predict(&rows));
            Prediction {
                mean: corrections.map(|(lead, by)| features.reference(lead) + by).collect(),
                spread: Some((1..=horizon).map(|lead| features.spread(lead)).collect()),
                spread_below: None,
            }
        };
        let Forests { plain, guided } = &self.0.targets[target as usize];
        let mut prediction = run(plain, false);
        if let Some(forest) =
            guided.as_ref().filter(|_| stats::has_guidance(window, target, horizon))
        {
            handover::follow(&mut prediction, &run(forest, true), |_| 1.0);
        }
        stats::keep_possible(&mut prediction, target);
        prediction
    }
}

/// `None` if there is no row to learn from.
fn fit_forest(sampler: Sampler, config: &TreesConfig) -> Result<Option<Forest>> {
    let training = sampler.training(config.rows);
    if training.is_empty() {
        return Ok(None);
    }
    let Sampler { lessons, target, guided } = sampler;
    let from = if guided { "guidance" } else { "observations" };
    log::info!("trees: learning {target} from {from}, on {} rows", training.len());
    let validation = sampler.validation(config.rows / TRAINING_ROWS_PER_VALIDATION_ROW);
    let seed = Key::new(lessons.seed).named(target.variable().name()).named(from).bits();
    let forest = boost::grow(training, validation, config, seed)?;
    log::info!("trees: kept {} trees", forest.0.len());
    Ok(Some(forest))
}

impl Fitted {
    fn check(&self) -> Result<()> {
        check_horizon(self.horizon)?;
        let mut forests = self.targets.iter().flat_map(|f| f.guided.iter().chain([&f.plain]));
        forests.try_for_each(Forest::check)
    }
}
