//! Which column of a header holds what.

use stationcast_core::spelling::squash;
use stationcast_core::{Remedy, Setting, Unit, Variable};

use super::header::Header;
use super::names::{self, MatchConfidence, Meaning, StatedUnit};
use super::rows::{Separator, Table};
use crate::Role;
use crate::options::ReadOptions;
use crate::options::profile::{Author, NamePattern};
use crate::records::parsed::Purpose;
use crate::text::{number, stamp};
use crate::vocabulary::{SOURCE_NAMES, WIND_COMPONENTS};

/// A header with the meaning of each name.
#[derive(Clone)]
pub struct Columns {
    pub header: Header,
    pub meanings: Vec<Option<Meaning>>,
    /// What a row of units says, for as many columns as it has.
    pub units: Vec<String>,
    /// Every reading's column is a station of its own.
    pub is_wide: bool,
    /// Some names have a meaning only in guidance.
    pub purpose: Purpose,
}

impl Columns {
    pub fn new(header: Header, options: ReadOptions) -> Self {
        let meanings = header.names.iter().map(|name| names::meaning(name)).collect();
        let mut columns = Self {
            header,
            meanings,
            units: Vec::new(),
            is_wide: false,
            purpose: Purpose::Observations,
        };
        columns.read_in_context();
        // Backwards, so that a dew point temperature is not taken for the temperature.
        for (&role, names) in options.profile.columns.iter().rev() {
            let mut found = names.0.iter().map(|name| columns.open_to(name, role));
            let found = found.find(|found| !found.is_empty());
            if found.is_some() || names.0.is_empty() {
                for meaning in &mut columns.meanings {
                    meaning.take_if(|it| {
                        it.role == role && it.confidence != MatchConfidence::Profiled
                    });
                }
            }
            found
                .into_iter()
                .flatten()
                .for_each(|at| columns.assign(at, role, MatchConfidence::Profiled));
        }
        for (&role, wanted) in &options.hints.columns {
            // A number is meant for the user's own files, which may lie beside a producer's.
            let is_meant =
                |&at: &usize| options.profile.author != Author::Product || columns.is(at, role);
            let names = &columns.header.names;
            let similar = || {
                let is_wanted = |name: &String| squash(name) == squash(wanted);
                let bare = || names.iter().position(|it| is_wanted(&names::without_brackets(it)));
                names.iter().position(is_wanted).or_else(bare)
            };
            let numbered = || columns.numbered(wanted).filter(is_meant);
            if let Some(at) =
                columns.header.column(wanted.trim()).or_else(similar).or_else(numbered)
            {
                columns.assign(at, role, MatchConfidence::Chosen);
            }
        }
        columns.find_wind_components();
        columns
    }

    /// Where nothing else gives the wind's speed, its eastward component stands for it.
    fn find_wind_components(&mut self) {
        let speed = Role::Value(Variable::WindSpeed);
        let named = self.first(speed);
        let mut open = (0..self.meanings.len()).filter(|&at| named.is_none_or(|it| it == at));
        let Some(east) = open.find(|&at| self.north_of(at).is_some()) else { return };
        if named.is_none() {
            self.assign(east, speed, MatchConfidence::Usual);
        }
        for meaning in self.meanings[east].iter_mut().filter(|it| it.unit == StatedUnit::Nothing) {
            meaning.unit = StatedUnit::Unit(Unit::MetresPerSecond);
        }
    }

    /// The wind's northward component, if column `east` is the eastward one.
    pub fn north_of(&self, east: usize) -> Option<usize> {
        let plain = |name: &String| squash(&names::without_brackets(name));
        let name = Some(&self.header.names[east])
            .filter(|it| it.contains(['u', 'U', 'e', 'E']))
            .map(plain)?;
        let [_, north] = WIND_COMPONENTS.iter().find(|[east, _]| *east == name)?;
        self.header.names.iter().position(|name| plain(name) == *north)
    }

    /// `mm` after the hour is the minute, `dd` without a month is the wind's direction, and
    /// `sea_level` beside a pressure is one too.
    fn read_in_context(&mut self) {
        for at in 0..self.meanings.len() {
            let name = &self.header.names[at];
            if name.eq_ignore_ascii_case("mm") && at > 0 && self.is(at - 1, Role::Hour) {
                let earlier = (0..at).any(|other| self.is(other, Role::Month));
                self.assign(
                    at,
                    if earlier { Role::Minute } else { Role::Month },
                    MatchConfidence::Vague,
                );
            } else if name.eq_ignore_ascii_case("dd") && !self.has(Role::Month) {
                self.assign(at, Role::Value(Variable::WindDirection), MatchConfidence::Weak);
            } else if ["sea_level", "sealevel", "sea level"]
                .iter()
                .any(|it| name.eq_ignore_ascii_case(it))
                && self.has(Role::Value(Variable::Pressure))
            {
                self.assign(at, Role::Value(Variable::Pressure), MatchConfidence::Usual);
            }
        }
    }

