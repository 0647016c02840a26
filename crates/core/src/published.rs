//! A source of guidance as a window sees it. Nothing here can return a run that came later.

use crate::guidance::{self, LONGEST_RUN_HOURS};
use crate::{GuidanceRun, GuidanceSource, Hour, LiveClock, SourceVerdicts, Variable, Withheld};

/// What decides which runs a window shows.
#[derive(Clone, Copy)]
pub(crate) struct View {
    pub issue: Hour,
    pub usual_delay_hours: u16,
    pub live: Option<LiveClock>,
    pub withheld: Withheld,
}

impl View {
    pub fn shows(&self, run: &GuidanceRun) -> bool {
        let Some(available) = run.available_at(self.usual_delay_hours) else { return true };
        !self.withheld.dated_guidance
            && (available <= self.issue || self.live.is_some_and(|live| live.holds(run)))
    }
}

/// What one source had published by a window's issue time.
#[derive(Clone, Copy)]
pub struct PublishedSource<'a> {
    name: &'a str,
    /// Those that had started. Each has its own delay, so any of them may still be hidden.
    started: &'a [GuidanceRun],
    view: View,
    verdicts: Option<&'a SourceVerdicts>,
}

impl<'a> PublishedSource<'a> {
    /// `None` if it had published nothing.
    pub(crate) fn new(
        source: &'a GuidanceSource,
        view: View,
        verdicts: Option<&'a SourceVerdicts>,
    ) -> Option<Self> {
        let last = view.live.map_or(view.issue, |live| live.latest_date().max(view.issue));
        let runs = source.runs();
        let started = &runs[..runs.partition_point(|run| run.issued <= Some(last))];
        let published = Self { name: &source.name, started, view, verdicts };
        let is_shown = view.withheld.guidance_after != Some(0);
        (is_shown && published.runs().next().is_some()).then_some(published)
    }

    /// With the runs that screening has rejected.
    pub fn unscreened(self) -> Self {
        Self { verdicts: None, ..self }
    }

    pub fn name(&self) -> &'a str {
        self.name
    }

    /// When `run` could first be had; `None` if it is undated.
    pub fn available_at(&self, run: &GuidanceRun) -> Option<Hour> {
        run.available_at(self.view.usual_delay_hours)
    }

    /// The height in metres for which `run` forecasts, unless screening has found that false.
    pub fn elevation(&self, run: &GuidanceRun) -> Option<f32> {
        run.elevation.filter(|&it| self.verdicts.and_then(|it| it.false_height) != Some(it))
    }

    /// Whether screening could not tell if the newest runs show a fault or real weather.
    pub fn is_doubted(&self, variable: Variable) -> bool {
        self.verdicts.is_some_and(|verdicts| verdicts.doubted.contains(&variable))
    }

    /// Whether screening has rejected that variable of `run`.
    pub fn rejects(&self, run: &GuidanceRun, variable: Variable) -> bool {
        self.verdicts.is_some_and(|verdicts| verdicts.rejects(run, variable))
    }

    /// Later leads of `variable` are withheld, and must not be read from a run.
    pub fn last_lead(&self, variable: Variable) -> usize {
        let Withheld { in_guidance, guidance_after, .. } = self.view.withheld;
        if in_guidance[variable as usize] {
            0
        } else {
            guidance_after.map_or(usize::MAX, usize::from)
        }
    }

    /// Oldest first, an undated one before all; never empty. Some may be rejected, so read their
    /// values through [`Self::reaching`].
    pub fn runs(&self) -> impl DoubleEndedIterator<Item = &'a GuidanceRun> + use<'a> {
        let view = self.view;
        self.started.iter().filter(move |run| view.shows(run))
    }

    /// Those of [`Self::runs`] whose `variable` is not rejected, and can reach `first` or later.
    pub fn reaching(
        &self,
        variable: Variable,
        first: Hour,
    ) -> impl DoubleEndedIterator<Item = &'a GuidanceRun> + use<'a> {
        let source = *self;
        let runs = if self.last_lead(variable) == 0 { &[] } else { self.started };
        let undated = runs.partition_point(|run| run.issued.is_none());
        let recent = runs.partition_point(|run| run.issued < Some(first - LONGEST_RUN_HOURS));
        let runs = runs[..undated].iter().chain(&runs[recent..]);
        runs.filter(move |run| {
            !run.readings[variable].is_empty()
                && source.view.shows(run)
                && !source.rejects(run, variable)
        })
    }

    /// The last `past` hours and leads 1 to `horizon`, each from the newest run that covers it.
    pub fn hourly(&self, variable: Variable, past: usize, horizon: usize) -> Vec<f32> {
        let first = self.view.issue - (past as i32 - 1);
        let runs = self.reaching(variable, first).rev();
        let leads = horizon.min(self.last_lead(variable));
        let mut values = guidance::splice(runs, variable, first, past + leads);
        values.resize(past + horizon, f32::NAN);
        values
    }
}
