//! CF `timeSeries` files: one station or many, as a matrix or a ragged array.

use anyhow::{Context, Result, bail, ensure};
use netcdf::File;
use stationcast_core::WarningKind::LostRows;
use stationcast_core::{Dimension, Setting, Unit, Variable};

use crate::records::parsed::{Origin, ParsedFile, Purpose, StationRecord};
use crate::records::reports::{NO_VALUES, RawReport};
use crate::records::sites::{self, SiteInfo};
use crate::tables::names;
use crate::{FileReport, Hints, Role, limits, nc};

/// What CF called the sea-level pressure before.
const OLDER_NAME: (Variable, &str) = (Variable::Pressure, "air_pressure_at_sea_level");

/// In place of a record or a report: CF lets a ragged array keep room for later entries.
const UNUSED: usize = usize::MAX;

pub fn is_series(file: &File) -> bool {
    let kind = nc::global(file, "featureType").and_then(nc::as_text);
    kind.is_some_and(|kind| kind.eq_ignore_ascii_case("timeSeries")) || id_variable(file).is_some()
}

fn id_variable(file: &File) -> Option<netcdf::Variable<'_>> {
    let has_role =
        |v: &netcdf::Variable| nc::text(v, "cf_role").is_some_and(|r| r == "timeseries_id");
    let named =
        || ["station_id", "station", "station_name"].iter().find_map(|name| file.variable(name));
    file.variables().find(has_role).or_else(named)
}

/// `fallback_id` is for a single station that the file does not name.
pub fn read(file: &File, fallback_id: &str, purpose: Purpose, hints: &Hints) -> Result<ParsedFile> {
    let reference = file.variables().find(|it| nc::is_called(it, &["forecast_reference_time"]));
    let origin = match (purpose, reference) {
        (Purpose::Observations | Purpose::Inspection, None) => Origin::Observed,
        (Purpose::Observations, Some(_)) => bail!("the file holds forecasts, not observations"),
        (_, None) => Origin::Run(None),
        (_, Some(reference)) => match nc::times(&reference)?[..] {
            [start] if limits::is_in_years(start) => Origin::run_from(start as i64),
            _ => bail!(
                "a file of station series must hold one run, with one forecast_reference_time"
            ),
        },
    };
    let mut records = stations(file, hints.station_id.as_deref().unwrap_or(fallback_id))?;
    records.iter_mut().for_each(|record| record.origin = origin);
    let mut report = FileReport { format: "CF timeSeries netCDF".into(), ..FileReport::default() };
    let time = file.variables().filter(nc::is_time).min_by_key(|it| !nc::is_called(it, &["time"]));
    let time = time.context("no variable has units like \"hours since 1970-01-01\"")?;
    let times = nc::times(&time)?;
    report.add_column(&time.name(), Role::Time.name(), nc::text(&time, "units"));

    let mut placing: Option<(Vec<String>, Vec<_>)> = None;
    for variable in Variable::ALL {
        let found = choose(file, variable, hints).and_then(|stored| {
            stored.map(|stored| Ok((unit(&stored, variable, hints)?, stored))).transpose()
        });
        let fits =
            |stored: &_| placing.as_ref().is_none_or(|(axes, _)| *axes == nc::dimensions(stored));
        let (unit, stored) = match found {
            Ok(Some(found)) if variable.is_modelled() || fits(&found.1) => found,
            Err(error) if variable.is_modelled() => return Err(error),
            Err(error) => {
                report.notes.push(format!("{variable} is left out: {error}"));
                continue;
            }
            Ok(_) => continue,
        };
        report.add_column(&stored.name(), variable.name(), Some(unit.to_string()));
        for record in &mut records {
            record.convention.units[variable as usize] = Some(unit);
        }
        let values = nc::numbers(&stored)?;
        let axes = nc::dimensions(&stored);
        let (known, places) = match placing.take() {
            Some(placing) => placing,
            None => (axes.clone(), place(file, &stored, &time, &times, &mut records)?),
        };
        ensure!(
            known == axes,
            "variable {} has dimensions {axes:?}, unlike the others' {known:?}",
            stored.name()
        );
        for (&(record, index), value) in places.iter().zip(values) {
            if let Some(record) = records.get_mut(record).filter(|it| index < it.reports.len()) {
                record.reports.set(index, variable, unit.to_base(value) as f32);
            }
        }
        placing = Some((known, places));
    }
    let (_, places) = placing.context(format!(
        "no variable has the standard name air_temperature or wind_speed; name one with {}",
        Setting::Column.of("temperature", "NAME")
    ))?;
    report.rows = records.iter().map(|record| record.reports.len()).sum();
    let entries = places.iter().filter(|(record, _)| *record != UNUSED).count();
    if report.rows < entries && time.dimensions().len() == 1 {
        report.bad_rows = entries - report.rows;
        report.warn(
            LostRows,
            format!("{} entries have no time between the years 1800 and 2100", report.bad_rows),
        );
    }
    Ok(ParsedFile { records, report, ..ParsedFile::default() })
}

