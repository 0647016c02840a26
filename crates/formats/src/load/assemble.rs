//! Merges observations with their places, reanalysis and guidance into one dataset.

use std::collections::HashMap;

use anyhow::Result;
use rayon::prelude::*;
use stationcast_core::WarningKind::{Conflict, MissingInput};
use stationcast_core::spelling::narrow;
use stationcast_core::{Dataset, Listing, Station, Warning, some_of};
use unicode_normalization::UnicodeNormalization;

use super::loader::{Contents, Loader};
use super::matching::LoneStation;
use super::members::{Input, unnamed};
use super::places::{GivenPlaces, places};
use crate::InputFiles;
use crate::grids::sample;
use crate::records::merge;
use crate::records::parsed::Purpose;
use crate::records::source::source_name;

pub fn assemble(
    inputs: &InputFiles,
    loader: &mut Loader,
    given: &GivenPlaces,
    Contents { mut records, sites, .. }: Contents,
) -> Result<Dataset> {
    let placed = given.lone_station(inputs.place, &records)?;
    let tables = || sites.iter().chain(given.tables()).chain([&placed]);
    records.extend(given.records());
    loader.known = records.iter().map(|record| record.station.clone()).collect();
    let lone = given.lone(&loader.known);
    loader.lone =
        lone.map(|id| LoneStation { id: id.clone(), is_site: given.unobserved.contains(id) });
    let files = inputs.guidance.iter().map(|file| (&file.name, Input::path(&file.path)));
    let frames = inputs.frames.guidance.iter().map(|(name, frame)| (name, Input::frame(frame)));
    let mut named = Vec::new();
    for (name, input) in files.chain(frames) {
        named.push(Input { source: name.as_deref().map(source_name).transpose()?, ..input });
    }
    if !named.is_empty() {
        loader.places = places(&records, tables());
    }
    // Stored models that were trained without a derived pressure must not be given one.
    let surface_pressure = inputs.covariates_until.is_some();
    let reanalysis =
        loader.open(unnamed(&inputs.grids), Purpose::Reanalysis { surface_pressure })?;
    let guidance = loader.open(named, Purpose::Guidance)?;
    let records = records.into_iter().chain(reanalysis.records).chain(guidance.records);

    let diagnostics = &mut loader.diagnostics;
    let mut data = merge::stations(records, diagnostics)?;
    if let Some(recent) = inputs.recent {
        data.stations_mut().par_iter_mut().for_each(|it| recent.forget_older(&mut it.readings));
    }
    for sites in tables() {
        diagnostics.admit(&sites.path, sites.apply(data.stations_mut()))?;
    }
    if let Some(zone) = &inputs.hints.time_zone {
        data.stations_mut().iter_mut().for_each(|it| it.convention.suggest(&zone.rules));
    }
    diagnostics.warnings.extend(twins(&data));
    for station in data.stations_mut() {
        station.listing = given.listings.get(&station.id).copied().unwrap_or_default();
    }
    let is_lost = |it: &&Station| it.location.is_none() && it.listing == Listing::Observed;
    let lost = data.stations().iter().filter(is_lost).filter(|_| !given.stations.rows.is_empty());
    let message = format!("{} has no coordinates for", given.stations.path.display());
    diagnostics.warn_of(MissingInput, &message, lost.map(|station| &station.id).collect());
    sample::reanalysis(
        reanalysis.grids,
        data.stations_mut(),
        inputs.covariates_until,
        diagnostics,
    )?;
    let runs = sample::guidance(guidance.grids, data.stations(), diagnostics)?;
    merge::add_guidance(&mut data, runs, diagnostics)?;
    // A name that nothing knows is a slip, and must not pass for a station without readings.
    data.retain(|it| {
        it.listing != Listing::Named || it.location.is_some() || !it.guidance.is_empty()
    });
    Ok(data)
}

/// Ids are exact, so a slip in typing one splits a station in two.
fn twins(data: &Dataset) -> Option<Warning> {
    let mut ids = HashMap::new();
    let twins = data.stations().iter().filter_map(|station| {
        let plain: String = station.id.nfc().map(narrow).collect();
        let plain = plain.trim_end_matches(['.', ',']).to_lowercase();
        Some([ids.insert(plain, &station.id)?, &station.id])
    });
    let twins: Vec<_> = twins.collect();
    let listed = some_of(twins.iter().map(|[a, b]| format!("{a:?} and {b:?}")));
    let message = format!("nearly equal ids are read as different stations: {listed}");
    (!twins.is_empty()).then(|| Warning::new(Conflict, message).at(twins.concat()))
}
