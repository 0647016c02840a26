//! The trees' inputs. A stored tree names a column by position, so their order is part of the
//! stored format. NaN is an unknown value, which every split has a side for.

use std::f32::consts::TAU;

use stationcast_core::wind::poleward;
use stationcast_core::yearly::AnnualHarmonic;
use stationcast_core::{Dimension, HISTORY_HOURS, Target, Variable, Window};

use super::persistence::{Memory, Persistence};
use crate::classical::stats::{self, tail_mean};

/// The last 29 are unknown without guidance.
pub(super) const COLUMNS: usize = 161;

/// Half the usual horizon, in hours.
const MIDDLE_LEAD: i32 = 36;
const DEGREES_PER_HOUR: f32 = 15.0;
/// The calendar is rounded, so that the last bit of a sine cannot decide a split.
const STEPS_PER_UNIT: f32 = 100.0;
const GUIDANCE_ERROR_MEMORY: Memory = Memory { slow: 24.0, fast: 4.0 };

pub(super) type InputRow = [f32; COLUMNS];

/// One target of one window, ready to give a row for each lead.
pub(super) struct TreeInputs {
    own: Persistence,
    /// The columns that are the same at every lead.
    fixed: Vec<f32>,
    /// The local solar hour at the issue time.
    solar_hour: f32,
    guidance: Option<GuidanceInputs>,
}

/// Series are indexed by lead, from 0.
struct GuidanceInputs {
    values: Vec<f32>,
    /// The other target, and the wind's two parts.
    others: [Vec<f32>; 3],
    errors: Persistence,
    summary: [f32; 16],
}

impl TreeInputs {
    /// With `guided`, the trees correct the guidance instead of the station's own persistence.
    pub(super) fn new(window: &Window, target: Target, horizon: usize, guided: bool) -> Self {
        let history = |target: Target| window.history(target.variable(), HISTORY_HOURS);
        let observed = history(target);
        let own = Persistence::new(&observed, memory(target));
        let mut fixed = own.summary().to_vec();
        if window.can_forecast(other(target)) {
            fixed
                .extend(Persistence::new(&history(other(target)), memory(other(target))).summary());
        } else {
            fixed.extend([f32::NAN; 16]);
        }
        let normal = AnnualHarmonic::of(window, target)
            .map_or(f32::NAN, |y| y.at(window.issue() + MIDDLE_LEAD));
        fixed.push(normal - own.level());
        fixed.extend(calendar(window));
        fixed.extend(humidity(window));
        fixed.extend(pressure(window));
        fixed.extend(wind(window));
        neighbours(window, target, own.last(), &mut fixed);
        let place = window.location().filter(|_| !window.withheld().calendar);
        let east = place.map_or(f32::NAN, |place| place.longitude as f32 / DEGREES_PER_HOUR);
        Self {
            solar_hour: window.issue().of_day() as f32 + east,
            guidance: guided.then(|| GuidanceInputs::new(window, target, &observed, horizon)),
            own,
            fixed,
        }
    }

    /// The forecast that the trees correct; NaN at a lead that the guidance does not reach.
    pub(super) fn reference(&self, lead: usize) -> f32 {
        let (base, persistence) =
            self.guidance.as_ref().map_or((0.0, &self.own), |g| (g.values[lead], &g.errors));
        base + persistence.climatology(lead) + persistence.persisting(lead)
    }

    pub(super) fn spread(&self, lead: usize) -> f32 {
        self.guidance.as_ref().map_or(&self.own, |guidance| &guidance.errors).spread(lead)
    }

    pub(super) fn row(&self, lead: usize) -> InputRow {
        let own = &self.own;
        let by_lead = [
            lead as f32,
            (self.solar_hour + lead as f32).rem_euclid(24.0),
            self.solar_hour.rem_euclid(24.0),
            own.climatology(lead),
            own.climatology(lead) - own.level(),
            own.climatology(lead) - own.climatology(0),
            own.climatology(lead + 1) - own.climatology(lead - 1),
            own.persisting(lead),
            own.at_same_hour(lead, 1) - own.persisting(lead),
            own.at_same_hour(lead, 3) - own.persisting(lead),
            own.at_same_hour(lead, 10) - own.persisting(lead),
        ];
        let guided = self.guidance.iter().flat_map(|guidance| guidance.columns(lead, own));
        let mut row = [f32::NAN; COLUMNS];
        for (column, value) in by_lead.iter().chain(&self.fixed).copied().chain(guided).enumerate()
        {
            row[column] = value;
        }
        row
    }
}

