use rayon::prelude::*;
use stationcast_core::{CheckedData, GuidanceRun, Hour, Series, Variable, WarningKind};
use stationcast_postprocess::screening::screen;

use super::sets::{Shares, sets};

use Variable::{Temperature, WindDirection, WindSpeed};

/// From a run's values and the lead of each.
type Spoil = fn(f32, i32) -> f32;

/// With the per cent of cases that must draw a warning.
const SPOILT: [(&str, Variable, f32, Spoil); 13] = [
    ("°F", Temperature, 99.0, |it, _| 1.8 * it + 32.0),
    (
        "°F after two days",
        Temperature,
        85.0,
        |it, lead| if lead > 48 { 1.8 * it + 32.0 } else { it },
    ),
    ("8 °C too warm", Temperature, 95.0, |it, _| it + 8.0),
    ("zeros", Temperature, 99.0, |_, _| 0.0),
    ("zeros after a day", Temperature, 90.0, |it, lead| if lead > 24 { 0.0 } else { it }),
    ("12 hours late", Temperature, 50.0, |it, _| it),
    ("frozen", Temperature, 92.0, |it, _| it),
    ("km/h", WindSpeed, 90.0, |it, _| 3.6 * it),
    ("knots", WindSpeed, 55.0, |it, _| 1.944 * it),
    ("divided by 3.6", WindSpeed, 55.0, |it, _| it / 3.6),
    ("calm", WindSpeed, 98.0, |_, _| 0.0),
    ("reversed", WindDirection, 45.0, |it, _| (it + 180.0) % 360.0),
    ("radians", WindDirection, 95.0, |it, _| it.to_radians()),
];

fn spoil(
    runs: &mut [GuidanceRun],
    since: Hour,
    (name, variable, _, change): (&str, Variable, f32, Spoil),
) {
    let last_good = runs.iter().rfind(|run| run.issued <= Some(since)).cloned();
    for run in runs.iter_mut().filter(|run| run.issued > Some(since)) {
        let start = run.issued.unwrap();
        let (from, moved) = match (name, &last_good) {
            ("frozen", Some(good)) => (good, start - good.issued.unwrap()),
            ("12 hours late", _) => (&*run, 12),
            _ => (&*run, 0),
        };
        let Some((first, last)) = from.readings[variable].period() else { continue };
        let value = |hour| {
            from.readings[variable].get(hour).map_or(f32::NAN, |it| change(it, hour - start))
        };
        run.readings[variable] =
            Series::new(first + moved, first.through(last, 1).map(value).collect());
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_feeds_are_seldom_doubted() {
    let mut shares = Shares::default();
    for set in sets("data/guided") {
        let (cases, checked) = (set.cases(0, 1000), CheckedData::new(set.data.clone()));
        let found: Vec<_> =
            cases.par_iter().map(|&case| screen(&checked.window(case, set.delays))).collect();
        for (case, screening) in cases.iter().zip(found) {
            // Winds that are scaled down are as strong as the warning says.
            let mut warnings = screening.warnings;
            warnings.retain(|it| {
                it.kind == WarningKind::BadGuidance && !it.message.contains("scaled down")
            });
            // That set's notes tell of this feed's real fault, in August 2024.
            warnings.retain(|it| {
                !(it.message.starts_with("the wind_gust of source ukmo")
                    && it.message.contains("2024-08"))
            });
            let (station, warned) = (&checked.station(*case).id, !warnings.is_empty());
            warnings.iter().for_each(|it| println!("{} {station} {}: {it}", set.name, case.issue));
            shares.add(&set.name, warned);
            shares.add("all", warned);
        }
    }
    shares.print();
    assert!(shares.percent("all") < 2.0);
}

#[test]
#[ignore = "needs ../shared"]
fn broken_feeds_are_found_on_the_first_day_and_a_month_later() {
    let mut shares = Shares::default();
    for set in sets("data/guided") {
        for days in [1, 4, 30] {
            let trials =
                set.cases(days + 10, 10).into_iter().flat_map(|case| SPOILT.map(|it| (case, it)));
            let found = trials.collect::<Vec<_>>().into_par_iter().filter_map(|(case, fault)| {
                let sources = set.data.stations()[case.station as usize].guidance.sources();
                let published = case.issue - i32::from(set.delays.guidance_hours);
                let run =
                    sources.first()?.runs().iter().rfind(|run| run.issued <= Some(published))?;
                let since = run.issued? - 24 * days;
                let mut spoilt = sources[0].clone();
                spoil(spoilt.runs_mut(), since, fault);
                let has_changed = !spoilt.runs().contains(run) && published - run.issued? < 24;
                let had_it =
                    |it: &GuidanceRun| it.issued < Some(since) && !it.readings[fault.1].is_empty();
                if !has_changed || !sources[0].runs().iter().any(had_it) {
                    return None;
                }
                let screening =
                    set.screen_spoilt(case, |station| station.guidance.sources_mut()[0] = spoilt);
                let verdicts = screening.verdicts.sources.get(&*sources[0].name);
                let told = format!("the {} of source {}", fault.1, sources[0].name);
                let is_told = screening.warnings.iter().any(|it| it.message.starts_with(&told));
                Some((fault.0, is_told, verdicts.is_some_and(|it| it.rejects(run, fault.1))))
            });
            for (fault, is_told, is_rejected) in found.collect::<Vec<_>>() {
                shares.add(format!("{fault}: warned"), is_told);
                shares.add(format!("{fault}: rejected"), is_rejected);
            }
        }
    }
    shares.print();
    for (fault, _, floor, _) in SPOILT {
        assert!(shares.percent(&format!("{fault}: warned")) >= floor, "{fault}");
    }
}
