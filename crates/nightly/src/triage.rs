//! Decides which stations can be forecast, and what each one's state is.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use stationcast_core::{
    Case, CaseForecast, Delays, Forecast, HISTORY_HOURS, Hour, Listing, Skipped, Target, Warning,
    WarningKind, Window,
};
use stationcast_engine::{
    Engine, Observations, Options, Request, has_lost_guided_variable, is_from_guidance_alone,
};
use stationcast_model::Model;
use stationcast_postprocess::screening::doubtful_readings;

use crate::status::{StationState, StationStatus};

pub(crate) struct Triage<'a> {
    observations: &'a Observations,
    issue: Hour,
    stale_after_hours: usize,
    /// Positions of the stations with a recent reading.
    pub fresh: Vec<usize>,
    pub states: BTreeMap<String, StationStatus>,
    /// The state of each station that should have a recent reading and has none, and why.
    silent: BTreeMap<String, (StationState, Vec<Warning>)>,
}

impl<'a> Triage<'a> {
    /// `observations` hold nothing after `issue`.
    pub fn new(
        observations: &'a Observations,
        expected: BTreeSet<String>,
        issue: Hour,
        stale_after_hours: usize,
    ) -> Self {
        let (fresh, states, silent) = Default::default();
        let mut triage = Self { observations, issue, stale_after_hours, fresh, states, silent };
        expected.into_iter().for_each(|id| triage.admit(id));
        triage
    }

    fn window(&self, id: &str) -> Option<Window<'a>> {
        let case = Case::new(self.observations.data().position(id)?, self.issue);
        Some(self.observations.checked.window(case, Delays::default()))
    }

    fn admit(&mut self, id: String) {
        let data = self.observations.data();
        let last = data.station(&id).and_then(|station| station.last_observation());
        let is_site = data.station(&id).is_some_and(|station| station.listing == Listing::Site);
        let removed = self.window(&id).map_or(&[][..], |window| window.removals(HISTORY_HOURS));
        let status = StationStatus {
            state: StationState::Failed,
            reason: None,
            kinds: BTreeSet::new(),
            readings_removed: removed.len(),
            last_observation: last,
            guidance_only: Vec::new(),
            is_site,
            track_record: BTreeMap::new(),
        };
        self.states.insert(id.clone(), status);
        let (state, kind, reason) = match last.map(|last| (last, (self.issue - last) as usize)) {
            None if is_site && removed.is_empty() => return,
            None => (
                StationState::Missing,
                WarningKind::MissingInput,
                "no usable temperature or wind was read".to_owned(),
            ),
            Some((last, age)) if age > self.stale_after_hours => (
                StationState::Stale,
                WarningKind::Stale,
                format!("its last usable reading, at {last}, is {age} hours old"),
            ),
            Some(_) => return self.fresh.extend(data.position(&id)),
        };
        // A feed that has gone wrong must not pass for one that has stopped.
        let doubts = self.window(&id).map(|window| doubtful_readings(&window));
        let warnings = [vec![Warning::new(kind, reason)], doubts.unwrap_or_default()].concat();
        self.set(&id, state, &warnings);
        self.silent.insert(id, (state, warnings));
    }

    fn set(&mut self, id: &str, state: StationState, warnings: &[Warning]) {
        self.states.get_mut(id).into_iter().for_each(|status| status.set(state, warnings));
    }

    /// Forecasts what fresh readings or guidance allow. Every other station is listed as skipped.
    pub fn forecast(
        &mut self,
        model: &Model,
        options: &Options,
        horizon: usize,
    ) -> Result<Forecast> {
        let data = self.observations.data();
        let has_guidance = |id: &str| data.station(id).is_some_and(|it| !it.guidance.is_empty());
        let is_worth_trying = |id: &&String| !self.silent.contains_key(*id) || has_guidance(id);
        let ids: Vec<_> = self.states.keys().filter(is_worth_trying).cloned().collect();
        if ids.is_empty() {
            return Ok(Forecast::default());
        }
        let request = Request {
            stations: Some(ids),
            issues: vec![self.issue],
            horizon: Some(horizon),
            stale_after_hours: Some(self.stale_after_hours),
            ..Request::default()
        };
        let engine = Engine { observations: self.observations, model, options, now: Hour::now() };
        let mut forecast = engine.forecast(&request)?.whole()?;
        let future = self
            .observations
            .warnings
            .iter()
            .filter(|it| it.kind == WarningKind::StrayTime && it.file.is_some());
        let fast_clocks: BTreeSet<_> = future.flat_map(|warning| &warning.stations).collect();
        for case in &mut forecast.cases {
            if fast_clocks.contains(&case.station) {
                let message = "some of its rows are stamped in the future; if its clock is fast, the others are wrong too";
                case.warnings.push(Warning::new(WarningKind::StrayTime, message));
            }
            self.settle(case);
        }
        forecast.skipped.retain(|it| !self.silent.contains_key(&it.station));
        for Skipped { station, reason, .. } in &forecast.skipped {
            self.set(station, StationState::Failed, std::slice::from_ref(reason));
        }
        for (station, (_, warnings)) in std::mem::take(&mut self.silent) {
            let reason = Warning::new(warnings[0].kind, Warning::joined(&warnings));
            forecast.skipped.push(Skipped { station, issue: self.issue, reason });
        }
        forecast.skipped.sort_by(|a, b| a.station.cmp(&b.station));
        Ok(forecast)
    }

    /// Gives a station that has a forecast its state. The alarm about a silent one stays.
    fn settle(&mut self, case: &mut CaseForecast) {
        let silence = self.silent.remove(&case.station);
        if let Some((_, warnings)) = &silence {
            // One alarm speaks for all of its variables.
            case.warnings.retain(|it| it.kind != WarningKind::Stale && !warnings.contains(it));
            case.warnings.splice(..0, warnings.iter().cloned());
        }
        // Advice is for the forecast's readers. It is the same every night, so it moves no state.
        let (advice, faults): (Vec<_>, Vec<_>) =
            case.warnings.iter().cloned().partition(|it| it.is_advice);
        let state = silence.map_or_else(|| self.state_of(case, &faults), |(state, _)| state);
        let marks =
            advice.iter().filter(|it| it.kind == WarningKind::GuidanceOnly && !state.is_whole());
        self.set(&case.station, state, &faults.iter().chain(marks).cloned().collect::<Vec<_>>());
        if let Some(status) = self.states.get_mut(&case.station) {
            status.guidance_only = Target::ALL.into();
            status.guidance_only.retain(|&target| is_from_guidance_alone(case, target));
        }
        case.warnings = [faults, advice].concat();
    }

    fn state_of(&self, case: &CaseForecast, faults: &[Warning]) -> StationState {
        // A sensor whose every reading is rejected is not one that the station lacks.
        let has_sensor = |target: Target| {
            self.window(&case.station).is_some_and(|window| {
                let mut rejected = window.removals(HISTORY_HOURS).iter().map(|it| it.variable);
                window.age(target.variable()).is_some()
                    || rejected.any(|it| it == target.variable())
            })
        };
        let has_stopped = |target| {
            (case.target(target).is_none() || is_from_guidance_alone(case, target))
                && has_sensor(target)
        };
        if Target::CORE.into_iter().any(has_stopped) || has_lost_guided_variable(case) {
            StationState::Partial
        } else if faults.is_empty() {
            StationState::Ok
        } else {
            StationState::Degraded
        }
    }
}
