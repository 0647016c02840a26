//! The view of one station at one issue time. Nothing here can return a later observation.

use crate::neighbours::surroundings;
use crate::published::View;
use crate::quality::Removal;
use crate::random::Key;
use crate::{
    Case, CheckedData, Delays, GridFrame, GuidanceRun, HISTORY_HOURS, Hour, Location,
    MIN_OBSERVATIONS, NEIGHBOUR_PROBES, Probe, PublishedSource, Station, Target, Variable,
    Verdicts, Withheld, fill, guidance, wind,
};

/// An index into the series, not a copy of them.
#[derive(Clone, Copy)]
pub struct Window<'a> {
    checked: &'a CheckedData,
    case: Case,
    delays: Delays,
    withheld: Withheld,
    verdicts: Option<&'a Verdicts>,
}

impl CheckedData {
    /// What could be known of `case` at its issue time.
    pub fn window(&self, case: Case, delays: Delays) -> Window<'_> {
        Window { checked: self, case, delays, withheld: Withheld::default(), verdicts: None }
    }
}

impl<'a> Window<'a> {
    /// Hides `more`, beside what is hidden already.
    pub fn withholding(self, more: Withheld) -> Self {
        Self { withheld: self.withheld.and(more), ..self }
    }

    /// Hides the readings and runs that screening has rejected in this window.
    pub fn screened(self, verdicts: &'a Verdicts) -> Self {
        Self { verdicts: Some(verdicts), ..self }
    }

    /// The same case as it was given, with any that screening has rejected.
    pub fn unscreened(self) -> Self {
        Self { verdicts: None, ..self }
    }

    /// The same case with nothing withheld.
    pub fn in_full(self) -> Self {
        Self { withheld: Withheld::default(), ..self }
    }

    /// The same station, `hours` earlier. Verdicts rest on later hours, so they do not go with it.
    pub fn earlier(self, hours: u16) -> Self {
        Self {
            case: Case { issue: self.issue() - i32::from(hours), ..self.case },
            ..self.unscreened()
        }
    }

    pub fn withheld(&self) -> &Withheld {
        &self.withheld
    }

