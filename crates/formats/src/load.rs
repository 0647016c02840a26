//! From paths to a dataset.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use stationcast_data::{Dataset, some_of};

use crate::grid::{GridFile, sample};
use crate::harvest::{Harvest, Purpose, Record};
use crate::recognise::{self, Opened};
use crate::report::log_warnings;
use crate::sites::SiteTable;
use crate::text::narrow;
use crate::unpack;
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
    let mut ledger = Ledger::new(&sources.hints, sources.skip_bad_files)?;
    let data = assemble(sources, &mut ledger)?;
    Ok(ledger.close(data))
}

/// Reads a file or folder of any kind, to describe it. A grid yields its report alone, and a
/// station table its stations if nothing else names any. In a folder, bad files are listed.
pub fn survey(path: &Path, hints: &Hints) -> Result<Loaded> {
    let mut ledger = Ledger::new(hints, path.is_dir())?;
    let mut found = ledger.open(&[path.to_owned()], Purpose::Inspection)?;
    ledger.files.extend(found.grids.into_iter().map(|grid| grid.report));
    if found.records.is_empty() {
        for sites in &mut found.sites {
            let faults = sites.rows.values().filter_map(|row| row.as_ref().err());
            faults.take(5).for_each(|fault| log::warn!("{}: {fault}", path.display()));
            sites.rows.retain(|_, row| row.is_ok());
            found.records.extend(sites.stations());
        }
    }
    let mut data = merge::stations(found.records)?;
    found.sites.iter().try_for_each(|sites| sites.apply(data.stations_mut()))?;
    Ok(ledger.close(data))
}

fn assemble(sources: &Sources, ledger: &mut Ledger) -> Result<Dataset> {
    let given = match &sources.stations {
        Some(path) => ledger.station_table(path)?,
        None => SiteTable::default(),
    };
    let Found { mut records, sites, .. } =
        ledger.open(&sources.observations, Purpose::Observations)?;
    if sources.observations.is_empty() {
        records.extend(given.stations());
    } else if records.is_empty() && !sources.skip_bad_files {
        let path = sources.observations[0].display();
        bail!("{path}: no observations, only a station table; that belongs after --stations");
    }
    ledger.known = records.iter().map(|record| record.station.clone()).collect();
    let analyses = ledger.open(&sources.grids, Purpose::Analyses)?;
    let guidance = ledger.open(&sources.guidance, Purpose::Guidance)?;
    records.extend(analyses.records.into_iter().chain(guidance.records));

    let mut data = merge::stations(records)?;
    for (path, sites) in sites.iter().map(|it| (&it.path, it)).chain([(&given.path, &given)]) {
        ledger.admit(path, sites.apply(data.stations_mut()))?;
    }
    warn_of_twins(&data);
    let lost = data.stations().iter().filter(|station| station.location.is_none());
    let lost = some_of(lost.map(|station| station.id.as_str()));
    if !given.rows.is_empty() && !lost.is_empty() {
        log::warn!("{} has no coordinates for {lost}", given.path.display());
    }
    sample::analyses(analyses.grids, data.stations_mut(), ledger)?;
    let runs = sample::guidance(guidance.grids, data.stations(), ledger)?;
    merge::add_guidance(&mut data, runs)?;
    Ok(data)
}

/// Ids are exact, so a slip in typing one splits a station in two.
fn warn_of_twins(data: &Dataset) {
    let mut seen = HashMap::new();
    let twins = data.stations().iter().filter_map(|station| {
        let plain: String = station.id.chars().map(narrow).collect();
        let plain = plain.trim_end_matches(['.', ',']).to_lowercase();
        Some(format!("{:?} and {:?}", seen.insert(plain, &station.id)?, station.id))
    });
    let twins = some_of(twins);
    if !twins.is_empty() {
        log::warn!("nearly equal ids are read as different stations: {twins}");
    }
}

/// What some files hold.
#[derive(Default)]
struct Found {
    records: Vec<Record>,
    sites: Vec<SiteTable>,
    grids: Vec<GridFile>,
}

/// Opens files, and keeps account of how each fared.
pub(crate) struct Ledger<'a> {
    hints: &'a Hints,
    skip_bad_files: bool,
    /// Once there are any, the only stations that further files may add to.
    known: HashSet<String>,
    pub files: Vec<FileReport>,
    failures: Vec<Failure>,
}

