//! Reanalyses and forecasts on latitude-longitude grids, read at the cells round each station.
//!
//! A file is surveyed first, so that the result can be allocated once and filled in place.

pub mod sample;

mod cells;
mod field;
mod grib;
mod netcdf_axes;
mod netcdf_fields;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use stationcast_data::{Hour, Location, some_of};

use crate::source::GribModel;
use crate::unpack::OnDisk;
use crate::{FileReport, limits};
use cells::Axes;
use field::{GridField, MONTHLY, Sink};

enum GridReader {
    NetCdf(Vec<netcdf_fields::FieldVariable>),
    Grib(grib::Index),
}

/// A surveyed file.
pub struct GridFile {
    file: OnDisk,
    reader: GridReader,
    fields: Vec<GridField>,
    /// The user's name for its source, which replaces the fields' own.
    pub source: Option<Arc<str>>,
    pub report: FileReport,
}

impl GridFile {
    pub fn netcdf(open: &netcdf::File, file: OnDisk) -> Result<Self> {
        let mut report = FileReport { format: "netCDF grid".into(), ..FileReport::default() };
        let (variables, fields) = netcdf_fields::survey(open, &mut report)?;
        Self::described(Self {
            file,
            reader: GridReader::NetCdf(variables),
            fields,
            source: None,
            report,
        })
    }

    pub fn grib(file: OnDisk) -> Result<Self> {
        let mut report = FileReport::default();
        let (index, fields) = grib::survey(file.path(), &mut report)?;
        Self::described(Self {
            file,
            reader: GridReader::Grib(index),
            fields,
            source: None,
            report,
        })
    }

    /// Whether it holds none of the quantities that are read, as a CDS archive's second file may not.
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    fn described(mut self) -> Result<Self> {
        let mut stamps =
            self.fields.iter().flat_map(|field| [Some(field.valid), field.issued]).flatten();
        ensure!(
            stamps.all(|time| limits::is_in_years(time as f64)),
            "a time lies outside the years 1800 to 2100"
        );
        let times: BTreeSet<_> =
            self.fields.iter().filter_map(|it| Hour::nearest(it.valid)).collect();
        let starts_month = |time: &Hour| time.civil().day() == 1 && time.of_day() == 0;
        ensure!(times.len() < 2 || !times.iter().all(starts_month), MONTHLY);
        self.report.rows = times.len();
        let extents: BTreeSet<_> = self.axes().map(Axes::to_string).collect();
        self.report.notes.extend(extents);
        if let Some((first, last)) = times.first().zip(times.last()) {
            self.report.notes.push(format!("valid from {first} to {last}"));
        }
        let forecasts = self.fields.iter().filter(|it| it.issued.is_some_and(|at| at < it.valid));
        let runs: BTreeSet<_> = forecasts.filter_map(|it| Hour::nearest(it.issued?)).collect();
        if let Some(last) = runs.last() {
            self.report.notes.push(format!("forecast runs: {}, the last from {last}", runs.len()));
        }
        let models: BTreeSet<_> = self.fields.iter().filter_map(|field| field.model).collect();
        let names: BTreeSet<_> = models.into_iter().filter_map(GribModel::name).collect();
        if !names.is_empty() {
            self.report.notes.push(format!("source: {}", some_of(names)));
        }
        Ok(self)
    }

    fn source_of(&self, field: &GridField) -> Option<Arc<str>> {
        self.source.clone().or_else(|| field.model?.name())
    }

    fn axes(&self) -> Box<dyn Iterator<Item = &Axes> + '_> {
        match &self.reader {
            GridReader::NetCdf(variables) => {
                Box::new(variables.iter().map(|described| &described.shape.axes))
            }
            GridReader::Grib(index) => Box::new(index.grids.iter().map(|grid| &grid.axes)),
        }
    }

    fn path(&self) -> &Path {
        &self.report.path
    }

    fn scan(&self, stations: &[Option<Location>], sink: &mut Sink) -> Result<()> {
        match &self.reader {
            GridReader::NetCdf(variables) => {
                netcdf_fields::scan(self.file.path(), variables, stations, sink)
            }
            GridReader::Grib(index) => {
                grib::scan(self.file.path(), index, &self.fields, stations, sink)
            }
        }
    }
}

/// Whether a netCDF file has latitude and longitude axes.
pub fn is_grid(file: &netcdf::File) -> bool {
    netcdf_axes::has_axes(file)
}
