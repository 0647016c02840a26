//! Reads a rule. It is cut into clauses at its keywords, and blanks within a clause do not matter.

use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{Condition, Event, Quantity, Threshold};
use crate::wind::COMPASS;
use crate::{LONGEST_HORIZON, Target, Unit};

/// Words that stand for a condition. A gale is force 8 on the Beaufort scale.
const WORDS: [(&str, &str); 5] = [
    ("frost", "temperature<0"),
    ("heat", "temperature>=35"),
    ("gale", "wind_speed>=17.2"),
    ("dry", "precipitation<0.1"),
    ("norain", "precipitation<0.1"),
];
/// Everyday names, beside those of the columns.
const ALIASES: [(&str, Quantity); 11] = [
    ("temp", Quantity::Forecast(Target::TEMPERATURE)),
    ("wind", Quantity::Forecast(Target::WIND_SPEED)),
    ("direction", Quantity::Forecast(Target::WIND_DIRECTION)),
    ("gust", Quantity::Forecast(Target::WIND_GUST)),
    ("gusts", Quantity::Forecast(Target::WIND_GUST)),
    ("humidity", Quantity::Forecast(Target::RELATIVE_HUMIDITY)),
    ("rh", Quantity::Forecast(Target::RELATIVE_HUMIDITY)),
    ("rain", Quantity::Forecast(Target::PRECIPITATION)),
    ("cloud", Quantity::Forecast(Target::CLOUD_COVER)),
    ("wetbulb", Quantity::WetBulb),
    ("wetbulbtemperature", Quantity::WetBulb),
];
const OPERATOR_WORDS: [(&str, &str); 8] = [
    (" below ", " < "),
    (" under ", " < "),
    (" above ", " > "),
    (" over ", " > "),
    (" at most ", " <= "),
    (" at least ", " >= "),
    ("≤", "<="),
    ("≥", ">="),
];
const KEYWORDS: [&str; 7] = ["and", "or", "for", "from", "between", "during", "to"];
const LONGEST_NAME: usize = 32;
const LONGEST_RULE: usize = 500;
const HINT: &str = "write frost, heat, gale, or a rule like temperature<28F or \
    \"spray: wind < 3 and dry for 4 hours between 06:00 and 20:00\", in °C, m/s and mm unless F, \
    in, km/h, mph or knots follows";

/// A clause that has none of the known forms.
#[derive(Debug)]
struct Unreadable;

impl std::fmt::Display for Unreadable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(HINT)
    }
}

impl FromStr for Event {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        ensure!(
            text.len() <= LONGEST_RULE,
            "a rule is longer than the limit of {LONGEST_RULE} bytes"
        );
        read(&text.to_lowercase()).map_err(|error| match error.is::<Unreadable>() {
            true => anyhow!("{text:?} is not an event; {error}"),
            false => anyhow!("{text:?}: {error}"),
        })
    }
}

fn read(text: &str) -> Result<Event> {
    // The colon of a time of day follows a keyword, and stands between digits.
    let is_time = |(before, after): &(&str, &str)| {
        let is_digit = |c: char| c.is_ascii_digit();
        before.ends_with(is_digit) && after.starts_with(is_digit) && clauses(before).len() > 1
    };
    let (name, rule) = text.split_once(':').filter(|parts| !is_time(parts)).unzip();
    let word = WORDS.iter().find(|(word, _)| *word == text.trim()).map(|(word, _)| *word);
    let name = name.or(word).map(|name| name.replace(char::is_whitespace, ""));
    let mut reader = Reader { clauses: clauses(rule.unwrap_or(text)), ..Reader::default() };
    reader.clauses.reverse();
    while let Some((keyword, clause)) = reader.clauses.pop() {
        reader.clause(keyword, &clause)?;
    }
    reader.finish(name)
}

/// Each with the keyword before it. The first has "and".
fn clauses(rule: &str) -> Vec<(&'static str, String)> {
    let spaced = rule.split_whitespace().collect::<Vec<_>>().join(" ");
    let rule = OPERATOR_WORDS.iter().fold(spaced, |rule, (word, sign)| rule.replace(word, sign));
    let mut clauses = vec![("and", String::new())];
    for word in rule.split_whitespace() {
        match (KEYWORDS.iter().find(|it| **it == word), clauses.last_mut()) {
            (Some(keyword), _) => clauses.push((keyword, String::new())),
            (None, last) => last.into_iter().for_each(|(_, clause)| *clause += word),
        }
    }
    clauses
}

#[derive(Default)]
struct Reader {
    /// Those still to be read, the next one last.
    clauses: Vec<(&'static str, String)>,
    conditions: Vec<Condition>,
    /// A name for each condition.
    names: Vec<String>,
    hours: Option<usize>,
    /// With whether the spell fills all of it, unless it has a length of its own.
    time_of_day: Option<([u8; 2], bool)>,
}

impl Reader {
    fn next_after(&mut self, keywords: &[&str]) -> Option<String> {
        self.clauses.pop_if(|(keyword, _)| keywords.contains(keyword)).map(|(_, clause)| clause)
    }

