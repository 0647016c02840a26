//! Analyses and forecasts on latitude-longitude grids, read at the cells round each station.
//!
//! A file is surveyed first, so that the result can be allocated once and filled in place.

pub mod sample;

mod cells;
mod grib;
mod netcdf_axes;
mod netcdf_fields;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Result, ensure};
use stationcast_data::{CELLS, Hour, Location};

use crate::unpack::OnDisk;
use crate::{FileReport, limits};
use cells::Axes;

/// The first four are `GridVariable`'s, in its order and units. The others serve guidance only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Quantity {
    U10,
    V10,
    T2m,
    Msl,
    Speed,
    Direction,
}

impl Quantity {
    const ALL: [Self; 6] =
        [Self::U10, Self::V10, Self::T2m, Self::Msl, Self::Speed, Self::Direction];

    fn name(self) -> &'static str {
        ["u10", "v10", "t2m", "msl", "wind_speed", "wind_direction"][self as usize]
    }
}

/// One quantity at one time. Times are Unix seconds.
#[derive(Clone, Copy, Debug)]
struct Field {
    quantity: Quantity,
    valid: i64,
    /// When its run started, if the file says.
    issued: Option<i64>,
    /// ERA5's early release, which gives way to the final one.
    preliminary: bool,
}

/// Takes a field's number, a station's number and cells, NaN where there is no value.
type Sink<'a> = dyn FnMut(usize, usize, &[f32; CELLS]) + 'a;

enum Reader {
    NetCdf(Vec<netcdf_fields::Source>),
    Grib(grib::Index),
}

/// A surveyed file.
pub struct GridFile {
    file: OnDisk,
    reader: Reader,
    fields: Vec<Field>,
    pub report: FileReport,
}

impl GridFile {
    pub fn netcdf(open: &netcdf::File, file: OnDisk) -> Result<Self> {
        let mut report = FileReport { format: "netCDF grid".into(), ..FileReport::default() };
        let (sources, fields) = netcdf_fields::survey(open, &mut report)?;
        Self::described(Self { file, reader: Reader::NetCdf(sources), fields, report })
    }

    pub fn grib(file: OnDisk) -> Result<Self> {
        let mut report = FileReport::default();
        let (index, fields) = grib::survey(file.path(), &mut report)?;
        Self::described(Self { file, reader: Reader::Grib(index), fields, report })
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
        Ok(self)
    }

    fn axes(&self) -> Box<dyn Iterator<Item = &Axes> + '_> {
        match &self.reader {
            Reader::NetCdf(sources) => Box::new(sources.iter().map(|source| &source.shape.axes)),
            Reader::Grib(index) => Box::new(index.grids.iter().map(|grid| &grid.axes)),
        }
    }

    fn path(&self) -> &Path {
        &self.report.path
    }

    fn scan(&self, stations: &[Option<Location>], sink: &mut Sink) -> Result<()> {
        match &self.reader {
            Reader::NetCdf(sources) => {
                netcdf_fields::scan(self.file.path(), sources, stations, sink)
            }
            Reader::Grib(index) => {
                grib::scan(self.file.path(), index, &self.fields, stations, sink)
            }
        }
    }
}

const IRREGULAR: &str =
    "it is not on a regular latitude-longitude grid; regrid it, for example with `cdo remapbil`";
const MONTHLY: &str =
    "the file holds monthly means; hourly, 3-hourly or 6-hourly fields are needed";

/// Whether a netCDF file has latitude and longitude axes.
pub fn is_grid(file: &netcdf::File) -> bool {
    netcdf_axes::has_axes(file)
}
