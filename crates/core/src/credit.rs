//! The services whose terms ask to be named wherever their data is used.

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum Credit {
    OpenMeteo,
    MetNorway,
    Nws,
    Dwd,
    Iem,
    AviationWeather,
}

impl Credit {
    pub const ALL: [Self; 6] =
        [Self::OpenMeteo, Self::MetNorway, Self::Nws, Self::Dwd, Self::Iem, Self::AviationWeather];

    /// The words, and the address that they link to. Stored files are recognised by the address.
    pub fn text_and_link(self) -> (&'static str, &'static str) {
        match self {
            Self::OpenMeteo => {
                ("Weather data by Open-Meteo.com (CC BY 4.0)", "https://open-meteo.com/")
            }
            Self::MetNorway => ("Forecasts from MET Norway (CC BY 4.0)", "https://api.met.no/"),
            Self::Nws => {
                ("Forecasts from the US National Weather Service", "https://www.weather.gov/")
            }
            Self::Dwd => {
                ("Forecasts from Deutscher Wetterdienst (CC BY 4.0)", "https://www.dwd.de/")
            }
            Self::Iem => (
                "Observations from the Iowa Environmental Mesonet",
                "https://mesonet.agron.iastate.edu/",
            ),
            Self::AviationWeather => {
                ("Observations from NOAA's Aviation Weather Center", "https://aviationweather.gov/")
            }
        }
    }

    /// One for each line.
    pub fn listed<'a>(credits: impl IntoIterator<Item = &'a Self>) -> String {
        credits.into_iter().map(Self::to_string).collect::<Vec<_>>().join("\n")
    }

    /// Those that [`Self::listed`] wrote.
    pub fn found_in(text: &str) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|credit| text.contains(credit.text_and_link().1))
    }
}

impl std::fmt::Display for Credit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (text, link) = self.text_and_link();
        write!(f, "{text}, {link}")
    }
}