    fn station(&self) -> &'a Station {
        self.checked.station(self.case)
    }

    pub fn case(&self) -> Case {
        self.case
    }

    pub fn id(&self) -> &'a str {
        &self.station().id
    }

    pub fn issue(&self) -> Hour {
        self.case.issue
    }

    /// Keys random numbers by station and issue time, whatever else is being forecast.
    pub fn key(&self, key: Key) -> Key {
        key.named(self.id()).with(self.issue().0 as u64)
    }

    pub fn location(&self) -> Option<Location> {
        self.station().location.filter(|_| !self.withheld.location)
    }

    /// Metres.
    pub fn elevation(&self) -> Option<f32> {
        self.station().elevation.filter(|_| !self.withheld.elevation)
    }

    /// The first of the `hours` that end at the issue time.
    pub fn first_of(&self, hours: usize) -> Hour {
        self.issue() - (hours as i32 - 1)
    }

    /// The last `hours` up to and including the issue time, oldest first; NaN where missing.
    pub fn history(&self, variable: Variable, hours: usize) -> Vec<f32> {
        if self.withheld.variables[variable as usize] {
            return vec![f32::NAN; hours];
        }
        let first = self.first_of(hours);
        let mut values = self.station().readings[variable].slice(first, hours);
        if let Some(verdicts) = self.verdicts {
            verdicts.hide(variable, first, &mut values);
        }
        if let Some(age) = self.withheld.older_than {
            values[..hours.saturating_sub(age.into())].fill(f32::NAN);
        }
        values[hours.saturating_sub(self.withheld.newest.into())..].fill(f32::NAN);
        if let Some(step) = self.withheld.all_but_every {
            for (index, value) in values.iter_mut().enumerate() {
                if !(first + index as i32).of_day().is_multiple_of(step.into()) {
                    *value = f32::NAN;
                }
            }
        }
        values
    }

    /// How many hours, up to the issue time, have passed since the station first read `variable`.
    pub fn record_hours(&self, variable: Variable) -> usize {
        let period = self.station().readings[variable].period();
        period.map_or(0, |(first, _)| (self.issue() + 1 - first).max(0) as usize)
    }

    /// What quality control took out of the last `hours`.
    pub fn removals(&self, hours: usize) -> &'a [Removal] {
        self.checked.removals()[self.case.station as usize]
            .between(self.first_of(hours), self.issue())
    }

    /// Like [`Self::history`], with lines across the gaps and the ends held. All NaN only when
    /// nothing was observed in [`HISTORY_HOURS`] either.
    pub fn filled(&self, variable: Variable, hours: usize) -> Vec<f32> {
        let mut values = self.history(variable, hours);
        if values.iter().all(|value| value.is_nan()) {
            values = self.history(variable, hours.max(HISTORY_HOURS));
        }
        fill::linear(&mut values);
        values.split_off(values.len() - hours)
    }

    /// The last `hours` of [`wind::vectors`].
    pub fn wind_vectors(&self, hours: usize) -> [Vec<f32>; 2] {
        let history = |variable| self.history(variable, hours);
        wind::vectors(&history(Variable::WindSpeed), &history(Variable::WindDirection))
    }

    /// How many of the last [`HISTORY_HOURS`] were observed.
    pub fn observations(&self, target: Target) -> usize {
        crate::stats::count(&self.history(target.variable(), HISTORY_HOURS))
    }

    pub fn can_forecast(&self, target: Target) -> bool {
        let last_day = crate::stats::count(&self.history(target.variable(), 24));
        last_day >= MIN_OBSERVATIONS || self.observations(target) >= MIN_OBSERVATIONS
    }

    /// Whether the station has ever reported `variable`, even if only readings that were removed.
    pub fn has_sensor(&self, variable: Variable) -> bool {
        let first = self.station().readings[variable].period().map(|(first, _)| first);
        let removals = &self.checked.removals()[self.case.station as usize];
        first.is_some_and(|first| first <= self.issue())
            || removals
                .between(Hour(i32::MIN), self.issue())
                .iter()
                .any(|it| it.variable == variable)
    }

    /// See [`Station::is_unobserved`].
    pub fn is_unobserved(&self) -> bool {
        self.station().is_unobserved()
    }

    /// Hours since the last observation, if there is one in [`HISTORY_HOURS`].
    pub fn age(&self, variable: Variable) -> Option<usize> {
        let age = |hours| self.history(variable, hours).iter().rev().position(|it| !it.is_nan());
        age(24).or_else(|| age(HISTORY_HOURS))
    }

    /// The newest analysis time that is published at the issue time.
    pub fn grid_horizon(&self) -> Hour {
        self.issue() - i32::from(self.delays.grid_hours)
    }

    /// The published analyses from `first` on.
    pub fn grid_since(&self, first: Hour) -> (&'a [Hour], &'a [GridFrame]) {
        if self.withheld.grid {
            return (&[], &[]);
        }
        self.station().grid.between(first, self.grid_horizon())
    }

    /// Each source of guidance that had published a run by the issue time, in order of name.
    pub fn sources(&self) -> impl Iterator<Item = PublishedSource<'a>> + use<'a> {
        let (view, sources) = (self.view(), self.station().guidance.sources().iter());
        let verdicts = self.verdicts;
        sources.filter_map(move |source| {
            PublishedSource::new(
                source,
                view,
                verdicts.and_then(|it| it.sources.get(&*source.name)),
            )
        })
    }

    /// Whether `run` had been published by the issue time.
    pub fn shows(&self, run: &GuidanceRun) -> bool {
        self.view().shows(run)
    }

    fn view(&self) -> View {
        View {
            issue: self.issue(),
            usual_delay_hours: self.delays.guidance_hours,
            live: self.checked.live.filter(|live| live.issue == self.issue()),
            withheld: self.withheld,
        }
    }

    /// Whether any published run says when it started.
    pub fn has_dated_guidance(&self) -> bool {
        self.sources().any(|source| source.runs().next_back().is_some_and(|it| it.issued.is_some()))
    }

    /// Hourly guidance for the last `past` hours and leads 1 to `horizon`; NaN where there is none.
    ///
    /// Each hour comes from the newest published run that covers it, whatever its source.
    pub fn guidance(&self, variable: Variable, past: usize, horizon: usize) -> Vec<f32> {
        let first = self.first_of(past);
        let mut runs: Vec<_> =
            self.sources().flat_map(|source| source.reaching(variable, first)).collect();
        runs.sort_by_key(|run| run.issued);
        let leads = horizon.min(self.withheld.guidance_after.map_or(horizon, usize::from));
        let mut values = guidance::splice(runs.into_iter().rev(), variable, first, past + leads);
        values.resize(past + horizon, f32::NAN);
        values
    }

    /// The weather at other stations, round this one. All empty without a location.
    pub fn neighbours(&self) -> [Probe; NEIGHBOUR_PROBES] {
        self.probes(0)
    }

    /// Maps of the weather round the station. All zero without a location.
    pub(crate) fn surroundings(&self) -> [surroundings::Map; surroundings::FIELDS] {
        if self.withheld.neighbours || self.withheld.location {
            return surroundings::BLANK;
        }
        let stations = self.checked.data().stations();
        self.checked.index.surroundings(stations, self.case, &self.withheld.at_neighbours)
    }

    /// The average across nearby stations, `age` hours before the issue time.
    pub fn nearby(&self, age: usize) -> Probe {
        self.probes::<1>(age)[0]
    }

    fn probes<const N: usize>(&self, age: usize) -> [Probe; N] {
        if self.withheld.neighbours || self.withheld.location {
            return [Probe::default(); N];
        }
        let case = Case { issue: self.issue() - age as i32, ..self.case };
        let probes: [Probe; N] = self.checked.index.probe(self.checked.data().stations(), case);
        probes.map(|probe| probe.without(&self.withheld.at_neighbours))
    }

    /// The same issue time at the other stations within `reach_km`, nearest first.
    pub fn others_within(&self, reach_km: f64) -> impl Iterator<Item = Self> + use<'a> {
        let own = self.unscreened();
        let found = own.location().map(|home| own.checked.index.nearest(home, reach_km));
        let others = found.into_iter().flatten().filter(move |&at| at != own.case.station as usize);
        others.map(move |other| Self { case: Case::new(other, own.issue()), ..own })
    }
}
