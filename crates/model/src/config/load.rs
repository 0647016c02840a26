//! Presets, and config files that change them.

use anyhow::{Context, Result, anyhow};
use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use super::Config;

const ROOT: &str = "default";

macro_rules! presets {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../presets/", $name, ".toml")))),*]
    };
}

/// Each preset's name and text.
pub const PRESETS: &[(&str, &str)] = presets![
    "default",
    "quick",
    "fine-tune",
    "contest",
    "contest-small",
    "gru",
    "trees",
    "kalman",
    "network"
];

pub fn preset_text(name: &str) -> Result<&'static str> {
    let found = PRESETS.iter().find(|(preset, _)| preset.eq_ignore_ascii_case(name));
    found.map(|(_, text)| *text).with_context(|| {
        let names: Vec<_> = PRESETS.iter().map(|(name, _)| *name).collect();
        format!("there is no preset {name:?}; the presets are {}", names.join(", "))
    })
}

impl Config {
    pub fn preset(name: &str) -> Result<Self> {
        Self::parse(preset_text(name)?, &name.to_lowercase())
    }

    /// Reads TOML that changes the preset which its `extends` names, or `default`.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        let mut config = Self::deserialize(Deserializer::from(resolve(text)?))
            .map_err(|error| located(&error, text))?;
        if config.name.is_empty() {
            config.name = name.to_owned();
        }
        config.drop_unserved_targets();
        config.validate()?;
        Ok(config)
    }
}

/// Merges parsed documents rather than values, so that an error still knows its line.
fn resolve(text: &str) -> Result<Spanned<DeTable<'_>>> {
    let mut changes = DeTable::parse(text).map_err(|error| located(&error, text))?;
    let root = preset_text(ROOT)?;
    let mut base = match changes.get_mut().remove("extends").map(Spanned::into_inner) {
        None => DeTable::parse(root)?,
        Some(DeValue::String(name)) => resolve(preset_text(&name).context("extends")?)?,
        Some(_) => return Err(anyhow!("extends must be a preset's name in quotes")),
    };
    merge(base.get_mut(), changes.into_inner());
    Ok(base)
}

fn merge<'a>(base: &mut DeTable<'a>, changes: DeTable<'a>) {
    for (key, change) in changes {
        let span = change.span();
        match (base.get_mut(&key).map(Spanned::get_mut), change.into_inner()) {
            (Some(DeValue::Table(table)), DeValue::Table(changes)) => merge(table, changes),
            (_, value) => drop(base.insert(key, Spanned::new(span, value))),
        }
    }
}

fn located(error: &toml::de::Error, text: &str) -> anyhow::Error {
    let Some(before) = error.span().and_then(|span| text.get(..span.start)) else {
        return anyhow!("{}", error.message());
    };
    let line = before.matches('\n').count();
    let quoted: String =
        text.lines().nth(line).unwrap_or_default().trim().chars().take(80).collect();
    anyhow!("line {} ({quoted}): {}", line + 1, error.message())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::{Keep, Schedule};
    use crate::{Family, Run};

    #[test]
    fn every_preset_is_valid() {
        for (name, _) in PRESETS {
            assert_eq!(Config::preset(name).unwrap().name, *name);
        }
    }

    #[test]
    fn a_file_changes_only_what_it_names() {
        let config = Config::parse("extends = 'contest'\n[training]\npgd.steps = 1", "contest");
        let mut expected = Config::preset("contest").unwrap();
        expected.training.pgd.steps = 1;
        assert_eq!(config.unwrap(), expected);
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        for (text, expected) in [
            ("\n[training]\nepoks = 3", "line 3 (epoks = 3): unknown field `epoks`"),
            ("[training]\nepochs = 'many'", "line 2 (epochs = 'many'): invalid type"),
            ("[training\n", "line 1"),
            ("[training]\nbatch = 0", "training.batch is 0"),
            ("[training]\nnoise = nan", "training.noise is NaN"),
            ("kalman.lookback_hours = 24", "[kalman]: lookback_hours"),
            ("kalman.trend_damping = 1.0", "trend_damping"),
            ("kalman.tuning_cases = 0", "tuning_cases"),
            ("trees.rows = 10", "[trees]: rows"),
            ("trees.depth = 15", "depth"),
            ("trees.learning_rate = nan", "learning_rate"),
            ("training.loss_weights = [1.0]", "one value for each target"),
            ("extends = 'fast'", "no preset \"fast\""),
            ("[ensemble]\ntasks = ['temperature']", "no task that forecasts wind_speed"),
        ] {
            let message = format!("{:#}", Config::parse(text, "test").unwrap_err());
            assert!(message.contains(expected), "{message}");
        }
    }

    /// The presets inherit from `default`, so a change there must not move the contest.
    #[test]
    fn the_contest_preset_is_the_recipe() {
        let config = Config::preset("contest").unwrap();
        let Config { training: t, network: n, ensemble: e, filter: f, .. } = &config;
        assert_eq!(
            (&config.members[..], config.validation.by_seed),
            (&[Family::Network][..], true)
        );
        assert_eq!((config.window.lookback, config.window.horizon), (168, 72));
        assert_eq!((n.width, n.heads, n.feed_forward, n.dropout), (128, 8, 64, 0.1));
        assert_eq!((t.epochs, t.batch, t.rate, t.schedule), (3, 10_240, 1e-3, Schedule::Halve));
        assert_eq!((t.mae_share, t.noise, t.weight_decay, t.half_life_days), (0.3, 0.1, 1e-6, 0.0));
        assert_eq!((t.pgd.steps, t.pgd.step_length, t.pgd.radius), (3, 0.1, 0.3));
        assert_eq!((f.temperature.variance, f.temperature.mode_ratio), ([2.7, 43.2], 0.1745));
        assert_eq!((f.wind_speed.variance, f.wind_speed.mode_ratio), ([0.59, 12.2], 0.373));
        assert_eq!((config.validation.stations, e.keep, e.tta), (0.05, Keep::Every, 9));
        for preset in ["contest", "contest-small"] {
            let config = Config::preset(preset).unwrap();
            let runs = Run::plan(&config);
            assert_eq!(runs.len(), 36);
            assert_eq!(runs.iter().map(|run| run.checkpoints(&config)).sum::<usize>(), 108);
        }
    }
}
