//! What a column's name says about its meaning and unit.

use std::collections::HashMap;
use std::sync::LazyLock;

use stationcast_core::spelling::squash;
use stationcast_core::{Dimension, Unit, Variable};

use crate::options::zone::StatedZone;
use crate::text::number::plain_decimal;
use crate::text::stamp;
use crate::vocabulary::{
    self, AT_SEA_LEVEL, AT_THE_STATION, ENDINGS, FILLERS, NOT_THE_READING, OTHER_READINGS,
    OTHER_THINGS, OTHER_UNITS, QUALIFIERS, TIME_QUALIFIERS,
};
use crate::{DateOrder, Role};

static NAMES: LazyLock<HashMap<&str, (Role, MatchConfidence)>> = LazyLock::new(|| {
    let mut names = HashMap::new();
    let values = Variable::ALL.map(|it| (Role::Value(it), vocabulary::names_of(it).headers));
    for &(role, kinds) in vocabulary::KEY_COLUMNS.iter().chain(&values) {
        for (words, confidence) in kinds.into_iter().zip([
            MatchConfidence::Usual,
            MatchConfidence::Vague,
            MatchConfidence::Weak,
        ]) {
            names.extend(words.split_whitespace().map(|name| (name, (role, confidence))));
        }
    }
    names
});

/// How surely a name means its role; the first is the surest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MatchConfidence {
    /// The user named this column.
    Chosen,
    /// A profile did.
    Profiled,
    /// The product's own name.
    Exact,
    Usual,
    Vague,
    /// A usual name among other words.
    Loose,
    /// A vague name among other words, a rare one, or the look of the cells.
    Weak,
    FromFileName,
}

