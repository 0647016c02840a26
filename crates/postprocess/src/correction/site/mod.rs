//! The short range at a place that has no readings, or few, or only old ones.
//!
//! It starts from the plain blend of the guidance. What the correction adds to that blend at nearby
//! stations is carried over by optimal interpolation (`interpolation`). The place's own errors take
//! over as they become known, first by a simple regression and then by the full correction.

mod interpolation;

use stationcast_core::quantiles::{mix, standard_deviation};
use stationcast_core::stats::mean;
use stationcast_core::{
    HISTORY_HOURS, LONGEST_STEP_HOURS, Location, Target, Trajectory, Window, fill,
};

use crate::correction::climate::{Climate, band};
use crate::correction::handover::hand_over;
use crate::correction::linear_mos::{BIAS_HOURS, LinearMos, by_range};
use crate::correction::plain_blend::{Member, PlainBlend, contributions};
use crate::history::{SLOW_DAYS, observed_hours, weights};
use crate::screening::screen;
use crate::series::DAY;
use crate::targets::CorrectionSpec;
use interpolation::Analysis;

/// The full correction has no share with the first number of observed hours, and all with the second.
const TAKEOVER_HOURS: (f32, f32) = (6.0, 18.0);
/// What a station's readings have taught is kept for so long after the last of them.
const MEMORY_HOURS: usize = 366 * DAY;
/// One run in another month errs more than the mean of many did in the month that was fitted.
const OUT_OF_SAMPLE_VARIANCE: f32 = 1.5;
/// The share of the sources' variance that adds to the error's.
const DISAGREEMENT_SHARE: f32 = 0.3;
/// Widens the band of guidance that screening doubts.
const DOUBT_INFLATION: f32 = 1.6;

/// The share, from 0 to 1, that the full correction has in the forecast of `target`.
pub fn own_share(window: &Window<'_>, target: Target) -> f32 {
    let hours = observed_hours(&window.history(target.variable(), HISTORY_HOURS));
    ((hours - TAKEOVER_HOURS.0) / (TAKEOVER_HOURS.1 - TAKEOVER_HOURS.0)).clamp(0.0, 1.0)
}

/// One variable at a station with readings, as the places round it need it. Index 0 is lead 1.
pub struct Neighbour {
    location: Location,
    elevation: Option<f32>,
    mean: Vec<f32>,
    /// Of the errors that its band implies.
    variance: Vec<f32>,
    /// Each source's name, and its values at the station's height.
    guidance: Vec<(String, Vec<f32>)>,
}

impl Neighbour {
    /// `None` unless the station has a place, and `forecast` has guidance and a band.
    pub fn new(window: &Window<'_>, target: Target, forecast: &Trajectory) -> Option<Self> {
        let hours = forecast.mean.len();
        if forecast.sources.is_empty() || forecast.quantiles.len() < hours {
            return None;
        }
        let members = PlainBlend::of(window, CorrectionSpec::of(target)?, 0, hours).members;
        Some(Self {
            location: window.location()?,
            elevation: window.elevation(),
            mean: forecast.mean.clone(),
            variance: forecast.quantiles.iter().map(|it| standard_deviation(it).powi(2)).collect(),
            guidance: members.into_iter().map(|it| (it.source, it.values)).collect(),
        })
    }

    /// What its forecast adds to its own blend of the sources of `members`, on the scale of
    /// [`to_additive`]; NaN if it has none of them.
    fn increment(&self, members: &[Member], target: Target, lead: usize) -> f32 {
        let Some(&mean) = self.mean.get(lead) else { return f32::NAN };
        let own = |member: &Member| {
            let found = self.guidance.iter().find(|(source, _)| *source == member.source);
            found.map_or(f32::NAN, |(_, values)| values[lead])
        };
        to_additive(target, mean) - to_additive(target, Member::mean(members, lead, own))
    }
}

/// Shelter scales a wind, so a variable with a floor is corrected on a logarithmic scale.
fn to_additive(target: Target, value: f32) -> f32 {
    target.spec().floor.map_or(value, |floor| (target.floored(value) - floor).ln_1p())
}

fn from_additive(target: Target, value: f32) -> f32 {
    target.spec().floor.map_or(value, |floor| target.floored(floor + value.exp_m1()))
}

