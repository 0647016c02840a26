//! What screening found in one window. A window that carries it hides what was rejected from every
//! reader.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use crate::{GuidanceRun, Hour, Series, Station, Variable};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Verdicts {
    /// The spells in which a sensor failed.
    pub readings: Vec<(Variable, RangeInclusive<Hour>)>,
    /// By name.
    pub sources: BTreeMap<String, SourceVerdicts>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SourceVerdicts {
    /// Variables of which no run is used.
    pub rejected: BTreeSet<Variable>,
    /// One variable of the run with that start.
    pub rejected_runs: BTreeSet<(Variable, Option<Hour>)>,
    /// Variables that are used, but may be wrong.
    pub doubted: BTreeSet<Variable>,
    /// A height in metres that its runs state, and their values contradict.
    pub false_height: Option<f32>,
}

impl Verdicts {
    pub fn of_source(&mut self, name: &str) -> &mut SourceVerdicts {
        self.sources.entry(name.to_owned()).or_default()
    }

    pub fn rejects_any(&self) -> bool {
        let rejects = |it: &SourceVerdicts| !it.rejected.is_empty() || !it.rejected_runs.is_empty();
        !self.readings.is_empty() || self.sources.values().any(rejects)
    }

    /// Deletes what is rejected. A source that is rejected whole loses the runs that start in `span`.
    pub fn remove_from(&self, station: &mut Station, span: RangeInclusive<Hour>) {
        for (variable, spell) in &self.readings {
            station.readings[*variable].retain(|hour, _| !spell.contains(&hour));
        }
        for source in station.guidance.sources_mut() {
            let Some(verdicts) = self.sources.get(&*source.name) else { continue };
            for run in source.runs_mut() {
                for variable in Variable::ALL {
                    let is_named = verdicts.rejected_runs.contains(&(variable, run.issued));
                    let is_rejected = is_named || verdicts.rejected.contains(&variable);
                    match run.issued {
                        None if is_rejected => {
                            run.readings[variable].retain(|hour, _| !span.contains(&hour))
                        }
                        Some(start) if is_named || (is_rejected && span.contains(&start)) => {
                            run.readings.set(variable, Series::default());
                        }
                        _ => {}
                    }
                }
            }
        }
    }

    /// Makes gaps of the rejected among `values`, which start at `first`.
    pub(crate) fn hide(&self, variable: Variable, first: Hour, values: &mut [f32]) {
        for (_, spell) in self.readings.iter().filter(|(of, _)| *of == variable) {
            let index = |hour: Hour| ((hour - first).max(0) as usize).min(values.len());
            let hours = index(*spell.start())..index(*spell.end() + 1);
            values[hours].fill(f32::NAN);
        }
    }
}

impl SourceVerdicts {
    pub fn rejects(&self, run: &GuidanceRun, variable: Variable) -> bool {
        self.rejected.contains(&variable) || self.rejected_runs.contains(&(variable, run.issued))
    }
}
