//! The charts of errors by lead, month and hour, and of a station's departures over time.

use std::collections::BTreeMap;

use stationcast_core::Hour;
use stationcast_verify::{Departures, Errors, ForecasterScores, VariableScores};

use super::chart::{Axis, Chart, Curve, LEAD, Mark, Points, model_class};
use crate::html::{number, thousands};

/// The bias axis spans at least this, so that noise does not look like a fault.
const SMALL_BIAS: [f64; 2] = [-0.4, 0.4];
const RIVAL_COLOURS: usize = 6;

type Table = BTreeMap<usize, Errors>;

/// One way of grouping the hours.
pub(super) struct Grouping<'a> {
    pub table: fn(&ForecasterScores) -> &Table,
    pub x_label: &'static str,
    pub axis: &'a dyn Fn() -> Axis,
    pub mark: Mark,
    pub name: &'a dyn Fn(usize) -> String,
}

impl Grouping<'_> {
    /// The first model beside the usual forecast, its margin over the others, and the models' bias.
    pub fn charts(&self, scores: &VariableScores) -> Vec<Chart> {
        let (measure, first, usual) = (scores.verdict.measure, &scores.models[0], scores.usual());
        let chart = |title, include: &[f64], curves| {
            Chart::new(title, self.x_label, (self.axis)(), include, curves)
        };
        let curve = |label: &str, class: &str, table: &Table, pick: &dyn Fn(&Errors) -> f64| {
            Curve::new(label, class, self.mark, self.points(table, pick))
        };
        // Where the usual forecast has hours, the model's line is of those alone.
        let (mut like, of_usual) = ((self.table)(&first.errors).clone(), usual.map(self.table));
        // Only a later lead is plainly another matter, so other groups without it are left out.
        like.retain(|_, _| of_usual.is_none() || self.x_label == LEAD);
        like.extend(of_usual.into_iter().flatten());
        let mut sizes = vec![curve(&first.errors.label, &model_class(first), &like, &|it| {
            measure.sizes(it)[0]
        })];
        sizes.extend(
            usual.map(|it| {
                curve(&it.label, "baseline", (self.table)(it), &|it| measure.sizes(it)[1])
            }),
        );
        let readout = like.iter().map(|(&key, errors)| {
            let [own, other] = measure.sizes(errors).map(|it| number(it, 2));
            let against =
                of_usual.filter(|it| it.contains_key(&key)).map(|_| format!(" against {other}"));
            (
                key as f64,
                format!(
                    "{}: {own}{}, on {} hours",
                    (self.name)(key),
                    against.unwrap_or_default(),
                    thousands(errors.n)
                ),
            )
        });
        let title = format!("{}, {}, on like hours", measure.size_label(), scores.unit);
        let sizes = chart(title, &[0.0], sizes).map(|it| it.with_readout(&(self.axis)(), readout));

        let margin = |errors: &Errors| {
            let [own, other] = measure.sizes(errors);
            100.0 * (1.0 - own / other)
        };
        let models = scores.models[1..].iter().map(|it| (model_class(it), &it.errors));
        let rivals = (1..)
            .zip(&scores.rivals)
            .map(|(at, it)| (format!("source{}", at % RIVAL_COLOURS), &it.errors));
        let margins = models
            .chain(rivals)
            .map(|(class, it)| curve(&it.label, &class, (self.table)(it), &margin));
        let title = format!("How far {} is ahead of each, %, on like hours", first.errors.label);
        let margins = chart(title, &[0.0], margins.collect());

        let biases = scores.models.iter().map(|it| {
            curve(&it.errors.label, &model_class(it), (self.table)(&it.errors), &|it| it.bias)
        });
        let biases = chart(format!("Bias, {}", scores.unit), &SMALL_BIAS, biases.collect());
        [sizes, margins, biases].into_iter().flatten().collect()
    }

    /// Dots are joined only to their neighbours, so that no line runs through months without scores.
    fn points(&self, table: &Table, pick: &dyn Fn(&Errors) -> f64) -> Points {
        let mut points = Points::new();
        for (&key, errors) in table {
            points.push((key as f64, pick(errors)));
            if self.mark == Mark::Dotted && !table.contains_key(&(key + 1)) {
                points.push((key as f64, f64::NAN));
            }
        }
        points
    }
}

/// A sensor that drifts moves away from the guidance and its neighbours, while the forecast follows it.
pub(super) fn departures_chart(spans: &[Departures], unit: &str) -> Option<Chart> {
    let curve = |label, class, pick: fn(&Departures) -> f32| {
        Curve::new(
            label,
            class,
            Mark::Line,
            spans.iter().map(|it| (it.from.0.into(), pick(it).into())).collect(),
        )
    };
    let curves = vec![
        curve("the forecast", "model0", |it| it.from_forecast),
        curve("raw guidance", "guidance", |it| it.from_guidance),
        curve("its neighbours", "climatology", |it| it.from_neighbours),
    ];
    let period: [Hour; 2] = [spans.first()?.from, spans.last()?.from];
    Chart::new(
        format!("The readings less each of these, {unit}"),
        "",
        Axis::dates(period),
        &SMALL_BIAS,
        curves,
    )
}
