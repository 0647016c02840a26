//! Reads other people's forecasts, for the command and the library alike.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use stationcast_core::{
    CheckedData, Dataset, Guidance, GuidanceRun, QUANTILE_LEVELS, Readings, Series, Station,
    Target, Trajectory, Variable,
};
use stationcast_formats::{
    ColumnData, Frame, Frames, GuidanceFile, Hints, InputFiles, Loaded, Role,
};
use stationcast_verify::Rival;

/// Guidance tables or a nightly job's folder, under the name that the scores show.
#[derive(Clone, Debug, Default)]
pub(crate) struct RivalInputs {
    files: Vec<GuidanceFile>,
    frames: Vec<(String, Frame)>,
}

impl RivalInputs {
    /// A file without a name takes that of its stem.
    pub fn add_file(&mut self, file: GuidanceFile) {
        let stem = || file.path.file_name()?.to_str()?.split('.').next().map(str::to_owned);
        self.files.push(GuidanceFile { name: file.name.clone().or_else(stem), ..file });
    }

    pub fn add_frame(&mut self, name: String, frame: Frame) {
        self.frames.push((name, frame));
    }

    /// Each is matched to the stations of `data` as guidance is.
    pub fn read(&self, data: &Dataset, hints: &Hints) -> Result<Vec<Rival>> {
        let mut by_name = BTreeMap::<&str, InputFiles>::new();
        let places = || InputFiles {
            named: data.stations().iter().map(|it| it.id.clone()).collect(),
            frames: Frames { stations: station_table(data), ..Frames::default() },
            hints: hints.clone(),
            ..InputFiles::default()
        };
        for file in &self.files {
            by_name
                .entry(file.name.as_deref().unwrap_or("rival"))
                .or_insert_with(places)
                .guidance
                .push(file.clone());
        }
        for (name, frame) in &self.frames {
            by_name
                .entry(name)
                .or_insert_with(places)
                .frames
                .guidance
                .push((Some(name.clone()), frame.clone()));
        }
        let read = |(name, inputs): (&str, InputFiles)| {
            let rival = match &inputs.guidance[..] {
                [only] if stationcast_nightly::is_output_folder(&only.path) => {
                    published(name, &only.path)
                }
                _ => tabled(name, &inputs),
            };
            // As plain text, so that no command is offered whose flags would change the observations too.
            rival.map_err(|error| anyhow!("cannot read the rival {name}: {error:#}; settings apply to the observations too, so state a rival's unit in its column's name, such as temperature_f"))
        };
        by_name.into_iter().map(read).collect()
    }
}

/// Of those that have a place.
fn station_table(data: &Dataset) -> Option<Frame> {
    let (labels, places): (Vec<_>, Vec<_>) =
        data.stations().iter().filter_map(|it| Some((it.id.clone(), it.location?))).unzip();
    let codes = (0..labels.len() as u32).map(Some).collect();
    let table = Frame::new("stations")
        .column("station", ColumnData::Text { labels, codes })
        .column("latitude", ColumnData::Numbers(places.iter().map(|it| it.latitude).collect()))
        .column("longitude", ColumnData::Numbers(places.iter().map(|it| it.longitude).collect()));
    (!places.is_empty()).then_some(table)
}

/// The tables are read again for each level of quantile that they have, with its columns for the values.
fn tabled(name: &str, inputs: &InputFiles) -> Result<Rival> {
    let Loaded { data, files, warnings, .. } = stationcast_formats::read(inputs)?;
    let mut levels = BTreeMap::<u8, Vec<_>>::new();
    for column in files.iter().flat_map(|file| &file.left_out) {
        if let Some((variable, level)) = quantile_of(column) {
            levels.entry(level).or_default().push((variable, column.clone()));
        }
    }
    let mentions_one = |message: &str| {
        levels.values().flatten().any(|(_, column)| message.contains(column.as_str()))
    };
    stationcast_formats::log_warnings(&Vec::from_iter(
        warnings.into_iter().filter(|it| !mentions_one(&it.message)),
    ));
    let of_level = |(level, columns): (u8, Vec<(Variable, String)>)| {
        let mut inputs = inputs.clone();
        for (variable, column) in &columns {
            inputs.hints.columns.insert(Role::Value(*variable), column.clone());
            // A quantile is in its mean's unit.
            let unit =
                data.stations().iter().find_map(|it| it.convention.units[*variable as usize]);
            inputs.hints.units.extend(unit.map(|unit| (*variable, unit)));
        }
        let mut runs = stationcast_formats::read(&inputs)?.data;
        let sources = runs.stations_mut().iter_mut().flat_map(|it| it.guidance.sources_mut());
        for run in sources.flat_map(|source| source.runs_mut()) {
            let others =
                Variable::ALL.into_iter().filter(|it| columns.iter().all(|column| column.0 != *it));
            others.for_each(|variable| run.readings.set(variable, Series::default()));
        }
        Ok((level, as_known(runs)))
    };
    let quantiles = levels.into_iter().map(of_level).collect::<Result<_>>()?;
    Ok(Rival { name: name.to_owned(), quantiles, means: as_known(data) })
}

/// From a name such as `temperature_q10`, which may go on with a unit.
fn quantile_of(column: &str) -> Option<(Variable, u8)> {
    let name = column.split([' ', '(', '[']).next()?.to_lowercase();
    let (variable, level) = name.rsplit_once("_q")?;
    let target = Target::named(variable).filter(|it| !it.is_angle())?;
    Some((target.variable(), level.parse().ok().filter(|it| (1..100).contains(it))?))
}

/// A rival's issue time is when it was known, so no run waits to be published.
fn as_known(mut runs: Dataset) -> CheckedData {
    let sources = runs.stations_mut().iter_mut().flat_map(|it| it.guidance.sources_mut());
    sources.flat_map(|source| source.runs_mut()).for_each(|run| run.delay_hours = Some(0));
    CheckedData::new(runs)
}

fn published(name: &str, folder: &Path) -> Result<Rival> {
    let cases = stationcast_nightly::published_forecasts(folder)?;
    ensure!(!cases.is_empty(), "{} holds no published run", folder.display());
    let runs = |pick: &dyn Fn(&Trajectory) -> Vec<f32>| {
        let mut by_station = BTreeMap::<_, Vec<_>>::new();
        for case in &cases {
            let mut readings = Readings::default();
            for (target, hours) in
                case.targets.iter().filter_map(|(target, it)| Some((target, it.as_ref()?)))
            {
                readings.set(target.variable(), Series::new(case.issue + 1, pick(hours)));
            }
            by_station
                .entry(&case.station)
                .or_default()
                .push(GuidanceRun::new(Some(case.issue), readings));
        }
        let station = |(id, runs): (&String, _)| Station {
            guidance: Guidance::unnamed(runs),
            ..Station::new(id)
        };
        Dataset::new(by_station.into_iter().map(station).collect()).map(as_known)
    };
    let of_level = |(at, level): (usize, u8)| {
        Ok((level, runs(&|it| it.quantiles.iter().map(|row| row[at]).collect())?))
    };
    let quantiles = QUANTILE_LEVELS.into_iter().enumerate().map(of_level).collect::<Result<_>>()?;
    Ok(Rival { name: name.to_owned(), means: runs(&|it| it.mean.clone())?, quantiles })
}
