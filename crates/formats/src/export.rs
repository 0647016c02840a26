//! The files that `ingest` writes.

use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail};
use stationcast_data::{CENTRE_CELL, Dataset, GridVariable, Readings, Station, Variable, atomic};

use crate::nc::store;
use crate::parsed::{SPREAD_ENDING, UNDATED};
use crate::spreadsheet_text;

/// Writes a table (`.csv`) or everything (`.nc`), whole or not at all.
pub fn write_ingest(data: &Dataset, path: &Path) -> Result<()> {
    match path.extension().map(|extension| extension.to_ascii_lowercase()) {
        Some(extension) if extension == "csv" => atomic::write_with(path, |out| table(data, out)),
        Some(extension) if extension == "nc" => atomic::replace(path, |to| store::write(data, to)),
        _ => bail!("cannot write {}: the name must end in .csv or .nc", path.display()),
    }
}

fn table(data: &Dataset, out: &mut dyn Write) -> Result<()> {
    let stations = data.stations();
    let variables = variables_in(stations.iter().map(|station| &station.readings));
    let has_grid = stations.iter().any(|station| !station.grid.is_empty());
    let grid = if has_grid { &GridVariable::ALL[..] } else { &[] };

    let mut header = vec!["station".to_owned(), "time".to_owned()];
    header.extend(variables.iter().map(Variable::to_string));
    header.extend(grid.iter().map(|variable| format!("grid_{}", variable.name())));
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(header)?;
    for station in stations {
        rows(station, &variables, grid, &mut writer)?;
    }
    Ok(writer.flush()?)
}

fn rows(
    station: &Station,
    variables: &[Variable],
    grid: &[GridVariable],
    writer: &mut csv::Writer<&mut dyn Write>,
) -> Result<()> {
    let observed = station.readings.period().into_iter().flat_map(|(a, b)| a.through(b, 1));
    let mut hours: Vec<_> = observed.chain(station.grid.times().iter().copied()).collect();
    hours.sort();
    hours.dedup();
    let id = spreadsheet_text(&station.id);
    let (mut values, mut cell) = (Vec::new(), String::new());
    for hour in hours {
        values.clear();
        values.extend(variables.iter().map(|&variable| station.readings[variable].get(hour)));
        let frame = station.grid.get(hour);
        values.extend(grid.iter().map(|&variable| {
            let value = frame?[variable as usize][CENTRE_CELL];
            let per_unit = if variable == GridVariable::Msl { 100.0 } else { 1.0 };
            value.is_finite().then_some(value / per_unit)
        }));
        if values.iter().all(Option::is_none) {
            continue;
        }
        writer.write_field(&*id)?;
        writer.write_field(hour.to_string())?;
        write_values(&values, &mut cell, writer)?;
    }
    Ok(())
}

/// Writes every run as a table that `--guidance` reads back, whole or not at all.
pub fn write_guidance(data: &Dataset, path: &Path) -> Result<()> {
    let sources = || {
        data.stations()
            .iter()
            .flat_map(|it| it.guidance.sources().iter().map(move |source| (it, source)))
    };
    let variables = variables_in(sources().flat_map(|(_, it)| it.runs()).map(|run| &run.readings));
    let is_spread = |variable: &Variable| {
        sources().flat_map(|(_, it)| it.runs()).any(|run| !run.spread[*variable].is_empty())
    };
    let spreads: Vec<_> = Variable::ALL.into_iter().filter(is_spread).collect();
    let spread_columns: Vec<_> = spreads.iter().map(|it| format!("{it}{SPREAD_ENDING}")).collect();
    let placed = sources().any(|(_, it)| it.location.is_some() || it.elevation.is_some());
    let place_columns = if placed { &["latitude", "longitude", "elevation"][..] } else { &[] };
    atomic::write_with(path, |out| {
        let mut writer = csv::Writer::from_writer(out);
        let keys = ["source", "station", "issue_time"].iter().chain(place_columns).copied();
        let names =
            variables.iter().map(|it| it.name()).chain(spread_columns.iter().map(String::as_str));
        writer.write_record(keys.chain(["time"]).chain(names))?;
        let mut cell = String::new();
        for (station, source) in sources() {
            let place = [
                source.location.map(|at| at.latitude.to_string()),
                source.location.map(|at| at.longitude.to_string()),
                source.elevation.map(|metres| metres.to_string()),
            ];
            let place = place.map(Option::unwrap_or_default);
            let names = [spreadsheet_text(&source.name), spreadsheet_text(&station.id)];
            let undated =
                if source.runs().iter().any(|run| run.issued.is_some()) { UNDATED } else { "" };
            for run in source.runs() {
                let issued = run.issued.map_or(undated.to_owned(), |start| start.to_string());
                for hour in run.readings.period().into_iter().flat_map(|(a, b)| a.through(b, 1)) {
                    let means = variables.iter().map(|&it| run.readings[it].get(hour));
                    let values: Vec<_> =
                        means.chain(spreads.iter().map(|&it| run.spread[it].get(hour))).collect();
                    if values.iter().all(Option::is_none) {
                        continue;
                    }
                    for key in [&*names[0], &names[1], &issued] {
                        writer.write_field(key)?;
                    }
                    place[..place_columns.len()]
                        .iter()
                        .try_for_each(|it| writer.write_field(it))?;
                    writer.write_field(hour.to_string())?;
                    write_values(&values, &mut cell, &mut writer)?;
                }
            }
        }
        Ok(writer.flush()?)
    })
}

/// Temperature, wind speed, and the others that have a value.
fn variables_in<'a>(readings: impl Iterator<Item = &'a Readings> + Clone) -> Vec<Variable> {
    let wanted = |variable: &Variable| {
        matches!(variable, Variable::Temperature | Variable::WindSpeed)
            || readings.clone().any(|readings| !readings[*variable].is_empty())
    };
    Variable::ALL.into_iter().filter(wanted).collect()
}

/// Ends a row. `cell` is room to format in.
fn write_values(
    values: &[Option<f32>],
    cell: &mut String,
    writer: &mut csv::Writer<impl Write>,
) -> Result<()> {
    for value in values {
        cell.clear();
        if let Some(value) = value {
            // The shortest text that reads back to the same number; adding zero unsigns a zero.
            write!(cell, "{}", value + 0.0)?;
        }
        writer.write_field(&cell)?;
    }
    Ok(writer.write_record(None::<&[u8]>)?)
}
