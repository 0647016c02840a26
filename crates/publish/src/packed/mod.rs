//! `forecast.packed`: a run's forecast as later nights read it back.
//!
//! It holds the JSON's numbers in a fraction of the bytes, which are read many times faster. After
//! a line that names it, it is its version and a [`Stored`] in postcard's stable wire format.

mod case;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::Bytes;
use stationcast_core::stored::check_version;
use stationcast_core::{CaseForecast, Dataset, Forecast, Station, atomic};

use crate::{Format, read_forecast};

const PACKED: &str = "forecast.packed";
const MAGIC: &[u8] = b"stationcast packed forecast\n";
const FORMAT_VERSION: u32 = 2;
/// A smaller file is not kept open, since a small network may score more runs than can be.
const MOST_HELD_BYTES: usize = 1 << 20;

/// What the file holds after its version.
#[derive(Serialize, Deserialize)]
struct Stored<'a> {
    /// The size of the JSON beside it, if one was written.
    json_bytes: Option<u64>,
    horizon: usize,
    specimens: Vec<String>,
    #[serde(borrow)]
    cases: Vec<(&'a str, &'a Bytes)>,
}

/// Its cases stay packed, and on disk, until they are asked for, so weeks of runs take little memory.
pub struct PackedRun {
    pub horizon: usize,
    /// A few stations whose cases between them have every variable and source of the run.
    specimens: Vec<String>,
    /// With each one's station.
    cases: Vec<(String, Encoded)>,
}

enum Encoded {
    Held(Vec<u8>),
    /// With its offset and its length.
    InFile(Arc<File>, u64, usize),
}

impl Encoded {
    fn bytes(&self) -> Result<Cow<'_, [u8]>> {
        match self {
            Self::Held(bytes) => Ok(bytes.into()),
            Self::InFile(file, offset, length) => {
                let mut bytes = vec![0; *length];
                file.read_exact_at(&mut bytes, *offset)?;
                Ok(bytes.into())
            }
        }
    }
}

impl PackedRun {
    pub fn new(forecast: &Forecast, data: &Dataset) -> Result<Self> {
        let cases = forecast.cases.par_iter().map(|case| {
            Ok((case.station.clone(), Encoded::Held(case::encode(case, forecast, data)?)))
        });
        let mut seen = BTreeSet::new();
        let specimens = forecast.cases.iter().filter(|case| {
            let before = seen.len();
            for (target, trajectory) in case.targets.iter() {
                let Some(trajectory) = trajectory else { continue };
                seen.insert((target, None));
                seen.extend(trajectory.sources.iter().map(|it| (target, Some(&it.source))));
            }
            seen.len() > before
        });
        Ok(Self {
            horizon: forecast.horizon,
            specimens: specimens.map(|case| case.station.clone()).collect(),
            cases: cases.collect::<Result<_>>()?,
        })
    }

    /// Into a run's `folder`, which must already hold the JSON if there is to be one.
    pub fn write(self, folder: &Path) -> Result<()> {
        let json = fs::metadata(folder.join(Format::Json.file_name()));
        let encoded = self.cases.iter().map(|(_, it)| it.bytes()).collect::<Result<Vec<_>>>()?;
        let stored = Stored {
            json_bytes: json.ok().map(|json| json.len()),
            horizon: self.horizon,
            specimens: self.specimens.clone(),
            cases: self.stations().zip(&encoded).map(|(id, it)| (&**id, Bytes::new(it))).collect(),
        };
        let bytes = postcard::to_extend(&(FORMAT_VERSION, stored), MAGIC.to_vec())?;
        atomic::write(&folder.join(PACKED), &bytes)
    }

    /// The JSON is what was published, so it is read instead if it may have changed since, and if
    /// the packed file is damaged or absent.
    pub fn open(folder: &Path) -> Result<Self> {
        let (json, packed) = (folder.join(Format::Json.file_name()), folder.join(PACKED));
        match Self::read(&packed, &json) {
            Err(_) if json.exists() || !packed.exists() => {
                let ((forecast, stations), mut data) = (read_forecast(&json)?, Dataset::default());
                data.add_absent(stations);
                Self::new(&forecast, &data)
            }
            found => found.with_context(|| format!("cannot read {}", packed.display())),
        }
    }

