//! Equally likely courses of the weather over the horizon.

use std::cell::OnceCell;
use std::f32::consts::PI;
use std::ops::Range;
use std::sync::LazyLock;
use std::{array, iter};

use stationcast_core::moisture::{relative_humidity, wet_bulb};
use stationcast_core::quantiles::{normal, standard_deviation};
use stationcast_core::wind::CALM;
use stationcast_core::{
    CaseForecast, Distribution, InverseCdf, PerTarget, Quantiles, Quantity, Target, Trajectory,
};

use crate::days::copula::{Copula, SCENARIOS};
use crate::days::dependence::{Dependence, direction_error};
use crate::derived::humidity::error_correlation;

/// Of one variable. At each lead they follow the forecast's distribution, and from lead to lead they
/// err as forecasts do.
pub struct Scenarios(Vec<[f32; SCENARIOS]>);

impl Scenarios {
    /// For a trajectory without quantiles: as if it erred as forecasts usually do.
    pub(crate) fn typical(target: Target, trajectory: &Trajectory) -> Self {
        let hours = trajectory.mean.iter().zip(Dependence::of(target, false).typical_errors());
        let quantiles: Vec<_> = hours.map(|(&mean, error)| normal(mean, error)).collect();
        Self::new(target, &quantiles, &Copula::of(target, trajectory))
    }

    /// `quantiles` are by lead, and `copula` has as many leads.
    pub fn new(target: Target, quantiles: &[Quantiles], copula: &Copula) -> Self {
        static INVERSE_CDF: LazyLock<InverseCdf<SCENARIOS>> = LazyLock::new(InverseCdf::default);
        let inverse_cdf = &*INVERSE_CDF;
        Self::ranked(copula, |lead, sorted| {
            inverse_cdf.fill(Distribution::of(target, &quantiles[lead]), sorted)
        })
    }

    /// `fill` writes a lead's equally likely values in rising order.
    fn ranked(copula: &Copula, fill: impl Fn(usize, &mut [f32; SCENARIOS])) -> Self {
        let (mut leads, mut sorted) =
            (vec![[0.0; SCENARIOS]; copula.ranks().len()], [0.0; SCENARIOS]);
        for (lead, (values, ranks)) in leads.iter_mut().zip(copula.ranks()).enumerate() {
            fill(lead, &mut sorted);
            for (value, &rank) in iter::zip(values, ranks) {
                *value = sorted[usize::from(rank)];
            }
        }
        Self(leads)
    }

    fn of_rain(rain: &Trajectory) -> Self {
        Self::ranked(&Copula::of(Target::PRECIPITATION, rain), |lead, sorted| {
            let Some(hour) = rain.rain(lead) else { return sorted.fill(f32::NAN) };
            sorted.fill(0.0);
            let wettest =
                sorted.iter_mut().rev().zip(0..).map(|(value, rank)| (value, share(rank)));
            for (value, share) in wettest.take_while(|(_, share)| *share < hour.chance) {
                *value = hour.exceeded_with(share);
            }
        })
    }

    /// The errors have a wrapped Cauchy distribution.
    fn of_direction(direction: &Trajectory, wind: &Trajectory) -> Self {
        let tangents: [f32; SCENARIOS] = array::from_fn(|rank| (PI * (share(rank) - 0.5)).tan());
        Self::ranked(&Copula::of(Target::WIND_DIRECTION, wind), |lead, sorted| {
            let scale = direction_error(wind.mean[lead], standard_deviation(&wind.quantiles[lead]));
            let turned =
                |tangent: f32| direction.mean[lead] + 2.0 * (scale * tangent).atan().to_degrees();
            *sorted = tangents.map(|tangent| turned(tangent).rem_euclid(360.0));
        })
    }

    fn with(&self, other: &Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        let leads = iter::zip(&self.0, &other.0);
        Self(leads.map(|(own, other)| array::from_fn(|at| combine(own[at], other[at]))).collect())
    }