impl MatchConfidence {
    pub fn loosened(self) -> Self {
        if self <= Self::Usual { Self::Loose } else { Self::Weak }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Meaning {
    pub role: Role,
    pub confidence: MatchConfidence,
    pub unit: StatedUnit,
    /// Seconds east of UTC, for a time.
    pub offset: Option<i32>,
    /// For an elevation.
    pub in_feet: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatedUnit {
    Nothing,
    Unit(Unit),
    /// Text in a unit's place that is no known unit of the variable.
    Unknown(String),
}

pub fn meaning(name: &str) -> Option<Meaning> {
    // Every row of a table without a header is tried as one.
    if name.len() > 200 || plain_decimal(name.as_bytes()).is_some() {
        return None;
    }
    match plain_meaning(name) {
        Some(found) if found.role == Role::Value(Variable::Precipitation) => {
            form_of_precipitation(name, found)
        }
        Some(found)
            if found.role == Role::Value(Variable::Pressure)
                && found.confidence > MatchConfidence::Usual =>
        {
            level_of_pressure(name).or(Some(found))
        }
        None => highest_wind(name)
            .or_else(|| level_of_pressure(name))
            .or_else(|| after_unit(name))
            .or_else(|| nested_coordinate(name)),
        found => found,
    }
}

/// As in `Abs. Luftdruck` and `Barometer (relative)`.
fn level_of_pressure(name: &str) -> Option<Meaning> {
    let words = words(name);
    let is_in = |list: &str, word: &String| list.split(' ').any(|it| it == word);
    let levels = [
        (AT_THE_STATION, Variable::StationPressure, MatchConfidence::Vague),
        (AT_SEA_LEVEL, Variable::Pressure, MatchConfidence::Usual),
    ];
    let (list, variable, confidence) =
        levels.into_iter().find(|(list, ..)| words.iter().any(|word| is_in(list, word)))?;
    let rest: Vec<_> = words.into_iter().filter(|it| !is_in(list, it) && it != "level").collect();
    let found = plain_meaning(&rest.join(" "))?;
    (found.role == Role::Value(Variable::Pressure)).then_some(Meaning {
        role: Role::Value(variable),
        confidence,
        ..found
    })
}

/// As in `°C Air Temperature`. `In Temp` is a room's.
fn after_unit(name: &str) -> Option<Meaning> {
    let (unit, rest) = name.trim().split_once(' ')?;
    unit.parse::<Unit>().ok().filter(|_| !unit.eq_ignore_ascii_case("in"))?;
    meaning(&format!("{rest} ({unit})")).filter(|it| matches!(it.unit, StatedUnit::Unit(_)))
}

/// As JSON's `city.coord.lat`.
fn nested_coordinate(name: &str) -> Option<Meaning> {
    let found = plain_meaning(name.rsplit_once('.')?.1)?;
    matches!(found.role, Role::Latitude | Role::Longitude)
        .then_some(Meaning { confidence: MatchConfidence::Weak, ..found })
}

/// A rate's unit, or the hour in its name, makes precipitation another form of it.
fn form_of_precipitation(name: &str, found: Meaning) -> Option<Meaning> {
    let as_form = |form| described(name, Role::Value(form), found.confidence);
    let rate = as_form(Variable::PrecipitationRate);
    let is_period =
        |word: &String| word.starts_with(|c: char| c.is_ascii_digit()) && word.contains(['h', 'd']);
    match matches!(rate.unit, StatedUnit::Unit(_)) {
        true => Some(rate),
        _ if squash(name).contains("hourly") => {
            Some(Meaning { role: Role::Value(Variable::PrecipitationLastHour), ..found })
        }
        _ if has_word(name, "day daily week month year since")
            || words(name).iter().any(is_period) =>
        {
            None
        }
        _ => Some(found),
    }
}

/// As in `WS_ms_Max` and `Wind speed (max)`.
fn highest_wind(name: &str) -> Option<Meaning> {
    let mut rest = words(name);
    let count = rest.len();
    rest.retain(|word| word != "max" && word != "maximum");
    let found = plain_meaning(&rest.join(" ")).filter(|_| rest.len() < count)?;
    let roles = [Variable::WindSpeed, Variable::WindGust].map(Role::Value);
    let gust = Meaning { role: roles[1], confidence: MatchConfidence::Weak, ..found };
    roles.contains(&found.role).then_some(gust)
}

fn plain_meaning(name: &str) -> Option<Meaning> {
    let (outside, brackets) = split_brackets(name);
    // As in `Pressure (sea level)`.
    for text in brackets.iter().filter(|text| text.len() > 2) {
        if let Some((role @ Role::Value(_), _)) = NAMES.get(&*squash(&format!("{outside}{text}"))) {
            return Some(described(&name.replacen(text, "", 1), *role, MatchConfidence::Usual));
        }
    }
    let zoned = || match split_zone(&outside) {
        (rest, Some(_)) if squash(&rest).is_empty() => {
            Some((Role::Time, MatchConfidence::Usual, None))
        }
        (rest, Some(_)) => look_up(&rest).filter(|(role, ..)| !matches!(role, Role::Value(_))),
        (_, None) => None,
    };
    let (role, mut confidence, unit) =
        look_up(outside.trim()).or_else(zoned).or_else(|| look_up_loosely(&outside))?;
    for text in brackets.iter().filter(|_| matches!(role, Role::Value(_))) {
        let plain = squash(text);
        // The `min` of `10 min` is no minimum.
        let after_digit = |(at, _): (usize, _)| plain[..at].ends_with(|c: char| c.is_ascii_digit());
        let is_period = plain.match_indices("min").any(after_digit);
        let is_other = |word: &str| plain.contains(word) && !(is_period && word == "min");
        if NOT_THE_READING.split(' ').any(is_other)
            || !is_period && !plain.contains("aboveground") && is_other_reading(text)
        {
            return None;
        }
        confidence = if is_period { confidence.loosened() } else { confidence };
    }
    let mut found = described(name, role, confidence);
    if let Some(unit) = unit {
        found.unit = StatedUnit::Unit(unit);
    }
    Some(found)
}

/// Reads a name as the longest known word, with only qualifiers and a unit round it.
fn look_up(name: &str) -> Option<(Role, MatchConfidence, Option<Unit>)> {
    let word = squash(&name.replace(" in ", " "));
    let word = strip_any(&word, QUALIFIERS).or(strip_any(&word, TIME_QUALIFIERS)).unwrap_or(&word);
    word.char_indices().rev().find_map(|(at, last)| {
        let (start, rest) = word.split_at(at + last.len_utf8());
        let &(role, confidence) = NAMES.get(start)?;
        let exact = squash(name) == squash(role.name()) && confidence == MatchConfidence::Usual;
        Some((role, if exact { MatchConfidence::Exact } else { confidence }, suffix(rest, role)?))
    })
}

/// Reads a reading's name without the words that add nothing to it, wherever they stand.
fn look_up_loosely(name: &str) -> Option<(Role, MatchConfidence, Option<Unit>)> {
    let is_filler = |word: &String| {
        let unit = word.trim_start_matches(|c: char| c.is_ascii_digit());
        match (word[..word.len() - unit.len()].parse::<u8>(), unit) {
            (Ok(..=10), "m") | (Ok(..=60), "min" | "mins" | "minute") | (Ok(1), "h") => true,
            _ => FILLERS.split_whitespace().any(|filler| filler == word),
        }
    };
    // HOBO's `Ch:1 - Temperature`.
    let name =
        name.strip_prefix("Ch:").and_then(|it| it.split_once(" - ")).map_or(name, |(_, it)| it);
    let name = ENDINGS.iter().fold(name.to_owned(), |name, ending| name.replace(ending, ""));
    let rest: String = words(&name).into_iter().filter(|word| !is_filler(word)).collect();
    let (role, confidence, unit) =
        look_up(&rest).filter(|(role, ..)| matches!(role, Role::Value(_)))?;
    // One letter among other words is too little.
    (rest.len() > 1).then_some((role, confidence.loosened(), unit))
}

/// Squashed, and split at marks and before a capital that follows a small letter.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in name.chars().take(200) {
        spaced.extend((c.is_uppercase() && last.is_lowercase()).then_some(' '));
        spaced.push(c);
        last = c;
    }
    spaced.split(|c: char| !c.is_alphanumeric()).map(squash).filter(|it| !it.is_empty()).collect()
}

fn has_word(name: &str, list: &str) -> bool {
    let is = |word: &str, known: &str| word == known || known.len() >= 5 && word.starts_with(known);
    words(name).iter().any(|word| list.split(' ').any(|known| is(word, known)))
}

/// A maximum, a gust, a room's temperature or the like.
pub fn is_other_reading(name: &str) -> bool {
    has_word(name, OTHER_READINGS)
}

/// Known to be none of the product's variables.
pub fn is_other(name: &str) -> bool {
    is_other_reading(name) || has_word(name, OTHER_THINGS)
}

/// As pandas and R write an index.
pub fn is_nameless(name: &str) -> bool {
    ["", "unnamed0", "index", "indexlevel0"].contains(&&*squash(name))
}

/// Of equally sure names the lowest is taken: the outdoor one, then the plain one, then a mean.
pub fn preference(name: &str) -> u8 {
    match (has_word(name, "outdoor outside out aussen"), has_word(name, "avg average mean")) {
        (true, is_mean) => is_mean.into(),
        (false, is_mean) => 2 + u8::from(is_mean),
    }
}

/// The variable, and perhaps the unit, in a name such as `hourly_wind_speed_kmh_2020`.
pub fn in_file_name(stem: &str) -> Option<Meaning> {
    let words = words(stem);
    let phrases = (1..=4).rev().flat_map(|count| words.windows(count)).map(|it| it.join(" "));
    // A file called `temp` is more often a temporary one.
    let mut found = phrases
        .filter(|it| it.len() > 4 || it == "wind" || it == "t2m")
        .filter_map(|it| meaning(&it));
    let found = found
        .find(|it| matches!(it.role, Role::Value(_)) && it.confidence <= MatchConfidence::Vague)?;
    (!is_other_reading(stem))
        .then_some(Meaning { confidence: MatchConfidence::FromFileName, ..found })
}

/// The zone in a time's name, where that is not an offset.
pub fn zone(name: &str) -> Option<StatedZone> {
    if words(name).iter().any(|word| word == "lst" || word == "standard") {
        return Some(StatedZone::Standard);
    }
    let (_, brackets) = split_brackets(name);
    let mut others = brackets.iter().filter(|text| text.split('/').all(|it| meaning(it).is_none()));
    others.find_map(|text| StatedZone::named(text))
}

/// From a name such as `Date (MM/DD/YYYY)`.
pub fn date_order(name: &str) -> Option<DateOrder> {
    let orders = [("ddmmyy", DateOrder::DayFirst), ("mmddyy", DateOrder::MonthFirst)];
    orders.into_iter().find(|(letters, _)| squash(name).contains(letters)).map(|(_, order)| order)
}

/// The unit or zone in the name of a column whose role is known.
pub fn described(name: &str, role: Role, confidence: MatchConfidence) -> Meaning {
    let (outside, brackets) = split_brackets(name);
    let offset = brackets.iter().chain([&outside]).find_map(|text| split_zone(text).1);
    let mut unit = StatedUnit::Nothing;
    if let Role::Value(variable) = role {
        let last_word = outside.trim().rsplit_once([' ', '_', ',']).map(|(_, word)| word);
        if let Some(found) =
            last_word.and_then(|word| word.parse::<Unit>().ok()?.meant_for(variable))
        {
            unit = StatedUnit::Unit(found);
        }
        for part in brackets.iter().flat_map(|text| text.split([',', ';'])) {
            match (stated(part, role), &unit) {
                (StatedUnit::Unknown(_), _) if !is_like_a_unit(part) => {}
                (StatedUnit::Nothing, _) | (StatedUnit::Unknown(_), StatedUnit::Unit(_)) => {}
                (found, _) => unit = found,
            }
        }
    }
    let in_feet = ["ft", "feet"].iter().any(|feet| squash(name).ends_with(feet));
    Meaning { role, confidence, unit, offset, in_feet }
}

/// What text in a unit's place, such as a cell of a units row, says.
pub fn stated(text: &str, role: Role) -> StatedUnit {
    let word = squash(text);
    match suffix(word.strip_prefix("in").filter(|_| text.starts_with("in ")).unwrap_or(&word), role)
    {
        Some(Some(unit)) => StatedUnit::Unit(unit),
        Some(None) => StatedUnit::Nothing,
        // Degrees go by many names and signs.
        None if matches!(role, Role::Value(it) if it.dimension() == Dimension::Angle)
            && !is_scale(text) =>
        {
            StatedUnit::Nothing
        }
        None => StatedUnit::Unknown(text.trim().to_owned()),
    }
}

/// Tenths, tens, Beaufort and the like.
fn is_scale(text: &str) -> bool {
    let marks = ["0.1", "0,1", "1/10", "10s", "x10", "*10", "tens"];
    marks.iter().any(|mark| text.contains(mark)) || has_word(text, OTHER_UNITS)
}

/// Other text in brackets names a place or a sensor.
fn is_like_a_unit(text: &str) -> bool {
    let word = squash(text);
    let is_symbol = word.len() <= 3 && word.bytes().all(|byte| byte.is_ascii_alphabetic());
    let has_sign = text.contains(['/', '°', '%']) && !text.contains("S/N");
    let has_unit = words(text).iter().any(|it| it.len() > 2 && Unit::from_squashed(it).is_some());
    is_symbol || has_sign || has_unit || is_scale(text) || has_word(text, "per second")
}

/// Reads what follows a name as qualifiers and at most one unit. `None` if it is anything else.
fn suffix(rest: &str, role: Role) -> Option<Option<Unit>> {
    if rest.is_empty() {
        return Some(None);
    }
    let allowed = match role {
        Role::Value(_) => QUALIFIERS,
        Role::Time | Role::Date | Role::Hour | Role::IssueTime => TIME_QUALIFIERS,
        Role::Latitude | Role::Longitude => "degrees deg dd decimal north east n e wgs84",
        Role::Lead => "hours hour hrs h minutes min",
        Role::Elevation => "meters metres masl msl asl m feet ft",
        _ => return None,
    };
    let qualified = allowed.split(' ').find_map(|word| suffix(rest.strip_prefix(word)?, role));
    let Role::Value(variable) = role else { return qualified };
    qualified.or_else(|| {
        let bare = allowed.split(' ').filter_map(|word| rest.strip_suffix(word));
        let unit = [rest].into_iter().chain(bare).find_map(Unit::from_squashed)?;
        // "Degrees" alone does not say which scale a temperature is on.
        let vague = unit == Unit::Degrees && variable.dimension() == Dimension::Temperature;
        if vague { Some(None) } else { unit.meant_for(variable).map(Some) }
    })
}

fn strip_any<'a>(word: &'a str, prefixes: &str) -> Option<&'a str> {
    prefixes.split(' ').find_map(|prefix| word.strip_prefix(prefix))
}

