//! What the page holds of one forecast. Values are in the base units; the page converts them.

use std::collections::BTreeMap;

use serde::Serialize;
use stationcast_core::{
    BAND, CaseForecast, Contribution, Hour, Skipped, Station, Target, Trajectory,
};
use stationcast_postprocess::days::Aggregate;

use super::notes::{Note, plain};
use super::packed::Packed;
use crate::Product;
use crate::days::{Likelihood, Span, SpanKind, notable_hours, percent, weather_remarks};

/// The issue hour and the day before it.
const PAST_HOURS: usize = 25;
/// The 25 and 75 % quantiles.
const INNER_BAND: [usize; 2] = [BAND[0] + 1, BAND[1] - 1];

#[derive(Default, Serialize)]
pub(super) struct PageForecast<'a> {
    pub issue: i32,
    pub notes: Vec<Note>,
    /// They are no faults, and stand under the chart.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    remarks: Vec<String>,
    /// The hour from which each offset from UTC applies, its seconds and its name.
    clock: Vec<(i32, i32, String)>,
    /// None for a case that was skipped.
    spans: Vec<Figures>,
    targets: BTreeMap<&'static str, Curves<'a>>,
    /// By event, its chance at each lead; empty for one that is always remote.
    chances: Vec<Packed>,
}

/// A [`Span`]: its kind, date, title and part; the low, high and top wind, each with its band, then
/// direction and dew point, then the top gust and the rain with their bands, the chance of a wet day
/// and the sky; and its chances by event.
#[derive(Serialize)]
struct Figures(SpanKind, String, String, String, Packed, Vec<Option<Chance>>);

/// The per cent and the [`Likelihood`], and for a rule its best window with that one's per cent.
#[derive(Serialize)]
struct Chance(u8, u8, #[serde(skip_serializing_if = "Option::is_none")] Option<(String, u8)>);

#[derive(Serialize)]
struct Curves<'a> {
    past: Packed,
    mean: Packed,
    /// The 10, 90, 25 and 75 % quantiles less the mean. Only the core variables have the last two.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bands: Vec<Packed>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sources: Vec<Source<'a>>,
    /// The chance of a wet hour.
    #[serde(skip_serializing_if = "Option::is_none")]
    wet: Option<Packed>,
}

#[derive(Serialize)]
struct Source<'a> {
    name: &'a str,
    /// The hour in which its run started.
    run: Option<i32>,
    /// Its share of the forecast.
    percent: Option<u8>,
    raw: Packed,
}

impl<'a> PageForecast<'a> {
    pub fn of(product: &'a Product<'_>, case: &'a CaseForecast) -> Self {
        let station = product.station(&case.station);
        let targets = case.targets.iter().filter_map(|(target, trajectory)| {
            Some((target.variable().name(), curves(&station, case, target, trajectory.as_ref()?)))
        });
        let chances = (0..product.calls.events().len()).map(|event| {
            let hours = notable_hours(product, event, case);
            hours.map_or_else(Packed::default, |hours| Packed::new(2, hours))
        });
        let spans = [Span::horizon(product, case)].into_iter().chain(Span::all(product, case));
        let spans = spans.chain(Span::unfinished_night(product, case));
        Self {
            issue: case.issue.0,
            notes: case.warnings.iter().map(Note::of).collect(),
            remarks: weather_remarks(case).iter().map(|remark| plain(remark)).collect(),
            clock: clock(product, &station, case.issue),
            spans: spans.map(|span| figures(product, span)).collect(),
            targets: targets.collect(),
            chances: chances.collect(),
        }
    }

    pub fn skipped(product: &Product<'_>, Skipped { station, issue, reason }: &'a Skipped) -> Self {
        let clock = clock(product, &product.station(station), *issue);
        Self { issue: issue.0, notes: vec![Note::no_forecast(reason)], clock, ..Self::default() }
    }
}

fn first_hour(issue: Hour) -> Hour {
    issue - (PAST_HOURS as i32 - 1)
}

fn clock(product: &Product<'_>, station: &Station, issue: Hour) -> Vec<(i32, i32, String)> {
    let clock = product.display.clock(station, issue);
    let hours = first_hour(issue).through(issue + product.forecast.horizon as i32, 1);
    let offset = |hour: Hour| (hour, clock.zone.to_offset(hour.timestamp()).seconds());
    let mut offsets: Vec<_> = hours.map(offset).collect();
    offsets.dedup_by_key(|(_, seconds)| *seconds);
    offsets.into_iter().map(|(hour, seconds)| (hour.0, seconds, clock.name(hour))).collect()
}

fn figures(product: &Product<'_>, span: Span) -> Figures {
    let (sky, is_wet) = (span.sky().map(|sky| sky as f32), span.rain().is_some());
    let Span { kind, title, part, summary, direction, dew_point, windows } = span;
    let [low, high, wind, gust, rain] = Aggregate::ALL.map(|aggregate| {
        let estimate = summary.estimate(aggregate);
        let band = estimate.and_then(|it| it.band);
        [estimate.map(|it| it.mean), band.map(|it| it[0]), band.map(|it| it[1])]
    });
    // A chance of none makes the page call it dry.
    let wet = summary.wet.map(|chance| if is_wet { chance } else { 0.0 });
    let mut values =
        [&low[..], &high, &wind, &[direction, dew_point], &gust, &rain, &[wet, sky]].concat();
    values.truncate(values.iter().rposition(Option::is_some).map_or(0, |last| last + 1));
    let values = Packed::new(3, values.into_iter().map(|value| value.unwrap_or(f32::NAN)));
    let chances = summary.chances.iter().zip(windows).map(|(&chance, window)| {
        let window = window.map(|(hours, chance)| (hours, percent(chance)));
        Some(Chance(percent(chance?), Likelihood::of(chance?, product.calls) as u8, window))
    });
    Figures(kind, summary.period.date.to_string(), title, part, values, chances.collect())
}

fn curves<'a>(
    station: &Station,
    case: &CaseForecast,
    target: Target,
    Trajectory { mean, quantiles, sources, wet }: &'a Trajectory,
) -> Curves<'a> {
    let past = station.readings[target.variable()].slice(first_hour(case.issue), PAST_HOURS);
    // A percentage is shown whole and in no other unit, and the inner band is only drawn.
    let places =
        if matches!(target, Target::RELATIVE_HUMIDITY | Target::CLOUD_COVER) { 0 } else { 3 };
    let inner = INNER_BAND.into_iter().filter(|_| target.is_core()).map(|level| (level, 2));
    let levels = BAND.into_iter().map(|level| (level, places)).chain(inner);
    let band = |(level, places): (usize, u8)| {
        Packed::offsets(places, quantiles.iter().map(|row| row[level]), mean)
    };
    // An angle is drawn as an arrow, and named by one of eight points.
    let places = if target.is_angle() { 1 } else { places };
    let source = |given: &'a Contribution| Source {
        name: &given.source,
        run: given.run.map(|run| run.0),
        percent: given.share().map(percent),
        raw: Packed::new(places, given.raw.iter().copied()),
    };
    Curves {
        past: Packed::new(places, past),
        mean: Packed::new(places, mean.iter().copied()),
        bands: levels.filter(|_| !quantiles.is_empty()).map(band).collect(),
        sources: sources.iter().filter(|_| target.is_core()).map(source).collect(),
        wet: (!wet.is_empty()).then(|| Packed::new(2, wet.iter().copied())),
    }
}
