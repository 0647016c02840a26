//! Whole evaluations of small cases that can be scored by hand.

use stationcast_core::{
    CallRules, Case, CaseForecast, CheckedData, Contribution, Dataset, Delays, Event, Forecast,
    Guidance, GuidanceRun, GuidanceSource, Hour, Location, Readings, Series, Station, Target,
    TrainingStation, Trajectory, Variable,
};

use crate::*;

const ISSUE: Hour = Hour(239);
const TEMPERATURE: Target = Target::TEMPERATURE;

/// Ten days in which the temperature is the day's number plus the hour, then `future`.
fn station(id: &str, future: &[f32]) -> Station {
    let past = (0..=ISSUE.0).map(|hour| (hour / 24 + hour % 24) as f32 / 4.0);
    let mut station = Station::new(id);
    station.readings[Variable::Temperature] =
        Series::new(Hour(0), past.chain(future.iter().copied()).collect());
    station
}

fn entry(name: &str, cases: &[(&str, [f32; 3])]) -> Entry {
    let case = |&(id, mean): &(&str, [f32; 3])| {
        let quantiles = mean.map(|m| [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(|d| m + d)).into();
        let mut targets = stationcast_core::PerTarget::default();
        targets[TEMPERATURE] =
            Some(Trajectory { mean: mean.into(), quantiles, ..Trajectory::default() });
        CaseForecast { station: id.into(), issue: ISSUE, targets, warnings: Vec::new() }
    };
    let cases = cases.iter().map(case).collect();
    Entry { name: name.into(), forecast: Forecast { horizon: 3, cases, ..Forecast::default() } }
}

fn score(stations: Vec<Station>, entries: &[Entry], settings: &Settings) -> Scores {
    let checked = &CheckedData::new(Dataset::new(stations).unwrap());
    Scorer { checked, truth: checked, settings }.score(entries).unwrap()
}

#[test]
fn baselines_repeat_the_past_whatever_follows() {
    let checked =
        CheckedData::exempt_from_checks(Dataset::new(vec![station("a", &[50.0; 30])]).unwrap());
    let past = past::BaselineInputs::new(&checked, Case::new(0, ISSUE), Delays::default());
    let leads = |rule: Baseline| {
        let values = rule.forecast(&past, TEMPERATURE, 26).unwrap();
        [values[0], values[23], values[25]].map(|value| value * 4.0)
    };
    assert_eq!(leads(Baseline::LastValue), [32.0, 32.0, 32.0]);
    assert_eq!(leads(Baseline::Yesterday), [9.0, 32.0, 10.0]);
    assert_eq!(leads(Baseline::WeekMean), [6.0, 29.0, 7.0]);
}

#[test]
fn a_spike_is_scored_and_only_an_impossible_reading_is_not() {
    let entries = [entry("m", &[("a", [9.0, 10.0, 10.0])])];
    let scores = score(vec![station("a", &[8.0, 40.0, 99.0])], &entries, &Settings::default());
    let Errors { n, mse, mae, bias, .. } = scores.headline[&TEMPERATURE];
    assert_eq!((n, mse, mae, bias), (2, 450.5, 15.5, -14.5));
    assert_eq!(scores.headline[&Target::WIND_SPEED].n, 0);
    let variable = &scores.variables[&TEMPERATURE];
    assert_eq!(variable.baselines.iter().map(|b| b.overall.n).collect::<Vec<_>>(), [2; 4]);
    let model = &variable.models[0];
    assert_eq!((model.errors.by_lead[&2].bias, model.errors.by_hour[&0].bias), (-30.0, 1.0));
    let band = model.band.as_ref().unwrap();
    assert_eq!((band.overall.band.coverage, band.overall.band.mean_width), (0.5, 4.0));
    // The 90 % quantile is 3 above the first observation and 28 below the second.
    assert!((band.quantiles[5].pinball - (0.1 * 3.0 + 0.9 * 28.0) / 2.0).abs() < 1e-9);
}

#[test]
fn models_are_compared_only_where_all_of_them_forecast() {
    let stations = vec![station("a", &[8.0; 3]), station("b", &[8.0; 3])];
    let entries =
        [entry("one", &[("a", [10.0; 3]), ("b", [30.0; 3])]), entry("two", &[("a", [9.0; 3])])];
    let scores = score(stations, &entries, &Settings::default());
    assert_eq!(
        (scores.cases, scores.cases_not_forecast, scores.headline[&TEMPERATURE].mse),
        (1, 1, 4.0)
    );
    let second = &scores.variables[&TEMPERATURE].models[1];
    assert_eq!(second.against_first_model.as_ref().unwrap().improvement, 0.75);
}

#[test]
fn weights_enter_the_means_and_the_skill_score() {
    let stations = vec![station("a", &[10.0; 3]), station("b", &[12.0; 3])];
    let entries = [entry("m", &[("a", [11.0, 12.0, 50.0]), ("b", [12.0, 11.0, 50.0])])];
    let weights = ScoreWeights { stations: [("b".into(), 3.0)].into(), leads: [(3, 0.0)].into() };
    let settings = Settings { weights, reference: Baseline::LastValue, ..Settings::default() };
    let scores = score(stations, &entries, &settings);
    assert_eq!(
        (scores.headline[&TEMPERATURE].n, scores.headline[&TEMPERATURE].mse),
        (4, (1.0 + 4.0 + 3.0) / 8.0)
    );
    // The last value is 8, so the departures are 2 at a and 4 at b.
    let expected = (1.0 - 8.0 / (2.0 * 4.0 + 3.0 * 2.0 * 16.0_f64)).sqrt();
    assert!((scores.variables[&TEMPERATURE].models[0].weighted_skill - expected).abs() < 1e-12);
}

#[test]
fn the_two_kinds_of_call_are_verified_apart() {
    let stations = vec![station("a", &[-1.0, 1.0, 1.0]), station("b", &[-1.0, 1.0, 1.0])];
    let entries = [entry("m", &[("a", [-5.0, -5.0, 0.0]), ("b", [-5.0, 5.0, 5.0])])];
    let calls = CallRules::new(Event::standard(), 0.8, Some(2.0)).unwrap();
    let scores = score(stations, &entries, &Settings { calls, ..Settings::default() });
    let frost = &scores.variables[&TEMPERATURE].models[0].events[0];
    assert_eq!((frost.will.calls, frost.will.correct, frost.will.balance), (3, 2, 1.0));
    assert_eq!((frost.will_not.hit_rate, frost.will_not.running_balance[&ISSUE]), (1.0, 2.0));
    assert_eq!((frost.undecided_share, frost.chances.occurred), (1.0 / 6.0, 2));
}

#[test]
fn undated_guidance_is_an_upper_bound_and_is_compared_on_its_own_hours() {
    let mut guided = station("a", &[8.0; 3]);
    let mut readings = Readings::default();
    readings[Variable::Temperature] = Series::new(ISSUE + 1, vec![10.0]);
    guided.guidance = Guidance::unnamed(vec![GuidanceRun::new(None, readings)]);
    let scores =
        score(vec![guided], &[entry("m", &[("a", [9.0, 20.0, 20.0])])], &Settings::default());
    assert!(scores.upper_bound && scores.caveats[0].contains("upper bound"));
    let against = &scores.variables[&TEMPERATURE].models[0].against_baselines;
    let guidance = against.iter().find(|comparison| comparison.rival == "guidance").unwrap();
    assert_eq!((guidance.n, guidance.mse, guidance.rival_mse), (1, 1.0, 4.0));
}

#[test]
fn overlap_with_training_is_counted_to_the_hour() {
    for (id, until, station_overlap, period, both) in [
        ("a", ISSUE, 1, 0, 0),
        ("a", ISSUE + 1, 1, 1, 1),
        ("z", ISSUE + 1, 0, 1, 0),
        ("z", ISSUE, 0, 0, 0),
    ] {
        let mut entry = entry("m", &[("a", [8.0; 3])]);
        entry
            .forecast
            .model
            .training
            .insert(id.into(), TrainingStation { period: (Hour(0), until), location: None });
        let scores = score(vec![station("a", &[8.0; 3])], &[entry], &Settings::default());
        assert_eq!(
            scores.models[0].overlap,
            Overlap { station: station_overlap, period, both, through_builtin: false }
        );
        assert_eq!(scores.caveats.len(), station_overlap.max(period));
    }
}

#[test]
fn overlap_goes_by_distance_where_places_are_known() {
    let at = |latitude| Some(Location { latitude, longitude: 8.0 });
    for (id, latitude, [station_overlap, period, both]) in [
        ("z", 55.0, [0, 1, 0]),
        ("z", -10.0, [0, 0, 0]),
        ("a", -10.0, [0, 0, 0]),
        ("another id", 50.001, [1, 1, 1]),
    ] {
        let mut entry = entry("m", &[("a", [8.0; 3])]);
        let read = TrainingStation { period: (Hour(0), ISSUE + 9), location: at(latitude) };
        entry.forecast.model.training.insert(id.into(), read);
        let scored = Station { location: at(50.0), ..station("a", &[8.0; 3]) };
        let scores = score(vec![scored], &[entry], &Settings::default());
        assert_eq!(
            scores.models[0].overlap,
            Overlap { station: station_overlap, period, both, through_builtin: false }
        );
    }
}

#[test]
fn each_source_is_scored_as_it_is_from_the_files_or_from_the_forecast_s_own_record() {
    let source = |name: &str, issued, values: &[f32]| {
        let mut readings = Readings::default();
        readings[Variable::Temperature] = Series::new(ISSUE + 1, values.into());
        GuidanceSource::new(name, vec![GuidanceRun::new(Some(issued), readings)])
    };
    let mut late = source("late", ISSUE - 7, &[8.0; 3]);
    late.runs_mut()[0].delay_hours = Some(8);
    let mut guided = station("a", &[8.0; 3]);
    guided.guidance = Guidance::new(vec![source("near", ISSUE, &[10.0, 10.0]), late]);
    let mut entry = entry("m", &[("a", [9.0; 3])]);
    let (correction, weight) = Default::default();
    let gone =
        Contribution { source: "far".into(), run: None, raw: vec![2.0; 3], correction, weight };
    entry.forecast.cases[0].targets[TEMPERATURE].as_mut().unwrap().sources.push(gone);

    let scores = score(vec![guided], &[entry], &Settings::default());
    let variable = &scores.variables[&TEMPERATURE];
    let found: Vec<_> = variable.baselines[3..6]
        .iter()
        .map(|it| (it.name.as_str(), it.overall.n, it.overall.mse))
        .collect();
    assert_eq!(
        found,
        [("guidance", 3, 44.0 / 3.0), ("source:far", 3, 36.0), ("source:near", 2, 4.0)]
    );
    let best = variable.models[0].against_best_source.as_ref().unwrap();
    assert_eq!((best.source.as_deref(), best.rmse_reduction), (Some("near"), 0.5));
}

#[test]
fn the_verdict_names_the_best_wherever_it_stands_even_if_that_is_a_baseline() {
    let verdict = |observed, first, second| {
        let entries = [entry("one", &[("a", [first; 3])]), entry("two", &[("a", [second; 3])])];
        let scores = score(vec![station("a", &[observed; 3])], &entries, &Settings::default());
        scores.variables[&TEMPERATURE].verdict.clone()
    };
    let second = verdict(20.0, 22.0, 21.0);
    assert_eq!((&*second.best, &*second.best_model), ("two", "two"));
    let against = second.against_next_model.unwrap();
    assert_eq!((&*against.rival, against.improvement), ("one", 0.75));
    assert_eq!(against.certainty, Certainty::Unknown);
    let neither = verdict(8.5, 11.0, 12.0);
    assert_eq!((&*neither.best, &*neither.best_model), ("last_value", "one"));
}

#[test]
fn an_observation_on_the_band_s_edge_counts_half_overall_and_at_its_station() {
    let stations = vec![station("a", &[8.0, 10.0, 12.0]), station("b", &[10.0, 10.0, 13.0])];
    let entries = [entry("m", &[("a", [10.0; 3]), ("b", [10.0; 3])])];
    let scores = score(stations, &entries, &Settings::default());
    let band = scores.variables[&TEMPERATURE].models[0].band.as_ref().unwrap();
    let (overall, a) = (band.overall.band, band.by_station["a"].band);
    assert_eq!((overall.coverage, overall.coverage_ties_half), (5.0 / 6.0, 4.0 / 6.0));
    assert_eq!((a.coverage, a.coverage_ties_half), (1.0, 2.0 / 3.0));
    assert!((band.median_station_gap - (0.8 - 2.0 / 3.0)).abs() < 1e-12);
}

#[test]
fn the_climatology_reads_this_month_and_earlier_years_but_nothing_later() {
    let issue = Hour(400 * 24 - 1);
    let value = |hour: i32| match hour / 24 {
        400.. => 50.0,
        370.. => 10.0 + (hour % 24) as f32,
        20..50 => 20.0,
        _ => -30.0,
    };
    let mut station = Station::new("a");
    station.readings[Variable::Temperature] =
        Series::new(Hour(0), (0..800 * 24).map(value).collect());
    let checked = CheckedData::exempt_from_checks(Dataset::new(vec![station]).unwrap());
    let past = past::BaselineInputs::new(&checked, Case::new(0, issue), Delays::default());
    let values = Baseline::Climatology.forecast(&past, TEMPERATURE, 27).unwrap();
    assert_eq!([values[0], values[23], values[26]], [15.0, 26.5, 16.0]);
}

#[test]
fn a_direction_stands_beside_the_last_wind_that_had_one() {
    let mut vane = station("a", &[8.0; 3]);
    vane.readings[Variable::WindSpeed] = Series::new(ISSUE - 1, vec![4.0, 0.0, 3.0, 2.9, 9.0]);
    vane.readings[Variable::WindDirection] =
        Series::new(ISSUE - 1, vec![300.0, 0.0, 350.0, 180.0, 20.0]);
    let mut entry = entry("m", &[("a", [8.0; 3])]);
    entry.forecast.cases[0].targets[Target::WIND_DIRECTION] =
        Some(Trajectory { mean: vec![10.0; 3], quantiles: Vec::new(), ..Trajectory::default() });
    let scores = score(vec![vane], &[entry], &Settings::default());
    let Errors { n, mae, bias, .. } = scores.headline[&Target::WIND_DIRECTION];
    assert_eq!((n, mae, bias), (2, 15.0, 5.0));
    let last_value = &scores.variables[&Target::WIND_DIRECTION].baselines[0];
    assert_eq!((&*last_value.name, last_value.overall.mae), ("last_value", 65.0));
}

#[test]
fn chunks_give_the_scores_of_the_whole() {
    let stations = vec![station("a", &[8.0, -1.0, 3.0]), station("b", &[12.0; 3])];
    let cases = [("a", [1.0, 2.0, 3.0]), ("b", [9.0; 3])];
    let whole = [entry("m", &cases)];
    let checked = &CheckedData::new(Dataset::new(stations).unwrap());
    let scorer = Scorer { checked, truth: checked, settings: &Settings::default() };
    let mut tally = Tally::new(scorer, &whole).unwrap();
    cases.chunks(1).for_each(|chunk| tally.add(&[entry("m", chunk)], None).unwrap());
    let chunked =
        tally.finish(&|_, case| Ok(whole[0].forecast.cases[case.station as usize].clone()));
    let [chunked, whole] = [chunked, scorer.score(&whole)].map(|it| format!("{:?}", it.unwrap()));
    assert_eq!(chunked, whole);
}
