//! The names of Open-Meteo's columns, such as `temperature_2m_previous_day1_member02_icon_d2`.

use stationcast_core::Variable;

use crate::vocabulary::names_of;

/// After a variable's name these make it another quantity.
const STATISTICS: [&str; 13] = [
    "spread",
    "max",
    "min",
    "mean",
    "dominant",
    "sum",
    "hours",
    "probability",
    "type",
    "low",
    "mid",
    "high",
    "2m",
];

pub struct ColumnName {
    pub variable: Variable,
    /// Of the variable.
    pub spelling: &'static str,
    pub previous_day: Option<u8>,
    pub member: Option<u8>,
    pub model: Option<String>,
}

impl ColumnName {
    /// `None` unless the name, which has no unit, is that of a variable's values.
    pub fn parse(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        let (variable, spelling) = Variable::ALL.into_iter().find_map(|variable| {
            let mut spellings = names_of(variable).open_meteo.iter().copied();
            Some((variable, spellings.find(|it| name.starts_with(it))?))
        })?;
        let mut rest = &name[spelling.len()..];
        let mut numbered = |word: &str| {
            let after = rest.strip_prefix(word)?;
            let (digits, tail) = after.split_at(after.find('_').unwrap_or(after.len()));
            digits.parse::<u8>().ok().inspect(|_| rest = tail)
        };
        let (previous_day, member) = (numbered("_previous_day"), numbered("_member"));
        let model = match rest.strip_prefix('_') {
            None if rest.is_empty() => None,
            Some(model) if !STATISTICS.iter().any(|it| model.starts_with(it)) => {
                Some(model.to_owned())
            }
            _ => return None,
        };
        Some(Self { variable, spelling, previous_day, member, model })
    }
}
