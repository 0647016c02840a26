//! A forecast's days and nights as people are told them, on the page and in the summary.

use std::sync::LazyLock;

use jiff::civil::DateTime;
use stationcast_core::stats::slice_mean;
use stationcast_core::{Call, CallRules, CaseForecast, Event, Target};
use stationcast_postprocess::days::{Aggregate, BestWindow, Period, Summary};
use stationcast_postprocess::derived::why_absent;

use crate::Product;

/// A smaller chance is not mentioned, unless the hit rate keeps it from being ruled out.
const REMOTE_BELOW: f32 = 0.05;
/// A day with a smaller chance of being wet is called dry.
const DRY_BELOW: f32 = 0.1;
pub(crate) const SKIES: [&str; 5] =
    ["clear", "mostly clear", "partly cloudy", "mostly cloudy", "overcast"];

#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SpanKind {
    /// The hours before the first day or night.
    Soon,
    Day,
    Night,
    Horizon,
}

/// A [`Call`] in plain words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likelihood {
    Remote,
    Unlikely,
    Possible,
    Likely,
}

impl Likelihood {
    pub fn of(chance: f32, calls: &CallRules) -> Self {
        match calls.call(chance) {
            Call::WillNot if chance < REMOTE_BELOW => Self::Remote,
            Call::WillNot => Self::Unlikely,
            Call::Undecided => Self::Possible,
            Call::Will => Self::Likely,
        }
    }
}

/// Some hours of one case, with a name.
pub(crate) struct Span {
    pub kind: SpanKind,
    /// Such as `Tue 8 Jan` or `Tue night`.
    pub title: String,
    /// `from 13:00` or `to 12:00` when the forecast covers only part of it.
    pub part: String,
    pub summary: Summary,
    /// Degrees from north, in the windiest hour.
    pub direction: Option<f32>,
    /// The mean, in °C.
    pub dew_point: Option<f32>,
    /// By event, the clock times of its best window, such as `08:00–12:00`, and that window's chance.
    pub windows: Vec<Option<(String, f32)>>,
}

impl Span {
    /// All the hours of `case`.
    pub fn horizon(product: &Product<'_>, case: &CaseForecast) -> Self {
        Self::new(SpanKind::Horizon, product.periods(case).horizon.clone(), product, case)
    }

    /// The days and nights in order of time. A stub before them is left out, unless an event may
    /// happen in it.
    pub fn all(product: &Product<'_>, case: &CaseForecast) -> Vec<Self> {
        let outlook = product.periods(case).outlook.clone();
        let days = outlook.days.into_iter().map(|day| (SpanKind::Day, day));
        let nights = outlook.nights.into_iter().map(|night| (SpanKind::Night, night));
        let mut spans: Vec<_> =
            nights.chain(days).map(|(kind, it)| Self::new(kind, it, product, case)).collect();
        spans.sort_by_key(|span| span.summary.period.leads.end);
        let starts = spans.iter().map(|span| span.summary.period.leads.start);
        let uncovered = starts.min().unwrap_or(product.forecast.horizon);
        if uncovered > 0 {
            let soon = Self::first_hours(uncovered, product, case);
            if soon.has_open_event(product) {
                spans.insert(0, soon);
            }
        }
        spans
    }

    /// The night that the horizon cuts short. A stub of one is left out, unless an event may happen
    /// in it.
    pub fn unfinished_night(product: &Product<'_>, case: &CaseForecast) -> Option<Self> {
        let summary = product.periods(case).unfinished_night.clone()?;
        let leads = summary.period.leads.clone();
        let part = local(product, case, leads.end - 1).strftime("to %H:%M").to_string();
        let night = Self { part, ..Self::new(SpanKind::Night, summary, product, case) };
        (leads.len() >= Period::SHORTEST_NIGHT || night.has_open_event(product)).then_some(night)
    }

    fn has_open_event(&self, product: &Product<'_>) -> bool {
        let mut chances = self.summary.chances.iter().flatten();
        chances.any(|&chance| product.calls.call(chance) != Call::WillNot)
    }

