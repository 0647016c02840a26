//! The mixture, and the shares and inflation that suit some validation cases.

use stationcast_core::quantiles::{around, departures, mix};
use stationcast_core::stats::percentile;
use stationcast_core::{BAND, QUANTILE_LEVELS, Target, Trajectory};

use crate::Stacking;

/// Shares are fitted on this many leads to each side, since a few weeks cannot tell neighbours apart.
const POOLED_LEADS: usize = 12;
/// With this many days of validation, half of what it shows is believed.
const HALF_TRUST_DAYS: f32 = 10.0;
/// Where the built-in model's horizon is the shorter, it hands over in this many hours.
const HANDOVER_HOURS: usize = 12;
/// Validation never narrows or widens a band by more than this factor.
const LARGEST_INFLATION: f32 = 2.0;

/// One validation case that has guidance.
pub(super) struct StackingCase<'a> {
    pub members: Trajectory,
    pub builtin: &'a Trajectory,
    /// By lead; NaN where unobserved.
    pub outcome: Vec<f32>,
}

/// `days` is the count of distinct days on which `cases` were issued.
pub(super) fn fit_shares(
    cases: &[StackingCase<'_>],
    days: usize,
    sources: Vec<String>,
    horizon: usize,
    target: Target,
) -> Stacking {
    let trust = days as f32 / (days as f32 + HALF_TRUST_DAYS);
    // By lead: the members' departure from the built-in forecast, times the error and times itself.
    let mut sums = vec![(0.0, 0.0); horizon];
    for StackingCase { members, builtin, outcome } in cases {
        let hours = members.mean.iter().zip(&builtin.mean).zip(outcome);
        for (sum, ((members, base), observed)) in
            sums.iter_mut().zip(hours).filter(|(_, (_, observed))| !observed.is_nan())
        {
            let departure = f64::from(members - base);
            *sum = (sum.0 + departure * f64::from(observed - base), sum.1 + departure * departure);
        }
    }
    let share = |lead: usize| {
        // Skill changes fast over the first hours, so they pool fewer neighbours.
        let reach = (1 + lead / 2).min(POOLED_LEADS);
        let pooled = &sums[lead.saturating_sub(reach)..horizon.min(lead + reach + 1)];
        let (helped, moved) = pooled.iter().fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        if moved > 0.0 { trust * (helped / moved).clamp(0.0, 1.0) as f32 } else { 0.0 }
    };
    let mut stacking =
        Stacking { sources, shares: (0..horizon).map(share).collect(), inflation: 1.0 };

    // The inflation at which each hour would just lie within the band.
    let mut needed = Vec::new();
    for case in cases {
        let stacked = stack(&case.members, case.builtin, Some(&stacking), target);
        let hours = stacked.mean.iter().zip(&stacked.quantiles).zip(&case.outcome);
        needed.extend(hours.filter(|(_, observed)| !observed.is_nan()).map(
            |((mean, levels), observed)| {
                let edge = levels[BAND[usize::from(observed > mean)]];
                (observed - mean).abs() / (edge - mean).abs().max(f32::EPSILON)
            },
        ));
    }
    let coverage = QUANTILE_LEVELS[BAND[1]] - QUANTILE_LEVELS[BAND[0]];
    let found = percentile(&mut needed, coverage.into());
    stacking.inflation = found.clamp(1.0 / LARGEST_INFLATION, LARGEST_INFLATION).powf(trust);
    stacking
}

/// Without `stacking`, the members count only beyond the horizon of `builtin`.
pub fn stack(
    members: &Trajectory,
    builtin: &Trajectory,
    stacking: Option<&Stacking>,
    target: Target,
) -> Trajectory {
    let (horizon, shared) = (members.mean.len(), builtin.mean.len().min(members.mean.len()));
    let inflation = stacking.map_or(1.0, |stacking| stacking.inflation);
    let hour = |lead: usize| {
        let within = lead.min(shared - 1);
        let left = if horizon > shared {
            (shared - lead.min(shared)) as f32 / HANDOVER_HOURS as f32
        } else {
            1.0
        };
        let share = 1.0 - left.min(1.0) * (1.0 - stacking.map_or(0.0, |it| it.shares[lead]));
        let mean = builtin.mean[within] + share * (members.mean[lead] - builtin.mean[within]);
        let base = departures(&builtin.quantiles[within], builtin.mean[within]);
        let own = members.quantiles.get(lead).map_or(base, |it| departures(it, members.mean[lead]));
        (mean, around(mean, &mix(&base, &own, share), inflation).map(|it| target.floored(it)))
    };
    let (mean, quantiles): (Vec<f32>, _) = (0..horizon).map(hour).unzip();

    // What the members change is booked as a further correction of every source.
    let mut sources = builtin.sources.clone();
    for source in &mut sources {
        let changes = mean.iter().zip(&builtin.mean).map(|(stacked, base)| stacked - base);
        source.correction.iter_mut().zip(changes).for_each(|(correction, by)| *correction += by);
        source.correction.resize(horizon, f32::NAN);
        source.weight.resize(horizon, 0.0);
        source.raw.resize(horizon, f32::NAN);
        if let Some(read) = members.sources.iter().find(|read| read.source == source.source) {
            source.raw[shared..].copy_from_slice(&read.raw[shared..]);
        }
    }
    Trajectory { mean, quantiles, sources, wet: Vec::new() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steady(mean: f32, horizon: usize) -> Trajectory {
        let levels = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(|reach| mean + reach);
        Trajectory {
            mean: vec![mean; horizon],
            quantiles: vec![levels; horizon],
            ..Trajectory::default()
        }
    }

    #[test]
    fn members_earn_their_share_and_take_over_beyond_the_built_in_horizon() {
        let builtin = steady(0.0, 72);
        let fitted = |observed: f32, days| {
            let case = StackingCase {
                members: steady(4.0, 96),
                builtin: &builtin,
                outcome: vec![observed; 96],
            };
            fit_shares(&[case], days, Vec::new(), 96, Target::TEMPERATURE)
        };
        let shares = [(-1.0, 90), (2.0, 90), (9.0, 90), (9.0, 0)]
            .map(|(observed, days)| fitted(observed, days).shares[30]);
        assert_eq!(shares, [0.0, 0.45, 0.9, 0.0]);
        assert!(fitted(4.0, 90).inflation < 1.0 && fitted(9.0, 90).inflation > 1.0);

        let mean = stack(&steady(6.0, 96), &builtin, None, Target::TEMPERATURE).mean;
        assert_eq!([mean[0], mean[60], mean[66], mean[72], mean[95]], [0.0, 0.0, 3.0, 6.0, 6.0]);
    }
}
