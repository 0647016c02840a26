//! One variable of one case, with everything that scoring needs.

use std::collections::BTreeMap;
use std::ops::Range;

use stationcast_core::{Case, Dataset, Hour, Target, Trajectory};
use stationcast_postprocess::days::Outlook;

use crate::angle;
use crate::occurrence::Occurrences;

pub(crate) struct ScoredCase<'a> {
    pub target: Target,
    pub case: Case,
    /// By lead; NaN where unobserved.
    pub observed: Vec<f32>,
    pub weights: Vec<f64>,
    /// The first model's pairs. No forecaster has any other hour.
    pub hours: Vec<Pair>,
    /// Each month in UTC, where 0 is January, and its leads.
    pub months: Vec<(u8, Range<usize>)>,
    pub models: Vec<&'a Trajectory>,
    /// Then the rivals.
    pub baselines: Vec<Vec<f32>>,
    /// By rival, each level's.
    pub rival_quantiles: Vec<Vec<(u8, Vec<f32>)>>,
    /// By model; empty where days are not scored.
    pub outlooks: Vec<Outlook>,
    /// By event of this variable.
    pub occurred: Vec<Occurrences>,
}

/// A scored hour of one forecaster.
#[derive(Clone, Copy)]
pub(crate) struct Pair {
    /// 0 is lead 1.
    pub lead: usize,
    pub observed: f32,
    pub error: f64,
    /// The first model's error.
    pub model_error: f64,
    pub weight: f64,
}

impl ScoredCase<'_> {
    /// Forecasters are numbered models first, then baselines, then rivals.
    pub fn values(&self, forecaster: usize) -> &[f32] {
        match self.models.get(forecaster) {
            Some(trajectory) => &trajectory.mean,
            None => &self.baselines[forecaster - self.models.len()],
        }
    }

    /// `forecast` less the observation at `lead`.
    pub fn error(&self, forecast: f32, lead: usize) -> f64 {
        error(self.target.is_angle(), forecast, self.observed[lead])
    }

    /// Lists the `hours`, once all that is not to be scored is missing from `observed`.
    pub fn find_hours(&mut self) {
        let pair = |(lead, &forecast): (usize, &f32)| {
            let (error, weight) = (self.error(forecast, lead), self.weights[lead]);
            Pair { lead, observed: self.observed[lead], error, model_error: error, weight }
        };
        let mut hours: Vec<_> =
            self.values(0)[..self.observed.len()].iter().enumerate().map(pair).collect();
        hours.retain(|pair| pair.weight > 0.0 && !pair.error.is_nan());
        self.hours = hours;
    }

    /// The hours that have an observation, a forecast and a weight.
    pub fn pairs(&self, forecaster: usize) -> impl Iterator<Item = Pair> {
        self.pairs_at(forecaster, 0..self.observed.len())
    }

    /// The same among some `leads`.
    pub fn pairs_at(&self, forecaster: usize, leads: Range<usize>) -> impl Iterator<Item = Pair> {
        let (is_angle, values) = (self.target.is_angle(), self.values(forecaster));
        let [from, to] =
            [leads.start, leads.end].map(|end| self.hours.partition_point(|it| it.lead < end));
        let covered = self.hours[from..to].iter().filter(|hour| !values[hour.lead].is_nan());
        covered.map(move |&hour| Pair {
            error: error(is_angle, values[hour.lead], hour.observed),
            ..hour
        })
    }
}

fn error(is_angle: bool, forecast: f32, observed: f32) -> f64 {
    if is_angle {
        angle::turn(forecast, observed)
    } else {
        f64::from(forecast) - f64::from(observed)
    }
}

/// The months in UTC, where 0 is January, each with its leads.
pub(crate) fn months(issue: Hour, horizon: usize) -> Vec<(u8, Range<usize>)> {
    let (mut months, mut start) = (Vec::new(), 0);
    while start < horizon {
        let time = (issue + (start as i32 + 1)).civil();
        let left = 24 * (time.days_in_month() - time.day() + 1) as usize - time.hour() as usize;
        months.push((time.month() as u8 - 1, start..horizon.min(start + left)));
        start += left;
    }
    months
}

/// Sums by a station's position, under its id instead.
pub(crate) fn by_id<T>(
    sums: BTreeMap<u32, T>,
    data: &Dataset,
) -> impl Iterator<Item = (String, T)> {
    sums.into_iter().map(|(position, sums)| (data.stations()[position as usize].id.clone(), sums))
}

#[test]
fn each_lead_is_in_the_month_of_its_hour() {
    for issue in (0..2000).map(|step| Hour(430_000 + 7 * step)) {
        let found = months(issue, 800).into_iter().flat_map(|(month, it)| it.map(move |_| month));
        assert!(
            found.eq((1..=800).map(|lead| (issue + lead).civil().month() as u8 - 1)),
            "{issue}"
        );
    }
}
