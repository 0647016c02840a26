//! Someone else's forecast, which is scored and never used.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use stationcast_core::{Case, CheckedData, Delays, Hour, QUANTILE_LEVELS, Target, Window};

use crate::band::CoverageSums;
use crate::sample::ScoredCase;
use crate::{Coverage, RivalQuantile};

/// Each of its data sets has the runs as guidance, dated by when they were known.
#[derive(Serialize, Deserialize)]
pub struct Rival {
    pub name: String,
    pub means: CheckedData,
    /// By level, in per cent.
    pub quantiles: BTreeMap<u8, CheckedData>,
}

fn window<'a>(runs: &'a CheckedData, station: &str, issue: Hour) -> Option<Window<'a>> {
    Some(runs.window(Case::new(runs.data().position(station)?, issue), Delays::default()))
}

/// Each hour is from the newest run that was known at `issue` and covers it; else NaN.
fn hours(
    runs: &CheckedData,
    target: Target,
    (station, issue): (&str, Hour),
    horizon: usize,
) -> Vec<f32> {
    let found = window(runs, station, issue).map(|it| it.guidance(target.variable(), 0, horizon));
    found.unwrap_or_else(|| vec![f32::NAN; horizon])
}

impl Rival {
    /// In files.
    pub(crate) fn key(&self) -> String {
        format!("rival:{}", self.name)
    }

    pub(crate) fn means(&self, target: Target, case: (&str, Hour), horizon: usize) -> Vec<f32> {
        hours(&self.means, target, case, horizon)
    }

    /// By level, and by lead.
    pub(crate) fn bands(
        &self,
        target: Target,
        case: (&str, Hour),
        horizon: usize,
    ) -> Vec<(u8, Vec<f32>)> {
        self.quantiles
            .iter()
            .map(|(&level, runs)| (level, hours(runs, target, case, horizon)))
            .collect()
    }

    /// How many hours before `issue` its newest run was known. `None` if that is undated or absent.
    pub(crate) fn age(&self, station: &str, issue: Hour) -> Option<i32> {
        let sources = window(&self.means, station, issue)?.sources();
        Some(issue - sources.filter_map(|source| source.runs().next_back()?.issued).max()?)
    }
}

#[derive(Clone, Copy, Default)]
struct LevelSums {
    count: usize,
    weight: f64,
    below: f64,
    /// The rival's, and the first model's.
    pinball: [f64; 2],
}

/// The rival's quantiles, and on the same hours the first model's.
#[derive(Default)]
pub(crate) struct RivalBandSums {
    levels: BTreeMap<u8, LevelSums>,
    bands: [CoverageSums; 2],
}

impl RivalBandSums {
    pub fn add(&mut self, sample: &ScoredCase<'_>, quantiles: &[(u8, Vec<f32>)]) {
        let of_rival = |level: u8| quantiles.iter().find(|it| it.0 == level).map(|it| &it.1);
        for pair in sample.pairs(0) {
            let of_model = |level: u8| {
                let at = QUANTILE_LEVELS.iter().position(|&it| it == level)?;
                Some(sample.models[0].quantiles.get(pair.lead)?[at])
            };
            for (level, values) in quantiles.iter().filter(|it| !it.1[pair.lead].is_nan()) {
                let (sums, share) =
                    (self.levels.entry(*level).or_default(), f64::from(*level) / 100.0);
                let both = [values[pair.lead], of_model(*level).unwrap_or(f32::NAN)];
                let [own, model] = both.map(|it| crate::band::pinball(it, share, pair.observed));
                sums.count += 1;
                sums.weight += pair.weight;
                sums.below += pair.weight * own.0;
                sums.pinball = [
                    sums.pinball[0] + pair.weight * own.1,
                    sums.pinball[1] + pair.weight * model.1,
                ];
            }
            let band =
                of_rival(10).zip(of_rival(90)).map(|(low, high)| [low[pair.lead], high[pair.lead]]);
            if let Some(band) = band.filter(|[low, high]| low <= high) {
                self.bands[0].add(band, pair.observed, pair.weight);
                if let Some((low, high)) = of_model(10).zip(of_model(90)) {
                    self.bands[1].add([low, high], pair.observed, pair.weight);
                }
            }
        }
    }

    pub fn finish(self) -> (Vec<RivalQuantile>, [Option<Coverage>; 2]) {
        let levels = self.levels.into_iter().map(|(level, sums)| RivalQuantile {
            level: f64::from(level) / 100.0,
            n: sums.count,
            observed_below: sums.below / sums.weight,
            pinball: sums.pinball[0] / sums.weight,
            model_pinball: sums.pinball[1] / sums.weight,
        });
        (levels.collect(), self.bands.map(CoverageSums::finish))
    }
}
