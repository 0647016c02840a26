//! Opens files in parallel, and keeps account of how each fared.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use rayon::prelude::*;
use stationcast_core::WarningKind::{LostRows, Unused};
use stationcast_core::{Dataset, Hour, Station, Warning};

use super::matching;
use super::members::Input;
use super::recognise::{self, OpenedFile};
use crate::grids::GridFile;
use crate::options::ReadOptions;
use crate::options::profile::Profile;
use crate::records::file_report::Diagnostics;
use crate::records::parsed::{EmptyFile, ParsedFile, Purpose, StationRecord};
use crate::records::plausible;
use crate::records::sites::SiteTable;
use crate::tables::{self, producers};
use crate::{EmptyReply, Failure, FileReport, Hints, Recent};

#[derive(Debug, Default)]
pub struct Loaded {
    pub data: Dataset,
    pub files: Vec<FileReport>,
    pub failures: Vec<Failure>,
    /// Those about several files, and then each file's own. [`crate::log_warnings`] prints them.
    pub warnings: Vec<Warning>,
    /// The ids in the station table that are not in `data`. Empty for a table that is mostly such
    /// rows, which is a catalogue and no list of a network.
    pub listed_only: Vec<String>,
}

/// What some files hold.
#[derive(Default)]
pub struct Contents {
    pub records: Vec<StationRecord>,
    pub sites: Vec<SiteTable>,
    pub grids: Vec<GridFile>,
}

pub struct Loader<'a> {
    hints: &'a Hints,
    profile: Profile,
    /// The stations whose observations are in a table of no known producer.
    inferred: HashSet<String>,
    now: Timestamp,
    pub recent: Option<Recent>,
    /// Once there are any, the only stations that further files may add to.
    pub known: HashSet<String>,
    /// The same stations, for guidance to be matched with.
    pub places: Vec<Station>,
    pub lone: Option<matching::LoneStation>,
    /// By path, the `ingest` files among the next inputs that need not be opened again.
    pub decoded: HashMap<PathBuf, ParsedFile>,
    pub diagnostics: Diagnostics,
}

impl<'a> Loader<'a> {
    pub fn new(hints: &'a Hints, skip_bad_files: bool, now: Option<Timestamp>) -> Result<Self> {
        hints.check()?;
        let diagnostics = Diagnostics { skip_bad_files, ..Diagnostics::default() };
        Ok(Self {
            hints,
            profile: hints.profile.as_deref().map(Profile::open).transpose()?.unwrap_or_default(),
            inferred: HashSet::new(),
            now: now.unwrap_or_else(Timestamp::now),
            recent: None,
            known: HashSet::new(),
            places: Vec::new(),
            lone: None,
            decoded: HashMap::new(),
            diagnostics,
        })
    }

    pub fn finish(self, mut data: Dataset) -> Loaded {
        let Diagnostics { mut files, failures, mut warnings, .. } = self.diagnostics;
        warnings.extend(plausible::check(data.stations(), &self.inferred));
        for file in &mut files {
            data.credits.extend(&file.credits);
            file.warnings.iter_mut().for_each(|warning| warning.file = Some(file.path.clone()));
            warnings.extend_from_slice(&file.warnings);
        }
        Loaded { data, files, failures, warnings, listed_only: Vec::new() }
    }

    pub fn station_table(&mut self, input: &Input) -> Result<SiteTable> {
        let path = &input.path;
        let mut sites = SiteTable { path: path.to_owned(), ..SiteTable::default() };
        let outcome = input.each_member(&mut |name, content| {
            let parsed = tables::read_stations(name, content, self.hints)?;
            sites.rows.extend(parsed.sites.rows);
            sites.aliases.extend(parsed.sites.aliases);
            self.diagnostics.files.push(parsed.report);
            Ok(())
        });
        Ok(self.diagnostics.admit(path, outcome)?.map(|()| sites).unwrap_or_default())
    }

