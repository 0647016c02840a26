//! The folder of downloads: for each station an `ingest` file, and a hidden ledger.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use stationcast_core::stored::digest;
use stationcast_core::{
    Credit, Dataset, Guidance, GuidanceRun, GuidanceSource, Hour, Location, Series, Station,
    Target, Variable, Warning, WarningKind, atomic,
};
use stationcast_formats::{DecodedFile, Hints, Loaded, survey, write_ingest};

use crate::Airport;
use crate::ledger::Ledger;

/// In bytes, on the usual file systems.
const LONGEST_NAME: usize = 255;
const LEDGER: &str = "json";
/// Runs this close together leave no gap worth filling.
pub const GAPLESS_HOURS: i32 = 30;

/// A station to download for.
pub struct Site {
    /// Without series. An airport's place comes with its reports.
    pub station: Station,
    pub is_airport: bool,
}

impl Site {
    pub fn of_airport(airport: &Airport) -> Self {
        Self { station: Station::new(&airport.0), is_airport: true }
    }

    pub fn of_station(station: &Station) -> Self {
        let Station { location, elevation, .. } = *station;
        Self {
            station: Station { location, elevation, ..Station::new(&station.id) },
            is_airport: false,
        }
    }

    /// The place is part of the name, so that one `garden` never gets another's forecasts.
    pub fn file_in(&self, folder: &Path) -> PathBuf {
        let plain = |byte: u8| match byte {
            b'-' | b'_' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        let id: String = self.station.id.bytes().map(plain).collect();
        let stem = match self.station.location {
            Some(Location { latitude, longitude }) => format!("{id}_{latitude:.3}_{longitude:.3}"),
            None => id,
        };
        folder.join(format!("{}.nc", fitted(&stem, LEDGER)))
    }
}

/// `stem`, unless the name `.STEM.EXTENSION` would be too long. Then it is its start and a digest.
fn fitted(stem: &str, extension: &str) -> String {
    match stem.len() + extension.len() + 2 <= LONGEST_NAME {
        true => stem.to_owned(),
        false => format!("{stem:.96}~{:.16}", digest(stem.as_bytes())),
    }
}

/// Waits for any other download into `folder`.
pub fn lock(folder: &Path) -> Result<File> {
    let open = || File::options().create(true).append(true).open(folder.join(".lock"));
    let lock = fs::create_dir_all(folder).and_then(|()| open());
    let lock = lock.with_context(|| format!("cannot write to {}", folder.display()))?;
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        log::info!("waiting for another download into {}", folder.display());
        lock.lock()?;
    }
    Ok(lock)
}

/// What a run's date means.
#[derive(Clone, Copy)]
pub enum Dating {
    /// When it could be had.
    Download,
    Start {
        delay_hours: u16,
    },
}

/// Whether `date` lies in a gap between the `kept` dates of a period that begins at `first`.
pub fn is_in_gap(kept: &[Hour], first: Hour, date: Hour) -> bool {
    let (before, after) = kept.split_at(kept.partition_point(|&it| it < date));
    let before = before.last().copied().unwrap_or(first);
    after.first().is_none_or(|&next| next > date && next - before > GAPLESS_HOURS)
}

/// One station's downloads.
pub struct StationArchive {
    pub station: Station,
    pub ledger: Ledger,
    pub path: PathBuf,
    credits: BTreeSet<Credit>,
    changed: bool,
    /// The file and its ledger as they are on disk.
    decoded: Option<DecodedFile>,
    saved_ledger: Option<Ledger>,
}

impl StationArchive {
    /// A file that is not this station's is someone else's, and an error. One that was downloaded
    /// and has been damaged is set aside, with a warning. `decoded` is what [`Self::save`] gave.
    pub fn open(
        site: &Site,
        folder: &Path,
        decoded: Option<DecodedFile>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (station, path) = (site.station.clone(), site.file_in(folder));
        let mut record = Self {
            station,
            ledger: Ledger::default(),
            path,
            credits: BTreeSet::new(),
            changed: false,
            decoded,
            saved_ledger: None,
        };
        if !record.path.exists() {
            return Ok(record);
        }
        let ledger = fs::read(record.hidden(LEDGER)).ok();
        let saved = ledger.as_ref().and_then(|it| serde_json::from_slice::<Ledger>(it).ok());
        match (record.read(saved.as_ref().and_then(|it| it.sound_file.clone())), ledger) {
            (Ok((loaded, sound_file)), _) => {
                let is_ours = !loaded.data.credits.is_empty()
                    && matches!(loaded.data.stations(), [only] if only.id == site.station.id);
                ensure!(
                    is_ours,
                    "{} was not written by a download; move it",
                    record.path.display()
                );
                record.credits.clone_from(&loaded.data.credits);
                record.station = loaded.data.into_stations().remove(0);
                if !site.is_airport {
                    // The user may have corrected these since.
                    record.station.location = site.station.location;
                    record.station.elevation = site.station.elevation;
                }
                record.ledger = saved.clone().unwrap_or_default();
                (record.ledger.sound_file, record.saved_ledger) = (sound_file, saved);
            }
            (Err(error), None) => return Err(error),
            (Err(error), Some(_)) => {
                let aside =
                    record.hidden(&format!("damaged-{}", jiff::Timestamp::now().as_second()));
                fs::rename(&record.path, &aside)?;
                let message =
                    format!("{error:#}; it is now {}, and is downloaded anew", aside.display());
                warnings.push(Warning::new(WarningKind::Fetch, message).at([&site.station.id]));
            }
        }
        Ok(record)
    }

