//! How much of the blend's anomaly comes true far ahead, and how large the errors are.
//!
//! Both are linear in a few features, with gains that are fitted in advance by least squares.

use serde::{Deserialize, Serialize};
use stationcast_core::quantiles::{BAND, STANDARD_NORMAL};
use stationcast_core::stats::{mean, percentile, slice_mean};
use stationcast_core::{LONGEST_HORIZON, Target};

use super::HOURS;
use super::source::LaggedSource;
use crate::SHORT_RANGE_HOURS;
use crate::correction::climate::Climate;
use crate::correction::named::named_values;
use crate::correction::plain_blend::Member;
use crate::correction::ridge::{NormalEquations, dot};
use crate::series::{DAY, WeightedMean, by_hour, difference, or_zero, running_mean, running_means};
use crate::targets::{CorrectionSpec, MosPredictors};

/// Of the ridge regressions, where each data set's errors count as 1.
const PENALTY: f32 = 0.004;

named_values! {
    /// The blend's anomaly, split by time scale and multiplied by the sources' noisiness. A negative
    /// gain takes a part back. Those `_far` also grow with the lead, from 0 at day 3 to 1 at day 10.
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Increments {
        /// Its mean over all leads.
        level,
        /// Its mean daily cycle.
        cycle,
        /// Its running mean over a day, less the level.
        days,
        days_far,
        /// The rest.
        hours,
        hours_far,
        /// What running means over 7 hours and over 4 days would change.
        smoothing_7h,
        smoothing_4d,
    }
}

named_values! {
    /// Variances whose weighted sum is that of the error.
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Variances {
        /// Of the forecast at this hour of the short range's last day.
        short_range,
        climate,
        climate_far,
        /// Among the runs and the sources.
        spread,
    }
}

/// One hour that some source covers.
pub struct ExtendedFeatures {
    blend: f32,
    increments: Increments,
    variances: Variances,
}

/// One forecast hour, and what was then observed.
pub struct ExtendedSample {
    pub features: ExtendedFeatures,
    pub observed: f32,
}

/// The fitted numbers of the extended range.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Damping {
    thermal: Gains,
    wind: Gains,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Gains {
    mean: Increments,
    variance: Variances,
}

impl Damping {
    pub(super) fn of(&self, spec: &CorrectionSpec) -> &Gains {
        match spec.predictors {
            MosPredictors::Thermal => &self.thermal,
            MosPredictors::Wind => &self.wind,
        }
    }

    /// Each of `sets` holds one variable of one data set. `None` unless both core variables have some.
    pub fn fit(sets: &[(Target, &[ExtendedSample])]) -> Option<Self> {
        let [thermal, wind] = Target::CORE.map(|target| {
            let own = sets.iter().filter(|(it, samples)| *it == target && !samples.is_empty());
            let own: Vec<_> = own.map(|(_, samples)| *samples).collect();
            (!own.is_empty()).then(|| Gains::fit(&own))
        });
        Some(Self { thermal: thermal?, wind: wind? })
    }
}

impl Gains {
    pub fn mean(&self, hour: &ExtendedFeatures) -> f32 {
        hour.blend + dot(&self.mean.to_array(), &hour.increments.to_array())
    }

    /// It is never below the short range's, nor far above the climate's.
    pub fn error(&self, hour: &ExtendedFeatures) -> f32 {
        let Variances { short_range, climate, .. } = hour.variances;
        let variance = dot(&self.variance.to_array(), &hour.variances.to_array());
        variance.clamp(0.1 * climate, 2.0 * climate).max(short_range).sqrt()
    }

