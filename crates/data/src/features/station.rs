//! The feature set that needs no grid: one token for each kind of input.
//!
//! Series enter as departures from their usual day. An absent input is zeros beside a flag.

use super::corrections::Corrections;
use super::course::{Course, smoothed};
use super::solar::Sun;
use super::{
    Extent, FIXED_SCALES, FeatureConfig, Features, Input, Scaling, analyses, flag, known, mean,
    pooled,
};
use crate::wind::{heading, poleward};
use crate::yearly::Yearly;
use crate::{HISTORY_HOURS, Target, Variable, Window};

/// hPa.
const PRESSURE_SCALE: f32 = 6.0;
/// m/s, for wind components.
const COMPONENT_SCALE: f32 = 3.0;
const TEMPERATURE_SCALE: f32 = FIXED_SCALES[Target::Temperature as usize];
const WIND_SCALE: f32 = FIXED_SCALES[Target::WindSpeed as usize];

pub fn features(window: &Window<'_>, extent: Extent, config: &FeatureConfig) -> Features {
    let least = if config.uses(Input::Month) { HISTORY_HOURS } else { 0 };
    let mut span = extent.lookback.max(least).next_multiple_of(24);
    if Target::ALL.iter().any(|target| window.age(target.variable()) >= Some(span)) {
        span = HISTORY_HOURS;
    }
    let course = |variable| Course::new(window.history(variable, span), extent.lookback);
    let targets = Target::ALL.map(|target| course(target.variable()));
    let location = window.location().filter(|_| config.uses(Input::Calendar));
    let sun = Sun::new(location, window.issue());
    let poleward = poleward(window.location());

    let mut out = baselines(&targets, extent, config.scaling);
    add_context(&mut out, window, &targets, &sun);
    add_usual_days(&mut out, &targets);
    if config.uses(Input::Year) {
        add_year(&mut out, window, &targets[0]);
    }
    if config.uses(Input::Gaps) {
        let gaps = targets.each_ref().map(Course::gaps);
        out.token("gaps", gaps.iter().flat_map(|gaps| pooled(gaps, 2.0)));
    }
    if config.uses(Input::Weather) {
        add_dew_point(&mut out, &course(Variable::DewPoint), &targets[0]);
        add_pressure(&mut out, [Variable::Pressure, Variable::StationPressure].map(course));
        add_wind_components(&mut out, window, extent.lookback, poleward);
    }
    if config.uses(Input::Neighbours) {
        add_neighbours(&mut out, window);
    }
    if config.uses(Input::Grid) {
        analyses::add_token(&mut out, window, extent.lookback, config.interpolation, poleward);
    }
    let corrections = config.uses(Input::Guidance).then(|| {
        let observed = targets.each_ref().map(|course| course.history.as_slice());
        Corrections::new(window, observed, extent.horizon, poleward)
    });
    if let Some(corrections) = &corrections {
        corrections.add_token(&mut out, extent);
    }
    for (target, course) in Target::ALL.into_iter().zip(&targets) {
        let scale = out.scale[target as usize];
        out.token(target.variable().name(), departures(course, scale));
    }
    out.by_lead = by_lead(&out, &targets, &sun, corrections.as_ref());
    out
}

/// The usual day is the forecast that the network improves on.
pub(super) fn baselines(targets: &[Course; 2], extent: Extent, scaling: Scaling) -> Features {
    let [temperature, wind] = targets;
    let warmth = temperature.recent(extent.lookback);
    let days = [temperature.usual.map(|usual| usual + warmth), smoothed(wind.usual)];
    Features {
        baseline: days.map(|day| (0..extent.horizon).map(|lead| known(day[lead % 24])).collect()),
        scale: std::array::from_fn(|target| match scaling {
            Scaling::Fixed => FIXED_SCALES[target],
            Scaling::Window => targets[target].variability().max(0.1 * FIXED_SCALES[target]),
        }),
        ..Features::default()
    }
}

