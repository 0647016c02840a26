//! Decides which stations are fresh enough to forecast, and what each one's state is.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use stationcast_data::{Case, Delays, Forecast, Hour, Scene, Skipped, Station, Target};
use stationcast_inference::Options;
use stationcast_model::Model;

use crate::status::{State, StationStatus};

pub(crate) struct Triage<'a> {
    scene: &'a Scene,
    issue: Hour,
    stale_after_hours: usize,
    /// Positions of the stations with a recent reading.
    pub fresh: Vec<usize>,
    pub states: BTreeMap<String, StationStatus>,
}

impl<'a> Triage<'a> {
    /// `scene` holds nothing after `issue`.
    pub fn new(
        scene: &'a Scene,
        expected: BTreeSet<String>,
        issue: Hour,
        stale_after_hours: usize,
    ) -> Self {
        let (mut fresh, mut states) = (Vec::new(), BTreeMap::new());
        for id in expected {
            let last = scene.data().station(&id).and_then(Station::last_observation);
            let (state, reason) = match last {
                None => (State::Missing, Some("no usable temperature or wind was read".into())),
                Some(last) if (issue - last) as usize > stale_after_hours => {
                    let age = issue - last;
                    let reason = format!("its last usable reading, at {last}, is {age} hours old");
                    (State::Stale, Some(reason))
                }
                Some(_) => {
                    fresh.extend(scene.data().position(&id));
                    (State::Failed, None)
                }
            };
            states.insert(id, StationStatus { state, reason, last_observation: last });
        }
        Self { scene, issue, stale_after_hours, fresh, states }
    }

    /// Forecasts the fresh stations' fresh variables. Every other station is listed as skipped.
    pub fn forecast(&mut self, model: &Model, options: &Options) -> Result<Forecast> {
        let cases: Vec<_> =
            self.fresh.iter().map(|&station| Case::new(station, self.issue)).collect();
        let mut forecast = stationcast_inference::forecast(model, self.scene, &cases, options)?;
        for case in &mut forecast.cases {
            let Some(station) = self.scene.data().position(&case.station) else { continue };
            let window = self.scene.window(Case::new(station, self.issue), Delays::default());
            let mut whole = true;
            for target in Target::ALL {
                let (age, trajectory) =
                    (window.age(target.variable()), &mut case.targets[target as usize]);
                if let Some(age) = age.filter(|&age| age > self.stale_after_hours) {
                    *trajectory = None;
                    case.warnings
                        .push(format!("{target} is not forecast: it is stale by {age} hours"));
                }
                whole &= trajectory.is_some() || age.is_none();
            }
            let state = match (case.targets.iter().any(Option::is_some), whole) {
                (false, _) => State::Failed,
                (true, false) => State::Partial,
                (true, true) if case.warnings.is_empty() => State::Ok,
                (true, true) => State::Degraded,
            };
            self.set(&case.station, state, case.warnings.join("; "));
        }
        forecast.cases.retain(|case| case.targets.iter().any(Option::is_some));
        for skipped in std::mem::take(&mut forecast.skipped) {
            self.set(&skipped.station, State::Failed, skipped.reason);
        }
        for (id, StationStatus { state, reason, .. }) in &self.states {
            if matches!(state, State::Stale | State::Missing | State::Failed) {
                let (station, reason) = (id.clone(), reason.clone().unwrap_or_default());
                forecast.skipped.push(Skipped { station, issue: self.issue, reason });
            }
        }
        Ok(forecast)
    }

    fn set(&mut self, id: &str, state: State, reason: String) {
        if let Some(status) = self.states.get_mut(id) {
            status.state = state;
            status.reason = Some(reason).filter(|reason| !reason.is_empty());
        }
    }
}
