//! What is known of one producer's tables, as data. `docs/reference/inputs.md` describes the keys.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use anyhow::{Context, Result, bail, ensure};
use glob::Pattern;
use serde::Deserialize;
use stationcast_core::spelling::squash;
use stationcast_core::{Unit, Variable};
use toml::Value;

use super::zone::StatedZone;
use crate::text::number::plain_decimal;
use crate::text::read_config;
use crate::{DateOrder, Role, limits};

static BUILT_IN: LazyLock<BTreeMap<String, Profile>> = LazyLock::new(|| {
    let mut profiles: BTreeMap<String, Profile> =
        toml::from_str(include_str!("../../profiles.toml")).expect("a test reads the same text");
    profiles.values_mut().for_each(|profile| profile.author = Author::Product);
    profiles
});

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Author {
    /// The empty profile of a table that has none.
    #[default]
    Nobody,
    User,
    Product,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    pub name: String,
    /// Sets of words, of which one must be wholly in the lines above the data.
    pub recognise: Vec<OneOrMany>,
    /// Recognises a table that has no header.
    pub file_name: CellPatterns,
    /// For a table that has none.
    pub header: Vec<String>,
    pub time_zone: Option<StatedZone>,
    pub date_order: Option<DateOrder>,
    pub station_id: Option<String>,
    pub columns: BTreeMap<Role, NamePatterns>,
    /// This and the next two are by variable, or by one of the names in `columns`.
    pub units: BTreeMap<String, Unit>,
    pub scales: BTreeMap<String, f64>,
    pub missing: BTreeMap<String, OneOrMany>,
    /// The variables whose unit is a setting, so that `units` is only the usual one.
    pub adjustable: Vec<Variable>,
    pub flags: Flags,
    /// The keys or places of the station's facts in the lines above the header.
    pub above: BTreeMap<Role, NamePatterns>,
    pub cases: Vec<ProfileCase>,
    #[serde(skip)]
    pub author: Author,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Flags {
    /// `{}` stands for the name of the reading's column.
    pub column: String,
    pub bad: CellPatterns,
}

/// What holds if a column is there and, in one of the first rows, is `like` this.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ProfileCase {
    pub column: NamePatterns,
    pub like: Option<CellPatterns>,
    #[serde(default)]
    units: BTreeMap<Variable, Unit>,
    time_zone: Option<StatedZone>,
}

impl Profile {
    /// A file, or else the name of a built-in profile.
    pub fn open(path: &Path) -> Result<Self> {
        if !path.is_file() {
            if let Some(profile) = path.to_str().and_then(|name| BUILT_IN.get(name)) {
                return Ok(profile.clone());
            }
            let names: Vec<_> = BUILT_IN.keys().map(String::as_str).collect();
            ensure!(
                path.exists(),
                "the profile {} is neither a file nor one of {}",
                path.display(),
                names.join(", ")
            );
        }
        let text = read_config(path)?;
        let mut profile = Self::parse(&text).with_context(|| path.display().to_string())?;
        if profile.name.is_empty() {
            profile.name = path.file_stem().unwrap_or_default().to_string_lossy().into();
        }
        Ok(profile)
    }

    fn parse(text: &str) -> Result<Self> {
        ensure!(text.len() <= limits::PROFILE_BYTES, "it is larger than the limit of 64 KiB");
        let profile = Self { author: Author::User, ..toml::from_str(text)? };
        profile.check()?;
        Ok(profile)
    }

