//! Which variable of a netCDF grid holds a quantity, and in what form.

use anyhow::{Result, bail};
use netcdf::{File, Variable};
use stationcast_core::Unit;
use stationcast_core::spelling::squash;

use crate::grids::field::{GRAVITY, GridParameter};
use crate::nc;

/// For each [`GridParameter`], its squashed names and then its standard names.
#[rustfmt::skip]
const NAMES: [(&str, &[&str]); GridParameter::COUNT] = [
    ("u10 10u var165 var10u u10m uas ugrd10maboveground ugrd10m 10mucomponentofwind ucomponentofwindheightaboveground xwind10m", &["eastward_wind", "x_wind", "grid_eastward_wind"]),
    ("v10 10v var166 var10v v10m vas vgrd10maboveground vgrd10m 10mvcomponentofwind vcomponentofwindheightaboveground ywind10m", &["northward_wind", "y_wind", "grid_northward_wind"]),
    ("t2m 2t var167 var2t tas tmp2maboveground tmp2m 2mtemperature temperature2m airtemperature2m temperatureheightaboveground airtemperature temperature t2", &["air_temperature"]),
    ("msl var151 varmsl prmsl psl slp mslp prmslmeansealevel prmslmsl meansealevelpressure pressurereducedtomslmsl pmsl mslma mslmameansealevel mslpmapssystemreductionmsl mslet msletmeansealevel", &["air_pressure_at_mean_sea_level", "air_pressure_at_sea_level"]),
    ("si10 10si var207 ws10 sp10m windspeed10m 10mwindspeed wind10maboveground windspeedheightaboveground sfcwind windspeed", &["wind_speed"]),
    ("wdir10 10wdir dd10m winddirection10m wdir10maboveground winddirectionfromwhichblowingheightaboveground winddirection", &["wind_from_direction"]),
    ("fg10 10fg i10fg gust gustsurface windspeedofgust windspeedgustsurface vmax10m wsgsmax", &["wind_speed_of_gust"]),
    ("d2m 2d var168 dpt2maboveground dpt2m td2m 2mdewpointtemperature dewpointtemperatureheightaboveground", &["dew_point_temperature"]),
    ("r2 2r rh2maboveground rh2m relativehumidity2m relhum2m hurs relativehumidityheightaboveground", &["relative_humidity"]),
    ("tcc var164 clct clt cloudareafraction totalcloudcover tcdcentireatmosphere totalcloudcoverentireatmosphere", &[]),
    ("tp var228 totprec totalprecipitation precipitationamountacc apcpsurface precipitationamount", &[]),
    ("orog orography hsurf hgtsurface geopotentialheightsurface surfacegeopotential geopotentialatsurface hgt z", &["surface_altitude", "surface_geopotential"]),
    ("sp var134 varsp ps psfc pressfc pressuresurface surfacepressure surfaceairpressure", &["surface_air_pressure"]),
];

pub fn find(file: &File, parameter: GridParameter) -> Option<Variable<'_>> {
    let (names, standard) = NAMES[parameter as usize];
    let rank = |variable: &Variable| {
        let name = squash(&variable.name());
        let listed = names.split(' ').position(|known| known == name);
        // A standard name is the same at every level, so it counts only where no level is in sight.
        let words = ["long_name", "cell_methods", "coordinates"]
            .map(|it| nc::text(variable, it).unwrap_or_default());
        let words = format!("{name} {} {}", words.join(" "), nc::dimensions(variable).join(" "))
            .to_lowercase();
        let elsewhere =
            ["lev", "isobaric", "pressure", "hybrid", "sigma", "max", "min", "100", "850", "500"];
        let elsewhere = elsewhere.iter().any(|word| words.contains(word));
        let from_grib = nc::text(variable, "GRIB_typeOfLevel").is_some();
        let labelled = nc::has_standard_name(variable, standard)
            && (parameter.is_pressure() || !(elsewhere || from_grib));
        let at_any_level = ["airtemperature", "temperature", "windspeed", "hgt", "z"];
        let on_ground = nc::text(variable, "GRIB_typeOfLevel").is_none_or(|it| it == "surface");
        listed
            .filter(|_| !(elsewhere && at_any_level.contains(&name.as_str())))
            .filter(|_| parameter != GridParameter::Orography || on_ground)
            .or(labelled.then_some(usize::MAX))
    };
    file.variables()
        .filter_map(|it| Some((rank(&it)?, it)))
        .filter(|(_, it)| !is_aloft(file, it, parameter))
        .min_by_key(|(rank, _)| *rank)
        .map(|(_, it)| it)
}