/// One empty record for each station.
pub fn stations(file: &File, fallback_id: &str) -> Result<Vec<StationRecord>> {
    let ids = id_variable(file).map(|ids| nc::strings(&ids)).transpose()?;
    let anonymous = ids.is_none();
    let ids = ids.unwrap_or_else(|| vec![fallback_id.to_owned()]);
    let find = |names: &[&str]| {
        let mut called = file.variables().filter(|it| nc::is_called(it, names));
        called.find(|it| it.dimensions().first().map_or(1, netcdf::Dimension::len) == ids.len())
    };
    let numbers = |names| find(names).map_or(Ok(Vec::new()), |it| nc::numbers(&it));
    let (north, east) = (numbers(&["latitude", "lat"])?, numbers(&["longitude", "lon"])?);
    let heights = numbers(&["surface_altitude", "elevation", "altitude", "alt"])?;
    // For a single station, "height" is mostly the sensor's above the ground.
    let heights = if heights.is_empty() && ids.len() > 1 { numbers(&["height"])? } else { heights };
    let names = find(&["platform_name", "station_name", "stationname", "name"]);
    let names = names.map_or(Ok(Vec::new()), |it| nc::strings(&it))?;
    let record = |(at, station): (usize, &String)| {
        ensure!(!station.is_empty(), "station number {} has no id", at + 1);
        let site = SiteInfo {
            name: names.get(at).filter(|name| !name.is_empty()).cloned(),
            location: north
                .get(at)
                .zip(east.get(at))
                .and_then(|(&n, &e)| sites::location(n, e).ok()),
            elevation: heights.get(at).copied().and_then(sites::elevation),
        };
        Ok(StationRecord { station: station.clone(), anonymous, site, ..StationRecord::default() })
    };
    ids.iter().enumerate().map(record).collect()
}

/// Adds an empty report for each value of `source`, and says which record and report it is.
fn place(
    file: &File,
    stored: &netcdf::Variable,
    time: &netcdf::Variable,
    times: &[f64],
    records: &mut [StationRecord],
) -> Result<Vec<(usize, usize)>> {
    let (name, len, count) =
        (stored.name(), nc::bounded_len(stored, limits::VARIABLE_VALUES)?, records.len());
    let axes: Vec<_> =
        stored.dimensions().iter().filter(|axis| axis.len() != 1).map(|axis| axis.name()).collect();
    let time_first = axes.first() == nc::dimensions(time).first();
    let ragged = |attribute| {
        let here = |it: &netcdf::Variable| match attribute {
            "sample_dimension" => {
                nc::text(it, attribute).is_some_and(|axis| nc::dimensions(stored) == [axis])
            }
            _ => nc::text(it, attribute).is_some() && nc::dimensions(it) == nc::dimensions(stored),
        };
        file.variables().find(here).map(|it| nc::numbers(&it)).transpose()
    };
    let owners: Vec<usize> = if let Some(sizes) = ragged("sample_dimension")? {
        let runs =
            sizes.iter().enumerate().flat_map(|(at, &size)| std::iter::repeat_n(at, size as usize));
        let mut owners: Vec<_> = runs.take(len + 1).collect();
        owners.resize(len.max(owners.len()), UNUSED);
        owners
    } else if let Some(indices) = ragged("instance_dimension")? {
        let owner = |&index: &f64| {
            if index.is_nan() {
                UNUSED
            } else if index >= 0.0 {
                index as usize
            } else {
                count
            }
        };
        indices.iter().map(owner).collect()
    } else if count * times.len() == len && axes.len() <= 2 {
        (0..len).map(|at| if time_first { at % count } else { at / times.len() }).collect()
    } else if times.len() == len
        && time.dimensions().len() == 2
        && stored.dimensions()[0].len() == count
    {
        (0..len).map(|at| at / (len / count)).collect()
    } else if times.len() == len
        && time.dimensions().len() == 2
        && stored.dimensions()[1].len() == count
    {
        (0..len).map(|at| at % count).collect()
    } else {
        bail!(
            "variable {name} is not laid out by station and time; a grid belongs in {}",
            Setting::Grid
        );
    };
    let fits = times.len() == len || count * times.len() == len;
    ensure!(
        fits && owners.len() == len && owners.iter().all(|&owner| owner < count || owner == UNUSED),
        "the ragged array of variable {name} does not add up"
    );
    let place = |(at, owner): (usize, usize)| {
        let index = if times.len() == len {
            at
        } else if time_first {
            at / count
        } else {
            at % times.len()
        };
        if owner == UNUSED || !limits::is_in_years(times[index]) {
            return (owner, UNUSED);
        }
        let reports = &mut records[owner].reports;
        reports.push(RawReport { unix_seconds: times[index] as i64, values: NO_VALUES });
        (owner, reports.len() - 1)
    };
    Ok(owners.into_iter().enumerate().map(place).collect())
}

