//! What a column's name says about its meaning and unit.

use std::collections::HashMap;
use std::sync::LazyLock;

use stationcast_data::Variable::{
    DewPoint, Pressure, StationPressure, Temperature, WindDirection, WindSpeed,
};

use crate::stamp;
use crate::units::squash;
use crate::{Role, Unit};

/// For each role its usual names, then vague ones that count only if no column has a usual one.
#[rustfmt::skip]
const VOCABULARY: [(Role, &str, &str); 19] = [
    (Role::Station, "station stationid stationsid stationcode stationnumber stationno stationnr stn stnid stid siteid sitecode site ghcnid climateid locationid estacion estacao",
        "id code location origin wmo wmoid icao sensorid deviceid uniqueid"),
    (Role::Name, "name stationname stationsname sitename locationname nom nomdelastation nombre nome naam", ""),
    (Role::Latitude, "latitude lat geogrbreite breite breitengrad latitud", ""),
    (Role::Longitude, "longitude lon long lng geogrlaenge laenge lange langengrad longitud", ""),
    (Role::Elevation, "elevation elev altitude alt stationshoehe hoehe hohe altitud", "height z"),
    (Role::Time, "time timestamp datetime dateandtime validtime valid obstime observationtime observed observedat recordedat createdat timehour zeit uhrzeit zeitstempel zeitpunkt datumzeit datumuhrzeit fechahora datahora dateheure horodatage tijd datumtijd 时间 日時 время",
        "ts dt ds epoch unixtime unixtimestamp timeofday"),
    (Role::Date, "date obsdate observationdate validdate yyyymmdd datum fecha data 日期 дата", ""),
    (Role::Year, "year yr yyyy jahr jaar annee ano anno", "yy"),
    (Role::Month, "month mon mo monat maand mois mes", "mm"),
    (Role::Day, "day dy dayofmonth tag dag jour dia", "dd da"),
    (Role::Hour, "hour hr hh hhmm hourofday stunde uur heure hora ora", "h"),
    (Role::Minute, "minute minutes minuto", "min mi mn"),
    (Role::IssueTime, "issuetime issued issuedat inittime initialtime initializationtime referencetime forecastreferencetime reftime runtime basetime", "run init"),
    (Role::Value(Temperature), "temperature temp airtemperature airtemp tempair temperatureair tair airt t2m drybulb drybulbtemperature drybulbtemp outtemp tempout temperatur lufttemperatur aussentemperatur außentemperatur temperatura temperaturadoar temperatuur 温度 气温 気温 температура",
        "t ta tt tmp"),
    (Role::Value(WindSpeed), "windspeed windspd wspd wspeed windvelocity windgeschwindigkeit windsnelheid vitesseduvent vitessevent velocidaddelviento velocidadviento velocidadedovento 风速 風速 скоростьветра",
        "wind ws ff speed wnd vent viento vento"),
    (Role::Value(WindDirection), "winddirection winddir wdir windfromdirection windbearing winddeg windrichtung windrichting directionduvent direcciondelviento direccionviento direcaodovento 风向 風向",
        "wd dir direction drct"),
    (Role::Value(DewPoint), "dewpoint dewpointtemperature dewpointtemp dewpt dewp dwpt tdew d2m taupunkt dauwpunt pointderosee puntoderocio", "td dew dp"),
    (Role::Value(Pressure), "sealevelpressure pressuresealevel meansealevelpressure airpressureatsealevel pressuremsl mslp slp msl prmsl relativepressure relpressure qff",
        "pressure pres press airpressure barometricpressure atmosphericpressure barometer barom baro bar qnh p luftdruck luchtdruk pression presion pressao 气压 давление"),
    (Role::Value(StationPressure), "stationpressure stationlevelpressure stnpress stnpressure surfacepressure surfaceairpressure absolutepressure abspressure qfe", "sp"),
];

