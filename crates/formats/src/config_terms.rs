//! The readers' advice names flags. This turns it into the keys of a nightly config, or into the
//! arguments of a Python call.

/// Each flag, its config key if it has one, and its argument.
const FLAGS: [(&str, &str, &str); 11] = [
    ("--fetch", "", "fetch"),
    ("--restart", "", "restart"),
    ("--stations", "inputs.stations", "stations"),
    ("--grid", "inputs.grids", "grid"),
    ("--guidance", "inputs.guidance", "guidance"),
    ("--time-zone", "inputs.hints.time_zone", "time_zone"),
    ("--date-order", "inputs.hints.date_order", "date_order"),
    ("--station-id", "inputs.hints.station_id", "station_id"),
    ("--column", "inputs.hints.columns", "columns"),
    ("--profile", "inputs.hints.profile", "profile"),
    ("--unit", "inputs.hints.units", "units"),
];
/// The words after a flag that are its value, other than `WHAT=VALUE`.
const VALUES: [&str; 5] = ["UTC", "ZONE", "dmy", "mdy", "ymd"];

#[derive(Clone, Copy, PartialEq)]
enum Terms {
    Config,
    Python,
}

/// `pass --unit temperature=F` becomes `set inputs.hints.units.temperature = "F"`.
pub fn in_config_terms(message: &str) -> String {
    in_terms(message, Terms::Config)
}

/// `pass --unit temperature=F` becomes `pass units={"temperature": "F"}`.
pub fn in_python_terms(message: &str) -> String {
    in_terms(message, Terms::Python)
}

fn in_terms(message: &str, terms: Terms) -> String {
    // Only the command has a setting for a lone station's place.
    let message = message.replace(", or --latitude and --longitude", "");
    message.split('\n').map(|line| line_in_terms(line, terms)).collect::<Vec<_>>().join("\n")
}

fn line_in_terms(line: &str, terms: Terms) -> String {
    let mut words = line.split(' ').peekable();
    let mut out: Vec<String> = Vec::new();
    while let Some(word) = words.next() {
        let (flag, end) = split_punctuation(word);
        let found = FLAGS.iter().find(|(known, ..)| *known == flag);
        let Some((_, key, argument)) =
            found.filter(|it| terms == Terms::Python || !it.1.is_empty())
        else {
            out.push(word.to_owned());
            continue;
        };
        match out.last_mut() {
            Some(last) if terms == Terms::Config && (last == "pass" || last == "give") => {
                *last = "set".into()
            }
            Some(last) if last == "after" => *last = "in".into(),
            Some(last) if last == "a" => *last = "a profile, named by".into(),
            _ => {}
        }
        let is_value = |next: &&str| {
            end.is_empty() && (next.contains('=') || VALUES.contains(&split_punctuation(next).0))
        };
        let value = words.next_if(is_value).map(split_punctuation);
        let (value, end) = value.map_or((None, end), |(value, end)| (Some(value), end));
        let setting = match (terms, value, value.and_then(|value| value.split_once('='))) {
            (Terms::Config, _, Some((what, value))) => format!("{key}.{what} = {value:?}"),
            (Terms::Config, Some(value), _) => format!("{key} = {value:?}"),
            (Terms::Config, ..) => key.to_string(),
            (Terms::Python, _, Some((what, value))) => {
                format!("{argument}={{{what:?}: {value:?}}}")
            }
            (Terms::Python, Some(value), _) => format!("{argument}={value:?}"),
            (Terms::Python, ..) => format!("`{argument}`"),
        };
        let is_listed = words.peek().is_some_and(|next| next.starts_with("--")) && end.is_empty();
        out.push(setting + if terms == Terms::Python && is_listed { "," } else { end });
    }
    out.join(" ")
}

fn split_punctuation(word: &str) -> (&str, &str) {
    word.split_at(word.trim_end_matches([',', ';', '.', ':', ')']).len())
}

#[test]
fn flags_become_keys_and_the_rest_stays() {
    for (flags, keys) in [
        (
            "pass --time-zone if they are local, or --time-zone UTC",
            r#"set inputs.hints.time_zone if they are local, or inputs.hints.time_zone = "UTC""#,
        ),
        (
            "pass --unit wind_speed=km/h, or --column time=NAME",
            r#"set inputs.hints.units.wind_speed = "km/h", or inputs.hints.columns.time = "NAME""#,
        ),
        (
            "or in a --profile\n  pass --time-zone ZONE\n",
            "or in a profile, named by inputs.hints.profile\n  set inputs.hints.time_zone = \"ZONE\"\n",
        ),
        ("it belongs after --grid or --guidance", "it belongs in inputs.grids or inputs.guidance"),
        ("my--grid.csv:  \"--\" --stations2", "my--grid.csv:  \"--\" --stations2"),
    ] {
        assert_eq!(in_config_terms(flags), keys);
    }
}

#[test]
fn flags_become_arguments() {
    assert_eq!(
        in_python_terms("pass --unit temperature=F --time-zone ZONE, or --restart"),
        r#"pass units={"temperature": "F"}, time_zone="ZONE", or `restart`"#
    );
}
