//! The flags and steps that `evaluate` and `backtest` share.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use stationcast_core::features::Input;
use stationcast_core::{CheckedData, Dataset, Delays};
use stationcast_publish::{
    Display, PairFile, VerifExport, Zone, day_clock, score_table, write_report, write_score_tables,
};
use stationcast_verify::{Baseline, Scores, Settings};

use super::output::Events;
use super::weights::Weighing;
use crate::console::WrongCall;

#[derive(Args, Debug)]
#[command(next_help_heading = "Scores")]
pub struct Scoring {
    /// The folder for report.html, scores.json, scores.csv and events.csv
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
    /// Also write forecasts beside observations for the verif tool, in FOLDER/verif
    #[arg(long)]
    verif: bool,
    /// Also write FOLDER/pairs.parquet: each scored hour's forecast, quantiles, observation and baselines
    #[arg(long)]
    pairs: bool,
    /// The weighted skill score's baseline: last_value, yesterday, week_mean, climatology or guidance
    #[arg(long, value_name = "BASELINE", default_value = "week_mean")]
    reference: Baseline,
    /// The clock of the days that are scored: an IANA name, -05:00, or solar [default: as in `forecast`]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    display_zone: Option<Zone>,
    #[command(flatten)]
    weighing: Weighing,
    #[command(flatten)]
    events: Events,
    /// What a correct call earns; every call costs 1 [default: 1 / the hit rate]
    #[arg(long, value_name = "POINTS")]
    reward: Option<f64>,
}

/// The data behind the scores, as far as the call asks for it.
pub struct Exports<'a> {
    pub verif: Option<VerifExport<'a>>,
    pub pairs: Option<PairFile>,
}

impl Scoring {
    /// Refuses a wrong call before any work is done.
    pub fn check(&self) -> Result<()> {
        if self.out.exists() && !self.out.is_dir() {
            bail!(WrongCall(format!(
                "--out {}: this is a file; name a folder",
                self.out.display()
            )));
        }
        self.events.rules(self.reward).map(drop)
    }

    pub fn folder(&self) -> &Path {
        &self.out
    }

    pub fn settings(&self, data: &Dataset, horizon: usize, delays: Delays) -> Result<Settings> {
        if self.reference == Baseline::Guidance && !Input::Guidance.is_in(data) {
            bail!(WrongCall("--reference guidance needs --guidance".into()));
        }
        let zone = self.display_zone.clone().unwrap_or_default();
        Ok(Settings {
            weights: self.weighing.weights(data, horizon)?,
            reference: self.reference,
            calls: self.events.rules(self.reward)?,
            delays,
            days: Some(day_clock(Display { zone, ..Display::default() })),
            ..Settings::default()
        })
    }

    pub fn exports<'a>(&self, checked: &'a CheckedData) -> Result<Exports<'a>> {
        Ok(Exports {
            verif: self.verif.then(|| VerifExport::new(self.out.join("verif"), checked)),
            pairs: self.pairs.then(|| PairFile::new(&self.out)).transpose()?,
        })
    }

    /// Writes the files and prints the table.
    pub fn publish(&self, scores: &Scores, exports: Exports<'_>) -> Result<()> {
        write_report(&self.out, scores)?;
        write_score_tables(&self.out, scores)?;
        exports.verif.map_or(Ok(()), VerifExport::finish)?;
        exports.pairs.map_or(Ok(()), PairFile::finish)?;
        io::stdout().write_all(score_table(scores).as_bytes())?;
        scores.caveats.iter().for_each(|caveat| log::warn!("{caveat}"));
        log::info!("the report is {}", self.out.join("report.html").display());
        Ok(())
    }
}