    /// The file's content and its digest. `sound` is the digest that its ledger has.
    fn read(&mut self, sound: Option<String>) -> Result<(Loaded, Option<String>)> {
        let found = if self.decoded.is_some() { sound.clone() } else { self.digest() };
        if self.decoded.is_none() && found.is_some() && found == sound {
            self.decoded = DecodedFile::of_sound(&self.path).ok();
        }
        let loaded = match &self.decoded {
            Some(decoded) => decoded.survey(),
            None => survey(&self.path, &Hints::default()),
        };
        Ok((loaded?, found))
    }

    fn digest(&self) -> Option<String> {
        fs::read(&self.path).ok().map(|bytes| digest(&bytes))
    }

    fn hidden(&self, extension: &str) -> PathBuf {
        let stem = self.path.file_stem().unwrap_or_default().to_string_lossy();
        self.path.with_file_name(format!(".{}.{extension}", fitted(&stem, extension)))
    }

    pub fn runs_of(&self, source: &str) -> &[GuidanceRun] {
        let found = self.station.guidance.sources().iter().find(|it| &*it.name == source);
        found.map_or(&[], GuidanceSource::runs)
    }

    /// Of the `wanted` runs of `source` that have both core variables, in order.
    pub fn dates(&self, source: &str, wanted: impl Fn(&GuidanceRun) -> bool) -> Vec<Hour> {
        let date = |run: &GuidanceRun| {
            let has =
                |date: &Hour, it: &Target| run.readings[it.variable()].get(*date + 1).is_some();
            run.issued.filter(|date| Target::CORE.iter().all(|target| has(date, target)))
        };
        self.runs_of(source).iter().filter(|run| wanted(run)).filter_map(date).collect()
    }

    /// The new readings win.
    pub fn add_observations(&mut self, new: Station, credit: Credit) {
        for variable in Variable::ALL {
            let (old, new) = (&self.station.readings[variable], &new.readings[variable]);
            if let Some((first, last)) =
                stationcast_core::hull(old.period().into_iter().chain(new.period()))
            {
                let value = |hour| new.get(hour).or(old.get(hour)).unwrap_or(f32::NAN);
                self.station.readings[variable] =
                    Series::new(first, first.through(last, 1).map(value).collect());
            }
        }
        let station = &mut self.station;
        station.location = station.location.or(new.location);
        station.elevation = station.elevation.or(new.elevation);
        station.name = station.name.take().or(new.name);
        self.credits.insert(credit);
        self.changed = true;
    }

    /// Adds `runs` to the source called `name`. Of two with one date, the longer wins, and then the
    /// new one.
    pub fn add_runs(
        &mut self,
        name: &str,
        like: &GuidanceSource,
        mut runs: Vec<GuidanceRun>,
        dating: Dating,
        credit: Credit,
    ) {
        let place = like.runs().last().map_or((None, None), |run| (run.location, run.elevation));
        for run in &mut runs {
            (run.location, run.elevation) = place;
            (run.delay_hours, run.is_download) = match dating {
                Dating::Download => (Some(0), true),
                Dating::Start { delay_hours } => (Some(delay_hours), false),
            };
        }
        let sources = self.station.guidance.sources().iter().cloned();
        let (same, mut sources): (Vec<_>, Vec<_>) = sources.partition(|it| &*it.name == name);
        runs.extend(same.iter().flat_map(GuidanceSource::runs).cloned());
        runs.sort_by_key(|run| {
            (run.issued, std::cmp::Reverse(run.readings.period().map(|(_, last)| last)))
        });
        runs.dedup_by_key(|run| run.issued);
        sources.push(GuidanceSource::new(name, runs));
        self.station.guidance = Guidance::new(sources);
        self.credits.insert(credit);
        self.changed = true;
    }

    pub fn forget_before(&mut self, first: Hour) {
        let old_reading = self.station.readings.period().is_some_and(|(start, _)| start < first);
        if old_reading || self.station.guidance.runs().any(|run| run.issued < Some(first)) {
            Variable::ALL
                .into_iter()
                .for_each(|it| self.station.readings[it].retain(|hour, _| hour >= first));
            let recent = |source: &GuidanceSource| {
                let runs = source.runs().iter().filter(|run| run.issued >= Some(first));
                GuidanceSource::new(source.name.clone(), runs.cloned().collect())
            };
            self.station.guidance =
                Guidance::new(self.station.guidance.sources().iter().map(recent).collect());
            self.changed = true;
        }
        self.ledger.forget_before(first);
    }

    /// The data goes first, so that after a crash the ledger never claims more than is there.
    /// A file that has not changed is given back, to save decoding it again.
    pub fn save(mut self) -> Result<Option<DecodedFile>> {
        let ledger = self.hidden(LEDGER);
        if self.station.readings.period().is_none() && self.station.guidance.is_empty() {
            if self.path.exists() {
                fs::remove_file(&self.path)?;
            }
            return Ok(None);
        }
        if self.changed {
            // A ledger that outlived its data must not be believed of the new file.
            if !self.path.exists() && ledger.exists() {
                fs::remove_file(&ledger)?;
            }
            let mut data = Dataset::new(vec![std::mem::take(&mut self.station)])?;
            data.credits = std::mem::take(&mut self.credits);
            write_ingest(&data, &self.path)?;
            (self.ledger.sound_file, self.decoded) = (self.digest(), None);
        }
        if self.saved_ledger.as_ref() != Some(&self.ledger) {
            atomic::write(&ledger, &serde_json::to_vec(&self.ledger)?)?;
        }
        Ok(self.decoded)
    }
}
