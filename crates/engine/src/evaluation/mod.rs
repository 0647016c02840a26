//! Forecasts the past with some models and scores it, a chunk of cases at a time.

mod names;

use anyhow::{Context, Result, ensure};
use stationcast_core::{Case, CaseForecast, Forecast, Hour, counted, watch};
use stationcast_model::Model;
use stationcast_verify::{
    Entry, PairSink, Scorer, Scores, Settings, Tally, UnseenPeriod, unseen_period,
};

use crate::{Engine, Forecasts, Observations, Options, Request};

pub use names::{NamedModel, distinct_names};

pub struct Evaluation<'a> {
    pub observations: &'a Observations,
    /// The first is the headline.
    pub models: &'a [NamedModel],
    pub request: &'a Request,
    /// The hours between issue times, if the request has none and they are those that training did not see.
    pub step: usize,
    pub options: &'a Options,
    /// Its delays are replaced by the first model's.
    pub settings: &'a Settings,
    pub now: Hour,
}

/// The issue times, `step` hours apart, that the models' training did not see, as far as the data allows.
fn default_period(
    observations: &Observations,
    models: &[NamedModel],
    request: &Request,
    step: usize,
) -> Result<UnseenPeriod> {
    let (data, first) = (observations.data(), models.first().context("no model is given")?);
    let cards: Vec<_> = models.iter().map(|it| it.model.card()).collect();
    let horizon = request.horizon.unwrap_or(first.model.horizon());
    unseen_period(data, &data.select(request.stations.as_deref())?, &cards, horizon, step)
}

impl Evaluation<'_> {
    /// Scores the models and `ready`, whole forecasts of the same request. `each_chunk` sees
    /// all forecasts in order of station and issue time, and may stop the work with an error.
    pub fn run(
        &self,
        ready: &[Entry],
        mut pairs: Option<&mut dyn PairSink>,
        mut each_chunk: impl FnMut(&[Entry]) -> Result<()>,
    ) -> Result<Scores> {
        let first = &self.models.first().context("no model is given")?.model;
        let settings = Settings { delays: self.options.delays(first), ..self.settings.clone() };
        let hidden = self.observations.without_readings_of_sites();
        let seen = hidden.as_ref().unwrap_or(self.observations);
        let scorer = Scorer {
            checked: &seen.checked,
            truth: &self.observations.checked,
            settings: &settings,
        };
        let mut tally = None;
        let period_reason = self.forecast_from(seen, ready, |entries| {
            let sums = tally.take().map_or_else(|| Tally::new(scorer, entries), Ok)?;
            tally.insert(sums).add(entries, pairs.as_deref_mut())?;
            each_chunk(entries)
        })?;
        let tally = tally.context("there is no case to score")?;
        let scores = tally.finish(&|entry, case| self.recall(seen, ready, entry, case))?;
        Ok(Scores { period_reason, ..scores })
    }

    /// Only makes the forecasts, for them to be scored elsewhere.
    pub fn forecast(&self, each_chunk: impl FnMut(&[Entry]) -> Result<()>) -> Result<()> {
        let hidden = self.observations.without_readings_of_sites();
        self.forecast_from(hidden.as_ref().unwrap_or(self.observations), &[], each_chunk).map(drop)
    }

    /// Gives the reason for the issue times, if the request has none.
    fn forecast_from(
        &self,
        seen: &Observations,
        ready: &[Entry],
        mut each_chunk: impl FnMut(&[Entry]) -> Result<()>,
    ) -> Result<Option<String>> {
        let (request, period_reason) = self.request()?;
        let names: Vec<_> = self.models.iter().map(|it| it.name.as_str()).collect();
        let cases = counted(self.observations.cases(&request)?.len(), "case");
        log::info!("forecasting {cases} with {}", names.join(" and "));
        let streams = self.models.iter().map(|it| self.engine(seen, &it.model).forecast(&request));
        let mut streams = streams.collect::<Result<Vec<_>>>()?;
        let parts = self.observations.parts(&request)?;
        for (done, request) in parts.iter().enumerate() {
            watch::step("parts", done, parts.len())?;
            let mut entries = Vec::new();
            for (model, stream) in self.models.iter().zip(&mut streams) {
                let forecast = stream.next().context("a part of the forecast is gone")??;
                entries.push(Entry { name: model.name.clone(), forecast });
            }
            entries.extend(ready.iter().map(|entry| part(entry, request)));
            each_chunk(&entries)?;
        }
        streams.into_iter().try_for_each(Forecasts::report)?;
        Ok(period_reason)
    }

    fn engine<'a>(&'a self, observations: &'a Observations, model: &'a Model) -> Engine<'a> {
        Engine { observations, model, options: self.options, now: self.now }
    }

    /// With its issue times filled in, and why they are those.
    pub fn request(&self) -> Result<(Request, Option<String>)> {
        let (mut request, mut reason) = (self.request.clone(), None);
        if request.issues.is_empty() {
            let period = default_period(self.observations, self.models, &request, self.step)?;
            (request.issues, reason) = (period.issues, Some(period.reason));
        }
        let cases = self.observations.data().select(request.stations.as_deref())?.len()
            * request.issues.len();
        let most = request.most_cases();
        ensure!(
            cases <= most,
            "{cases} cases are more than the limit of {most}; name fewer issue times or stations"
        );
        Ok((request, reason))
    }

    /// One forecast again. It is the same whatever else is forecast with it.
    fn recall(
        &self,
        seen: &Observations,
        ready: &[Entry],
        entry: usize,
        case: Case,
    ) -> Result<CaseForecast> {
        let station = &self.observations.checked.station(case).id;
        let request = Request {
            stations: Some(vec![station.clone()]),
            issues: vec![case.issue],
            ..self.request.clone()
        };
        let mut forecast = match self.models.get(entry) {
            Some(it) => self.engine(seen, &it.model).forecast(&request)?.whole()?,
            None => part(&ready[entry - self.models.len()], &request).forecast,
        };
        forecast.cases.pop().context("a scored forecast is gone")
    }
}

/// What `entry` has for `request`, whose stations and issue times are in order.
fn part(entry: &Entry, request: &Request) -> Entry {
    let Forecast { model, targets, horizon, cases, .. } = &entry.forecast;
    let asked = |case: &&CaseForecast| {
        request.stations.iter().all(|ids| ids.binary_search(&case.station).is_ok())
            && request.issues.binary_search(&case.issue).is_ok()
    };
    let forecast = Forecast {
        model: model.clone(),
        targets: targets.clone(),
        horizon: *horizon,
        cases: cases.iter().filter(asked).cloned().collect(),
        ..Forecast::default()
    };
    Entry { name: entry.name.clone(), forecast }
}