    fn numbered(&self, text: &str) -> Option<usize> {
        text.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < self.meanings.len())
    }

    /// The columns that have a profile's `name` or number, and that it has given no role yet.
    fn open_to(&self, name: &NamePattern, role: Role) -> Vec<usize> {
        let mut found = self.header.named(name);
        if name.0.starts_with('*') && role != Role::Value(Variable::WindGust) {
            found.retain(|&at| !names::is_other_reading(&self.header.names[at]));
        }
        found.extend(self.numbered(&name.0).filter(|_| found.is_empty()));
        found.retain(|&at| {
            self.meanings[at].as_ref().is_none_or(|it| it.confidence != MatchConfidence::Profiled)
        });
        found
    }

    pub fn assign(&mut self, column: usize, role: Role, confidence: MatchConfidence) {
        let known = self.meanings[column].take().filter(|meaning| meaning.role == role);
        let described = || names::described(&self.header.names[column], role, confidence);
        self.meanings[column] = Some(Meaning { confidence, ..known.unwrap_or_else(described) });
    }

    /// Gives the source column of guidance its meaning, unless the user has.
    pub fn find_source(&mut self) {
        let names: Vec<_> = self.header.names.iter().map(|name| squash(name)).collect();
        let mut named =
            SOURCE_NAMES.split(' ').filter_map(|it| names.iter().position(|name| name == it));
        if let Some(column) = named.find(|&column| self.meanings[column].is_none()) {
            self.assign(column, Role::Source, MatchConfidence::Usual);
        }
    }

    /// Reads lines above the header such as `wdsp: Mean Wind Speed (knot)`.
    pub fn read_legend(&mut self, table: &Table) {
        for (_, line) in table.head().take_while(|(start, _)| *start < self.header.start) {
            let Some((key, text)) = line.split_once([':', '=']).or(line.split_once(" - ")) else {
                continue;
            };
            let Some(at) = self.header.column(key.trim_matches(['#', ' ', '\t'])) else { continue };
            let text = text.trim_matches(|c: char| c.is_whitespace() || "-,;".contains(c));
            let Some(meaning) = &mut self.meanings[at] else {
                let reading = names::meaning(text).filter(|it| matches!(it.role, Role::Value(_)));
                self.meanings[at] =
                    reading.map(|it| Meaning { confidence: it.confidence.loosened(), ..it });
                continue;
            };
            let described = names::described(text, meaning.role, meaning.confidence);
            // With digits, it is the time of the export.
            if !text.starts_with(|c: char| c.is_ascii_digit()) {
                meaning.offset = meaning.offset.or(described.offset);
            }
            if meaning.unit == StatedUnit::Nothing && matches!(described.unit, StatedUnit::Unit(_))
            {
                meaning.unit = described.unit;
            }
        }
    }

    /// Finds stamps by their look: in a column without a name, or in any if no name is a time's.
    pub fn find_stamps(&mut self, table: &Table) {
        let (lacking, Header { names, separator, body, .. }) = (!self.has_time(), &self.header);
        let is_open = |&at: &usize| {
            self.meanings[at].is_none()
                && (lacking || names::is_nameless(&names[at]))
                && stamp::stamp(&names[at]).is_none()
        };
        let open: Vec<_> = (0..names.len()).filter(is_open).collect();
        if open.is_empty() || *separator == Separator::Blanks {
            return;
        }
        let mut rows = table.first_cells(*body, *separator, 4).into_iter();
        let is_data = |cells: &Vec<String>| {
            cells.len() == names.len() && cells.iter().any(|it| number::decimal(it).is_some())
        };
        let Some(cells) = rows.find(is_data) else { return };
        for at in open {
            let cell = &cells[at];
            let role = match stamp::stamp(cell).filter(|_| cell.len() >= 8).map(|it| it.time) {
                Some(Some(_)) if cell.len() >= 10 => {
                    // Any five digits could be a spreadsheet's serial.
                    Some(Role::Time).filter(|_| number::decimal(cell).is_none_or(|it| it > 1e9))
                }
                Some(None) if lacking && cell.contains(['-', '/', '.']) => Some(Role::Date),
                None if lacking && cell.contains(':') => {
                    stamp::time_of_day(cell, false).map(|_| Role::Hour)
                }
                // As pandas writes an index of times in JSON.
                None if lacking
                    && names::is_nameless(&self.header.names[at])
                    && cell.len() >= 10 =>
                {
                    stamp::unix_time(cell).map(|_| Role::Time)
                }
                _ => None,
            };
            role.into_iter().for_each(|role| self.assign(at, role, MatchConfidence::Weak));
        }
    }

    /// Whether a row has a number where a reading or a latitude belongs.
    pub fn holds_number(&self, cells: &[impl AsRef<str>]) -> bool {
        let is_number =
            |it: &Meaning| matches!(it.role, Role::Value(_) | Role::Reading | Role::Latitude);
        cells.iter().zip(&self.meanings).any(|(cell, meaning)| {
            meaning.as_ref().is_some_and(is_number) && number::decimal(cell.as_ref()).is_some()
        })
    }

    pub fn known(&self) -> usize {
        self.meanings.iter().flatten().count()
    }

    /// The number of roles that have a column, and of those that have several with an equal claim.
    pub fn roles_and_ties(&self) -> (usize, usize) {
        let mut roles: Vec<_> = self.meanings.iter().flatten().map(|it| it.role).collect();
        roles.sort_unstable();
        roles.dedup();
        let is_tied = |role: &&Role| {
            matches!(role, Role::Value(it) if it.is_modelled()) && self.best(**role).len() > 1
        };
        (roles.len(), roles.iter().filter(is_tied).count())
    }

    pub fn is(&self, column: usize, role: Role) -> bool {
        self.meanings[column].as_ref().is_some_and(|meaning| meaning.role == role)
    }

    pub fn has(&self, role: Role) -> bool {
        self.meanings.iter().flatten().any(|meaning| meaning.role == role)
    }

    pub fn has_time(&self) -> bool {
        [Role::Time, Role::Date, Role::Year].into_iter().any(|role| self.has(role))
            || self.has(Role::IssueTime) && self.has(Role::Lead)
    }

    pub fn has_values(&self) -> bool {
        let is_sure = |(_, variable, it): (_, Variable, &Meaning)| {
            variable.is_modelled() || it.confidence <= MatchConfidence::Profiled
        };
        // Beside a column that is not understood, a humidity may be all that is known of a full table.
        let is_all_known = || {
            let mut columns = self.header.names.iter().zip(&self.meanings);
            columns.all(|(name, it)| {
                it.as_ref().map_or(names::is_nameless(name), |it| it.role != Role::Reading)
            })
        };
        self.values().any(is_sure) || (self.values().next().is_some() && is_all_known())
    }

    /// The columns that may hold a reading.
    pub fn values(&self) -> impl Iterator<Item = (usize, Variable, &Meaning)> {
        self.meanings.iter().enumerate().filter_map(|(column, meaning)| match meaning {
            Some(it @ Meaning { role: Role::Value(variable), .. }) => Some((column, *variable, it)),
            _ => None,
        })
    }

    /// The columns that may hold `role`, the surest first.
    pub fn all(&self, role: Role) -> Vec<(usize, &Meaning)> {
        let meanings = self.meanings.iter().enumerate();
        let known = meanings.filter_map(|(column, meaning)| Some((column, meaning.as_ref()?)));
        let mut found: Vec<_> = known.filter(|(_, meaning)| meaning.role == role).collect();
        found.sort_by_key(|(_, meaning)| meaning.confidence);
        found
    }

    pub fn first(&self, role: Role) -> Option<usize> {
        self.all(role).first().map(|(column, _)| *column)
    }

    /// The column that holds `role`, or all that have an equal claim.
    pub fn best(&self, role: Role) -> Vec<(usize, &Meaning)> {
        let mut found = self.all(role);
        let confidence = found.first().map(|(_, meaning)| meaning.confidence);
        found.retain(|(_, meaning)| Some(meaning.confidence) == confidence);
        if let [(_, first), (_, second), ..] = found[..] {
            if let (StatedUnit::Unit(x), StatedUnit::Unit(y)) = (&first.unit, &second.unit)
                && x != y
            {
                // One reading, converted.
                found.truncate(1);
            }
            let preference = |column: usize| names::preference(&self.header.names[column]);
            let least = found.iter().map(|(column, _)| preference(*column)).min();
            found.retain(|(column, _)| Some(preference(*column)) == least);
        }
        found
    }

    /// What to ask where several columns have an equal claim, and the remedy that picks the first.
    pub fn tie(&self, role: Role) -> Option<(String, Remedy)> {
        let found = self.best(role);
        let (&(first, _), _) = found.first().zip(found.get(1))?;
        let names = &self.header.names;
        let listed = found.iter().map(|(at, _)| format!("{} ({:?})", at + 1, names[*at]));
        let question = format!(
            "each of the columns {} could be {role}; choose with {} or {}",
            stationcast_core::some_of(listed),
            Setting::Column.of(role, "NAME"),
            Setting::Column.of(role, "NUMBER")
        );
        let (name, plain) = (&names[first], squash(&names[first]));
        let is_safe = name.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c));
        let value = match names.iter().filter(|other| squash(other) == plain).count() {
            1 if is_safe => name.clone(),
            1 => plain,
            _ => (first + 1).to_string(),
        };
        Some((question, Setting::Column.of(role, value)))
    }
}
