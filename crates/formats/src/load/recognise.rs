//! Hands a file's content to its reader, and refuses one that was given in the wrong place.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use jiff::Timestamp;
use stationcast_core::{Hour, Setting};

use crate::grids::{self, GridFile};
use crate::options::ReadOptions;
use crate::records::merge;
use crate::records::parsed::{Origin, ParsedFile, Purpose, StationRecord};
use crate::tables::{self, producers};
use crate::unpack::{Content, OnDisk, catch_panic};
use crate::{Hints, nc, services};

pub enum OpenedFile {
    Records(ParsedFile),
    Grid(GridFile),
}

impl OpenedFile {
    pub fn records(&self) -> &[StationRecord] {
        match self {
            Self::Records(parsed) => &parsed.records,
            Self::Grid(_) => &[],
        }
    }

    /// Makes all its runs those of the source `name`.
    pub fn set_source(&mut self, name: &Arc<str>) {
        match self {
            Self::Grid(grid) => grid.source = Some(name.clone()),
            Self::Records(parsed) => {
                for record in parsed.records.iter_mut().filter(|it| it.source_name() != Some(name))
                {
                    (record.source, record.delay_hours) = (Some(name.clone()), None);
                }
            }
        }
    }
}

fn not_observations() -> String {
    format!(
        "this is a grid, not observations; it belongs in {} or {}",
        Setting::Grid,
        Setting::Guidance
    )
}

/// A table may leave out its observations from before `since`.
pub fn open(
    name: &Path,
    content: Content,
    purpose: Purpose,
    options: ReadOptions,
    now: Timestamp,
    since: Option<Hour>,
) -> Result<OpenedFile> {
    let content = match content {
        Content::LongText(text)
            if services::is_reply(text.held().as_bytes(), purpose)
                || producers::dwd::lists_clocks(name) =>
        {
            Content::Text(text.block(0, text.len())?.into_bytes())
        }
        other => other,
    };
    let reader = tables::TableReader { purpose, options, since, service_layout: services::layout };
    let mut opened = match (content, purpose) {
        (Content::NetCdf(file), _) => {
            catch_panic("the netCDF file", || netcdf(name, file, purpose, options.hints))?
        }
        (Content::Grib(_), Purpose::Observations) => bail!(not_observations()),
        (Content::Grib(file), _) => OpenedFile::Grid(GridFile::grib(file, purpose)?),
        (_, Purpose::Reanalysis { .. }) => bail!(
            "this is not a netCDF or GRIB grid; a table of a weather model's values belongs in {}",
            Setting::Guidance
        ),
        (Content::Text(bytes), _) => {
            OpenedFile::Records(match services::read(name, &bytes, purpose) {
                Some(reply) => reply?,
                None if producers::dwd::lists_clocks(name) => producers::dwd::clocks(name, bytes)?,
                None => reader.read(name, Content::Text(bytes))?,
            })
        }
        (content, _) => OpenedFile::Records(reader.read(name, content)?),
    };
    match &mut opened {
        OpenedFile::Records(parsed) => {
            parsed.check_future(now, purpose);
            for record in &mut parsed.records {
                record.reports.compact();
                record.spread.compact();
            }
            merge::check_limits(&parsed.records)?;
            parsed.report.path = name.to_owned();
        }
        OpenedFile::Grid(grid) => grid.report.path = name.to_owned(),
    }
    Ok(opened)
}

fn netcdf(name: &Path, file: OnDisk, purpose: Purpose, hints: &Hints) -> Result<OpenedFile> {
    let open = nc::open(file.path())?;
    if nc::store::is_store(&open) {
        return Ok(OpenedFile::Records(select(nc::store::read(&open)?, purpose)));
    }
    let series = || {
        let stem = name.file_stem().unwrap_or_default().to_string_lossy();
        nc::series::read(&open, &stem, purpose, hints).map(OpenedFile::Records)
    };
    if nc::series::is_series(&open) || !grids::is_grid(&open) {
        ensure!(
            !matches!(purpose, Purpose::Reanalysis { .. }),
            "this is not a grid: it has no latitudes and longitudes, and no grid mapping"
        );
        return series();
    }
    let grid = GridFile::netcdf(&open, file, name, purpose);
    if purpose != Purpose::Observations {
        return grid.map(OpenedFile::Grid);
    }
    // One station's file has a latitude and a longitude too, but nothing from GRIB and no axes.
    let is_point =
        |it: netcdf::Variable| it.dimensions().len() <= 1 && it.attribute("GRIB_paramId").is_none();
    ensure!(open.variables().all(is_point) || grid.is_err(), not_observations());
    series()
}

/// The part of an `ingest` file that serves `purpose`.
fn select(mut parsed: ParsedFile, purpose: Purpose) -> ParsedFile {
    let records = &mut parsed.records;
    let has_runs = records.iter().any(|record| record.origin != Origin::Observed);
    match purpose {
        Purpose::Observations | Purpose::Inspection => {}
        Purpose::Reanalysis { .. } => {
            records.retain(|record| !record.grid.is_empty());
            records.iter_mut().for_each(|record| record.reports = Default::default());
        }
        Purpose::Guidance if has_runs => records.retain(|record| record.origin != Origin::Observed),
        Purpose::Guidance => {
            for record in records {
                (record.origin, record.grid) = (Origin::Run(None), Default::default());
            }
        }
    }
    parsed
}