/// The look-back about its own mean, then that mean and the last ten-day spans about the usual.
fn departures(course: &Course, scale: f32) -> impl Iterator<Item = f32> {
    let centre = course.recent(usize::MAX) / scale;
    let spans = (0..3).map(move |span| {
        let hours = course.history.rchunks(240).nth(span).unwrap_or_default();
        (mean(hours.iter().copied()) - course.level()) / scale
    });
    pooled(&course.anomalies, scale).map(move |value| value - centre).chain([centre]).chain(spans)
}

/// How much one hour differs from the same hour a day earlier, in units of `scale`.
fn restlessness(course: &Course, scale: f32) -> f32 {
    let changes = course.history.iter().zip(&course.history[24..]).map(|(a, b)| (a - b).abs());
    (mean(changes) / scale + 0.1).ln()
}

fn add_context(out: &mut Features, window: &Window<'_>, targets: &[Course; 2], sun: &Sun) {
    let located = !sun.latitude.is_nan();
    let elevation = window.elevation().filter(|_| located);
    let mut values = vec![flag(!located), flag(elevation.is_none())];
    values.push(elevation.map_or(0.0, |metres| metres.clamp(0.0, 3000.0) / 1000.0));
    values.push((sun.latitude.clamp(0.0, 70.0) - 35.0) / 15.0);
    values.extend(sun.felt_season().map(|part| 1.5 * part));
    values.extend(sun.day[0].map(|part| 1.5 * part));
    for ((course, scale), typical) in
        targets.iter().zip(FIXED_SCALES).zip([(14.0, 10.0), (3.5, 1.5)])
    {
        let days = course.history.chunks(24).filter(|day| day.iter().any(|value| !value.is_nan()));
        values.extend([
            flag(!course.is_observed()),
            2.0 / (days.count() as f32).sqrt(),
            (course.level() - typical.0) / typical.1,
            2.0 * restlessness(course, scale),
            2.0 * (course.variability() / scale + 0.1).ln(),
        ]);
    }
    out.token("context", values);
}

fn add_usual_days(out: &mut Features, targets: &[Course; 2]) {
    let mut values = Vec::new();
    for (course, scale) in targets.iter().zip(out.scale) {
        let level = course.level();
        values.extend(
            course.usual.chunks(2).map(|pair| (pair[0] + pair[1] - 2.0 * level) / scale / 2.0),
        );
    }
    out.token("usual_day", values);
}

/// Tells the season to a station without coordinates, and how unusual the last weeks were.
fn add_year(out: &mut Features, window: &Window<'_>, temperature: &Course) {
    let yearly = Yearly::of(window, Target::Temperature);
    let normal = |hours: i32| yearly.map_or(f32::NAN, |yearly| yearly.at(window.issue() + hours));
    let (month, ahead) = (normal(-(temperature.history.len() as i32) / 2), normal(36));
    out.token(
        "year",
        [
            flag(yearly.is_some()),
            (ahead - month) / 1.5,
            (ahead - yearly.map_or(0.0, Yearly::level)) / 6.0,
            (temperature.level() - month) / 1.5,
            (temperature.level() + temperature.recent(usize::MAX) - ahead) / 2.0,
            (temperature.level() + temperature.recent(24) - ahead) / 3.0,
        ],
    );
}

fn add_dew_point(out: &mut Features, dew_point: &Course, temperature: &Course) {
    let usual_depression = temperature.level() - dew_point.level();
    let last_day = usual_depression + temperature.recent(24) - dew_point.recent(24);
    let dryness = [usual_depression, last_day].map(|depression| (depression - 7.0) / 6.0);
    let summary = dryness.into_iter().chain([flag(!dew_point.is_observed())]);
    out.token("dew_point", departures(dew_point, 1.25 * TEMPERATURE_SCALE).chain(summary));
}

