//! The steps from a case to its forecast: screen, predict, correct, help from neighbours,
//! extend to the horizon, reconcile, derive the other variables.
//!
//! A case's forecast depends on that case alone, never on the batch, the threads or the other cases.

use std::collections::BTreeSet;

use anyhow::Result;
use rayon::prelude::*;
use stationcast_core::features::Input;
use stationcast_core::{
    Case, CaseForecast, CheckedData, Forecast, PerTarget, Skipped, Target, Trajectory, Window,
    watch,
};
use stationcast_model::Model;
use stationcast_model::inference::{ObservationForecast, Options, finite, predict};
use stationcast_nn::Compute;
use stationcast_postprocess::consistency::apply_ceilings;
use stationcast_postprocess::correction::{Networks, at_site, direction, own_share, to_horizon};
use stationcast_postprocess::screening::{Screening, doubtful_readings, screen};
use stationcast_postprocess::{SHORT_RANGE_HOURS, derived, post_process};

use crate::basis::Basis;
use crate::neighbours::{self, Neighbours};
use crate::request::{CHUNK, Request};
use crate::{guidance, stacked, timeliness};

/// For each target that needs help, the stations that give it.
type Nearby<'a> = PerTarget<Option<Vec<Window<'a>>>>;

/// A model, and what is asked of it.
pub struct Chain<'a> {
    model: &'a Model,
    options: &'a Options,
    /// Those that a model can learn, and then the others.
    targets: Vec<Target>,
    derived: Vec<Target>,
    horizon: usize,
    stale_after_hours: Option<usize>,
    networks: &'a Networks,
}

