//! What models are compared with: the baselines, and each source of guidance as it is.

use std::collections::{BTreeMap, BTreeSet};

use stationcast_core::{Contribution, Dataset, Forecast, Target, UNNAMED_SOURCE, stats};

use crate::Baseline;
use crate::angle::Resultant;
use crate::past::BaselineInputs;

pub(crate) struct Reference {
    /// In files.
    pub name: String,
    /// For readers.
    pub label: String,
    /// The one source of guidance that it stands for, if there is one.
    pub source: Option<String>,
    /// `None` for a source beside others.
    baseline: Option<Baseline>,
}

impl Reference {
    /// The baselines, and then the sources if there are several. A lone one is the baseline `guidance`.
    pub fn all(data: &Dataset, forecast: &Forecast, target: Target) -> Vec<Self> {
        let in_files = data.stations().iter().flat_map(|station| station.guidance.sources());
        let has_target = |source: &&stationcast_core::GuidanceSource| {
            source.runs().iter().any(|run| !run.readings[target.variable()].is_empty())
        };
        let recorded =
            forecast.cases.iter().filter_map(|case| case.target(target)).flat_map(|it| &it.sources);
        let names: BTreeSet<&str> = in_files
            .filter(has_target)
            .map(|it| &*it.name)
            .chain(recorded.map(|it| it.source.as_str()))
            .collect();

        let lone = names.first().filter(|_| names.len() == 1);
        let baselines = Baseline::ALL.map(|baseline| {
            let (label, source) = match (baseline, lone) {
                (Baseline::Guidance, Some(&source)) => {
                    (format!("raw {source}"), Some(source.to_owned()))
                }
                (Baseline::Guidance, None) => (format!("mean of the raw {UNNAMED_SOURCE}"), None),
                _ => (baseline.label().to_owned(), None),
            };
            Self { name: baseline.name().to_owned(), label, source, baseline: Some(baseline) }
        });
        let sources = names.iter().filter(|_| lone.is_none()).map(|&source| Self {
            name: format!("source:{source}"),
            label: format!("raw {source}"),
            source: Some(source.to_owned()),
            baseline: None,
        });
        let mut all: Vec<_> = baselines.into_iter().chain(sources).collect();
        // Programs may rely on the released ones' places in `scores.json`.
        all.sort_by_key(|it| it.baseline == Some(Baseline::Climatology));
        all
    }

    /// Leads 1 to `horizon` of each; NaN where it has nothing to go on.
    ///
    /// What a forecast `recorded` of a source comes first, since its files may have been replaced since.
    pub fn forecasts(
        all: &[Self],
        past: &BaselineInputs<'_>,
        target: Target,
        horizon: usize,
        recorded: &[Contribution],
    ) -> Vec<Vec<f32>> {
        let mut raw: BTreeMap<_, _> =
            recorded.iter().map(|it| (it.source.as_str(), it.raw[..horizon].to_vec())).collect();
        for source in past.window.sources() {
            raw.entry(source.name())
                .or_insert_with(|| source.hourly(target.variable(), 0, horizon));
        }
        let guidance = |source: Option<&str>| {
            let own = raw.iter().filter(|(name, _)| source.is_none_or(|it| it == **name));
            let own: Vec<_> = own.map(|(_, values)| &values[..]).collect();
            match (&own[..], target.is_angle()) {
                ([], _) => vec![f32::NAN; horizon],
                ([only], false) => only.to_vec(),
                ([only], true) => only.iter().map(|&it| Resultant::direction_of(it)).collect(),
                (_, false) => mean_by_lead(&own, horizon),
                (_, true) => (0..horizon).map(|lead| mean_direction(&own, lead)).collect(),
            }
        };
        let forecast = |it: &Self| {
            let simple = it.baseline.and_then(|rule| rule.forecast(past, target, horizon));
            simple.unwrap_or_else(|| guidance(it.source.as_deref()))
        };
        all.iter().map(forecast).collect()
    }
}

/// Over the `sources` that have each lead.
fn mean_by_lead(sources: &[&[f32]], horizon: usize) -> Vec<f32> {
    let (mut sums, mut counts) = (vec![0.0; horizon], vec![0; horizon]);
    for values in sources {
        for ((sum, count), &value) in sums.iter_mut().zip(&mut counts).zip(*values) {
            *sum += f64::from(stats::or(value, 0.0));
            *count += i32::from(!value.is_nan());
        }
    }
    sums.into_iter().zip(counts).map(|(sum, count)| (sum / f64::from(count)) as f32).collect()
}

fn mean_direction(sources: &[&[f32]], lead: usize) -> f32 {
    let mut sum = Resultant::default();
    sources.iter().for_each(|values| sum.add(values[lead], 1.0));
    sum.direction()
}
