//! From paths to a dataset.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use stationcast_data::Dataset;

use crate::harvest::{Harvest, Purpose, Record};
use crate::report::{log_warnings, some_of};
use crate::sites::SiteTable;
use crate::unpack::{self, Content};
use crate::{Failure, FileReport, Hints, merge, table};

/// What to read. Every path but `stations` may be a folder.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub observations: Vec<PathBuf>,
    /// Coordinates, which take precedence over those in observation files.
    pub stations: Option<PathBuf>,
    pub grids: Vec<PathBuf>,
    pub guidance: Vec<PathBuf>,
    pub hints: Hints,
    /// Lists a file that cannot be read in [`Loaded::failures`] and goes on.
    pub skip_bad_files: bool,
}

#[derive(Debug, Default)]
pub struct Loaded {
    pub data: Dataset,
    pub files: Vec<FileReport>,
    pub failures: Vec<Failure>,
}

/// Reads and merges every source, and logs warnings. Nothing is filled in, and nothing is removed
/// but what producers flag. Without observations, the stations are those of the station table.
pub fn read(sources: &Sources) -> Result<Loaded> {
    sources.hints.check()?;
    let mut ledger = Ledger { skip_bad_files: sources.skip_bad_files, ..Ledger::default() };
    let data = assemble(sources, &mut ledger)?;
    log_warnings(&ledger.files);
    Ok(Loaded { data, files: ledger.files, failures: ledger.failures })
}

/// How each file fared.
#[derive(Default)]
pub(crate) struct Ledger {
    skip_bad_files: bool,
    pub files: Vec<FileReport>,
    failures: Vec<Failure>,
}

impl Ledger {
    /// `None` for a failure that may be skipped.
    pub fn admit<T>(&mut self, path: &Path, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error) if self.skip_bad_files => {
                self.failures.push(Failure { path: path.to_owned(), reason: format!("{error:#}") });
                Ok(None)
            }
            outcome => outcome.map(Some).with_context(|| path.display().to_string()),
        }
    }

    /// Opens every member of every file in parallel. A file counts whole or not at all.
    fn open<T: Send>(
        &mut self,
        paths: &[PathBuf],
        open: impl Fn(&Path, Content) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let mut files = Vec::new();
        for path in paths {
            files.extend(self.admit(path, unpack::files(path))?.into_iter().flatten());
        }
        let outcomes: Vec<_> = files.par_iter().map(|file| members(file, &open)).collect();
        let mut opened = Vec::new();
        for (file, outcome) in files.iter().zip(outcomes) {
            opened.extend(self.admit(file, outcome)?.into_iter().flatten());
        }
        Ok(opened)
    }
}

fn members<T>(file: &Path, open: impl Fn(&Path, Content) -> Result<T>) -> Result<Vec<T>> {
    let mut opened = Vec::new();
    unpack::each_member(file, &mut |name, content| open(name, content).map(|it| opened.push(it)))?;
    Ok(opened)
}

fn assemble(sources: &Sources, ledger: &mut Ledger) -> Result<Dataset> {
    let hints = &sources.hints;
    let mut given = SiteTable::default();
    if let Some(path) = &sources.stations {
        let tables = members(path, |name, content| table::read_stations(name, content, hints));
        for harvest in ledger.admit(path, tables)?.into_iter().flatten() {
            given.rows.extend(harvest.sites.rows);
            given.aliases.extend(harvest.sites.aliases);
            ledger.files.push(harvest.report);
        }
    }

    let (mut records, mut site_tables) = (Vec::new(), Vec::new());
    let observed = |name: &Path, content| harvest(name, content, Purpose::Observations, hints);
    for harvest in ledger.open(&sources.observations, observed)? {
        records.extend(harvest.records);
        site_tables.extend((!harvest.sites.rows.is_empty()).then_some(harvest.sites));
        ledger.files.push(harvest.report);
    }
    if sources.observations.is_empty() {
        let listed = given.rows.keys();
        records.extend(listed.map(|id| Record { station: id.clone(), ..Record::default() }));
    } else if records.is_empty() && !sources.skip_bad_files {
        let paths: Vec<_> =
            sources.observations.iter().map(|path| path.to_string_lossy()).collect();
        let paths = some_of(paths.iter().map(|path| &**path));
        bail!("{paths}: no observations, only a station table; that belongs after --stations");
    }

    let known: HashSet<String> = records.iter().map(|record| record.station.clone()).collect();
    let forecast = |name: &Path, content| harvest(name, content, Purpose::Guidance, hints);
    for mut harvest in ledger.open(&sources.guidance, forecast)? {
        let path = harvest.report.path.clone();
        if ledger.admit(&path, keep_known(&mut harvest.records, &known))?.is_some() {
            records.extend(harvest.records);
            ledger.files.push(harvest.report);
        }
    }

    let mut data = merge::stations(records)?;
    site_tables.iter().try_for_each(|sites| sites.apply(data.stations_mut()))?;
    if let Some(path) = &sources.stations {
        ledger.admit(path, given.apply(data.stations_mut()))?;
        let lost = data.stations().iter().filter(|station| station.location.is_none());
        let lost = some_of(lost.map(|station| station.id.as_str()));
        if !lost.is_empty() {
            log::warn!("{} has no coordinates for {lost}", path.display());
        }
    }
    ensure!(sources.grids.is_empty(), "grids are not read yet");
    Ok(data)
}

/// Drops guidance for other stations than `known`, unless none is known.
fn keep_known(records: &mut Vec<Record>, known: &HashSet<String>) -> Result<()> {
    let Some(any) = known.iter().min() else { return Ok(()) };
    for record in records.iter_mut().filter(|record| record.anonymous && known.len() == 1) {
        record.station.clone_from(any);
    }
    let first = records.first().map(|record| record.station.clone()).unwrap_or_default();
    records.retain(|record| known.contains(&record.station));
    ensure!(
        !records.is_empty(),
        "the guidance is for none of the stations: it has ids like {first:?}, and they have ids like {any:?}"
    );
    Ok(())
}

fn harvest(name: &Path, content: Content, purpose: Purpose, hints: &Hints) -> Result<Harvest> {
    let mut harvest = table::read(name, content, purpose, hints)?;
    harvest.report.path = name.to_owned();
    merge::check_spans(&harvest.records)?;
    Ok(harvest)
}
