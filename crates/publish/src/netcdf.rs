//! Forecasts as a CF `timeSeries` file.
//!
//! With one issue time the dimensions are `(station, time)`. With several, valid times repeat at a
//! station, which CF does not allow within a series. Each forecast is then a series of its own,
//! and the dimensions are `(series, lead)`.

use std::path::Path;

use anyhow::{Result, ensure};
use netcdf::{FileMut, VariableMut};
use stationcast_core::{
    Call, CaseForecast, Credit, Event, QUANTILE_LEVELS, Station, Target, Warning, stats,
};

use crate::Product;
use crate::product::rounded;
use crate::table::Figure;

const TIME_UNITS: &str = "hours since 1970-01-01 00:00:00";
/// netCDF's own mark of a missing double.
const UNKNOWN: f64 = 9.969_209_968_386_869e36;
const NO_CALL: i8 = -1;
/// To a degree or a m/s, in a compact file. A power of two leaves zero bits, which compress well.
const COMPACT_STEPS: f32 = 128.0;
/// Higher levels take much longer and gain little.
const DEFLATE_LEVEL: i32 = 1;

struct Writer<'a> {
    file: FileMut,
    product: &'a Product<'a>,
    single_issue: bool,
    compact: bool,
    dimensions: [&'static str; 2],
    /// CF allows no gap in a coordinate, so a place that some station lacks is plain data.
    coordinates: String,
}

pub(crate) fn write(product: &Product<'_>, path: &Path, compact: bool) -> Result<()> {
    let cases = &product.forecast.cases;
    ensure!(!cases.is_empty(), "there is no forecast");
    let single_issue = cases.iter().all(|case| case.issue == cases[0].issue);
    let dimensions = if single_issue { ["station", "time"] } else { ["series", "lead"] };
    let mut file = stationcast_formats::create_netcdf(path)?;
    file.add_dimension(dimensions[0], cases.len())?;
    file.add_dimension(dimensions[1], product.forecast.horizon)?;
    let coordinates = "time forecast_reference_time forecast_period station_id".to_owned();
    let mut writer = Writer { file, product, single_issue, compact, dimensions, coordinates };
    writer.identity()?;
    writer.stations()?;
    writer.times()?;
    product.forecast.targets.iter().try_for_each(|&target| writer.target(target))?;
    (0..).zip(product.calls.events()).try_for_each(|(index, event)| writer.event(index, event))?;
    Ok(writer.file.close()?)
}

fn describe(variable: &mut VariableMut<'_>, attributes: &[(&str, &str)]) -> Result<()> {
    for &(name, value) in attributes {
        variable.put_attribute(name, value)?;
    }
    Ok(())
}

/// The C library cannot hold a NUL.
fn storable(text: &str) -> String {
    text.replace('\0', " ")
}

