//! Warnings for a reader of the page: what is wrong in a few words, and what that means for the
//! forecast. The messages themselves are for whoever runs the job, and stay as they are in the files.

use serde::Serialize;
use stationcast_core::{Variable, Warning, WarningKind};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) enum Topic {
    NoForecast,
    Old,
    Removed,
    Shifted,
    Few,
    Unobserved,
    NoModel,
    EndsEarly,
    BadModel,
    Missing,
    Clock,
    Assumed,
    Conflict,
    Unfamiliar,
    Failed,
    Losing,
    Other,
}

impl Topic {
    fn of(warning: &Warning) -> Self {
        use WarningKind as Kind;
        match (warning.kind, warning.code.as_ref().map_or("", |code| code.name)) {
            (Kind::MissingInput, "no_guidance") => Self::NoModel,
            (Kind::MissingInput, "short_guidance" | "climatology") => Self::EndsEarly,
            (Kind::MissingInput | Kind::LostRows | Kind::UnreadableFile | Kind::Fetch, _) => {
                Self::Missing
            }
            (Kind::Stale, _) => Self::Old,
            (Kind::QualityControl, _) => Self::Removed,
            (Kind::LevelShift, _) => Self::Shifted,
            (Kind::ShortHistory, _) => Self::Few,
            (Kind::GuidanceOnly, _) => Self::Unobserved,
            (Kind::BadGuidance, _) => Self::BadModel,
            (Kind::StrayTime, _) => Self::Clock,
            (Kind::Assumption, _) => Self::Assumed,
            (Kind::Conflict, _) => Self::Conflict,
            (Kind::Untrained, _) => Self::Unfamiliar,
            (Kind::ModelFailure, _) => Self::Failed,
            (Kind::Losing, _) => Self::Losing,
            _ => Self::Other,
        }
    }

    /// A headline, and the consequence for the forecast.
    pub fn explanation(self) -> [&'static str; 2] {
        match self {
            Self::NoForecast => ["No forecast", ""],
            Self::Old => {
                ["Old data", "The forecast may have missed a recent change in the weather."]
            }
            Self::Removed => {
                ["Doubtful readings", "A sensor may be faulty, so the first hours are less sure."]
            }
            Self::Shifted => [
                "Readings have shifted",
                "If the sensor is at fault, the forecast may be off by as much.",
            ],
            Self::Few => {
                ["Few readings", "Little is known of this place yet, so errors may be larger."]
            }
            Self::Unobserved => [
                "Not measured here",
                "The forecast may miss what is special to this spot, such as a frost hollow.",
            ],
            Self::NoModel => [
                "No weather model",
                "The forecast rests on readings alone, so it may miss a change that is on its way.",
            ],
            Self::EndsEarly => [
                "Less sure later on",
                "The last part of the forecast cannot foresee a change in the weather.",
            ],
            Self::BadModel => [
                "Doubtful weather model",
                "The forecast has less to go on, so errors may be larger.",
            ],
            Self::Missing => [
                "Missing data",
                "The forecast was made without it, so it may be less accurate or incomplete.",
            ],
            Self::Clock => [
                "Doubtful clock",
                "If the station's times are wrong, the forecast is early or late.",
            ],
            Self::Assumed => [
                "Assumed setting",
                "If the assumption is wrong, so are the forecast's values or times.",
            ],
            Self::Conflict => ["Conflicting data", "The forecast may rest on the wrong version."],
            Self::Unfamiliar => [
                "Unfamiliar conditions",
                "The forecaster has not learnt this case, so the ranges may be too narrow.",
            ],
            Self::Failed => {
                ["A calculation failed", "The forecast may be less accurate or incomplete."]
            }
            Self::Losing => ["Poor recent record", "A simpler forecast has lately done better."],
            Self::Other => ["Note", ""],
        }
    }
}

/// Its topic, the details, and whether it is only advice.
#[derive(Serialize)]
pub(super) struct Note(pub Topic, String, bool);

impl Note {
    pub fn of(warning: &Warning) -> Self {
        let topic = Topic::of(warning);
        // These name the columns of the user's own files.
        let is_literal = matches!(topic, Topic::Assumed | Topic::Conflict);
        let details = if is_literal { warning.message.clone() } else { plain(&warning.message) };
        Self(topic, details, warning.is_advice)
    }

    pub fn no_forecast(reason: &Warning) -> Self {
        Self(Topic::NoForecast, plain(&reason.message), false)
    }
}

/// With everyday words for the names of variables and for forecasters' terms. Flags and keys stay.
pub(super) fn plain(message: &str) -> String {
    let mut before = "";
    let words = message.split(' ').map(|token| {
        let word = token.trim_matches(['(', ')', ',', ';', ':', '.']);
        let is_column = std::mem::replace(&mut before, word) == "column";
        match everyday(word).filter(|_| !is_column) {
            Some(plain) => token.replacen(word, &plain, 1),
            None => token.to_owned(),
        }
    });
    words.collect::<Vec<_>>().join(" ")
}

fn everyday(word: &str) -> Option<String> {
    let plain = match word {
        "guidance" => "weather-model data",
        "source" => "weather model",
        "source's" => "weather model's",
        "observation" => "reading",
        "observations" => "readings",
        "band" => "range",
        "quantiles" => "ranges",
        "climatology" => "the season's usual weather",
        "lead" => "hour",
        "precipitation" => "rain",
        "wet_bulb" => "wet bulb",
        _ => return Variable::named(word).map(|_| word.replace('_', " ")),
    };
    Some(plain.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn internal_names_become_words_but_flags_and_users_names_stay() {
        for (message, expected) in [
            ("the last wind_speed observation is old", "the last wind speed reading is old"),
            ("removed readings (dew_point: 2 stuck)", "removed readings (dew point: 2 stuck)"),
            ("source icon_d2 has stopped", "weather model icon_d2 has stopped"),
            ("no guidance; set --guidance", "no weather-model data; set --guidance"),
            ("name its column wind_gust", "name its column wind_gust"),
        ] {
            assert_eq!(plain(message), expected);
        }
    }
}
