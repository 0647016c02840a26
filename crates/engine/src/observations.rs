//! Files, read and checked.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};
use stationcast_core::quality::RemovalCounts;
use stationcast_core::{
    CheckedData, Dataset, Forecast, Hour, Listing, LiveClock, RecordEnds, Station, Warning,
    WarningKind, counted,
};
use stationcast_formats::{Failure, FileReport, InputFiles, PendingRead};

use crate::delays::{self, SourceDelay};

/// A forecast carries this many of all stations, and as many of its own. The log has the rest.
const MOST_ASSUMPTIONS: usize = 5;

/// The part of the files that a job may use.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The other stations are forgotten, even as neighbours.
    pub stations: Option<Vec<String>>,
    /// The last hour that may be read.
    pub until: Option<Hour>,
    /// When runs of guidance may be read.
    pub delays: Vec<SourceDelay>,
    /// For a forecast that is made now, which also uses what was downloaded after its issue time.
    pub live: Option<Live>,
}

impl Scope {
    /// For forecasts of `stations`, from issue times up to `last` or else from `now`.
    pub fn for_forecasts(self, stations: Option<&[String]>, last: Option<Hour>, now: Hour) -> Self {
        let live = Live { stations: stations.map(<[_]>::to_vec), now };
        Self { until: last, live: last.is_none().then_some(live), ..self }
    }

    /// `None` for a hindcast. Whatever leaves a live forecast without an issue time fails it later.
    fn clock(&self, data: &Dataset) -> Option<LiveClock> {
        let Live { stations, now } = self.live.as_ref()?;
        let stations = data.with_sites(stations.clone());
        let stations = stations.as_deref();
        let latest =
            || RecordEnds::of(data, *now).issue_time(data, &data.select(stations).ok()?).ok();
        Some(LiveClock { issue: self.until.or_else(latest)?, now: *now })
    }
}

/// Unless [`Scope::until`] is the issue time, that is the latest that suits `stations`.
#[derive(Clone, Debug)]
pub struct Live {
    pub stations: Option<Vec<String>>,
    pub now: Hour,
}

/// Series that have passed quality control, with all that was doubtful in reading them.
pub struct Observations {
    pub checked: CheckedData,
    pub files: Vec<FileReport>,
    /// Empty unless bad files were to be skipped.
    pub failures: Vec<Failure>,
    pub warnings: Vec<Warning>,
    /// What went wrong with downloads.
    pub download_warnings: Vec<Warning>,
    /// Stations that the station table lists and no other file has, unless it is a catalogue.
    pub listed_only: Vec<String>,
    /// From before quality control, so that a feed that has gone wrong is not taken to have ended.
    pub(crate) ends: RecordEnds,
    /// The issue time of the forecast that is made now, if there is one.
    pub(crate) live_issue: Option<Hour>,
}

impl Observations {
    pub fn read(files: &InputFiles, scope: &Scope) -> Result<Self> {
        Self::finish(PendingRead::start(files)?.with_lone_site()?, scope)
    }

    pub fn finish(reading: PendingRead<'_>, scope: &Scope) -> Result<Self> {
        let mut loaded = reading.finish()?;
        let mut data = loaded.data;
        loaded.warnings.extend(delays::apply(&scope.delays, &mut data)?);
        if let Some(ids) = &scope.stations {
            data.keep_only(ids)?;
        }
        let clock = scope.clock(&data);
        if let Some(last) = scope.until {
            let too_early =
                data.period().filter(|(first, _)| last < *first && !data.has_guidance());
            if let Some((first, end)) = too_early {
                bail!("nothing was observed by {last}: the observations run from {first} to {end}");
            }
            data.drop_after(last, clock);
        }
        let now = scope.live.as_ref().map_or_else(Hour::now, |live| live.now);
        let (ends, checked) =
            (RecordEnds::of(&data, now), CheckedData::new(data).with_clock(clock));
        Ok(Self {
            checked,
            ends,
            live_issue: clock.map(|clock| clock.issue),
            files: loaded.files,
            failures: loaded.failures,
            warnings: loaded.warnings,
            download_warnings: Vec::new(),
            listed_only: loaded.listed_only,
        })
    }

    /// Of data that has been read and checked elsewhere.
    pub fn of(checked: CheckedData, warnings: Vec<Warning>) -> Self {
        let (files, failures, download_warnings, listed_only) = Default::default();
        let ends = RecordEnds::of(checked.data(), Hour::now());
        Self {
            checked,
            files,
            failures,
            warnings,
            download_warnings,
            listed_only,
            ends,
            live_issue: None,
        }
    }

    pub fn data(&self) -> &Dataset {
        self.checked.data()
    }

    /// As a forecast of the sites must see them if their readings are to be the truth. `None` if
    /// no site has any.
    pub fn without_readings_of_sites(&self) -> Option<Self> {
        let is_site = |station: &Station| station.listing == Listing::Site;
        self.data().stations().iter().find(|it| is_site(it) && !it.is_unobserved())?;
        Some(Self {
            checked: self.checked.without_readings(is_site),
            files: Vec::new(),
            failures: Vec::new(),
            warnings: self.warnings.clone(),
            download_warnings: self.download_warnings.clone(),
            listed_only: Vec::new(),
            ends: self.ends.clone(),
            live_issue: self.live_issue,
        })
    }

    /// Adds what the readers assumed, and what could not be downloaded or read, to the forecast's
    /// warnings, so that its files say it too. Many input files may raise the same one, and their
    /// paths are not for a forecast's readers.
    pub(crate) fn note_doubts(&self, forecast: &mut Forecast) {
        // Doubts of the merged series have no file. They may rest on hours after an issue time.
        let is_assumed = |it: &&Warning| it.kind == WarningKind::Assumption && it.file.is_some();
        let assumed = self.warnings.iter().filter(is_assumed);
        let (mut general, mut by_station) = (BTreeSet::new(), BTreeMap::<_, BTreeSet<_>>::new());
        for Warning { stations, message, .. } in assumed {
            general.extend(stations.is_empty().then_some(message));
            for station in stations {
                by_station.entry(station).or_default().insert(message);
            }
        }
        let noted = |messages: &BTreeSet<&String>| -> Vec<Warning> {
            let few = messages.iter().take(MOST_ASSUMPTIONS);
            few.map(|&message| Warning::advice(WarningKind::Assumption, message)).collect()
        };
        forecast.warnings.extend(noted(&general));
        forecast.warnings.extend_from_slice(&self.download_warnings);
        forecast.warnings.extend((!self.failures.is_empty()).then(|| {
            let files = counted(self.failures.len(), "input file");
            let message =
                format!("{files} could not be read, so the forecast may rest on older data");
            Warning::advice(WarningKind::UnreadableFile, message)
        }));
        for case in &mut forecast.cases {
            case.warnings.extend(by_station.get(&case.station).into_iter().flat_map(noted));
        }
    }

    /// Logs the readers' warnings and what quality control removed.
    pub fn logged(self) -> Self {
        stationcast_formats::log_warnings(&self.warnings);
        let removed = RemovalCounts::of_stations(self.checked.removals());
        if !removed.is_empty() {
            log::info!("quality control removed {removed}");
        }
        self
    }
}