    fn first_hours(hours: usize, product: &Product<'_>, case: &CaseForecast) -> Self {
        let date = local(product, case, 0).date();
        let period = Period::first_hours(date, hours);
        Self::new(
            SpanKind::Soon,
            Summary::over(period, case, product.calls.events(), &product.day_zone(case)),
            product,
            case,
        )
    }

    fn new(
        kind: SpanKind,
        mut summary: Summary,
        product: &Product<'_>,
        case: &CaseForecast,
    ) -> Self {
        // A night takes in the edges of a working day, but nobody asks it about that.
        for (chance, event) in summary.chances.iter_mut().zip(product.calls.events()) {
            chance.take_if(|_| kind == SpanKind::Night && event.is_for_daytime());
        }
        let Period { date, leads, whole, .. } = &summary.period;
        let title = match kind {
            SpanKind::Soon | SpanKind::Day => date.strftime("%a %-d %b").to_string(),
            SpanKind::Night => date.yesterday().unwrap_or(*date).strftime("%a night").to_string(),
            SpanKind::Horizon => format!("All {} hours", leads.len()),
        };
        let part = match (whole, leads.start == 0 && kind != SpanKind::Soon) {
            (true, _) => String::new(),
            (false, true) => local(product, case, 0).strftime("from %H:%M").to_string(),
            (false, false) => local(product, case, leads.end - 1).strftime("to %H:%M").to_string(),
        };
        let mean = |target| case.target(target).map(|trajectory| &trajectory.mean[leads.clone()]);
        let winds = mean(Target::WIND_SPEED).zip(mean(Target::WIND_DIRECTION));
        let winds =
            winds.into_iter().flat_map(|(speeds, directions)| speeds.iter().zip(directions));
        let direction = winds.max_by(|a, b| a.0.total_cmp(b.0)).map(|(_, &degrees)| degrees);
        let dew_point = mean(Target::DEW_POINT).map(slice_mean);
        let clock = product.clock(case);
        let window = |window: &BestWindow| {
            let [from, to] =
                [window.opens(case.issue), window.closes(case.issue)].map(|it| clock.local(it));
            let from = from.strftime("%H:%M");
            let to = to.strftime(if window.leads.len() < 24 { "%H:%M" } else { "%a %H:%M" });
            (format!("{from}–{to}"), window.chance)
        };
        let windows = summary.windows.iter().map(|it| it.as_ref().map(window)).collect();
        Self { kind, title, part, summary, direction, dew_point, windows }
    }

    pub fn name(&self) -> String {
        format!("{} {}", self.title, self.part).trim_end().to_owned()
    }

    /// Its place in [`SKIES`], by the mean cloud cover to the nearest two oktas.
    pub fn sky(&self) -> Option<usize> {
        self.summary.cloud.map(|percent| ((percent / 25.0).round() as usize).min(SKIES.len() - 1))
    }

    /// The total and the chance of a wet day, unless that chance is remote.
    pub fn rain(&self) -> Option<(f32, f32)> {
        let total = self.summary.estimate(Aggregate::Rain)?.mean;
        Some((total, self.summary.wet.filter(|&chance| chance >= DRY_BELOW)?))
    }
}

/// Index 0 is lead 1.
fn local(product: &Product<'_>, case: &CaseForecast, lead: usize) -> DateTime {
    product.clock(case).local(case.issue + 1 + lead as i32)
}

/// An event's chance at each lead, unless it is always remote.
pub(crate) fn notable_hours(
    product: &Product<'_>,
    event: usize,
    case: &CaseForecast,
) -> Option<Vec<f32>> {
    let is_notable = |&chance: &f32| {
        !chance.is_nan() && Likelihood::of(chance, product.calls) > Likelihood::Remote
    };
    product.chances(event, case).filter(|hours| hours.iter().any(is_notable))
}