impl<'a> Ledger<'a> {
    fn new(hints: &'a Hints, skip_bad_files: bool) -> Result<Self> {
        hints.check()?;
        Ok(Self {
            hints,
            skip_bad_files,
            known: HashSet::new(),
            files: Vec::new(),
            failures: Vec::new(),
        })
    }

    fn close(self, data: Dataset) -> Loaded {
        log_warnings(&self.files);
        Loaded { data, files: self.files, failures: self.failures }
    }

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

    fn station_table(&mut self, path: &Path) -> Result<SiteTable> {
        let mut sites = SiteTable { path: path.to_owned(), ..SiteTable::default() };
        let outcome = unpack::each_member(path, &mut |name, content| {
            let harvest = table::read_stations(name, content, self.hints)?;
            sites.rows.extend(harvest.sites.rows);
            sites.aliases.extend(harvest.sites.aliases);
            self.files.push(harvest.report);
            Ok(())
        });
        Ok(self.admit(path, outcome)?.map(|()| sites).unwrap_or_default())
    }

    /// Opens every member of every file, in parallel. A file counts whole or not at all.
    fn open(&mut self, paths: &[PathBuf], purpose: Purpose) -> Result<Found> {
        let mut files = Vec::new();
        for path in paths {
            files.extend(self.admit(path, unpack::files(path))?.into_iter().flatten());
        }
        // Guidance that names no station is a lone station's, unless files are named after stations.
        let named = |id: &&String| {
            files.iter().any(|it| it.file_prefix().is_some_and(|stem| stem == id.as_str()))
        };
        let lone =
            self.known.iter().next().filter(|id| self.known.len() == 1 && !named(id)).cloned();
        let hints = self.hints;
        let members: Vec<_> = files.par_iter().map(|file| members(file, purpose, hints)).collect();
        let (mut found, mut useless) = (Found::default(), Vec::new());
        for (file, members) in files.iter().zip(members) {
            for opened in self.admit(file, members)?.into_iter().flatten() {
                match opened {
                    Opened::Grid(grid) if grid.is_empty() && purpose != Purpose::Inspection => {
                        useless.push(grid.report)
                    }
                    Opened::Grid(grid) => found.grids.push(grid),
                    Opened::Table(mut harvest) => {
                        keep_known(&mut harvest, &self.known, lone.as_ref());
                        if harvest.records.is_empty() && harvest.sites.rows.is_empty() {
                            useless.push(harvest.report);
                            continue;
                        }
                        found.records.extend(harvest.records);
                        harvest.sites.path = harvest.report.path.clone();
                        found
                            .sites
                            .extend((!harvest.sites.rows.is_empty()).then_some(harvest.sites));
                        self.files.push(harvest.report);
                    }
                }
            }
        }
        // Beside files that serve, one with other variables or stations is no fault.
        if let (Some(first), true) =
            (useless.first(), found.records.is_empty() && found.grids.is_empty())
        {
            self.admit(&first.path, explain_useless(first, &self.known))?;
        }
        Ok(found)
    }
}

fn members(file: &Path, purpose: Purpose, hints: &Hints) -> Result<Vec<Opened>> {
    let mut members = Vec::new();
    unpack::each_member(file, &mut |name, content| {
        recognise::open(name, content, purpose, hints).map(|opened| members.push(opened))
    })?;
    Ok(members)
}

/// Drops the records of other stations than `known`, unless none is known.
fn keep_known(harvest: &mut Harvest, known: &HashSet<String>, lone: Option<&String>) {
    if known.is_empty() {
        return;
    }
    for record in harvest.records.iter_mut().filter(|record| record.anonymous) {
        record.station = lone.unwrap_or(&record.station).clone();
    }
    let stranger = harvest.records.iter().find(|record| !known.contains(&record.station));
    harvest.report.notes.extend(stranger.map(|it| {
        format!("stations without observations, such as {:?}, were left out", it.station)
    }));
    harvest.records.retain(|record| known.contains(&record.station));
}

fn explain_useless(file: &FileReport, known: &HashSet<String>) -> Result<()> {
    let notes = file.notes.join("; ");
    ensure!(
        file.rows > 0,
        "it holds none of 2 m temperature, 10 m wind and sea-level pressure ({notes})"
    );
    bail!(
        "it holds nothing for the stations, which have ids like {:?} ({notes})",
        known.iter().min().map_or("", String::as_str)
    )
}