impl GuidanceInputs {
    fn new(window: &Window, target: Target, observed: &[f32], horizon: usize) -> Self {
        let mut past = window.guidance(target.variable(), HISTORY_HOURS, horizon);
        let errors = Persistence::new(&stats::difference(observed, &past), GUIDANCE_ERROR_MEMORY);
        let [eastward, poleward] = stats::guidance_wind(window, 1, horizon);
        Self {
            values: past.split_off(HISTORY_HOURS - 1),
            others: [window.guidance(other(target).variable(), 1, horizon), eastward, poleward],
            summary: errors.summary(),
            errors,
        }
    }

    fn columns(&self, lead: usize, own: &Persistence) -> impl Iterator<Item = f32> {
        let value = self.values[lead];
        let around = |hours: usize| {
            let last = (lead + hours).min(self.values.len() - 1);
            stats::mean(self.values[lead.saturating_sub(hours)..=last].iter().copied())
        };
        let by_lead = [
            value,
            value - own.climatology(lead),
            value - own.climatology(lead) - own.persisting(lead),
            value - self.values[lead - 1],
            value - around(2),
            value - around(12),
            self.errors.climatology(lead),
            self.errors.climatology(lead) - self.errors.level(),
            self.errors.persisting(lead),
            self.errors.at_same_hour(lead, 7),
        ];
        by_lead.into_iter().chain(self.others.each_ref().map(|s| s[lead])).chain(self.summary)
    }
}

/// The second variable that a target's trees read.
fn other(target: Target) -> Target {
    if target == Target::TEMPERATURE { Target::WIND_SPEED } else { Target::TEMPERATURE }
}

fn memory(target: Target) -> Memory {
    let (slow, fast) = target.spec().memory_hours;
    Memory { slow, fast }
}

/// The season moves in twelve steps: with finer ones the trees memorise the dates of storms.
fn calendar(window: &Window) -> [f32; 3] {
    if window.withheld().calendar {
        return [f32::NAN; 3];
    }
    let southern = poleward(window.location()) < 0.0;
    let turn = window.issue().year_fraction() + if southern { 0.5 } else { 0.0 };
    let month = (turn * 12.0).floor() % 12.0;
    let (sin, cos) = (TAU * month / 12.0).sin_cos();
    let latitude = window.location().map_or(f32::NAN, |place| place.latitude.abs() as f32);
    [sin, cos, latitude].map(|value| (value * STEPS_PER_UNIT).round())
}

fn humidity(window: &Window) -> [f32; 5] {
    let dew = window.history(Variable::DewPoint, HISTORY_HOURS);
    let dryness = stats::difference(&window.history(Variable::Temperature, HISTORY_HOURS), &dew);
    [
        tail_mean(&dew, 3) - tail_mean(&dew, HISTORY_HOURS),
        change(&dew, 6),
        change(&dew, 24),
        tail_mean(&dryness, 3),
        tail_mean(&dryness, 24) - tail_mean(&dryness, HISTORY_HOURS),
    ]
}

/// Only departures, which mean the same at sea level and at the station.
fn pressure(window: &Window) -> [f32; 6] {
    let mut values = window.history(Variable::Pressure, HISTORY_HOURS);
    if tail_mean(&values, 3).is_nan() {
        values = window.history(Variable::StationPressure, HISTORY_HOURS);
    }
    [
        tail_mean(&values, 3) - tail_mean(&values, HISTORY_HOURS),
        change(&values, 3),
        // The twice-daily tide cancels over 12 hours.
        change(&values, 12),
        change(&values, 24),
        change(&values, 3) - change(&values[..HISTORY_HOURS - 24], 3),
        stats::tail_deviation(&values, HISTORY_HOURS),
    ]
}

fn wind(window: &Window) -> impl Iterator<Item = f32> {
    let [speeds, bearings] =
        [Variable::WindSpeed, Variable::WindDirection].map(|variable| window.history(variable, 24));
    let parts = stats::wind_parts(window, &speeds, &bearings);
    parts.into_iter().flat_map(|part| [tail_mean(&part, 3), tail_mean(&part, 24)])
}

/// A split sees one column, so each probe is given as its contrast with the station.
fn neighbours(window: &Window, target: Target, anomaly: f32, columns: &mut Vec<f32>) {
    let probes = window.neighbours();
    let home = probes[0].means();
    columns.extend(home);
    columns.push(probes[0].presence());
    for probe in &probes[1..] {
        let [warmth, warming, pressure, rise, wind] = probe.means();
        let fields = match target.variable().dimension() {
            Dimension::Speed | Dimension::Angle => [wind, warmth, pressure, rise],
            _ => [warmth - anomaly * probe.presence(), warming, pressure, rise],
        };
        columns.extend(fields);
    }
}

/// Between the last three hours and the three that end `hours` earlier.
fn change(values: &[f32], hours: usize) -> f32 {
    tail_mean(values, 3) - tail_mean(&values[..values.len() - hours], 3)
}
