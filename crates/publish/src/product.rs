//! A forecast with what its writers need.

use std::borrow::Cow;
use std::sync::OnceLock;

use jiff::tz::TimeZone;
use stationcast_core::{
    Call, CallRules, CaseForecast, Dataset, Forecast, QUANTILE_LEVELS, Station, Warning, stats,
};
use stationcast_postprocess::days::FullOutlook;

use crate::Display;
use crate::display::{Clock, Units};

pub struct Product<'a> {
    pub forecast: &'a Forecast,
    /// Supplies names, coordinates and the observations before the issue time.
    pub data: &'a Dataset,
    pub calls: &'a CallRules,
    pub display: &'a Display,
    /// Counts from 1 among the job's runs of one issue time.
    pub revision: u32,
    /// The file beside this forecast that scores the earlier ones.
    pub track_record: Option<&'a str>,
    /// How many hours [`Self::coming`] covers.
    coming_hours: Option<usize>,
    /// By case. Most writers need them, and they are slow to make.
    outlooks: Vec<OnceLock<FullOutlook>>,
}

impl<'a> Product<'a> {
    pub fn new(
        forecast: &'a Forecast,
        data: &'a Dataset,
        calls: &'a CallRules,
        display: &'a Display,
    ) -> Self {
        let outlooks = vec![OnceLock::new(); forecast.cases.len()];
        Self {
            forecast,
            data,
            calls,
            display,
            revision: 1,
            track_record: None,
            coming_hours: None,
            outlooks,
        }
    }

    /// Makes [`Self::coming`] cover only the first `hours`.
    pub fn with_coming_hours(self, hours: usize) -> Self {
        let outlooks = vec![OnceLock::new(); self.outlooks.len()];
        Self { coming_hours: Some(hours.min(self.forecast.horizon)), outlooks, ..self }
    }

    /// The chance at each lead of the event at `index`; NaN where its variables end. `None` if one of
    /// them has no distribution.
    pub(crate) fn chances(&self, index: usize, case: &CaseForecast) -> Option<Vec<f32>> {
        let Some(threshold) = self.calls.events()[index].threshold() else {
            return self.periods(case).outlook.hourly_chances[index].clone();
        };
        let hours =
            case.target(threshold.quantity.target()).filter(|it| !it.quantiles.is_empty())?;
        let chance = |lead| threshold.probability(hours, lead).unwrap_or(f32::NAN);
        Some((0..hours.mean.len()).map(chance).collect())
    }

    pub(crate) fn call(&self, chance: f32) -> Option<Call> {
        (!chance.is_nan()).then(|| self.calls.call(chance))
    }

    /// The case by day and night, on the display's clock.
    pub(crate) fn periods(&self, case: &CaseForecast) -> Cow<'_, FullOutlook> {
        let make =
            || FullOutlook::new(case, self.calls.events(), &self.day_zone(case), self.coming_hours);
        let kept = self.forecast.cases.element_offset(case).map(|at| &self.outlooks[at]);
        kept.map_or_else(|| Cow::Owned(make()), |kept| Cow::Borrowed(kept.get_or_init(make)))
    }

    pub(crate) fn units(&self) -> Units {
        let stations = self.forecast.cases.iter().filter_map(|it| self.data.station(&it.station));
        Units::of(self.display, &stations.collect::<Vec<_>>())
    }

    pub(crate) fn day_zone(&self, case: &CaseForecast) -> TimeZone {
        self.clock(case).zone
    }

    pub(crate) fn clock(&self, case: &CaseForecast) -> Clock {
        self.display.clock(&self.station(&case.station), case.issue)
    }

    /// Those of the whole forecast, then those of `case`.
    pub(crate) fn warnings<'c>(
        &'c self,
        case: &'c CaseForecast,
    ) -> impl Iterator<Item = &'c Warning> {
        self.forecast.warnings.iter().chain(&case.warnings)
    }

    pub(crate) fn station(&self, id: &str) -> Cow<'_, Station> {
        self.data.station(id).map_or_else(|| Cow::Owned(Station::new(id)), Cow::Borrowed)
    }
}

/// `q05` to `q95`.
pub(crate) fn quantile_name(level: usize) -> String {
    format!("q{:02}", QUANTILE_LEVELS[level])
}

/// To the thousandth that every file holds, and never negative zero.
pub(crate) fn rounded(value: f32) -> f32 {
    thousandths(value) as f32
}

/// The same, as a reader of its text gets it.
pub(crate) fn thousandths(value: f32) -> f64 {
    stats::round(f64::from(value) * 1000.0) / 1000.0 + 0.0
}
