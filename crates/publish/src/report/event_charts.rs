//! The charts of an event's chances and calls.

use serde::Serialize;
use stationcast_core::Target;
use stationcast_verify::{
    CallScores, ChanceScores, EventScores, ModelScores, ProbabilityBin, Scores,
};

use super::chart::{Axis, Chart, Curve, Mark, Points};

/// One event, for all models that give it a chance.
#[derive(Serialize)]
pub(super) struct EventFigures {
    name: String,
    reliability: Option<Chart>,
    daily_reliability: Option<Chart>,
    balances: Vec<Chart>,
}

type ByModel<'a, T> = [(&'a ModelScores, &'a T)];

impl EventFigures {
    pub fn all(scores: &Scores, target: Target) -> Vec<Self> {
        let models = &scores.variables[&target].models;
        let events = models.iter().find(|it| !it.events.is_empty()).into_iter();
        let figures = |EventScores { name, .. }: &EventScores| {
            let by_hour = models.iter().filter_map(|model| {
                Some((model, model.events.iter().find(|event| event.name == *name)?))
            });
            let by_hour: Vec<_> = by_hour.collect();
            let by_day = models.iter().filter_map(|model| {
                let mut days = scores.days.events.iter().filter(|it| it.period == "day");
                Some((
                    model,
                    &days.find(|it| it.name == *name && it.model == model.errors.name)?.chances,
                ))
            });
            let chances: Vec<_> = by_hour.iter().map(|&(model, it)| (model, &it.chances)).collect();
            let balances = [
                balance("will", &by_hour, |event| &event.will),
                balance("will not", &by_hour, |event| &event.will_not),
            ];
            Self {
                name: name.clone(),
                reliability: reliability(&chances, |it| &it.reliability),
                daily_reliability: reliability(&by_day.collect::<Vec<_>>(), |it| {
                    &it.reliability_fifths
                }),
                balances: balances.into_iter().flatten().collect(),
            }
        };
        events.flat_map(|model| &model.events).map(figures).collect()
    }
}

fn reliability(
    models: &ByModel<'_, ChanceScores>,
    bins: fn(&ChanceScores) -> &Vec<ProbabilityBin>,
) -> Option<Chart> {
    let curves = models.iter().map(|(model, chances)| {
        let points =
            bins(chances).iter().map(|it| (it.mean_probability * 100.0, it.frequency * 100.0));
        Curve::of_model(model, Mark::Dotted, points.collect())
    });
    let curves = curves.chain([Curve::ideal(vec![(0.0, 0.0), (100.0, 100.0)])]).collect();
    Chart::new("How often it happened, %".into(), "chance given, %", Axis::per_cent(), &[], curves)
}

fn balance(
    call: &str,
    models: &ByModel<'_, EventScores>,
    of_kind: fn(&EventScores) -> &CallScores,
) -> Option<Chart> {
    let calls = models.iter().map(|&(model, event)| (model, of_kind(event)));
    let calls = calls.filter(|(_, scores)| scores.calls > 0);
    let issues = calls.clone().flat_map(|(_, scores)| scores.running_balance.keys());
    let axis = Axis::dates([*issues.clone().min()?, *issues.max()?]);
    let points = |scores: &CallScores| -> Points {
        scores.running_balance.iter().map(|(issue, &sum)| (f64::from(issue.0), sum)).collect()
    };
    let curves = calls.map(|(model, scores)| Curve::of_model(model, Mark::Line, points(scores)));
    Chart::new(format!("Running balance of “{call}”"), "", axis, &[0.0], curves.collect())
}