    fn fit(sets: &[&[ExtendedSample]]) -> Self {
        let mean = least_squares(sets, |it| {
            (it.features.increments.to_array(), it.observed - it.features.blend)
        });
        let zeros = Variances::from_array([0.0; Variances::COUNT]);
        let mut gains = Self { mean: Increments::from_array(mean), variance: zeros };
        // In units of the climate's variance, so that the stormiest months do not decide alone.
        gains.variance = Variances::from_array(least_squares(sets, |it| {
            let (square, unit) = ((it.observed - gains.mean(&it.features)).powi(2), it.unit());
            (it.features.variances.to_array().map(|it| it / unit), square / unit)
        }));
        // Errors have heavier tails than a normal distribution, so the band is fitted as such.
        let inflation = |samples: &&[ExtendedSample]| {
            let score = |it: &ExtendedSample| {
                (it.observed - gains.mean(&it.features)).abs() / gains.error(&it.features)
            };
            let mut scores: Vec<f32> = samples.iter().map(score).collect();
            percentile(&mut scores, 80.0) / STANDARD_NORMAL[BAND[1]]
        };
        let inflation = self::mean(sets.iter().map(inflation));
        let round = |gain: f32| (gain * 1e3).round() / 1e3;
        Self {
            mean: gains.mean.map(round),
            variance: gains.variance.map(|gain| round(gain * inflation * inflation)),
        }
    }
}

impl ExtendedSample {
    fn unit(&self) -> f32 {
        self.features.variances.climate + self.features.variances.short_range
    }
}

/// Each set counts the same, however many its samples and however large its outcomes.
fn least_squares<const N: usize>(
    sets: &[&[ExtendedSample]],
    row: impl Fn(&ExtendedSample) -> ([f32; N], f32),
) -> [f32; N] {
    let mut sums = NormalEquations::default();
    for samples in sets {
        let (rows, outcomes): (Vec<_>, Vec<_>) = samples.iter().map(&row).unzip();
        let weight = 1.0 / outcomes.iter().map(|it| it * it).sum::<f32>();
        sums.add(&rows, &outcomes, &vec![weight; rows.len()]);
    }
    NormalEquations::solve([&sums], &[PENALTY; N])
}

/// By lead. `members` are those of `sources`, and `errors` the short range's by hour of the day.
pub(super) fn features(
    sources: &[LaggedSource],
    members: &[Member],
    climate: &Climate,
    errors: &[f32; DAY],
) -> Vec<Option<ExtendedFeatures>> {
    let blended = |value: &dyn Fn(&LaggedSource, &Member, usize) -> f32| -> Vec<f32> {
        let at = |lead| {
            let mut mean = WeightedMean::default();
            for (source, member) in sources.iter().zip(members) {
                mean.add(value(source, member, lead), member.weights[lead]);
            }
            mean.value()
        };
        (0..HOURS).map(at).collect()
    };
    let anomalies = blended(&|_, member, lead| member.values[lead]);
    let noisiness = blended(&|source, _, _| source.noisiness);
    let spread = blended(&|it, member, lead| {
        it.spread[lead] + (member.values[lead] - anomalies[lead]).powi(2)
    });
    let spread = running_mean(&spread, DAY);

    let level = slice_mean(&anomalies[..LONGEST_HORIZON]);
    let [days, wide] = running_means(&anomalies, [DAY / 2, 2 * DAY]);
    let mut hours = difference(&anomalies, &days);
    let cycle = by_hour(&hours, &[1.0; HOURS], 0.6).map(|hour| hour.shrunk(0.0, 2.0));
    hours.iter_mut().zip(cycle.iter().cycle()).for_each(|(rest, cycle)| *rest -= cycle);
    let smooth = running_mean(&hours, 3);

    let hour = |lead: usize| {
        let anomaly = Some(anomalies[lead]).filter(|it| !it.is_nan())?;
        let far = lead.saturating_sub(SHORT_RANGE_HOURS) as f32
            / (LONGEST_HORIZON - SHORT_RANGE_HOURS) as f32;
        let increments = Increments {
            level,
            cycle: cycle[lead % DAY],
            days: days[lead] - level,
            days_far: far * (days[lead] - level),
            hours: hours[lead],
            hours_far: far * hours[lead],
            smoothing_7h: smooth[lead] - hours[lead],
            smoothing_4d: wide[lead] - days[lead],
        };
        let usual = climate.variances[lead % DAY];
        Some(ExtendedFeatures {
            blend: climate.normal(lead) + anomaly,
            increments: increments.map(|increment| or_zero(noisiness[lead] * increment)),
            variances: Variances {
                short_range: errors[lead % DAY].powi(2),
                climate: usual,
                climate_far: far * usual,
                spread: or_zero(spread[lead]),
            },
        })
    };
    (0..HOURS).map(hour).collect()
}
