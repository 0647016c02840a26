//! What the report draws for a variable.

use serde::Serialize;
use stationcast_core::Target;
use stationcast_verify::{Comparison, DayEventScores, Example, Scores, turn};

use super::band_charts::band_charts;
use super::chart::{Axis, Chart, Curve, LEAD, Mark, Points, model_class};
use super::error_charts::{Grouping, departures_chart};
use super::event_charts::EventFigures;
use super::map::Map;
use super::units::unit;
use super::verdict::{VerdictText, gain, sizes};

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// The worst so many stations have a row, and so many a chart. `scores.json` has them all.
const LISTED_STATIONS: usize = 500;
const CHARTED_STATIONS: usize = 60;

/// A list of charts is empty where there is nothing to draw.
#[derive(Serialize)]
pub(super) struct Figures {
    key: Target,
    title: &'static str,
    unit: &'static str,
    /// `rmse`, or `mae` for an angle.
    size: &'static str,
    verdict: VerdictText,
    /// By model.
    margins: Vec<Vec<Margin>>,
    /// The name of the baseline that the first model is set against.
    usual: Option<String>,
    months: [&'static str; 12],
    by_lead: Vec<Chart>,
    by_month: Vec<Chart>,
    by_hour: Vec<Chart>,
    band: Vec<Chart>,
    events: Vec<EventFigures>,
    /// The fixed thresholds that were reached or forecast, by their places among all.
    thresholds: Vec<usize>,
    has_extremes: bool,
    /// Extremes, or chances by day.
    has_days: bool,
    examples: Vec<Option<Chart>>,
    /// Ids, by the first model's skill, worst first, and each one's departures over time.
    stations: Vec<(String, Option<Chart>)>,
    map: Option<Map>,
}

/// A [`Comparison`] in the measure that readers are given.
#[derive(Serialize)]
struct Margin {
    label: String,
    n: usize,
    /// The model's, and the other's.
    sizes: [f64; 2],
    gain: f64,
    interval: Option<[f64; 2]>,
}

fn margin(of: &Comparison) -> Margin {
    let share = |improvement| gain(improvement, of.measure);
    let (label, interval) = (of.rival_label.clone(), of.interval.map(|ends| ends.map(share)));
    Margin { label, n: of.n, sizes: sizes(of), gain: share(of.improvement), interval }
}

impl Figures {
    pub fn of(all: &Scores, target: Target) -> Self {
        let (scores, unit) = (&all.variables[&target], unit(target));
        let first = &scores.models[0];
        let horizon = first.errors.by_lead.keys().last().copied().unwrap_or(1);
        let months = || {
            Axis::new((0.5, 12.5), (1..).zip(MONTHS).map(|(at, name)| (f64::from(at), name.into())))
        };
        let hours = || {
            Axis::new((0.0, 23.0), (0..24).step_by(3).map(|at| (f64::from(at), format!("{at:02}"))))
        };
        let [by_lead, by_month, by_hour] = [
            Grouping {
                table: |it| &it.by_lead,
                x_label: LEAD,
                axis: &|| Axis::leads(0, horizon),
                mark: Mark::Line,
                name: &|it| format!("Lead {it}"),
            },
            Grouping {
                table: |it| &it.by_month,
                x_label: "",
                axis: &months,
                mark: Mark::Dotted,
                name: &|it| MONTHS[it - 1].into(),
            },
            Grouping {
                table: |it| &it.by_hour,
                x_label: "hour, UTC",
                axis: &hours,
                mark: Mark::Line,
                name: &|it| format!("{it:02}:00"),
            },
        ]
        .map(|grouping| grouping.charts(scores));

        let ratios = scores.stations.iter().map(|(id, it)| (id, 100.0 * (1.0 - it.skill)));
        let (mut ranked, unranked): (Vec<_>, Vec<_>) = ratios.partition(|it| it.1.is_finite());
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let stations = ranked.iter().chain(&unranked).take(LISTED_STATIONS).enumerate().map(
            |(rank, &(id, _))| {
                let chart = || departures_chart(&scores.stations[id].departures, unit);
                (id.clone(), (rank < CHARTED_STATIONS).then(chart).flatten())
            },
        );
        let map_title = |usual: &stationcast_verify::ForecasterScores| {
            format!("The error in % of that of {}", usual.label)
        };
        let margins = scores.models.iter().enumerate().map(|(index, model)| {
            let rivals = scores.rivals.iter().filter(|_| index == 0).map(|it| &it.comparison);
            rivals
                .chain(&model.against_models)
                .chain(&model.against_baselines)
                .map(margin)
                .collect()
        });
        let is_reached = |&at: &usize| {
            let forecasters = scores.models.iter().map(|it| &it.errors).chain(&scores.baselines);
            forecasters
                .map(|it| it.contingency[at].outcomes)
                .any(|it| it.hits + it.misses + it.false_alarms > 0)
        };
        let has_extremes = all.days.extremes.values().any(|it| it.variable == target);
        let is_by_day = |it: &DayEventScores| it.variable == target && it.period == "day";
        let example = |example| example_chart(example, target, &model_class(first));
        Self {
            key: target,
            title: target.variable().spec().title,
            unit,
            size: if target.is_angle() { "mae" } else { "rmse" },
            verdict: VerdictText::of(scores),
            margins: margins.collect(),
            usual: scores.usual().map(|it| it.name.clone()),
            months: MONTHS,
            by_lead,
            by_month,
            by_hour,
            band: band_charts(scores, horizon),
            events: EventFigures::all(all, target),
            thresholds: (0..first.errors.contingency.len()).filter(is_reached).collect(),
            has_extremes,
            has_days: has_extremes || all.days.events.iter().any(is_by_day),
            examples: scores.examples.iter().map(example).collect(),
            map: scores.usual().and_then(|usual| Map::new(all, map_title(usual), &ranked)),
            stations: stations.collect(),
        }
    }
}

fn example_chart(example: &Example, target: Target, class: &str) -> Option<Chart> {
    let from = |first: i32, values: &[f32]| -> Points {
        let mut points = Points::new();
        for (lead, &value) in (first..).zip(values) {
            // A direction that passes north leaves the chart on one side and returns on the other.
            let last = points.last().map_or(f64::NAN, |last| last.1);
            if target.is_angle() && (f64::from(value) - last - turn(value, last as f32)).abs() > 1.0
            {
                points.push((lead.into(), f64::NAN));
            }
            points.push((lead.into(), value.into()));
        }
        points
    };
    let past = example.past.len();
    let observed = from(1 - past as i32, &[&example.past[..], &example.observed].concat());
    let outline = from(1, &example.q10).into_iter().chain(from(1, &example.q90).into_iter().rev());
    let curves = vec![
        Curve::new("observed", "observed", Mark::Line, observed),
        Curve::new("forecast", class, Mark::Line, from(1, &example.forecast)),
        Curve::new("10–90 %", class, Mark::Area, outline.collect()),
    ];
    let leads = Axis::leads(past, example.forecast.len());
    Chart::new(unit(target).to_owned(), LEAD, leads, &[], curves)
}
