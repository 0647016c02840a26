//! Which charts the report draws for a variable.

use std::collections::BTreeMap;

use serde::Serialize;
use stationcast_data::{Hour, Target};
use stationcast_verify::{
    Band, CallScores, Errors, EventScores, Example, ForecasterScores, VariableScores,
};

use super::chart::{Axis, Chart, Curve, Mark, Points};

const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
/// The style sheet has this many colours for models.
const MODEL_COLOURS: usize = 5;
const SOURCE_COLOURS: usize = 6;
/// The bias axis spans at least this, so that noise does not look like a fault.
const SMALL_BIAS: [f64; 2] = [-0.4, 0.4];
const LEAD: &str = "lead, hours";

type Table = fn(&ForecasterScores) -> &BTreeMap<usize, Errors>;

#[derive(Serialize)]
pub(super) struct Figures {
    key: Target,
    title: &'static str,
    /// The CSS class of each model and then each baseline.
    classes: Vec<String>,
    months: [&'static str; 12],
    /// RMSE, then bias.
    by_lead: [Chart; 2],
    by_month: [Chart; 2],
    by_hour: [Chart; 2],
    /// Coverage, then reliability; none without quantiles.
    band: Vec<Chart>,
    /// For each of the first model's events, its reliability and its running balances.
    events: Vec<[Chart; 3]>,
    examples: Vec<Chart>,
    /// Ids, by the first model's MSE, worst first.
    stations: Vec<String>,
}

impl Figures {
    pub fn of(target: Target, scores: &VariableScores) -> Self {
        let models = scores.models.iter().enumerate();
        let models =
            models.map(|(index, m)| (format!("model{}", index % MODEL_COLOURS), &m.errors));
        // A source's name is the user's text, so it is never a class.
        let baselines = scores.baselines.iter().enumerate().map(|(index, baseline)| match baseline
            .name
            .contains(':')
        {
            true => (format!("baseline source{}", index % SOURCE_COLOURS), baseline),
            false => (format!("baseline {}", baseline.name), baseline),
        });
        let forecasters: Vec<_> = models.chain(baselines).collect();
        let first = &scores.models[0];
        let horizon = first.errors.by_lead.keys().last().copied().unwrap_or(1);

        let errors = |table: Table, x_label, axis: &dyn Fn() -> Axis, mark| {
            let chart = |name: &str, count: usize, include: &[f64], pick: fn(&Errors) -> f64| {
                let curves = forecasters[..count].iter().map(|(class, forecaster)| {
                    let points = table(forecaster).iter().map(|(&key, e)| (key as f64, pick(e)));
                    Curve::new(&forecaster.label, class, mark, points.collect())
                });
                Chart::new(
                    format!("{name}, {}", scores.unit),
                    x_label,
                    axis(),
                    include,
                    curves.collect(),
                )
            };
            [
                chart("RMSE", forecasters.len(), &[0.0], |e| e.rmse),
                chart("Bias", scores.models.len(), &SMALL_BIAS, |e| e.bias),
            ]
        };
        let months = || {
            Axis::new((0.5, 12.5), (1..).zip(MONTHS).map(|(at, name)| (f64::from(at), name.into())))
        };
        let hours = || {
            Axis::new((0.0, 23.0), (0..24).step_by(3).map(|at| (f64::from(at), format!("{at:02}"))))
        };
        let bands = scores.models.iter().zip(&forecasters);
        let bands = bands
            .filter_map(|(m, (class, _))| Some((&*m.errors.label, &**class, m.band.as_ref()?)));
        let mut stations: Vec<_> = first.errors.by_station.iter().collect();
        stations.sort_by(|a, b| b.1.mse.total_cmp(&a.1.mse));
        Self {
            key: target,
            title: target.spec().title,
            months: MONTHS,
            by_lead: errors(|f| &f.by_lead, LEAD, &|| leads(0, horizon), Mark::Line),
            by_month: errors(|f| &f.by_month, "", &months, Mark::Dotted),
            by_hour: errors(|f| &f.by_hour, "hour, UTC", &hours, Mark::Line),
            band: band_charts(&bands.collect::<Vec<_>>(), horizon),
            events: first.events.iter().map(event_charts).collect(),
            examples: scores.examples.iter().map(|case| example_chart(case, scores.unit)).collect(),
            stations: stations.into_iter().map(|(id, _)| id.clone()).collect(),
            classes: forecasters.into_iter().map(|(class, _)| class).collect(),
        }
    }
}

fn leads(past: usize, horizon: usize) -> Axis {
    let step =
        [1, 3, 6, 12, 24].into_iter().find(|step| (past + horizon) / step <= 8).unwrap_or(48);
    let ticks = (-(past as i32)..=horizon as i32).filter(|lead| lead % step as i32 == 0);
    let ticks = ticks.map(|lead| (f64::from(lead), crate::html::number(lead.into(), 0)));
    Axis::new((-(past as f64), horizon as f64), ticks)
}

fn guide(points: Points) -> Curve {
    Curve::new("ideal", "guide", Mark::Line, points)
}

fn reliability(title: &str, x_label: &'static str, mut curves: Vec<Curve>) -> Chart {
    curves.push(guide(vec![(0.0, 0.0), (100.0, 100.0)]));
    Chart::new(title.to_owned(), x_label, Axis::enclosing([0.0, 100.0].into_iter()), &[], curves)
}

/// `bands` holds each calibrated model's label, class and scores.
fn band_charts(bands: &[(&str, &str, &Band)], horizon: usize) -> Vec<Chart> {
    if bands.is_empty() {
        return Vec::new();
    }
    let curves = |mark, points: fn(&Band) -> Points| -> Vec<_> {
        bands
            .iter()
            .map(|(label, class, band)| Curve::new(label, class, mark, points(band)))
            .collect()
    };
    let mut coverage = curves(Mark::Line, |band| {
        band.coverage_by_lead.iter().map(|(&lead, share)| (lead as f64, share * 100.0)).collect()
    });
    coverage.push(guide(vec![(0.0, 80.0), (horizon as f64, 80.0)]));
    let below = curves(Mark::Dotted, |band| {
        band.quantiles.iter().map(|q| (q.level * 100.0, q.observed_below * 100.0)).collect()
    });
    vec![
        Chart::new("Inside the band, %".into(), LEAD, leads(0, horizon), &[60.0, 100.0], coverage),
        reliability("Observed below, %", "quantile, %", below),
    ]
}

fn event_charts(event: &EventScores) -> [Chart; 3] {
    let bins =
        event.reliability.iter().map(|bin| (bin.mean_probability * 100.0, bin.frequency * 100.0));
    let bins = vec![Curve::new("forecast", "model0", Mark::Dotted, bins.collect())];
    [
        reliability("How often it happened, %", "forecast probability, %", bins),
        balance_chart("will", &event.will),
        balance_chart("will not", &event.will_not),
    ]
}

fn balance_chart(call: &str, scores: &CallScores) -> Chart {
    let balances = &scores.running_balance;
    let [first, last] =
        [balances.keys().next(), balances.keys().last()].map(|end| end.map_or(0, |hour| hour.0));
    let dates = [1, 5, 9].map(|tenths| Hour(first + (last - first) * tenths / 10));
    let dates =
        dates.map(|hour| (f64::from(hour.0), hour.civil().strftime("%-d %b %y").to_string()));
    let axis = Axis::new((first.into(), last.into()), dates.into_iter());
    let points = balances.iter().map(|(issue, &sum)| (f64::from(issue.0), sum));
    let curves = vec![Curve::new(call, "model0", Mark::Line, points.collect())];
    Chart::new(format!("Running balance of “{call}”"), "", axis, &[0.0], curves)
}

fn example_chart(example: &Example, unit: &str) -> Chart {
    let from = |first: i32, values: &[f32]| -> Points {
        (first..).zip(values).map(|(lead, &value)| (lead.into(), value.into())).collect()
    };
    let past = example.past.len();
    let observed = from(1 - past as i32, &[&example.past[..], &example.observed].concat());
    let mut curves = vec![
        Curve::new("observed", "observed", Mark::Line, observed),
        Curve::new("forecast", "model0", Mark::Line, from(1, &example.forecast)),
    ];
    if !example.q10.is_empty() {
        let outline =
            from(1, &example.q10).into_iter().chain(from(1, &example.q90).into_iter().rev());
        curves.push(Curve::new("10–90 %", "model0", Mark::Area, outline.collect()));
    }
    Chart::new(unit.to_owned(), LEAD, leads(past, example.forecast.len()), &[], curves)
}
