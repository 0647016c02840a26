//! The inputs that a model's training never read. Its weights for them are noise, so they stay
//! hidden when it forecasts.

use serde::{Deserialize, Serialize};

use crate::features::{FeatureConfig, Input};
use crate::{Dataset, Station, Variable, Withheld};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Unseen {
    /// Those that the config leaves out.
    pub inputs: Vec<Input>,
    /// Variables that no station observed.
    pub observed: Vec<Variable>,
    /// Variables that no guidance held.
    pub guidance: Vec<Variable>,
    pub location: bool,
    pub elevation: bool,
    pub neighbours: bool,
    /// All guidance was known in advance, so its errors did not grow with the lead as real ones do.
    pub dated_guidance: bool,
}

impl Unseen {
    pub fn of(data: &Dataset, config: &FeatureConfig) -> Self {
        let nowhere = |has: &dyn Fn(&Station) -> bool| !data.stations().iter().any(has);
        let lacking = |has: fn(&Station, Variable) -> bool| {
            Variable::MODELLED
                .into_iter()
                .filter(|&it| nowhere(&|station| has(station, it)))
                .collect()
        };
        Self {
            inputs: Input::SOURCES.into_iter().filter(|&input| !config.uses(input)).collect(),
            observed: lacking(|station, variable| !station.readings[variable].is_empty()),
            guidance: lacking(|station, variable| {
                station.guidance.runs().any(|run| !run.readings[variable].is_empty())
            }),
            location: !Input::Calendar.is_in(data),
            elevation: nowhere(&|station| station.elevation.is_some()),
            neighbours: !Input::Neighbours.is_in(data),
            dated_guidance: nowhere(&|it| it.guidance.runs().any(|run| run.issued.is_some())),
        }
    }

    /// What neither this training nor an `earlier` one that it continues has seen.
    pub fn and_before(mut self, earlier: &Self) -> Self {
        self.inputs.retain(|input| earlier.inputs.contains(input));
        self.observed.retain(|variable| earlier.observed.contains(variable));
        self.guidance.retain(|variable| earlier.guidance.contains(variable));
        self.location &= earlier.location;
        self.elevation &= earlier.elevation;
        self.neighbours &= earlier.neighbours;
        self.dated_guidance &= earlier.dated_guidance;
        self
    }

    pub fn withheld(&self) -> Withheld {
        let left_out = |input| self.inputs.contains(&input);
        // Only departures of pressure are read, so either kind stands in for the other.
        let pressures = [Variable::Pressure, Variable::StationPressure];
        let unobserved = Variable::ALL.map(|variable| match pressures.contains(&variable) {
            true => pressures.iter().all(|pressure| self.observed.contains(pressure)),
            false => self.observed.contains(&variable),
        });
        Withheld {
            variables: Variable::ALL.map(|variable| {
                unobserved[variable as usize]
                    || (left_out(Input::Weather) && Input::WEATHER.contains(&variable))
            }),
            at_neighbours: unobserved,
            in_guidance: Variable::ALL
                .map(|variable| left_out(Input::Guidance) || self.guidance.contains(&variable)),
            dated_guidance: self.dated_guidance,
            calendar: left_out(Input::Calendar),
            year: left_out(Input::Year),
            location: self.location,
            elevation: self.elevation,
            neighbours: self.neighbours || left_out(Input::Neighbours),
            ..Withheld::default()
        }
    }
}
