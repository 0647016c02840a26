//! A case's days and nights.

use std::fmt;
use std::ops::Range;

use jiff::tz::TimeZone;
use stationcast_core::stats::percentile;
use stationcast_core::{CaseForecast, Event, Rain, Target};

use crate::days::extremes::ExtremeDistribution;
use crate::days::rule::{BestWindow, RuleScenarios, share};
use crate::days::{JointScenarios, Period, Scenarios};

/// The lowest, the highest or the sum of a period's hourly values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Aggregate {
    Low,
    High,
    TopWind,
    TopGust,
    Rain,
}

impl Aggregate {
    pub const ALL: [Self; 5] = [Self::Low, Self::High, Self::TopWind, Self::TopGust, Self::Rain];
    /// Those of the core variables.
    pub const CORE: [Self; 3] = [Self::Low, Self::High, Self::TopWind];

    /// The column name in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Low => "temperature_min",
            Self::High => "temperature_max",
            Self::TopWind => "wind_speed_max",
            Self::TopGust => "wind_gust_max",
            Self::Rain => "precipitation_sum",
        }
    }

    pub fn target(self) -> Target {
        match self {
            Self::Low | Self::High => Target::TEMPERATURE,
            Self::TopWind => Target::WIND_SPEED,
            Self::TopGust => Target::WIND_GUST,
            Self::Rain => Target::PRECIPITATION,
        }
    }

    /// The leads of `period` that it is taken over.
    pub fn leads(self, period: &Period) -> Range<usize> {
        if self == Self::Rain { period.ending_leads.clone() } else { period.leads.clone() }
    }

    /// Of hourly values, such as a day's observations.
    pub fn of(self, values: impl IntoIterator<Item = f32>) -> f32 {
        match self {
            Self::Rain => values.into_iter().sum(),
            Self::Low => values.into_iter().fold(f32::NAN, f32::min),
            Self::High | Self::TopWind | Self::TopGust => {
                values.into_iter().fold(f32::NAN, f32::max)
            }
        }
    }
}

impl fmt::Display for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A forecast of an [`Aggregate`], in its variable's unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The expected value. If the hours have no quantiles, it assumes errors of the usual size.
    pub mean: f32,
    /// The 10 and 90 % quantiles, if the hours have quantiles.
    pub band: Option<[f32; 2]>,
}

/// What is forecast of one day or night.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub period: Period,
    estimates: [Option<Estimate>; Aggregate::ALL.len()],
    /// The chance of [`Rain::WET_DAY`] or more in it.
    pub wet: Option<f32>,
    /// The mean, in %.
    pub cloud: Option<f32>,
    /// For each event in the order given, the chance that it happens in any of the hours, to the
    /// thousandth. `None` if a variable has no distribution, or the hours have no room for the event.
    pub chances: Vec<Option<f32>>,
    /// Likewise. An event that is only a threshold has none.
    pub windows: Vec<Option<BestWindow>>,
}

impl Summary {
    /// `None` if its variable is not forecast for all of the hours.
    pub fn estimate(&self, aggregate: Aggregate) -> Option<Estimate> {
        self.estimates[aggregate as usize]
    }

    /// Over any hours of the case's horizon, such as what is left of today.
    pub fn over(period: Period, case: &CaseForecast, events: &[Event], zone: &TimeZone) -> Self {
        Reader::new(case, events, zone).summary(period)
    }
}

/// One case by local day and night, each in order of time and without stubs.
#[derive(Clone, Debug, PartialEq)]
pub struct Outlook {
    pub days: Vec<Summary>,
    pub nights: Vec<Summary>,
    /// For each event that is more than a threshold, its chance at each lead; NaN where there is none.
    pub hourly_chances: Vec<Option<Vec<f32>>>,
}

impl Outlook {
    pub fn new(case: &CaseForecast, events: &[Event], zone: &TimeZone) -> Self {
        Reader::new(case, events, zone).outlook(zone)
    }

    /// The night that ends in the morning of `day`.
    pub fn night_before(&self, day: &Summary) -> Option<&Summary> {
        self.nights.iter().find(|night| night.period.date == day.period.date)
    }
}

/// An outlook with the other periods that are published, all from the same scenarios.
#[derive(Clone, Debug, PartialEq)]
pub struct FullOutlook {
    pub outlook: Outlook,
    /// The start of a night that the horizon cuts short, and that may yet get colder.
    pub unfinished_night: Option<Summary>,
    /// All the hours. Like `coming`, it is under the date of the first.
    pub horizon: Summary,
    /// The first hours, if some were asked for.
    pub coming: Option<Summary>,
}

impl FullOutlook {
    pub fn new(
        case: &CaseForecast,
        events: &[Event],
        zone: &TimeZone,
        coming_hours: Option<usize>,
    ) -> Self {
        let reader = Reader::new(case, events, zone);
        let date = zone.to_datetime((case.issue + 1).timestamp()).date();
        let all = Period { whole: true, ..Period::first_hours(date, reader.horizon()) };
        let night = Period::unfinished_night(case.issue, reader.horizon(), zone);
        Self {
            outlook: reader.outlook(zone),
            unfinished_night: night.map(|it| reader.summary(it)),
            horizon: reader.summary(all),
            coming: coming_hours.map(|hours| reader.summary(Period::first_hours(date, hours))),
        }
    }
}