    fn check(&self) -> Result<()> {
        let variable_of = |table: &str, key: &str| {
            let named = self.columns.iter().find(|(_, names)| names.0.iter().any(|it| it.0 == key));
            let own = Variable::ALL.into_iter().find(|variable| variable.name() == key);
            match (own, named) {
                (Some(variable), _) | (_, Some((&Role::Value(variable), _))) => Ok(variable),
                _ => bail!("{table}.{key} is neither a variable nor a reading's name in `columns`"),
            }
        };
        let mut units: Vec<_> = self.cases.iter().flat_map(|case| case.units.clone()).collect();
        for (key, unit) in &self.units {
            units.push((variable_of("units", key)?, *unit));
        }
        for (variable, unit) in units {
            ensure!(unit.meant_for(variable).is_some(), "{unit} is not a unit of {variable}");
        }
        for (key, scale) in &self.scales {
            variable_of("scales", key)?;
            ensure!(scale.is_finite() && *scale > 0.0, "scales.{key} must be above 0");
        }
        for key in self.missing.keys().filter(|key| *key != "all") {
            variable_of("missing", key)?;
        }
        for role in self.above.keys() {
            use Role::{Elevation, Latitude, Longitude, Name, Station, TimeZone};
            ensure!(
                matches!(role, Station | Name | Latitude | Longitude | Elevation | TimeZone),
                "above.{role} is not station, name, latitude, longitude, elevation or time_zone"
            );
        }
        let blank = |text: &String| text.trim().is_empty();
        ensure!(!self.station_id.as_ref().is_some_and(blank), "station_id is empty");
        ensure!(
            self.recognise.iter().all(|words| !words.0.is_empty() && !words.0.iter().any(blank)),
            "`recognise` has an empty entry"
        );
        Ok(())
    }

    /// The built-in profile of the table that starts with `top`, which is in lower case.
    pub fn of(top: &str) -> Option<&'static Self> {
        BUILT_IN.values().find(|profile| profile.recognises(top))
    }

    /// The built-in profile of a table that has no header.
    pub fn of_file(name: &str) -> Option<&'static Self> {
        BUILT_IN.values().find(|profile| profile.file_name.fit(name))
    }

    /// Whether it says how to recognise its files, and so is for no others.
    pub fn is_selective(&self) -> bool {
        !self.recognise.is_empty() || !self.file_name.0.is_empty()
    }

    /// Whether its files may be forecasts, even where one does not say when its run started.
    pub fn describes_runs(&self) -> bool {
        self.author == Author::User
            || self.columns.get(&Role::IssueTime).is_some_and(|it| !it.0.is_empty())
    }

    pub fn recognises(&self, top: &str) -> bool {
        let in_word = |c: char| c.is_alphanumeric() || c == '_';
        let has = |word: &String| {
            top.match_indices(&word.to_lowercase()).any(|(at, found)| {
                !top[..at].ends_with(in_word) && !top[at + found.len()..].starts_with(in_word)
            })
        };
        self.recognise.iter().any(|words| words.0.iter().all(has))
    }

    /// With what the first case that `holds` says. A case's units are certain.
    pub fn in_case(&self, holds: impl Fn(&ProfileCase) -> bool) -> Option<Self> {
        let case = self.cases.iter().find(|case| holds(case))?;
        let mut profile = self.clone();
        profile.units.extend(case.units.iter().map(|(key, unit)| (key.to_string(), *unit)));
        profile.adjustable.retain(|variable| !case.units.contains_key(variable));
        profile.time_zone = case.time_zone.clone().or(profile.time_zone);
        Some(profile)
    }

    /// The cases that set units.
    pub fn unit_cases(&self) -> Vec<&ProfileCase> {
        self.cases.iter().filter(|case| !case.units.is_empty()).collect()
    }
}

pub fn is_built_in(name: &Path) -> bool {
    name.to_str().is_some_and(|name| BUILT_IN.contains_key(name))
}

/// The entry of `units`, `scales` or `missing` for a column, or else for its variable.
pub fn entry<'a, T>(
    entries: &'a BTreeMap<String, T>,
    variable: Variable,
    column: &str,
) -> Option<&'a T> {
    let is_variable = |key: &str| Variable::ALL.iter().any(|it| it.name() == key);
    let own = entries
        .iter()
        .find(|(key, _)| !is_variable(key) && NamePattern::new(key).fits(&squash(column)));
    own.map(|(_, value)| value).or(entries.get(variable.name()))
}

