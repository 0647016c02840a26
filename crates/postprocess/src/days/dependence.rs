//! How the errors of a forecast's hours go together. The engine's example `fit_days` fits the
//! constants in `dependence.json`.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::sync::{LazyLock, OnceLock};
use std::{array, iter};

use serde::{Deserialize, Serialize};
use stationcast_core::quantiles::band_width;
use stationcast_core::stats::{mean, or};
use stationcast_core::{Contribution, PerTarget, Target, Trajectory};

/// The horizon of the forecasts that the constants are fitted to.
pub const FITTED_LEADS: usize = 72;
/// °C or m/s an hour; keeps a flat line's ratio of spread to signal finite.
const LEAST_MOVEMENT: f32 = 0.05;
const BINS_TO_DOUBLE: f32 = 4.0;
const OUTERMOST_BIN: f32 = 6.0;
/// The width of a normal distribution's 10-90 % band.
const BAND_IN_ERRORS: f32 = 2.563;

/// The correlations of errors at the same hour, which `scripts/build/fit_derived.py` measures.
const GUST_WITH_WIND: f64 = 0.74;
const RAIN_WITH_TEMPERATURE: f64 = -0.33;
const RAIN_WITH_DEW_POINT: f64 = 0.15;
/// Whether it rains is mostly a matter of the passing shower, and a little of the day.
const RAIN: ErrorComponents = {
    const fn lasting(variance: f64, memory_hours: f64) -> Component {
        Component { variance, rise_hours: 1e-3, memory_hours, spread_to_signal_power: 0.0 }
    }
    ErrorComponents {
        slow: lasting(0.2, 24.0),
        fast: lasting(0.8, 1.2),
        diurnal: lasting(0.0, 1.0),
        noise: lasting(0.0, 1.0),
    }
};

/// The tangent of half the median error of a direction, where the speed has that mean and standard
/// deviation. A wind that may as well be calm may come from anywhere.
pub(crate) fn direction_error(speed: f32, deviation: f32) -> f32 {
    let degrees = 75.0 / (0.4 + speed / (deviation + 1e-3));
    (degrees.clamp(0.0, 90.0) / 2.0).to_radians().tan()
}

/// What `dependence.json` holds.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FittedDependence {
    pub format_version: u32,
    pub provenance: Provenance,
    /// For forecasts from observations alone.
    pub variables: BTreeMap<Target, Dependence>,
    /// For those with guidance. It foresees the air mass, so more of their errors come and go.
    pub guided: BTreeMap<Target, Dependence>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Provenance {
    pub program: String,
    /// From the manifest of the model whose errors were fitted.
    pub model_fingerprint: String,
    /// The sets of the reference data.
    pub sets: Vec<String>,
}

impl FittedDependence {
    /// Raised when a constant changes its meaning.
    pub const FORMAT_VERSION: u32 = 2;
    pub const SHIPPED_JSON: &str = include_str!("dependence.json");

    pub fn shipped() -> Self {
        serde_json::from_str(Self::SHIPPED_JSON).expect("the tests read this file")
    }
}

/// How wide a forecast's band is beside the movement of its mean. 0 is typical.
///
/// A vague forecast is mostly wrong about the air mass, so its hours err together. A sharp one, as
/// with a strong daily cycle or a good weather model, is left with errors that come and go.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SpreadToSignalBin(pub i8);

/// One variable's constants.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Dependence {
    components: ErrorComponents,
    /// The built-in model's standard error at long leads, in °C or m/s.
    typical_error: f64,
    /// Of its mean from one hour to the next.
    typical_hourly_movement: f32,
    /// Of the errors at the same hour.
    pub correlation_with_temperature: f64,
    /// Another variable whose own errors its errors share, with their correlation.
    #[serde(skip)]
    pub(crate) follows: Option<(Target, f64)>,
    /// Real extremes lie below this percentile of the scenarios' one time in ten, and likewise above.
    pub band_percentile: f32,
    /// Each lead's share of the typical error, which every case needs.
    #[serde(skip)]
    sizes: OnceLock<[f64; FITTED_LEADS]>,
}

/// An hour's error, as a normal score, is the sum of four independent components.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ErrorComponents {
    /// The air mass.
    pub slow: Component,
    /// The timing of fronts and clouds.
    pub fast: Component,
    /// The size of the daily cycle: what makes the night too warm makes the afternoon too cold.
    pub diurnal: Component,
    /// Gusts, and the instrument's rounding.
    pub noise: Component,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Component {
    /// Its share at long leads.
    pub variance: f64,
    /// The lead at which the variance is within 1/e of that.
    pub rise_hours: f64,
    /// The time in which the correlation falls to 1/e.
    pub memory_hours: f64,
    /// The variance grows with this power of the ratio of spread to signal.
    pub spread_to_signal_power: f64,
}

impl Component {
    fn covariance(&self, bin: f64, a: f64, b: f64) -> f64 {
        let doublings = bin / f64::from(BINS_TO_DOUBLE);
        let variance = self.variance * (self.spread_to_signal_power * doublings).exp2();
        let risen = |lead: f64| 1.0 - (-lead / self.rise_hours).exp();
        variance * (risen(a) * risen(b)).sqrt() * (-(a - b).abs() / self.memory_hours).exp()
    }
}

