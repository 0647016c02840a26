//! From paths and frames to a dataset.

mod assemble;
mod decoded;
mod inputs;
mod loader;
mod matching;
mod members;
mod places;
mod recent;
mod recognise;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use stationcast_core::WarningKind::LostRows;
use stationcast_core::{Credit, Listing, Setting, Station, Warning};

use crate::records::merge;
use crate::records::parsed::{Origin, Purpose, StationRecord};
use crate::records::sites::SiteTable;
use crate::{Frame, Hints};
use assemble::assemble;
use loader::{Contents, Loader};
use members::{Input, unnamed};
use places::{GivenPlaces, places};

pub use decoded::DecodedFile;
pub use inputs::{Frames, InputFiles, Place};
pub use loader::Loaded;
pub use recent::Recent;

/// Reads and merges every file. Nothing is filled in, and nothing is removed
/// but what producers flag. Without observations, the stations are those of the station table.
pub fn read(inputs: &InputFiles) -> Result<Loaded> {
    PendingRead::start(inputs)?.finish()
}

/// Reads a file or folder of any kind, to describe it. A grid yields its report alone, and a
/// station table its stations if nothing else names any. In a folder, bad files are listed.
pub fn survey(path: &Path, hints: &Hints) -> Result<Loaded> {
    survey_all(&[path.to_owned()], hints)
}

/// As [`survey`], for several paths together.
pub fn survey_all(paths: &[PathBuf], hints: &Hints) -> Result<Loaded> {
    survey_with(Loader::new(hints, paths.iter().any(|path| path.is_dir()), None)?, paths)
}

fn survey_with(mut loader: Loader<'_>, paths: &[PathBuf]) -> Result<Loaded> {
    let mut found = loader.open(unnamed(paths), Purpose::Inspection)?;
    loader.diagnostics.files.extend(found.grids.into_iter().map(|grid| grid.report));
    if found.records.is_empty() {
        for sites in &mut found.sites {
            let faults = sites.rows.values().filter_map(|row| row.as_ref().err());
            let faults =
                faults.take(5).map(|fault| Warning::new(LostRows, fault).in_file(&sites.path));
            loader.diagnostics.warnings.extend(faults);
            sites.rows.retain(|_, row| row.is_ok());
            found.records.extend(sites.rows.keys().map(StationRecord::empty));
        }
    }
    let mut data = merge::stations(found.records, &mut loader.diagnostics)?;
    found.sites.iter().try_for_each(|sites| sites.apply(data.stations_mut()))?;
    Ok(loader.finish(data))
}

/// A [`read`] that has come as far as the observations, so that downloads for them can be added.
pub struct PendingRead<'a> {
    inputs: &'a InputFiles,
    loader: Loader<'a>,
    given: GivenPlaces,
    observed: Contents,
    /// The first file of observations.
    first: Option<PathBuf>,
}

impl<'a> PendingRead<'a> {
    pub fn start(inputs: &'a InputFiles) -> Result<Self> {
        let mut loader = Loader::new(&inputs.hints, inputs.skip_bad_files, inputs.now)?;
        loader.recent = inputs.recent;
        let mut table = |frame: &Option<Frame>, path: &Option<PathBuf>| {
            let input = frame.as_ref().map(Input::frame).or(path.as_deref().map(Input::path));
            input.map_or(Ok(SiteTable::default()), |input| loader.station_table(&input))
        };
        let tables = [
            table(&inputs.frames.stations, &inputs.stations)?,
            table(&inputs.frames.sites, &inputs.sites)?,
        ];
        let mut observations = unnamed(&inputs.observations);
        observations.extend(inputs.frames.observations.iter().map(Input::frame));
        let first = observations.first().map(|input| input.path.clone());
        let observed = loader.open(observations, Purpose::Observations)?;
        let given = GivenPlaces::new(inputs, tables, &observed.records);
        Ok(Self { inputs, loader, given, observed, first })
    }

    /// Makes the place in the inputs a site, unless there are observations for it to place.
    pub fn with_lone_site(mut self) -> Result<Self> {
        if self.first.is_none() {
            self.given.add_lone_site(self.inputs)?;
        }
        Ok(self)
    }

    /// Whether there are observations, or places that do without.
    pub fn has_stations(&self) -> bool {
        self.first.is_some() || !self.given.unobserved.is_empty()
    }

    /// The stations and sites so far, with their places and no readings.
    pub fn stations(&self) -> Result<Vec<Station>> {
        let (records, given) = (&self.observed.records, &self.given);
        let placed = given.lone_station(self.inputs.place, records)?;
        let tables = self.observed.sites.iter().chain(given.tables()).chain([&placed]);
        let unobserved: Vec<_> = given.records().collect();
        let mut stations = places(records.iter().chain(&unobserved), tables);
        for station in &mut stations {
            station.listing = given.listings.get(&station.id).copied().unwrap_or_default();
        }
        stations.retain(|it| it.listing != Listing::Named || it.location.is_some());
        // As in merging, a weather model's point stands in for an unknown place.
        for record in records.iter().filter(|record| record.site.location.is_some()) {
            if let Ok(at) = stations.binary_search_by(|it| it.id.cmp(&record.station)) {
                stations[at].location = stations[at].location.or(record.site.location);
            }
        }
        Ok(stations)
    }

    /// Reads more observations, with only the `wanted` sources of guidance and without the `unused`
    /// credits. Where they differ, the readings and places read so far win. Some of the files
    /// may have been `decoded` already.
    pub fn add_beneath(
        &mut self,
        paths: &[PathBuf],
        decoded: impl IntoIterator<Item = DecodedFile>,
        wanted: impl Fn(&str) -> bool,
        unused: &[Credit],
    ) -> Result<()> {
        self.loader.decoded = decoded.into_iter().map(|it| (it.path, it.parsed)).collect();
        let read_before = self.loader.diagnostics.files.len();
        let mut more = self.loader.open(unnamed(paths), Purpose::Observations)?;
        more.records.retain(|record| record.source_name().is_none_or(&wanted));
        for file in &mut self.loader.diagnostics.files[read_before..] {
            file.credits.retain(|credit| !unused.contains(credit));
        }
        self.observed.records.splice(..0, more.records);
        self.observed.sites.splice(..0, more.sites);
        self.first = self.first.take().or(paths.first().cloned());
        Ok(())
    }

    pub fn finish(self) -> Result<Loaded> {
        let has_stations = self.has_stations();
        let Self { inputs, mut loader, mut given, mut observed, first } = self;
        // An airport that was asked for by name may have been downloaded since.
        for record in observed.records.iter().filter(|it| it.origin == Origin::Observed) {
            if given.listings.get(&record.station) == Some(&Listing::Named) {
                given.listings.remove(&record.station);
                given.unobserved.remove(&record.station);
            }
        }
        match first {
            None if !has_stations => {
                observed.records.extend(given.stations.rows.keys().map(StationRecord::empty));
            }
            Some(path) if observed.records.is_empty() && !inputs.skip_bad_files => bail!(
                "{}: no observations, only a station table; that belongs in {}",
                path.display(),
                Setting::Stations
            ),
            _ => {}
        }
        let data = assemble(inputs, &mut loader, &given, observed)?;
        Ok(Loaded { listed_only: given.stations.unused(data.stations()), ..loader.finish(data) })
    }
}