    /// Opens every member of every file, in parallel. A file counts whole or not at all.
    pub fn open(&mut self, inputs: Vec<Input>, purpose: Purpose) -> Result<Contents> {
        let mut files = Vec::new();
        let mut folders = Vec::new();
        for input in inputs {
            let first = files.len();
            files.extend(
                self.diagnostics.admit(&input.path, input.expanded())?.into_iter().flatten(),
            );
            folders.push(first..files.len());
        }
        // Guidance that names no station is a lone station's, unless files are named after stations.
        let is_named = |id: &str| files.iter().any(|it| it.path.file_prefix() == Some(id.as_ref()));
        let lone = self.lone.as_ref().filter(|lone| !is_named(&lone.id));
        let options = ReadOptions { hints: self.hints, profile: &self.profile };
        let decoded = files.iter().map(|file| self.decoded.remove(&file.path)).collect();
        let mut members = all_members(&files, decoded, purpose, options, self.now, self.recent);
        for folder in folders
            .into_iter()
            .filter(|_| !self.diagnostics.skip_bad_files || purpose == Purpose::Inspection)
        {
            self.diagnostics
                .warnings
                .extend(pass_over_empty(&files[folder.clone()], &mut members[folder]));
        }
        let mut all = Vec::new();
        for (Input { path: file, source, .. }, members) in files.iter().zip(members) {
            for mut opened in self.diagnostics.admit(file, members)?.into_iter().flatten() {
                source.iter().for_each(|source| opened.set_source(source));
                all.push(opened);
            }
        }
        let tables = all.iter_mut().filter_map(|opened| match opened {
            OpenedFile::Records(parsed) => Some(parsed),
            OpenedFile::Grid(_) => None,
        });
        let mut tables: Vec<_> = tables.collect();
        producers::dwd::set_clocks(&mut tables);
        if purpose == Purpose::Guidance && !self.places.is_empty() {
            matching::StationIndex::new(&self.places, lone).assign(&mut tables);
        }
        tables.into_par_iter().for_each(|parsed| keep_known(parsed, &self.known));
        let (mut found, mut useless) = (Contents::default(), Vec::new());
        found.records.reserve(all.iter().map(|opened| opened.records().len()).sum());
        for opened in all {
            match opened {
                OpenedFile::Grid(grid) if grid.is_empty() && purpose != Purpose::Inspection => {
                    useless.push(grid.report)
                }
                OpenedFile::Grid(grid) => found.grids.push(grid),
                OpenedFile::Records(mut parsed) => {
                    if parsed.records.is_empty() && parsed.sites.rows.is_empty() {
                        useless.push(parsed.report);
                        continue;
                    }
                    parsed.attribute_warnings();
                    if parsed.report.is_inferred && purpose != Purpose::Guidance {
                        self.inferred.extend(parsed.records.iter().map(|it| it.station.clone()));
                    }
                    found.records.extend(parsed.records);
                    parsed.sites.path = parsed.report.path.clone();
                    found.sites.extend((!parsed.sites.rows.is_empty()).then_some(parsed.sites));
                    self.diagnostics.files.push(parsed.report);
                }
            }
        }
        // Beside files that serve, one with other variables or stations is no fault.
        if let (Some(first), true) =
            (useless.first(), found.records.is_empty() && found.grids.is_empty())
        {
            self.diagnostics.admit(&first.path, explain_useless(first, &self.known))?;
        }
        for report in useless {
            let unused = report.warnings.into_iter().filter(|warning| warning.kind == Unused);
            self.diagnostics.warnings.extend(unused.map(|warning| warning.in_file(&report.path)));
        }
        Ok(found)
    }
}

/// Among a folder's files that can be read, an empty one is a gap and no fault.
fn pass_over_empty(files: &[Input], members: &mut [Result<Vec<OpenedFile>>]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let has_others = members.iter().any(Result::is_ok);
    for (file, outcome) in files.iter().zip(members).filter(|_| has_others) {
        if let Err(error) = outcome
            && (error.is::<EmptyFile>() || error.is::<EmptyReply>())
        {
            let message = format!("{error:#}, so it was passed over");
            warnings.push(Warning::new(LostRows, message).in_file(&file.path));
            *outcome = Ok(Vec::new());
        }
    }
    warnings
}

/// By file. One that holds a station without recent observations is read in full.
fn all_members(
    files: &[Input],
    decoded: Vec<Option<ParsedFile>>,
    purpose: Purpose,
    options: ReadOptions,
    now: Timestamp,
    recent: Option<Recent>,
) -> Vec<Result<Vec<OpenedFile>>> {
    fn records(members: &Result<Vec<OpenedFile>>) -> impl Iterator<Item = &StationRecord> {
        members.iter().flatten().flat_map(OpenedFile::records)
    }
    let read = |file: &Input, since: Option<Hour>| {
        // A pipe could not be read a second time.
        let since = since.filter(|_| file.path.is_file());
        let mut members = Vec::new();
        file.each_member(&mut |name, content| {
            recognise::open(name, content, purpose, options, now, since).map(|it| members.push(it))
        })?;
        Ok(members)
    };
    let since = recent.map(|hours| hours.first);
    let all = files.par_iter().zip(decoded).with_max_len(1).map(|(file, decoded)| match decoded {
        Some(parsed) => Ok(vec![recognise::decoded(&file.path, parsed, purpose, now)?]),
        None => read(file, since),
    });
    let mut all: Vec<_> = all.collect();
    let lacks_rows = all.iter().flat_map(records).any(|record| record.lacks_old_rows);
    let Some(recent) = recent.filter(|_| lacks_rows) else { return all };
    let reporting = all.iter().flat_map(records).filter(|record| recent.is_reported_in(record));
    let reporting: HashSet<_> = reporting.map(|record| record.station.clone()).collect();
    all.par_iter_mut().zip(files).for_each(|(members, file)| {
        if records(members).any(|it| it.lacks_old_rows && !reporting.contains(&it.station)) {
            *members = read(file, None);
        }
    });
    all
}

/// Drops the records of other stations than `known`, unless none is known.
fn keep_known(parsed: &mut ParsedFile, known: &HashSet<String>) {
    if known.is_empty() {
        return;
    }
    let stranger = parsed.records.iter().find(|record| !known.contains(&record.station));
    let Some(StationRecord { station, .. }) = stranger else { return };
    let note = format!("stations without observations, such as {station:?}, were left out");
    parsed.report.notes.push(note);
    parsed.records.retain(|record| known.contains(&record.station));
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