    fn read(path: &Path, json: &Path) -> Result<Self> {
        let (mut file, mut bytes) = (File::open(path)?, Vec::new());
        file.read_to_end(&mut bytes)?;
        let body = bytes.strip_prefix(MAGIC).context("it is not a packed forecast")?;
        let (version, body) = postcard::take_from_bytes(body)?;
        check_version(version, FORMAT_VERSION)?;
        let run: Stored<'_> = postcard::from_bytes(body)?;
        if let Ok(json) = fs::metadata(json) {
            let is_older = json.modified()? <= fs::metadata(path)?.modified()?;
            ensure!(is_older && run.json_bytes == Some(json.len()), "the JSON has changed");
        }
        let file = Arc::new(file);
        let cases = run.cases.into_iter().map(|(station, case)| {
            let offset = case.as_ptr().addr() - bytes.as_ptr().addr();
            let encoded = match bytes.len() > MOST_HELD_BYTES {
                true => Encoded::InFile(file.clone(), offset as u64, case.len()),
                false => Encoded::Held(case.to_vec()),
            };
            (station.to_owned(), encoded)
        });
        Ok(Self { horizon: run.horizon, specimens: run.specimens, cases: cases.collect() })
    }

    pub fn stations(&self) -> impl Iterator<Item = &String> {
        self.cases.iter().map(|(station, _)| station)
    }

    /// The cases, and their stations without readings.
    pub fn unpack(&self) -> Result<(Vec<CaseForecast>, Vec<Station>)> {
        self.cases.par_iter().map(|case| self.decode(case)).collect()
    }

    /// The case of the station at `index` among [`Self::stations`].
    pub fn case_at(&self, index: usize) -> Result<CaseForecast> {
        Ok(self.decode(&self.cases[index])?.0)
    }

    pub fn case(&self, station: &str) -> Option<CaseForecast> {
        self.case_at(self.stations().position(|id| id == station)?).ok()
    }

    pub fn specimens(&self) -> impl Iterator<Item = CaseForecast> {
        self.specimens.iter().filter_map(|station| self.case(station))
    }

    fn decode(&self, (station, case): &(String, Encoded)) -> Result<(CaseForecast, Station)> {
        (case.bytes().and_then(|bytes| case::decode(&bytes, station, self.horizon)))
            .with_context(|| format!("its {PACKED} is damaged"))
    }
}

#[cfg(test)]
mod tests {
    use stationcast_core::{
        Contribution, Hour, PerTarget, QUANTILE_LEVELS, Target, Trajectory, Warning, WarningKind,
    };

    use super::*;
    use crate::Product;

    #[test]
    fn it_reads_back_as_the_json_does_and_gives_way_to_a_changed_one() {
        let mut targets = PerTarget::default();
        for target in Target::ALL {
            let is_rain = target == Target::PRECIPITATION;
            let mean = vec![-3.25189, if is_rain { f32::NAN } else { 0.0004 }, 359.25];
            let wet = if is_rain { vec![0.0126, f32::NAN, 1.0] } else { Vec::new() };
            let spread = |mean| QUANTILE_LEVELS.map(|level| mean + f32::from(level) / 7.0 - 5.0);
            let quantiles = mean.iter().filter(|_| !target.is_angle()).map(spread).collect();
            let (raw, weight) = (vec![1.23456, -2.0, f32::NAN], vec![0.5, 0.25, f32::NAN]);
            let (source, run, correction) = ("gfs".into(), Some(Hour(6)), Vec::new());
            let sources = vec![Contribution { source, run, raw, correction, weight }];
            targets[target] = Some(Trajectory { mean, quantiles, sources, wet });
        }
        let warnings = vec![Warning::new(WarningKind::Stale, "old")];
        let cases = vec![CaseForecast { station: "a".into(), issue: Hour(9), targets, warnings }];
        let forecast =
            Forecast { targets: Target::ALL.into(), horizon: 3, cases, ..Forecast::default() };
        let (data, calls, display) = Default::default();
        let product = Product::new(&forecast, &data, &calls, &display);
        let scratch = tempfile::tempdir().unwrap();
        let [json, packed] = ["forecast.json", PACKED].map(|name| scratch.path().join(name));
        product.save(Format::Json, &json).unwrap();
        PackedRun::new(&forecast, &data).unwrap().write(scratch.path()).unwrap();

        let cases = |run: Result<PackedRun>| format!("{:?}", run.unwrap().unpack().unwrap().0);
        let published = format!("{:?}", read_forecast(&json).unwrap().0.cases);
        assert_eq!(cases(PackedRun::read(&packed, &json)), published);
        let whole = fs::read(&packed).unwrap();
        for length in 0..whole.len() {
            fs::write(&packed, &whole[..length]).unwrap();
            assert_eq!(cases(PackedRun::open(scratch.path())), published);
        }
        fs::write(&packed, whole).unwrap();
        fs::write(&json, fs::read_to_string(&json).unwrap().replace("old", "older")).unwrap();
        assert!(cases(PackedRun::open(scratch.path())).contains("older"));
    }
}
