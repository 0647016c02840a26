//! The files that `ingest` writes.

use std::fmt::Write as _;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail};
use stationcast_data::{CENTRE_CELL, Dataset, GridVariable, Station, Variable, atomic};

use crate::nc::store;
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
    let wanted = |variable: &Variable| {
        matches!(variable, Variable::Temperature | Variable::WindSpeed)
            || stations.iter().any(|station| !station.readings[*variable].is_empty())
    };
    let variables: Vec<_> = Variable::ALL.into_iter().filter(wanted).collect();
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
        for value in &values {
            cell.clear();
            if let Some(value) = value {
                // The shortest text that reads back to the same number; adding zero unsigns a zero.
                write!(cell, "{}", value + 0.0)?;
            }
            writer.write_field(&cell)?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    Ok(())
}