pub fn without_brackets(name: &str) -> String {
    split_brackets(name).0.trim().to_owned()
}

/// The text outside brackets, and that within each pair.
pub fn split_brackets(name: &str) -> (String, Vec<String>) {
    let (mut outside, mut inside, mut depth) = (String::new(), Vec::<String>::new(), 0_usize);
    for c in name.chars() {
        match (c, inside.last_mut()) {
            ('(' | '[' | '{' | '（', _) => {
                depth += 1;
                inside.push(String::new());
            }
            (')' | ']' | '}' | '）', _) => depth = depth.saturating_sub(1),
            (_, Some(text)) if depth > 0 => text.push(c),
            _ => outside.push(c),
        }
    }
    (outside, inside)
}

/// Takes a zone such as `UTC`, `GMT-05:00` or `CET` out of a name.
pub fn split_zone(name: &str) -> (String, Option<i32>) {
    let lower = name.to_lowercase();
    if let Some(at) = lower.find("utc").or(lower.find("gmt")) {
        if let Some(offset) = stamp::numeric_offset(&lower[at..]) {
            return (lower[..at].to_owned(), Some(offset));
        }
        if !lower[at + 3..].contains(|c: char| c.is_ascii_digit()) {
            return (format!("{}{}", &lower[..at], &lower[at + 3..]), Some(0));
        }
    }
    let (rest, last) = lower.trim().rsplit_once([' ', '_']).unwrap_or(("", lower.trim()));
    match stamp::abbreviation(last).or(stamp::numeric_offset(last)) {
        // "West" is a direction, and "z" alone a height.
        Some(offset) if last != "west" && lower != "z" => (rest.to_owned(), Some(offset)),
        _ => (lower.clone(), None),
    }
}

