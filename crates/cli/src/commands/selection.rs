//! The flags that choose stations and issue times.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Result, bail};
use clap::Args;
use stationcast_core::{Dataset, HISTORY_HOURS, Hour};
use stationcast_engine::{Request, check_horizon, span_hours};

use crate::console::WrongCall;

#[derive(Args, Debug)]
pub struct Only {
    /// Station ids, as a comma list or @FILE with one id a line
    #[arg(long, value_name = "IDS")]
    only: Option<String>,
}

impl Only {
    pub fn ids(&self) -> Result<Option<Vec<String>>> {
        let Some(text) = &self.only else { return Ok(None) };
        let ids = |list: &str, separators: &[char]| {
            let ids = list.split(separators).map(str::trim);
            ids.filter(|id| !id.is_empty()).map(str::to_owned).collect()
        };
        Ok(Some(match text.strip_prefix('@') {
            Some(path) => {
                let list = stationcast_formats::read_text(Path::new(path))?;
                ids(&list, &['\n', '\r'])
            }
            None => ids(text, &[',']),
        }))
    }
}

#[derive(Args, Debug)]
pub struct What {
    /// The hours ahead, up to 240, such as 120 or 10d [default: the model's, usually 72]
    #[arg(long, value_name = "HOURS", value_parser = horizon)]
    pub horizon: Option<usize>,
    /// A table of station,latitude,longitude of places that are forecast as well, with or without readings
    #[arg(long, value_name = "FILE")]
    pub sites: Option<PathBuf>,
}

#[derive(Args, Debug)]
pub struct When {
    /// The last hour that may be read; lead 1 is one hour later. It and the next two are in UTC unless they have an offset
    #[arg(long, value_name = "TIME", conflicts_with_all = ["from", "to", "every"])]
    issue_time: Option<WrittenHour>,
    /// The first of several issue times
    #[arg(long, value_name = "TIME")]
    from: Option<Hour>,
    /// The last of several issue times, included [default: the last observed hour]
    #[arg(long, value_name = "TIME", requires = "from")]
    to: Option<Hour>,
    /// The step between issue times, such as 31h or 2d [default: 24h]
    #[arg(long, value_name = "STEP", value_parser = span_hours)]
    every: Option<usize>,
}

#[derive(Clone, Copy, Debug)]
struct WrittenHour {
    hour: Hour,
    states_zone: bool,
}

impl FromStr for WrittenHour {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let clock = text.trim().get("2019-01-08".len()..).unwrap_or_default();
        Ok(Self { hour: text.parse()?, states_zone: clock.contains(['Z', 'z', '+', '-']) })
    }
}

impl When {
    /// For a call whose files are in local time, which the issue time may be meant to be in too.
    pub fn warn_of_utc(&self) {
        if let Some(WrittenHour { hour, states_zone: false }) = self.issue_time {
            log::warn!(
                "--issue-time was read as {hour}, whatever --time-zone says; for local time, end it in an offset such as -05:00"
            );
        }
    }

    /// Hours between issue times.
    pub fn step(&self) -> usize {
        self.every.unwrap_or(24)
    }

    /// The first and last issue times, if the call named any. Without `--to` it reaches the present,
    /// and [`Self::request`] ends it with the observations.
    pub fn period(&self) -> Result<Option<(Hour, Hour)>> {
        let until = |from: Hour| (from, self.to.unwrap_or_else(|| from.max(Hour::now() + 1)));
        match (self.issue_time.map(|it| it.hour), self.from.map(until)) {
            (Some(issue), _) => Ok(Some((issue, issue))),
            (_, Some((from, to))) if to < from => {
                bail!(WrongCall(format!("--to {to} is before --from {from}")))
            }
            (_, period) => Ok(period),
        }
    }

    /// Each chosen station and site at each issue time of `period`, or else at the latest.
    pub fn request(
        &self,
        data: &Dataset,
        only: &Only,
        period: Option<(Hour, Hour)>,
        horizon: Option<usize>,
    ) -> Result<Request> {
        let request =
            Request { stations: data.with_sites(only.ids()?), horizon, ..Request::default() };
        let Some(mut period) = period else { return Ok(request) };
        let chosen = data.select(request.stations.as_deref())?;
        if self.from.is_some() && self.to.is_none() {
            let ends = chosen.iter().filter_map(|&at| data.stations()[at].last_observation());
            let runs = chosen.iter().flat_map(|&at| data.stations()[at].guidance.runs());
            let last_run = || runs.filter_map(|run| run.issued).max().map(|it| it.max(period.0));
            let last = ends.max().or_else(last_run).unwrap_or(period.0);
            if last < period.0 {
                bail!("--from {} is after the last observation, at {last}", period.0);
            }
            period.1 = last;
        }
        if let Some((first, last)) = data.period().filter(|_| !data.has_guidance())
            && (period.1 < first || period.0 - last >= HISTORY_HOURS as i32)
        {
            bail!(
                "nothing can be forecast at {}: the observations run from {first} to {last}",
                period.0
            );
        }
        let issues = period.0.through(period.1, self.step());
        let count = chosen.len() * issues.clone().count();
        let most = request.most_cases();
        if count > most {
            bail!(WrongCall(format!(
                "{count} cases are more than the limit of {most}; use a longer --every or fewer stations"
            )));
        }
        Ok(Request { issues: issues.collect(), ..request })
    }
}

pub fn horizon(text: &str) -> Result<usize> {
    check_horizon(span_hours(text)?)
}
