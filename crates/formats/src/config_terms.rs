//! The readers' advice names flags. This turns it into the keys of a nightly config.

const KEYS: [(&str, &str); 9] = [
    ("--stations", "inputs.stations"),
    ("--grid", "inputs.grids"),
    ("--guidance", "inputs.guidance"),
    ("--time-zone", "inputs.hints.time_zone"),
    ("--date-order", "inputs.hints.date_order"),
    ("--station-id", "inputs.hints.station_id"),
    ("--column", "inputs.hints.columns"),
    ("--profile", "inputs.hints.profile"),
    ("--unit", "inputs.hints.units"),
];
/// The words after a flag that are its value, other than `WHAT=VALUE`.
const VALUES: [&str; 5] = ["UTC", "ZONE", "dmy", "mdy", "ymd"];

/// `pass --unit temperature=F` becomes `set inputs.hints.units.temperature = "F"`.
pub fn in_config_terms(message: &str) -> String {
    // A config has no key for a lone station's place.
    let message = message.replace(", or --latitude and --longitude", "");
    message.split('\n').map(line_in_config_terms).collect::<Vec<_>>().join("\n")
}

fn line_in_config_terms(line: &str) -> String {
    let mut words = line.split(' ').peekable();
    let mut out: Vec<String> = Vec::new();
    while let Some(word) = words.next() {
        let (flag, end) = split_punctuation(word);
        let Some((_, key)) = KEYS.iter().find(|(known, _)| *known == flag) else {
            out.push(word.to_owned());
            continue;
        };
        match out.last_mut() {
            Some(last) if last == "pass" || last == "give" => *last = "set".into(),
            Some(last) if last == "after" => *last = "in".into(),
            Some(last) if last == "a" => *last = "a profile, named by".into(),
            _ => {}
        }
        let is_value = |next: &&str| {
            end.is_empty() && (next.contains('=') || VALUES.contains(&split_punctuation(next).0))
        };
        out.push(match words.next_if(is_value).map(split_punctuation) {
            Some((value, end)) => match value.split_once('=') {
                Some((what, value)) => format!("{key}.{what} = {value:?}{end}"),
                None => format!("{key} = {value:?}{end}"),
            },
            None => format!("{key}{end}"),
        });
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
