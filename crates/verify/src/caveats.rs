//! What a reader must know of the data and the rivals before trusting the scores.

use std::collections::{BTreeMap, BTreeSet};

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
    upper_bound: bool,
) -> Vec<String> {
    let Scorer { checked, truth, .. } = scorer;
    let last_cases = cases.chunk_by(|a, b| a.station == b.station).filter_map(<[_]>::last);
    let those = |test: &dyn Fn(Case) -> bool| {
        let ids: Vec<_> =
            last_cases.clone().filter(|&&it| test(it)).map(|&it| &checked.station(it).id).collect();
        (!ids.is_empty()).then(|| some_of(&ids))
    };
    let undated = upper_bound.then(|| {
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

/// `stations` had a sensor that screening or quality control doubted.
pub(crate) fn of_sensors(stations: &BTreeSet<String>) -> Option<String> {
    (!stations.is_empty()).then(|| {
        format!("A sensor seemed broken for some of the time at {}. Its readings still count as the truth, which makes every forecast look worse there.", some_of(stations))
    })
}

pub(crate) fn of_rival(
    rival: &Rival,
    checked: &CheckedData,
    cases: &[Case],
    variables: &Variables,
) -> Vec<String> {
    let (name, key, runs) = (&rival.name, rival.key(), rival.means.data().stations());
    let scored = variables.iter().filter_map(|(target, it)| {
        Some((target, it.rivals.iter().find(|it| it.errors.name == key)?))
    });
    let Some(last) = scored.clone().filter_map(|it| it.1.last_issue).max() else {
        return vec![format!(
            "The rival {name} has none of the scored hours; check its stations, its times and its issue times."
        )];
    };
    let mut caveats = Vec::new();
    if runs.iter().any(|it| it.guidance.known_in_advance()) {
        caveats.push(
            "has no issue times, so it counts as known in advance, which flatters it".to_owned(),
        );
    }
    let ages = cases.iter().filter_map(|&case| rival.age(&checked.station(case).id, case.issue));
    let mut ages: Vec<_> = ages.filter(|&age| age < 72).map(|age| age as f32).collect();
    let age = stats::percentile(&mut ages, 50.0);
    if age >= 3.0 {
        caveats.push(format!("was typically {age:.0} hours old at our issue times; for a fair contest, use its own issue times"));
    }
    if cases.iter().any(|case| case.issue > last + 72) {
        caveats.push(format!(
            "has no hours for the cases after {last}; its feed may have stopped, or its ids changed"
        ));
    }
    for (target, scores) in scored {
        caveats.extend(scores.broken_from.map(|from| format!("is suddenly far worse in {target} from {from}; check its unit and its feed before you trust the comparison")));
        let values = runs
            .iter()
            .flat_map(|it| it.guidance.runs())
            .flat_map(|it| it.readings[target.variable()].iter());
        let impossible: Vec<_> = values
            .filter(|it| !target.variable().possible().contains(&it.1))
            .map(|it| it.0)
            .collect();
        caveats.extend(impossible.iter().min().map(|first| {
            format!(
                "has {} impossible values of {target} from {first} on, which are not scored",
                impossible.len()
            )
        }));
    }
    caveats.iter().map(|caveat| format!("The rival {name} {caveat}.")).collect()
}