    /// The two ends of `5 to 9`, `5..9`, `5-9` or, after `between`, `5 and 9`.
    fn ends(&mut self, clause: &str, joins: &[&str]) -> Option<[String; 2]> {
        let dash = || clause.char_indices().skip(1).find(|(_, c)| "-–".contains(*c));
        let dashed = || dash().map(|(at, dash)| (&clause[..at], &clause[at + dash.len_utf8()..]));
        match clause.split_once("..").or_else(dashed) {
            Some((from, to)) => Some([from.to_owned(), to.to_owned()]),
            None => Some([clause.to_owned(), self.next_after(joins)?]),
        }
    }

    fn clause(&mut self, keyword: &str, clause: &str) -> Result<()> {
        match keyword {
            "and" => self.condition(clause),
            "for" => {
                let number = clause.trim_end_matches(char::is_alphabetic);
                let each = match &clause[number.len()..] {
                    "h" | "hr" | "hrs" | "hour" | "hours" => 1,
                    "d" | "day" | "days" => 24,
                    _ => 0,
                };
                let hours = number.parse::<u16>().ok().map(|count| usize::from(count) * each);
                let hours = hours.filter(|it| (1..=LONGEST_HORIZON).contains(it));
                let hours = hours.with_context(|| format!("a spell lasts from 1 to {LONGEST_HORIZON} whole hours, as in \"for 3 hours\""))?;
                ensure!(self.hours.replace(hours).is_none(), "its length is given twice");
                Ok(())
            }
            "from" | "between" | "during" => {
                let joins: &[_] = if keyword == "between" { &["and", "to"] } else { &["to"] };
                let [from, to] = self.ends(clause, joins).context(Unreadable)?;
                let hours = ([hour_of_day(&from)?, hour_of_day(&to)?], keyword == "from");
                ensure!(
                    self.time_of_day.replace(hours).is_none(),
                    "its time of day is given twice"
                );
                Ok(())
            }
            "or" => bail!("all of a rule's conditions must hold, so for \"or\" give two rules"),
            _ => bail!(Unreadable),
        }
    }

    fn condition(&mut self, clause: &str) -> Result<()> {
        let clause = WORDS.iter().find(|(word, _)| *word == clause).map_or(clause, |(_, it)| it);
        let signs: Vec<_> = clause.match_indices(['<', '>']).collect();
        let side = |(at, sign): (usize, &str)| {
            let rest = &clause[at + 1..];
            (sign == ">", rest.starts_with('='), rest.strip_prefix('=').unwrap_or(rest))
        };
        match signs[..] {
            [only] => {
                let (is_above, inclusive, bound) = side(only);
                self.add(quantity(&clause[..only.0])?, (is_above, inclusive), bound, None)
            }
            // As in `5 < temperature < 25`.
            [first, second] => {
                let ((is_below, inclusive, rest), (is_above, also, bound)) =
                    (side(first), side(second));
                let quantity = quantity(rest.split(['<', '>']).next().unwrap_or(rest))?;
                self.add(
                    quantity,
                    (!is_below, inclusive),
                    &clause[..first.0],
                    split_unit(bound).1,
                )?;
                self.add(quantity, (is_above, also), bound, None)
            }
            [] => self.range(clause),
            _ => bail!(Unreadable),
        }
    }

    fn range(&mut self, clause: &str) -> Result<()> {
        let start = clause.find(|c: char| c.is_ascii_digit() || c == '-').unwrap_or(clause.len());
        let (name, mut rest) = (&clause[..start], clause[start..].to_owned());
        let (keyword, joins): (_, &[_]) = match self.clauses.last().filter(|_| rest.is_empty()) {
            Some(("between", _)) => ("between", &["and", "to"]),
            Some(("from", _)) => ("from", &["to"]),
            _ => ("", &["to"]),
        };
        rest = self.next_after(&[keyword]).unwrap_or(rest);
        ensure!(!rest.is_empty(), Unreadable);
        let (quantity, ends) = (quantity(name)?, self.ends(&rest, joins));
        if quantity.target().is_angle() || (name == "wind" && keyword == "from") {
            // A lone point is an eighth of the compass.
            let [from, to] = match ends {
                Some([from, to]) => [bearing(&from)?, bearing(&to)?],
                None => [bearing(&rest)? - 22.5, bearing(&rest)? + 22.5],
            };
            let [from, to] = [from, to].map(|degrees| degrees.rem_euclid(360.0));
            ensure!(from != to, "a sector needs two different directions");
            self.names.push(format!("wind_from_{from:.0}_to_{to:.0}"));
            self.conditions.push(Condition::Sector { from, to });
            return Ok(());
        }
        let [low, high] = ends.context(Unreadable)?;
        self.add(quantity, (true, true), &low, split_unit(&high).1)?;
        self.add(quantity, (false, true), &high, None)?;
        let [.., Condition::Beyond(low), Condition::Beyond(high)] = &self.conditions[..] else {
            return Ok(());
        };
        ensure!(low.value <= high.value, "a range has its lower end first");
        Ok(())
    }

