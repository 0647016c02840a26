//! Results that travel between processes of one release, and are joined there.
//!
//! Only the bindings use this. Its bytes are no stored format.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stationcast_core::{CheckedData, Dataset, Delays, Station, Warning};
use stationcast_publish::PairFrame;
use stationcast_verify::{Entry, PairSink, Rival, Scorer, Settings};

use super::request::Presentation;
use super::scores::{evaluation_of, settings_for};
use super::{ErrorKind, Forecast, Frame, Model, Observations, Request, Result, Scores, begin};

const RELEASE: &str = env!("CARGO_PKG_VERSION");

fn pack(value: &impl Serialize) -> anyhow::Result<Vec<u8>> {
    Ok(postcard::to_extend(&(RELEASE, value), Vec::new())?)
}

/// With the bytes that follow it.
fn unpack<T: DeserializeOwned>(bytes: &[u8]) -> anyhow::Result<(T, &[u8])> {
    let (release, rest): (String, _) = postcard::take_from_bytes(bytes)?;
    ensure!(
        release == RELEASE,
        "this result was made by stationcast {release}, and this is {RELEASE}; make it again"
    );
    postcard::take_from_bytes(rest).context("this result is damaged, or was made by another build")
}

/// In order of station and issue time, as one call would have made it.
fn joined(
    parts: impl IntoIterator<Item = stationcast_core::Forecast>,
) -> anyhow::Result<stationcast_core::Forecast> {
    let mut parts = parts.into_iter();
    let mut whole = parts.next().context("there is nothing to merge")?;
    for part in parts {
        ensure!(
            (&part.model.id, part.horizon) == (&whole.model.id, whole.horizon),
            "the parts differ in their model or their horizon"
        );
        whole.append(part);
    }
    whole.cases.sort_by(|a, b| (&a.station, a.issue).cmp(&(&b.station, b.issue)));
    whole.skipped.sort_by(|a, b| (&a.station, a.issue).cmp(&(&b.station, b.issue)));
    let twice = whole
        .cases
        .windows(2)
        .find(|it| (&it[0].station, it[0].issue) == (&it[1].station, it[1].issue));
    twice.map_or(Ok(()), |it| {
        Err(anyhow::anyhow!("two parts have station {} at {}", it[0].station, it[0].issue))
    })?;
    Ok(whole)
}

type PackedForecast = (stationcast_core::Forecast, Dataset, Vec<Warning>, Presentation, Delays);

/// With only what its outputs show of the inputs.
pub fn pack_forecast(forecast: &Forecast) -> Result<Vec<u8>> {
    let mut data = forecast.observations.data().clone();
    for station in data.stations_mut() {
        station.guidance = Default::default();
        let cases = &forecast.inner.cases;
        let first = cases
            .get(cases.partition_point(|it| it.station < station.id))
            .filter(|it| it.station == station.id);
        for variable in stationcast_core::Variable::ALL {
            let mut series = station.readings[variable].clone();
            series.retain(|hour, _| first.is_some_and(|it| hour >= it.issue - 24));
            station.readings.set(variable, series);
        }
    }
    let Forecast { inner, observations, presentation, delays, .. } = forecast;
    pack(&(inner, data, &observations.warnings, presentation, delays))
        .map_err(ErrorKind::Output.wrap())
}

/// Joins what [`pack_forecast`] gave.
pub fn merge_forecasts(parts: &[Vec<u8>]) -> Result<Forecast> {
    begin(ErrorKind::Argument, || {
        let parts = parts
            .iter()
            .map(|it| Ok(unpack::<PackedForecast>(it)?.0))
            .collect::<anyhow::Result<Vec<_>>>()?;
        let (_, first, _, presentation, delays) =
            parts.first().context("there is nothing to merge")?.clone();
        ensure!(
            parts.iter().all(|it| it.3 == presentation),
            "the parts differ in their events or their zone"
        );
        let (mut stations, mut warnings) = (BTreeMap::<String, Station>::new(), Vec::new());
        for (_, data, more, ..) in &parts {
            for station in data.stations() {
                let kept = stations.entry(station.id.clone()).or_insert_with(|| station.clone());
                kept.convention.update(&station.convention);
                for variable in stationcast_core::Variable::ALL {
                    let Some(period) = station.readings[variable].period() else { continue };
                    let filled = kept.readings[variable].filled_from(period, |hour| {
                        station.readings[variable].get(hour).unwrap_or(f32::NAN)
                    });
                    kept.readings.set(variable, filled);
                }
            }
            warnings
                .extend(Vec::from_iter(more.iter().filter(|it| !warnings.contains(*it)).cloned()));
        }
        if parts.iter().any(|it| it.1.stations().len() < stations.len()) {
            log::warn!(
                "the parts read different stations, so some lacked neighbours and differ from a single run; give each part all the observations, and split with `only` or by issue time"
            );
        }
        let mut data = Dataset::new(stations.into_values().collect())?;
        data.credits = first.credits;
        let observations = Arc::new(stationcast_engine::Observations::of(
            CheckedData::exempt_from_checks(data),
            warnings,
        ));
        let (calls, display) = presentation.resolve()?;
        Ok(Forecast {
            inner: joined(parts.into_iter().map(|it| it.0))?,
            observations,
            delays,
            calls,
            display,
            presentation,
        })
    })
}

