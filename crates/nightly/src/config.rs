//! The job's settings. `configs/nightly.toml` explains each key.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Deserializer, de};
use stationcast_core::{CallRules, Event, Hour};
use stationcast_engine::{Options, SourceDelay, check_horizon, span_hours};
use stationcast_fetch::{Airport, KEEP_DAYS, Plan, Provider, WARM_DAYS, default_models};
use stationcast_formats::{GuidanceFile, Hints, Place, read_config};
use stationcast_postprocess::SHORT_RANGE_HOURS;
use stationcast_publish::{Display, Format};

use crate::alerts::AlertKeys;
use crate::child::Script;
use crate::folder::{DOWNLOADS, METRICS, OutputFolder};
use crate::online;
use crate::schedule::{Schedule, ServeKeys};

/// The forecast from observations reads no further back.
const LONGEST_SILENCE_HOURS: usize = stationcast_core::HISTORY_HOURS - 1;
/// The global models run every six hours, and each download of them is kept for weeks.
const HOURLY_REUSE_MINUTES: u16 = 330;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NightlyConfig {
    #[serde(default)]
    pub(crate) inputs: InputKeys,
    download: Option<DownloadKeys>,
    #[serde(default)]
    pub(crate) forecast: ForecastKeys,
    pub(crate) output: OutputKeys,
    #[serde(default)]
    pub(crate) display: Display,
    #[serde(default)]
    pub(crate) calls: CallKeys,
    #[serde(default)]
    pub(crate) alerts: AlertKeys,
    #[serde(default)]
    pub serve: ServeKeys,
    #[serde(default)]
    pub(crate) online: OnlineKeys,
    /// The file's folder, from which relative paths start.
    #[serde(skip)]
    pub(crate) home: PathBuf,
    /// The file's keys and values, without its comments and layout.
    #[serde(skip)]
    pub(crate) canonical: String,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct InputKeys {
    pub observations: Vec<String>,
    pub stations: Option<PathBuf>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    elevation: Option<f64>,
    pub sites: Option<PathBuf>,
    pub grids: Vec<String>,
    pub guidance: Vec<String>,
    pub fetch: Option<String>,
    pub fetch_timeout_seconds: u32,
    pub hints: Hints,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct DownloadKeys {
    airports: Vec<Airport>,
    providers: Vec<Provider>,
    models: Vec<String>,
    keep_days: u16,
}

/// Hours, or a text such as `"10d"`, as the command takes.
fn span<'de, D: Deserializer<'de>>(from: D) -> Result<Option<usize>, D::Error> {
    let value = toml::Value::deserialize(from)?;
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    span_hours(&text).map(Some).map_err(de::Error::custom)
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ForecastKeys {
    pub model: Option<PathBuf>,
    #[serde(deserialize_with = "span")]
    pub horizon: Option<usize>,
    pub only: Option<Vec<String>>,
    pub exclude: Vec<String>,
    issue_hours: Vec<usize>,
    hourly: bool,
    pub stale_after_hours: usize,
    tta: Option<u8>,
    grid_delay_hours: Option<u16>,
    guidance_delay_hours: Option<u16>,
    source_delay_hours: BTreeMap<String, u16>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct OutputKeys {
    pub folder: PathBuf,
    formats: Option<Vec<Format>>,
    #[serde(default)]
    pub compact: bool,
    pub metrics: Option<PathBuf>,
    pub site: Option<String>,
    pub keep_days: Option<u16>,
    #[serde(default = "usual::<14>")]
    pub score_days: u32,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CallKeys {
    events: Vec<Event>,
    hit_rate: f64,
    reward: Option<f64>,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OnlineKeys {
    pub enabled: bool,
    pub rate: f32,
}

fn usual<const VALUE: u32>() -> u32 {
    VALUE
}

impl OutputKeys {
    /// Those in which a run is written, each once.
    pub fn formats(&self) -> BTreeSet<Format> {
        let (usual, always): (&[Format], _) = match self.compact {
            true => (&[Format::Netcdf], None),
            false => (&[Format::Csv, Format::Netcdf, Format::Html], Some(Format::Json)),
        };
        self.formats.as_deref().unwrap_or(usual).iter().copied().chain(always).collect()
    }
}

impl Default for InputKeys {
    fn default() -> Self {
        Self {
            observations: Vec::new(),
            stations: None,
            latitude: None,
            longitude: None,
            elevation: None,
            sites: None,
            grids: Vec::new(),
            guidance: Vec::new(),
            fetch: None,
            fetch_timeout_seconds: 1800,
            hints: Hints::default(),
        }
    }
}

impl Default for DownloadKeys {
    fn default() -> Self {
        Self {
            airports: Vec::new(),
            providers: Provider::ALL.into(),
            models: default_models(),
            keep_days: KEEP_DAYS,
        }
    }
}

impl Default for ForecastKeys {
    fn default() -> Self {
        Self {
            model: None,
            horizon: None,
            only: None,
            exclude: Vec::new(),
            issue_hours: vec![0],
            hourly: false,
            stale_after_hours: 12,
            tta: None,
            grid_delay_hours: None,
            guidance_delay_hours: None,
            source_delay_hours: BTreeMap::new(),
        }
    }
}

impl Default for CallKeys {
    fn default() -> Self {
        Self { events: Event::standard(), hit_rate: CallRules::DEFAULT_HIT_RATE, reward: None }
    }
}

impl Default for OnlineKeys {
    fn default() -> Self {
        Self { enabled: false, rate: online::DEFAULT_RATE }
    }
}

impl NightlyConfig {
    /// A commented file with every key.
    pub const EXAMPLE: &str = include_str!("../example.toml");

    pub fn load(path: &Path) -> Result<Self> {
        let text = read_config(path)?;
        Self::parse(&text, home_of(path)?).with_context(|| path.display().to_string())
    }

    fn parse(text: &str, home: PathBuf) -> Result<Self> {
        let canonical = text.parse::<toml::Table>()?.to_string();
        let config = Self { home, canonical, ..toml::from_str(text)? };
        let Self { inputs, forecast, output, online, .. } = &config;
        ensure!(
            !inputs.observations.is_empty()
                || !config.airports().is_empty()
                || inputs.sites.is_some()
                || inputs.latitude.is_some(),
            "inputs.observations is empty or missing, and so are download.airports, inputs.sites and inputs.latitude"
        );
        config.place()?;
        forecast.horizon.map(check_horizon).transpose().context("forecast.horizon")?;
        if let Some(plan) = config.plan(None) {
            plan.check().context("download")?;
            ensure!(
                plan.keep_days >= Some(WARM_DAYS),
                "download.keep_days must be at least {WARM_DAYS}"
            );
        }
        let guidance: Vec<_> =
            config.guidance()?.iter().map(|it| it.path.display().to_string()).collect();
        let patterns = inputs.observations.iter().chain(&inputs.grids).chain(&guidance);
        for pattern in patterns.clone() {
            glob::Pattern::new(pattern).with_context(|| format!("{pattern:?} is not a glob"))?;
        }
        let paths = [&inputs.stations, &inputs.sites, &forecast.model, &output.metrics]
            .into_iter()
            .flatten();

        for path in paths
            .chain([&output.folder])
            .map(PathBuf::as_path)
            .chain(patterns.clone().map(Path::new))
        {
            ensure!(
                !with_home(path).to_string_lossy().starts_with('~'),
                "cannot tell whose home {} means; write the whole path",
                path.display()
            );
        }
        let output_folder = config.resolve(&output.folder);
        for input in patterns {
            let inside = output_folder.strip_prefix(config.resolve(Path::new(input)));
            ensure!(
                !inside.is_ok_and(|rest| !rest.starts_with("..")),
                "output.folder lies within the input {input:?}, so the job would read its own forecasts"
            );
        }
        ensure!(
            inputs.fetch_timeout_seconds > 0,
            "inputs.fetch_timeout_seconds must be at least 1"
        );
        ensure!(
            !forecast.issue_hours.is_empty() && forecast.issue_hours.iter().all(|&hour| hour < 24),
            "forecast.issue_hours must list hours of UTC from 0 to 23"
        );
        ensure!(
            forecast.stale_after_hours <= LONGEST_SILENCE_HOURS,
            "forecast.stale_after_hours must be at most {LONGEST_SILENCE_HOURS}"
        );
        ensure!(!forecast.only.as_ref().is_some_and(Vec::is_empty), "forecast.only is empty");
        ensure!(
            output.keep_days != Some(0),
            "output.keep_days must be at least 1; leave it out to keep all"
        );
        ensure!(output.score_days <= 366, "output.score_days must be at most 366");
        online::check_rate(online.rate).context("online.rate")?;
        config.alerts.check(config.rules().context("calls")?.events())?;
        config.serve.check()?;
        Ok(config)
    }

    pub fn schedule(&self) -> Schedule {
        let ForecastKeys { issue_hours, hourly, .. } = &self.forecast;
        Schedule { issue_hours: issue_hours.clone(), is_hourly: *hourly }
    }

    pub fn folder(&self) -> OutputFolder {
        OutputFolder { root: self.resolve(&self.output.folder) }
    }

    pub fn metrics_path(&self) -> PathBuf {
        self.resolve(self.output.metrics.as_ref().unwrap_or(&self.output.folder.join(METRICS)))
    }

    /// Of a lone station.
    pub(crate) fn place(&self) -> Result<Option<Place>> {
        let InputKeys { latitude, longitude, elevation, .. } = self.inputs;
        match (latitude, longitude, elevation) {
            (None, None, None) => Ok(None),
            (Some(latitude), Some(longitude), _) => {
                ensure!(latitude.abs() <= 90.0, "inputs.latitude must be from -90 to 90");
                ensure!(
                    (-180.0..=360.0).contains(&longitude),
                    "inputs.longitude must be from -180 to 360"
                );
                Ok(Some(Place { latitude, longitude, elevation }))
            }
            _ => bail!("a lone station needs both inputs.latitude and inputs.longitude"),
        }
    }

    pub(crate) fn script<'a>(&'a self, text: &'a str, timeout_seconds: u32) -> Script<'a> {
        Script { text, folder: &self.home, timeout_seconds }
    }

    pub(crate) fn airports(&self) -> &[Airport] {
        self.download.as_ref().map_or(&[], |keys| &keys.airports)
    }

    /// What to download, if anything, for a night in the past or else for tonight.
    pub(crate) fn plan(&self, backfill: Option<Hour>) -> Option<Plan> {
        self.download.as_ref().map(|keys| Plan {
            folder: self.resolve(&self.output.folder).join(DOWNLOADS),
            airports: keys.airports.clone(),
            providers: keys.providers.clone(),
            models: keys.models.clone(),
            issues: backfill.map(|issue| (issue, issue)),
            horizon: self.forecast.horizon.unwrap_or(SHORT_RANGE_HOURS),
            days: WARM_DAYS,
            keep_days: Some(keys.keep_days),
            is_patient: false,
            reuse_minutes: if self.forecast.hourly { HOURLY_REUSE_MINUTES } else { 0 },
        })
    }

    pub fn rules(&self) -> Result<CallRules> {
        CallRules::new(self.calls.events.clone(), self.calls.hit_rate, self.calls.reward)
    }

    pub(crate) fn options(&self) -> Options {
        Options {
            tta: self.forecast.tta.map(usize::from),
            grid_delay_hours: self.forecast.grid_delay_hours,
            ..Options::default()
        }
    }

    pub(crate) fn delays(&self) -> Vec<SourceDelay> {
        let named = self
            .forecast
            .source_delay_hours
            .iter()
            .map(|(name, &hours)| (Some(name.clone()), hours));
        let general = self.forecast.guidance_delay_hours.map(|hours| (None, hours));
        named.chain(general).map(|(source, hours)| SourceDelay { source, hours }).collect()
    }

    /// The patterns of guidance, each with the source that a leading `NAME=` gives it.
    pub(crate) fn guidance(&self) -> Result<Vec<GuidanceFile>> {
        let exists = |path: &Path| self.resolve(path).exists();
        self.inputs
            .guidance
            .iter()
            .map(|text| GuidanceFile::parse(text, exists).context("inputs.guidance"))
            .collect()
    }

    pub(crate) fn resolve(&self, path: &Path) -> PathBuf {
        resolve(&self.home, path)
    }
}

/// With a leading `~` replaced by the user's home folder, as a shell would.
pub(crate) fn with_home(path: &Path) -> PathBuf {
    let home = std::env::home_dir().zip(path.strip_prefix("~").ok());
    home.map_or_else(|| path.to_owned(), |(home, rest)| home.join(rest))
}

/// `path` as it is meant in a config that lies in `folder`.
pub(crate) fn resolve(folder: &Path, path: &Path) -> PathBuf {
    folder.join(with_home(path)).components().collect()
}

/// The folder of the config at `path`.
pub(crate) fn home_of(path: &Path) -> Result<PathBuf> {
    Ok(path::absolute(path)?.parent().map(Path::to_owned).unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(extra: &str) -> Result<NightlyConfig> {
        let text = format!("inputs.observations = ['obs']\noutput.folder = 'out'\n{extra}");
        NightlyConfig::parse(&text, "/srv".into())
    }

    #[test]
    fn the_issue_time_is_the_newest_configured_hour_that_has_come() {
        let config = with("forecast.issue_hours = [6, 18]").unwrap();
        let issues = [29, 30, 47].map(|now| config.schedule().issue_at(Hour(now)).0);
        assert_eq!(issues, [18, 30, 42]);
    }

    #[test]
    fn the_horizon_may_be_written_as_on_the_command_line() {
        for text in ["240", "'240h'", "'10d'", "'10 D'"] {
            let config = with(&format!("forecast.horizon = {text}")).unwrap();
            assert_eq!(config.forecast.horizon, Some(240), "{text}");
        }
    }

    #[test]
    fn a_bad_setting_is_refused_by_name() {
        for (line, cause) in [
            ("output.keep_day = 3", "unknown field `keep_day`"),
            ("output.keep_days = 0", "keep_days"),
            ("output.formats = ['pdf']", "\"pdf\" is not a format"),
            ("forecast.horizon = 241", "forecast.horizon: the horizon must be from 1 to 240"),
            ("forecast.horizon = '11d'", "must be from 1 to 240 hours, not 264"),
            ("forecast.horizon = 'a week'", "like 31h or 2d"),
            ("forecast.issue_hours = [24]", "issue_hours"),
            ("inputs.grids = ['a[']", "is not a glob"),
            ("inputs.grids = ['.']", "its own forecasts"),
            ("calls.hit_rate = 80", "between 0.5 and 1"),
            ("display.zone = 'Mars/Olympus'", "not a time zone"),
            ("download.airports = ['JFK']", "ICAO"),
            ("download.keep_days = 3", "download.keep_days"),
            ("download.models = ['a&b']", "models must be names"),
            ("inputs.latitude = 50", "both inputs.latitude and inputs.longitude"),
            ("inputs.latitude = 95\ninputs.longitude = 0", "inputs.latitude must"),
            ("alerts.chance = 50", "alerts.chance"),
            ("alerts.event_chance.forst = 0.3", "frost, heat, gale"),
            ("alerts.hours = 0", "alerts.hours"),
            ("alerts.events = ['frost']", "under [calls]"),
            ("serve.listen = ':8080'", "0.0.0.0:8080"),
            ("serve.token = ''", "serve.token"),
            ("serve.delay_minutes = 2000", "serve.delay_minutes"),
            ("online.rate = nan", "online.rate"),
            ("output.metrics = '~kim/m.prom'", "whose home"),
        ] {
            let error = format!("{:#}", with(line).err().unwrap());
            assert!(error.contains(cause), "{line}: {error}");
        }
    }
}
