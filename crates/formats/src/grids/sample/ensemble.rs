//! An ensemble's mean and spread at one station and hour. A single forecast is an ensemble of one.

use stationcast_core::Variable;
use stationcast_core::stats::or;

use super::wind;
use crate::grids::field::{EnsemblePart, GridParameter};
use crate::records::reports::{NO_VALUES, Values};

/// Welford's running mean and sum of squared departures.
#[derive(Clone, Copy, Default)]
struct Moments {
    count: u16,
    mean: f32,
    squares: f32,
}

impl Moments {
    fn add(&mut self, value: f32) {
        if !value.is_nan() {
            self.count += 1;
            let departure = value - self.mean;
            self.mean += departure / f32::from(self.count);
            self.squares += departure * (value - self.mean);
        }
    }

    /// The sample standard deviation, which one member does not have.
    fn spread(self) -> f32 {
        if self.count < 2 { f32::NAN } else { (self.squares / f32::from(self.count - 1)).sqrt() }
    }
}

const AVERAGED: [Variable; 7] = [
    Variable::Temperature,
    Variable::WindSpeed,
    Variable::Pressure,
    Variable::WindGust,
    Variable::DewPoint,
    Variable::RelativeHumidity,
    Variable::CloudCover,
];

#[derive(Clone, Copy)]
pub struct Ensemble {
    pub mean: Values,
    /// Of temperature and wind speed.
    pub spread: Values,
    moments: [Moments; AVERAGED.len()],
    /// The sum of the members' winds, eastward and northward.
    wind: [f32; 2],
}

impl Default for Ensemble {
    fn default() -> Self {
        Self { mean: NO_VALUES, spread: NO_VALUES, moments: Default::default(), wind: [0.0; 2] }
    }
}

impl Ensemble {
    /// Parts come in their order, so a stated mean or spread replaces that of the members.
    /// `turns` are those of the components' axes.
    pub fn add(
        &mut self,
        part: EnsemblePart,
        fields: [f32; GridParameter::INSTANT],
        turns: [f32; 2],
    ) {
        let [u, v, temperature, pascals, speed, direction, gust, dew_point, humidity, cloud] =
            fields;
        let direction = or(wind::direction(wind::to_compass([u, v], turns)), direction);
        let speed = match part {
            EnsemblePart::Member(_) => or(u.hypot(v), speed),
            // The mean vector is shorter than the members' are.
            EnsemblePart::Mean => or(speed, u.hypot(v)),
            // The speed varies about as much as either component does.
            EnsemblePart::Spread => or(speed, (u * u).midpoint(v * v).sqrt()),
        };
        let values = AVERAGED.into_iter().zip([
            temperature,
            speed,
            pascals / 100.0,
            gust,
            dew_point,
            humidity,
            cloud,
        ]);
        for ((variable, value), moments) in values.zip(&mut self.moments) {
            let (mean, spread) = match part {
                _ if value.is_nan() => continue,
                EnsemblePart::Member(_) => {
                    moments.add(value);
                    (moments.mean, moments.spread())
                }
                EnsemblePart::Mean => (value, f32::NAN),
                EnsemblePart::Spread => (f32::NAN, if value < 0.0 { f32::NAN } else { value }),
            };
            self.mean[variable as usize] = or(mean, self.mean[variable as usize]);
            if AVERAGED[..2].contains(&variable) {
                self.spread[variable as usize] = or(spread, self.spread[variable as usize]);
            }
        }
        if part != EnsemblePart::Spread && !direction.is_nan() {
            let [east, north] = wind::components(or(speed, 1.0), direction);
            self.wind = [self.wind[0] + east, self.wind[1] + north];
            let kept = &mut self.mean[Variable::WindDirection as usize];
            *kept = if kept.is_nan() || part == EnsemblePart::Mean {
                direction
            } else {
                wind::direction(self.wind)
            };
        }
    }
}
