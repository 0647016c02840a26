//! What tells which stations need attention: their skill, and their departures over time.

use std::cell::LazyCell;
use std::collections::BTreeMap;

use rayon::prelude::*;
use stationcast_core::quality::RemovalCounts;
use stationcast_core::{Case, CheckedData, Delays, Hour, Target, Window, stats};

use crate::cases::CaseSums;
use crate::errors::ErrorSums;
use crate::{Departures, Errors, Measure, StationScores};

/// A station's period is cut into at most so many spans, of whole days.
const MOST_SPANS: i32 = 26;
const NEIGHBOURS: usize = 4;
const NEIGHBOUR_KM: f64 = 300.0;

/// By id. `usual` are the errors by station of what the model is set against, and `cases` are in order.
pub(crate) fn scores(
    truth: &CheckedData,
    (target, horizon): (Target, usize),
    usual: Option<&BTreeMap<String, Errors>>,
    cases: &[CaseSums],
    id_of: impl Fn(Case) -> String + Sync,
) -> BTreeMap<String, StationScores> {
    let stations: Vec<_> = cases.chunk_by(|a, b| a.case.station == b.case.station).collect();
    let of_station = |cases: &&[CaseSums]| {
        let (id, first, last) =
            (id_of(cases[0].case), cases[0].case.issue, cases[cases.len() - 1].case.issue);
        let position = truth.data().position(&id)?;
        let removed = truth.removals()[position].between(first + 1, last + horizon as i32);
        let removed: Vec<_> =
            removed.iter().filter(|it| it.variable == target.variable()).collect();
        let errors = usual.and_then(|it| it.get(&id));
        let [own, other] = errors.map_or([f64::NAN; 2], |it| Measure::of(target).sizes(it));
        let days = ((last - first) / 24 / MOST_SPANS + 1).max(horizon.div_ceil(24) as i32);
        let spans = cases.chunk_by(|a, b| {
            (a.case.issue - first) / (24 * days) == (b.case.issue - first) / (24 * days)
        });
        let window = truth.window(Case::new(position, last), Delays::default());
        let neighbours = LazyCell::new(|| neighbours(&window));
        let of_span = |it| departures(truth, (&id, &neighbours), (target, horizon), it);
        let scores = StationScores {
            n: errors.map_or(0, |it| it.n),
            error: own,
            usual_error: other,
            skill: 1.0 - own / other,
            readings_removed: removed.len(),
            last_removed: removed.last().map(|it| it.hour),
            removals: (!removed.is_empty()).then(|| RemovalCounts::of(removed).to_string()),
            departures: spans.filter(|_| target.is_core()).map(of_span).collect(),
        };
        Some((id, scores))
    };
    stations.par_iter().filter_map(of_station).collect()
}

/// Their positions.
fn neighbours(window: &Window<'_>) -> Vec<usize> {
    let nearest = window.others_within(NEIGHBOUR_KM).take(NEIGHBOURS);
    nearest.map(|it| it.case().station as usize).collect()
}

fn departures(
    truth: &CheckedData,
    (id, neighbours): (&str, &[usize]),
    (target, horizon): (Target, usize),
    cases: &[CaseSums],
) -> Departures {
    let (from, last) = (cases[0].case.issue, cases[cases.len() - 1].case.issue);
    let hours = (last - from) as usize + horizon;
    let (mut model, mut guidance) = (ErrorSums::default(), ErrorSums::default());
    for case in cases {
        model += case.model;
        guidance += case.guidance;
    }
    let end: Hour = from + hours as i32;
    let own = truth.reported(id, target, from + 1, hours);
    let apart = |&position: &usize| {
        let other = truth.window(Case::new(position, end), Delays::default());
        stats::slice_mean(&stats::difference(&own, &other.history(target.variable(), hours)))
    };
    Departures {
        from,
        from_forecast: -model.finish().bias as f32,
        from_guidance: -guidance.finish().bias as f32,
        from_neighbours: stats::mean(neighbours.iter().map(apart)),
    }
}