/// Reads periods off a case's scenarios.
struct Reader<'a> {
    case: &'a CaseForecast,
    events: &'a [Event],
    scenarios: JointScenarios<'a>,
    /// For the aggregates' variables that have no quantiles.
    typical: Vec<(Target, Scenarios)>,
    /// By event.
    rules: Vec<Option<RuleScenarios>>,
}

impl<'a> Reader<'a> {
    fn new(case: &'a CaseForecast, events: &'a [Event], zone: &TimeZone) -> Self {
        let scenarios = JointScenarios::new(case);
        let rule = |event: &Event| match event.threshold() {
            Some(_) => None,
            None => RuleScenarios::new(event, &scenarios, case.issue, zone),
        };
        let typical = [Target::TEMPERATURE, Target::WIND_SPEED, Target::WIND_GUST].into_iter();
        let typical = typical.filter_map(|target| {
            let hours = case.target(target).filter(|it| it.quantiles.is_empty())?;
            Some((target, Scenarios::typical(target, hours)))
        });
        Self {
            case,
            events,
            rules: events.iter().map(rule).collect(),
            typical: typical.collect(),
            scenarios,
        }
    }

    fn horizon(&self) -> usize {
        self.case.targets.values().flatten().next().map_or(0, |it| it.mean.len())
    }

    fn outlook(&self, zone: &TimeZone) -> Outlook {
        let [days, nights] = [Period::days, Period::nights].map(|periods| {
            let periods = periods(self.case.issue, self.horizon(), zone);
            periods.into_iter().map(|it| self.summary(it)).collect()
        });
        let hourly_chances = self.rules.iter().map(|rule| Some(rule.as_ref()?.hourly())).collect();
        Outlook { days, nights, hourly_chances }
    }

    /// `None` unless `target` is forecast at all of the `leads`.
    fn means(&self, target: Target, leads: Range<usize>) -> Option<&'a [f32]> {
        let means = self.case.target(target)?.mean.get(leads)?;
        (!means.is_empty() && !means.iter().any(|mean| mean.is_nan())).then_some(means)
    }

    fn extreme(
        &self,
        target: Target,
        period: &Period,
        is_highest: bool,
    ) -> Option<ExtremeDistribution<'a>> {
        self.means(target, period.leads.clone())?;
        let typical = || self.typical.iter().find(|it| it.0 == target).map(|it| &it.1);
        let (hours, scenarios) =
            (self.case.target(target)?, self.scenarios.of(target).or_else(typical)?);
        Some(ExtremeDistribution::new(target, hours, scenarios, period.leads.clone(), is_highest))
    }

    fn summary(&self, period: Period) -> Summary {
        let (rain, wet) = self.rain(&period).unzip();
        let mut estimates = Aggregate::ALL.map(|aggregate| {
            if aggregate == Aggregate::Rain {
                return rain;
            }
            let extreme = self.extreme(aggregate.target(), &period, aggregate != Aggregate::Low)?;
            Some(Estimate { mean: extreme.mean(), band: extreme.band() })
        });
        if let [_, _, Some(wind), Some(gust), _] = &mut estimates {
            // Each band is recalibrated by itself.
            gust.mean = gust.mean.max(wind.mean);
            gust.band = gust
                .band
                .zip(wind.band)
                .map(|(own, least)| [0, 1].map(|end| own[end].max(least[end])));
        }
        let cloud = self.means(Target::CLOUD_COVER, period.leads.clone());
        let cloud = cloud.map(stationcast_core::stats::slice_mean);
        let chance = |(event, rule): (&Event, &Option<RuleScenarios>)| match event.threshold() {
            None => rule.as_ref()?.chance(period.leads.clone()),
            Some(threshold) => {
                self.scenarios.of(event.target())?;
                Some(self.extreme(event.target(), &period, threshold.is_above)?.chance(threshold))
            }
        };
        let chances = self.events.iter().zip(&self.rules).map(chance).collect();
        let windows =
            self.rules.iter().map(|rule| rule.as_ref()?.best_window(period.leads.clone()));
        Summary { estimates, wet, cloud, chances, windows: windows.collect(), period }
    }

    /// The total, and the chance of a wet day.
    fn rain(&self, period: &Period) -> Option<(Estimate, f32)> {
        let leads = Aggregate::Rain.leads(period);
        let mean = self.means(Target::PRECIPITATION, leads.clone())?.iter().sum();
        let mut sums = self.scenarios.of(Target::PRECIPITATION)?.sums(leads);
        let wet = share(&sums.map(|sum| sum >= Rain::WET_DAY));
        Some((Estimate { mean, band: Some([10.0, 90.0].map(|it| percentile(&mut sums, it))) }, wet))
    }
}