    /// `shared` is the unit of a range's other end.
    fn add(
        &mut self,
        quantity: Quantity,
        (is_above, inclusive): (bool, bool),
        bound: &str,
        shared: Option<Unit>,
    ) -> Result<()> {
        let (variable, name) = (quantity.variable(), quantity.name());
        ensure!(
            !quantity.target().is_angle(),
            "a direction goes round, so it is never above or below a threshold; write \"wind from SW to NW\""
        );
        ensure!(
            quantity.target() != Target::CLOUD_COVER,
            "cloud has no band, so no chance can be given"
        );
        let (number, stated) = split_unit(bound);
        let number: f64 = number.parse().ok().context(Unreadable)?;
        let suited = |unit: Unit| {
            unit.meant_for(variable)
                .with_context(|| format!("{} is not a unit of {name}", unit.short_symbol()))
        };
        let stated = stated.or(shared).map(suited).transpose()?;
        let unit = stated.unwrap_or(variable.unit());
        let (value, number, symbol) =
            (unit.to_base(number) as f32, number as f32, unit.short_symbol());
        let is_floor = quantity.target().spec().floor == Some(value);
        ensure!(
            variable.possible().contains(&value) || is_floor,
            "{number} {symbol} is not a possible {name}"
        );
        let side = [["below", "at_most"], ["above", "at_least"]][usize::from(is_above)]
            [usize::from(inclusive)];
        let figure = number.to_string().replace('-', "minus_").replace('.', "_");
        self.names.push(format!("{name}_{side}_{figure}{}", stated.map_or("", Unit::abbreviation)));
        let written = (unit != variable.unit()).then(|| format!("{number} {symbol}"));
        self.conditions.push(Condition::Beyond(Threshold {
            quantity,
            value,
            is_above,
            inclusive,
            written,
        }));
        Ok(())
    }

    fn finish(self, name: Option<String>) -> Result<Event> {
        let (time_of_day, throughout) = self.time_of_day.unzip();
        let room = time_of_day.map(|[from, to]| usize::from((to + 47 - from) % 24 + 1));
        let hours = self.hours.or(room.filter(|_| throughout == Some(true))).unwrap_or(1);
        ensure!(
            room.is_none_or(|room| hours <= room),
            "{hours} hours do not fit into its time of day"
        );
        ensure!(
            name.as_ref().is_none_or(|name| name.len() <= LONGEST_NAME
                && name.starts_with(|c: char| c.is_ascii_lowercase())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')),
            "a name starts with a letter and has up to {LONGEST_NAME} letters, digits or _"
        );
        let length = (hours > 1).then(|| format!("_for_{hours}h"));
        let clock = time_of_day.map(|[from, to]| format!("_{from:02}_to_{to:02}"));
        let own_name = [self.names.join("_and_")].into_iter().chain(length).chain(clock).collect();
        Ok(Event {
            is_unnamed: name.is_none(),
            name: name.unwrap_or(own_name),
            conditions: self.conditions,
            hours,
            time_of_day,
        })
    }
}

fn quantity(name: &str) -> Result<Quantity> {
    let columns = Target::ALL.map(|target| (target.variable().name(), Quantity::Forecast(target)));
    let plain = name.replace(['_', '-'], "");
    let found =
        columns.into_iter().chain(ALIASES).find(|(known, _)| known.replace('_', "") == plain);
    found.map(|(_, quantity)| quantity).context(
        "the variable must be dew_point, precipitation, relative_humidity, wet_bulb, wind_gust, \
         temperature or wind_speed",
    )
}

/// The number, and the unit after it if there is one.
fn split_unit(bound: &str) -> (&str, Option<Unit>) {
    let number = bound.trim_end_matches(|c: char| !c.is_ascii_digit() && c != '.');
    let unit = bound[number.len()..].parse().ok();
    (if unit.is_some() { number } else { bound }, unit)
}

fn bearing(text: &str) -> Result<f32> {
    let winds = [("north", "n"), ("east", "e"), ("south", "s"), ("west", "w"), ("the", "")];
    let short = winds.iter().fold(text.to_owned(), |text, (long, short)| text.replace(long, short));
    let point = COMPASS.iter().position(|point| point.eq_ignore_ascii_case(&short));
    let degrees = || split_unit(text).0.parse().ok().filter(|it| (0.0..=360.0).contains(it));
    let found = point.map(|index| index as f32 * 22.5).or_else(degrees);
    found.with_context(|| format!("{text:?} is not a direction; write one like SW or 225"))
}

/// From `8`, `08:00` or `8pm`.
fn hour_of_day(text: &str) -> Result<u8> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let hour = number.strip_suffix(":00").unwrap_or(number).parse::<u8>().ok();
    let hour = match (hour, &text[number.len()..]) {
        (Some(hour @ 0..=24), "" | "h") => Some(hour),
        (Some(hour @ 1..=12), "am") => Some(hour % 12),
        (Some(hour @ 1..=12), "pm") => Some(hour % 12 + 12),
        _ => None,
    };
    hour.with_context(|| {
        format!("{text:?} is not a time of day; write whole hours, like 8 or 08:00")
    })
}
