//! Keeps the variables physically consistent with each other.

use stationcast_core::{PerTarget, Target, Trajectory};

/// Holds the mean and each quantile of a variable at or below those of its ceiling, as the dew
/// point's are held below the temperature's. Likewise it holds the gust's at or above the wind's.
pub fn apply_ceilings(targets: &mut PerTarget<Option<Trajectory>>) {
    for target in Target::ALL {
        let Some(ceiling) = target.ceiling() else { continue };
        let Some(mut capped) = targets[target].take() else { continue };
        targets[ceiling].iter().for_each(|above| bound(&mut capped, above, f32::min));
        targets[target] = Some(capped);
    }
    if let Some(mut gust) = targets[Target::WIND_GUST].take() {
        targets[Target::WIND_SPEED].iter().for_each(|wind| bound(&mut gust, wind, f32::max));
        targets[Target::WIND_GUST] = Some(gust);
    }
}

fn bound(own: &mut Trajectory, other: &Trajectory, pick: fn(f32, f32) -> f32) {
    let means = own.mean.iter_mut().zip(&other.mean);
    let quantiles = own.quantiles.as_flattened_mut().iter_mut();
    for (value, &limit) in means.chain(quantiles.zip(other.quantiles.as_flattened())) {
        *value = pick(*value, limit);
    }
}