/// The forecast that training measures a model's own use of guidance against.
pub fn builtin_forecast(windows: &[Window<'_>], compute: &Compute) -> Result<Vec<CaseForecast>> {
    let options = Options { compute: compute.clone(), ..Options::default() };
    let screenings: Vec<_> = windows.par_iter().map(screen).collect();
    Chain::new(&Model::builtin()?, &options, &Request::default())
        .short_range(&with_verdicts(windows, &screenings))
}

impl<'a> Chain<'a> {
    pub fn new(model: &'a Model, options: &'a Options, request: &Request) -> Self {
        let usual_targets = || {
            let derived = Target::ALL.into_iter().filter(|target| !target.is_learnt());
            model.config().targets.iter().copied().chain(derived).collect()
        };
        let all: Vec<_> = request.targets.clone().unwrap_or_else(usual_targets);
        let (targets, derived) = all.into_iter().partition(|target| target.is_learnt());
        Self {
            model,
            options,
            targets,
            derived,
            horizon: request.horizon.unwrap_or(model.horizon()),
            stale_after_hours: request.stale_after_hours,
            networks: Networks::shipped(),
        }
    }

    /// Corrects guidance with other networks than the shipped ones, to score a new fit.
    pub fn with_networks(self, networks: &'a Networks) -> Self {
        Self { networks, ..self }
    }

    /// A forecast of no cases, to which some can be added.
    pub fn empty_forecast(&self) -> Forecast {
        let (model, targets) = (self.model.card(), [&self.targets[..], &self.derived].concat());
        Forecast { model, targets, horizon: self.horizon, ..Forecast::default() }
    }

    /// Forecasts every case that has enough history or guidance, and lists the others with the reason.
    pub fn forecast(&self, checked: &CheckedData, cases: &[Case]) -> Result<Forecast> {
        self.forecast_with(checked, cases, &mut Neighbours::default())
    }

    /// `neighbours` may be kept for further calls with the same data.
    pub(crate) fn forecast_with(
        &self,
        checked: &CheckedData,
        cases: &[Case],
        neighbours: &mut Neighbours,
    ) -> Result<Forecast> {
        let (model, config) = (self.model, self.model.config());
        let warnings = config.check_inputs(checked.data())?;
        let mut cases = cases.to_vec();
        cases.sort_unstable();
        cases.dedup();

        let mut out = Forecast { warnings, ..self.empty_forecast() };
        let expects_guidance = Input::Guidance.is_in(checked.data()) || config.reads_guidance();
        for (index, chunk) in cases.chunks(CHUNK).enumerate() {
            // A caller that forecasts one chunk at a time counts for itself.
            match index {
                0 => watch::check()?,
                _ => watch::step("forecasts", index * CHUNK, cases.len())?,
            }
            let delays = self.options.delays(model);
            let windows: Vec<_> = chunk.iter().map(|&case| checked.window(case, delays)).collect();
            for case in self.whole(&windows, expects_guidance, neighbours)? {
                match case.is_empty() {
                    true => out.skipped.push(Skipped::of(case)),
                    false => out.cases.push(case),
                }
            }
        }
        Ok(out)
    }

    /// One result for each window, in order; an empty one where nothing can be forecast.
    fn whole(
        &self,
        windows: &[Window<'_>],
        expects_guidance: bool,
        known: &mut Neighbours,
    ) -> Result<Vec<CaseForecast>> {
        let screenings: Vec<_> = windows.par_iter().map(screen).collect();
        let screened = with_verdicts(windows, &screenings);
        let own = self.short_range(&screened)?;
        let nearby: Vec<Nearby<'_>> = (screened.par_iter().zip(&own))
            .map(|(window, own)| PerTarget::from_fn(|target| self.nearby(window, own, target)))
            .collect();
        let wanted = nearby.iter().flat_map(PerTarget::values).flatten().flatten().copied();
        let lacking = known.lacking(wanted);
        self.add_neighbours(lacking, (&screened, &own), known)?;

        let finished = own.into_par_iter().enumerate().map(|(at, own)| {
            let mut case = self.finish(&screened[at], own, &nearby[at], known);
            // Of a case without a forecast, the first warning is the reason.
            let place = if case.is_empty() { case.warnings.len() } else { 0 };
            case.warnings.splice(place..place, screenings[at].warnings.clone());
            if expects_guidance {
                case.warnings.extend(guidance::missing_guidance(self.model, self.horizon, &case));
            }
            if let Some(hours) = self.stale_after_hours {
                timeliness::drop_stale(&windows[at], hours, &mut case);
            }
            if !case.is_empty() {
                derived::add(&screened[at], &self.derived, self.horizon, &mut case);
            }
            case
        });
        Ok(finished.collect())
    }

    /// Each window's own forecast over the short range, in which an angle is still a vector.
    fn short_range(&self, windows: &[Window<'_>]) -> Result<Vec<CaseForecast>> {
        let builtin = self.base_of_stack(windows)?;
        let predicted = predict(self.model, windows, self.options)?;
        let corrected = predicted.into_par_iter().enumerate().map(|(index, predicted)| {
            self.correct(&self.model.view_of(&windows[index]), predicted, builtin.get(index))
        });
        Ok(corrected.collect())
    }

    /// The built-in model's forecasts, or none if the model is not stacked on them.
    fn base_of_stack(&self, windows: &[Window<'_>]) -> Result<Vec<CaseForecast>> {
        let has_guidance = windows.iter().any(|window| window.sources().next().is_some());
        if !(self.model.manifest().combination.is_stacked() && has_guidance) {
            return Ok(Vec::new());
        }
        let options = Options { tta: None, ..self.options.clone() };
        Chain::new(&Model::builtin()?, &options, &Request::default())
            .with_networks(self.networks)
            .short_range(windows)
    }

    fn correct(
        &self,
        window: &Window<'_>,
        mut predicted: ObservationForecast,
        builtin: Option<&CaseForecast>,
    ) -> CaseForecast {
        let (model, mut warnings) = (self.model, Vec::new());
        let mut targets = PerTarget::<Option<_>>::default();
        for &target in &self.targets {
            targets[target] = match predicted.targets[target].take() {
                vector if target.is_angle() => vector,
                Some(members) if stacked::applies(model, window, target) => {
                    Some(stacked::forecast(model, window, target, members, builtin, &mut warnings))
                }
                // The model has said why the readings are too few, and the correction needs them too.
                None if model.config().targets.contains(&target) => None,
                members => post_process(&window.in_full(), target, members, self.networks),
            };
        }
        apply_ceilings(&mut targets);
        warnings.extend(predicted.warnings);
        CaseForecast { station: window.id().to_owned(), issue: window.issue(), targets, warnings }
    }

    /// The stations that can help with `target`; `None` if the place's `own` forecast needs no help,
    /// or there is no guidance to correct.
    fn nearby<'w>(
        &self,
        window: &Window<'w>,
        own: &CaseForecast,
        target: Target,
    ) -> Option<Vec<Window<'w>>> {
        let is_wanted = self.targets.contains(&target) && !target.is_angle();
        let needs_help = || own.target(target).is_none() || own_share(window, target) < 1.0;
        (is_wanted && guidance::reaches(window, target) && needs_help())
            .then(|| neighbours::around(window, target))
    }

    /// Forecasts the `lacking` neighbours, but for those among the chunk's own, which are in order.
    fn add_neighbours(
        &self,
        lacking: Vec<Window<'_>>,
        (screened, own): (&[Window<'_>], &[CaseForecast]),
        known: &mut Neighbours,
    ) -> Result<()> {
        let position =
            |it: &Window<'_>| screened.binary_search_by_key(&it.case(), Window::case).ok();
        let at_hand = lacking.par_iter().filter_map(position);
        known.add(at_hand.map(|at| neighbours::summary(&screened[at], &own[at])).collect());
        let others: Vec<_> = lacking.into_iter().filter(|it| position(it).is_none()).collect();
        for windows in others.chunks(CHUNK) {
            watch::check()?;
            let screenings: Vec<_> = windows.par_iter().map(screen).collect();
            let screened = with_verdicts(windows, &screenings);
            let forecasts = self.short_range(&screened)?;
            let summaries = screened.par_iter().zip(&forecasts);
            known.add(summaries.map(|(it, own)| neighbours::summary(it, own)).collect());
        }
        Ok(())
    }

    /// Fills in what the readings cannot give, and brings each variable to the horizon.
    fn finish(
        &self,
        window: &Window<'_>,
        mut case: CaseForecast,
        nearby: &Nearby<'_>,
        known: &Neighbours,
    ) -> CaseForecast {
        let (horizon, mut basis) = (self.horizon, Basis::new(self.stale_after_hours));
        for &target in &self.targets {
            let own = case.targets[target].take();
            let neighbours = nearby[target].as_ref().map(|windows| known.of(windows, target));
            let own_hours = own.as_ref().map(|it| it.mean.len() / target.parts());
            let trajectory = if target.is_angle() {
                let mean = direction(window, horizon, own.as_ref().map(|it| &it.mean[..]));
                mean.map(|mean| Trajectory { mean, ..Trajectory::default() })
            } else {
                let hours = own_hours.unwrap_or(0).max(SHORT_RANGE_HOURS);
                let helped = (neighbours.as_ref()).and_then(|neighbours| {
                    at_site(window, target, hours, neighbours, own.as_ref())
                });
                helped.or(own).map(|it| to_horizon(window, target, horizon, it, self.networks))
            };
            let Some(trajectory) = trajectory else {
                basis.miss(window, target);
                continue;
            };
            match finite(guidance::list_rejected(window, target, trajectory), target) {
                Ok(trajectory) => {
                    let stations = neighbours.map_or(0, |it| it.len());
                    basis.add(window, target, &trajectory, own_hours, stations);
                    case.targets[target] = Some(trajectory);
                }
                Err(reason) => case.warnings.push(reason),
            }
        }
        apply_ceilings(&mut case.targets);
        basis.explain(window, horizon, &mut case);
        case.warnings.extend(doubtful_readings(&self.model.view_of(window)));
        // Each target may have raised the same doubt of a source.
        let mut messages = BTreeSet::new();
        case.warnings.retain(|warning| messages.insert(warning.message.clone()));
        case
    }
}

fn with_verdicts<'a>(windows: &[Window<'a>], screenings: &'a [Screening]) -> Vec<Window<'a>> {
    windows.iter().zip(screenings).map(|(window, it)| window.screened(&it.verdicts)).collect()
}