/// One word or number, or a list of them.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Value")]
pub struct OneOrMany(pub Vec<String>);

impl TryFrom<Value> for OneOrMany {
    type Error = anyhow::Error;

    fn try_from(value: Value) -> Result<Self> {
        let text = |value| match value {
            Value::String(text) => Ok(text),
            Value::Integer(number) => Ok(number.to_string()),
            Value::Float(number) => Ok(number.to_string()),
            _ => bail!("expected text, a number, or a list of them"),
        };
        let values = if let Value::Array(values) = value { values } else { vec![value] };
        values.into_iter().map(text).collect::<Result<_>>().map(Self)
    }
}

/// Names that a column may have, the best first.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(from = "OneOrMany")]
pub struct NamePatterns(pub Vec<NamePattern>);

impl From<OneOrMany> for NamePatterns {
    fn from(texts: OneOrMany) -> Self {
        Self(texts.0.iter().map(|text| NamePattern::new(text)).collect())
    }
}

/// A name as it is written, and the squashed pieces between its `*`s.
#[derive(Clone, Debug)]
pub struct NamePattern(pub String, Vec<String>);

impl NamePattern {
    pub fn new(text: &str) -> Self {
        Self(text.to_owned(), text.split('*').map(squash).collect())
    }

    pub fn fits(&self, squashed: &str) -> bool {
        let [first, middle @ .., last] = &self.1[..] else {
            return !squashed.is_empty() && self.1[0] == squashed;
        };
        let inner = squashed.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
        let after = |rest, piece: &String| Some(str::split_once(rest, piece.as_str())?.1);
        inner.and_then(|inner| middle.iter().try_fold(inner, after)).is_some()
    }
}

/// Patterns for a cell, as a shell has them for files, and the numbers among them, however written.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "OneOrMany")]
pub struct CellPatterns(Vec<Pattern>, Vec<f64>);

impl TryFrom<OneOrMany> for CellPatterns {
    type Error = glob::PatternError;

    fn try_from(texts: OneOrMany) -> Result<Self, Self::Error> {
        let patterns = texts.0.iter().map(|text| Pattern::new(text)).collect::<Result<_, _>>()?;
        Ok(Self(patterns, texts.0.iter().filter_map(|it| plain_decimal(it.as_bytes())).collect()))
    }
}

impl CellPatterns {
    pub fn fit(&self, cell: &str) -> bool {
        self.0.iter().any(|pattern| pattern.matches(cell))
            || plain_decimal(cell.as_bytes()).is_some_and(|number| self.1.contains(&number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn built_in_profiles_are_sound_and_in_the_manual() {
        let manual = include_str!("../../../../docs/reference/inputs.md");
        for (name, profile) in BUILT_IN.iter() {
            profile.check().unwrap_or_else(|error| panic!("{name}: {error}"));
            assert!(profile.is_selective(), "{name}");
            assert!(manual.contains(&format!("`{name}`")), "{name}");
        }
    }

    #[test]
    fn a_slip_is_refused_with_its_key() {
        for (text, cause) in [
            ("zone = 'UTC'", "zone"),
            ("time_zone = 'Mars/Olympus'", "Mars/Olympus"),
            ("columns.temprature = 'T'", "temprature"),
            ("columns.time = true", "expected text"),
            ("units.wind = 'mph'", "units.wind"),
            ("columns.temperature = 'T'\nunits.T = 'mph'", "not a unit of temperature"),
            ("scales.temperature = 0", "above 0"),
            ("above.hour = 'H'", "above.hour"),
            ("flags.column = 'Q'", "bad"),
            ("recognise = [[]]", "empty"),
        ] {
            let error = format!("{:#}", Profile::parse(text).unwrap_err());
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