/// The forecasts of an evaluation, with all that it takes to score them again.
pub struct Hindcast {
    observations: Arc<stationcast_engine::Observations>,
    rivals: Arc<[Rival]>,
    presentation: Presentation,
    delays: Delays,
    period_reason: Option<String>,
    /// Packed lists of an entry for each model. They wait on disk, since few callers want them.
    chunks: Mutex<File>,
}

type Basis = (CheckedData, Vec<Rival>, Presentation, Delays);

impl Hindcast {
    /// As [`evaluate`](super::evaluate). Without `score`, a period in which nothing was observed is no error.
    pub fn run(
        models: &[Model],
        observations: &Observations,
        request: &Request,
        score: bool,
    ) -> Result<(Self, Option<Scores>)> {
        let mut spool = BufWriter::new(begin(ErrorKind::Output, || Ok(tempfile::tempfile()?))?);
        let mut keep = |entries: &[Entry]| Ok(spool.write_all(&pack(&entries)?)?);
        let scores = evaluation_of(models, observations, request, |evaluation| match score {
            true => evaluation.run(&[], None, &mut keep).map(Some),
            false => evaluation.forecast(&mut keep).map(|()| None),
        })?;
        let hindcast = Self {
            observations: observations.inner.clone(),
            rivals: observations.rivals.clone(),
            presentation: request.presentation.clone(),
            delays: stationcast_engine::Options::default().delays(&models[0].inner),
            period_reason: scores.as_ref().and_then(|it| it.period_reason.clone()),
            chunks: Mutex::new(begin(ErrorKind::Output, || Ok(spool.into_inner()?))?),
        };
        Ok((hindcast, scores.map(Scores::logged)))
    }

    fn chunks(&self) -> anyhow::Result<Vec<u8>> {
        let (mut file, mut bytes) =
            (self.chunks.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
        file.rewind()?;
        file.read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// For [`Self::merge`].
    pub fn pack(&self) -> Result<Vec<u8>> {
        begin(ErrorKind::Output, || {
            let basis = pack(&(
                &self.observations.checked,
                &self.rivals[..],
                &self.presentation,
                self.delays,
            ))?;
            Ok([pack(&(basis, &self.period_reason))?, self.chunks()?].concat())
        })
    }

    /// Of parts that read the same inputs, and differ in their issue times or the stations that they score.
    pub fn merge(parts: &[Vec<u8>]) -> Result<Self> {
        begin(ErrorKind::Argument, || {
            let (mut spool, mut first) = (tempfile::tempfile()?, None);
            for part in parts {
                let ((basis, reason), chunks) = unpack::<(Vec<u8>, Option<String>)>(part)?;
                ensure!(
                    first.get_or_insert_with(|| (basis.clone(), reason)).0 == basis,
                    "the parts differ in their inputs, rivals, events or zone; give each all the observations, since they serve as neighbours, and split with `only` or by issue time"
                );
                spool.write_all(chunks)?;
            }
            let (basis, period_reason) = first.context("there is nothing to merge")?;
            let (checked, rivals, presentation, delays) = unpack::<Basis>(&basis)?.0;
            let observations = Arc::new(stationcast_engine::Observations::of(checked, Vec::new()));
            Ok(Self {
                observations,
                rivals: rivals.into(),
                presentation,
                delays,
                period_reason,
                chunks: Mutex::new(spool),
            })
        })
    }

    fn entries(&self) -> anyhow::Result<Vec<Entry>> {
        let (bytes, mut by_model) = (self.chunks()?, Vec::<(String, Vec<_>)>::new());
        let mut rest = &bytes[..];
        while !rest.is_empty() {
            let entries;
            (entries, rest) = unpack::<Vec<Entry>>(rest)?;
            if by_model.is_empty() {
                by_model.extend(entries.iter().map(|it| (it.name.clone(), Vec::new())));
            }
            ensure!(entries.len() == by_model.len(), "the parts differ in their models");
            by_model.iter_mut().zip(entries).for_each(|(all, entry)| all.1.push(entry.forecast));
        }
        by_model
            .into_iter()
            .map(|(name, parts)| Ok(Entry { name, forecast: joined(parts)? }))
            .collect()
    }

    fn score_into(&self, sink: Option<&mut dyn PairSink>) -> Result<Scores> {
        let entries = begin(ErrorKind::Argument, || self.entries())?;
        let settings =
            begin(ErrorKind::Argument, || settings_for(&self.presentation, &self.rivals))?;
        let hidden = self.observations.without_readings_of_sites();
        let (checked, truth) =
            (&hidden.as_ref().unwrap_or(&self.observations).checked, &self.observations.checked);
        let scorer =
            Scorer { checked, truth, settings: &Settings { delays: self.delays, ..settings } };
        let scores = scorer.score_into(&entries, sink).map_err(ErrorKind::TooLittleData.wrap())?;
        Ok(Scores(stationcast_verify::Scores {
            period_reason: self.period_reason.clone(),
            ..scores
        }))
    }

    /// The sums are made in the order of a single run, so they are the same to the last bit.
    pub fn scores(&self) -> Result<Scores> {
        self.score_into(None).map(|it| Scores::logged(it.0))
    }

    /// The table of `pairs.parquet`.
    pub fn pairs(&self) -> Result<Frame> {
        let mut pairs = PairFrame::default();
        self.score_into(Some(&mut pairs))?;
        pairs.finish().map_err(ErrorKind::Output.wrap())
    }
}
