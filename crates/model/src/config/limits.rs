//! What a config may ask for.

use std::fmt::Debug;
use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use stationcast_core::Target;
use stationcast_core::features::Input;

use super::{Blend, Config};

fn within<T: PartialOrd + Debug>(key: &str, value: T, range: RangeInclusive<T>) -> Result<()> {
    let (lowest, highest) = (range.start(), range.end());
    ensure!(
        range.contains(&value),
        "{key} is {value:?}; it must be from {lowest:?} to {highest:?}"
    );
    Ok(())
}

fn distinct<T: PartialEq + Debug>(key: &str, values: &[T]) -> Result<()> {
    within(&format!("the length of {key}"), values.len(), 1..=100)?;
    for (index, value) in values.iter().enumerate() {
        ensure!(!values[..index].contains(value), "{key} names {value:?} twice");
    }
    Ok(())
}

impl Config {
    /// Refuses values that cannot work, naming the key.
    pub fn validate(&self) -> Result<()> {
        let Self { training, validation, ensemble, filter, gru, .. } = self;
        distinct("targets", &self.targets)?;
        ensure!(
            self.targets.starts_with(&Target::CORE),
            "targets must start with temperature and wind_speed"
        );
        ensure!(
            self.targets == Target::CORE || !self.needs_grid(),
            "the recipe forecasts only temperature and wind_speed"
        );
        distinct("members", &self.members)?;
        within("window.lookback", self.window.lookback, 24..=720)?;
        within("window.horizon", self.window.horizon, 1..=336)?;
        self.network.validate().context("[network]")?;
        within("network.width", self.network.width, 1..=1024)?;
        within("network.feed_forward", self.network.feed_forward, 1..=4096)?;
        within("head.wide", self.head.wide, 0..=4096)?;
        within("head.by_lead", self.head.by_lead, 1..=512)?;
        if self.head.knots > 0 {
            within("head.knots", self.head.knots, 2..=336)?;
            within("head.wide, with head.knots,", self.head.wide, 1..=4096)?;
        }
        ensure!(
            !self.features.uses(Input::Maps) || self.features.uses(Input::Neighbours),
            "features.inputs has \"maps\", which needs \"neighbours\""
        );

        within("training.epochs", training.epochs, 1..=1000)?;
        within("training.batch", training.batch, 1..=1 << 20)?;
        within("training.rate", training.rate, 0.0..=f64::from(f32::MAX))?;
        within("training.weight_decay", training.weight_decay, 0.0..=100.0)?;
        within("training.clip_norm", training.clip_norm, 0.0..=1e6)?;
        within("training.mae_share", training.mae_share, 0.0..=1.0)?;

        within("training.noise", training.noise, 0.0..=10.0)?;
        within("training.withhold", training.withhold, 0.0..=1.0)?;
        within("training.average", training.average, 0.0..=1.0)?;
        within("training.half_life_days", training.half_life_days, 0.0..=1e6)?;
        within("training.pgd.steps", training.pgd.steps, 0..=100)?;
        within("training.pgd.step_length", training.pgd.step_length, 0.0..=100.0)?;
        within("training.pgd.radius", training.pgd.radius, 0.0..=100.0)?;

        within("validation.stations", validation.stations, 0.0..=0.5)?;
        within("validation.time", validation.time, 0.0..=0.5)?;
        within("validation.cases", validation.cases, 1..=100_000)?;
        within("validation.hindcasts", validation.hindcasts, 0..=100)?;

        within("ensemble.folds", ensemble.folds, 1..=100)?;
        within("ensemble.tta", ensemble.tta, 0..=1000)?;
        distinct("ensemble.seeds", &ensemble.seeds)?;
        distinct("ensemble.tasks", &ensemble.tasks)?;
        distinct("ensemble.data", &ensemble.data)?;
        for &target in &self.targets {
            ensure!(
                target.is_learnt(),
                "targets: {target} is not learnt; every forecast derives it"
            );
            within("training.loss_weights", training.loss_weight(target), 0.0..=1000.0)?;
            within("validation.widen", validation.widen[target].unwrap_or(1.0), 0.1..=10.0)?;
            let covered =
                ensemble.tasks.iter().any(|tasks| tasks.targets(&self.targets).contains(&target));
            let covered =
                covered || !(target.is_core() || self.members.iter().any(|it| it.is_neural()));
            ensure!(covered, "ensemble.tasks has no task that forecasts {target}");
        }
        for (key, limits, variance, ratio) in [
            ("temperature", filter.temperature, f32::INFINITY, 1.0),
            ("wind_speed", filter.wind_speed, f32::INFINITY, 1.0),
            ("percentiles", filter.percentiles, 100.0, 100.0),
        ] {
            let [lowest, highest] = limits.variance;
            within(&format!("filter.{key}.variance[0]"), lowest, 0.0..=variance)?;
            within(&format!("filter.{key}.variance[1]"), highest, lowest..=variance)?;
            within(&format!("filter.{key}.mode_ratio"), limits.mode_ratio, 0.0..=ratio)?;
        }

        within("gru.hours", gru.hours, 1..=672)?;
        within("gru.width", gru.width, 1..=1024)?;
        within("gru.dropout", gru.dropout, 0.0..=0.9)?;
        within("gru.auxiliary_weight", gru.auxiliary_weight, 0.0..=100.0)?;
        for span in gru.spans {
            within("gru.spans", span, 1..=336)?;
        }
        self.trees.validate().context("[trees]")?;
        self.kalman.validate().context("[kalman]")?;

        let fitted_once = self.members.iter().any(|family| !family.is_neural());
        ensure!(
            !(fitted_once && validation.by_seed),
            "trees and kalman are fitted once, so they need validation.by_seed = false"
        );
        ensure!(
            self.blend != Blend::Weights || validation.stations + validation.time > 0.0,
            "blend = \"weights\" needs validation.stations or validation.time above 0"
        );
        Ok(())
    }
}