/// What a reader should know of the rain and the cloud.
pub(crate) fn weather_remarks(case: &CaseForecast) -> Vec<String> {
    let mut remarks =
        match [Target::PRECIPITATION, Target::CLOUD_COVER].map(|it| why_absent(case, it)) {
            [Some(rain), Some(cloud)] if rain == cloud => vec![format!("Rain and cloud: {rain}.")],
            [rain, cloud] => [("Rain", rain), ("Cloud", cloud)]
                .into_iter()
                .filter_map(|(name, why)| Some(format!("{name}: {}.", why?)))
                .collect(),
        };
    if case.target(Target::CLOUD_COVER).is_some() {
        remarks.push("Cloud is the weather models' own, uncorrected.".into());
    }
    remarks
}

/// Those, and what the user's own events mean or lack.
pub(crate) fn remarks(product: &Product<'_>, case: &CaseForecast) -> Vec<String> {
    let mut remarks = weather_remarks(case);
    // A name hides a slip, such as a number that was meant in °F.
    static STANDARD: LazyLock<Vec<Event>> = LazyLock::new(Event::standard);
    for event in product.calls.events().iter().filter(|it| !STANDARD.contains(it)) {
        remarks.extend((!event.is_unnamed()).then(|| format!("“{}” means {event}.", event.name())));
        let lacking = event.targets().find(|&it| case.target(it).is_none());
        remarks.extend(lacking.map(|it| {
            format!("The chance of {} needs {it}, which is not forecast.", event.name())
        }));
    }
    remarks
}

pub(crate) fn percent(share: f32) -> u8 {
    (share * 100.0).round() as u8
}

#[cfg(test)]
mod tests {
    use stationcast_core::{Forecast, PerTarget, Trajectory};

    use super::*;

    /// Each span's name and direction, for a light wind that veers, with a storm at one lead.
    fn spans(issue: &str, horizon: usize, storm: usize) -> Vec<(String, f32)> {
        let mean: Vec<_> = (0..horizon).map(|at| if at == storm { 30.0 } else { 2.0 }).collect();
        let quantiles =
            mean.iter().map(|it| [-1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5].map(|q| it + q));
        let mut targets = PerTarget::<Option<_>>::default();
        let quantiles = quantiles.collect();
        targets[Target::WIND_SPEED] = Some(Trajectory { mean, quantiles, ..Trajectory::default() });
        let mean = (0..horizon).map(|at| at as f32).collect();
        targets[Target::WIND_DIRECTION] =
            Some(Trajectory { mean, quantiles: Vec::new(), ..Trajectory::default() });
        let (issue, warnings) = (issue.parse().unwrap(), Vec::new());
        let case = CaseForecast { station: "a".into(), issue, targets, warnings };
        let forecast = Forecast { horizon, ..Forecast::default() };
        let (data, calls, display) = Default::default();
        let product = Product::new(&forecast, &data, &calls, &display);
        let name = |it: Span| (format!("{} {}", it.title, it.part), it.direction.unwrap());
        Span::all(&product, &case).into_iter().map(name).collect()
    }

    fn names(issue: &str, horizon: usize, storm: usize) -> String {
        let spans = spans(issue, horizon, storm);
        spans.iter().map(|(name, _)| name.trim()).collect::<Vec<_>>().join(", ")
    }

    #[test]
    fn days_and_nights_alternate_and_a_night_is_named_by_its_evening() {
        assert_eq!(
            names("2019-11-11T02", 72, 99),
            "Sun night from 03:00, Mon 11 Nov from 03:00, Mon night, Tue 12 Nov, Tue night, Wed 13 Nov"
        );
    }

    #[test]
    fn a_stub_is_shown_only_for_an_event() {
        let usual = "Mon night, Tue 12 Nov, Tue night, Wed 13 Nov, Wed night, Thu 14 Nov to 13:00";
        assert_eq!(names("2019-11-11T13", 72, 30), usual);
        assert_eq!(names("2019-11-11T13", 72, 1), format!("Mon 11 Nov to 17:00, {usual}"));
    }

    #[test]
    fn a_day_s_direction_is_that_of_its_windiest_hour() {
        assert_eq!(spans("2019-11-11T13", 72, 20)[1], ("Tue 12 Nov ".into(), 20.0));
    }
}