impl ErrorComponents {
    /// Between two leads, of which index 0 is lead 1. `bin` is a [`SpreadToSignalBin`], or a mean of some.
    pub fn covariance(&self, bin: f64, a: usize, b: usize) -> f64 {
        let (a, b) = (a as f64 + 1.0, b as f64 + 1.0);
        let [slow, fast, diurnal, noise] = [&self.slow, &self.fast, &self.diurnal, &self.noise]
            .map(|component| component.covariance(bin, a, b));
        slow + fast + noise + diurnal * (TAU * (a - b) / 24.0).cos()
    }
}

impl Dependence {
    /// The shipped constants. A variable that has none takes a similar one's.
    pub fn of(target: Target, is_guided: bool) -> &'static Self {
        static SHIPPED: LazyLock<[PerTarget<Dependence>; 2]> = LazyLock::new(|| {
            let FittedDependence { variables, guided, .. } = FittedDependence::shipped();
            [variables, guided].map(|fitted| {
                let [air, wind] = Target::CORE.map(|target| &fitted[&target]);
                PerTarget::from_fn(|target| match target {
                    // How it goes with the temperature differs from hour to hour, so scenarios add that.
                    Target::DEW_POINT => {
                        Dependence { correlation_with_temperature: 0.0, ..fitted[&target].clone() }
                    }
                    Target::WIND_DIRECTION => {
                        Dependence { correlation_with_temperature: 0.0, ..wind.clone() }
                    }
                    Target::WIND_GUST => Dependence {
                        follows: Some((Target::WIND_SPEED, GUST_WITH_WIND)),
                        ..wind.clone()
                    },
                    Target::PRECIPITATION => Dependence {
                        components: RAIN,
                        correlation_with_temperature: RAIN_WITH_TEMPERATURE,
                        follows: Some((Target::DEW_POINT, RAIN_WITH_DEW_POINT)),
                        band_percentile: 10.0,
                        ..air.clone()
                    },
                    _ => fitted.get(&target).unwrap_or(air).clone(),
                })
            })
        });
        &SHIPPED[usize::from(is_guided)][target]
    }

    /// Whether guidance has a part in a third or more of the first hours of `trajectory`.
    pub fn is_guided(trajectory: &Trajectory) -> bool {
        let is_used = |it: &Contribution, lead: usize| {
            it.weight.get(lead).map_or(!it.raw[lead].is_nan(), |&weight| weight > 0.0)
        };
        let leads = trajectory.mean.len().min(FITTED_LEADS);
        let guided =
            (0..leads).filter(|&lead| trajectory.sources.iter().any(|it| is_used(it, lead)));
        3 * guided.count() >= leads
    }

    /// Takes the geometric means of `forecasts`, which have quantiles, for typical.
    pub fn new(components: ErrorComponents, forecasts: &[&Trajectory]) -> Self {
        let typical = |of: fn(&Trajectory) -> f32| {
            mean(forecasts.iter().map(|it| of(it).max(1e-3).ln())).exp()
        };
        let mut dependence = Self {
            components,
            typical_error: 1.0,
            typical_hourly_movement: typical(movement),
            correlation_with_temperature: 0.0,
            follows: None,
            band_percentile: 10.0,
            sizes: OnceLock::new(),
        };
        dependence.typical_error = (typical(width) / dependence.typical_width(FITTED_LEADS)).into();
        dependence
    }

    pub fn components(&self) -> &ErrorComponents {
        &self.components
    }

    /// In °C or m/s, from lead 1 on without end.
    pub(crate) fn typical_errors(&self) -> impl Iterator<Item = f32> {
        let size = |lead| self.components.covariance(0.0, lead, lead).sqrt();
        let sizes = self.sizes.get_or_init(|| array::from_fn(size));
        let sizes = sizes.iter().chain(iter::repeat(&sizes[FITTED_LEADS - 1]));
        sizes.map(|size| (self.typical_error * size) as f32)
    }

    fn typical_width(&self, horizon: usize) -> f32 {
        BAND_IN_ERRORS * mean(self.typical_errors().take(horizon))
    }

    /// Later leads do not count, so a longer horizon leaves the first days as they are. A trajectory
    /// without quantiles is taken to have the typical band.
    pub fn bin(&self, trajectory: &Trajectory) -> SpreadToSignalBin {
        let leads = trajectory.mean.len().min(FITTED_LEADS);
        let spread = or(width(trajectory) / self.typical_width(leads), 1.0);
        let signal = or(movement(trajectory) / self.typical_hourly_movement, 1.0);
        let bin = BINS_TO_DOUBLE * (spread / signal).log2();
        SpreadToSignalBin(bin.clamp(-OUTERMOST_BIN, OUTERMOST_BIN).round() as i8)
    }
}

fn width(trajectory: &Trajectory) -> f32 {
    mean(trajectory.quantiles.iter().take(FITTED_LEADS).map(band_width))
}

fn movement(trajectory: &Trajectory) -> f32 {
    mean(trajectory.mean.windows(2).take(FITTED_LEADS - 1).map(|pair| (pair[1] - pair[0]).abs()))
        + LEAST_MOVEMENT
}