/// The names of guidance's source column, the surest first. Observations use them for other things.
pub const SOURCE_NAMES: &str = "source sourcename model modelname weathermodel nwp nwpmodel provider modell modele modelo quelle";

/// Words before or after a name that leave its meaning as it is.
const QUALIFIERS: &str = "average avg mean hourly outdoor outside ambient smp 2m 10m at2m at10m";
const TIME_QUALIFIERS: &str = "local lst iso iso8601 unix ending";
/// Words in brackets that make a column something else.
const OTHER_THINGS: &str = "max min gust indoor inside soil water flag quality";

static NAMES: LazyLock<HashMap<&str, (Role, Rank)>> = LazyLock::new(|| {
    let mut names = HashMap::new();
    for (role, usual, vague) in VOCABULARY {
        names.extend(usual.split(' ').map(|name| (name, (role, Rank::Usual))));
        names.extend(vague.split_terminator(' ').map(|name| (name, (role, Rank::Vague))));
    }
    names
});

/// How surely a name means its role; the first is the surest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// The user named this column.
    Chosen,
    /// The product's own name.
    Exact,
    Usual,
    Vague,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Meaning {
    pub role: Role,
    pub rank: Rank,
    pub unit: Stated,
    /// Seconds east of UTC, for a time.
    pub offset: Option<i32>,
    /// For an elevation.
    pub in_feet: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stated {
    Nothing,
    Unit(Unit),
    /// Text in a unit's place that is no known unit of the variable.
    Unknown(String),
}

pub fn meaning(name: &str) -> Option<Meaning> {
    if name.len() > 200 {
        return None;
    }
    let (outside, brackets) = split_brackets(name);
    let (role, rank, unit) = look_up(&outside).or_else(|| match split_zone(&outside) {
        (rest, Some(_)) if squash(&rest).is_empty() => Some((Role::Time, Rank::Usual, None)),
        (rest, Some(_)) => look_up(&rest).filter(|(role, ..)| !matches!(role, Role::Value(_))),
        (_, None) => None,
    })?;
    let other = |text: &String| OTHER_THINGS.split(' ').any(|thing| squash(text).contains(thing));
    if matches!(role, Role::Value(_)) && brackets.iter().any(other) {
        return None;
    }
    let mut found = described(name, role, rank);
    if let Some(unit) = unit {
        found.unit = Stated::Unit(unit);
    }
    Some(found)
}

/// Reads a name as the longest known word, with only qualifiers and a unit round it.
fn look_up(name: &str) -> Option<(Role, Rank, Option<Unit>)> {
    let word = squash(&name.replace(" in ", " "));
    let word = strip_any(&word, QUALIFIERS).or(strip_any(&word, TIME_QUALIFIERS)).unwrap_or(&word);
    word.char_indices().rev().find_map(|(at, last)| {
        let (start, rest) = word.split_at(at + last.len_utf8());
        let &(role, rank) = NAMES.get(start)?;
        let exact = squash(name) == squash(role.name()) && rank == Rank::Usual;
        Some((role, if exact { Rank::Exact } else { rank }, suffix(rest, role)?))
    })
}

/// The unit or zone in the name of a column whose role is known.
pub fn described(name: &str, role: Role, rank: Rank) -> Meaning {
    let (outside, brackets) = split_brackets(name);
    let offset = brackets.iter().chain([&outside]).find_map(|text| split_zone(text).1);
    let mut unit = Stated::Nothing;
    if let Role::Value(variable) = role {
        let last_word = outside.trim().rsplit_once([' ', '_', ',']).map(|(_, word)| word);
        if let Some(found) = last_word.and_then(|word| word.parse::<Unit>().ok())
            && found.suits(variable)
        {
            unit = Stated::Unit(found);
        }
        for part in brackets.iter().flat_map(|text| text.split([',', ';'])) {
            match (stated(part, role), &unit) {
                (Stated::Nothing, _) | (Stated::Unknown(_), Stated::Unit(_)) => {}
                (found, _) => unit = found,
            }
        }
    }
    let in_feet = ["ft", "feet"].iter().any(|feet| squash(name).ends_with(feet));
    Meaning { role, rank, unit, offset, in_feet }
}

/// What text in a unit's place, such as a cell of a units row, says.
pub fn stated(text: &str, role: Role) -> Stated {
    let word = squash(text);
    match suffix(word.strip_prefix("in").filter(|_| text.starts_with("in ")).unwrap_or(&word), role)
    {
        Some(Some(unit)) => Stated::Unit(unit),
        Some(None) => Stated::Nothing,
        None => Stated::Unknown(text.trim().to_owned()),
    }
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
        Role::Elevation => "meters metres masl msl asl m feet ft",
        _ => return None,
    };
    let qualified = allowed.split(' ').find_map(|word| suffix(rest.strip_prefix(word)?, role));
    let Role::Value(variable) = role else { return qualified };
    qualified.or_else(|| {
        let bare = allowed.split(' ').filter_map(|word| rest.strip_suffix(word));
        let unit = [rest].into_iter().chain(bare).find_map(Unit::from_squashed)?;
        // "Degrees" alone does not say which scale a temperature is on.
        let vague = unit == Unit::Degrees && Unit::Celsius.suits(variable);
        if vague { Some(None) } else { unit.suits(variable).then_some(Some(unit)) }
    })
}

