//! What a reader must know of the data and the rivals before trusting the scores.

use std::collections::BTreeMap;

use stationcast_core::{Case, CheckedData, Target, some_of, stats};

use crate::occurrence::Outcome;
use crate::{Rival, Scorer, VariableScores};

type Variables = BTreeMap<Target, VariableScores>;

/// `cases` are in order.
pub(crate) fn of_data(
    scorer: Scorer<'_>,
    cases: &[Case],
    horizon: usize,
    variables: &Variables,
) -> Vec<String> {
    let Scorer { checked, truth, .. } = scorer;
    let last_cases = cases.chunk_by(|a, b| a.station == b.station).filter_map(<[_]>::last);
    let those = |test: &dyn Fn(Case) -> bool| {
        let ids: Vec<_> =
            last_cases.clone().filter(|&&it| test(it)).map(|&it| &checked.station(it).id).collect();
        (!ids.is_empty()).then(|| some_of(&ids))
    };
    let undated = those(&|case| checked.station(case).guidance.known_in_advance()).map(|_| {
        "Every score is an upper bound on skill: the guidance has no issue times, so it counts as known in advance, which no real forecast is.".to_owned()
    });
    let sites = those(&|case| checked.station(case).is_unobserved()).map(|sites| {
        format!("The readings of {sites} serve only as the truth, so raw guidance is the only baseline there.")
    });
    let is_airport = |case: Case| {
        let (station, issue) = (&checked.station(case).id, case.issue);
        variables.contains_key(&Target::WIND_GUST)
            && Outcome { truth, station, issue, horizon }.has_only_strong_gusts()
    };
    let airports = those(&is_airport).map(|airports| {
        format!("Gusts are stated only when it is gusty at {airports}, so they are scored on those hours alone, on which any forecast looks too low.")
    });
    [undated, sites, airports].into_iter().flatten().collect()
}

pub(crate) fn of_rival(
    rival: &Rival,
    checked: &CheckedData,
    cases: &[Case],
    variables: &Variables,
) -> Option<String> {
    let (name, key) = (&rival.name, rival.key());
    if !variables.values().flat_map(|it| &it.rivals).any(|it| it.errors.name == key) {
        return Some(format!(
            "The rival {name} has none of the scored hours; check its stations, its times and its issue times."
        ));
    }
    if rival.means.data().stations().iter().any(|it| it.guidance.known_in_advance()) {
        return Some(format!(
            "The rival {name} has no issue times, so it counts as known in advance, which flatters it."
        ));
    }
    let ages = cases.iter().filter_map(|&case| rival.age(&checked.station(case).id, case.issue));
    let mut ages: Vec<_> = ages.filter(|&age| age < 72).map(|age| age as f32).collect();
    let age = stats::percentile(&mut ages, 50.0);
    (age >= 3.0).then(|| {
        format!("The newest forecast of the rival {name} was typically {age:.0} hours old at our issue times; for a fair contest, use its own issue times.")
    })
}
