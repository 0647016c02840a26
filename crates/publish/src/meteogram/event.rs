//! An event's rule in parts, so that the page can word it in the reader's units.

use serde::Serialize;
use stationcast_core::{Condition, Event, Target};

use crate::display::quantity_title;

#[derive(Serialize)]
pub(super) struct PageEvent<'a> {
    /// It names the event in links.
    key: &'a str,
    name: Option<String>,
    clauses: Vec<Clause>,
    timing: String,
    /// The forecasts without which it has no chance.
    needs: Vec<Target>,
    target: Target,
    /// A rule of several conditions or hours has neither of these, and no line in a chart.
    value: Option<f32>,
    operator: Option<&'static str>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Clause {
    /// The quantity, the operator, the target whose unit it has, and the value.
    Beyond(String, &'static str, Target, f32),
    Words(String),
}

impl<'a> PageEvent<'a> {
    pub fn of(event: &'a Event) -> Self {
        let clause = |condition: &Condition| match condition {
            Condition::Beyond(it) => {
                let title = quantity_title(it.quantity);
                Clause::Beyond(title, it.operator(), it.quantity.target(), it.value)
            }
            Condition::Sector { .. } => Clause::Words(condition.to_string()),
        };
        Self {
            key: event.name(),
            name: (!event.is_unnamed()).then(|| event.name().replace('_', " ")),
            clauses: event.conditions().iter().map(clause).collect(),
            timing: event.timing(),
            needs: event.targets().collect(),
            target: event.target(),
            value: event.threshold().map(|it| it.value),
            operator: event.threshold().map(|it| it.operator()),
        }
    }
}