fn strip_any<'a>(word: &'a str, prefixes: &str) -> Option<&'a str> {
    prefixes.split(' ').find_map(|prefix| word.strip_prefix(prefix))
}

/// The text outside brackets, and that within each pair.
fn split_brackets(name: &str) -> (String, Vec<String>) {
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
    use super::*;

    #[test]
    fn names_give_their_variable_and_unit() {
        for (name, variable, unit) in [
            ("Air Temperature (°F)", Temperature, Some(Unit::Fahrenheit)),
            ("TempOutC", Temperature, Some(Unit::Celsius)),
            ("tempf", Temperature, Some(Unit::Fahrenheit)),
            ("AirTC_Avg", Temperature, Some(Unit::Celsius)),
            ("Temp, °F (LGR S/N: 10)", Temperature, Some(Unit::Fahrenheit)),
            ("temperature_2m [K]", Temperature, Some(Unit::Kelvin)),
            ("Temperatur in °C", Temperature, Some(Unit::Celsius)),
            ("TEMP (deg)", Temperature, None),
            ("WS_ms_Avg", WindSpeed, Some(Unit::MetresPerSecond)),
            ("Avg Wind Speed km/h", WindSpeed, Some(Unit::KilometresPerHour)),
            ("wind_speed_10m (kn)", WindSpeed, Some(Unit::Knots)),
            ("Wind Dir (°)", WindDirection, None),
            ("baromin", Pressure, Some(Unit::InchesOfMercury)),
        ] {
            let found = meaning(name).unwrap();
            let unit = unit.map_or(Stated::Nothing, Stated::Unit);
            assert_eq!((found.role, found.unit), (Role::Value(variable), unit), "{name}");
        }
    }

    #[test]
    fn look_alikes_are_not_taken() {
        for name in ["temp_max", "Temp (min)", "wind_gust", "tempinf", "soil temp", "Temp Flag"] {
            assert_eq!(meaning(name), None, "{name}");
        }
        assert_eq!(meaning("Wind (Bft)").unwrap().unit, Stated::Unknown("Bft".into()));
    }

    #[test]
    fn names_give_their_zone() {
        for (name, hours) in [("time_utc", 0), ("Date Time, GMT-05:00", -5), ("Zeit (MEZ)", 1)] {
            let found = meaning(name).unwrap();
            assert_eq!((found.role, found.offset), (Role::Time, Some(hours * 3600)), "{name}");
        }
    }
}
