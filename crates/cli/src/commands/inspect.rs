//! `stationcast inspect`: what was understood of a file or folder.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, bail, ensure};
use clap::Args;
use stationcast_core::{
    Dataset, GuidanceSource, Series, Station, Variable, counted, quality, some_of,
};
use stationcast_engine::{BUILTIN, open_model};
use stationcast_formats::{FileReport, InputFiles, Loaded};
use stationcast_model::{MANIFEST, UNFINISHED};

use super::inputs::Inputs;
use crate::console::{self, WrongCall};

/// Stations, and columns that are left out, listed without `--all`.
const FEW: usize = 20;

/// Show what a data file or a model holds
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  stationcast inspect logger.csv --time-zone Europe/Berlin
  stationcast inspect obs/ --stations stations.csv --guidance gfs=runs/
  stationcast inspect builtin")]
#[command(mut_arg("observations", |arg| arg.value_name("PATH").help(PATHS)))]
pub struct Inspect {
    /// List every station and column, not only the first 20
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    inputs: Inputs,
}

const PATHS: &str =
    "Data files, folders of them, - for standard input, a model folder, or `builtin`";

impl Inspect {
    pub fn run(self) -> Result<()> {
        let files = self.inputs.files();
        let has_others = files.stations.is_some()
            || files.place.is_some()
            || !files.grids.is_empty()
            || !files.guidance.is_empty();
        let is_model = |path: &Path| {
            path.as_os_str() == BUILTIN
                || [MANIFEST, UNFINISHED].iter().any(|name| path.join(name).exists())
        };
        let loaded = match &files.observations[..] {
            [path] if is_model(path) && !has_others => {
                return print(&open_model(Some(path))?.to_string());
            }
            paths if paths.iter().any(|path| is_model(path)) => {
                bail!(WrongCall("inspect a model by itself".into()))
            }
            // Each file then has a role, and is read as a forecast would read it.
            _ if has_others => stationcast_formats::read(&files)?,
            [] => bail!(WrongCall("name a file, a folder or a model to inspect".into())),
            paths => stationcast_formats::survey_all(paths, &files.hints)?,
        };
        describe_data(loaded, &files, if self.all { usize::MAX } else { FEW })
    }
}

fn print(text: &str) -> Result<()> {
    Ok(writeln!(io::stdout(), "{}", console::inert(text).trim())?)
}

fn describe_data(mut loaded: Loaded, files: &InputFiles, listed: usize) -> Result<()> {
    stationcast_formats::log_warnings(&loaded.warnings);
    let mut lines = Vec::new();
    describe_files(&loaded.files, listed, &mut lines);
    describe_stations(&loaded.data, listed, &mut lines);
    let unserved = loaded.data.stations().iter().filter(|it| it.guidance.is_empty());
    if !files.guidance.is_empty() && unserved.clone().next().is_some() {
        lines.push(format!("\nno guidance serves: {}", some_of(unserved.map(|it| &it.id))));
    }
    if loaded.data.period().is_some() {
        let removed = quality::RemovalCounts::of_stations(&quality::check(&mut loaded.data));
        lines.push(format!("\nquality control removes: {removed}"));
    }
    if let Some((file, profile)) =
        loaded.files.iter().find_map(|it| Some((it, it.profile.as_ref()?)))
    {
        let name = file.path.file_name().unwrap_or_default();
        lines.push(format!("\n# The profile inferred from {name:?}. Save it from here on, and name it with --profile."));
        lines.push(profile.trim().to_owned());
    }
    print(&lines.join("\n"))?;
    for failure in &loaded.failures {
        log::warn!("{}: {}", failure.path.display(), failure.reason);
    }
    let failed = loaded.failures.len();
    let paths = some_of(files.observations.iter().map(|path| path.display().to_string()));
    ensure!(failed == 0, "{failed} of the files in {paths} cannot be read");
    Ok(())
}

