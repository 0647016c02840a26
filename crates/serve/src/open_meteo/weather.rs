//! A station's weather by hour and by day: its readings up to the issue time, and then its forecast.

use anyhow::Result;
use stationcast_core::features::is_daylight;
use stationcast_core::stats::slice_mean;
use stationcast_core::{CaseForecast, Hour, Location, Target, wind};
use stationcast_nightly::RecentReadings;
use stationcast_postprocess::days::{Aggregate, Summary};

use super::elements::{Element, Statistic};
use crate::run::Forecasted;

/// A day with fewer known hours has no figures, as in the daily table.
const FEWEST_HOURS: usize = 12;
/// The weather code tells of rain from this chance on.
const WET_FROM: f32 = 0.5;
/// The ends of the codes for a clear, a mainly clear and a partly cloudy sky, in % of cover.
const CLOUD_STEPS: [f32; 3] = [20.0, 50.0, 80.0];
/// The ends of slight and of moderate precipitation, in mm an hour.
const RAIN_STEPS: [f32; 2] = [2.5, 7.6];
const SLIGHT_RAIN: usize = 61;
const SLIGHT_SNOW: usize = 71;

pub(super) struct Weather<'a> {
    pub forecast: CaseForecast,
    readings: Option<&'a RecentReadings>,
    location: Option<Location>,
}

impl<'a> Weather<'a> {
    pub fn new(station: Forecasted<'a>) -> Result<Self> {
        let readings = station.run.bulletin.readings.get(&station.brief.station);
        Ok(Self { forecast: station.forecast()?, readings, location: station.location() })
    }

    /// In the base unit.
    pub fn at(&self, element: Element, hour: Hour) -> Option<f32> {
        let lead = usize::try_from(hour - self.forecast.issue - 1).ok();
        let value = match (element, lead) {
            (Element::Forecast(target), Some(lead)) => {
                *self.forecast.target(target)?.mean.get(lead)?
            }
            (Element::Forecast(target), None) => {
                (*self
                    .readings?
                    .get(&target)?
                    .iter()
                    .nth_back((self.forecast.issue - hour) as usize)?)?
            }
            (Element::ChanceOfRain, _) => {
                100.0 * self.forecast.target(Target::PRECIPITATION)?.wet.get(lead?)?
            }
            (Element::WeatherCode, _) => self.weather_code(hour)? as f32,
            (Element::IsDay, _) => is_daylight(self.location?, hour).into(),
            (Element::Lacking, _) => return None,
        };
        (!value.is_nan()).then_some(value)
    }

    /// An hourly job's present is its issue time, for which the forecast has nothing. What the
    /// station has not observed is then taken from the first lead.
    pub fn at_present(&self, element: Element, present: Hour) -> Option<f32> {
        self.at(element, present).or_else(|| self.at(element, present.max(self.forecast.issue + 1)))
    }

    fn weather_code(&self, hour: Hour) -> Option<usize> {
        let of = |target| self.at(Element::Forecast(target), hour);
        let passed =
            |steps: &[f32], value: f32| steps.iter().filter(|&&step| value >= step).count();
        match self.at(Element::ChanceOfRain, hour).map(|percent| percent / 100.0) {
            Some(chance) if chance >= WET_FROM => {
                let is_snow = of(Target::TEMPERATURE).is_some_and(|celsius| celsius <= 0.0);
                let if_wet = of(Target::PRECIPITATION)? / chance;
                Some(
                    if is_snow { SLIGHT_SNOW } else { SLIGHT_RAIN }
                        + 2 * passed(&RAIN_STEPS, if_wet),
                )
            }
            _ => Some(passed(&CLOUD_STEPS, of(Target::CLOUD_COVER)?)),
        }
    }

    /// Of the day that starts at `first`, whose forecast hours have the `summary`.
    pub fn of_day(
        &self,
        element: Element,
        statistic: Statistic,
        first: Hour,
        summary: Option<&Summary>,
    ) -> Option<f32> {
        // An hour's rain is stamped with its end.
        let first = first + i32::from(statistic == Statistic::Sum);
        let hours = first.through(first + 23, 1);
        let mut values: Vec<_> = hours.clone().filter_map(|hour| self.at(element, hour)).collect();
        let is_today = (first..first + 24).contains(&(self.forecast.issue + 1));
        if values.len()
            < if is_today { 1 } else { FEWEST_HOURS - usize::from(statistic == Statistic::Sum) }
        {
            return None;
        }
        // The expected extreme of the hours ahead lies beyond the extreme of their means.
        let aggregate = match (element, statistic) {
            (Element::Forecast(Target::TEMPERATURE), Statistic::Min) => Some(Aggregate::Low),
            (Element::Forecast(Target::TEMPERATURE), Statistic::Max) => Some(Aggregate::High),
            (Element::Forecast(Target::WIND_SPEED), Statistic::Max) => Some(Aggregate::TopWind),
            (Element::Forecast(Target::WIND_GUST), Statistic::Max) => Some(Aggregate::TopGust),
            _ => None,
        };
        if let Some(expected) =
            aggregate.zip(summary).and_then(|(it, summary)| summary.estimate(it))
        {
            let past = hours.clone().filter(|&hour| hour <= self.forecast.issue);
            values =
                past.filter_map(|hour| self.at(element, hour)).chain([expected.mean]).collect();
        }
        Some(match statistic {
            Statistic::Min => Aggregate::Low.of(values),
            Statistic::Max => Aggregate::High.of(values),
            Statistic::Sum => Aggregate::Rain.of(values),
            Statistic::Mean => slice_mean(&values),
            Statistic::Dominant => {
                let speed = |hour| self.at(Element::Forecast(Target::WIND_SPEED), hour);
                let winds = hours.filter_map(|hour| speed(hour).zip(self.at(element, hour)));
                let (speeds, directions): (Vec<_>, Vec<_>) = winds.unzip();
                let [east, north] =
                    wind::vectors(&speeds, &directions).map(|parts| parts.iter().sum());
                wind::bearing(east, north)
            }
        })
    }
}