/// The forecast of `hours` from guidance and `neighbours`, mixed with the place's `own` forecast by
/// [`own_share`]. `None` if no guidance has any of those hours.
pub fn at_site(
    window: &Window<'_>,
    target: Target,
    hours: usize,
    neighbours: &[&Neighbour],
    own: Option<&Trajectory>,
) -> Option<Trajectory> {
    let spec = CorrectionSpec::of(target)?;
    let PlainBlend { mean: blend, members } = PlainBlend::of(window, spec, 0, hours);
    blend.iter().find(|value| !value.is_nan())?;
    let analysis = Analysis::new(window, spec, &members, neighbours, hours);
    let mos = own_errors(window, spec);
    let known = mos.as_ref().map_or(0.0, |it| it.variance.weight);
    let is_doubted = window.sources().any(|source| source.is_doubted(spec.variable()));

    let estimate = |(lead, &raw): (usize, &f32)| {
        let corrected = mos.as_ref().map_or(raw, |mos| mos.corrected(raw, lead));
        let borrowed = BIAS_HOURS / (BIAS_HOURS + known) * analysis.increments[lead];
        let additive = Some(to_additive(target, corrected) + borrowed).filter(|it| !it.is_nan())?;
        let mean = from_additive(target, additive);
        let growth = spec.growth((lead as f32 / DAY as f32 - 0.5).max(0.0));
        let slope = from_additive(target, additive + 0.5) - from_additive(target, additive - 0.5);
        let assumed = analysis.variance(lead, slope, growth * spec.unproven_variance(mean));
        let variance = mos.as_ref().map_or(assumed, |mos| {
            let scale = growth * OUT_OF_SAMPLE_VARIANCE;
            scale * mos.variance.shrunk(assumed / scale, 2.0 * DAY as f32)
        });
        let scatter = Member::mean(&members, lead, |it| (it.values[lead] - raw).powi(2));
        let error = (variance + DISAGREEMENT_SHARE * scatter).sqrt().max(spec.smallest_error());
        Some((mean, if is_doubted { DOUBT_INFLATION * error } else { error }))
    };
    let estimates: Vec<Option<(f32, f32)>> = blend.iter().enumerate().map(estimate).collect();
    let means: Vec<f32> = estimates.iter().map(|it| it.map_or(f32::NAN, |it| it.0)).collect();
    let guided =
        estimates.iter().map(|it| it.map(|(mean, error)| (mean, band(target, mean, error))));
    let guided: Vec<_> = guided.collect();
    let (mut mean, mut quantiles) = match guided.iter().copied().collect::<Option<Vec<_>>>() {
        Some(whole) => whole.into_iter().unzip(),
        None => {
            let least = estimates.iter().flatten().map(|it| it.1).fold(0.0, f32::max);
            let usual = Climate::of(window, spec, &means)?.forecast(target, hours, &[least; DAY]);
            hand_over(&guided, &usual, spec)
        }
    };

    if let Some(own) = own {
        let share = own_share(window, target);
        mean.iter_mut().zip(&own.mean).for_each(|(mean, own)| *mean += share * (own - *mean));
        quantiles.iter_mut().zip(&own.quantiles).for_each(|(it, own)| *it = mix(it, own, share));
    }
    let sources = contributions(window, spec, &members, &mean);
    Some(Trajectory { mean, quantiles, sources, wet: Vec::new() })
}

/// From the month that ends with the place's last reading, if it has had one.
fn own_errors(window: &Window<'_>, spec: &CorrectionSpec) -> Option<LinearMos> {
    let record =
        window.history(spec.variable(), window.record_hours(spec.variable()).min(MEMORY_HOURS));
    let age = record.iter().rev().position(|value| !value.is_nan())?;
    let fit = |then: &Window<'_>| {
        let observed = then.history(spec.variable(), HISTORY_HOURS);
        let first = then.first_of(HISTORY_HOURS);
        let short = |source| by_range(&source, then, spec, first, HISTORY_HOURS)[0].clone();
        let sources: Vec<_> = then.sources().map(short).collect();
        let blend = |hour: usize| mean(sources.iter().map(|values| values[hour]));
        let mut blend: Vec<f32> = (0..HISTORY_HOURS).map(blend).collect();
        fill::bridge(&mut blend, LONGEST_STEP_HOURS - 1);
        let mos = LinearMos::fit(&blend, &observed, &weights(&observed, SLOW_DAYS), spec);
        (mos.variance.weight > 0.0).then_some(mos)
    };
    // Whole days, so that the hours of the day stay those of the leads.
    match age / DAY * DAY {
        0 => fit(window),
        hours => {
            // A sensor often goes wrong before it falls silent.
            let then = window.earlier(hours as u16);
            fit(&then.screened(&screen(&then).verdicts))
        }
    }
}
