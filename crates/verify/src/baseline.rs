//! Forecasts that need no model. They see the past through a [`Window`], as models do.

use std::str::FromStr;

use serde::Serialize;
use stationcast_data::climatology::{Arithmetic, Climatology};
use stationcast_data::{Target, Window};

const WEEK_HOURS: usize = 168;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Baseline {
    LastValue,
    Yesterday,
    #[default]
    WeekMean,
    /// The mean of the weather models' forecasts as they are. Unlike the others it may cover only some hours.
    Guidance,
}

impl Baseline {
    pub const ALL: [Self; 4] = [Self::LastValue, Self::Yesterday, Self::WeekMean, Self::Guidance];

    /// The name in files and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::LastValue => "last_value",
            Self::Yesterday => "yesterday",
            Self::WeekMean => "week_mean",
            Self::Guidance => "guidance",
        }
    }

    /// The name for readers.
    pub fn label(self) -> &'static str {
        match self {
            Self::LastValue => "last value",
            Self::Yesterday => "same hour yesterday",
            Self::WeekMean => "week's mean for the hour",
            Self::Guidance => "raw guidance",
        }
    }

    /// Leads 1 to `horizon`; NaN where there is nothing to go on. `None` for the guidance.
    pub(crate) fn forecast(
        self,
        window: &Window<'_>,
        target: Target,
        horizon: usize,
    ) -> Option<Vec<f32>> {
        let variable = target.variable();
        let cycle = match self {
            Self::Guidance => return None,
            Self::LastValue => window.filled(variable, 1),
            Self::Yesterday => window.filled(variable, 24),
            Self::WeekMean => {
                let histories =
                    [window.history(variable, WEEK_HOURS), window.filled(variable, WEEK_HOURS)];
                let [observed, filled] =
                    histories.map(|week| Climatology::observed(&week, Arithmetic::Double));
                // Lines across long gaps would flatten the daily cycle, so they are a last resort.
                (0..24)
                    .map(|hour| if observed[hour].is_nan() { filled[hour] } else { observed[hour] })
                    .collect()
            }
        };
        Some(cycle.into_iter().cycle().take(horizon).collect())
    }
}

impl FromStr for Baseline {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_lowercase().replace('-', "_");
        let found = Self::ALL.into_iter().find(|baseline| baseline.name() == name);
        found.ok_or_else(|| format!("choose one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}