/// Files that were read alike are described once.
fn describe_files(files: &[FileReport], listed: usize, lines: &mut Vec<String>) {
    let mut kinds: BTreeMap<Vec<String>, Vec<&FileReport>> = BTreeMap::new();
    for file in files {
        let mut about = vec![format!("  format: {}", file.format)];
        for column in &file.columns {
            let unit = column.unit.as_ref().map(|unit| format!(" ({unit})")).unwrap_or_default();
            about.push(format!("  {:<16} from {:?}{unit}", column.meaning, column.name));
        }
        if !file.left_out.is_empty() {
            let names: Vec<_> =
                file.left_out.iter().take(listed).map(|it| format!("{it:?}")).collect();
            let more = match file.left_out.len() - names.len() {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            about.push(format!("  {:<17}{}{more}", "left out", names.join(", ")));
        }
        about.extend(file.notes.iter().map(|note| format!("  {note}")));
        kinds.entry(about).or_default().push(file);
    }
    for (about, files) in kinds {
        let others =
            if files.len() > 1 { format!(" and {} more", files.len() - 1) } else { String::new() };
        lines.push(format!("\n{}{others}", files[0].path.display()));
        lines.extend(about);
        let sum = |count: fn(&FileReport) -> usize| files.iter().copied().map(count).sum::<usize>();
        let (rows, bad, flagged) = (sum(|it| it.rows), sum(|it| it.bad_rows), sum(|it| it.flagged));
        lines.push(format!("  rows or times: {rows}, with {bad} not read in full"));
        if flagged > 0 {
            lines.push(format!("  values left out because their producer flags them: {flagged}"));
        }
    }
}

fn describe_stations(data: &Dataset, listed: usize, lines: &mut Vec<String>) {
    let stations = data.stations();
    if stations.is_empty() {
        return;
    }
    lines.push(format!("\nstations: {}", stations.len()));
    lines.extend(stations.iter().take(listed).map(describe_station));
    if stations.len() > listed {
        lines.push(format!("  and {} more; --all lists them", stations.len() - listed));
    }
    let Some((first, last)) = data.period() else { return };
    lines.push(format!("\nperiod: {first} to {last}"));
    lines.push(format!(
        "  {:<18}{:>10}{:>10}{:>10}{:>10}",
        "variable", "hours", "complete", "lowest", "highest"
    ));
    let hours: usize = stations.iter().map(hours_spanned).sum();
    for variable in Variable::ALL {
        let values = stations.iter().flat_map(|station| station.readings[variable].iter());
        let (count, low, high) = values
            .fold((0, f32::MAX, f32::MIN), |(count, low, high), (_, value)| {
                (count + 1, low.min(value), high.max(value))
            });
        if count > 0 {
            let (complete, unit) = (percent(count, hours), variable.unit());
            lines.push(format!(
                "  {variable:<18}{count:>10}{complete:>10}{low:>10.1}{high:>10.1} {unit}"
            ));
        }
    }
}

fn describe_station(station: &Station) -> String {
    let mut parts = vec![station.id.clone()];
    parts.extend(station.name.clone());
    parts.push(
        station.location.map_or("no coordinates".into(), |at| {
            format!("{:.3}, {:.3}", at.latitude, at.longitude)
        }),
    );
    parts.extend(station.elevation.map(|metres| format!("{metres:.0} m")));
    if let Some((first, last)) = station.readings.period() {
        let share = |series: &Series| percent(series.iter().count(), hours_spanned(station));
        let [temperature, wind] =
            [Variable::Temperature, Variable::WindSpeed].map(|it| share(&station.readings[it]));
        parts.push(format!("{first} to {last}  temperature {temperature}, wind {wind}"));
    }
    if !station.grid.is_empty() {
        parts.push(format!("grid times: {}", station.grid.times().len()));
    }
    if !station.guidance.is_empty() {
        parts.push(format!("guidance runs: {}", station.guidance.runs().count()));
    }
    let sources: String =
        station.guidance.sources().iter().map(|it| describe_source(it, station)).collect();
    format!("  {}{sources}", parts.join("  "))
}

fn describe_source(source: &GuidanceSource, station: &Station) -> String {
    let mut parts = vec![format!("source {}", source.name), counted(source.runs().len(), "run")];
    let starts = || source.runs().iter().filter_map(|run| run.issued);
    let period = starts().next().zip(starts().next_back());
    parts.push(period.map_or("undated".into(), |(first, last)| format!("{first} to {last}")));
    if let Some(newest) = source.runs().last() {
        parts.extend(newest.delay_hours.map(|hours| format!("published after {hours} h")));
        parts.extend(newest.location.map(|at| format!("{:.3}, {:.3}", at.latitude, at.longitude)));
        parts.extend(newest.elevation.map(|metres| format!("{metres:.0} m")));
        let km = newest.location.zip(station.location).map(|(point, at)| point.distance_km(at));
        parts.extend(km.filter(|km| *km >= 0.5).map(|km| format!("{km:.0} km away")));
    }
    format!("\n    {}", parts.join("  "))
}

fn hours_spanned(station: &Station) -> usize {
    station.readings.period().map_or(0, |(first, last)| (last - first) as usize + 1)
}

/// Rounded down, so that 100 % means no gap.
fn percent(part: usize, whole: usize) -> String {
    format!("{} %", 100 * part / whole.max(1))
}
