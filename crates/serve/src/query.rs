//! The parameters in a request's address.

use std::str::FromStr;

use percent_encoding::percent_decode_str;

use crate::reply::Refusal;

pub(crate) struct Query(Vec<(String, String)>);

pub(crate) fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

impl Query {
    pub fn parse(text: &str) -> Self {
        let pairs = text.split('&').filter(|it| !it.is_empty()).map(|pair| {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            (decoded(name), decoded(&value.replace('+', " ")))
        });
        Self(pairs.collect())
    }

    /// The last value of `name`.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().rfind(|(found, _)| found == name).map(|(_, value)| value.as_str())
    }

    /// The items of `name`, which may be repeated, or separated by commas, or both.
    pub fn list<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let values = self.0.iter().filter(move |(found, _)| found == name);
        values.flat_map(|(_, value)| value.split(',')).map(str::trim).filter(|it| !it.is_empty())
    }

    /// `expected` ends the sentence "It must be".
    pub fn parsed<T: FromStr>(
        &self,
        name: &str,
        expected: &str,
        is_valid: impl Fn(&T) -> bool,
    ) -> Result<Option<T>, Refusal> {
        let parse = |text: &str| {
            text.trim().parse().ok().filter(&is_valid).ok_or_else(|| invalid(name, text, expected))
        };
        self.get(name).map(parse).transpose()
    }

    /// What the value of `name` stands for among `choices`, of which the first is the default.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<T, Refusal> {
        let Some(text) = self.get(name) else { return Ok(choices[0].1) };
        let found = choices.iter().find(|(choice, _)| choice.eq_ignore_ascii_case(text));
        let names = || choices.iter().map(|(choice, _)| *choice).collect::<Vec<_>>().join(" or ");
        found.map(|&(_, value)| value).ok_or_else(|| invalid(name, text, &names()))
    }
}

pub(crate) fn invalid(name: &str, text: &str, expected: &str) -> Refusal {
    Refusal::bad_request(format!("Parameter '{name}' cannot be {text:?}. It must be {expected}."))
}