    /// `[lead][scenario]`, where index 0 is lead 1. NaN where the forecast is, and for a calm's direction.
    pub fn leads(&self) -> &[[f32; SCENARIOS]] {
        &self.0
    }

    /// Each scenario's highest or lowest value over some leads.
    pub fn extremes(&self, leads: Range<usize>, highest: bool) -> [f32; SCENARIOS] {
        let mut extremes = self.0[leads.start];
        for values in &self.0[leads] {
            for (extreme, &value) in iter::zip(&mut extremes, values) {
                let beyond = if highest { value > *extreme } else { value < *extreme };
                *extreme = if beyond { value } else { *extreme };
            }
        }
        extremes
    }

    pub(crate) fn sums(&self, leads: Range<usize>) -> [f32; SCENARIOS] {
        self.0[leads]
            .iter()
            .fold([0.0; SCENARIOS], |sums, values| array::from_fn(|at| sums[at] + values[at]))
    }
}

/// The probability below the scenario of that rank.
fn share(rank: usize) -> f32 {
    (rank as f32 + 0.5) / SCENARIOS as f32
}

/// Those of all of a case's variables, each made when it is first needed. One scenario is the same
/// weather in all of them.
pub struct JointScenarios<'a> {
    case: &'a CaseForecast,
    targets: PerTarget<OnceCell<Option<Scenarios>>>,
    wet_bulb: OnceCell<Option<Scenarios>>,
}

impl<'a> JointScenarios<'a> {
    pub fn new(case: &'a CaseForecast) -> Self {
        Self { case, targets: PerTarget::default(), wet_bulb: OnceCell::new() }
    }

    /// `None` if it is not forecast, or has no distribution.
    pub fn of(&self, target: Target) -> Option<&Scenarios> {
        self.targets[target].get_or_init(|| self.make(target)).as_ref()
    }

    pub(crate) fn of_quantity(&self, quantity: Quantity) -> Option<&Scenarios> {
        match quantity {
            Quantity::Forecast(target) => self.of(target),
            Quantity::WetBulb => self.wet_bulb.get_or_init(|| self.of_moisture(wet_bulb)).as_ref(),
        }
    }

    fn of_moisture(&self, formula: fn(f32, f32) -> f32) -> Option<Scenarios> {
        Some(self.of(Target::TEMPERATURE)?.with(self.of(Target::DEW_POINT)?, formula))
    }

    fn make(&self, target: Target) -> Option<Scenarios> {
        let own = self.case.target(target)?;
        let beside = |other| self.case.target(other).zip(self.of(other));
        let drawn = |copula: Copula| Scenarios::new(target, &own.quantiles, &copula);
        let alone = || drawn(Copula::of(target, own));
        Some(match target {
            Target::WIND_DIRECTION => {
                let (wind, speeds) = beside(Target::WIND_SPEED)?;
                let unless_calm = |degrees, speed| if speed < CALM { f32::NAN } else { degrees };
                Scenarios::of_direction(own, wind).with(speeds, unless_calm)
            }
            _ if own.quantiles.is_empty() => return None,
            Target::PRECIPITATION => Scenarios::of_rain(own),
            Target::RELATIVE_HUMIDITY => self.of_moisture(relative_humidity)?,
            Target::WIND_GUST => beside(Target::WIND_SPEED).map_or_else(alone, |(wind, speeds)| {
                drawn(Copula::of(target, wind)).with(speeds, f32::max)
            }),
            Target::DEW_POINT => {
                let Some((air, temperatures)) = beside(Target::TEMPERATURE) else {
                    return Some(alone());
                };
                let correlation = |lead: usize| error_correlation(air.mean[lead] - own.mean[lead]);
                let of_air = Copula::of(Target::TEMPERATURE, air);
                drawn(Copula::of(target, own).following(&of_air, correlation))
                    .with(temperatures, f32::min)
            }
            _ => alone(),
        })
    }
}