/// Whether a lone vertical coordinate puts `variable` away from where `parameter` is measured.
fn is_aloft(file: &File, variable: &Variable, parameter: GridParameter) -> bool {
    let listed = nc::text(variable, "coordinates").unwrap_or_default();
    let names = listed.split_whitespace().map(str::to_owned).chain(nc::dimensions(variable));
    let mut lone = names.filter_map(|name| file.variable(&name)).filter(|it| it.len() == 1);
    !parameter.is_pressure()
        && lone.any(|level| {
            let units = nc::text(&level, "units").unwrap_or_default();
            let is_pressure = units
                .parse::<Unit>()
                .is_ok_and(|unit| unit.suits(stationcast_core::Variable::Pressure));
            let is_height = units == "m"
                && (nc::is_called(&level, &["height"])
                    || squash(&level.name()).starts_with("height"));
            // A file of several quantities may list both 2 m and 10 m for each.
            is_pressure || (is_height && nc::numbers(&level).is_ok_and(|metres| metres[0] > 15.0))
        })
}

/// Whether a wind component follows the grid's axes; `None` if the file does not say.
pub fn follows_grid(file: &File, variable: &Variable) -> Option<bool> {
    if let Some(flag) = nc::attribute_numbers(variable, "GRIB_uvRelativeToGrid").first() {
        return Some(*flag == 1.0);
    }
    let along = ["x_wind", "y_wind", "grid_eastward_wind", "grid_northward_wind"];
    let name = variable.name();
    let is_wrf = file.attribute("MAP_PROJ").is_some() && ["U10", "V10"].contains(&name.as_str());
    if is_wrf
        || nc::has_standard_name(variable, &along)
        || along.iter().any(|it| name.starts_with(it))
    {
        return Some(true);
    }
    // cfgrib gives these names whichever way the components point.
    let compass = nc::has_standard_name(variable, &["eastward_wind", "northward_wind"]);
    (compass && variable.attribute("GRIB_paramId").is_none()).then_some(false)
}

/// How a variable's values become m/s, °C, Pa, %, mm and metres.
#[derive(Clone, Copy)]
pub struct Conversion {
    parameter: GridParameter,
    pub unit: Option<Unit>,
    /// For a unit that tables do not have.
    factor: f64,
}

impl Conversion {
    pub fn of(variable: &Variable, parameter: GridParameter) -> Result<Self> {
        use stationcast_core::Variable::{
            CloudCover, Precipitation, Pressure, Temperature, WindDirection, WindSpeed,
        };
        let text = nc::text(variable, "units").unwrap_or_default();
        let plain = Self { parameter, unit: None, factor: 1.0 };
        let like = match parameter {
            GridParameter::U10
            | GridParameter::V10
            | GridParameter::Speed
            | GridParameter::Gust => WindSpeed,
            GridParameter::T2m | GridParameter::DewPoint => Temperature,
            GridParameter::Humidity | GridParameter::Cloud | GridParameter::Precipitation
                if text.is_empty() =>
            {
                bail!("it states no unit")
            }
            GridParameter::Humidity | GridParameter::Cloud => CloudCover,
            GridParameter::Precipitation if text == "m" => {
                return Ok(Self { factor: 1000.0, ..plain });
            }
            GridParameter::Precipitation => Precipitation,
            GridParameter::Msl | GridParameter::SurfacePressure => Pressure,
            GridParameter::Direction => WindDirection,
            GridParameter::Orography => match squash(&text).as_str() {
                "m2s2" => return Ok(Self { factor: GRAVITY.recip(), ..plain }),
                "m" | "gpm" | "meter" | "meters" | "metre" | "metres" => return Ok(plain),
                _ => bail!("{text:?} is no known unit of height"),
            },
        };
        match nc::unit(&text, like) {
            _ if text.is_empty() => Ok(plain),
            Some(unit) => Ok(Self { unit: Some(unit), ..plain }),
            None => bail!("{text:?} is no known unit of {like}"),
        }
    }

    /// Where no unit is stated, kelvin and Pa lie far from °C and hPa.
    pub fn value(self, value: f64) -> f64 {
        let is_pressure = self.parameter.is_pressure();
        match (self.parameter, self.unit) {
            (_, Some(Unit::Pascals)) if is_pressure => value,
            (_, Some(unit)) if is_pressure => unit.to_base(value) * 100.0,
            (_, Some(unit)) => unit.to_base(value),
            (GridParameter::T2m | GridParameter::DewPoint, None) if value > 150.0 => {
                Unit::Kelvin.to_base(value)
            }
            (_, None) if is_pressure && value < 2000.0 => value * 100.0,
            (_, None) => value * self.factor,
        }
    }

    pub fn spread(self, spread: f64) -> f64 {
        self.value(spread) - self.value(0.0)
    }
}