impl Writer<'_> {
    fn identity(&mut self) -> Result<()> {
        let model = &self.product.forecast.model;
        let program = concat!("stationcast ", env!("CARGO_PKG_VERSION"));
        for (name, value) in [
            ("Conventions", "CF-1.8"),
            ("title", "Hourly weather forecasts at stations"),
            ("source", &format!("{program}, model {} ({})", model.name, model.id)),
            ("history", &format!("Written by {program}")),
            ("model_name", &model.name),
            ("model_id", &model.id),
        ] {
            self.file.add_attribute(name, storable(value))?;
        }
        let credits = &self.product.data.credits;
        if !credits.is_empty() {
            self.file.add_attribute("acknowledgement", Credit::listed(credits))?;
        }
        Ok(())
    }

    fn stations(&mut self) -> Result<()> {
        let role = ("cf_role", "timeseries_id");
        let id = [("long_name", "station id"), ("standard_name", "platform_id"), role];
        self.text("station_id", &id[..2 + usize::from(self.single_issue)], &|case, _| {
            case.station.clone()
        })?;
        if !self.single_issue {
            let attributes = [("long_name", "station id and issue time"), role];
            self.text("series_id", &attributes, &|case, _| {
                format!("{} {}", case.station, case.issue)
            })?;
        }
        let name = [("long_name", "station name"), ("standard_name", "platform_name")];
        self.text("station_name", &name, &|_, station| station.name.clone().unwrap_or_default())?;
        let warnings = [("long_name", "how the forecast is degraded")];
        let product = self.product;
        self.text("warnings", &warnings, &|case, _| Warning::joined(product.warnings(case)))?;

        type Read = fn(&Station) -> Option<f64>;
        let places: [(&str, &str, &str, Read); 3] = [
            ("latitude", "latitude", "degrees_north", |s| Some(s.location?.latitude)),
            ("longitude", "longitude", "degrees_east", |s| Some(s.location?.longitude)),
            ("elevation", "surface_altitude", "m", |s| s.elevation.map(f64::from)),
        ];
        for (name, standard_name, units, read) in places {
            let cases = self.product.forecast.cases.iter();
            let values = cases.map(|case| read(&self.product.station(&case.station)));
            let values: Vec<_> = values.map(|value| value.unwrap_or(UNKNOWN)).collect();
            let mut variable = self.file.add_variable::<f64>(name, &self.dimensions[..1])?;
            if values.contains(&UNKNOWN) {
                variable.set_fill_value(UNKNOWN)?;
            } else {
                self.coordinates += &format!(" {name}");
            }
            let attributes =
                [("standard_name", standard_name), ("long_name", name), ("units", units)];
            describe(&mut variable, &attributes)?;
            variable.put_values(&values, ..)?;
        }
        // A CF time series must have a place.
        if self.coordinates.contains("latitude") {
            self.file.add_attribute("featureType", "timeSeries")?;
        }
        Ok(())
    }

    fn text(
        &mut self,
        name: &str,
        attributes: &[(&str, &str)],
        read: &dyn Fn(&CaseForecast, &Station) -> String,
    ) -> Result<()> {
        let mut variable = self.file.add_string_variable(name, &self.dimensions[..1])?;
        describe(&mut variable, attributes)?;
        let text =
            |case: &CaseForecast| storable(&read(case, &self.product.station(&case.station)));
        stationcast_formats::put_strings(
            &mut variable,
            self.product.forecast.cases.iter().map(text),
        )
    }

    fn times(&mut self) -> Result<()> {
        let forecast = self.product.forecast;
        // One issue time makes the reference time a scalar and the valid time a plain coordinate.
        let shared = usize::from(self.single_issue);
        let cases = if self.single_issue { &forecast.cases[..1] } else { &forecast.cases };
        let issues: Vec<i32> = cases.iter().map(|case| case.issue.0).collect();
        let leads: Vec<i32> = (1..=forecast.horizon as i32).collect();
        let valid = issues.iter().flat_map(|issue| leads.iter().map(move |lead| issue + lead));
        let valid: Vec<i32> = valid.collect();
        for (name, dimensions, units, values) in [
            ("time", &self.dimensions[shared..], TIME_UNITS, &valid),
            ("forecast_reference_time", &self.dimensions[shared..1], TIME_UNITS, &issues),
            ("forecast_period", &self.dimensions[1..], "hours", &leads),
        ] {
            let mut variable = self.file.add_variable::<i32>(name, dimensions)?;
            let long_name = name.replace('_', " ");
            describe(
                &mut variable,
                &[("standard_name", name), ("long_name", &long_name), ("units", units)],
            )?;
            if units == TIME_UNITS {
                variable.put_attribute("calendar", "standard")?;
            }
            if name == "time" {
                variable.put_attribute("axis", "T")?;
            }
            variable.put_values(values, ..)?;
        }
        Ok(())
    }

    /// Every case's leads, NaN where `read` has none; `None` if it has none at all.
    fn gather(&self, read: &dyn Fn(&CaseForecast) -> Option<Vec<f32>>) -> Option<Vec<f32>> {
        let forecast = self.product.forecast;
        let mut values = Vec::with_capacity(forecast.cases.len() * forecast.horizon);
        for (count, case) in (1..).zip(&forecast.cases) {
            values.extend(read(case).unwrap_or_default().into_iter().map(rounded));
            values.resize(count * forecast.horizon, f32::NAN);
        }
        values.iter().any(|value| !value.is_nan()).then_some(values)
    }

    fn field(&mut self, name: &str, attributes: &[(&str, &str)], values: &[f32]) -> Result<()> {
        let mut variable = self.file.add_variable::<f32>(name, &self.dimensions)?;
        variable.set_fill_value(f32::NAN)?;
        if self.compact {
            variable.set_compression(DEFLATE_LEVEL, true)?;
        }
        describe(&mut variable, attributes)?;
        variable.put_attribute("coordinates", self.coordinates.as_str())?;
        Ok(variable.put_values(values, ..)?)
    }

    fn coarsened(&self, mut values: Vec<f32>) -> Vec<f32> {
        if self.compact {
            let steps = |value: f32| stats::round(f64::from(value * COMPACT_STEPS)) as f32;
            values.iter_mut().for_each(|it| *it = steps(*it) / COMPACT_STEPS);
        }
        values
    }

    fn target(&mut self, target: Target) -> Result<()> {
        let spec = target.variable().spec();
        let (standard_name, units) = (spec.cf_name, spec.dimension.cf_unit());
        let words = standard_name.replace('_', " ");
        for figure in Figure::all(self.product, target) {
            let read = |case: &CaseForecast| {
                let hours = case.target(target)?;
                (0..hours.mean.len()).map(|lead| figure.at(hours, lead)).collect()
            };
            let Some(values) = self.gather(&read) else { continue };
            let (long_name, units) = match figure {
                Figure::Mean => (words.clone(), units),
                Figure::Quantile(at) => {
                    (format!("{} % quantile of {words}", QUANTILE_LEVELS[at]), units)
                }
                Figure::Wet => (format!("probability of {}", Event::wet_hour()), "1"),
            };
            let attributes =
                [("standard_name", standard_name), ("long_name", &long_name), ("units", units)];
            let attributes = &attributes[usize::from(!matches!(figure, Figure::Mean))..];
            // Most hours' rain is less than a step, and a day's sum would lose it.
            let values =
                if target == Target::PRECIPITATION { values } else { self.coarsened(values) };
            self.field(&figure.name(target), attributes, &values)?;
        }
        Ok(())
    }

    fn event(&mut self, index: usize, event: &Event) -> Result<()> {
        let Some(chances) = self.gather(&|case| self.product.chances(index, case)) else {
            return Ok(());
        };
        let (name, long_name) = (event.name(), format!("probability of {event}"));
        let attributes = [("long_name", long_name.as_str()), ("units", "1")];
        self.field(&format!("{name}_probability"), &attributes, &chances)?;

        let rules = self.product.calls;
        let call = |&chance: &f32| self.product.call(chance).map_or(NO_CALL, |it| it as i8);
        let calls: Vec<i8> = chances.iter().map(call).collect();
        let mut variable =
            self.file.add_variable::<i8>(&format!("{name}_call"), &self.dimensions)?;
        variable.set_fill_value(NO_CALL)?;
        if self.compact {
            variable.set_compression(DEFLATE_LEVEL, false)?;
        }
        let long_name = format!("call on {event} at a hit rate of {}", rules.hit_rate());
        let meanings = Call::ALL.map(Call::name).join(" ");
        let attributes = [
            ("long_name", &*long_name),
            ("flag_meanings", &meanings),
            ("coordinates", self.coordinates.as_str()),
        ];
        describe(&mut variable, &attributes)?;
        variable.put_attribute("flag_values", Call::ALL.map(|call| call as i8).to_vec())?;
        Ok(variable.put_values(&calls, ..)?)
    }
}