#[cfg(test)]
mod tests {
    use stationcast_core::Variable::{Pressure, StationPressure, Temperature, WindSpeed};

    use super::*;

    #[test]
    fn names_give_their_variable_and_unit() {
        for (name, variable, unit) in [
            ("Air Temperature (°F)", Temperature, Some(Unit::Fahrenheit)),
            ("TempOutC", Temperature, Some(Unit::Celsius)),
            ("tempf", Temperature, Some(Unit::Fahrenheit)),
            ("AirTC_Avg", Temperature, Some(Unit::Celsius)),
            ("Temp, °F (LGR S/N: 10)", Temperature, Some(Unit::Fahrenheit)),
            ("Ch:1 - Temperature   (°C)", Temperature, Some(Unit::Celsius)),
            ("temperature_2m [K]", Temperature, Some(Unit::Kelvin)),
            ("Temperatur in °C", Temperature, Some(Unit::Celsius)),
            ("TEMP (deg)", Temperature, None),
            ("WS_ms_Avg", WindSpeed, Some(Unit::MetresPerSecond)),
            ("Avg Wind Speed km/h", WindSpeed, Some(Unit::KilometresPerHour)),
            ("wind_speed_10m (kn)", WindSpeed, Some(Unit::Knots)),
            ("Wind Dir (°)", Variable::WindDirection, None),
            ("Temperature (garden)", Temperature, None),
            ("Wind speed (roof mast) [m/s]", WindSpeed, Some(Unit::MetresPerSecond)),
            ("WS_ms_S_WVT", WindSpeed, Some(Unit::MetresPerSecond)),
            ("Prevailing Wind Direction", Variable::WindDirection, None),
            ("Pressure (station) [hPa]", StationPressure, Some(Unit::Hectopascals)),
            ("Ilman lämpötila (degC)", Temperature, Some(Unit::Celsius)),
            ("Prędkość wiatru", WindSpeed, None),
            ("풍향(16방위)", Variable::WindDirection, None),
            ("WS_ms_Max", Variable::WindGust, Some(Unit::MetresPerSecond)),
            ("Gust Speed, mph", Variable::WindGust, Some(Unit::MilesPerHour)),
            ("Rel Hum (%)", Variable::RelativeHumidity, None),
            ("Rain - in", Variable::Precipitation, Some(Unit::Inches)),
            ("Rain (mm/h)", Variable::PrecipitationRate, Some(Unit::MillimetresPerHour)),
            ("Hourly Rain (mm)", Variable::PrecipitationLastHour, Some(Unit::Millimetres)),
            ("dailyrainin", Variable::PrecipitationAccumulated, Some(Unit::Inches)),
            ("precipitation_6h", Variable::Precipitation6h, None),
            ("baromin", Pressure, Some(Unit::InchesOfMercury)),
        ] {
            let found = meaning(name).unwrap();
            let unit = unit.map_or(StatedUnit::Nothing, StatedUnit::Unit);
            assert_eq!((found.role, found.unit), (Role::Value(variable), unit), "{name}");
        }
    }

    #[test]
    fn look_alikes_are_not_taken() {
        for name in [
            "temp_max",
            "Temp (min)",
            "Max Daily Gust",
            "Rain (24h)",
            "precipitation_probability",
            "inHumidity",
            "tempinf",
            "soil temp",
            "Temp Flag",
            "Temp (living room)",
            "PTemp_C_Avg",
            "WindDir_SD1_WVT",
            "wind_speed_80m",
            "temp2",
        ] {
            assert_eq!(meaning(name), None, "{name}");
        }
        assert_eq!(meaning("Wind (Bft)").unwrap().unit, StatedUnit::Unknown("Bft".into()));
    }

    #[test]
    fn names_give_their_zone() {
        for (name, hours) in [("time_utc", 0), ("Date Time, GMT-05:00", -5), ("Zeit (MEZ)", 1)] {
            let found = meaning(name).unwrap();
            assert_eq!((found.role, found.offset), (Role::Time, Some(hours * 3600)), "{name}");
        }
    }
}
