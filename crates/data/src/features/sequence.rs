//! The hourly sequence that the recurrent members read.

use super::course::Course;
use super::solar::Sun;
use super::{Extent, FIXED_SCALES, Features, Scaling, flag, mean, station};
use crate::wind::{heading, poleward};
use crate::{HISTORY_HOURS, Target, Variable, Window};

/// The spans of the rolling means and standard deviations, in hours.
const ROLLING_SPANS: [usize; 2] = [6, 24];
/// The averages across stations are renewed this often, in hours; each costs a spatial search.
const ACROSS_STATIONS_EVERY: usize = 3;

/// One token for each hour of the look-back, oldest first, all of one length.
pub fn features(window: &Window<'_>, extent: Extent) -> Features {
    let hours = extent.lookback;
    let warm_up = ROLLING_SPANS[ROLLING_SPANS.len() - 1];
    let span = HISTORY_HOURS.max(hours + warm_up).next_multiple_of(24);
    let course = |variable| Course::new(window.history(variable, span), hours + warm_up);
    let targets = Target::ALL.map(|target| course(target.variable()));
    let dew_point = course(Variable::DewPoint);
    let pressure = Some(course(Variable::Pressure)).filter(Course::is_observed);
    let pressure = pressure.unwrap_or_else(|| course(Variable::StationPressure));
    let directions = window.history(Variable::WindDirection, hours);
    let sun = Sun::new(window.location().filter(|_| !window.withheld().calendar), window.issue());
    let levels = targets.each_ref().map(Course::level);
    let centres = [targets[0].recent(hours), 0.0];
    let around = window.neighbours();

    let mut out = station::baselines(&targets, extent, Scaling::Fixed);
    let (mut values, mut across) = (Vec::new(), crate::Probe::default());
    for (hour, &direction) in directions.iter().enumerate() {
        let (now, age) = (warm_up + hour, hours - 1 - hour);
        let of_day = 23 - age % 24;
        for (target, course) in targets.iter().enumerate() {
            let scale = FIXED_SCALES[target];
            values.push((course.anomalies[now] - centres[target]) / scale);
            values.push((course.usual[of_day] - levels[target]) / scale);
            values.push(flag(course.history[span - 1 - age].is_nan()));
            for rolling in ROLLING_SPANS {
                let recent = &course.anomalies[now + 1 - rolling..=now];
                let centre = mean(recent.iter().copied());
                let deviation = mean(recent.iter().map(|value| (value - centre).powi(2))).sqrt();
                values.extend([centre / scale, deviation / scale]);
            }
        }
        let speed = targets[1].usual[of_day] + targets[1].anomalies[now];
        values
            .extend(heading(direction, poleward(window.location())).map(|part| part * speed / 3.0));
        values.extend([dew_point.anomalies[now] / 5.0, pressure.anomalies[now] / 6.0]);
        values.push((pressure.anomalies[now] - pressure.anomalies[now - 3]) / 1.5);
        values.extend([(levels[1] - 3.5) / 2.0, (sun.latitude - 35.0) / 15.0]);
        values.extend(sun.day[of_day].into_iter().chain(sun.felt_season()));
        if hour == 0 || age.is_multiple_of(ACROSS_STATIONS_EVERY) {
            across = window.nearby(age);
        }
        values.extend(across.means().map(|field| field / 4.0));
        // The probes are those of the issue time, the same at every step.
        values.extend(around.iter().skip(1).flat_map(|probe| {
            let fields = probe.means();
            [fields[0] / 8.0, fields[2] / 8.0]
        }));
        out.token("hour", values.drain(..));
    }
    out
}
