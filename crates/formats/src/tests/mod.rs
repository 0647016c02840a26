//! Tests through [`read`], on small files of each shape that they write themselves.

mod build;
mod exported_runs;
mod exports;
mod frames;
mod fuzz;
mod grids;
mod guidance_grids;
mod long_texts;
mod netcdf_series;
mod old_rows;
mod parquet_batches;
mod producers;
mod profiles;
mod regional;
mod shapes;
mod sources;
mod spellings;
mod tables;
mod unclear;

use std::fs;
use std::path::PathBuf;

use stationcast_core::{Hour, Station, Variable};
use tempfile::TempDir;

use crate::{GuidanceFile, Hints, InputFiles, Loaded, read};

pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

fn observations(paths: impl IntoIterator<Item = PathBuf>) -> InputFiles {
    InputFiles { observations: paths.into_iter().collect(), ..InputFiles::default() }
}

/// Reads one file of observations. An error comes as its whole message.
fn load(name: &str, content: impl AsRef<[u8]>, hints: &Hints) -> Result<Loaded, String> {
    let scratch = Scratch::new();
    let inputs = InputFiles { hints: hints.clone(), ..observations([scratch.file(name, content)]) };
    read(&inputs).map_err(|error| format!("{error:#}"))
}

fn unnamed(paths: &[PathBuf]) -> Vec<GuidanceFile> {
    paths.iter().cloned().map(GuidanceFile::from).collect()
}

fn warned(loaded: &Loaded) -> String {
    loaded.warnings.iter().map(|warning| format!("{:?}: {warning}\n", warning.kind)).collect()
}

fn refusal(inputs: &InputFiles) -> String {
    format!("{:#}", read(inputs).unwrap_err())
}

fn zone(name: &str) -> Hints {
    Hints { time_zone: Some(name.parse().unwrap()), ..Hints::default() }
}

fn hour(text: &str) -> Hour {
    text.parse().unwrap()
}

fn rounded(value: f32) -> f32 {
    (value * 100.0).round() / 100.0
}

/// A station's values at an hour, of the first six of `Variable::ALL`, as `12.5 3 - - - -`.
fn values(station: &Station, time: &str) -> String {
    let value = |variable| station.readings[variable].get(hour(time));
    let text = |value: Option<f32>| value.map_or("-".into(), |it| (rounded(it) + 0.0).to_string());
    Variable::ALL.map(value).map(text)[..6].join(" ")
}

#[track_caller]
fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in {text:?}");
    }
}