/// Several variables may share a standard name, and only one is the plain reading.
fn choose<'f>(
    file: &'f File,
    variable: Variable,
    hints: &Hints,
) -> Result<Option<netcdf::Variable<'f>>> {
    let role = Role::Value(variable);
    if let Some(named) = hints.columns.get(&role).and_then(|name| file.variable(name)) {
        return Ok(Some(named));
    }
    let rank = |stored: &netcdf::Variable| {
        let about =
            ["long_name", "cell_methods"].map(|name| nc::text(stored, name).unwrap_or_default());
        let about = about.join(" ").to_lowercase();
        let is_extreme =
            |text: &str| ["maximum", "minimum", "gust"].iter().any(|it| text.contains(it));
        let extreme = is_extreme(&about) && !is_extreme(variable.spec().cf_name);
        // All the totals of precipitation share one.
        let is_named_so =
            variable.dimension() != Dimension::Depth || variable == Variable::Precipitation;
        let standard = is_named_so && nc::has_standard_name(stored, &[variable.spec().cf_name])
            || variable == Variable::Precipitation
                && nc::has_standard_name(stored, &["precipitation_amount"])
            || variable == OLDER_NAME.0 && nc::has_standard_name(stored, &[OLDER_NAME.1]);
        let name =
            names::meaning(&stored.name()).filter(|it| it.role == role).map(|it| it.confidence);
        let unlabelled = nc::text(stored, "standard_name").is_none_or(|name| name == "unknown");
        let usable = !extreme
            && !stored.dimensions().is_empty()
            && (standard || (unlabelled && name.is_some()));
        usable.then_some((!standard, name.is_none(), name))
    };
    let mut found: Vec<_> = file.variables().filter_map(|it| Some((rank(&it)?, it))).collect();
    found.sort_by_key(|(rank, _)| *rank);
    if let [(first, a), (second, b), ..] = &found[..] {
        ensure!(
            first != second,
            "variables {} and {} could both be {variable}; choose with {}",
            a.name(),
            b.name(),
            Setting::Column.of(variable, "NAME")
        );
    }
    Ok(found.into_iter().next().map(|(_, stored)| stored))
}

fn unit(stored: &netcdf::Variable, variable: Variable, hints: &Hints) -> Result<Unit> {
    let text = nc::text(stored, "units").unwrap_or_default();
    let stated = nc::unit(&text, variable);
    let only =
        (variable.dimension() == Dimension::Angle && text.is_empty()).then_some(Unit::Degrees);
    stated
        .or(hints.units.get(&variable).and_then(|it| it.meant_for(variable)))
        .or(only)
        .with_context(|| {
            format!(
                "variable {}: {text:?} is no known unit of {variable}; state one with {}",
                stored.name(),
                Setting::Unit.of(variable, "UNIT")
            )
        })
}
