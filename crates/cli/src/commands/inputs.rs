//! The flags that name input files and say how to read them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};
use stationcast_core::{Unit, Variable};
use stationcast_engine::{Observations, Scope};
use stationcast_formats::{
    DateOrder, FileReport, GuidanceFile, Hints, InputFiles, Place, Role, Zone,
};

use crate::console::WrongCall;

#[derive(Args, Debug)]
#[command(next_help_heading = "Inputs")]
pub struct Inputs {
    /// Observation files, folders of them, files written by `ingest`, or - for standard input
    #[arg(value_name = "OBS")]
    observations: Vec<PathBuf>,
    /// A table of station,latitude,longitude, or NOAA's isd-history.csv
    #[arg(long, value_name = "FILE")]
    stations: Option<PathBuf>,
    /// Degrees north of a lone station
    #[arg(long, value_name = "DEGREES", requires = "longitude", allow_negative_numbers = true)]
    latitude: Option<f64>,
    /// Its degrees east
    #[arg(long, value_name = "DEGREES", requires = "latitude", allow_negative_numbers = true)]
    longitude: Option<f64>,
    /// Its height above sea level
    #[arg(long, value_name = "METRES", requires = "latitude", allow_negative_numbers = true)]
    elevation: Option<f64>,
    /// ERA5 or another reanalysis, as netCDF or GRIB; repeatable
    #[arg(long, value_name = "FILE")]
    grid: Vec<PathBuf>,
    /// A weather model's forecast, as a table, netCDF or GRIB; NAME= names its source; repeatable
    #[arg(long, value_name = "[NAME=]FILE", value_parser = PathBufValueParser::new().try_map(guidance))]
    guidance: Vec<GuidanceFile>,
    #[command(flatten)]
    hints: HintFlags,
}

#[derive(Args, Debug)]
struct HintFlags {
    /// The zone of stamps that state none: an IANA name or an offset such as -05:00
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    time_zone: Option<Zone>,
    /// How to read dates such as 01/02/2024: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// Names a column by its header or number, such as temperature=TA_2M; repeatable
    #[arg(long, value_name = "WHAT=NAME", value_parser = column)]
    column: Vec<(Role, String)>,
    /// The unit of a column that states none, such as temperature=F; repeatable
    #[arg(long, value_name = "WHAT=UNIT", value_parser = unit)]
    unit: Vec<(Variable, Unit)>,
    /// The id for tables with no station column [default: the file's name]
    #[arg(long, value_name = "ID")]
    station_id: Option<String>,
    /// A file that describes your logger's tables, or the name of a built-in profile
    #[arg(long, value_name = "FILE|NAME")]
    profile: Option<PathBuf>,
}

impl Inputs {
    pub fn files(&self) -> InputFiles {
        InputFiles {
            observations: self.observations.clone(),
            stations: self.stations.clone(),
            place: self.latitude.zip(self.longitude).map(|(latitude, longitude)| Place {
                latitude,
                longitude,
                elevation: self.elevation,
            }),
            grids: self.grid.clone(),
            guidance: self.guidance.clone(),
            hints: self.hints.hints(),
            ..InputFiles::default()
        }
    }

    pub fn read(&self, scope: &Scope) -> Result<Observations> {
        read(&self.files(), scope)
    }
}

/// Reads and checks everything, and logs the doubts.
pub fn read(files: &InputFiles, scope: &Scope) -> Result<Observations> {
    if files.observations.is_empty() {
        bail!(WrongCall("name at least one file or folder of observations".into()));
    }
    Ok(Observations::read(files, scope)?.logged())
}

/// Fails if `out` is one of the files that were read, or the archive that held one.
pub fn refuse_to_replace<'a>(
    out: &Path,
    inputs: impl IntoIterator<Item = &'a FileReport>,
) -> Result<()> {
    let Some(target) = out.canonicalize().ok().filter(|target| target.is_file()) else {
        return Ok(());
    };
    let on_disk =
        |input: &FileReport| input.path.ancestors().find_map(|path| path.canonicalize().ok());
    if inputs.into_iter().filter_map(on_disk).any(|input| input == target) {
        bail!(WrongCall(format!("the output {} is also an input", out.display())));
    }
    Ok(())
}

impl HintFlags {
    fn hints(&self) -> Hints {
        Hints {
            time_zone: self.time_zone.clone(),
            date_order: self.date_order,
            station_id: self.station_id.clone(),
            columns: self.column.iter().cloned().collect(),
            units: self.unit.iter().copied().collect(),
            profile: self.profile.clone(),
        }
    }
}

pub fn guidance(text: PathBuf) -> Result<GuidanceFile> {
    GuidanceFile::parse(text, Path::exists)
}

fn column(text: &str) -> Result<(Role, String)> {
    let (role, name) = text.split_once('=').context("write it like temperature=TA_2M")?;
    Ok((role.parse()?, name.to_owned()))
}

fn unit(text: &str) -> Result<(Variable, Unit)> {
    let (role, unit) = text.split_once('=').context("write it like temperature=F")?;
    match (role.parse()?, unit.parse::<Unit>()?) {
        (Role::Value(variable), unit) if unit.meant_for(variable).is_some() => Ok((variable, unit)),
        (role, unit) => bail!("{unit} is not a unit of {role}"),
    }
}