/// Departures at sea level and at the station are nearly the same, so the fuller record serves.
fn add_pressure(out: &mut Features, [sea_level, station]: [Course; 2]) {
    let missing = |course: &Course| course.gaps().iter().sum::<f32>();
    let pressure = if missing(&station) < missing(&sea_level) { station } else { sea_level };
    let ago =
        |hours: usize| pressure.anomalies.iter().rev().nth(hours).copied().unwrap_or(f32::NAN);
    let tendencies =
        [3, 6, 12, 23].map(|hours| (ago(0) - ago(hours)) / (hours as f32).powf(0.6) / 0.7);
    let summary = [flag(!pressure.is_observed()), restlessness(&pressure, PRESSURE_SCALE)];
    let course = pooled(&pressure.anomalies, PRESSURE_SCALE);
    out.token("pressure", course.chain(tendencies).chain(summary));
}

fn add_wind_components(out: &mut Features, window: &Window<'_>, lookback: usize, poleward: f32) {
    let speeds = window.history(Variable::WindSpeed, lookback);
    let directions = window.history(Variable::WindDirection, lookback);
    let vectors = speeds.iter().zip(&directions);
    let vectors = vectors.map(|(speed, &from)| heading(from, poleward).map(|part| part * speed));
    let (mut east, mut pole): (Vec<f32>, Vec<f32>) = vectors.map(|[u, v]| (u, v)).unzip();
    let absent = flag(east.iter().all(|value| value.is_nan()));
    for component in [&mut east, &mut pole] {
        crate::fill::bridge(component, 5);
    }
    let components = pooled(&east, COMPONENT_SCALE).chain(pooled(&pole, COMPONENT_SCALE));
    out.token("wind_components", components.chain([absent]));
}

fn add_neighbours(out: &mut Features, window: &Window<'_>) {
    let probes = window.neighbours();
    let field =
        |field: usize, scale: f32| probes.iter().map(move |probe| probe.means()[field] / scale);
    let presence = probes.iter().map(|probe| probe.presence());
    let temperature = field(0, TEMPERATURE_SCALE).chain(field(1, 0.75 * TEMPERATURE_SCALE));
    out.token("neighbour_temperature", temperature.chain(presence));
    let pressure = field(2, 0.75 * PRESSURE_SCALE).chain(field(3, 0.5 * PRESSURE_SCALE));
    out.token("neighbour_pressure", pressure.chain(field(4, WIND_SCALE)));
}

fn by_lead(
    features: &Features,
    targets: &[Course; 2],
    sun: &Sun,
    corrections: Option<&Corrections>,
) -> Vec<f32> {
    let horizon = features.baseline[0].len();
    let summaries = targets.each_ref().map(|course| {
        (
            course.level(),
            course.recent(usize::MAX),
            course.recent(24),
            smoothed(course.recent_by_hour()),
        )
    });
    let wind_level = targets[Target::WindSpeed as usize].level();
    let season = sun.felt_season();
    let mut out = Vec::new();
    for lead in 0..horizon {
        let hour = lead % 24;
        let fresh = (-(lead as f32) / 4.0).exp();
        let [sin, cos, elevation] = sun.day[hour];
        out.extend([lead as f32 / 36.0 - 1.0, fresh, sin, cos, 2.0 * elevation.max(0.0)]);
        out.push((wind_level - 3.5) / WIND_SCALE);
        out.extend(season);
        for ((course, scale), summary) in targets.iter().zip(features.scale).zip(&summaries) {
            let (level, week, day, week_by_hour) = summary;
            let last_day = &course.anomalies[course.anomalies.len() - 24..];
            let departures = [
                course.usual[hour] - level,
                2.0 * (course.usual[hour] - course.usual[(hour + 23) % 24]),
                2.0 * (week_by_hour[hour] - week),
                last_day[hour] - day,
                fresh * (last_day[23] - day),
            ];
            out.extend(departures.map(|departure| departure / scale));
        }
        if let Some(corrections) = corrections {
            corrections.of_lead(lead, features, &mut out);
        }
    }
    out.iter_mut().for_each(|value| *value = known(*value));
    out
}
