//! What the networks read. Training, hindcasts and the nightly job all come through here.

mod anomalies;
mod bias_correction;
mod maps;
mod reanalysis;
mod record;
mod scales;
mod secondary_targets;
mod solar;

pub mod recipe;
pub mod sequence;
pub mod station;

use serde::{Deserialize, Serialize};

pub use secondary_targets::persisted;
pub use solar::is_daylight;

use crate::stats::mean;
use crate::{Dataset, Interpolation, PerTarget, Target, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FeatureSet {
    /// The contest's 56 series. It needs a grid.
    Recipe,
    /// Needs one observed series; every other input is optional.
    Station,
}

/// An optional group of inputs of the station set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Input {
    /// Solar hour, season, latitude and elevation.
    Calendar,
    /// Dew point, pressure and wind components.
    Weather,
    /// Means for each hour of the day over 30 days, rather than over the look-back.
    Month,
    /// The temperature's yearly cycle, from ten months or more of the station's own history.
    Year,
    Neighbours,
    /// Which hours were filled in.
    Gaps,
    Grid,
    Guidance,
    /// Gradients of the neighbours' weather, from 130 km outwards. It adds to [`Self::Neighbours`].
    Maps,
    /// How the station's readings behave; with [`Self::Year`], also this season in earlier years.
    Record,
}

impl Input {
    /// Those that stand for a kind of data. The others only make more of the same data.
    pub const SOURCES: [Self; 8] = [
        Self::Calendar,
        Self::Weather,
        Self::Month,
        Self::Year,
        Self::Neighbours,
        Self::Gaps,
        Self::Grid,
        Self::Guidance,
    ];
    /// The variables of [`Self::Weather`].
    pub const WEATHER: [Variable; 4] = [
        Variable::DewPoint,
        Variable::Pressure,
        Variable::StationPressure,
        Variable::WindDirection,
    ];

    /// Whether any station of `data` can supply this input.
    pub fn is_in(self, data: &Dataset) -> bool {
        let mut stations = data.stations().iter();
        match self {
            Self::Calendar => stations.any(|station| station.location.is_some()),
            Self::Weather => stations
                .any(|station| Self::WEATHER.iter().any(|&v| !station.readings[v].is_empty())),
            Self::Neighbours | Self::Maps => {
                stations.filter(|station| station.location.is_some()).count() > 1
            }
            Self::Grid => stations.any(|station| !station.grid.is_empty()),
            Self::Guidance => stations.any(|station| !station.guidance.is_empty()),
            Self::Month | Self::Year | Self::Gaps | Self::Record => true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scaling {
    /// Each target's own scale, so that the network sees how large a departure is.
    Fixed,
    /// Each window's own standard deviation.
    Window,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FeatureConfig {
    pub set: FeatureSet,
    pub interpolation: Interpolation,
    pub inputs: Vec<Input>,
    pub scaling: Scaling,
}

impl FeatureConfig {
    pub fn uses(&self, input: Input) -> bool {
        self.inputs.contains(&input)
    }
}

/// The hours that a window reads and forecasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Extent {
    pub lookback: usize,
    pub horizon: usize,
}

/// One window's inputs. All values are finite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Features {
    /// The tokens end to end.
    pub values: Vec<f32>,
    /// Each token's name and length. The last are the targets.
    pub tokens: Vec<(&'static str, usize)>,
    /// `[horizon, channels]`: what is known of each forecast hour.
    pub by_lead: Vec<f32>,
    /// By part and lead. A forecast is `baseline + scale × output`.
    pub baseline: PerTarget<Vec<f32>>,
    pub scale: PerTarget<f32>,
    /// Whether the outputs point south where the forecast points north.
    pub mirrored: bool,
    /// By lead, the guidance as an output; NaN where there is none, empty if unused.
    pub guidance: PerTarget<Vec<f32>>,
}

impl Features {
    /// Appends a token; what is unknown (NaN) becomes zero.
    fn token(&mut self, name: &'static str, values: impl IntoIterator<Item = f32>) {
        let before = self.values.len();
        values.into_iter().for_each(|value| self.values.push(known(value)));
        self.tokens.push((name, self.values.len() - before));
    }

    /// The position of a target's token.
    pub fn token_of(&self, target: Target) -> usize {
        self.tokens.iter().rposition(|(name, _)| *name == target.variable().name()).unwrap_or(0)
    }
}

fn known(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}

fn flag(set: bool) -> f32 {
    f32::from(u8::from(set))
}

/// Means over spans that widen with age, newest first: the last day by the hour, the two before
/// it by three hours, the rest by twelve.
fn pooled(hours: &[f32], scale: f32) -> impl Iterator<Item = f32> {
    let (older, day) = hours.split_at(hours.len().saturating_sub(24));
    let (oldest, days) = older.split_at(older.len().saturating_sub(48));
    let spans = days.rchunks(3).chain(oldest.rchunks(12)).map(|span| mean(span.iter().copied()));
    day.iter().rev().copied().chain(spans).map(move |mean| mean / scale)
}
