//! Cloud cover, as the mean of the sources. Few stations observe it, so it is not corrected.

use stationcast_core::{Target, Trajectory, Window};

use super::{mean_of, sources};

pub(super) fn forecast(window: &Window<'_>, horizon: usize) -> Option<Trajectory> {
    let (_, sources) = sources(window, Target::CLOUD_COVER, horizon);
    sources.first()?;
    let raw: Vec<_> = sources.iter().map(|source| source.raw.clone()).collect();
    let mean = (0..horizon).map(|lead| mean_of(&raw, lead).clamp(0.0, 100.0)).collect();
    Some(Trajectory { mean, sources, ..Trajectory::default() })
}
